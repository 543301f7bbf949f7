package account

import (
	"encoding/json"
	"fmt"

	"github.com/ethereum/go-ethereum/common"

	"github.com/freehold-net/freehold/fault"
	"github.com/freehold-net/freehold/internal/ledger/txn"
)

// MaxGas is the most gas that one transaction or call may have, as EIP-7825 sets it.
const MaxGas = 1 << 24

// Executed is the type of the one record that an Ethereum transaction leaves.
const Executed = "account.executed"

// Outcome is the data of an Executed record.
type Outcome struct {
	Hash common.Hash `json:"hash"`
	// Index counts the block's Ethereum transactions from 0.
	Index uint32          `json:"index"`
	From  common.Address  `json:"from"`
	To    *common.Address `json:"to,omitempty"`
	// Contract is the address of what the transaction deployed.
	Contract common.Address `json:"contractAddress,omitzero"`
	GasUsed  uint64         `json:"gasUsed"`
	// Failure says why the contract's changes were dropped, if they were. The gas is paid for all the same.
	Failure *fault.Error `json:"failure,omitempty"`
}

// OutcomeOf reads the outcome of a committed Ethereum transaction.
func OutcomeOf(result *txn.Result) (o Outcome, err error) {
	if len(result.Records) != 1 || result.Records[0].Type != Executed {
		return o, fmt.Errorf("transaction %s has no %s record", result.Hash, Executed)
	}
	err = json.Unmarshal(result.Records[0].Data, &o)
	return o, err
}
