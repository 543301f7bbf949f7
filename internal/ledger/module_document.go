package ledger

import (
	"github.com/freehold-net/freehold/internal/ledger/document"
	"github.com/freehold-net/freehold/internal/ledger/txn"
)

func documentModule() txn.Module { return document.Module() }
