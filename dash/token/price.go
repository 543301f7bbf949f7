package token

import (
	"math/bits"
	"strconv"

	"github.com/freehold-net/freehold/dash"
	"github.com/freehold-net/freehold/fault"
)

const maxTiers = 100

// Tier prices every unit of a purchase of at least Minimum units.
type Tier struct {
	Minimum uint64 `json:"minimum"`
	// Price is in credits for one base unit.
	Price uint64 `json:"price"`
}

// Prices is a table of tiers with rising minimums. A single price is one tier
// with a minimum of 1. An empty table means that the token is not for sale.
type Prices []Tier

// Check returns a refusal for a table that is too long or out of order.
func (p Prices) Check() error {
	if len(p) > maxTiers {
		return fault.New(fault.LimitExceeded, "the price table has %d tiers", len(p)).Hint("use at most %d", maxTiers)
	}
	for i := 1; i < len(p); i++ {
		if p[i].Minimum <= p[i-1].Minimum {
			return fault.New(fault.InvalidInput, "the tier from %d units follows the one from %d", p[i].Minimum, p[i-1].Minimum).
				At(fault.Pointer(strconv.Itoa(i), "minimum")).Hint("list each minimum once, from lowest to highest")
		}
	}
	return nil
}

// Cost returns the credits that so many units cost, all at the price of the highest tier that they reach.
func (p Prices) Cost(count uint64) (uint64, error) {
	if len(p) == 0 {
		return 0, fault.New(fault.TokenNotForDirectSale, "the token is not for sale").Hint("wait until a price is set")
	}
	if count < p[0].Minimum {
		return 0, fault.New(fault.TokenAmountUnderMinimumSaleAmount, "%d units are fewer than are sold at a time", count).
			Hint("buy at least %d", p[0].Minimum)
	}
	var price uint64
	for _, tier := range p {
		if tier.Minimum <= count {
			price = tier.Price
		}
	}
	high, cost := bits.Mul64(count, price)
	if high != 0 {
		return 0, fault.New(fault.Overflow, "%d units at %d credits each cost more credits than exist", count, price).Hint("buy fewer")
	}
	return cost, nil
}

// Payment is a signer's consent to the token cost of a document action.
type Payment struct {
	// Contract defines the token. Nil means the document's own contract.
	Contract *dash.Identifier `json:"paymentTokenContractId,omitempty"`
	Position uint16           `json:"tokenContractPosition"`
	Minimum  *uint64          `json:"minimumTokenCost,omitempty"`
	Maximum  *uint64          `json:"maximumTokenCost,omitempty"`
	// GasFeesPaidBy asks for a payer of the fee in credits, in the numbers of a contract's gasFeesPaidBy.
	GasFeesPaidBy uint8 `json:"gasFeesPaidBy,omitempty"`
}
