// Package txn is what every domain of the ledger builds on: the transaction
// envelope, the context that an operation runs in, credits, nonces, fees,
// records and timers. Start with [Op].
package txn

import (
	"errors"

	"github.com/freehold-net/freehold/dash"
	"github.com/freehold-net/freehold/dash/assetlock"
	"github.com/freehold-net/freehold/internal/state"
)

// Op is one kind of change. Its exported fields, named by their json tags, are its wire format.
//
// Both methods return a *fault.Error to refuse. Any other error halts the node.
// Neither may change the Op, which is run more than once and from several goroutines.
type Op interface {
	Kind() Kind
	// Authorize checks everything that the signer cannot be blamed for: each
	// signature, and the key's right to sign. A refusal here costs nothing. It writes nothing.
	Authorize(c *Context) (Terms, error)
	// Apply checks the rules and makes the change. If it refuses, what it wrote is dropped.
	Apply(c *Context) error
}

// Kind names an operation on the wire.
type Kind struct {
	Type uint8
	Name string
	Form Form
	// Since is the protocol version from which the operation exists, if that is not the first.
	Since uint32
	// AppKey says whether the key of a grant can sign the operation.
	AppKey AppKeyRule
}

// Form says which envelope fields an operation travels with.
type Form uint8

// The identity specification fixes FormRevision and FormLock.
const (
	// FormNonce has a signer, a key id, a chain id and a nonce.
	FormNonce Form = iota
	// FormRevision has a signer and a key id. The operation guards against replay itself.
	FormRevision
	// FormLock has only the signature of an asset lock's key.
	FormLock
	// FormNewcomer has a key id and a chain id, and is signed by the identity that it makes.
	FormNewcomer
)

func (f Form) namesChain() bool { return f == FormNonce || f == FormNewcomer }

// Terms says who pays for an operation. The zero value means its signer.
//
// A signer who pays is charged for a failure too. In every other case (no
// nonce, no fee, another payer) a transaction is admitted only if it would
// succeed, and a failure changes nothing.
type Terms struct {
	// Payer, if set, pays in place of the signer.
	Payer dash.Identifier
	// Purses, if there are any, are tried in turn for the fee. The first that can cover a failure is charged for one.
	Purses []Purse
	// OnDebit, if set, is told of all credits that leave the signer's balance, and may refuse.
	OnDebit func(c *Context, credits uint64) error
	// MaxFee, if set, is the most that the payer may be charged.
	MaxFee uint64
	// Free waives the fee. One free transaction of a signer may wait at a time, besides one that has a Slot.
	Free bool
	// OwnFee says that the operation charges for itself, and that Authorize has checked that it can.
	OwnFee bool
	// Slot, if set, is something that only one waiting transaction may use.
	Slot string
	// After, if set, is a slot that a waiting transaction must hold for this one to be admitted.
	After string
}

// ContractScoped is an Op that uses its signer's nonce for a contract, not the identity nonce.
type ContractScoped interface{ NonceContract() dash.Identifier }

// Owned is an Op whose own fields name its signer, so that its envelope has no identityId.
type Owned interface {
	Owner() (dash.Identifier, error)
}

// Funded is an Op that spends an asset lock.
type Funded interface{ LockProof() assetlock.Proof }

// Screened is an Op with a further check that only admission makes. A block does not, so it is no rule, and may refuse what old blocks hold.
type Screened interface{ Screen(c *Context) error }

// GasLimited is an Op that counts towards MaxBlockGas.
type GasLimited interface{ GasLimit() uint64 }

// MaxBlockGas bounds the sum of the gas limits in a block.
const MaxBlockGas = 30_000_000

// Module is what one domain adds to the ledger. Every field is optional.
type Module struct {
	// Ops holds a pointer to a zero value of each operation that has a native encoding.
	Ops []Op
	// Genesis runs once, before the first block's transactions.
	Genesis func(c *Context) error
	// Upgrade runs in the first block of a new protocol version, before its transactions. It must do bounded work.
	Upgrade func(c *Context, from uint32) error
	// Timers maps a name given to Context.Schedule to what runs when it falls due. Each must do bounded work.
	Timers map[string]func(c *Context, key []byte) error
	// OnKeys runs after an identity's keys have changed, and may refuse the change.
	OnKeys func(c *Context, change KeyChange) error
	// Call is what Context.CallContract runs. Only the EVM's module has one.
	Call func(c *Context, at Block, contract [20]byte, input []byte, gas uint64) ([]byte, error)
	// Forget deletes what the domain wrote to the journal in a block that is being pruned.
	Forget func(journal state.Writer, height uint64) error
	// Audit checks the domain's invariants over the whole state, and returns the credits held in its pools.
	Audit func(r state.Reader) (credits uint64, err error)
}

// KeyChange is the keys that one operation gave to, and took from, an identity.
type KeyChange struct {
	Identity        dash.Identifier
	Added, Disabled []dash.Key
}

// CallContract runs a contract as if in a block, and drops what it changes. A failure of the contract's own is a refusal.
// It goes through the module so that a domain, which clients import for its types, need not import the EVM.
func (c *Context) CallContract(at Block, contract [20]byte, input []byte, gas uint64) ([]byte, error) {
	for _, module := range c.rules.modules {
		if module.Call != nil {
			return module.Call(c, at, contract, input, gas)
		}
	}
	return nil, errors.New("these rules have no EVM")
}
