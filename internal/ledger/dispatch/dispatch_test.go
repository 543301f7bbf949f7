package dispatch_test

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/freehold-net/freehold/dash"
	"github.com/freehold-net/freehold/fault"
	"github.com/freehold-net/freehold/internal/base/scale"
	"github.com/freehold-net/freehold/internal/ledger"
	"github.com/freehold-net/freehold/internal/ledger/dispatch"
	"github.com/freehold-net/freehold/internal/ledger/extrinsic"
	"github.com/freehold-net/freehold/internal/ledger/genesis"
	"github.com/freehold-net/freehold/internal/ledger/msa"
	"github.com/freehold-net/freehold/internal/ledger/txn"
	"github.com/freehold-net/freehold/internal/testkit/frequencytest"
	"github.com/freehold-net/freehold/internal/testkit/ledgertest"
	"github.com/freehold-net/freehold/internal/testkit/must"
)

func pay(to *key, amount uint64) extrinsic.Call {
	return call(&extrinsic.TransferAllowDeath{Dest: extrinsic.Address{ID: &to.ID}, Value: scale.NewU128(amount)})
}

func TestOnlyDevelopmentFundsTheWellKnownKeys(t *testing.T) {
	lasting := func(g *genesis.File) { g.Params.Development, g.Params.MinGasPrice = false, 1 }
	upgraded, upgradedLasting := newWorld(t, ledgertest.AtProtocol1), newWorld(t, ledgertest.AtProtocol1, lasting)
	if upgraded.account(alice).Exists() {
		t.Error("protocol 1 has an account")
	}
	upgraded.Refused(upgraded.sign(alice, call(&extrinsic.Create{})), fault.UpgradeNeeded)
	upgraded.User("carol").With(ledgertest.WithdrawKey).Refused(&msa.Fund{Account: alice.ID, Amount: 1000}, fault.UpgradeNeeded)
	upgraded.Upgrade(txn.Protocol2)
	upgradedLasting.Upgrade(txn.Protocol2)
	for w, want := range map[*world]uint64{newWorld(t): 1000 * msa.Token, upgraded: 1000 * msa.Token, newWorld(t, lasting): 0, upgradedLasting: 0} {
		for _, name := range []string{"Alice", "Bob", "Charlie", "Dave", "Eve", "Ferdie"} {
			if got := w.account(frequencytest.Dev(name)).Free; got != want {
				t.Errorf("%s has %d plancks, not %d", name, got, want)
			}
		}
	}
	upgraded.do(alice, call(&extrinsic.Create{}))
}

func TestNoncesAreUsedInOrder(t *testing.T) {
	w := newWorld(t)
	at := func(nonce uint32) []byte { return alice.Sign(w.params, nonce, pay(bob, 1)) }
	if ticket := must.Get(w.screen(at(63))); ticket.After != dispatch.NonceSlot(alice.ID, 62) {
		t.Errorf("the 64th waits for %q", ticket.After)
	}
	w.invalid(at(64), extrinsic.Future)
	first := at(0)
	results := w.Block(at(1), first, at(1), first)
	if !results[0].Skipped || results[1].Skipped || results[2].Skipped || !results[3].Skipped {
		t.Errorf("got %v, %v, %v, %v", results[0].Error, results[1].Error, results[2].Error, results[3].Error)
	}
	w.invalid(first, extrinsic.Stale)
	if found := must.Get(ledger.FindResult(w.State(), extrinsic.Hash(first))); found == nil || found.Position != 1 {
		t.Errorf("Frequency's hash finds %+v", found)
	}
}

