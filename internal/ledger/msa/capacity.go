package msa

import (
	"github.com/freehold-net/freehold/dsnp"
	"github.com/freehold-net/freehold/internal/ledger/extrinsic"
	"github.com/freehold-net/freehold/internal/ledger/social"
	"github.com/freehold-net/freehold/internal/ledger/txn"
	"github.com/freehold-net/freehold/internal/state"
)

// On Frequency a stake yields capacity for ever, and so storage that nobody pays the validators for.
// Here a provider's capacity is the credits of its identity. A stake moves tokens there, and fees use them up.

// The limits of providers and stakes.
const (
	MaxProviderName = 256
	MinStake        = ExistentialDeposit
	// MinBesideStake is what a stake leaves spendable, to pay for unstaking.
	MinBesideStake = Token
	MaxUnlocks     = 4
	// ThawEpochs is zero because a stake earns nothing, so there is no gain in moving it about.
	ThawEpochs = 0
)

// LoadProvider reads the name of a user who is a provider.
func LoadProvider(r state.Reader, id dsnp.UserID) (name []byte, found bool, err error) {
	return loadIfActive[[]byte](r, providerSpace, id)
}

// RegisterProvider makes an active user a provider.
func RegisterProvider(w state.Writer, id dsnp.UserID, name []byte) error {
	_, found, err := LoadProvider(w, id)
	switch {
	case err != nil:
		return err
	case len(name) > MaxProviderName:
		return extrinsic.ProviderNameTooLong.Refusal()
	case found:
		return extrinsic.DuplicateProvider.Refusal()
	}
	save(w, state.Key(providerSpace, part(id)), name)
	return nil
}

// findProvider reads a user who is a provider.
func findProvider(r state.Reader, id dsnp.UserID) (social.User, bool, error) {
	_, found, err := LoadProvider(r, id)
	if !found {
		return social.User{}, false, err
	}
	return social.FindUser(r, id)
}

// Epoch counts the network's epochs from 0. Clients ask for it, though nothing is renewed when one ends.
func Epoch(p *txn.Params, time uint64) uint32 {
	return uint32((max(time, p.GenesisTime) - p.GenesisTime) / p.EpochLength)
}

// Capacity is a provider's entry in Frequency's ledger of capacity. All three amounts are what it has left.
type Capacity struct {
	Staked, Issued, Remaining uint64
	// Replenished is the current epoch, so that no client counts on a renewal.
	Replenished uint32
}

// LoadCapacity reads the capacity of a user who is a provider.
func LoadCapacity(r state.Reader, id dsnp.UserID, epoch uint32) (Capacity, bool, error) {
	provider, found, err := findProvider(r, id)
	if !found {
		return Capacity{}, false, err
	}
	credits, err := txn.Balance(r, provider.Identity)
	left := credits / CreditsPerPlanck
	return Capacity{left, left, left, epoch}, true, err
}

// Unlock is tokens that were unstaked, and the epoch from which they can be withdrawn.
type Unlock struct {
	Amount uint64
	ThawAt uint32
}

func stakeKey(id extrinsic.AccountID, provider dsnp.UserID) []byte {
	return state.Key(stakeSpace, id[:], part(provider))
}

// LoadStake reads what an account has staked for a provider and not unstaked, whether or not it has been spent.
func LoadStake(r state.Reader, id extrinsic.AccountID, provider dsnp.UserID) (uint64, error) {
	amount, _, err := load[uint64](r, stakeKey(id, provider))
	return amount, err
}

// position is an account and its stake for one provider.
type position struct {
	id       extrinsic.AccountID
	provider social.User
	account  Account
	stake    uint64
}

func loadPosition(r state.Reader, id extrinsic.AccountID, target dsnp.UserID) (position, error) {
	provider, found, err := findProvider(r, target)
	if err != nil {
		return position{}, err
	}
	if !found {
		return position{}, extrinsic.InvalidTarget.Refusal()
	}
	a, err := LoadAccount(r, id)
	if err != nil {
		return position{}, err
	}
	stake, err := LoadStake(r, id, target)
	return position{id, provider, a, stake}, err
}

