package ledger

import (
	"github.com/freehold-net/freehold/fault"
	"github.com/freehold-net/freehold/internal/ledger/txn"
)

func decodeBincode([]byte) (*txn.Tx, error) {
	return nil, fault.New(fault.SerializedObjectParsing, "the transaction is not in CBOR")
}
