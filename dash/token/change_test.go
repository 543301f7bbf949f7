package token_test

import (
	"reflect"
	"testing"

	"github.com/freehold-net/freehold/dash/token"
	"github.com/freehold-net/freehold/fault"
)

const (
	owner, noOne = `"ContractOwner"`, `"NoOne"`

	mayClear     = "changing_authorized_action_takers_to_no_one_allowed"
	mayResign    = "changing_admin_action_takers_to_no_one_allowed"
	mayReplaceMe = "self_changing_admin_action_takers_allowed"
)

func TestChangeControl(t *testing.T) {
	asOwner, asBen := token.Actor{Identity: ann, IsOwner: true}, token.Actor{Identity: ben}
	benIn := func(group uint16) token.Actor { return token.Actor{Identity: ben, Group: &group} }
	supply := func(authorized, admin string, flags ...string) string {
		return `"maxSupplyChangeRules":` + rule(authorized, admin, flags...)
	}
	const refused = fault.UnauthorizedTokenAction
	fixed := perpetual("Block", 100, `{"FixedAmount":{"amount":1}}`)
	perpetualRules := `"distributionRules":{"perpetualDistributionRules":` + rule(owner, noOne)

	for _, tc := range []struct {
		name, config, change string
		actor                token.Actor
		want                 fault.Code
	}{
		{"the owner", supply(owner, noOne), `{"maxSupply":9}`, asOwner, ""},
		{"not the owner", supply(owner, noOne), `{"maxSupply":9}`, asBen, refused},
		{"no one", "", `{"maxSupply":9}`, asOwner, refused},
		{"a named identity", supply(`{"Identity":"BEN"}`, owner), `{"maxSupply":9}`, asBen, ""},
		{"the administrator may not act", supply(`{"Identity":"BEN"}`, owner), `{"maxSupply":9}`, asOwner, refused},
		{"a member who is enough alone", supply(`{"Group":0}`, noOne), `{"maxSupply":9}`, asOwner, ""},
		{"a member who is not", supply(`{"Group":0}`, noOne), `{"maxSupply":9}`, asBen, refused},
		{"a member in the group", supply(`{"Group":0}`, noOne), `{"maxSupply":9}`, benIn(0), ""},
		{"a member in another group", supply(`{"Group":0}`, noOne), `{"maxSupply":9}`, benIn(1), refused},
		{"a group for one identity's rule", supply(`{"Identity":"BEN"}`, noOne), `{"maxSupply":9}`, benIn(0), refused},
		{"the main group", supply(`"MainGroup"`, noOne) + `,"mainControlGroup":1`, `{"maxSupply":9}`, benIn(1), ""},
		{"the administrator replaces the actor", supply(noOne, owner), `{"maxSupplyControlGroup":{"Group":1}}`, asOwner, ""},
		{"the actor replaces itself", supply(owner, noOne), `{"maxSupplyControlGroup":{"Group":1}}`, asOwner, refused},
		{"actor to no one", supply(owner, owner), `{"maxSupplyControlGroup":"NoOne"}`, asOwner, refused},
		{"actor to no one, allowed", supply(owner, owner, mayClear), `{"maxSupplyControlGroup":"NoOne"}`, asOwner, ""},
		{"new administrator", supply(owner, owner), `{"maxSupplyAdminGroup":{"Group":1}}`, asOwner, refused},
		{"new administrator, allowed", supply(owner, owner, mayReplaceMe), `{"maxSupplyAdminGroup":{"Group":1}}`, asOwner, ""},
		{"no administrator", supply(owner, owner, mayReplaceMe), `{"maxSupplyAdminGroup":"NoOne"}`, asOwner, refused},
		{"no administrator, allowed", supply(owner, owner, mayReplaceMe, mayResign), `{"maxSupplyAdminGroup":"NoOne"}`, asOwner, ""},
		{"an unknown group", supply(owner, owner), `{"maxSupplyControlGroup":{"Group":2}}`, asOwner, fault.NewAuthorizedActionTakerGroupDoesNotExist},
		{"an unset main group", supply(owner, owner), `{"maxSupplyControlGroup":"MainGroup"}`, asOwner, fault.NewAuthorizedActionTakerMainGroupNotSet},
		{"a new main group", `"mainControlGroupCanBeModified":` + owner, `{"mainControlGroup":1}`, asOwner, ""},
		{"an unknown main group", `"mainControlGroupCanBeModified":` + owner, `{"mainControlGroup":2}`, asOwner, fault.InvalidGroupPosition},
		{"a bad name", `"conventionsChangeRules":` + rule(owner, noOne), `{"conventions":{}}`, asOwner, fault.MissingDefaultLocalization},
		{"a first perpetual distribution", perpetualRules + "}", `{"perpetualDistribution":` + fixed + `}`, asOwner, ""},
		{"a second one", perpetualRules + `,"perpetualDistribution":` + fixed + "}", `{"perpetualDistribution":null}`, asOwner, fault.UnsupportedFeature},
		{"nothing", "", `"tokenConfigurationNoChange"`, asOwner, fault.InvalidTokenConfigUpdateNoChange},
	} {
		t.Run(tc.name, func(t *testing.T) {
			old := validSet(t, tc.config)
			var change token.Change
			wantCode(t, change.UnmarshalCBOR(parseJSON(t, tc.change).AppendCBOR(nil)), "")
			changed, err := old.Apply(0, change, tc.actor)
			wantCode(t, err, tc.want)
			if !reflect.DeepEqual(old, validSet(t, tc.config)) {
				t.Error("the old set was written to")
			}
			if err != nil {
				return
			}
			if reflect.DeepEqual(changed, old) {
				t.Error("nothing changed")
			}
			if tc.actor.IsOwner {
				wantFaults(t, changed.CheckUpdate(old, ann))
			}
		})
	}
}

