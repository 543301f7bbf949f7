package grants

import (
	"encoding/binary"
	"fmt"
	"strconv"
	"time"

	"github.com/freehold-net/freehold/dash"
	"github.com/freehold-net/freehold/fault"
	"github.com/freehold-net/freehold/internal/ledger/txn"
	"github.com/freehold-net/freehold/internal/state"
	"github.com/freehold-net/freehold/model"
)

const millisecondsPerDay = 24 * 60 * 60 * 1000

// day counts days since 1970, in UTC.
type day uint32

func dayOf(milliseconds uint64) day { return day(milliseconds / millisecondsPerDay) }

func (d day) start() uint64 { return uint64(d) * millisecondsPerDay }

func (d day) String() string { return time.UnixMilli(int64(d.start())).UTC().Format(time.DateOnly) }

// parseDay takes only what String writes, and so does not depend on what time.Parse accepts.
func parseDay(text string) (day, bool) {
	var year, month, date int
	if _, err := fmt.Sscanf(text, "%4d-%2d-%2d", &year, &month, &date); err != nil || year < 1970 {
		return 0, false
	}
	d := dayOf(uint64(time.Date(year, time.Month(month), date, 0, 0, 0, 0, time.UTC).UnixMilli()))
	return d, d.String() == text
}

// The counters of an application's day.
const (
	dayCredits = iota
	dayUsers
	dayHighest
	dayCounters
)

func dayKey(app dash.Identifier, d day) []byte {
	return state.Key(daySpace, app[:], state.Uint32(uint32(d)))
}

func userDayPrefix(app dash.Identifier, d day) []byte {
	return state.Key(userDaySpace, app[:], state.Uint32(uint32(d)))
}

// allowance is how an application stands with one user today.
type allowance struct {
	app   model.App
	user  dash.Identifier
	today day
	// total and own are what the application has paid today, for everyone and for this user.
	total, own counters
	// balance is the owner's.
	balance uint64
}

func (a allowance) userKey() []byte { return append(userDayPrefix(a.app.ID, a.today), a.user[:]...) }

// left is what remains of a limit, which an update may have put below what is spent.
func left(limit, spent uint64) uint64 { return limit - min(limit, spent) }

// Allowance is the purse from which an application pays for the signer today.
//
// It counts what the owner is charged, and takes no notice of refunds. So the limits bound
// the owner's cost whatever users do, and deleting something makes no room to write again.
func Allowance(c *txn.Context, app model.App) (txn.Purse, error) {
	a := allowance{app: app, user: c.Tx.Signer, today: dayOf(c.Block.Time)}
	var dayIsStored, userIsStored bool
	var err error
	if a.total, dayIsStored, err = loadCounters(c.State, dayKey(app.ID, a.today), dayCounters); err != nil {
		return txn.Purse{}, err
	}
	if a.own, userIsStored, err = loadCounters(c.State, a.userKey(), 1); err != nil {
		return txn.Purse{}, err
	}
	if a.balance, err = txn.Balance(c.State, app.OwnerID); err != nil {
		return txn.Purse{}, err
	}
	purse := txn.Purse{
		ID: dash.DoubleHash([]byte("freehold/allowance"), app.ID[:], a.user[:]), Sponsor: app.OwnerID,
		Room:   min(left(app.Allowance, a.own[0]), left(app.DailyTotal, a.total[dayCredits]), a.balance),
		Shared: []txn.Limit{{ID: app.ID, Room: left(app.DailyTotal, a.total[dayCredits])}, {ID: app.OwnerID, Room: a.balance}},
		Short:  a.short, Charged: a.count,
	}
	if !dayIsStored {
		purse.Overhead += uint64(len(dayKey(app.ID, a.today)) + len(a.total.bytes()))
	}
	if !userIsStored {
		purse.Overhead += uint64(len(a.userKey()) + len(a.own.bytes()))
	}
	return purse, nil
}

// count adds a fee to today's counters. It runs at most once, so they are still as they were read.
func (a allowance) count(c *txn.Context, fee uint64) error {
	if a.own[0] == 0 {
		a.total[dayUsers]++
	}
	a.own[0] += fee
	a.total[dayCredits] += fee
	a.total[dayHighest] = max(a.total[dayHighest], a.own[0])
	c.State.Set(dayKey(a.app.ID, a.today), a.total.bytes())
	c.State.Set(a.userKey(), a.own.bytes())
	return nil
}

