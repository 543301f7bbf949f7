package evm

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/ethereum/go-ethereum/common"
	gethstate "github.com/ethereum/go-ethereum/core/state"
	"github.com/ethereum/go-ethereum/core/stateless"
	"github.com/ethereum/go-ethereum/core/tracing"
	"github.com/ethereum/go-ethereum/core/types"
	"github.com/ethereum/go-ethereum/core/types/bal"
	"github.com/ethereum/go-ethereum/core/vm"
	"github.com/ethereum/go-ethereum/crypto"
	"github.com/ethereum/go-ethereum/params"
	"github.com/holiman/uint256"

	"github.com/freehold-net/freehold/internal/ledger/account"
	"github.com/freehold-net/freehold/internal/state"
)

// stateDB is a vm.StateDB over the ledger's state, for one transaction or any number
// of calls. Changes stay in memory, each with a way to undo it, until commit.
type stateDB struct {
	base state.Reader
	// err is the first storage error. The machine cannot be told of it, so it runs on and its result is thrown away.
	err error

	accounts map[common.Address]*object
	slots    map[place]*slot
	refund   uint64
	logs     []*types.Log
	undo     []func()
}

// object is an account as it is now and as it is stored.
type object struct {
	account.Account
	stored account.Account
	// code is nil until it is first needed.
	code                     []byte
	warm, created, destroyed bool
}

type place struct {
	address common.Address
	key     common.Hash
}

type slot struct {
	value, stored, transient common.Hash
	loaded, warm             bool
}

func newStateDB(base state.Reader) *stateDB {
	return &stateDB{base: base, accounts: map[common.Address]*object{}, slots: map[place]*slot{}}
}

func (db *stateDB) fail(err error) { db.err = cmp.Or(db.err, err) }

// set changes a field so that a revert restores it.
func set[T any](db *stateDB, field *T, value T) (previous T) {
	previous, *field = *field, value
	old := previous
	db.undo = append(db.undo, func() { *field = old })
	return previous
}

func (db *stateDB) Snapshot() int { return len(db.undo) }

func (db *stateDB) RevertToSnapshot(snapshot int) {
	for _, undo := range slices.Backward(db.undo[snapshot:]) {
		undo()
	}
	db.undo = db.undo[:snapshot]
}

func (db *stateDB) object(address common.Address) *object {
	o := db.accounts[address]
	if o == nil {
		stored, err := account.Load(db.base, address)
		db.fail(err)
		o = &object{Account: stored, stored: stored}
		db.accounts[address] = o
	}
	return o
}

// An empty account is one that does not exist, so there is nothing to create or to clear away.

func (db *stateDB) Empty(address common.Address) bool {
	return db.object(address).Account == account.Account{}
}

func (db *stateDB) Exist(address common.Address) bool { return !db.Empty(address) }

func (*stateDB) CreateAccount(common.Address) {}

func (db *stateDB) CreateContract(address common.Address) { set(db, &db.object(address).created, true) }

func (db *stateDB) IsNewContract(address common.Address) bool { return db.object(address).created }

func (db *stateDB) SelfDestruct(address common.Address) { set(db, &db.object(address).destroyed, true) }

func (db *stateDB) HasSelfDestructed(address common.Address) bool {
	return db.object(address).destroyed
}

func (db *stateDB) GetBalance(address common.Address) *uint256.Int {
	return db.object(address).Balance.Clone()
}

func (db *stateDB) AddBalance(address common.Address, amount *uint256.Int, _ tracing.BalanceChangeReason) uint256.Int {
	o := db.object(address)
	if amount.IsZero() {
		return o.Balance
	}
	return set(db, &o.Balance, *new(uint256.Int).Add(&o.Balance, amount))
}

func (db *stateDB) SubBalance(address common.Address, amount *uint256.Int, _ tracing.BalanceChangeReason) uint256.Int {
	o := db.object(address)
	if amount.IsZero() {
		return o.Balance
	}
	return set(db, &o.Balance, *new(uint256.Int).Sub(&o.Balance, amount))
}

func (db *stateDB) GetNonce(address common.Address) uint64 { return db.object(address).Nonce }

func (db *stateDB) SetNonce(address common.Address, nonce uint64, _ tracing.NonceChangeReason) {
	set(db, &db.object(address).Nonce, nonce)
}

func (db *stateDB) GetCodeHash(address common.Address) common.Hash {
	if db.Empty(address) {
		return common.Hash{}
	}
	return cmp.Or(db.object(address).CodeHash, types.EmptyCodeHash)
}

func (db *stateDB) GetCode(address common.Address) []byte {
	o := db.object(address)
	if o.code == nil {
		var err error
		o.code, err = o.Code(db.base)
		db.fail(err)
	}
	return o.code
}

func (db *stateDB) GetCodeSize(address common.Address) int { return len(db.GetCode(address)) }

