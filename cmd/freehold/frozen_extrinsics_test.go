package main

import (
	"context"
	"os"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/freehold-net/freehold/client"
	"github.com/freehold-net/freehold/dash"
	"github.com/freehold-net/freehold/internal/base/scale"
	"github.com/freehold-net/freehold/internal/ledger/dispatch"
	"github.com/freehold-net/freehold/internal/ledger/extrinsic"
	"github.com/freehold-net/freehold/internal/ledger/genesis"
	"github.com/freehold-net/freehold/internal/ledger/msa"
	"github.com/freehold-net/freehold/internal/testkit/frequencytest"
	"github.com/freehold-net/freehold/internal/testkit/must"
)

// sendExtrinsics commits extrinsics that are paid for in tokens, with capacity and not at all, and one whose call
// fails. A provider signs up a user with each kind of key, and each of them claims a handle.
func sendExtrinsics(ts *testscript.TestScript, _ bool, _ []string) {
	ctx := context.Background()
	c := must.Get(client.New(ts.Getenv("FREEHOLD_NODE")))
	params := must.Get(genesis.Parse(must.Get(os.ReadFile(ts.MkAbs("data/genesis.json"))))).Params
	nonces := map[extrinsic.AccountID]uint32{}
	send := func(k *frequencytest.Key, call extrinsic.Call, fails bool) dispatch.Outcome {
		result := must.Get(c.Submit(ctx, k.Sign(&params, nonces[k.ID], call)))
		nonces[k.ID]++
		outcome, isExtrinsic, err := dispatch.OutcomeOf(result)
		if err != nil || !isExtrinsic || (outcome.Failure != nil) != fails {
			ts.Fatalf("%s: %+v, %v", call.Name(), outcome, err)
		}
		return outcome
	}

	owner := frequencytest.Dev("Alice")
	var provider uint64
	for _, event := range send(owner, extrinsic.NewCall(&extrinsic.Create{}), false).Events {
		if event.Msa != nil && event.Msa.MsaCreated != nil {
			provider = event.Msa.MsaCreated.Msa
		}
	}
	send(owner, extrinsic.NewCall(&extrinsic.Create{}), true)
	send(owner, extrinsic.NewCall(&extrinsic.CreateProvider{Name: []byte("Alice's")}), false)
	send(owner, extrinsic.NewCall(&extrinsic.Stake{Target: provider, Amount: scale.NewU128(10 * msa.Token)}), false)

	const broadcast = 17
	for handle, kind := range map[string]dash.KeyType{"egret": dash.Sr25519, "stork": dash.Ed25519, "crane": dash.Secp256k1} {
		user := frequencytest.NewKey(kind, handle)
		soon := uint32(must.Get(c.Status(ctx)).Height) + 50
		offer := extrinsic.AddProvider{Provider: provider, Intents: []uint16{broadcast}, Expiration: soon}
		claim := extrinsic.HandlePayload{Base: []byte(handle), Expiration: soon}
		send(owner, extrinsic.NewCall(&extrinsic.PayWithCapacityBatchAll{Calls: []extrinsic.Call{
			extrinsic.NewCall(&extrinsic.CreateSponsored{Key: user.ID, Proof: user.Prove(offer), Payload: offer}),
			extrinsic.NewCall(&extrinsic.ClaimHandle{Key: user.ID, Proof: user.Prove(claim), Payload: claim}),
		}}), false)
		send(user, extrinsic.NewCall(&extrinsic.RevokeByDelegator{Provider: provider}), false)
	}

	// A user delegates nothing, a transfer is wider than any balance, and the provider's stake passes to a new key.
	soon := uint32(must.Get(c.Status(ctx)).Height) + 50
	visitor, bare := frequencytest.NewKey(dash.Sr25519, "visitor"), extrinsic.AddProvider{Provider: provider, Expiration: soon}
	send(owner, extrinsic.NewCall(&extrinsic.CreateSponsored{Key: visitor.ID, Proof: visitor.Prove(bare), Payload: bare}), false)
	send(owner, extrinsic.NewCall(&extrinsic.TransferAllowDeath{Dest: extrinsic.Address{ID: &visitor.ID}, Value: scale.U128{High: 1}}), true)
	heir := frequencytest.Dev("Ferdie")
	added := extrinsic.AddKeyData{Msa: provider, Expiration: soon, NewKey: heir.ID}
	send(owner, extrinsic.NewCall(&extrinsic.AddKey{Owner: owner.ID, OwnerProof: owner.Prove(added), NewKeyProof: heir.Prove(added), Payload: added}), false)
	send(heir, extrinsic.NewCall(&extrinsic.DeleteKey{Key: owner.ID}), false)
	send(heir, extrinsic.NewCall(&extrinsic.Unstake{Target: provider, Amount: scale.NewU128(msa.Token)}), false)
}
