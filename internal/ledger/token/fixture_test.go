package token_test

import (
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/freehold-net/freehold/dash"
	dashtoken "github.com/freehold-net/freehold/dash/token"
	"github.com/freehold-net/freehold/dash/value"
	"github.com/freehold-net/freehold/fault"
	"github.com/freehold-net/freehold/internal/ledger/genesis"
	"github.com/freehold-net/freehold/internal/ledger/ledgertest"
	"github.com/freehold-net/freehold/internal/ledger/publish"
	"github.com/freehold-net/freehold/internal/ledger/token"
	"github.com/freehold-net/freehold/internal/ledger/txn"
	"github.com/freehold-net/freehold/internal/state"
)

var nobody = dash.Identifier{9}

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// world has four users. Ann owns every contract, and each has the same two groups:
// in group 0 any two of Ann, Ben and Cat decide, and in group 1 Ann alone or the other two together.
type world struct {
	*ledgertest.World
	t                  *testing.T
	ann, ben, cat, dan *ledgertest.User
}

func newWorld(t *testing.T, changes ...func(*genesis.File)) *world {
	w := ledgertest.New(t, changes...)
	return &world{w, t, w.User("ann"), w.User("ben"), w.User("cat"), w.User("dan")}
}

// spell parses JSON in which users stand for their ids.
func (w *world) spell(text string) value.Value {
	names := strings.NewReplacer("ANN", w.ann.ID.String(), "BEN", w.ben.ID.String(), "CAT", w.cat.ID.String(), "NOBODY", nobody.String())
	return must(value.ParseJSON([]byte(names.Replace(text))))
}

const byOwner, byGroup = `"ContractOwner"`, `{"Group": 0}`

// draft is Ann's next contract. Its token starts with 100 units, and all its rules name the
// governor, with Ann as administrator. The members override that.
func (w *world) draft(governor, members string) value.Value {
	config := w.spell(fmt.Sprintf(`{"conventions": {"localizations": {"en": {"singularForm": "acorn", "pluralForm": "acorns"}}}, "baseSupply": 100,
		"manualMintingRules": %[1]s, "manualBurningRules": %[1]s, "freezeRules": %[1]s, "unfreezeRules": %[1]s, "destroyFrozenFundsRules": %[1]s,
		"emergencyActionRules": %[1]s, "maxSupplyChangeRules": %[1]s,
		"distributionRules": {"changeDirectPurchasePricingRules": %[1]s, "newTokensDestinationIdentityRules": %[1]s, "perpetualDistributionRules": %[1]s}}`,
		`{"V0": {"authorized_to_make_change": `+governor+`, "admin_action_takers": "ContractOwner"}}`))
	return w.spell(`{"ownerId": "ANN", "groups": {
		"0": {"members": {"ANN": 1, "BEN": 1, "CAT": 1}, "required_power": 2}, "1": {"members": {"ANN": 2, "BEN": 1, "CAT": 1}, "required_power": 2}}}`).
		With("id", value.ID(dash.ContractID(w.ann.ID, w.ann.NextNonce(dash.Identifier{})))).
		With("tokens", value.Map(value.Field("0", merge(config, w.spell("{"+members+"}")))))
}

func merge(base, over value.Value) value.Value {
	if base.Kind() != value.KindMap || over.Kind() != value.KindMap {
		return over
	}
	for _, m := range over.Members() {
		base = base.With(m.Name, merge(base.Get(m.Name), m.Value))
	}
	return base
}

// coin is the one token of a published contract.
type coin struct {
	*world
	contract, id dash.Identifier
}

func (w *world) coin(governor, members string) coin {
	w.t.Helper()
	return w.publish(w.draft(governor, members))
}

func (w *world) publish(draft value.Value) coin {
	w.t.Helper()
	w.ann.Do(&publish.Create{Contract: draft})
	contract, _ := draft.Get("id").ID()
	return coin{w, contract, dash.TokenID(contract, 0)}
}

func (c coin) op(action token.Action) *token.Transition {
	return &token.Transition{Contract: c.contract, Action: action}
}

func (c coin) do(signer *ledgertest.User, actions ...token.Action) {
	c.t.Helper()
	for _, action := range actions {
		signer.Do(c.op(action))
	}
}

// refusal is a row of a table: one signer and one action, and the code that it must meet.
type refusal struct {
	name   string
	signer *ledgertest.User
	action token.Action
	want   fault.Code
}

func (c coin) refuses(rows ...refusal) {
	c.t.Helper()
	for _, row := range rows {
		c.t.Log(row.name)
		if result := row.signer.Refused(c.op(row.action), row.want); result.Error.Next == "" {
			c.t.Errorf("%s: no hint in %v", row.name, result.Error)
		}
	}
}

