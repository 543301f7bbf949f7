package dispatch_test

import (
	"bytes"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/ipfs/go-cid"

	"github.com/freehold-net/freehold/dsnp"
	"github.com/freehold-net/freehold/dsnp/userdata"
	"github.com/freehold-net/freehold/internal/ledger/dispatch"
	"github.com/freehold-net/freehold/internal/ledger/extrinsic"
	"github.com/freehold-net/freehold/internal/ledger/social"
	"github.com/freehold-net/freehold/internal/testkit/ledgertest"
	"github.com/freehold-net/freehold/internal/testkit/must"
)

var graphKey = dsnp.PublicKey{Codec: dsnp.X25519, Data: bytes.Repeat([]byte{9}, 32)}

// follows is the first chunk of a list of so many follows.
func follows(form userdata.Form, t userdata.Type, count int, keyID uint32) []byte {
	var records userdata.Records
	rng := rand.New(rand.NewPCG(1, 2))
	for range count {
		records.Edges = append(records.Edges, userdata.Edge{UserID: dsnp.UserID(1 + rng.Uint64N(1e9))})
	}
	return must.Get(form.Encode(t, records, userdata.Recipient{KeyID: keyID, Key: graphKey}))[0].Data
}

func addItem(t userdata.Type, records userdata.Records) extrinsic.ItemAction {
	page := must.Get(userdata.Frequency.Encode(t, records, userdata.Recipient{}))[0].Data
	return extrinsic.ItemAction{Add: &extrinsic.AddItem{Data: must.Get(userdata.Items(page))[0]}}
}

func deleteItem(index uint16) extrinsic.ItemAction {
	return extrinsic.ItemAction{Delete: &extrinsic.DeleteItem{Index: index}}
}

var addGraphKey = addItem(userdata.KeyAgreementPublicKeys, userdata.Records{Keys: []dsnp.PublicKey{graphKey}})

func (w *world) signedItems(k *key, schema uint16, hash uint32, actions ...extrinsic.ItemAction) extrinsic.Call {
	p := extrinsic.ItemizedPayload{Schema: schema, TargetHash: hash, Expiration: w.soon(), Actions: actions}
	return call(&extrinsic.ApplyItemActionsSigned{Key: k.ID, Proof: k.Prove(p), Payload: p})
}

// hash is what a reader is given for page 0.
func (w *world) hash(user dsnp.UserID, t userdata.Type) uint32 {
	page := must.Get(must.Get(social.UserData(w.State(), user, t)).Pages(t))[0]
	return userdata.PageHash(page.Nonce, page.Data)
}

