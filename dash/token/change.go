package token

import (
	"slices"

	"github.com/freehold-net/freehold/dash"
	"github.com/freehold-net/freehold/fault"
)

// Item names the part of a configuration that a [Change] replaces. A Control
// item replaces a rule's Authorized, and an Admin item its Admin.
type Item uint8

// The items. Their numbers are Dash's variant indexes, but for the last two, which Dash lacks.
const (
	ItemNone Item = iota
	ItemConventions
	ItemConventionsControl
	ItemConventionsAdmin
	ItemMaxSupply
	ItemMaxSupplyControl
	ItemMaxSupplyAdmin
	ItemPerpetual
	ItemPerpetualControl
	ItemPerpetualAdmin
	ItemDestination
	ItemDestinationControl
	ItemDestinationAdmin
	ItemChoosingDestination
	ItemChoosingDestinationControl
	ItemChoosingDestinationAdmin
	ItemMintControl
	ItemMintAdmin
	ItemBurnControl
	ItemBurnAdmin
	ItemFreezeControl
	ItemFreezeAdmin
	ItemUnfreezeControl
	ItemUnfreezeAdmin
	ItemDestroyFrozenControl
	ItemDestroyFrozenAdmin
	ItemEmergencyControl
	ItemEmergencyAdmin
	ItemTradeMode
	ItemTradeModeControl
	ItemTradeModeAdmin
	ItemMainGroup
	ItemDirectPricingControl
	ItemDirectPricingAdmin
)

// itemNames are the JSON names, in the order of the items.
var itemNames = []string{
	"tokenConfigurationNoChange",
	"conventions", "conventionsControlGroup", "conventionsAdminGroup",
	"maxSupply", "maxSupplyControlGroup", "maxSupplyAdminGroup",
	"perpetualDistribution", "perpetualDistributionControlGroup", "perpetualDistributionAdminGroup",
	"newTokensDestinationIdentity", "newTokensDestinationIdentityControlGroup", "newTokensDestinationIdentityAdminGroup",
	"mintingAllowChoosingDestination", "mintingAllowChoosingDestinationControlGroup", "mintingAllowChoosingDestinationAdminGroup",
	"manualMinting", "manualMintingAdminGroup",
	"manualBurning", "manualBurningAdminGroup",
	"freeze", "freezeAdminGroup",
	"unfreeze", "unfreezeAdminGroup",
	"destroyFrozenFunds", "destroyFrozenFundsAdminGroup",
	"emergencyAction", "emergencyActionAdminGroup",
	"marketplaceTradeMode", "marketplaceTradeModeControlGroup", "marketplaceTradeModeAdminGroup",
	"mainControlGroup",
	"directPricing", "directPricingAdminGroup",
}

// Change replaces one item of a configuration. Only the field that goes with Item counts.
type Change struct {
	Item Item
	// Who goes with every Control and Admin item.
	Who                      Who
	Conventions              Conventions
	MaxSupply                *uint64
	Perpetual                *Perpetual
	Destination              *dash.Identifier
	AllowChoosingDestination bool
	TradeMode                TradeMode
	MainGroup                *uint16
}

// Check returns a refusal for a change that names no item, or holds a kind that does not exist.
func (c Change) Check() error {
	if c.Item == ItemNone || int(c.Item) >= len(itemNames) {
		return fault.New(fault.InvalidTokenConfigUpdateNoChange, "the update changes nothing").Hint("name one item, such as maxSupply")
	}
	return new(Change).reset().unmarshal(c.spelled(), nil)
}

// Decider returns the party whose consent a change of this item needs.
func (c Config) Decider(item Item) Who {
	if item == ItemMainGroup {
		return c.MainGroupModifiableBy
	}
	if rules, _ := c.ruleChangedBy(item); rules != nil {
		return rules.Admin
	}
	// The item of a value comes just before the Control item of its rule.
	if rules, _ := c.ruleChangedBy(item + 1); rules != nil {
		return rules.Authorized
	}
	return Who{}
}

// ruleChangedBy returns the rule in which a Control or Admin item replaces a party, and nil for other items.
func (c *Config) ruleChangedBy(item Item) (rules *Rules, admin bool) {
	for _, slot := range c.ruleSlots() {
		if item == slot.control || item == slot.control+1 {
			return slot.rules, item != slot.control
		}
	}
	return nil, false
}

// Apply returns the set with one item of the token at this position changed,
// or a refusal if the rules do not let the actor do that or the result is not valid.
func (s Set) Apply(position uint16, change Change, actor Actor) (Set, error) {
	if err := change.Check(); err != nil {
		return Set{}, err
	}
	c := s.Tokens[position]
	if refusal := s.permit(c, change, actor); refusal != nil {
		return Set{}, refusal
	}
	c.set(change)
	found := c.check(len(s.Groups))
	for _, f := range found {
		f.Code = updateCode(f.Code, change.Item)
		f.Number = f.Code.Number()
	}
	if err := fault.Join(found); err != nil {
		return Set{}, err
	}
	s.Tokens = slices.Clone(s.Tokens)
	s.Tokens[position] = c
	return s, nil
}

// updateCode gives the name that Dash has for a fault when a configuration update causes it.
func updateCode(code fault.Code, item Item) fault.Code {
	switch {
	case code == fault.GroupPositionDoesNotExist && item == ItemMainGroup:
		return fault.InvalidGroupPosition
	case code == fault.GroupPositionDoesNotExist:
		return fault.NewAuthorizedActionTakerGroupDoesNotExist
	case code == fault.MainGroupIsNotDefined && item != ItemMainGroup:
		return fault.NewAuthorizedActionTakerMainGroupNotSet
	}
	return code
}

func (s Set) permit(c Config, change Change, actor Actor) *fault.Error {
	if refusal := s.authorize(c, c.Decider(change.Item), actor); refusal != nil {
		return refusal
	}
	if change.Item == ItemPerpetual && c.Perpetual != nil {
		return fault.New(fault.UnsupportedFeature, "a perpetual distribution cannot be replaced or removed").
			Hint("it can only be added to a token that has none")
	}
	rules, admin := c.ruleChangedBy(change.Item)
	var flag string
	switch toNoOne := change.Who.Kind == NoOne; {
	case rules == nil:
		return nil
	case admin && !rules.SelfChangingAdminAllowed:
		flag = "self_changing_admin_action_takers_allowed"
	case admin && toNoOne && !rules.AdminToNoOneAllowed:
		flag = "changing_admin_action_takers_to_no_one_allowed"
	case !admin && toNoOne && !rules.AuthorizedToNoOneAllowed:
		flag = "changing_authorized_action_takers_to_no_one_allowed"
	default:
		return nil
	}
	return fault.New(fault.UnauthorizedTokenAction, "the rule does not have %s", flag).
		Hint("that flag can be set only when the token is created")
}

func (c *Config) set(change Change) {
	switch rules, admin := c.ruleChangedBy(change.Item); {
	case rules != nil && admin:
		rules.Admin = change.Who
	case rules != nil:
		rules.Authorized = change.Who
	case change.Item == ItemConventions:
		c.Conventions = change.Conventions
	case change.Item == ItemMaxSupply:
		c.MaxSupply = change.MaxSupply
	case change.Item == ItemPerpetual:
		c.Perpetual = change.Perpetual
	case change.Item == ItemDestination:
		c.Destination = change.Destination
	case change.Item == ItemChoosingDestination:
		c.AllowChoosingDestination = change.AllowChoosingDestination
	case change.Item == ItemTradeMode:
		c.TradeMode = change.TradeMode
	case change.Item == ItemMainGroup:
		c.MainGroup = change.MainGroup
	}
}
