package ledger

import (
	"github.com/freehold-net/freehold/internal/ledger/social"
	"github.com/freehold-net/freehold/internal/ledger/txn"
)

func socialModule() txn.Module { return social.Module() }
