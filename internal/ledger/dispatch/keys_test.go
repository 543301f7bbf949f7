package dispatch_test

import (
	"bytes"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/freehold-net/freehold/dash"
	"github.com/freehold-net/freehold/dsnp"
	"github.com/freehold-net/freehold/fault"
	"github.com/freehold-net/freehold/internal/ledger"
	"github.com/freehold-net/freehold/internal/ledger/apps"
	"github.com/freehold-net/freehold/internal/ledger/dispatch"
	"github.com/freehold-net/freehold/internal/ledger/extrinsic"
	"github.com/freehold-net/freehold/internal/ledger/grants"
	"github.com/freehold-net/freehold/internal/ledger/identity"
	"github.com/freehold-net/freehold/internal/ledger/msa"
	"github.com/freehold-net/freehold/internal/ledger/social"
	"github.com/freehold-net/freehold/internal/ledger/txn"
	"github.com/freehold-net/freehold/internal/state"
	"github.com/freehold-net/freehold/internal/testkit/frequencytest"
	"github.com/freehold-net/freehold/internal/testkit/ledgertest"
	"github.com/freehold-net/freehold/internal/testkit/must"
	"github.com/freehold-net/freehold/model"
)

func TestAUsersLifeWithEachKindOfKey(t *testing.T) {
	w := withProvider(t)
	retire, revoke := call(&extrinsic.RetireMsa{}), call(&extrinsic.RevokeByDelegator{Provider: provider})
	for i, kind := range kinds {
		first, second := frequencytest.NewKey(kind, fmt.Sprint("first", i)), frequencytest.NewKey(kinds[(i+1)%3], fmt.Sprint("second", i))
		recovery := extrinsic.CommitmentPayload{Discriminant: extrinsic.Discriminant{RecoveryCommitmentPayload: &struct{}{}}, Commitment: first.ID, Expiration: w.soon()}
		signUp := w.offer(first, 5, 7, 8, 10, 17, 21)
		outcome := w.do(alice, byCapacity(call(signUp), call(w.claim(first, "Carol")), call(&extrinsic.AddCommitment{Key: first.ID, Proof: first.Prove(recovery), Payload: recovery})))
		w.wantEvents(outcome, "CapacityWithdrawn MsaCreated DelegationGranted ItemCompleted HandleClaimed ItemCompleted RecoveryCommitmentAdded ItemCompleted BatchCompleted ExtrinsicSuccess")
		user, handle := w.user(first), string(outcome.Events[4].Handles.HandleClaimed.Handle)
		held := must.Get(social.LoadDelegation(w.State(), user.ID, provider))
		got := fmt.Sprint(held.Announcements, len(held.UserData), must.Get(msa.IdleIntents(w.State(), user.ID, provider)))
		if want := fmt.Sprint([]dsnp.AnnouncementType{dsnp.Broadcast}, 4, []uint16{5, 21}); got != want {
			t.Errorf("the delegation is %s, not %s", got, want)
		}
		holder, _, _ := msa.UserByHandle(w.State(), strings.ToUpper(handle))
		commitment, _, _ := msa.LoadCommitment(w.State(), user.ID)
		described := must.Get(ledgertest.Proved(w.World, func(r state.Reader) (model.FrequencyAccount, error) { return msa.Describe(r, first.ID) }))
		if holder != user.ID || commitment != first.ID || described.Handle != handle || described.User != user.ID {
			t.Errorf("%s belongs to user %s, and the account is %+v", handle, holder, described)
		}

		w.do(bob, call(w.addKey(first, second)))
		w.invalid(w.sign(second, retire), extrinsic.Custom(7))
		w.wantEvents(w.do(bob, call((*extrinsic.ChangeHandle)(w.claim(second, "Caroline")))), "Withdraw HandleRetired HandleClaimed TransactionFeePaid ExtrinsicSuccess")
		w.do(second, call(&extrinsic.RetireHandle{}))
		w.invalid(w.sign(second, retire), extrinsic.Custom(3))
		w.invalid(w.sign(second, call(&extrinsic.DeleteKey{Key: second.ID})), extrinsic.Custom(4))
		w.invalid(w.sign(second, call(&extrinsic.DeleteKey{Key: alice.ID})), extrinsic.Custom(5))
		w.do(second, call(&extrinsic.DeleteKey{Key: first.ID}))
		w.invalid(w.sign(first, revoke), extrinsic.Custom(1))
		w.invalid(w.sign(second, retire), extrinsic.Custom(6))
		w.wantEvents(w.do(second, revoke), "DelegationRevoked ExtrinsicSuccess")
		w.invalid(w.sign(second, revoke), extrinsic.Custom(0))
		if idle := must.Get(msa.IdleIntents(w.State(), user.ID, provider)); idle != nil {
			t.Errorf("%v outlive the delegation", idle)
		}
		w.wantEvents(w.do(second, retire), "PublicKeyDeleted MsaRetired ExtrinsicSuccess")

		w.fails(alice, call(signUp), extrinsic.ProofUsed)
		w.do(alice, call(w.offer(second, 17)))
		if again := w.user(second); again.ID != user.ID+1 || again.Identity == user.Identity {
			t.Errorf("the key of %+v starts again as %+v", user, again)
		}
	}
	w.invalid(w.sign(alice, retire), extrinsic.Custom(2))
}

