package apps_test

import (
	"errors"
	"slices"
	"strconv"
	"testing"
	"time"

	"github.com/freehold-net/freehold/dash"
	"github.com/freehold-net/freehold/fault"
	"github.com/freehold-net/freehold/internal/ledger"
	"github.com/freehold-net/freehold/internal/ledger/apps"
	"github.com/freehold-net/freehold/internal/ledger/contest"
	"github.com/freehold-net/freehold/internal/ledger/document"
	"github.com/freehold-net/freehold/internal/ledger/grants"
	"github.com/freehold-net/freehold/internal/ledger/identity"
	"github.com/freehold-net/freehold/internal/ledger/txn"
	"github.com/freehold-net/freehold/internal/state"
	"github.com/freehold-net/freehold/internal/testkit/ledgertest"
	"github.com/freehold-net/freehold/internal/testkit/must"
	"github.com/freehold-net/freehold/model"
)

const day = 24 * time.Hour

func charged(r *txn.Result) uint64 { return r.Fee.Storage + r.Fee.Processing + r.Fee.Registration }

func (w *world) give(to *ledgertest.User, credits uint64) {
	w.owner.With(ledgertest.WithdrawKey).Do(&identity.Transfer{Recipient: to.ID, Amount: credits})
}

// exhaust sets the allowance to what the application has paid today, for its one user.
func (w *world) exhaust() { w.update(func(op *apps.Update) { op.Terms.Allowance = w.spentToday() }) }

func TestTheApplicationPaysUntilItsAllowanceIsSpent(t *testing.T) {
	w := newWorld(t)
	owner := w.Balance(w.owner.ID)
	alice := w.app.SignUp("alice")
	phone := w.app.Authorize(alice, "phone")
	var sponsored uint64
	var last *txn.Result
	for last == nil || last.Error == nil {
		last = w.Block(phone.Sign(w.note(alice, 2000)))[0]
		sponsored += charged(last)
	}
	midnight := time.UnixMilli(int64(w.Time)).Truncate(day).Add(day)
	if !errors.Is(last.Err(), fault.AllowanceSpent) || last.Error.Details["renewsAt"] != strconv.FormatInt(midnight.UnixMilli(), 10) {
		t.Fatalf("got %#v", last.Error)
	}
	if last.Skipped || charged(last) == 0 {
		t.Error("the failure did not count against the allowance")
	}
	paid := owner - w.Balance(w.owner.ID)
	if paid != w.spentToday() || paid > allowance || w.grant(phone).Sponsored != sponsored || w.Balance(alice.ID) != 0 {
		t.Errorf("the owner paid %d; today's count is %d; the grant's is %d, want %d", paid, w.spentToday(), w.grant(phone).Sponsored, sponsored)
	}

	today := time.UnixMilli(int64(w.Time)).UTC().Format(time.DateOnly)
	w.Advance(day)
	tomorrow := phone.Do(w.note(alice, 2000))
	days := must.Get(ledgertest.Proved(w.World, func(r state.Reader) (state.Paged[model.AppDay], error) {
		return grants.SpentByDay(r, w.app.ID, state.Page{})
	})).Items
	if len(days) != 2 || days[0].Credits != charged(tomorrow) || days[1] != (model.AppDay{Day: today, Credits: paid, Users: 1, Highest: paid}) {
		t.Errorf("the days are %+v", days)
	}
	users := must.Get(ledgertest.Proved(w.World, func(r state.Reader) (state.Paged[model.AppUserDay], error) {
		return grants.SpentByUser(r, w.app.ID, today, state.Page{})
	})).Items
	for _, date := range []string{"2026-02-30", "2026-3-4", "1969-12-31", "2026-03-04T00", "today"} {
		if _, err := grants.SpentByUser(w.State(), w.app.ID, date, state.Page{}); !errors.Is(err, fault.InvalidInput) {
			t.Errorf("%s: got %v", date, err)
		}
	}
	if len(users) != 1 || users[0] != (model.AppUserDay{Identity: alice.ID, Credits: paid}) {
		t.Errorf("the users are %+v", users)
	}
}

