package token_test

import (
	"encoding/json"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/freehold-net/freehold/dash"
	"github.com/freehold-net/freehold/dash/token"
	"github.com/freehold-net/freehold/dash/value"
	"github.com/freehold-net/freehold/fault"
)

var (
	ann, ben, cat = dash.Identifier{1}, dash.Identifier{2}, dash.Identifier{3}

	names = strings.NewReplacer("ANN", ann.String(), "BEN", ben.String(), "CAT", cat.String())
)

const (
	acorns = `"conventions":{"localizations":{"en":{"singularForm":"acorn","pluralForm":"acorns"}}}`
	// Ann acts alone in group 0, and nobody does in group 1.
	twoGroups = `{"0":{"members":{"ANN":2,"BEN":1,"CAT":1},"required_power":2},"1":{"members":{"ANN":1,"BEN":1},"required_power":2}}`
)

func parseJSON(t testing.TB, text string) value.Value {
	t.Helper()
	v, err := value.ParseJSON([]byte(names.Replace(text)))
	if err != nil {
		t.Fatal(err)
	}
	return v
}

// oneToken spells the tokens of a contract whose only token has these members, and a name.
func oneToken(t testing.TB, members string) value.Value {
	t.Helper()
	config := parseJSON(t, "{"+acorns+"}")
	for _, m := range parseJSON(t, "{"+members+"}").Members() {
		config = config.With(m.Name, m.Value)
	}
	return value.Map(value.Field("0", config))
}

func validSet(t testing.TB, members string) token.Set {
	t.Helper()
	set, faults := token.Parse(oneToken(t, members), parseJSON(t, twoGroups))
	if len(faults) > 0 {
		t.Fatal(fault.Join(faults))
	}
	return set
}

func wantFaults(t *testing.T, faults []*fault.Error, want ...string) {
	t.Helper()
	var got []string
	for _, f := range faults {
		got = append(got, string(f.Code)+" "+f.Path)
		if f.Next == "" {
			t.Errorf("%v has no hint", f)
		}
	}
	for i := range want {
		want[i] = names.Replace(want[i])
	}
	if !slices.Equal(got, want) {
		t.Errorf("got  %q\nwant %q", got, want)
	}
}

func wantCode(t *testing.T, err error, want fault.Code) {
	t.Helper()
	if want == "" && err != nil || want != "" && !errors.Is(err, want) {
		t.Fatalf("got %v, want %q", err, want)
	}
}

func rule(authorized, admin string, flags ...string) string {
	members := fmt.Sprintf(`"authorized_to_make_change":%s,"admin_action_takers":%s`, authorized, admin)
	for _, flag := range flags {
		members += `,"` + flag + `":true`
	}
	return `{"V0":{` + members + `}}`
}

func perpetual(clock string, interval int, function string) string {
	return fmt.Sprintf(`{"distributionType":{"%sBasedDistribution":{"interval":%d,"function":%s}},"distributionRecipient":{"Identity":"BEN"}}`,
		clock, interval, function)
}

var everything = `"baseSupply":9223372036854775807,"maxSupply":18446744073709551615,"startAsPaused":true,"description":"nuts",
	"keepsHistory":{"keepsBurningHistory":false},"allowTransferToFrozenBalance":false,"mainControlGroup":1,
	"mainControlGroupCanBeModified":{"Identity":"CAT"},"freezeRules":` + rule(`"MainGroup"`, `{"Group":0}`) + `,
	"distributionRules":{"newTokensDestinationIdentity":"ANN","mintingAllowChoosingDestination":false,
		"preProgrammedDistribution":{"distributions":{"5000":{"CAT":7,"ANN":9}}},
		"perpetualDistribution":` + perpetual("Time", 60_000, `{"Stepwise":{"0":5,"10":1}}`) + `}`

func TestDefaults(t *testing.T) {
	c := validSet(t, "").Tokens[0]
	owner := token.Rules{Authorized: token.Who{Kind: token.ContractOwner}}
	if c.Conventions.Decimals != 8 || c.MaxSupply != nil || !c.KeepsHistory.DirectPurchase || !c.AllowTransferToFrozen ||
		!c.AllowChoosingDestination || c.MintRules != owner || c.BurnRules != owner || c.FreezeRules != (token.Rules{}) {
		t.Errorf("got %+v", c)
	}
}

