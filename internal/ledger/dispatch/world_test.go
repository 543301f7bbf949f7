package dispatch_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/freehold-net/freehold/dash"
	"github.com/freehold-net/freehold/dsnp"
	"github.com/freehold-net/freehold/fault"
	"github.com/freehold-net/freehold/internal/base/scale"
	"github.com/freehold-net/freehold/internal/ledger"
	"github.com/freehold-net/freehold/internal/ledger/dispatch"
	"github.com/freehold-net/freehold/internal/ledger/extrinsic"
	"github.com/freehold-net/freehold/internal/ledger/genesis"
	"github.com/freehold-net/freehold/internal/ledger/msa"
	"github.com/freehold-net/freehold/internal/ledger/social"
	"github.com/freehold-net/freehold/internal/ledger/txn"
	"github.com/freehold-net/freehold/internal/state"
	"github.com/freehold-net/freehold/internal/testkit/frequencytest"
	"github.com/freehold-net/freehold/internal/testkit/ledgertest"
	"github.com/freehold-net/freehold/internal/testkit/must"
)

type key = frequencytest.Key

var (
	alice, bob = frequencytest.Dev("Alice"), frequencytest.Dev("Bob")
	kinds      = []dash.KeyType{dash.Sr25519, dash.Ed25519, dash.Secp256k1}
)

// provider is Alice's User Id, in a world that withProvider made.
const provider = 1

type world struct {
	*ledgertest.World
	t      *testing.T
	params *txn.Params
}

func newWorld(t *testing.T, changes ...func(*genesis.File)) *world {
	w := ledgertest.New(t, changes...)
	return &world{w, t, &w.Ledger.Genesis.Params}
}

// withProvider makes Alice a provider, with ten tokens of capacity.
func withProvider(t *testing.T, changes ...func(*genesis.File)) *world {
	w := newWorld(t, changes...)
	w.do(alice, call(&extrinsic.Create{}))
	w.do(alice, call(&extrinsic.CreateProvider{Name: []byte("Alice's")}))
	w.do(alice, call(&extrinsic.Stake{Target: provider, Amount: scale.NewU128(10 * msa.Token)}))
	return w
}

func call[Args any](args *Args) extrinsic.Call { return extrinsic.NewCall(args) }

func byCapacity(calls ...extrinsic.Call) extrinsic.Call {
	return call(&extrinsic.PayWithCapacityBatchAll{Calls: calls})
}

func (w *world) account(k *key) msa.Account { return must.Get(msa.LoadAccount(w.State(), k.ID)) }

func (w *world) user(k *key) social.User {
	user, _, err := msa.UserOf(w.State(), k.ID)
	must.Do(err)
	return user
}

func (w *world) capacity() uint64 {
	capacity, _, err := msa.LoadCapacity(w.State(), provider, 0)
	must.Do(err)
	return capacity.Remaining
}

func (w *world) sign(k *key, c extrinsic.Call) []byte { return k.Sign(w.params, w.account(k).Nonce, c) }

func (w *world) soon() uint32 { return uint32(w.State().Height) + 50 }

// stored lists the state outside the kernel and the accounts.
func (w *world) stored() (entries []string, size int) {
	for e, err := range w.State().Scan(state.Range{}) {
		must.Do(err)
		space := string(e.Key[:2])
		if space == "xb" || space[0] != 'x' {
			size += len(e.Key) + len(e.Value)
		}
		if space[0] != 'x' && space != "fa" {
			entries = append(entries, string(e.Key)+"="+string(e.Value))
		}
	}
	return entries, size
}

// send commits a call. It checks that the fee was the price, and paid for all that was stored.
func (w *world) send(k *key, c extrinsic.Call) dispatch.Outcome {
	w.t.Helper()
	_, before := w.stored()
	nonce := w.account(k).Nonce
	result := w.Applied(w.sign(k, c))
	outcome, _, err := dispatch.OutcomeOf(result)
	must.Do(err)
	_, after := w.stored()
	price := dispatch.Price(c).Total()
	if outcome.Fee+outcome.Capacity != price || result.Fee.Total != int64(price*msa.CreditsPerPlanck) || w.account(k).Nonce != nonce+1 {
		w.t.Errorf("%s has the price %d, and the fee %+v", c.Name(), price, result.Fee)
	}
	if grown := int64(after - before); !dispatch.Free(c) && grown*txn.StoragePerByte > result.Fee.Total {
		w.t.Errorf("%s stored %d bytes for %d credits", outcome.Calls, grown, result.Fee.Total)
	}
	return outcome
}