func TestTheDailyTotalAndTheOwnersBalanceBoundAllUsers(t *testing.T) {
	w := newWorld(t)
	w.app.SignUp("alice")
	w.update(func(op *apps.Update) {
		op.Terms.Allowance, op.Terms.DailyTotal = w.spentToday()+1000, w.spentToday()+1000
	})
	bob, signUp := w.app.Newcomer("bob")
	bob.With(ledgertest.MasterKey).Refused(signUp, fault.AllowanceSpent)

	w.update(func(op *apps.Update) { op.Terms = w.terms("Recipes") })
	w.give(w.Validators[0], w.Balance(w.owner.ID)-5_000_000)
	bob.With(ledgertest.MasterKey).Refused(signUp, fault.AppCannotPay)
}

func TestTheBudgetCountsFeesPricesAndContests(t *testing.T) {
	w := newWorld(t)
	alice := w.app.SignUp("alice")
	w.give(alice, dash.CreditsPerDash)
	const price, total = 40_000_000, 100_000_000
	phone, none := w.app.Authorize(alice, "phone", budget(total)), w.app.Authorize(alice, "none")
	start := w.Balance(alice.ID)

	w.refused(none.Sign(w.sale(price)), fault.BudgetExceeded)
	phone.Do(w.sale(price))
	if spent := w.grant(phone).Spent; spent != price {
		t.Errorf("while the application pays the fee, a price of %d used %d of the budget", price, spent)
	}
	preorder, claim := w.name(alice, "alice", contest.Prefund)
	phone.Do(preorder)
	failed := w.refused(phone.Sign(claim), fault.BudgetExceeded)

	w.exhaust()
	w.refused(none.Sign(w.note(alice, 1)), fault.AllowanceSpent)
	written := phone.Do(w.note(alice, 1))
	w.refused(phone.Sign(w.note(alice, 4000)), fault.AllowanceSpent)
	spent := w.grant(phone).Spent
	if spent != start-w.Balance(alice.ID) || spent <= price+charged(failed)+charged(written) || spent > total {
		t.Errorf("the budget counts %d, and alice has %d less", spent, start-w.Balance(alice.ID))
	}
}

func TestTokensHaveALimitEach(t *testing.T) {
	w := newWorld(t)
	alice := w.app.SignUp("alice")
	w.owner.Do(w.sendTokens(alice, 100))
	phone := w.app.Authorize(alice, "phone")
	ticket, _ := w.create(alice, "ticket", 1)
	gift, _ := w.create(alice, "gift", 1)
	phone.Do(ticket)
	before := w.spentToday()
	phone.Do(gift)
	if w.spentToday() != before {
		t.Error("the allowance paid where the contract's owner had offered to")
	}
	w.refused(phone.Sign(w.sendTokens(w.owner, 7)), fault.BudgetExceeded)
	phone.Do(w.sendTokens(w.owner, 6))
	gift, _ = w.create(alice, "gift", 1)
	w.refused(phone.Sign(gift), fault.BudgetExceeded)
	if got := w.grant(phone).TokensSpent[0]; got != 10 {
		t.Errorf("the grant counts %d tokens", got)
	}
}

func TestAnAllowanceNeverBecomesCash(t *testing.T) {
	w := newWorld(t)
	w.update(func(op *apps.Update) { op.Terms.Allowance = op.Terms.DailyTotal })
	alice, bob := w.app.SignUp("alice"), w.app.SignUp("bob")
	w.owner.Do(w.sendTokens(bob, 5))
	w.give(alice, 1_000_000_000)
	phone, bobs := w.app.Authorize(alice, "phone"), w.app.Authorize(bob, "phone")
	create, id := w.create(alice, "note", 3000)
	phone.Do(create)
	phone.Do(w.follow(alice, 60))
	bobs.Do(w.sendTokens(alice, 5))
	w.owner.Do(w.sendTokens(bob, 1))

	// Alice frees, with her own keys and at her own cost, each thing that the application paid for.
	for name, raw := range map[string]func() []byte{
		"a document":      func() []byte { return alice.Sign(w.remove(id)) },
		"user data":       func() []byte { return alice.Sign(w.follow(alice, 0)) },
		"a token account": func() []byte { return alice.Sign(w.sendTokens(bob, 5)) },
		"a grant":         func() []byte { return alice.Sign(&apps.Revoke{Grant: phone.Grant}) },
	} {
		own, sponsor := w.Balance(alice.ID), w.Balance(w.owner.ID)
		result := w.Applied(raw())
		if result.Fee.Refund == 0 || w.Balance(w.owner.ID) != sponsor+result.Fee.Refund || w.Balance(alice.ID) != own-charged(result) {
			t.Errorf("%s: of the refund in %+v, the owner got %d", name, result.Fee, w.Balance(w.owner.ID)-sponsor)
		}
	}

	// Disabling control keys frees a few bytes. Alone it has no refund, and even the smallest new key takes more than ten of them free.
	master := alice.With(ledgertest.MasterKey)
	spare := &identity.Update{Revision: 1}
	replace := &identity.Update{Revision: 2, Add: identity.NewKeys{alice.NewKey(30, dash.Secp256k1Hash, dash.Authentication, dash.Medium)}, DisabledAt: w.Time}
	for id := uint32(20); id < 30; id++ {
		spare.Add = append(spare.Add, alice.NewKey(id, dash.Secp256k1, dash.Authentication, dash.High))
		replace.Disable = append(replace.Disable, id)
	}
	disable := &identity.Update{Revision: 3, Disable: []uint32{ledgertest.HighKey, ledgertest.MediumKey}, DisabledAt: w.Time}
	for _, update := range []*identity.Update{spare, replace, disable} {
		if fee := master.Do(update).Fee; fee.Refund != 0 {
			t.Errorf("update %d has the fee %+v", update.Revision, fee)
		}
	}
}

