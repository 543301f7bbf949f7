package consensus

import (
	"crypto/sha256"
	"errors"
	"testing"

	"github.com/freehold-net/freehold/dash"
	"github.com/freehold-net/freehold/fault"
	"github.com/freehold-net/freehold/internal/base/scale"
	"github.com/freehold-net/freehold/internal/ledger"
	"github.com/freehold-net/freehold/internal/ledger/dispatch"
	"github.com/freehold-net/freehold/internal/ledger/extrinsic"
	"github.com/freehold-net/freehold/internal/ledger/msa"
	"github.com/freehold-net/freehold/internal/ledger/txn"
	"github.com/freehold-net/freehold/internal/testkit/frequencytest"
	"github.com/freehold-net/freehold/internal/testkit/ledgertest"
	"github.com/freehold-net/freehold/internal/testkit/must"
)

func TestNoMoreExtrinsicsWaitThanABlockCanTake(t *testing.T) {
	w := ledgertest.New(t)
	alice, bob, poor := frequencytest.Dev("Alice"), frequencytest.Dev("Bob"), frequencytest.NewKey(dash.Sr25519, "poor")
	sign := func(k *frequencytest.Key, ahead int, call extrinsic.Call) []byte {
		return k.Sign(&w.Ledger.Genesis.Params, must.Get(msa.LoadAccount(w.State(), k.ID)).Nonce+uint32(ahead), call)
	}
	do := func(k *frequencytest.Key, call extrinsic.Call) {
		t.Helper()
		if outcome, _, err := dispatch.OutcomeOf(w.Applied(sign(k, 0, call))); err != nil || outcome.Failure != nil {
			t.Fatalf("%s: %v, %v", call.Name(), outcome.Failure, err)
		}
	}
	// onlyTheLastIsRefused holds the pool to what a block does with the same calls.
	onlyTheLastIsRefused := func(k *frequencytest.Key, want fault.Code, calls ...extrinsic.Call) {
		t.Helper()
		p := newPool()
		var bodies [][]byte
		var verdicts []error
		for i, call := range calls {
			bodies = append(bodies, sign(k, i, call))
			tx := must.Get(ledger.Decode(bodies[i]))
			ticket := must.Get(must.Get(w.Ledger.Trial(w.State(), w.Time)).Screen(tx))
			verdicts = append(verdicts, p.put(sha256.Sum256(bodies[i]), &entry{tx: tx, ticket: ticket}))
		}
		for i, result := range w.Block(bodies...) {
			isLast := i == len(calls)-1
			if result.Skipped != isLast || (isLast && !errors.Is(verdicts[i], want)) || (!isLast && verdicts[i] != nil) {
				t.Errorf("%s, number %d: the pool says %v, and a block %v", calls[i].Name(), i, verdicts[i], result.Err())
			}
		}
	}

	const provider = 1
	do(alice, extrinsic.NewCall(&extrinsic.Create{}))
	do(alice, extrinsic.NewCall(&extrinsic.CreateProvider{Name: []byte("Alice's")}))
	do(alice, extrinsic.NewCall(&extrinsic.Stake{Target: provider, Amount: scale.NewU128(2 * msa.MinStake)}))
	for _, user := range []*frequencytest.Key{bob, frequencytest.Dev("Charlie")} {
		offer := extrinsic.AddProvider{Provider: provider, Intents: []uint16{17}, Expiration: 50}
		do(alice, extrinsic.NewCall(&extrinsic.CreateSponsored{Key: user.ID, Proof: user.Prove(offer), Payload: offer}))
	}
	revoke := func(user uint64) extrinsic.Call {
		return extrinsic.NewCall(&extrinsic.RevokeByProvider{Delegator: user})
	}
	onlyTheLastIsRefused(alice, fault.TransactionPending, revoke(2), revoke(3), revoke(2))

	// These calls fail, so they cost their fees and move nothing else. Their size makes the fee large.
	page := extrinsic.NewCall(&extrinsic.UpsertPage{Data: make([]byte, 19_000)})
	means := scale.NewU128(dispatch.Price(page).Total() * 5 / 2)
	do(bob, extrinsic.NewCall(&extrinsic.TransferAllowDeath{Dest: extrinsic.Address{ID: &poor.ID}, Value: means}))
	onlyTheLastIsRefused(poor, fault.Busy, page, page, page)

	byCapacity := extrinsic.NewCall(&extrinsic.PayWithCapacityBatchAll{Calls: []extrinsic.Call{page}})
	capacity, _, err := msa.LoadCapacity(w.State(), provider, 0)
	must.Do(err)
	calls := make([]extrinsic.Call, 1+capacity.Remaining/dispatch.Price(byCapacity).Total())
	for i := range calls {
		calls[i] = byCapacity
	}
	if len(calls) < 2 {
		t.Fatal("the capacity pays for nothing")
	}
	onlyTheLastIsRefused(alice, fault.Busy, calls...)
}

type panicking struct{ txn.Op }

func (panicking) Kind() txn.Kind { panic("a store cannot be read") }

func TestAPanicWhileCheckingSignaturesDoesNotEndTheProcess(t *testing.T) {
	w := ledgertest.New(t)
	w.User("alice")
	w.Ledger.Prime([]*txn.Tx{{Op: panicking{}}, {Op: panicking{}}}, w.Time)
	w.User("bob")
}
