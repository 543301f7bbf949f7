package txn

import (
	"slices"

	"github.com/freehold-net/freehold/dash"
	"github.com/freehold-net/freehold/fault"
)

// Purse is one of several sources from which a fee may be paid.
//
// An operation whose terms list purses is run once for each, until one can pay the whole fee. It cannot be run
// once and the payer chosen afterwards, because a document stores who paid for it, to refund them later.
type Purse struct {
	// ID tells the purse from every other, so that the transactions that wait on it can be counted.
	ID dash.Identifier
	// Sponsor is the identity that pays, if that is not the signer.
	Sponsor dash.Identifier
	// Room is the most that the purse can pay.
	Room uint64
	// Shared is the limits that the purse has in common with others, such as its sponsor's balance.
	Shared []Limit
	// Overhead is how many bytes Charged will add to the state.
	Overhead uint64
	// Short is the refusal of a fee that is above Room.
	Short func(fee uint64) error
	// Charged keeps count of a fee that a sponsor paid.
	Charged func(c *Context, fee uint64) error

	fromRefund bool
}

// Limit is credits that several purses draw on.
type Limit struct {
	ID   dash.Identifier
	Room uint64
}

// OwnPurse is the signer's balance.
func (c *Context) OwnPurse() (Purse, error) {
	signer := c.Tx.Signer
	balance, err := Balance(c.State, signer)
	return Purse{ID: signer, Room: balance, Short: func(fee uint64) error { return insufficient(signer, balance, fee) }}, err
}

// RefundPurse pays the fee of a deletion out of the refund for what it frees.
func RefundPurse() Purse {
	return Purse{fromRefund: true, Short: func(fee uint64) error {
		return fault.New(fault.BalanceIsNotEnough, "the refund does not cover the fee of %d credits", fee).Hint("top up the identity")
	}}
}

// Sponsored reports whether someone other than the signer pays.
func (p Purse) Sponsored() bool { return !p.Sponsor.IsZero() }

// coversFailure reports whether the purse can be charged for a transaction that fails, which stores its overhead all the same.
func (p Purse) coversFailure() bool {
	return !p.fromRefund && p.Room >= MinBalance+p.Overhead*StoragePerByte
}

func (p Purse) worthTrying() bool { return p.fromRefund || p.coversFailure() }

// Sponsor is the identity whose allowance pays for what the operation is doing, or zero.
// Whatever it stores and the signer could free must remember that identity, and refund it.
func (c *Context) Sponsor() dash.Identifier { return c.purse.Sponsor }

// withoutRaisedFees leaves only the signer to pay a fee increase, which would otherwise buy priority with another's credits.
func (t Terms) withoutRaisedFees(tx *Tx) Terms {
	if tx.FeeIncrease > 0 {
		t.Purses = slices.DeleteFunc(t.Purses, func(p Purse) bool { return p.Sponsored() || p.fromRefund })
	}
	return t
}

// shortfall is the refusal of a fee that no purse can pay. A sponsor's goes first, since it says when that will change.
func (t Terms) shortfall(fee uint64) error {
	fee = max(fee, MinBalance)
	if i := slices.IndexFunc(t.Purses, Purse.Sponsored); i >= 0 {
		return t.Purses[i].Short(fee + t.Purses[i].Overhead*StoragePerByte)
	}
	return t.Purses[0].Short(fee)
}

// applyFromPurses runs the operation for each purse in turn, until one pays for it.
func (r *Run) applyFromPurses(c *Context) (Fee, error) {
	var needed uint64
	for _, purse := range c.terms.Purses {
		if !purse.worthTrying() {
			continue
		}
		if needed > 0 {
			c.reset(r)
			if err := c.useNonces(); err != nil {
				return Fee{}, err
			}
		}
		c.purse = purse
		if err := guard(func() error { return c.Tx.Op.Apply(c) }); err != nil {
			return Fee{}, err
		}
		fee, refunds, err := c.price()
		if err != nil {
			return Fee{}, err
		}
		if needed == 0 {
			needed = charged(fee) - purse.Overhead*StoragePerByte
		}
		// A sponsor's limit is on what it is charged. The signer may also draw on the refund.
		if purse.Sponsored() && charged(fee) > purse.Room {
			continue
		}
		fee, err = c.pay(fee, refunds)
		if fault.As(err) == nil {
			return fee, err
		}
		// The operation itself has spent some of what the signer had, so only this refusal has the true figures.
		if len(c.terms.Purses) == 1 {
			return Fee{}, err
		}
	}
	return Fee{}, c.terms.shortfall(needed)
}
