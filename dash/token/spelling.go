package token

import (
	"github.com/freehold-net/freehold/dash"
	"github.com/freehold-net/freehold/dash/value"
)

// This file is the JSON of Dash's reference library, with its mix of camel and snake case.

var (
	whoNames       = []string{"NoOne", "ContractOwner", "Identity", "MainGroup", "Group"}
	clockNames     = []string{"BlockBasedDistribution", "TimeBasedDistribution", "EpochBasedDistribution"}
	recipientNames = []string{"ContractOwner", "Identity", "EvonodesByParticipation"}
)

func (c *Config) codec() codec {
	return versioned(
		required("conventions", c.Conventions.codec()),
		optional("conventionsChangeRules", c.ConventionsRules.codec()),
		optional("baseSupply", unsigned(&c.BaseSupply)),
		optional("maxSupply", nullable(&c.MaxSupply, unsigned)),
		optional("keepsHistory", c.KeepsHistory.codec()),
		optional("startAsPaused", boolean(&c.StartAsPaused)),
		optional("allowTransferToFrozenBalance", boolean(&c.AllowTransferToFrozen)),
		optional("maxSupplyChangeRules", c.MaxSupplyRules.codec()),
		optional("distributionRules", versioned(
			optional("perpetualDistribution", nullable(&c.Perpetual, (*Perpetual).codec)),
			optional("perpetualDistributionRules", c.PerpetualRules.codec()),
			optional("preProgrammedDistribution", c.PreProgrammed.codec()),
			optional("newTokensDestinationIdentity", nullable(&c.Destination, identifier)),
			optional("newTokensDestinationIdentityRules", c.DestinationRules.codec()),
			optional("mintingAllowChoosingDestination", boolean(&c.AllowChoosingDestination)),
			optional("mintingAllowChoosingDestinationRules", c.ChoosingDestinationRules.codec()),
			optional("changeDirectPurchasePricingRules", c.DirectPricingRules.codec()),
		)),
		optional("marketplaceRules", versioned(
			optional("tradeMode", c.TradeMode.codec()),
			optional("tradeModeChangeRules", c.TradeModeRules.codec()),
		)),
		optional("manualMintingRules", c.MintRules.codec()),
		optional("manualBurningRules", c.BurnRules.codec()),
		optional("freezeRules", c.FreezeRules.codec()),
		optional("unfreezeRules", c.UnfreezeRules.codec()),
		optional("destroyFrozenFundsRules", c.DestroyFrozenRules.codec()),
		optional("emergencyActionRules", c.EmergencyRules.codec()),
		optional("mainControlGroup", nullable(&c.MainGroup, unsigned)),
		optional("mainControlGroupCanBeModified", c.MainGroupModifiableBy.codec()),
		optional("description", nullable(&c.Description, text)),
	)
}

func (c *Conventions) codec() codec {
	return versioned(
		optional("localizations", table(&c.Localizations, textKeys, func(l *Localization) codec {
			return versioned(
				optional("shouldCapitalize", boolean(&l.Capitalize)),
				required("singularForm", text(&l.Singular)),
				required("pluralForm", text(&l.Plural)),
			)
		})),
		optional("decimals", unsigned(&c.Decimals)),
	)
}

func (h *History) codec() codec {
	return versioned(
		optional("keepsTransferHistory", boolean(&h.Transfer)),
		optional("keepsFreezingHistory", boolean(&h.Freezing)),
		optional("keepsMintingHistory", boolean(&h.Minting)),
		optional("keepsBurningHistory", boolean(&h.Burning)),
		optional("keepsDirectPricingHistory", boolean(&h.DirectPricing)),
		optional("keepsDirectPurchaseHistory", boolean(&h.DirectPurchase)),
	)
}

func (m *TradeMode) codec() codec {
	return choice(m, []string{"NotTradeable"}, func() codec { return codec{} })
}

func (r *Rules) codec() codec {
	return object(required("V0", object(
		required("authorized_to_make_change", r.Authorized.codec()),
		optional("admin_action_takers", r.Admin.codec()),
		optional("changing_authorized_action_takers_to_no_one_allowed", boolean(&r.AuthorizedToNoOneAllowed)),
		optional("changing_admin_action_takers_to_no_one_allowed", boolean(&r.AdminToNoOneAllowed)),
		optional("self_changing_admin_action_takers_allowed", boolean(&r.SelfChangingAdminAllowed)),
	)))
}