func TestADelegationMayAllowNothing(t *testing.T) {
	for _, intents := range [][]uint16{nil, {5}} {
		w := withProvider(t)
		carol, id := w.signUp("carol", intents...)
		stands := func() bool { return must.Get(social.Stands(w.State(), id, provider, social.Now)) }
		write := call(&extrinsic.DeletePage{Owner: uint64(id), Schema: 8})
		if idle := must.Get(msa.IdleIntents(w.State(), id, provider)); !stands() || !slices.Equal(idle, intents) {
			t.Fatalf("a grant of %v stands: %v, with %v", intents, stands(), idle)
		}
		w.fails(alice, write, extrinsic.NotDelegated)
		w.do(alice, w.grant(carol, 8))
		w.do(alice, write)
		w.wantEvents(w.do(alice, w.grant(carol, intents...)), "Withdraw DelegationGranted TransactionFeePaid ExtrinsicSuccess")
		w.fails(alice, write, extrinsic.NotDelegated)
		if held := must.Get(social.LoadDelegation(w.State(), id, provider)); !held.Empty() || !held.InForce() {
			t.Errorf("a grant of %v leaves %+v", intents, held)
		}

		retire, revoke := call(&extrinsic.RetireMsa{}), call(&extrinsic.RevokeByDelegator{Provider: provider})
		w.invalid(w.sign(carol, retire), extrinsic.Custom(6))
		w.do(carol, revoke)
		if stands() || must.Get(social.LoadDelegation(w.State(), id, provider)).InForce() {
			t.Error("it stands after a revocation")
		}
		w.invalid(w.sign(carol, revoke), extrinsic.Custom(0))
		w.do(carol, retire)
	}
}

func TestDelegationsThatFail(t *testing.T) {
	w := withProvider(t)
	carol, id := w.signUp("carol", 17)
	stranger := frequencytest.NewKey(dash.Secp256k1, "stranger")
	altered := w.offer(stranger, 17)
	altered.Payload.Intents = []uint16{17, 8}
	w.fails(alice, call(altered), extrinsic.BadSignUpProof)
	w.fails(alice, call((*extrinsic.GrantDelegation)(altered)), extrinsic.BadGrantProof)
	w.fails(alice, call(w.offer(carol, 17)), extrinsic.KeyAlreadyRegistered)
	w.fails(alice, w.grant(carol, 17, 22), extrinsic.InvalidIntent)
	w.fails(alice, w.grant(carol, slices.Repeat([]uint16{17}, dispatch.MaxGrants+1)...), extrinsic.TooManyGrants)
	w.fails(alice, w.grant(stranger, 17), extrinsic.NoKeyExists)
	w.fails(alice, w.grant(alice, 17), extrinsic.InvalidSelfProvider)
	w.fails(alice, call(&extrinsic.CreateProvider{}), extrinsic.DuplicateProvider)
	w.fails(bob, w.grant(carol, 17), extrinsic.NoKeyExists)
	w.do(bob, call(&extrinsic.Create{}))
	w.fails(bob, w.grant(carol, 17), extrinsic.UnauthorizedDelegator)
	w.fails(bob, call(w.offer(stranger, 17)), extrinsic.UnauthorizedProvider)
	toBob := extrinsic.AddProvider{Provider: uint64(w.user(bob).ID), Intents: []uint16{1, 2, 3, 5, 6, 11, 17, 21}, Expiration: w.soon()}
	grant := call(&extrinsic.GrantDelegation{Key: carol.ID, Proof: carol.Prove(toBob), Payload: toBob})
	w.fails(bob, grant, extrinsic.ProviderNotRegistered)
	w.fails(bob, call(&extrinsic.ProposeProvider{Name: make([]byte, msa.MaxProviderName+1)}), extrinsic.ProviderNameTooLong)
	w.do(bob, call(&extrinsic.ProposeProvider{Name: make([]byte, msa.MaxProviderName)}))
	w.do(bob, grant)
	w.do(bob, call(&extrinsic.RevokeByProvider{Delegator: uint64(id)}))
	w.fails(bob, grant, extrinsic.ProofUsed)

	w.do(alice, w.grant(carol, 18))
	if held := must.Get(social.LoadDelegation(w.State(), id, provider)); !slices.Equal(held.Announcements, []dsnp.AnnouncementType{dsnp.Reply}) {
		t.Errorf("the new grant left %+v", held)
	}
}

