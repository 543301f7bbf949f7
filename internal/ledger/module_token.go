package ledger

import (
	"github.com/freehold-net/freehold/internal/ledger/token"
	"github.com/freehold-net/freehold/internal/ledger/txn"
)

func tokenModule() txn.Module { return token.Module() }