func (w *Who) codec() codec {
	return choice(&w.Kind, whoNames, func() codec {
		switch w.Kind {
		case OneIdentity:
			return identifier(&w.Identity)
		case OneGroup:
			return unsigned(&w.Group)
		default:
			return codec{}
		}
	})
}

func (g *Group) codec() codec {
	return versioned(
		required("members", table(&g.Members, identifierKeys, unsigned)),
		required("required_power", unsigned(&g.RequiredPower)),
	)
}

// codec spells a nil schedule as null.
func (s *Schedule) codec() codec {
	present := versioned(required("distributions", table(s, numberKeys, func(amounts *map[dash.Identifier]uint64) codec {
		return table(amounts, identifierKeys, unsigned)
	})))
	return codec{
		read: func(v value.Value) faults {
			if v.IsNull() {
				return nil
			}
			return present.read(v)
		},
		write: func() value.Value {
			if *s == nil {
				return value.Value{}
			}
			return present.write()
		},
	}
}

func (p *Perpetual) codec() codec {
	return versioned(
		required("distributionType", choice(&p.Clock, clockNames, func() codec {
			return object(
				required("interval", unsigned(&p.Interval)),
				required("function", choice(&p.Curve.Kind, curveNames, p.Curve.parameters)),
			)
		})),
		required("distributionRecipient", choice(&p.Recipient, recipientNames, func() codec {
			if p.Recipient == ToIdentity {
				return identifier(&p.Identity)
			}
			return codec{}
		})),
	)
}

func (c *Curve) parameters() codec {
	start := nullable(&c.Start, unsigned)
	floor, ceiling := nullable(&c.Min, unsigned), nullable(&c.Max, unsigned)
	switch c.Kind {
	case FixedAmount:
		return object(required("amount", unsigned(&c.Amount)))
	case Random:
		return object(required("min", floor), required("max", ceiling))
	case StepDecreasing:
		return object(
			required("step_count", unsigned(&c.StepCount)),
			required("decrease_per_interval_numerator", unsigned(&c.Numerator)),
			required("decrease_per_interval_denominator", unsigned(&c.Denominator)),
			optional("start_decreasing_offset", start),
			optional("max_interval_count", nullable(&c.MaxCuts, unsigned)),
			required("distribution_start_amount", unsigned(&c.Amount)),
			required("trailing_distribution_interval_amount", unsigned(&c.Trailing)),
			optional("min_value", floor),
		)
	case Stepwise:
		return table(&c.Steps, numberKeys, unsigned)
	case Linear:
		return object(
			required("a", signed(&c.A)), required("d", unsigned(&c.D)),
			optional("start_step", start), required("starting_amount", unsigned(&c.Amount)),
			optional("min_value", floor), optional("max_value", ceiling),
		)
	default:
		return object(
			required("a", signed(&c.A)), required("d", unsigned(&c.D)),
			required("m", signed(&c.M)), required("n", unsigned(&c.N)), required("o", signed(&c.O)),
			optional("start_moment", start), required("b", unsigned(&c.Amount)),
			optional("min_value", floor), optional("max_value", ceiling),
		)
	}
}

func (c *Change) codec() codec {
	return choice(&c.Item, itemNames, func() codec {
		switch c.Item {
		case ItemNone:
			return codec{}
		case ItemConventions:
			return c.Conventions.codec()
		case ItemMaxSupply:
			return nullable(&c.MaxSupply, unsigned)
		case ItemPerpetual:
			return nullable(&c.Perpetual, (*Perpetual).codec)
		case ItemDestination:
			return nullable(&c.Destination, identifier)
		case ItemChoosingDestination:
			return boolean(&c.AllowChoosingDestination)
		case ItemTradeMode:
			return c.TradeMode.codec()
		case ItemMainGroup:
			return nullable(&c.MainGroup, unsigned)
		default:
			return c.Who.codec()
		}
	})
}