// restake stores the account, and a new size of its stake.
func (p position) restake(w state.Writer, stake uint64) {
	p.account.Staked = p.account.Staked - p.stake + stake
	SaveAccount(w, p.id, p.account)
	if stake == 0 {
		w.Delete(stakeKey(p.id, p.provider.ID))
	} else {
		save(w, stakeKey(p.id, p.provider.ID), stake)
	}
}

// Stake gives a provider as much of an amount as the account can spare, and returns that.
func Stake(c *txn.Context, id extrinsic.AccountID, provider dsnp.UserID, amount uint64) (uint64, error) {
	if amount == 0 {
		return 0, extrinsic.ZeroStake.Refusal()
	}
	p, err := loadPosition(c.State, id, provider)
	amount = min(amount, max(p.account.Spendable(), MinBesideStake)-MinBesideStake)
	switch {
	case err != nil:
		return 0, err
	case amount == 0:
		return 0, extrinsic.TooPoorToStake.Refusal()
	case p.stake+amount < MinStake:
		return 0, extrinsic.StakeTooSmall.Refusal()
	}
	p.account.Free -= amount
	p.restake(c.State, p.stake+amount)
	return amount, c.Credit(p.provider.Identity, amount*CreditsPerPlanck)
}

// Unstake takes back as much of an amount as the provider has left, and returns that. Only a key
// of the provider's may, since the credits that are left may no longer be those that were staked.
func Unstake(c *txn.Context, id extrinsic.AccountID, provider dsnp.UserID, amount uint64) (uint64, error) {
	if amount == 0 {
		return 0, extrinsic.ZeroUnstake.Refusal()
	}
	p, err := loadPosition(c.State, id, provider)
	if err != nil {
		return 0, err
	}
	staker, _, err := UserOf(c.State, id)
	if err != nil {
		return 0, err
	}
	credits, err := txn.Balance(c.State, p.provider.Identity)
	taken := min(amount, credits/CreditsPerPlanck)
	switch {
	case err != nil:
		return 0, err
	case p.account.Staked == 0:
		return 0, extrinsic.NotStaking.Refusal()
	case p.stake == 0:
		return 0, extrinsic.NoSuchStake.Refusal()
	case staker.ID != provider:
		return 0, extrinsic.StakeWasAGift.Refusal()
	case amount > p.stake || taken == 0:
		return 0, extrinsic.UnstakeTooLarge.Refusal()
	case len(p.account.Unlocking) == MaxUnlocks:
		return 0, extrinsic.TooManyUnlocks.Refusal()
	}
	p.account.Free += taken
	p.account.Unlocking = append(p.account.Unlocking, Unlock{taken, Epoch(c.Params, c.Block.Time) + ThawEpochs})
	p.restake(c.State, p.stake-amount)
	return taken, c.Debit(p.provider.Identity, taken*CreditsPerPlanck)
}

// InheritStake passes what a deleted key staked for its own user to another of their keys, since nobody could unstake it otherwise.
func InheritStake(w state.Writer, deleted, heir extrinsic.AccountID, provider dsnp.UserID) error {
	amount, err := LoadStake(w, deleted, provider)
	if err != nil || amount == 0 {
		return err
	}
	from, err := loadPosition(w, deleted, provider)
	if err != nil {
		return err
	}
	to, err := loadPosition(w, heir, provider)
	if err != nil {
		return err
	}
	from.restake(w, 0)
	to.restake(w, to.stake+amount)
	return nil
}

// WithdrawUnstaked lets an account spend what it has unstaked, and returns how much that is.
func WithdrawUnstaked(w state.Writer, id extrinsic.AccountID) (uint64, error) {
	a, err := LoadAccount(w, id)
	if err != nil {
		return 0, err
	}
	amount := a.Frozen()
	if amount == 0 {
		return 0, extrinsic.NothingUnstaked.Refusal()
	}
	a.Unlocking = nil
	SaveAccount(w, id, a)
	return amount, nil
}
