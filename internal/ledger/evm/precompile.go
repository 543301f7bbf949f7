package evm

import (
	"errors"
	"iter"
	"math"

	"github.com/ethereum/go-ethereum/common"
	"github.com/ethereum/go-ethereum/core/vm"

	"github.com/freehold-net/freehold/internal/state"
)

// LedgerAddress is where contracts ask the ledger the questions of sdac/ILedger.sol.
var LedgerAddress = common.BytesToAddress([]byte{0x74, 0x20})

// The precompile's prices, in gas. A look-up costs what a cold SLOAD does.
const (
	gasPerQuestion = 500
	gasPerSeek     = 2_100
	gasPerByte     = 1
	// gasPerChunk is for inflating and decoding up to 1,024 edges of a graph.
	gasPerChunk = 10_000
)

var errOutOfAllowance = errors.New("the ledger precompile has done all the work that the gas allows")

// ledgerContract is the precompile. Its price is known only once it has answered, and
// the machine asks the price first, without saying how much gas the caller brought. So
// it answers in RequiredGas, and bounds all its work in a run by the gas of that run.
type ledgerContract struct {
	db *stateDB
	// worked is the price of every question in this run, paid or not. It stops at allowance.
	worked, allowance uint64

	answer   common.Hash
	answered bool
}

func (l *ledgerContract) allow(gas uint64) { l.worked, l.allowance = 0, gas }

func (*ledgerContract) Name() string { return "LEDGER" }

func (l *ledgerContract) RequiredGas(input []byte) uint64 {
	q := &inquiry{left: l.allowance - l.worked}
	q.Base = rationed{l.db.base, q}
	var err error
	l.answer, err = q.ask(input)
	l.answered = err == nil
	if q.overdrawn() {
		l.worked = l.allowance
		return math.MaxUint64
	}
	if err != nil && !errors.Is(err, errNoQuestion) {
		l.db.fail(err)
	}
	l.worked += q.gas()
	return q.gas()
}

func (l *ledgerContract) Run([]byte) ([]byte, error) {
	if !l.answered {
		return nil, vm.ErrExecutionReverted
	}
	return l.answer.Bytes(), nil
}

// inquiry is the work of answering one question.
type inquiry struct {
	state.Meter
	left uint64
	// chunksFrom, if set, is the count of seeks after which each fetches a chunk to inflate.
	chunksFrom uint64
}

func (q *inquiry) gas() uint64 {
	gas := gasPerQuestion + q.Seeks*gasPerSeek + q.Bytes*gasPerByte
	if q.chunksFrom > 0 && q.Seeks > q.chunksFrom {
		gas += (q.Seeks - q.chunksFrom) * gasPerChunk
	}
	return gas
}

func (q *inquiry) overdrawn() bool { return q.gas() > q.left }

// rationed is a Reader that gives nothing more once an inquiry is overdrawn.
type rationed struct {
	base state.Reader
	to   *inquiry
}

func (r rationed) Get(key []byte) ([]byte, error) {
	if r.to.overdrawn() {
		return nil, errOutOfAllowance
	}
	return r.base.Get(key)
}

func (r rationed) Scan(span state.Range) iter.Seq2[state.Entry, error] {
	return func(yield func(state.Entry, error) bool) {
		for e, err := range r.base.Scan(span) {
			if err == nil && r.to.overdrawn() {
				err = errOutOfAllowance
			}
			if !yield(e, err) || err != nil {
				return
			}
		}
	}
}