func TestASponsorNeverPaysAFeeIncrease(t *testing.T) {
	w := newWorld(t)
	alice := w.app.SignUp("alice")
	w.give(alice, dash.CreditsPerDash)
	none, some := w.app.Authorize(alice, "none"), w.app.Authorize(alice, "some", budget(dash.CreditsPerDash))
	raised := func(d *ledgertest.Device) []byte {
		tx := d.Tx(w.note(alice, 1))
		tx.FeeIncrease = 50
		return w.SignWith(tx, d.Key)
	}
	before := w.spentToday()
	w.refused(raised(none), fault.BudgetExceeded)
	if result := w.Applied(raised(some)); w.spentToday() != before || w.grant(some).Spent != charged(result) {
		t.Errorf("the application paid %d, and the budget %d", w.spentToday()-before, w.grant(some).Spent)
	}
}

func TestADeleteIsPaidFromItsRefund(t *testing.T) {
	w := newWorld(t)
	alice := w.app.SignUp("alice")
	phone := w.app.Authorize(alice, "phone")
	var ids []dash.Identifier
	for range 2 {
		create, id := w.create(alice, "note", 100)
		phone.Do(create)
		ids = append(ids, id)
	}
	w.exhaust()
	spent := w.spentToday()
	for i, sign := range []func(txn.Op) []byte{phone.Sign, alice.Sign} {
		owner := w.Balance(w.owner.ID)
		result := w.Applied(sign(w.remove(ids[i])))
		if w.Balance(w.owner.ID) != owner+result.Fee.Refund-charged(result) || w.spentToday() != spent || w.Balance(alice.ID) != 0 {
			t.Errorf("delete %d: the fee is %+v, and the owner got %d", i, result.Fee, w.Balance(w.owner.ID)-owner)
		}
		// Nobody would pay for this failure, so it must be kept out of blocks.
		again := sign(w.remove(ids[i]))
		if _, err := must.Get(w.Ledger.Trial(w.State(), w.Time)).Screen(must.Get(ledger.Decode(again))); !errors.Is(err, fault.DocumentNotFound) {
			t.Errorf("delete %d again, screened: %v", i, err)
		}
		w.Refused(again, fault.DocumentNotFound)
	}
}

func TestTheFirstApplicationPaysForANameAKeyAndAGrant(t *testing.T) {
	w := newWorld(t)
	alice := w.app.SignUp("alice")
	preorder, claim := w.name(alice, "alice-2026", 0)
	alice.Do(preorder)
	alice.Do(claim)
	if got := must.Get(document.Resolve(w.State(), "alice-2026")).Identity; got != alice.ID {
		t.Errorf("the name is %s's", got)
	}
	preorder, claim = w.name(alice, "alice", contest.Prefund)
	alice.Do(preorder)
	alice.Refused(claim, fault.IdentityInsufficientBalance)
	alice.Refused(w.note(alice, 1), fault.IdentityInsufficientBalance)

	master := alice.With(ledgertest.MasterKey)
	update := &identity.Update{Revision: 1, Add: identity.NewKeys{alice.NewKey(9, dash.Ed25519, dash.Authentication, dash.High)}}
	master.Refused(update, fault.IdentityInsufficientBalance)
	update.Disable, update.DisabledAt = []uint32{ledgertest.MediumKey}, w.Time
	master.Do(update)

	rival := w.User("rival").RegisterApp(w.terms("Rival"))
	before := w.spentToday()
	w.refused(rival.Authorize(alice, "phone", unadmitted).Sign(w.note(alice, 1)), fault.BudgetExceeded)
	if w.spentToday() == before {
		t.Error("the first application did not pay for the grant")
	}

	// One who has credits pays for such things themselves.
	w.give(alice, dash.CreditsPerDash)
	before = w.spentToday()
	preorder, _ = w.name(alice, "alice-2027", 0)
	alice.Do(preorder)
	if w.spentToday() != before {
		t.Error("the application paid for a user who could")
	}
}

