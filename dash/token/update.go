package token

import (
	"slices"
	"strings"

	"github.com/freehold-net/freehold/dash"
	"github.com/freehold-net/freehold/dash/value"
	"github.com/freehold-net/freehold/fault"
)

// CheckUpdate returns every reason why the contract's owner may not replace old
// with s. For a new contract, old is the zero Set. The owner may change what
// the old rules would let it change, alone, by [Set.Apply].
func (s Set) CheckUpdate(old Set, owner dash.Identifier) []*fault.Error {
	var fs faults
	for position, group := range old.Groups {
		if position >= len(s.Groups) || !group.spelled().Equal(s.Groups[position].spelled()) {
			fs.add(fault.New(fault.DataContractUpdateActionNotAllowed, "a group cannot be changed or removed").
				At(groupPath(position)).Hint("keep it as it is, add another, and point the token's rules at that one"))
		}
	}
	for position := len(s.Tokens); position < len(old.Tokens); position++ {
		fs.add(fault.New(fault.DataContractUpdateActionNotAllowed, "a token cannot be removed").
			At(tokenPath(position)).Hint("keep it in the contract"))
	}
	for position, c := range s.Tokens {
		switch {
		case position < len(old.Tokens):
			fs.under(tokenPath(position), old.checkReplacement(old.Tokens[position], c, Actor{Identity: owner, IsOwner: true}))
		case c.MaxSupply != nil && c.BaseSupply > *c.MaxSupply:
			// Later, burning may let the maximum fall below the base.
			fs.add(c.baseSupplyAbove(*c.MaxSupply).At(tokenPath(position)))
		}
	}
	return fs
}

func (s Set) checkReplacement(old, c Config, owner Actor) faults {
	var fs faults
	changed := old
	for _, item := range c.changedItems(old) {
		if refusal := s.permit(old, item.change, owner); refusal != nil {
			fs.add(fault.New(fault.DataContractUpdateActionNotAllowed, "the contract owner may not change this: %s", refusal.Message).
				At(item.path).Hint("keep the published value; those whom the rule names can change it by a token configuration update"))
		}
		changed.set(item.change)
	}
	for _, path := range differences(changed.spelled(), c.spelled()) {
		fs.add(fault.New(fault.DataContractUpdateActionNotAllowed, "this is fixed when the token is created").
			At(path).Hint("keep the published value"))
	}
	return fs
}

type placedChange struct {
	path   string
	change Change
}

// ChangesSince lists the items in which c differs from old, with c's values.
func (c Config) ChangesSince(old Config) []Change {
	var changes []Change
	for _, item := range c.changedItems(old) {
		changes = append(changes, item.change)
	}
	return changes
}

func (c Config) changedItems(old Config) []placedChange {
	items := []placedChange{
		{"/conventions", Change{Item: ItemConventions, Conventions: c.Conventions}},
		{"/maxSupply", Change{Item: ItemMaxSupply, MaxSupply: c.MaxSupply}},
		{perpetualPath, Change{Item: ItemPerpetual, Perpetual: c.Perpetual}},
		{destinationPath, Change{Item: ItemDestination, Destination: c.Destination}},
		{"/distributionRules/mintingAllowChoosingDestination", Change{Item: ItemChoosingDestination, AllowChoosingDestination: c.AllowChoosingDestination}},
		{"/marketplaceRules/tradeMode", Change{Item: ItemTradeMode, TradeMode: c.TradeMode}},
		{"/mainControlGroup", Change{Item: ItemMainGroup, MainGroup: c.MainGroup}},
	}
	for _, slot := range c.ruleSlots() {
		items = append(items,
			placedChange{slot.authorizedPath(), Change{Item: slot.control, Who: slot.rules.Authorized}},
			placedChange{slot.adminPath(), Change{Item: slot.control + 1, Who: slot.rules.Admin}})
	}
	before, after := old.spelled(), c.spelled()
	return slices.DeleteFunc(items, func(item placedChange) bool {
		names := strings.Split(item.path, "/")[1:]
		return before.Get(names...).Equal(after.Get(names...))
	})
}

// differences returns JSON Pointers to the smallest parts in which a and b differ.
func differences(a, b value.Value) []string {
	if a.Equal(b) {
		return nil
	}
	var paths []string
	if a.Len() == b.Len() {
		for _, m := range a.Members() {
			for _, path := range differences(m.Value, b.Get(m.Name)) {
				paths = append(paths, fault.Pointer(m.Name)+path)
			}
		}
	}
	if len(paths) == 0 {
		return []string{""}
	}
	return paths
}
