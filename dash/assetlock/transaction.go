package assetlock

import (
	"bytes"
	"encoding/binary"
	"math"

	"github.com/freehold-net/freehold/dash"
	"github.com/freehold-net/freehold/fault"
)

const (
	transactionVersion = 3
	typeAssetLock      = 8 // DIP 27
	payloadVersion     = 1
	opReturn           = 0x6a
)

var (
	payToKeyHashStart = []byte{0x76, 0xa9, 20}
	payToKeyHashEnd   = []byte{0x88, 0xac}
	burnScript        = []byte{opReturn, 0}
)

// Output is locked value, and the hash of the one key that may turn it into credits.
type Output struct {
	OutPoint
	Duffs   uint64
	KeyHash [20]byte
}

// Credits is what the output is worth on the ledger.
func (o Output) Credits() uint64 { return o.Duffs * dash.CreditsPerDuff }

type txOut struct {
	duffs  uint64
	script []byte
}

func (r *reader) outputs() []txOut {
	var outputs []txOut
	for n := r.count(); n > 0 && !r.failed; n-- {
		outputs = append(outputs, txOut{r.uint64(), r.bytes()})
	}
	return outputs
}

func (o txOut) append(out []byte) []byte {
	return appendBytes(binary.LittleEndian.AppendUint64(out, o.duffs), o.script)
}

// ReadOutput finds the locked output at index in an asset lock transaction of
// either form: an OP_RETURN output that holds a key hash, or a credit output of type 8.
func ReadOutput(transaction []byte, index uint32) (Output, error) {
	outputs, special, err := lockedOutputs(transaction)
	if err != nil {
		return Output{}, err
	}
	if uint64(index) >= uint64(len(outputs)) {
		return Output{}, fault.New(fault.IdentityAssetLockTransactionOutputNotFound, "the transaction has no output %d: it has %d", index, len(outputs)).
			Hint("outputIndex counts from 0, among the credit outputs if the transaction is of type 8")
	}
	chosen := outputs[index]
	script := chosen.script
	switch {
	case chosen.duffs > math.MaxInt64/dash.CreditsPerDuff:
		return Output{}, fault.New(fault.Overflow, "%d duffs is more than any balance holds", chosen.duffs)
	case special && len(script) == 25 && bytes.HasPrefix(script, payToKeyHashStart) && bytes.HasSuffix(script, payToKeyHashEnd):
		script = script[3:23]
	case special || len(script) == 0 || script[0] != opReturn:
		return Output{}, fault.New(fault.InvalidIdentityAssetLockTransactionOutput, "output %d does not lock anything", index).
			Hint("name the OP_RETURN output, or in a type 8 transaction a credit output that pays a key hash")
	case len(script) != 22 || script[1] != 20:
		return Output{}, fault.New(fault.InvalidAssetLockTransactionOutputReturnSize, "the OP_RETURN of output %d does not hold 20 bytes", index).
			Hint("put the hash160 of the lock's key there")
	default:
		script = script[2:]
	}
	return Output{OutPoint{dash.DoubleHash(transaction), index}, chosen.duffs, [20]byte(script)}, nil
}

// lockedOutputs returns the outputs that an output index counts among.
func lockedOutputs(transaction []byte) (outputs []txOut, special bool, err error) {
	invalid := func(why string) error {
		return fault.New(fault.InvalidIdentityAssetLockTransaction, "the asset lock transaction %s", why).
			Hint("give the raw bytes of a Dash Core transaction of type 0 or 8")
	}
	r := reader{rest: transaction}
	r.uint16()
	kind := r.uint16()
	for n := r.count(); n > 0 && !r.failed; n-- {
		r.outPoint()
		r.bytes()
		r.uint32()
	}
	outputs = r.outputs()
	r.uint32()
	if kind == 0 && r.done() {
		return outputs, false, nil
	}
	payload := reader{rest: r.bytes()}
	version := payload.take(1)[0]
	credits := payload.outputs()
	if kind != typeAssetLock || version != payloadVersion || !r.done() || !payload.done() {
		return nil, false, invalid("cannot be read")
	}
	// Core checks this too; checking again means that no signer of locks can make credits from nothing by mistake.
	var burnt uint64
	for _, out := range outputs {
		if bytes.Equal(out.script, burnScript) {
			burnt = out.duffs
		}
	}
	for _, credit := range credits {
		if credit.duffs > burnt {
			return nil, false, invalid("credits more than it burns")
		}
		burnt -= credit.duffs
	}
	return credits, true, nil
}

// NewTransaction builds a type 8 transaction that spends one input, with no
// script, and locks duffs to a key hash as credit output 0.
func NewTransaction(input OutPoint, duffs uint64, keyHash [20]byte) []byte {
	out := []byte{transactionVersion, 0, typeAssetLock, 0}
	out = appendBytes(input.append(appendCount(out, 1)), nil)
	out = binary.LittleEndian.AppendUint32(out, math.MaxUint32) // sequence
	out = txOut{duffs, burnScript}.append(appendCount(out, 1))
	out = binary.LittleEndian.AppendUint32(out, 0) // lock time
	script := bytes.Join([][]byte{payToKeyHashStart, keyHash[:], payToKeyHashEnd}, nil)
	return appendBytes(out, txOut{duffs, script}.append([]byte{payloadVersion, 1}))
}