func TestAProofServesOnceUntilItsLastBlockIsTenMinutesOld(t *testing.T) {
	w := withProvider(t)
	carol := frequencytest.NewKey(dash.Secp256k1, "carol")
	claim := func(blocks uint64) *extrinsic.ClaimHandle {
		p := extrinsic.HandlePayload{Base: []byte("carol"), Expiration: uint32(w.State().Height + blocks)}
		return &extrinsic.ClaimHandle{Key: carol.ID, Proof: carol.Prove(p), Payload: p}
	}
	w.fails(alice, call(claim(5)), extrinsic.NoHandleSource)
	w.do(alice, call(w.offer(carol, 17)))
	w.fails(alice, call((*extrinsic.ChangeHandle)(claim(5))), extrinsic.NoHandle)
	w.fails(alice, call(claim(1+dispatch.MortalityWindow)), extrinsic.HandleProofTooEarly)
	used, late := claim(1), claim(2)
	for range 9 {
		w.Advance(time.Minute)
		w.do(alice, pay(bob, 1))
	}
	w.do(alice, call(used))
	w.fails(alice, call(late), extrinsic.HandleExists)
	w.do(carol, call(&extrinsic.RetireHandle{}))
	// The same signature, in the other spelling of its last byte.
	used.Proof.Ecdsa[64] += 27
	w.fails(alice, call(used), extrinsic.ProofUsed)
	w.Advance(2 * time.Minute)
	w.fails(alice, call(late), extrinsic.HandleProofExpired)

	proofs := func() int {
		entries, _ := w.stored()
		return len(slices.DeleteFunc(entries, func(e string) bool { return !strings.HasPrefix(e, "fu") }))
	}
	before := proofs()
	w.do(alice, call(claim(dispatch.MortalityWindow)))
	if proofs() != before {
		t.Errorf("%d proofs became %d, though one had expired", before, proofs())
	}
	w.fails(alice, call((*extrinsic.ChangeHandle)(used)), extrinsic.HandleProofExpired)
}

func TestKeysThatCannotBeAdded(t *testing.T) {
	w := withProvider(t)
	carol, _ := w.signUp("carol", 17)
	added := frequencytest.NewKey(dash.Ed25519, "added")
	unproved, forged := w.addKey(carol, added), w.addKey(carol, added)
	unproved.NewKeyProof, forged.OwnerProof = unproved.OwnerProof, forged.NewKeyProof
	w.fails(bob, call(unproved), extrinsic.BadNewKeyProof)
	w.fails(bob, call(forged), extrinsic.BadOwnerProof)
	foreign := w.addKey(alice, added)
	foreign.Owner, foreign.OwnerProof = carol.ID, carol.Prove(foreign.Payload)
	w.fails(bob, call(foreign), extrinsic.NotMsaOwner)
	w.fails(bob, call(w.addKey(carol, alice)), extrinsic.KeyAlreadyRegistered)
	w.do(bob, call(w.addKey(carol, added)))
	w.do(carol, call(&extrinsic.DeleteKey{Key: added.ID}))
	w.fails(bob, call(w.addKey(carol, added)), extrinsic.KeyAlreadyRegistered)
	for i := range 30 {
		w.do(bob, call(w.addKey(carol, frequencytest.NewKey(dash.Ed25519, fmt.Sprint(i)))))
	}
	w.fails(bob, call(w.addKey(carol, bob)), extrinsic.KeyLimitExceeded)
}

