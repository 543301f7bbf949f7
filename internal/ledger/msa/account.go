package msa

import (
	"github.com/freehold-net/freehold/internal/ledger/extrinsic"
	"github.com/freehold-net/freehold/internal/ledger/txn"
	"github.com/freehold-net/freehold/internal/state"
)

// ExistentialDeposit is the least that a transfer leaves a sender who asks to be kept alive. No account is ever removed, since its nonce
// must outlast its extrinsics. A new account may get less: programs give one just its first fee, which is more than this only on Frequency.
const ExistentialDeposit = Token / 100

// Account is what the ledger stores for a key. One that was never used is all zeros.
type Account struct {
	Nonce uint32
	// Free is all the account's tokens, as in Substrate: it includes those that are frozen.
	Free uint64
	// Staked is the sum of its stakes, which have left it.
	Staked    uint64
	Unlocking []Unlock
}

// Exists reports whether the account has tokens, or has signed.
func (a Account) Exists() bool { return a.Free > 0 || a.Nonce > 0 }

// Frozen is what was unstaked and is not yet withdrawn.
func (a Account) Frozen() (frozen uint64) {
	for _, unlock := range a.Unlocking {
		frozen += unlock.Amount
	}
	return frozen
}

// Spendable is what is not frozen.
func (a Account) Spendable() uint64 { return a.Free - a.Frozen() }

func accountKey(id extrinsic.AccountID) []byte { return state.Key(accountSpace, id[:]) }

// LoadAccount reads an account.
func LoadAccount(r state.Reader, id extrinsic.AccountID) (Account, error) {
	a, _, err := load[Account](r, accountKey(id))
	return a, err
}

// SaveAccount stores an account. The caller must account for any change in Free.
func SaveAccount(w state.Writer, id extrinsic.AccountID, a Account) { save(w, accountKey(id), a) }

// give adds to an account. No balance overflows, because the supply bounds the sum of them all.
func give(w state.Writer, id extrinsic.AccountID, amount uint64) error {
	a, err := LoadAccount(w, id)
	if err != nil {
		return err
	}
	a.Free += amount
	SaveAccount(w, id, a)
	return nil
}

// Transfer moves tokens between accounts, and reports whether they are the recipient's first.
func Transfer(w state.Writer, from, to extrinsic.AccountID, amount uint64, keepAlive bool) (endowed bool, err error) {
	sender, err := LoadAccount(w, from)
	if err != nil {
		return false, err
	}
	recipient, err := LoadAccount(w, to)
	if err != nil {
		return false, err
	}
	switch {
	case amount > sender.Free:
		return false, extrinsic.FundsUnavailable.Refusal()
	case amount > sender.Spendable():
		return false, extrinsic.Frozen.Refusal()
	case keepAlive && sender.Free-amount < ExistentialDeposit:
		return false, extrinsic.NotExpendable.Refusal()
	}
	sender.Free -= amount
	SaveAccount(w, from, sender)
	return recipient.Free == 0 && amount > 0, give(w, to, amount)
}

// developmentAccounts are those of //Alice, //Bob, //Charlie, //Dave, //Eve and //Ferdie, whose sr25519 secrets everybody knows.
var developmentAccounts = []string{
	"5GrwvaEF5zXb26Fz9rcQpDWS57CtERHpNehXCPcNoHGKutQY",
	"5FHneW46xGXgs5mUiveU4sbTyGBzmstUspZC92UhjJM694ty",
	"5FLSigC9HGRKVhB9FiEo4Y3koPsNmBmLJbpXg2mp1hXcS59Y",
	"5DAAnrj7VHTznn2AWBemMuyBwZWs6FNFjdyVXUeYum3PTXFy",
	"5HGjWAeFDfFCWPsjFQdVV2Msvz2XtMktvgocEZcCj68kUMaw",
	"5CiPPseXPECbkjWCa6MnjNokrgYjMqmKndv2rSnekmSK2DjL",
}

func genesis(c *txn.Context) error { return upgrade(c, 0) }

// upgrade funds the well-known accounts of a development network, in its first block that takes extrinsics.
func upgrade(c *txn.Context, from uint32) error {
	const endowment = 1000 * Token
	if !c.Params.Development || from >= txn.Protocol2 || c.Protocol < txn.Protocol2 {
		return nil
	}
	for _, address := range developmentAccounts {
		id, err := extrinsic.ParseAccount(address)
		if err != nil {
			return err
		}
		if err := give(c.State, id, endowment); err != nil {
			return err
		}
	}
	return c.Mint(uint64(len(developmentAccounts)) * endowment * CreditsPerPlanck)
}
