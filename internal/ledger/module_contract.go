package ledger

import (
	"github.com/freehold-net/freehold/internal/ledger/publish"
	"github.com/freehold-net/freehold/internal/ledger/txn"
)

func contractModule() txn.Module { return publish.Module() }