func (db *stateDB) SetCode(address common.Address, code []byte, _ tracing.CodeChangeReason) []byte {
	o := db.object(address)
	set(db, &o.CodeHash, crypto.Keccak256Hash(code))
	return set(db, &o.code, code)
}

func (db *stateDB) slot(address common.Address, key common.Hash) *slot {
	s := db.slots[place{address, key}]
	if s == nil {
		s = &slot{}
		db.slots[place{address, key}] = s
	}
	return s
}

// storage reads the store only for an opcode that has paid for that, which TLOAD has not.
func (db *stateDB) storage(address common.Address, key common.Hash) *slot {
	s := db.slot(address, key)
	if !s.loaded {
		stored, err := account.Slot(db.base, address, key)
		db.fail(err)
		s.value, s.stored, s.loaded = stored, stored, true
	}
	return s
}

func (db *stateDB) GetState(address common.Address, key common.Hash) common.Hash {
	return db.storage(address, key).value
}

func (db *stateDB) GetStateAndCommittedState(address common.Address, key common.Hash) (now, committed common.Hash) {
	s := db.storage(address, key)
	return s.value, s.stored
}

func (db *stateDB) SetState(address common.Address, key, value common.Hash) common.Hash {
	return set(db, &db.storage(address, key).value, value)
}

func (db *stateDB) GetTransientState(address common.Address, key common.Hash) common.Hash {
	if s := db.slots[place{address, key}]; s != nil {
		return s.transient
	}
	return common.Hash{}
}

func (db *stateDB) SetTransientState(address common.Address, key, value common.Hash) {
	set(db, &db.slot(address, key).transient, value)
}

func (db *stateDB) AddRefund(gas uint64) { set(db, &db.refund, db.refund+gas) }

func (db *stateDB) SubRefund(gas uint64) { set(db, &db.refund, db.refund-gas) }

func (db *stateDB) GetRefund() uint64 { return db.refund }

func (db *stateDB) AddLog(log *types.Log) { set(db, &db.logs, append(db.logs, log)) }

// AddressInAccessList counts every precompile as warm, so that no run has to list them.
func (db *stateDB) AddressInAccessList(address common.Address) bool {
	if o := db.accounts[address]; o != nil && o.warm {
		return true
	}
	return address == LedgerAddress || vm.PrecompiledContractsOsaka[address] != nil
}

func (db *stateDB) SlotInAccessList(address common.Address, key common.Hash) (addressWarm, slotWarm bool) {
	s := db.slots[place{address, key}]
	return db.AddressInAccessList(address), s != nil && s.warm
}

func (db *stateDB) AddAddressToAccessList(address common.Address) {
	if o := db.object(address); !o.warm {
		set(db, &o.warm, true)
	}
}

func (db *stateDB) AddSlotToAccessList(address common.Address, key common.Hash) {
	db.AddAddressToAccessList(address)
	set(db, &db.slot(address, key).warm, true)
}

func (db *stateDB) Prepare(_ params.Rules, sender, coinbase common.Address, to *common.Address, _ []common.Address, list types.AccessList) {
	db.AddAddressToAccessList(sender)
	db.AddAddressToAccessList(coinbase)
	if to != nil {
		db.AddAddressToAccessList(*to)
	}
	for _, entry := range list {
		db.AddAddressToAccessList(entry.Address)
		for _, key := range entry.StorageKeys {
			db.AddSlotToAccessList(entry.Address, key)
		}
	}
}

// The rest of vm.StateDB serves tracing, and forks after Osaka.

func (*stateDB) Touch(common.Address)                                   {}
func (*stateDB) AddPreimage(common.Hash, []byte)                        {}
func (*stateDB) SetTxContext(common.Hash, int, uint32)                  {}
func (*stateDB) Witness() *stateless.Witness                            { return nil }
func (*stateDB) AccessEvents() *gethstate.AccessEvents                  { return nil }
func (*stateDB) Finalise(params.Rules) *bal.ConstructionBlockAccessList { return nil }

// commit writes the changes, and returns the wei that left the accounts: the fee, and
// what Ethereum would burn with a contract. Each key is written once, so map order cannot matter.
func (db *stateDB) commit(w state.Writer) (*uint256.Int, error) {
	var before, after uint256.Int
	for address, o := range db.accounts {
		// Only a contract made in this transaction can be destroyed, so none of its storage is stored.
		if o.destroyed {
			o.Account = account.Account{}
		}
		if o.CodeHash != o.stored.CodeHash {
			account.SaveCode(w, o.code)
		}
		if o.Account != o.stored {
			account.Save(w, address, o.Account)
		}
		before.Add(&before, &o.stored.Balance)
		after.Add(&after, &o.Balance)
	}
	for at, s := range db.slots {
		if s.value != s.stored && !db.accounts[at.address].destroyed {
			account.SaveSlot(w, at.address, at.key, s.value)
		}
	}
	if after.Gt(&before) {
		return nil, fmt.Errorf("a transaction made %s wei out of %s", &after, &before)
	}
	return before.Sub(&before, &after), nil
}
