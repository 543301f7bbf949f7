package txn

import (
	"github.com/freehold-net/freehold/dash"
	"github.com/freehold-net/freehold/internal/state"
)

// Ticket is what a transaction takes up while it waits for a block.
type Ticket struct {
	// Slots are held by one waiting transaction at a time. The first are those of the nonces, in order.
	Slots []string
	// Nonces has an entry for each slot of a nonce.
	Nonces []HeldNonce
	// After is a slot that another waiting transaction must hold.
	After string
	// Payer, unless it is zero, is an identity or a purse that must hold MinBalance for each of its waiting transactions.
	Payer   dash.Identifier
	Balance uint64
	// Reserve is what it sets aside from each of the limits that its purse shares. Many users draw on one
	// sponsor, and whatever waits beyond the sponsor's means would fail in a block with nobody to charge.
	Reserve uint64
	Shared  []Limit
	// short is the refusal of a purse that does not.
	short func(credits uint64) error
}

// HeldNonce is a nonce that a waiting transaction will use, and the highest there will then be.
type HeldNonce struct{ Value, Highest uint64 }

// Reserving is an Op with OwnFee that adds to its ticket what it takes up while it waits. A block does not ask it, so it is no rule.
type Reserving interface {
	Reserve(c *Context, ticket *Ticket) error
}

// Screen decides whether a transaction may wait for a block. It leaves the run fit only to be thrown away.
func (r *Run) Screen(tx *Tx) (Ticket, error) {
	c := r.context(tx)
	if err := c.authorize(); err != nil {
		return Ticket{}, err
	}
	if err := c.screenOp(); err != nil {
		return Ticket{}, err
	}
	terms := c.terms
	ticket := Ticket{After: terms.After}
	for _, nonce := range c.nonces() {
		// The context has used the nonce, so this is the window as it will be.
		window, err := state.GetUint64(c.State, tx.nonceKey(nonce))
		if err != nil {
			return Ticket{}, err
		}
		ticket.Nonces = append(ticket.Nonces, HeldNonce{nonce.Value, Window(window).Highest()})
		ticket.Slots = append(ticket.Slots, string(append(tx.nonceKey(nonce), state.Uint64(nonce.Value)...)))
	}
	if terms.Slot != "" {
		ticket.Slots = append(ticket.Slots, terms.Slot)
	}
	purse, hasPurse := terms.failurePurse()
	// A free operation with a slot of its own waits alone already. Disabling a key has one, so the stolen key cannot keep it out.
	if (terms.Free && terms.Slot == "") || (len(terms.Purses) > 0 && !hasPurse) {
		ticket.Slots = append(ticket.Slots, "free "+string(tx.Signer[:])+string(tx.Grant[:]))
	}
	var err error
	switch {
	case terms.OwnFee:
		if op, reserves := tx.Op.(Reserving); reserves {
			err = op.Reserve(c, &ticket)
		}
	case !terms.chargesFailure(tx):
		// Nobody would pay for a failure, so it must not reach a block.
		var fee Fee
		fee, err = r.apply(c)
		ticket.Reserve, ticket.Shared = charged(fee), c.purse.Shared
	case hasPurse:
		ticket.Payer, ticket.Balance, ticket.short = purse.ID, purse.Room, purse.Short
		ticket.Reserve, ticket.Shared = MinBalance, purse.Shared
	default:
		ticket.Payer = terms.Payer
		ticket.Balance, err = Balance(r.State, terms.Payer)
	}
	return ticket, err
}

func (c *Context) screenOp() error {
	if op, ok := c.Tx.Op.(Screened); ok {
		return op.Screen(c)
	}
	return nil
}

// DryRun is Execute for a transaction that has not been admitted, so it makes admission's own check too.
func (r *Run) DryRun(tx *Tx) (*Result, error) {
	if err := r.context(tx).screenOp(); err != nil {
		return nil, err
	}
	return r.Execute(tx)
}

// Prime checks a transaction's signatures ahead of Execute, which then finds them done.
func (r *Run) Prime(tx *Tx) {
	_ = r.context(tx).authorize() // Execute gives the verdict.
}

// NonceTaken is the refusal of a transaction when another that is waiting holds the slot of one of its nonces.
func (t Ticket) NonceTaken(tx *Tx, slot int) error {
	return nonceRefusal(tx.Signer, t.Nonces[slot].Value, t.Nonces[slot].Highest, NonceUsed).
		Hint("a waiting transaction has it: sign again with another")
}

// Unaffordable is the refusal of a transaction whose payer cannot cover this many waiting ones.
func (t Ticket) Unaffordable(waiting int) error {
	need := uint64(waiting) * MinBalance
	switch {
	case t.Payer.IsZero() || t.Balance >= need:
		return nil
	case t.short != nil:
		return t.short(need)
	}
	return insufficient(t.Payer, t.Balance, need)
}
