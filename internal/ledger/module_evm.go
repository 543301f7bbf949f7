package ledger

import (
	"github.com/freehold-net/freehold/internal/ledger/evm"
	"github.com/freehold-net/freehold/internal/ledger/txn"
)

func evmModule() txn.Module { return evm.Module() }

func decodeEthereum(raw []byte) (*txn.Tx, error) { return evm.Decode(raw) }
