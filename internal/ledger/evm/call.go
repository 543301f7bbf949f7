package evm

import (
	"cmp"
	"context"

	"github.com/ethereum/go-ethereum/common"
	"github.com/ethereum/go-ethereum/core"
	"github.com/ethereum/go-ethereum/core/types"
	"github.com/ethereum/go-ethereum/core/vm"
	"github.com/ethereum/go-ethereum/params"
	"github.com/holiman/uint256"

	"github.com/freehold-net/freehold/fault"
	"github.com/freehold-net/freehold/internal/ledger/account"
)

// Call runs a contract from the zero address, gives it all of gas, and drops what it changes.
// A failure of the contract's own is a refusal. An address with no code gives no output.
func (v *View) Call(contract common.Address, input []byte, gas uint64) ([]byte, error) {
	defer v.db.RevertToSnapshot(v.db.Snapshot())
	var nobody common.Address
	v.ledger.allow(gas)
	v.db.Prepare(rules, nobody, nobody, &contract, nil, nil)
	v.vm.SetTxContext(vm.TxContext{GasPrice: new(uint256.Int)})
	output, _, cause := v.vm.Call(nobody, contract, input, vm.NewGasBudget(gas, 0), new(uint256.Int))
	return v.answer(output, cause)
}

func (v *View) answer(output []byte, cause error) ([]byte, error) {
	if v.db.err != nil {
		return nil, v.db.err
	} else if cause != nil {
		return nil, failure(cause, output)
	}
	return output, nil
}

// Message is a transaction that nobody has signed. Its gas is free.
type Message struct {
	From common.Address
	// To is nil for a deployment.
	To   *common.Address
	Data []byte
	// Value is in wei.
	Value uint256.Int
	// Gas is account.MaxGas if it is 0 or more than that.
	Gas        uint64
	AccessList types.AccessList
}

func (m Message) limit() uint64 { return min(cmp.Or(m.Gas, account.MaxGas), account.MaxGas) }

func (v *View) try(m Message, gas uint64) (*core.ExecutionResult, error) {
	defer v.db.RevertToSnapshot(v.db.Snapshot())
	free := new(uint256.Int)
	message := &core.Message{
		From: m.From, To: m.To, Data: m.Data, Value: &m.Value, AccessList: m.AccessList,
		GasLimit: gas, GasPrice: free, GasFeeCap: free, GasTipCap: free,
	}
	return v.apply(message.SkipNonceCheck().SkipEOACheck())
}

// Simulate returns what a message would return as a transaction, and the gas that it would be charged for.
func (v *View) Simulate(m Message) (output []byte, gasUsed uint64, err error) {
	result, err := v.try(m, m.limit())
	if err != nil {
		return nil, 0, err
	}
	output, err = v.answer(result.ReturnData, result.Err)
	return output, result.UsedGas, err
}

// Estimate finds a gas limit with which a message succeeds, within about 3% of the least.
// That is more than the gas used: refunds come last, and each call holds back a 64th.
func (v *View) Estimate(ctx context.Context, m Message) (uint64, error) {
	enough := m.limit()
	result, err := v.try(m, enough)
	if err == nil {
		_, err = v.answer(result.ReturnData, result.Err)
	}
	if err != nil {
		return 0, err
	}
	short := result.MaxUsedGas - 1
	// One of these two is nearly always the answer.
	guesses := []uint64{result.MaxUsedGas, (result.MaxUsedGas + params.CallStipend) * 64 / 63}
	for enough-short > enough/32 {
		if err := ctx.Err(); err != nil {
			return 0, err
		}
		gas := min((short+enough)/2, 2*short)
		if len(guesses) > 0 {
			gas, guesses = min(guesses[0], enough), guesses[1:]
		}
		switch result, err := v.try(m, gas); {
		case err != nil && fault.As(err) == nil:
			return 0, err
		case err != nil || result.Failed():
			short = gas
		default:
			enough = gas
		}
	}
	return enough, nil
}