func TestWhatIsWrittenReadsBack(t *testing.T) {
	set := validSet(t, everything)
	if back, faults := token.Parse(set.Values()); len(faults) > 0 || !reflect.DeepEqual(back, set) {
		t.Errorf("got %+v, %v", back, faults)
	}
	spelled, _ := json.Marshal(set)
	var back token.Set
	if err := json.Unmarshal(spelled, &back); err != nil || !reflect.DeepEqual(back, set) {
		t.Errorf("got %+v, %v", back, err)
	}
	if tokens, _ := validSet(t, "").Values(); tokens.Get("0").Len() != 2 {
		t.Errorf("defaults were written: %s", tokens)
	}
}

func TestWhatAConfigurationNames(t *testing.T) {
	set := validSet(t, everything)
	var got []dash.Identifier
	for _, mention := range set.Tokens[0].Identities() {
		got = append(got, mention.Identity)
	}
	if want := []dash.Identifier{cat, ann, ben, ann, cat}; !slices.Equal(got, want) {
		t.Errorf("got %v", got)
	}
}

func TestEveryFaultOfATokenIsReported(t *testing.T) {
	const interval = " /tokens/0/distributionRules/perpetualDistribution/distributionType/"
	every := func(clock string, n int) string {
		return `"distributionRules":{"perpetualDistribution":` + perpetual(clock, n, `{"FixedAmount":{"amount":1}}`) + `}`
	}
	for members, want := range map[string][]string{
		`"baseSupply":-1,"maxSuply":5,"startAsPaused":"yes","$format_version":"1"`: {
			"InvalidInputError /tokens/0/$format_version", "InvalidInputError /tokens/0/baseSupply",
			"InvalidInputError /tokens/0/startAsPaused", "InvalidInputError /tokens/0/maxSuply",
		},
		`"baseSupply":9223372036854775808,"conventions":{"decimals":17,"localizations":{"pt_BR":{"singularForm":"a b","pluralForm":"ab"}}}`: {
			"MissingDefaultLocalizationError /tokens/0/conventions/localizations",
			"DecimalsOverLimitError /tokens/0/conventions/decimals",
			"InvalidTokenLanguageCodeError /tokens/0/conventions/localizations/pt_BR",
			"InvalidTokenNameCharacterError /tokens/0/conventions/localizations/pt_BR/singularForm",
			"InvalidTokenNameLengthError /tokens/0/conventions/localizations/pt_BR/pluralForm",
			"InvalidTokenBaseSupplyError /tokens/0/baseSupply",
		},
		`"freezeRules":` + rule(`"MainGroup"`, `{"Group":2}`): {
			"MainGroupIsNotDefinedError /tokens/0/freezeRules/V0/authorized_to_make_change",
			"GroupPositionDoesNotExistError /tokens/0/freezeRules/V0/admin_action_takers",
		},
		`"freezeRules":` + rule(`"Group"`, `{"NoOne":1}`): {
			"InvalidInputError /tokens/0/freezeRules/V0/authorized_to_make_change", "InvalidInputError /tokens/0/freezeRules/V0/admin_action_takers",
		},
		`"mainControlGroup":2`: {"GroupPositionDoesNotExistError /tokens/0/mainControlGroup"},
		`"distributionRules":{"mintingAllowChoosingDestination":false,"mintingAllowChoosingDestinationRules":` + rule(`"ContractOwner"`, `"NoOne"`) + `}`: {
			"NewTokensDestinationIdentityOptionRequiredError /tokens/0/distributionRules/newTokensDestinationIdentity",
		},
		`"distributionRules":{"preProgrammedDistribution":{"distributions":{"1":{"ANN":0}}}}`: {
			"InvalidTokenAmountError /tokens/0/distributionRules/preProgrammedDistribution/distributions/1/ANN",
		},
		every("Block", 0):     {"InvalidTokenDistributionBlockIntervalTooShortError" + interval + "BlockBasedDistribution/interval"},
		every("Time", 59_999): {"InvalidTokenDistributionTimeIntervalTooShortError" + interval + "TimeBasedDistribution/interval"},
		every("Time", 60_001): {"InvalidTokenDistributionTimeIntervalNotMinuteAlignedError" + interval + "TimeBasedDistribution/interval"},
		every("Epoch", 0):     {"InvalidTokenDistributionFunctionDivideByZeroError" + interval + "EpochBasedDistribution/interval"},
	} {
		_, faults := token.Parse(oneToken(t, members), parseJSON(t, twoGroups))
		wantFaults(t, faults, want...)
	}
}