func TestErasAndNetworks(t *testing.T) {
	w := newWorld(t)
	mortal := func(hashOf func(*txn.Params, uint64) txn.Hash, birth uint64) []byte {
		era := extrinsic.Era{Period: 4, Phase: birth % 4}
		return alice.SignAt(w.params, hashOf(w.params, birth), extrinsic.Extrinsic{Era: era, Nonce: w.account(alice).Nonce, Call: pay(bob, 1)})
	}
	w.invalid(mortal(txn.BlockName, 3), extrinsic.AncientBirthBlock)
	w.Block()
	for _, hashOf := range []func(*txn.Params, uint64) txn.Hash{txn.BlockName, extrinsic.HeaderHash} {
		w.Applied(mortal(hashOf, w.State().Height-2))
		w.invalid(mortal(hashOf, w.State().Height-3), extrinsic.AncientBirthBlock)
		w.invalid(mortal(hashOf, w.State().Height-4), extrinsic.BadProof)
	}
	elsewhere := *w.params
	elsewhere.GenesisTime++
	w.invalid(bob.Sign(&elsewhere, 0, pay(alice, 1)), extrinsic.BadProof)
}

func TestProofsNeedTheConsentThatBincodeNeeds(t *testing.T) {
	w := withProvider(t, func(g *genesis.File) { g.Params.Bincode = false })
	signUp := call(w.offer(bob, 17))
	for _, c := range []extrinsic.Call{signUp, call(&extrinsic.ForceBatch{Calls: []extrinsic.Call{byCapacity(signUp)}}), call(w.claim(alice, "alice")), call(w.addKey(alice, bob))} {
		if !w.Refused(w.sign(alice, c), fault.WrongChain).Skipped {
			t.Errorf("%s was charged for", c.Name())
		}
	}
}

func TestTransfers(t *testing.T) {
	w := newWorld(t)
	carol := frequencytest.NewKey(dash.Ed25519, "carol")
	to := extrinsic.Address{ID: &alice.ID}
	w.invalid(w.sign(carol, pay(bob, 0)), extrinsic.CannotPay)
	w.wantEvents(w.do(alice, pay(carol, 0)), "Withdraw Transfer TransactionFeePaid ExtrinsicSuccess")
	w.fails(alice, pay(carol, math.MaxUint64), extrinsic.FundsUnavailable)
	w.wantEvents(w.do(alice, pay(carol, msa.Token)), "Withdraw NewAccount Endowed Transfer TransactionFeePaid ExtrinsicSuccess")
	w.do(carol, pay(carol, msa.Token/2))
	w.fails(carol, call(&extrinsic.TransferKeepAlive{Dest: to, Value: scale.NewU128(msa.Token - msa.ExistentialDeposit)}), extrinsic.NotExpendable)
	w.do(carol, call(&extrinsic.TransferAll{Dest: to, KeepAlive: true}))
	if got := w.account(carol).Free; got != msa.ExistentialDeposit {
		t.Errorf("%d plancks were kept", got)
	}
	tipping := func(tip uint64) []byte {
		return carol.SignAt(w.params, txn.BlockName(w.params, 0), extrinsic.Extrinsic{Nonce: 3, Tip: scale.NewU128(tip), Call: call(&extrinsic.TransferAll{Dest: to})})
	}
	w.invalid(tipping(math.MaxUint64), extrinsic.CannotPay)
	w.Applied(tipping(7))
	if got := w.account(carol); got.Free != 0 || got.Nonce != 4 {
		t.Errorf("the emptied account is %+v", got)
	}
}

func TestANewAccountMayGetJustItsFirstFee(t *testing.T) {
	w := newWorld(t)
	carol, create := frequencytest.NewKey(dash.Sr25519, "carol"), call(&extrinsic.Create{})
	w.do(alice, pay(carol, dispatch.Price(create).Total()))
	w.do(carol, create)
	if left := w.account(carol).Free; left != 0 {
		t.Errorf("%d plancks are left", left)
	}
}

