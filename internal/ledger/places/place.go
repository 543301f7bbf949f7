package places

import (
	"slices"

	"github.com/ethereum/go-ethereum/common"
	"github.com/ethereum/go-ethereum/crypto"

	"github.com/freehold-net/freehold/dash"
	"github.com/freehold-net/freehold/fault"
	"github.com/freehold-net/freehold/internal/ledger/account"
	"github.com/freehold-net/freehold/internal/ledger/grants"
	"github.com/freehold-net/freehold/internal/ledger/identity"
	"github.com/freehold-net/freehold/internal/ledger/txn"
)

const (
	// freeEachDay records of one vault cost nothing once its place is stored, so that a user whom an application pays for can leave too.
	freeEachDay = 10
	day         = 24 * 60 * 60 * 1000

	// ownerGas bounds each of the two questions to the contract, and ownerWork is what each is charged.
	ownerGas  = 50_000
	ownerWork = 50_000
)

// Place says where a vault is kept, and where it is moving. Only an owner of its contract may.
type Place struct {
	Vault    account.Address  `json:"vault"`
	Server   account.Address  `json:"server"`
	MovingTo *account.Address `json:"movingTo,omitempty"`
	// Copied finishes a move: Server has all the files, and the server before it is to erase them.
	Copied bool `json:"copied,omitempty"`
	// Revision is one more than the place has now.
	Revision uint64 `json:"revision"`
}

// Kind implements txn.Op.
func (*Place) Kind() txn.Kind {
	return txn.Kind{Type: 56, Name: "vault.place", Since: txn.Protocol2, AppKey: txn.AppKeyNever}
}

// GasLimit implements txn.GasLimited. The questions run a stranger's code, and may be free.
func (*Place) GasLimit() uint64 { return 2 * ownerGas }

// Need is the key that signs a Place. It is the kind that can terminate the contract.
func Need() identity.Need { return account.WithdrawNeed() }

func (s stored) recordsOn(time uint64) uint64 {
	if s.PlacedAt/day != time/day {
		return 0
	}
	return s.Today
}

// Authorize implements txn.Op.
func (op *Place) Authorize(c *txn.Context) (txn.Terms, error) {
	if err := identity.Authenticate(c, Need()); err != nil {
		return txn.Terms{}, err
	}
	before, found, err := load(c.State, op.Vault.Address)
	if err != nil {
		return txn.Terms{}, err
	}
	if !found { // Its bytes are not yet paid for.
		return grants.HomeTerms(c)
	}
	return txn.Terms{Free: before.recordsOn(c.Block.Time) < freeEachDay}, nil
}

// Apply implements txn.Op.
func (op *Place) Apply(c *txn.Context) error {
	if err := requireOwner(c, op.Vault.Address); err != nil {
		return err
	}
	before, _, err := load(c.State, op.Vault.Address)
	if err != nil {
		return err
	}
	if err := op.check(before); err != nil {
		return err
	}
	next := stored{Server: op.Server.Address, Revision: op.Revision, PlacedAt: c.Block.Time, Today: before.recordsOn(c.Block.Time) + 1}
	if op.MovingTo != nil {
		next.MovingTo = op.MovingTo.Address
	}
	// Without Copied the server before keeps its files, since they may be newer than any others.
	unwanted := before.MovingTo
	if op.Copied {
		unwanted = before.Server
	}
	released := slices.DeleteFunc(append([]common.Address{unwanted}, before.Released[:]...), func(server common.Address) bool {
		return server == (common.Address{}) || server == next.Server || server == next.MovingTo
	})
	copy(next.Released[:], released)
	c.Emit(txn.Record{Type: "vault.placed", Identities: []dash.Identifier{c.Tx.Signer}}, op)
	return next.save(c.State, op.Vault.Address)
}

func (op *Place) check(before stored) error {
	const nameIt = "give the address that `freehold status` shows for that node's vaults"
	switch {
	case op.Server.Address == common.Address{}:
		return fault.New(fault.InvalidInput, "no vault server has the zero address").At("/server").Hint(nameIt)
	case op.MovingTo != nil && (op.MovingTo.Address == common.Address{} || *op.MovingTo == op.Server):
		return fault.New(fault.InvalidInput, "a vault can move only to another server").At("/movingTo").Hint(nameIt)
	case op.Revision != before.Revision+1:
		return fault.New(fault.VaultPlaceChanged, "the place of vault %s is at revision %d, so the next is not %d", op.Vault, before.Revision, op.Revision).
			At("/revision").Hint("see where it is with `freehold vault show`, and try again")
	case op.Copied && op.Server.Address != before.MovingTo:
		return fault.New(fault.InvalidInput, "vault %s is not moving to server %s", op.Vault, op.Server).At("/copied").Hint("order the move first")
	}
	return nil
}

// requireOwner goes by the identity that the contract names, as the ready ones do, so that a stolen key that
// was disabled is of no use. Any other contract knows its owner as an address, which must be one of the signer's keys'.
func requireOwner(c *txn.Context, vault common.Address) error {
	refusal := fault.New(fault.ContractOwner, "identity %s does not own a contract at %s", c.Tx.Signer, vault).
		At("/vault").Hint("only a vault's owner may say where it is kept")
	named, err := ask(c, vault, "ownerIdentity()")
	if err != nil || dash.Identifier(named) == c.Tx.Signer {
		return err
	}
	if named != (common.Hash{}) {
		return refusal
	}
	owner, err := ask(c, vault, "owner()")
	if err != nil {
		return err
	}
	keys, err := identity.Keys(c.State, c.Tx.Signer)
	if err != nil {
		return err
	}
	for _, key := range keys {
		if address, has := account.AddressOf(key); has && common.BytesToHash(address[:]) == owner {
			return nil
		}
	}
	return refusal
}

// ask gives zero if the contract does not answer with one word.
//
// The contract is shown the last block that changed the state, so that its answer follows from the state alone. If it could
// tell admission from a block, by the time or the hash, it could have free records admitted for ever that then fail at no cost.
func ask(c *txn.Context, contract common.Address, function string) (common.Hash, error) {
	c.Work(ownerWork)
	last, err := txn.LoadStamp(c.State)
	if err != nil {
		return common.Hash{}, err
	}
	output, err := c.CallContract(last, contract, crypto.Keccak256([]byte(function))[:4], ownerGas)
	if err != nil && fault.As(err) == nil {
		return common.Hash{}, err
	}
	if len(output) != common.HashLength {
		return common.Hash{}, nil
	}
	return common.Hash(output), nil
}