func TestPages(t *testing.T) {
	w := withProvider(t)
	carol, id := w.signUp("carol", 8, 9)
	upsert := func(schema, page uint16, hash uint32, data []byte) extrinsic.Call {
		return call(&extrinsic.UpsertPage{Owner: uint64(id), Schema: schema, Page: page, TargetHash: hash, Data: data})
	}
	full, short := follows(userdata.Frequency, userdata.PublicFollows, 400, 0), follows(userdata.Frequency, userdata.PublicFollows, 1, 0)
	first := w.do(alice, upsert(8, 0, 0, full)).Events[1].StatefulStorage.PaginatedPageUpdated.Current
	w.do(alice, upsert(8, 32, 0, short))
	if first != w.hash(id, userdata.PublicFollows) {
		t.Errorf("the event gave the hash %d", first)
	}
	w.fails(alice, upsert(8, 0, 0, short), extrinsic.StalePageState)
	w.fails(alice, upsert(8, 33, 0, short), extrinsic.PageIDTooHigh)
	w.fails(alice, upsert(8, 256, first, short), extrinsic.PageIDTooHigh)
	w.fails(alice, upsert(8, 1, 0, make([]byte, 1025)), extrinsic.PageTooLarge)
	w.fails(alice, upsert(8, 1, 0, []byte("no graph")), extrinsic.InvalidUserData)
	w.fails(alice, upsert(8, 0, first, nil), extrinsic.InvalidUserData)
	w.fails(alice, upsert(7, 0, 0, short), extrinsic.WrongLocation)
	w.fails(alice, upsert(5, 0, 0, short), extrinsic.NoStorageSchema)
	w.fails(alice, upsert(10, 0, 0, short), extrinsic.NotDelegated)
	w.fails(bob, upsert(8, 1, 0, short), extrinsic.NoStorageSource)

	sealed := follows(userdata.Frequency, userdata.PrivateFollows, 3, 0)
	w.fails(alice, upsert(9, 0, 0, sealed), extrinsic.InvalidUserData)
	w.do(alice, byCapacity(w.signedItems(carol, 7, 0, addGraphKey), upsert(9, 0, 0, sealed)))

	w.do(carol, call(&extrinsic.RevokeByDelegator{Provider: provider}))
	w.fails(alice, upsert(8, 0, first, short), extrinsic.NotDelegated)
	w.fails(alice, call(&extrinsic.DeletePage{Owner: uint64(id), Schema: 8, Page: 5}), extrinsic.NotDelegated)

	// With the owner's proof anybody may write, and only once, though the page is as it was.
	add := extrinsic.UpsertPayload{Schema: 8, Page: 1, Expiration: w.soon() + 1000, Data: short}
	signedAdd := call(&extrinsic.UpsertPageSigned{Key: carol.ID, Proof: carol.Prove(add), Payload: add})
	remove := func(hash, blocks uint32) extrinsic.Call {
		p := extrinsic.DeletePayload{Schema: 8, Page: 1, TargetHash: hash, Expiration: uint32(w.State().Height) + blocks}
		return call(&extrinsic.DeletePageSigned{Key: carol.ID, Proof: carol.Prove(p), Payload: p})
	}
	added := w.do(bob, signedAdd).Events[1].StatefulStorage.PaginatedPageUpdated.Current
	w.fails(bob, remove(added, 1+dispatch.StorageMortalityWindow), extrinsic.PageProofTooEarly)
	w.fails(bob, remove(added+1, 5), extrinsic.StalePageState)
	w.wantEvents(w.do(bob, remove(added, 5)), "Withdraw PaginatedPageDeleted TransactionFeePaid ExtrinsicSuccess")
	for _, hash := range []uint32{0, added} { // A deletion can be repeated.
		w.wantEvents(w.do(bob, remove(hash, 6)), "Withdraw TransactionFeePaid ExtrinsicSuccess")
	}
	w.fails(bob, signedAdd, extrinsic.ProofUsed)
	if chunks := must.Get(social.UserData(w.State(), id, userdata.PublicFollows)).Chunks; len(chunks) != 2 || !bytes.Equal(chunks[0].Data, full) {
		t.Errorf("%d pages are left", len(chunks))
	}
}

func TestItems(t *testing.T) {
	w := withProvider(t)
	carol, id := w.signUp("carol", 7, 15)
	apply := func(schema uint16, hash uint32, actions ...extrinsic.ItemAction) extrinsic.Call {
		return call(&extrinsic.ApplyItemActions{Owner: uint64(id), Schema: schema, TargetHash: hash, Actions: actions})
	}
	w.fails(alice, apply(7, 0, addGraphKey), extrinsic.UnsupportedChange)
	w.do(alice, w.signedItems(carol, 7, 0, addGraphKey))
	w.fails(alice, w.signedItems(carol, 7, w.hash(id, userdata.KeyAgreementPublicKeys), deleteItem(0)), extrinsic.UnsupportedChange)

	var resources []dsnp.ContentHash
	var adds []extrinsic.ItemAction
	for i := range byte(dispatch.MaxItemActions + 1) {
		resources = append(resources, dsnp.SHA256.Sum([]byte{i}))
		adds = append(adds, addItem(userdata.ProfileResources, userdata.Records{Profiles: resources[i:]}))
	}
	w.fails(alice, apply(15, 0, adds...), extrinsic.InvalidItemAction)
	w.do(alice, apply(15, 0, adds[:3]...))
	hash := w.hash(id, userdata.ProfileResources)
	w.fails(alice, apply(15, 0, adds[3]), extrinsic.StalePageState)
	w.fails(alice, apply(15, hash, deleteItem(3)), extrinsic.InvalidItemAction)
	w.fails(alice, apply(15, hash, deleteItem(1), deleteItem(1)), extrinsic.InvalidItemAction)
	w.fails(alice, apply(15, hash, extrinsic.ItemAction{Add: &extrinsic.AddItem{Data: []byte{0xff}}}), extrinsic.InvalidUserData)
	w.do(alice, apply(15, hash, deleteItem(0), adds[3], deleteItem(2)))
	if got := must.Get(social.PublicRecords(w.State(), id, userdata.ProfileResources)).Profiles; !slices.Equal(got, []dsnp.ContentHash{resources[1], resources[3]}) {
		t.Errorf("the list is %v", got)
	}
	w.wantEvents(w.do(alice, apply(15, w.hash(id, userdata.ProfileResources), deleteItem(1), deleteItem(0))), "Withdraw ItemizedPageDeleted TransactionFeePaid ExtrinsicSuccess")
}