// do commits a call that must succeed.
func (w *world) do(k *key, c extrinsic.Call) dispatch.Outcome {
	w.t.Helper()
	outcome := w.send(k, c)
	if outcome.Failure != nil {
		w.t.Fatalf("%s failed: %v", c.Name(), outcome.Failure)
	}
	return outcome
}

// fails commits a call that must fail, and change nothing but a nonce and a fee.
func (w *world) fails(k *key, c extrinsic.Call, want extrinsic.Error) {
	w.t.Helper()
	before, _ := w.stored()
	outcome := w.send(k, c)
	if outcome.Failure == nil || outcome.Failure.Details["error"] != want.String() {
		w.t.Fatalf("%s: got %v, want %s", c.Name(), outcome.Failure, want)
	}
	if after, _ := w.stored(); !slices.Equal(before, after) {
		w.t.Errorf("%s failed, yet changed the state", c.Name())
	}
	if outcome.Capacity > 0 {
		w.wantEvents(outcome, "CapacityWithdrawn ExtrinsicFailed")
	} else {
		w.wantEvents(outcome, "Withdraw TransactionFeePaid ExtrinsicFailed")
	}
}

func (w *world) screen(body []byte) (txn.Ticket, error) {
	return must.Get(w.Ledger.Trial(w.State(), w.Time)).Screen(must.Get(ledger.Decode(body)))
}

// invalid checks that an extrinsic is not admitted, and leaves no trace in a block that holds it all the same.
func (w *world) invalid(body []byte, want extrinsic.Validity) {
	w.t.Helper()
	_, err := w.screen(body)
	refusal := fault.As(err)
	if refusal == nil || extrinsic.ValidityOf(refusal) != want {
		w.t.Fatalf("got %#v, want %s", err, want)
	}
	if !w.Refused(body, refusal.Code).Skipped {
		w.t.Fatalf("a block took it")
	}
}

func (w *world) wantEvents(outcome dispatch.Outcome, want string) {
	w.t.Helper()
	var names []string
	for _, event := range outcome.Events {
		_, name, _ := strings.Cut(event.Name(), ".")
		names = append(names, name)
	}
	if got := strings.Join(names, " "); got != want {
		w.t.Errorf("the events are\n%s, not\n%s", got, want)
	}
}

func (w *world) offer(k *key, intents ...uint16) *extrinsic.CreateSponsored {
	p := extrinsic.AddProvider{Provider: provider, Intents: intents, Expiration: w.soon()}
	return &extrinsic.CreateSponsored{Key: k.ID, Proof: k.Prove(p), Payload: p}
}

func (w *world) grant(k *key, intents ...uint16) extrinsic.Call {
	return call((*extrinsic.GrantDelegation)(w.offer(k, intents...)))
}

// signUp makes a user who has no tokens, and delegates to Alice.
func (w *world) signUp(label string, intents ...uint16) (*key, dsnp.UserID) {
	k := frequencytest.NewKey(dash.Sr25519, label)
	w.do(alice, byCapacity(call(w.offer(k, intents...))))
	return k, w.user(k).ID
}

func (w *world) claim(k *key, base string) *extrinsic.ClaimHandle {
	p := extrinsic.HandlePayload{Base: []byte(base), Expiration: w.soon()}
	return &extrinsic.ClaimHandle{Key: k.ID, Proof: k.Prove(p), Payload: p}
}

func (w *world) addKey(owner, added *key) *extrinsic.AddKey {
	p := extrinsic.AddKeyData{Msa: uint64(w.user(owner).ID), Expiration: w.soon(), NewKey: added.ID}
	return &extrinsic.AddKey{Owner: owner.ID, OwnerProof: owner.Prove(p), NewKeyProof: added.Prove(p), Payload: p}
}

// keyOf is a native user's key as an account.
func keyOf(u *ledgertest.User, id uint32) *key {
	return frequencytest.FromSecret(dash.Secp256k1, u.Secret(id))
}

// native signs a native operation for the identity that an extrinsic made with a key.
func (w *world) native(k *key, id dash.Identifier, op txn.Op) []byte {
	tx := &txn.Tx{Op: op, Signer: id, ChainID: w.params.ChainID}
	if op.Kind().Form == txn.FormNonce {
		scope := txn.NonceScope(op)
		tx.Nonces = []txn.Nonce{{Contract: scope, Value: must.Get(txn.LoadWindow(w.State(), id, scope)).Highest() + 1}}
	}
	return w.SignWith(tx, k.Private)
}