func TestAStolenKeyCanBeDisabledThoughNobodyCanPay(t *testing.T) {
	w := newWorld(t)
	alice := w.app.SignUp("alice")
	phone := w.app.Authorize(alice, "phone")
	w.exhaust()
	disable := &identity.Update{Revision: 1, Disable: []uint32{ledgertest.HighKey}, DisabledAt: w.Time}
	master := alice.With(ledgertest.MasterKey)
	slotsOf := func(raw []byte) []string {
		return must.Get(must.Get(w.Ledger.Trial(w.State(), w.Time)).Screen(must.Get(ledger.Decode(raw)))).Slots
	}
	thiefs := slotsOf(alice.With(ledgertest.HighKey).Sign(&apps.Revoke{Grant: phone.Grant}))
	if own := slotsOf(master.Sign(disable)); len(own) == 0 || slices.ContainsFunc(own, func(slot string) bool { return slices.Contains(thiefs, slot) }) {
		t.Errorf("disabling needs the slots %q, and the thief holds %q", own, thiefs)
	}
	if fee := master.Do(disable).Fee; fee != (txn.Fee{}) {
		t.Errorf("disabling cost %+v", fee)
	}
	// Nobody would pay for this failure, so it must be kept out of blocks.
	disable.Revision++
	if _, err := must.Get(w.Ledger.Trial(w.State(), w.Time)).Screen(must.Get(ledger.Decode(master.Sign(disable)))); !errors.Is(err, fault.IdentityPublicKeyIsDisabled) {
		t.Errorf("disabling again, screened: %v", err)
	}
}

func TestAFailureStoresNoCountersThatItCannotPayFor(t *testing.T) {
	w := newWorld(t)
	alice := w.app.SignUp("alice")
	phone := w.app.Authorize(alice, "phone")
	w.update(func(op *apps.Update) { op.Terms.Allowance = txn.MinBalance })
	w.Advance(24 * time.Hour)
	w.Block()
	if result := w.Block(phone.Sign(w.remove(dash.Identifier{1})))[0]; !result.Skipped || w.spentToday() != 0 {
		t.Errorf("the failure %v was charged %d", result.Err(), w.spentToday())
	}
}

func TestEndingAdmissionsStopsPayingForEveryoneSoFar(t *testing.T) {
	w := newWorld(t)
	alice := w.app.SignUp("alice")
	phone := w.app.Authorize(alice, "phone")
	w.update(func(op *apps.Update) { op.EndAdmissions = true })
	preorder, _ := w.name(alice, "alice-2026", 0)
	alice.Refused(preorder, fault.IdentityInsufficientBalance)
	w.refused(phone.Sign(w.note(alice, 1)), fault.BudgetExceeded)
	if w.grant(phone).Admitted {
		t.Error("the grant still shows as admitted")
	}
	w.app.Authorize(alice, "again").Do(w.note(alice, 1))
	alice.Do(preorder)
}

func TestManySponsoredTransactionsMayWaitButNoMoreThanTheAllowanceCovers(t *testing.T) {
	w := newWorld(t)
	alice := w.app.SignUp("alice")
	phone := w.app.Authorize(alice, "phone")
	w.update(func(op *apps.Update) { op.Terms.Allowance = w.spentToday() + 3*txn.MinBalance })
	ticket := must.Get(must.Get(w.Ledger.Trial(w.State(), w.Time)).Screen(must.Get(ledger.Decode(phone.Sign(w.note(alice, 1))))))
	if len(ticket.Slots) != 1 || ticket.Unaffordable(3) != nil || !errors.Is(ticket.Unaffordable(4), fault.AllowanceSpent) {
		t.Errorf("the ticket is %+v: three give %v, and four %v", ticket, ticket.Unaffordable(3), ticket.Unaffordable(4))
	}
}