func TestCreditsGoToAnAccountAndBack(t *testing.T) {
	w := newWorld(t)
	carol := w.User("carol")
	own, spender, everyday := keyOf(carol, ledgertest.HighKey), carol.With(ledgertest.WithdrawKey), carol.With(ledgertest.HighKey)
	everyday.Refused(&msa.Fund{Account: own.ID, Amount: 1000}, fault.WrongPublicKeyPurpose)
	spender.Refused(&msa.Fund{Account: own.ID, Amount: 1001}, fault.InvalidIdentityCreditTransferAmount)
	spender.Refused(&msa.Fund{Amount: 1000}, fault.InvalidInput)
	spender.Refused(&msa.Fund{Account: own.ID, Amount: 1000 * dash.CreditsPerDash}, fault.IdentityInsufficientBalance)
	spender.Do(&msa.Fund{Account: own.ID, Amount: 5000})
	w.do(alice, pay(own, msa.Token))
	everyday.Refused(&msa.Withdraw{Account: alice.ID, Amount: 1000}, fault.Forbidden)
	everyday.Refused(&msa.Withdraw{Account: own.ID, Amount: dash.CreditsPerDash + 6000}, fault.AccountInsufficientBalance)
	before := w.Balance(carol.ID)
	fee := everyday.Do(&msa.Withdraw{Account: own.ID, Amount: dash.CreditsPerDash + 5000}).Fee
	if got := w.Balance(carol.ID) - before + uint64(fee.Total); got != dash.CreditsPerDash+5000 || fee.Refund != 0 || w.account(own).Free != 0 {
		t.Errorf("%d credits came back, for %+v", got, fee)
	}
}

func TestAmountsAboveAnyBalance(t *testing.T) {
	w := withProvider(t)
	// Its low half alone would be a small amount.
	huge := scale.U128{Low: msa.Token, High: 1}
	w.fails(alice, call(&extrinsic.TransferAllowDeath{Dest: extrinsic.Address{ID: &bob.ID}, Value: huge}), extrinsic.FundsUnavailable)
	w.fails(alice, call(&extrinsic.Unstake{Target: provider, Amount: huge}), extrinsic.UnstakeTooLarge)
	w.invalid(bob.SignAt(w.params, txn.BlockName(w.params, 0), extrinsic.Extrinsic{Tip: huge, Call: pay(alice, 1)}), extrinsic.CannotPay)
	w.do(bob, call(&extrinsic.Stake{Target: provider, Amount: huge}))
	if left := w.account(bob).Free; left != msa.MinBesideStake {
		t.Errorf("staking all leaves %d", left)
	}
}

func TestBatches(t *testing.T) {
	w := withProvider(t)
	good, bad := pay(bob, 1), call(&extrinsic.Create{})
	calls := []extrinsic.Call{good, bad, good}
	had := w.account(bob).Free
	w.fails(alice, call(&extrinsic.BatchAll{Calls: calls}), extrinsic.KeyAlreadyRegistered)
	w.wantEvents(w.do(alice, call(&extrinsic.Batch{Calls: calls})), "Withdraw Transfer ItemCompleted BatchInterrupted TransactionFeePaid ExtrinsicSuccess")
	w.wantEvents(w.do(alice, call(&extrinsic.ForceBatch{Calls: calls})),
		"Withdraw Transfer ItemCompleted ItemFailed Transfer ItemCompleted BatchCompletedWithErrors TransactionFeePaid ExtrinsicSuccess")
	w.do(alice, call(&extrinsic.BatchAll{Calls: slices.Repeat([]extrinsic.Call{good}, dispatch.MaxBatch)}))
	if got := w.account(bob).Free - had; got != 3+dispatch.MaxBatch {
		t.Errorf("%d transfers took effect", got)
	}
	_, err := ledger.Decode(w.sign(alice, call(&extrinsic.BatchAll{Calls: slices.Repeat([]extrinsic.Call{good}, dispatch.MaxBatch+1)})))
	if !errors.Is(err, fault.LimitExceeded) {
		t.Errorf("one more call: %v", err)
	}
	var signUps []extrinsic.Call
	for i := range dispatch.MaxCapacityBatch + 1 {
		signUps = append(signUps, call(w.offer(frequencytest.NewKey(kinds[i%3], fmt.Sprint(i)), 17)))
	}
	w.fails(alice, byCapacity(signUps...), extrinsic.BatchTooLong)
	w.fails(alice, byCapacity(signUps[1], signUps[1]), extrinsic.ProofUsed)
	w.do(alice, byCapacity(signUps[1:]...))
}