func TestGroupFaults(t *testing.T) {
	for groups, want := range map[string]string{
		`{"1":{}}`:  "NonContiguousContractGroupPositionsError /groups/1",
		`{"00":{}}`: "NonContiguousContractGroupPositionsError /groups/00",
		`{"0":{"members":{"ANN":1},"required_power":1}}`:                 "GroupHasTooFewMembersError /groups/0/members",
		`{"0":{"members":{"ANN":1,"BEN":0},"required_power":1}}`:         "GroupMemberHasPowerOfZeroError /groups/0/members/BEN",
		`{"0":{"members":{"ANN":1,"BEN":2},"required_power":1}}`:         "GroupMemberHasPowerOverLimitError /groups/0/members/BEN",
		`{"0":{"members":{"ANN":1,"BEN":1},"required_power":65536}}`:     "GroupRequiredPowerIsInvalidError /groups/0/required_power",
		`{"0":{"members":{"ANN":1,"BEN":1},"required_power":3}}`:         "GroupTotalPowerLessThanRequiredError /groups/0/required_power",
		`{"0":{"members":{"ANN":3,"BEN":1,"CAT":1},"required_power":3}}`: "GroupNonUnilateralMemberPowerHasLessThanRequiredPowerError /groups/0/members",
	} {
		_, faults := token.Parse(value.Value{}, parseJSON(t, groups))
		wantFaults(t, faults, want)
	}
}

func TestPublicNetworksNeedLongIntervalsAndFutureReleases(t *testing.T) {
	c := validSet(t, everything).Tokens[0]
	wantCode(t, c.CheckStart(token.Config{}, 5000, true), "")
	wantCode(t, c.CheckStart(token.Config{}, 5001, true), fault.PreProgrammedDistributionTimestampInPast)
	wantCode(t, c.CheckStart(token.Config{}, 5000, false), fault.InvalidTokenDistributionTimeIntervalTooShort)
	wantCode(t, c.CheckStart(c, 5001, false), "")
}

func TestPrices(t *testing.T) {
	prices := token.Prices{{Minimum: 10, Price: 5}, {Minimum: 100, Price: 4}}
	for count, want := range map[uint64]uint64{10: 50, 99: 495, 100: 400} {
		if got, err := prices.Cost(count); got != want || err != nil {
			t.Errorf("%d units cost %d, %v", count, got, err)
		}
	}
	for count, want := range map[uint64]fault.Code{9: fault.TokenAmountUnderMinimumSaleAmount, 1 << 62: fault.Overflow} {
		_, err := prices.Cost(count)
		wantCode(t, err, want)
	}
	wantCode(t, prices.Check(), "")
	wantCode(t, append(prices, prices[1]).Check(), fault.InvalidInput)
}

func FuzzParse(f *testing.F) {
	f.Add(oneToken(f, everything).String(), names.Replace(twoGroups))
	for _, row := range curveRows {
		f.Add(oneToken(f, withCurve(row.function)).String(), "null")
	}
	f.Fuzz(func(t *testing.T, tokenText, groupText string) {
		tokens, _ := value.ParseJSON([]byte(tokenText))
		groups, _ := value.ParseJSON([]byte(groupText))
		set, faults := token.Parse(tokens, groups)
		if len(faults) > 0 {
			return
		}
		back, faults := token.Parse(set.Values())
		if faults = append(faults, back.CheckUpdate(set, ann)...); len(faults) > 0 {
			t.Fatalf("it changed when written and read: %v", faults)
		}
		// An error from a curve that was accepted would halt a node.
		for _, c := range set.Tokens {
			if c.Perpetual == nil {
				continue
			}
			for _, interval := range []uint64{0, 1, 2, 1 << 20, 1 << 63} {
				if amount, err := c.Perpetual.Curve.At(1, interval); err != nil || amount > maxEmission {
					t.Fatalf("interval %d gives %d, %v", interval, amount, err)
				}
			}
		}
	})
}
