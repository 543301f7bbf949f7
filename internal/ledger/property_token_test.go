package ledger_test

import (
	"fmt"

	"github.com/freehold-net/freehold/dash"
	dashtoken "github.com/freehold-net/freehold/dash/token"
	"github.com/freehold-net/freehold/dash/value"
	"github.com/freehold-net/freehold/internal/ledger/publish"
	"github.com/freehold-net/freehold/internal/ledger/token"
	"github.com/freehold-net/freehold/internal/state"
)

// twoTokens publishes a contract whose token 0 is governed by the first user, and token 1 by any two of the first three.
func twoTokens(s *scene) dash.Identifier {
	config := func(governor, recipient string) string {
		rule := `{"V0": {"authorized_to_make_change": ` + governor + `}}`
		return fmt.Sprintf(`{"conventions": {"localizations": {"en": {"singularForm": "nut", "pluralForm": "nuts"}}}, "baseSupply": 1000, "maxSupply": 3000,
			"manualMintingRules": %[1]s, "manualBurningRules": %[1]s, "freezeRules": %[1]s, "unfreezeRules": %[1]s,
			"destroyFrozenFundsRules": %[1]s, "emergencyActionRules": %[1]s, "maxSupplyChangeRules": %[1]s,
			"distributionRules": {"changeDirectPurchasePricingRules": %[1]s,
				"preProgrammedDistribution": {"distributions": {"%[3]d": {%[4]q: 40, %[5]q: 60}}},
				"perpetualDistribution": {"distributionRecipient": %[2]q,
					"distributionType": {"BlockBasedDistribution": {"interval": 3, "function": {"Random": {"min": 0, "max": 9}}}}}}}`,
			rule, recipient, s.Time+2000, s.users[0].ID, s.users[1].ID)
	}
	owner := s.users[0]
	id := dash.ContractID(owner.ID, owner.NextNonce(dash.Identifier{}))
	v, err := value.ParseJSON(fmt.Appendf(nil, `{"id": %q, "ownerId": %[2]q, "tokens": {"0": %[5]s, "1": %[6]s},
		"groups": {"0": {"members": {%[2]q: 1, %[3]q: 1, %[4]q: 1}, "required_power": 2}}}`,
		id, owner.ID, s.users[1].ID, s.users[2].ID, config(`"ContractOwner"`, "ContractOwner"), config(`{"Group": 0}`, "EvonodesByParticipation")))
	if err != nil {
		s.T.Fatalf("%v", err)
	}
	owner.Do(&publish.Create{Contract: v})
	return id
}

func tokenDraws(s *scene) []draw {
	id := twoTokens(s)
	amount := func() uint64 { return s.rng.Uint64N(300) << pick(s, []int{0, 0, 0, 0, 4, 55}) }
	governed := func() token.Action {
		return pick(s, []token.Action{
			{Mint: &token.Mint{Recipient: &s.user().ID, Amount: amount()}},
			{Burn: &token.Burn{Amount: amount()}},
			{Freeze: &token.Freeze{Holder: s.user().ID}},
			{Unfreeze: &token.Unfreeze{Holder: s.user().ID}},
			{DestroyFrozen: &token.DestroyFrozen{Holder: s.user().ID}},
			{Emergency: &token.Emergency{Pause: s.rng.IntN(4) == 0}},
			{Configure: &token.Configure{Change: dashtoken.Change{Item: dashtoken.ItemMaxSupply, MaxSupply: new(10 * amount())}}},
			{SetPrice: &token.SetPrice{Prices: dashtoken.Prices{{Minimum: 5, Price: amount()}}}},
		})
	}
	govern := func() []byte {
		if s.rng.IntN(2) == 0 {
			return s.users[0].Sign(&token.Transition{Contract: id, Action: governed()})
		}
		return s.user().Sign(&token.Transition{Contract: id, Position: 1, Action: governed(), Group: &token.GroupSignature{Proposer: true}})
	}
	cosign := func() []byte {
		pending, err := token.Proposals(s.State(), id, 0, false, state.Page{})
		if err != nil || len(pending.Items) == 0 {
			return nil
		}
		return s.user().Sign(pick(s, pending.Items).Cosignature())
	}
	use := func() []byte {
		signer, action := s.user(), pick(s, []token.Action{
			{Transfer: &token.Transfer{Recipient: s.user().ID, Amount: amount()}},
			{Purchase: &token.Purchase{Amount: amount(), MaxCost: 1 << 62}},
			{Claim: &token.Claim{Distribution: pick(s, []token.Distribution{token.PreProgrammed, token.Perpetual})}},
		})
		if s.rng.IntN(5) == 0 {
			signer = pick(s, s.Validators)
		}
		return signer.Sign(&token.Transition{Contract: id, Position: uint16(s.rng.IntN(2)), Action: action})
	}
	return []draw{govern, govern, cosign, use, use}
}