// guarded is the rows that every governed action shares, for a token that Ann governs.
func (c coin) guarded(action token.Action) {
	c.t.Helper()
	c.refuses(
		refusal{"wrong signer", c.ben, action, fault.UnauthorizedTokenAction},
		refusal{"weak key", c.ann.With(ledgertest.HighKey), action, fault.PublicKeySecurityLevelNotMet},
		refusal{"master key", c.ann.With(ledgertest.MasterKey), action, fault.PublicKeySecurityLevelNotMet},
		refusal{"transfer key", c.ann.With(ledgertest.WithdrawKey), action, fault.WrongPublicKeyPurpose},
	)
}

func (c coin) token() token.Token {
	return must(ledgertest.Proved(c.World, func(r state.Reader) (token.Token, error) { return token.Load(r, c.id) }))
}

func (c coin) holding(u *ledgertest.User) token.Holding {
	return must(ledgertest.Proved(c.World, func(r state.Reader) (token.Holding, error) { return token.LoadHolding(r, c.id, u.ID) }))
}

// wantBalances checks Ann's, Ben's and so on, and that nobody else holds any.
func (c coin) wantBalances(want ...uint64) {
	c.t.Helper()
	var sum uint64
	for i, u := range []*ledgertest.User{c.ann, c.ben, c.cat, c.dan}[:len(want)] {
		if got := c.holding(u).Balance; got != want[i] {
			c.t.Fatalf("%s holds %d, want %d", u.Name, got, want[i])
		}
		sum += want[i]
	}
	if supply := c.token().Supply; supply != sum {
		c.t.Fatalf("the supply is %d, want %d", supply, sum)
	}
}

// history reads all of it, two events at a time.
func (c coin) history() (events []token.Event) {
	for page := (state.Page{Limit: 2}); ; {
		found := must(ledgertest.Proved(c.World, func(r state.Reader) (state.Paged[token.Event], error) { return token.History(r, c.id, page) }))
		if events, page.Cursor = append(events, found.Items...), found.Next; found.Next == "" {
			return events
		}
	}
}

func recordData[T any](t *testing.T, result *txn.Result, recordType string) (data T) {
	t.Helper()
	for _, record := range result.Records {
		if record.Type == recordType {
			if err := json.Unmarshal(record.Data, &data); err != nil {
				t.Fatal(err)
			}
			return data
		}
	}
	t.Fatalf("no %s among %v", recordType, result.Records)
	return data
}

func wantCode(t *testing.T, err error, want fault.Code) {
	t.Helper()
	if !errors.Is(err, want) {
		t.Errorf("got %v, want %s", err, want)
	}
}

func mint(to dash.Identifier, amount uint64) token.Action {
	return token.Action{Mint: &token.Mint{Recipient: &to, Amount: amount}}
}

func transfer(to dash.Identifier, amount uint64) token.Action {
	return token.Action{Transfer: &token.Transfer{Recipient: to, Amount: amount}}
}

func buy(amount, maxCost uint64) token.Action {
	return token.Action{Purchase: &token.Purchase{Amount: amount, MaxCost: maxCost}}
}

func burn(amount uint64) token.Action        { return token.Action{Burn: &token.Burn{Amount: amount}} }
func freeze(id dash.Identifier) token.Action { return token.Action{Freeze: &token.Freeze{Holder: id}} }
func unfreeze(id dash.Identifier) token.Action {
	return token.Action{Unfreeze: &token.Unfreeze{Holder: id}}
}

func destroy(id dash.Identifier) token.Action {
	return token.Action{DestroyFrozen: &token.DestroyFrozen{Holder: id}}
}

func setPrice(tiers ...dashtoken.Tier) token.Action {
	return token.Action{SetPrice: &token.SetPrice{Prices: tiers}}
}

func (w *world) configure(spelled string) token.Action {
	var change dashtoken.Change
	if err := change.UnmarshalJSON(w.spell(spelled).AppendJSON(nil)); err != nil {
		w.t.Fatal(err)
	}
	return token.Action{Configure: &token.Configure{Change: change}}
}

var (
	mintToDefault  = token.Action{Mint: &token.Mint{Amount: 5}}
	pause          = token.Action{Emergency: &token.Emergency{Pause: true}}
	resume         = token.Action{Emergency: &token.Emergency{}}
	claimRelease   = token.Action{Claim: &token.Claim{Distribution: token.PreProgrammed}}
	claimPerpetual = token.Action{Claim: &token.Claim{Distribution: token.Perpetual}}
)
