package ledger

import (
	"github.com/freehold-net/freehold/internal/ledger/bincode"
	"github.com/freehold-net/freehold/internal/ledger/txn"
)

func decodeBincode(raw []byte) (*txn.Tx, error) { return bincode.Decode(raw) }