func TestANativeUsersData(t *testing.T) {
	w := withProvider(t)
	carol := w.User("carol")
	carol.Do(&social.CreateIdentifier{KeyAgreementKey: bytes.Repeat([]byte{8}, 32)})
	everyday := keyOf(carol, ledgertest.HighKey)
	id := w.user(everyday).ID
	replace := func(form userdata.Form, changes ...social.ChunkChange) (refund uint64) {
		const t = userdata.PublicFollows
		return carol.Do(&social.ReplaceUserData{User: id, Data: map[userdata.Type]social.Replacement{t: {Version: t.Version(), Form: form, Chunks: changes}}}).Fee.Refund
	}
	tag := func() string { return must.Get(social.UserData(w.State(), id, userdata.PublicFollows)).Chunks[0].ETag }

	// A list of keys changes form by itself.
	w.do(alice, w.signedItems(everyday, 7, w.hash(id, userdata.KeyAgreementPublicKeys), addGraphKey))
	if keys := must.Get(social.LoadKeys(w.State(), id)).KeyAgreement; len(keys) != 2 || keys[0].Data[0] != 8 || keys[1].Data[0] != 9 {
		t.Errorf("the keys are %v", keys)
	}

	// A graph waits for its owner.
	w.do(alice, w.grant(everyday, 8))
	replace(userdata.Spec, social.ChunkChange{Data: follows(userdata.Spec, userdata.PublicFollows, 2, 0)})
	upsert := func() extrinsic.Call {
		data := follows(userdata.Frequency, userdata.PublicFollows, 100, 0)
		return call(&extrinsic.UpsertPage{Owner: uint64(id), Schema: 8, TargetHash: w.hash(id, userdata.PublicFollows), Data: data})
	}
	w.fails(alice, upsert(), extrinsic.StoredInOtherForm)
	replace(userdata.Frequency, social.ChunkChange{ETag: tag(), Data: follows(userdata.Frequency, userdata.PublicFollows, 2, 0)})
	w.do(alice, byCapacity(upsert()))

	// The extrinsic left no deposit, so freeing its page draws on nobody else's.
	if refund := replace(userdata.Frequency, social.ChunkChange{ETag: tag(), Delete: true}); refund != 0 {
		t.Errorf("the refund is %d", refund)
	}
}

func TestBatchesByCID(t *testing.T) {
	w := withProvider(t)
	hash := dsnp.SHA256.Sum([]byte("batch"))
	multihash := must.Get(cid.Decode(hash.CID())).Hash()
	unixFS := cid.NewCidV1(cid.DagProtobuf, multihash)
	message := func(schema uint16, text string, length uint32) extrinsic.Call {
		return call(&extrinsic.AddIPFSMessage{Schema: schema, CID: []byte(text), Length: length})
	}
	w.fails(alice, message(17, cid.NewCidV0(multihash).String(), 9), extrinsic.UnsupportedCID)
	w.fails(alice, message(17, cid.NewCidV1(cid.DagCBOR, multihash).String(), 9), extrinsic.InvalidCID)
	w.fails(alice, message(17, "bafkqaaa", 9), extrinsic.InvalidCID)
	w.fails(alice, message(17, "", 9), extrinsic.InvalidCID)
	w.fails(alice, message(2, hash.CID(), 9), extrinsic.NoMessageSchema)
	w.fails(alice, message(8, hash.CID(), 9), extrinsic.NotAnIPFSSchema)
	w.fails(alice, message(17, hash.CID(), 0), extrinsic.BadBatchLength)
	w.fails(bob, message(17, hash.CID(), 9), extrinsic.NoMessageSource)
	w.fails(alice, call(&extrinsic.AddOnchainMessage{Schema: 17}), extrinsic.NotAnIPFSSchema)
	w.wantEvents(w.do(alice, message(17, hash.CID(), 9)), "Withdraw MessagesInBlock TransactionFeePaid ExtrinsicSuccess")
	w.do(alice, call(&extrinsic.PayWithCapacity{Call: message(18, must.Get(unixFS.StringOfBase('z')), 9)}))
	published := must.Get(social.Publications(w.State(), 0, 9))
	want := social.Batch{URL: "ipfs://" + unixFS.String(), Hash: hash, Length: 9}
	if len(published) != 2 || *published[1].Batch != want || published[1].Type != dsnp.Reply || published[1].Publisher != provider {
		t.Errorf("published %+v", published)
	}
}