func TestAStakeSurvivesTheRotationOfItsKey(t *testing.T) {
	w := withProvider(t)
	unstake := call(&extrinsic.Unstake{Target: provider, Amount: scale.NewU128(11 * msa.Token)})
	w.do(alice, call(w.addKey(alice, bob)))
	w.do(bob, call(&extrinsic.Stake{Target: provider, Amount: scale.NewU128(msa.Token)}))
	w.do(bob, call(&extrinsic.DeleteKey{Key: alice.ID}))
	w.fails(alice, unstake, extrinsic.NotStaking)
	w.do(bob, unstake)
	if back := w.account(bob).Frozen(); back != 11*msa.Token || w.capacity() != 0 {
		t.Errorf("%d came back, and %d is left", back, w.capacity())
	}
	w.Audit()
}

func TestCapacityIsSpent(t *testing.T) {
	w := withProvider(t)
	stake := func(target, amount uint64) extrinsic.Call {
		return call(&extrinsic.Stake{Target: target, Amount: scale.NewU128(amount)})
	}
	unstake := func(amount uint64) extrinsic.Call {
		return call(&extrinsic.Unstake{Target: provider, Amount: scale.NewU128(amount)})
	}
	claim := byCapacity(call(w.claim(alice, "alice")))
	w.invalid(w.sign(alice, byCapacity(pay(bob, 1))), extrinsic.Custom(0))
	w.invalid(w.sign(bob, claim), extrinsic.Custom(1))
	w.do(bob, call(&extrinsic.Create{}))
	w.invalid(w.sign(bob, claim), extrinsic.Custom(2))
	tokens := w.account(alice).Free
	spent := w.do(alice, claim).Capacity
	if w.capacity() != 10*msa.Token-spent || w.account(alice).Free != tokens {
		t.Errorf("%d of capacity is left, after %d", w.capacity(), spent)
	}

	w.fails(bob, stake(2, msa.Token), extrinsic.InvalidTarget)
	w.fails(bob, stake(provider, 0), extrinsic.ZeroStake)
	w.fails(bob, stake(provider, msa.MinStake-1), extrinsic.StakeTooSmall)
	w.fails(bob, unstake(1), extrinsic.NotStaking)
	w.fails(alice, unstake(10*msa.Token+1), extrinsic.UnstakeTooLarge)
	w.fails(alice, call(&extrinsic.WithdrawUnstaked{}), extrinsic.NothingUnstaked)
	for range msa.MaxUnlocks {
		w.do(alice, unstake(msa.Token))
	}
	w.fails(alice, unstake(1), extrinsic.TooManyUnlocks)
	w.fails(alice, pay(bob, w.account(alice).Free-msa.Token), extrinsic.Frozen)
	w.do(alice, call(&extrinsic.WithdrawUnstaked{}))
	if back := w.do(alice, unstake(6*msa.Token)).Events[1].Capacity.UnStaked.Amount; back != scale.NewU128(6*msa.Token-spent) || w.capacity() != 0 {
		t.Errorf("%s came back, and %d is left", back, w.capacity())
	}
	w.invalid(w.sign(alice, claim), extrinsic.CannotPay)

	w.do(bob, stake(provider, math.MaxUint64))
	if left := w.account(bob).Free; left != msa.MinBesideStake {
		t.Errorf("staking all leaves %d", left)
	}
	w.fails(bob, stake(provider, msa.Token), extrinsic.TooPoorToStake)
	w.fails(bob, unstake(1), extrinsic.StakeWasAGift)
	w.fails(alice, unstake(1), extrinsic.NotStaking)
}