func TestAnAccountThatOnlySharesAKeysHashIsNobodys(t *testing.T) {
	w := withProvider(t)
	hashOf := func(k *key) []byte {
		hash := dash.Key{Type: dash.Sr25519, Data: k.ID[:]}.Hash()
		return hash[:]
	}
	// No collision is known, so Bob's hash is entered wherever Alice's is.
	run := must.Get(w.Ledger.Trial(w.State(), w.Time))
	for e, err := range w.State().Scan(state.Range{}) {
		must.Do(err)
		if space, indexes := bytes.CutSuffix(e.Key, hashOf(alice)); indexes {
			run.State.Set(slices.Concat(space, hashOf(bob)), slices.Clone(e.Value))
		}
	}
	if _, found, _ := msa.UserOf(run.State, bob.ID); !found {
		t.Fatal("the index does not collide")
	}
	result, err := run.Execute(must.Get(ledger.Decode(w.sign(alice, call(&extrinsic.DeleteKey{Key: bob.ID})))))
	if err != nil || !result.Skipped {
		t.Errorf("got %+v, %v", result, err)
	}
}

func TestAMasterKeyKeepsItsPlace(t *testing.T) {
	w := withProvider(t)
	carol := w.User("carol")
	carol.Do(&social.CreateIdentifier{})
	master, medium := keyOf(carol, ledgertest.MasterKey), keyOf(carol, ledgertest.MediumKey)
	added := frequencytest.NewKey(dash.Sr25519, "added")
	w.fails(alice, call(w.addKey(medium, added)), extrinsic.KeyNotAllowed)
	w.invalid(w.sign(medium, call(&extrinsic.DeleteKey{Key: master.ID})), extrinsic.Custom(1))
	w.fails(alice, w.grant(master, 17), extrinsic.KeyNotAllowed)
	w.fails(alice, w.grant(keyOf(carol, ledgertest.WithdrawKey), 17), extrinsic.NoKeyExists)
	w.do(alice, call(w.addKey(master, added)))
	if got := must.Get(identity.LoadKey(w.State(), carol.ID, 5)); got.SecurityLevel != dash.High || got.Type != dash.Sr25519 {
		t.Errorf("the new key is %+v", got)
	}
	w.do(alice, w.grant(added, 17))
	w.do(master, call(&extrinsic.DeleteKey{Key: medium.ID}))
	w.fails(alice, w.grant(medium, 17), extrinsic.NoKeyExists)
	carol.With(ledgertest.MasterKey).Refused(&identity.Update{Revision: 3, Disable: []uint32{ledgertest.MasterKey}, DisabledAt: w.Time}, fault.MissingMasterPublicKey)

	// Retiring natively asks for no winding up, and ends what Frequency's calls gave.
	handle := w.do(alice, call(w.claim(added, "carol"))).Events[1].Handles.HandleClaimed.Handle
	carol.Do(&social.RetireIdentifier{User: w.user(added).ID})
	if _, found, _ := msa.UserByHandle(w.State(), string(handle)); found || w.user(keyOf(carol, ledgertest.HighKey)).ID != 0 {
		t.Error("a retired user is still found")
	}
}