func TestAChangeBuiltByHandIsCheckedToo(t *testing.T) {
	for _, change := range []token.Change{
		{Item: token.ItemMintControl, Who: token.Who{Kind: 9}},
		{Item: token.ItemPerpetual, Perpetual: &token.Perpetual{Clock: 9}},
	} {
		wantCode(t, change.Check(), fault.InvalidInput)
	}
}

func TestItemsHaveDashsNumbers(t *testing.T) {
	for spelled, want := range map[string]token.Item{
		`{"maxSupply":null}`: 4, `{"newTokensDestinationIdentity":"ANN"}`: 10, `{"mintingAllowChoosingDestination":true}`: 13,
		`{"manualMinting":"NoOne"}`: 16, `{"emergencyActionAdminGroup":"NoOne"}`: 27, `{"marketplaceTradeMode":"NotTradeable"}`: 28,
		`{"mainControlGroup":0}`: 31,
	} {
		var change token.Change
		spelled = names.Replace(spelled)
		err := change.UnmarshalJSON([]byte(spelled))
		if back, _ := change.MarshalJSON(); err != nil || change.Item != want || string(back) != spelled {
			t.Errorf("%s read as item %d, %v", spelled, change.Item, err)
		}
	}
}

func TestContractUpdateFollowsTheSameRules(t *testing.T) {
	const refused = "DataContractUpdateActionNotAllowedError "
	old := validSet(t, `"baseSupply":5,"maxSupplyChangeRules":`+rule(`{"Group":1}`, owner))

	// Making itself the actor does not let the owner act in the same update.
	changed := validSet(t, `"baseSupply":6,"maxSupply":9,"keepsHistory":{"keepsMintingHistory":false},"maxSupplyChangeRules":`+rule(owner, owner, mayClear))
	wantFaults(t, changed.CheckUpdate(old, ann),
		refused+"/tokens/0/maxSupply", refused+"/tokens/0/baseSupply", refused+"/tokens/0/keepsHistory/keepsMintingHistory",
		refused+"/tokens/0/maxSupplyChangeRules/V0/"+mayClear)

	wantFaults(t, token.Set{Groups: old.Groups[1:]}.CheckUpdate(old, ann), refused+"/groups/0", refused+"/groups/1", refused+"/tokens/0")
	wantFaults(t, validSet(t, `"baseSupply":6,"maxSupply":5`).CheckUpdate(token.Set{}, ann), "InvalidTokenBaseSupplyError /tokens/0/baseSupply")
}