// short says which limit a fee meets, and whether waiting will help.
func (a allowance) short(fee uint64) error {
	app, renews := a.app, (a.today + 1).start()
	refusal := func(format string, args ...any) *fault.Error {
		return fault.New(fault.AllowanceSpent, "%s; it renews at %s", fmt.Sprintf(format, args...), moment(renews)).
			Hint("try again then, or pay with the user's own credits").
			With("appId", app.ID.String()).With("renewsAt", strconv.FormatUint(renews, 10))
	}
	switch {
	case app.Allowance == 0:
		return fault.New(fault.AppCannotPay, "application %s has no allowance, so it pays for nobody", app.ID).
			Hint("its owner can set one, with `freehold app update`").With("appId", app.ID.String())
	case fee > app.Allowance:
		return refusal("the fee of %d credits is more than the whole allowance of application %s, %d a day", fee, app.ID, app.Allowance).
			Hint("waiting will not help: write less, or have its owner raise the allowance with `freehold app update`")
	case fee > left(app.Allowance, a.own[0]):
		return refusal("application %s has spent today's allowance for this user", app.ID)
	case fee > left(app.DailyTotal, a.total[dayCredits]):
		return refusal("application %s has spent today's total for all its users", app.ID)
	}
	return fault.New(fault.AppCannotPay, "the owner of application %s has too few credits to pay a fee of %d", app.ID, fee).
		Hint("its owner, %s, must top up", app.OwnerID).With("appId", app.ID.String())
}

// HomeTerms is who pays for what a user signs with their own keys, where their first application helps out:
// the user if they can, and else that application. For a user who has no such application it is the usual terms.
func HomeTerms(c *txn.Context) (txn.Terms, error) {
	if c.Protocol < txn.Protocol2 {
		return txn.Terms{}, nil
	}
	home, found, err := loadHome(c.State, c.Tx.Signer)
	if err != nil || !found {
		return txn.Terms{}, err
	}
	own, err := c.OwnPurse()
	if err != nil {
		return txn.Terms{}, err
	}
	terms := txn.Terms{Purses: []txn.Purse{own}}
	member, err := IsMember(c.State, home, c.Tx.Signer)
	if err != nil || !member || home.Allowance == 0 {
		return terms, err
	}
	sponsor, err := Allowance(c, home)
	terms.Purses = append(terms.Purses, sponsor)
	return terms, err
}

// KeyTerms is who pays for a change of the signer's keys. Disabling is free, and their first application pays only to replace a lost key.
func KeyTerms(c *txn.Context, added, disabled int) (txn.Terms, error) {
	switch {
	case c.Protocol < txn.Protocol2 || disabled == 0 || added > disabled:
		return txn.Terms{}, nil
	case added == 0:
		// A thief could otherwise keep a stolen key alive, by using up all that could pay to disable it.
		// Each key was paid for, and is disabled once.
		return txn.Terms{Free: true}, nil
	}
	return HomeTerms(c)
}

func appDay(d day, c counters) model.AppDay {
	return model.AppDay{Day: d.String(), Credits: c[dayCredits], Users: c[dayUsers], Highest: c[dayHighest]}
}

// SpentOn reads what an application paid on the day of a time in milliseconds.
func SpentOn(r state.Reader, app dash.Identifier, milliseconds uint64) (model.AppDay, error) {
	d := dayOf(milliseconds)
	c, _, err := loadCounters(r, dayKey(app, d), dayCounters)
	return appDay(d, c), err
}

// SpentByDay reads a page of the days on which an application paid for anything, newest first.
func SpentByDay(r state.Reader, app dash.Identifier, page state.Page) (state.Paged[model.AppDay], error) {
	if _, err := LoadApp(r, app); err != nil {
		return state.Paged[model.AppDay]{}, err
	}
	prefix := state.Key(daySpace, app[:])
	return state.ReadPage(r, state.Prefix(prefix).Reversed(), page, func(e state.Entry) (model.AppDay, error) {
		c, err := decodeCounters(e, dayCounters)
		return appDay(day(binary.BigEndian.Uint32(e.Key[len(prefix):])), c), err
	})
}

// SpentByUser reads a page of the users whom an application paid for on a day such as 2026-03-04.
func SpentByUser(r state.Reader, app dash.Identifier, date string, page state.Page) (state.Paged[model.AppUserDay], error) {
	d, isDay := parseDay(date)
	if !isDay {
		return state.Paged[model.AppUserDay]{}, fault.New(fault.InvalidInput, "%.40q is not a day", date).At("/day").Hint("give one such as 2026-03-04")
	}
	if _, err := LoadApp(r, app); err != nil {
		return state.Paged[model.AppUserDay]{}, err
	}
	users := state.Prefix(userDayPrefix(app, d))
	return state.ReadPage(r, users, page, func(e state.Entry) (model.AppUserDay, error) {
		c, err := decodeCounters(e, 1)
		return model.AppUserDay{Identity: trailingID(e.Key), Credits: c[0]}, err
	})
}