func TestAnIdentityWithoutAMasterKey(t *testing.T) {
	w := withProvider(t)
	owner := w.User("owner")
	app := owner.RegisterApp(model.AppTerms{Name: "Notes", Origins: []string{"https://notes.example"}, Scope: model.Scope{Social: model.SocialScope{Announcements: []dsnp.AnnouncementType{dsnp.Broadcast}}}})
	carol := frequencytest.NewKey(dash.Secp256k1, "carol")
	w.do(alice, call(w.offer(carol, 17)))
	user := w.user(carol)
	owner.With(ledgertest.WithdrawKey).Do(&identity.Transfer{Recipient: user.Identity, Amount: dash.CreditsPerDash})

	// Its key cannot make itself a master key, or move the identity's credits.
	promoted := w.Stranger("thief").NewKey(1, dash.Secp256k1, dash.Authentication, dash.Master)
	w.Refused(w.native(carol, user.Identity, &identity.Update{Revision: 1, Add: identity.NewKeys{promoted}}), fault.PublicKeySecurityLevelNotMet)
	w.Refused(w.native(carol, user.Identity, &identity.Transfer{Recipient: owner.ID, Amount: 1}), fault.WrongPublicKeyPurpose)

	// It grants to an application, revokes that, and is the owner that a vault sees.
	holder := w.Stranger("carol")
	holder.ID = user.Identity
	device, grant := app.NewDevice(holder, "phone")
	address, _ := carol.ID.Ethereum()
	grant.VaultOwner.Address, grant.Terms.TotalBudget = address, dash.CreditsPerDash
	w.Applied(w.native(carol, user.Identity, grant))
	post := &social.PublishAnnouncement{Announcement: dsnp.Announcement{Type: dsnp.Broadcast, FromID: user.ID, URL: "https://notes.example/1", ContentHash: dsnp.SHA256.Sum(nil)}}
	device.Do(post)
	w.Applied(w.native(carol, user.Identity, &apps.Revoke{Grant: device.Grant}))
	if w.Block(device.Sign(post))[0].Error == nil {
		t.Error("the revoked key still signs")
	}
	w.do(carol, call(&extrinsic.RevokeByDelegator{Provider: provider}))
	w.do(carol, call(&extrinsic.RetireMsa{}))
	if found, _, _ := social.UserByAddress(w.State(), address); found.Identity != user.Identity {
		t.Errorf("after retiring, the address is %+v's", found)
	}
}

func TestDeletingAKeyEndsTheGrantsThatItSigned(t *testing.T) {
	w := withProvider(t)
	owner := w.User("owner")
	app := owner.RegisterApp(model.AppTerms{Name: "Notes", Origins: []string{"https://notes.example"}, Scope: model.Scope{Social: model.SocialScope{Announcements: []dsnp.AnnouncementType{dsnp.Broadcast}}}})
	stolen, id := w.signUp("carol", 17)
	user, kept := w.user(stolen).Identity, frequencytest.NewKey(dash.Ed25519, "kept")
	w.do(alice, call(w.addKey(stolen, kept)))
	owner.With(ledgertest.WithdrawKey).Do(&identity.Transfer{Recipient: user, Amount: dash.CreditsPerDash})
	holder := w.Stranger("carol")
	holder.ID = user
	grantBy := func(k *key, keyID uint32) *ledgertest.Device {
		device, grant := app.NewDevice(holder, fmt.Sprint(keyID))
		grant.Terms.TotalBudget = dash.CreditsPerDash / 2
		nonce := must.Get(txn.LoadWindow(w.State(), user, txn.NonceScope(grant))).Highest() + 1
		tx := &txn.Tx{Op: grant, Signer: user, KeyID: keyID, ChainID: w.params.ChainID, Nonces: []txn.Nonce{{Contract: txn.NonceScope(grant), Value: nonce}}}
		w.Applied(w.SignWith(tx, k.Private))
		return device
	}
	thiefs, own := grantBy(stolen, 0), grantBy(kept, 1)
	post := &social.PublishAnnouncement{Announcement: dsnp.Announcement{Type: dsnp.Broadcast, FromID: id, URL: "https://notes.example/1", ContentHash: dsnp.SHA256.Sum(nil)}}
	thiefs.Do(post)

	w.do(kept, call(&extrinsic.DeleteKey{Key: stolen.ID}))
	deletedAt := w.Time
	w.Refused(thiefs.Sign(post), fault.GrantExpired)
	own.Do(post)
	// Vaults and uploads go by the grant as it is read.
	if got := must.Get(grants.Load(w.State(), thiefs.Grant)); !got.Expired(deletedAt) {
		t.Errorf("the grant reads as %+v", got)
	}
	w.Audit()
}
