package ledger_test

import (
	"fmt"

	"github.com/freehold-net/freehold/dash"
	"github.com/freehold-net/freehold/dsnp"
	"github.com/freehold-net/freehold/dsnp/userdata"
	"github.com/freehold-net/freehold/internal/base/scale"
	"github.com/freehold-net/freehold/internal/ledger/extrinsic"
	"github.com/freehold-net/freehold/internal/ledger/msa"
	"github.com/freehold-net/freehold/internal/ledger/social"
	"github.com/freehold-net/freehold/internal/testkit/frequencytest"
	"github.com/freehold-net/freehold/internal/testkit/ledgertest"
	"github.com/freehold-net/freehold/internal/testkit/must"
)

// frequencyScene draws extrinsics among a provider, newcomers with each kind of key, and the native users.
type frequencyScene struct {
	*scene
	provider *frequencytest.Key
	keys     []*frequencytest.Key
}

func (s *frequencyScene) msa(k *frequencytest.Key) uint64 {
	user, _, err := msa.UserOf(s.State(), k.ID)
	must.Do(err)
	return uint64(user.ID)
}

func (s *frequencyScene) sign(k *frequencytest.Key, call extrinsic.Call) []byte {
	next := must.Get(msa.LoadAccount(s.State(), k.ID)).Nonce
	return k.Sign(&s.Ledger.Genesis.Params, next+pick(s.scene, []uint32{0, 0, 0, 1}), call)
}

// sponsored is a call that capacity can pay for.
func (s *frequencyScene) sponsored() extrinsic.Call {
	k, other, expiration := pick(s.scene, s.keys), pick(s.scene, s.keys), uint32(s.State().Height)+s.rng.Uint32N(20)
	grant := extrinsic.AddProvider{Provider: s.msa(s.provider), Intents: pick(s.scene, [][]uint16{{5, 8, 17}, {8, 17}, {5}, nil}), Expiration: expiration}
	switch s.rng.IntN(6) {
	case 0:
		return extrinsic.NewCall(&extrinsic.CreateSponsored{Key: k.ID, Proof: k.Prove(grant), Payload: grant})
	case 1:
		return extrinsic.NewCall(&extrinsic.GrantDelegation{Key: k.ID, Proof: k.Prove(grant), Payload: grant})
	case 2:
		added := extrinsic.AddKeyData{Msa: s.msa(k), Expiration: expiration, NewKey: other.ID}
		return extrinsic.NewCall(&extrinsic.AddKey{Owner: k.ID, OwnerProof: k.Prove(added), NewKeyProof: other.Prove(added), Payload: added})
	case 3:
		claim := extrinsic.HandlePayload{Base: []byte(pick(s.scene, []string{"alice", "AL1CE", "bob"})), Expiration: expiration}
		return extrinsic.NewCall(&extrinsic.ClaimHandle{Key: k.ID, Proof: k.Prove(claim), Payload: claim})
	case 4:
		return extrinsic.NewCall(&extrinsic.AddIPFSMessage{Schema: 17, CID: []byte(dsnp.SHA256.Sum(k.ID[:]).CID()), Length: s.rng.Uint32N(9)})
	}
	edit := &extrinsic.UpsertPage{Owner: s.msa(k), Schema: 8}
	if set := must.Get(social.UserData(s.State(), dsnp.UserID(edit.Owner), userdata.PublicFollows)); len(set.Chunks) > 0 {
		edit.TargetHash = userdata.PageHash(set.Chunks[0].Nonce, set.Chunks[0].Data)
	}
	follows := userdata.Records{Edges: []userdata.Edge{{UserID: dsnp.UserID(1 + s.rng.Uint64N(9))}}}
	edit.Data = must.Get(userdata.Frequency.Encode(userdata.PublicFollows, follows, userdata.Recipient{}))[0].Data
	return extrinsic.NewCall(edit)
}

// own is a call that its signer makes for themselves.
func (s *frequencyScene) own() extrinsic.Call {
	other, provider, amount := pick(s.scene, s.keys), s.msa(s.provider), scale.NewU128(s.rng.Uint64N(5*msa.Token))
	return pick(s.scene, []extrinsic.Call{
		extrinsic.NewCall(&extrinsic.Create{}),
		extrinsic.NewCall(&extrinsic.TransferAllowDeath{Dest: extrinsic.Address{ID: &other.ID}, Value: amount}),
		extrinsic.NewCall(&extrinsic.Stake{Target: provider, Amount: amount}),
		extrinsic.NewCall(&extrinsic.Unstake{Target: provider, Amount: amount}),
		extrinsic.NewCall(&extrinsic.WithdrawUnstaked{}),
		extrinsic.NewCall(&extrinsic.RevokeByDelegator{Provider: provider}),
		extrinsic.NewCall(&extrinsic.DeleteKey{Key: other.ID}),
		extrinsic.NewCall(&extrinsic.RetireHandle{}),
		extrinsic.NewCall(&extrinsic.RetireMsa{}),
	})
}

func frequencyDraws(base *scene) []draw {
	s := &frequencyScene{scene: base, provider: frequencytest.Dev("Alice")}
	keyOf := func(u *ledgertest.User) *frequencytest.Key {
		return frequencytest.FromSecret(dash.Secp256k1, u.Secret(ledgertest.HighKey))
	}
	s.keys = []*frequencytest.Key{frequencytest.Dev("Bob"), keyOf(s.users[0]), keyOf(s.users[1])}
	for _, kind := range []dash.KeyType{dash.Sr25519, dash.Ed25519, dash.Secp256k1} {
		s.keys = append(s.keys, frequencytest.NewKey(kind, fmt.Sprint(kind)))
	}
	byProvider := func() []byte {
		calls := []extrinsic.Call{s.sponsored(), s.sponsored(), s.own()}
		if s.msa(s.provider) == 0 {
			calls = []extrinsic.Call{extrinsic.NewCall(&extrinsic.Create{}), extrinsic.NewCall(&extrinsic.CreateProvider{})}
		}
		return s.sign(s.provider, pick(base, []extrinsic.Call{
			extrinsic.NewCall(&extrinsic.ForceBatch{Calls: calls}),
			extrinsic.NewCall(&extrinsic.BatchAll{Calls: calls}),
			extrinsic.NewCall(&extrinsic.PayWithCapacity{Call: calls[0]}),
		}))
	}
	byUser := func() []byte { return s.sign(pick(base, s.keys), s.own()) }
	fund := func() []byte {
		return s.user().With(ledgertest.WithdrawKey).Sign(&msa.Fund{Account: keyOf(s.user()).ID, Amount: 1000 * s.rng.Uint64N(1e6)})
	}
	withdraw := func() []byte {
		u := s.user()
		return u.With(ledgertest.HighKey).Sign(&msa.Withdraw{Account: keyOf(u).ID, Amount: 1000 * s.rng.Uint64N(1e5)})
	}
	return []draw{byProvider, byProvider, byProvider, byUser, byUser, fund, withdraw}
}
