package ledger

import "github.com/freehold-net/freehold/internal/ledger/txn"

func tokenModule() txn.Module { return txn.Module{} }
