package token

import (
	"fmt"
	"iter"

	"github.com/freehold-net/freehold/dash"
	"github.com/freehold-net/freehold/fault"
)

// WhoKind tells the forms of [Who] apart. The numbers are Dash's variant indexes.
type WhoKind uint8

// The parties that a rule can name.
const (
	NoOne WhoKind = iota
	ContractOwner
	OneIdentity
	MainGroup
	OneGroup
)

// Who is a party that a rule names. The zero value is no one.
type Who struct {
	Kind     WhoKind
	Identity dash.Identifier // of OneIdentity
	Group    uint16          // of OneGroup
}

func (w Who) String() string {
	switch w.Kind {
	case ContractOwner:
		return "the contract owner"
	case OneIdentity:
		return "identity " + w.Identity.String()
	case MainGroup:
		return "the main group"
	case OneGroup:
		return fmt.Sprintf("group %d", w.Group)
	default:
		return "no one"
	}
}

// Rules is a change-control rule: who may act, and who may replace them.
type Rules struct {
	Authorized, Admin Who
	// AuthorizedToNoOneAllowed lets Admin set Authorized to no one.
	AuthorizedToNoOneAllowed bool
	// AdminToNoOneAllowed lets an Admin that may replace itself do so with no one.
	AdminToNoOneAllowed bool
	// SelfChangingAdminAllowed lets Admin replace itself.
	SelfChangingAdminAllowed bool
}

// Actor is an identity that acts on the tokens of a contract.
type Actor struct {
	Identity dash.Identifier
	// IsOwner says that it owns the contract.
	IsOwner bool
	// Group is set when it adds its signature to an action of that group, and nil when it acts alone.
	Group *uint16
}

// GroupOf returns the position of the group that who stands for, if it is a group.
func (c Config) GroupOf(who Who) (position uint16, ok bool) {
	if who.Kind == MainGroup && c.MainGroup != nil {
		return *c.MainGroup, true
	}
	return who.Group, who.Kind == OneGroup
}

// Authorize returns a refusal unless the actor is the party that a rule of the
// token at this position names. A member acts alone for a group only if its own power is enough.
func (s Set) Authorize(position uint16, who Who, actor Actor) error {
	if refusal := s.authorize(s.Tokens[position], who, actor); refusal != nil {
		return refusal
	}
	return nil
}

func (s Set) authorize(c Config, who Who, actor Actor) *fault.Error {
	refusal := fault.New(fault.UnauthorizedTokenAction, "the token's rules reserve this for %s", who)
	position, isGroup := c.GroupOf(who)
	switch {
	case who.Kind == NoOne:
		return fault.New(fault.UnauthorizedTokenAction, "the token's rules let no one do this").
			Hint("if the rule has an administrator, it can name someone by a configuration update")
	case actor.Group != nil && (!isGroup || position != *actor.Group):
		return refusal.Hint("group %d has no say in it", *actor.Group)
	case isGroup && int(position) < len(s.Groups):
		group := s.Groups[position]
		power := group.Members[actor.Identity]
		if power == 0 {
			return refusal.Hint("sign as a member of group %d", position)
		}
		if actor.Group == nil && power < group.RequiredPower {
			return refusal.Hint("propose it to group %d: your power is %d of the %d required", position, power, group.RequiredPower).
				With("requiredPower", fmt.Sprint(group.RequiredPower))
		}
		return nil
	case who.Kind == ContractOwner && actor.IsOwner, who.Kind == OneIdentity && who.Identity == actor.Identity:
		return nil
	}
	return refusal.Hint("sign as %s", who)
}

// ruleSlot is one change-control rule of a configuration.
type ruleSlot struct {
	path  string
	rules *Rules
	// control is the item that replaces Authorized. The item after it replaces Admin.
	control Item
}

func (c *Config) ruleSlots() []ruleSlot {
	return []ruleSlot{
		{"/conventionsChangeRules", &c.ConventionsRules, ItemConventionsControl},
		{"/maxSupplyChangeRules", &c.MaxSupplyRules, ItemMaxSupplyControl},
		{"/distributionRules/perpetualDistributionRules", &c.PerpetualRules, ItemPerpetualControl},
		{"/distributionRules/newTokensDestinationIdentityRules", &c.DestinationRules, ItemDestinationControl},
		{"/distributionRules/mintingAllowChoosingDestinationRules", &c.ChoosingDestinationRules, ItemChoosingDestinationControl},
		{"/distributionRules/changeDirectPurchasePricingRules", &c.DirectPricingRules, ItemDirectPricingControl},
		{"/marketplaceRules/tradeModeChangeRules", &c.TradeModeRules, ItemTradeModeControl},
		{"/manualMintingRules", &c.MintRules, ItemMintControl},
		{"/manualBurningRules", &c.BurnRules, ItemBurnControl},
		{"/freezeRules", &c.FreezeRules, ItemFreezeControl},
		{"/unfreezeRules", &c.UnfreezeRules, ItemUnfreezeControl},
		{"/destroyFrozenFundsRules", &c.DestroyFrozenRules, ItemDestroyFrozenControl},
		{"/emergencyActionRules", &c.EmergencyRules, ItemEmergencyControl},
	}
}

func (s ruleSlot) authorizedPath() string { return s.path + "/V0/authorized_to_make_change" }
func (s ruleSlot) adminPath() string      { return s.path + "/V0/admin_action_takers" }

// parties yields every party that the configuration names, with its JSON Pointer.
func (c Config) parties() iter.Seq2[string, Who] {
	return func(yield func(string, Who) bool) {
		for _, slot := range c.ruleSlots() {
			if !yield(slot.authorizedPath(), slot.rules.Authorized) || !yield(slot.adminPath(), slot.rules.Admin) {
				return
			}
		}
		yield("/mainControlGroupCanBeModified", c.MainGroupModifiableBy)
	}
}
