package txn

import (
	"cmp"
	"strconv"

	"github.com/freehold-net/freehold/dash"
	"github.com/freehold-net/freehold/fault"
	"github.com/freehold-net/freehold/internal/state"
	"github.com/freehold-net/freehold/model"
)

// The fee schedule, in credits. docs/transactions.md explains it.
const (
	StoragePerByte = 27_000
	// RefundPerByte of the storage fee is held back from the validators, and returned when the byte is freed.
	RefundPerByte = 24_300
	// MinBalance is what a payer must hold for each of its transactions that is waiting.
	MinBalance = 100_000

	// Only signed bytes are charged for, since a stranger can pad the others.
	perSignedByte  = 400
	perByteWritten = 400
	perByteRead    = 20
	perSeek        = 2_000
)

func signatureCost(t dash.KeyType) uint64 {
	switch t {
	case dash.BLS:
		return 300_000
	case dash.Secp256k1Hash:
		return 15_500
	}
	return 15_000
}

// Fee is [model.Fee].
type Fee = model.Fee

// charged is what a fee takes from its payer, before any refund.
func charged(f Fee) uint64 { return f.Storage + f.Processing + f.Registration }

// bill is what an operation has asked to be charged, beyond what the meter and its changes show.
type bill struct {
	work         uint64
	registration uint64
	collected    uint64
	refunds      []refund
}

type refund struct {
	to    dash.Identifier
	bytes uint64
}

// Work adds to the processing fee, for computation that reads and writes do not reflect.
func (c *Context) Work(credits uint64) { c.bill.work += credits }

// Register adds a registration fee, which is charged only on success.
func (c *Context) Register(credits uint64) { c.bill.registration += credits }

// Collect gives the validators credits that the operation has itself taken from somewhere.
func (c *Context) Collect(credits uint64) { c.bill.collected += credits }

// Refunding runs change, and if that frees bytes, refunds them to paidBy and not to this transaction's payer.
// A zero paidBy is for bytes that left no deposit: nobody is refunded.
func (c *Context) Refunding(paidBy dash.Identifier, change func() error) error {
	outer, section := c.State, state.NewOverlay(c.State)
	c.State = section
	err := change()
	c.State = outer
	if err != nil {
		return err
	}
	_, growth, err := section.Size()
	if growth < 0 {
		c.bill.refunds = append(c.bill.refunds, refund{paidBy, uint64(-growth)})
	}
	section.MergeInto(outer)
	return err
}

// price works out the fee for what the context has done, and who is owed refunds.
func (c *Context) price() (Fee, []refund, error) {
	written, growth, err := c.changes.Size()
	if err != nil {
		return Fee{}, nil, err
	}
	refunds := c.bill.refunds
	for _, r := range refunds {
		growth += int64(r.bytes)
	}
	if growth < 0 {
		refunds = append(refunds, refund{cmp.Or(c.Sponsor(), c.terms.Payer), uint64(-growth)})
	}
	processing := c.bill.work + uint64(len(c.Tx.Signable))*perSignedByte + uint64(written)*perByteWritten +
		c.meter.Seeks*perSeek + c.meter.Bytes*perByteRead
	return Fee{
		Storage:      (uint64(max(growth, 0)) + c.purse.Overhead) * StoragePerByte,
		Processing:   processing * (100 + uint64(c.Tx.FeeIncrease)) / 100,
		Registration: c.bill.registration,
	}, refunds, nil
}

// charge takes the fee for what the context has done from the terms' one payer.
func (c *Context) charge() (Fee, error) {
	fee, refunds, err := c.price()
	if err != nil {
		return Fee{}, err
	}
	if most := c.terms.MaxFee; most > 0 && charged(fee) > most {
		return Fee{}, fault.New(fault.BalanceIsNotEnough, "the fee is %d credits, and the transaction brings only %d", charged(fee), most).
			Hint("lock a larger amount").With("balance", strconv.FormatUint(most, 10)).With("required", strconv.FormatUint(charged(fee), 10))
	}
	return c.pay(fee, refunds)
}

// chargeUpTo takes the fee, or all the room that the payer has if that is less.
func (c *Context) chargeUpTo(room uint64) (Fee, error) {
	fee, refunds, err := c.price()
	if err != nil {
		return Fee{}, err
	}
	fee.Storage = min(fee.Storage, room)
	fee.Processing = min(fee.Processing, room-fee.Storage)
	return c.pay(fee, refunds)
}

// pay gives the refunds, takes the fee, and sets aside the part of it that may be refunded later.
func (c *Context) pay(fee Fee, refunds []refund) (Fee, error) {
	deposits, err := state.GetUint64(c.State, depositsKey)
	if err != nil {
		return Fee{}, err
	}
	owed := charged(fee)
	for _, r := range refunds {
		if r.to.IsZero() {
			continue
		}
		// Bytes written at genesis or for free left no deposit, so the pool can run short.
		amount := min(r.bytes*RefundPerByte, deposits)
		deposits -= amount
		fee.Refund += amount
		if c.purse.fromRefund {
			withheld := min(amount, owed)
			amount, owed = amount-withheld, owed-withheld
		}
		if err := c.Credit(r.to, amount); err != nil {
			return Fee{}, err
		}
	}
	if err := c.take(owed); err != nil {
		return Fee{}, err
	}
	deposit := fee.Storage / StoragePerByte * RefundPerByte
	c.State.Set(depositsKey, state.Uint64(deposits+deposit))
	c.Collect(charged(fee) - deposit)
	fee.Total = int64(charged(fee)) - int64(fee.Refund)
	return fee, nil
}

// take draws credits from the purse that is being tried, or else from the terms' payer.
func (c *Context) take(credits uint64) error {
	switch {
	case c.terms.OwnFee: // It has no payer, and is here only to give refunds.
		return nil
	case c.purse.fromRefund && credits > 0:
		return c.purse.Short(credits)
	case c.purse.Sponsored():
		// An owner who uses their own application draws on its allowance, and not on the grant's budget.
		if err := c.debit(c.purse.Sponsor, credits); err != nil {
			return err
		}
		return c.purse.Charged(c, credits)
	}
	return c.Debit(c.terms.Payer, credits)
}
