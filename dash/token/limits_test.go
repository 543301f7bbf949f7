package token_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/freehold-net/freehold/dash"
	"github.com/freehold-net/freehold/dash/token"
	"github.com/freehold-net/freehold/dash/value"
	"github.com/freehold-net/freehold/fault"
)

func TestTokenLimits(t *testing.T) {
	named := func(language, name string, decimals int) string {
		return fmt.Sprintf(`"conventions":{"decimals":%d,"localizations":{"en":{"singularForm":"one","pluralForm":"many"},%q:{"singularForm":%q,"pluralForm":"many"}}}`,
			decimals, language, name)
	}
	fixed := func(amount uint64) string { return withCurve(fmt.Sprintf(`{"FixedAmount":{"amount":%d}}`, amount)) }
	for _, tc := range []struct {
		ok, past string
		want     fault.Code
	}{
		{`"baseSupply":9223372036854775807`, `"baseSupply":9223372036854775808`, fault.InvalidTokenBaseSupply},
		{named("fr", "une", 16), named("fr", "une", 17), fault.DecimalsOverLimit},
		{named("fr", "une", 0), named("fr", "un", 0), fault.InvalidTokenNameLength},
		{named("fr", strings.Repeat("n", 25), 0), named("fr", strings.Repeat("é", 13), 0), fault.InvalidTokenNameLength},
		{named("fr", "une", 0), named("f", "une", 0), fault.InvalidTokenNameLength},
		{named("fr-x-abcdefg", "une", 0), named("fr-x-abcdefgh", "une", 0), fault.InvalidTokenNameLength},
		{fixed(maxEmission), fixed(maxEmission + 1), fault.InvalidTokenDistributionFunctionInvalidParameter},
	} {
		validSet(t, tc.ok)
		_, faults := token.Parse(oneToken(t, tc.past), value.Value{})
		wantCode(t, fault.Join(faults), tc.want)
	}
}

func TestLeastIntervalsOfAPublicNetwork(t *testing.T) {
	for _, tc := range []struct {
		clock    string
		interval int
		want     fault.Code
	}{
		{"Block", 100, ""},
		{"Block", 99, fault.InvalidTokenDistributionBlockIntervalTooShort},
		{"Time", 3_600_000, ""},
		{"Time", 3_540_000, fault.InvalidTokenDistributionTimeIntervalTooShort},
		{"Epoch", 1, ""},
	} {
		c := validSet(t, `"distributionRules":{"perpetualDistribution":`+perpetual(tc.clock, tc.interval, `{"FixedAmount":{"amount":1}}`)+`}`).Tokens[0]
		wantCode(t, c.CheckStart(token.Config{}, 0, false), tc.want)
		wantCode(t, c.CheckStart(token.Config{}, 0, true), "")
	}
}

func TestGroupLimits(t *testing.T) {
	for _, tc := range []struct {
		members int
		power   uint32
		want    fault.Code
	}{
		{1, 1, fault.GroupHasTooFewMembers},
		{2, 1, ""},
		{256, 65535, ""},
		{257, 1, fault.GroupExceedsMaxMembers},
		{2, 0, fault.GroupRequiredPowerIsInvalid},
		{2, 65536, fault.GroupRequiredPowerIsInvalid},
	} {
		group := token.Group{Members: map[dash.Identifier]uint32{}, RequiredPower: tc.power}
		for i := range tc.members {
			group.Members[dash.Identifier{1, byte(i), byte(i >> 8)}] = tc.power
		}
		_, faults := token.Parse(token.Set{Groups: []token.Group{group}}.Values())
		wantCode(t, fault.Join(faults), tc.want)
	}
}
