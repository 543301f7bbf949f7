package social

import (
	"math"

	"github.com/freehold-net/freehold/dsnp"
	"github.com/freehold-net/freehold/fault"
	"github.com/freehold-net/freehold/internal/ledger/txn"
	"github.com/freehold-net/freehold/internal/state"
	"github.com/freehold-net/freehold/model"
)

// Now is the height at which to ask about the present.
const Now = math.MaxUint64

// Delegation is [model.Delegation].
type Delegation = model.Delegation

// Period is [model.DelegationPeriod].
type Period = model.DelegationPeriod

// storedPeriod is a Period as stored. A pair's latest is also kept by itself, with no rights after a revocation.
type storedPeriod struct {
	_                     struct{} `cbor:",toarray"`
	Rights                rights
	Revision, From, Until uint64
}

// pair is the two sides of a delegation.
type pair struct{ user, delegate dsnp.UserID }

func (p pair) key() []byte { return state.Key(delegationSpace, part(p.user), part(p.delegate)) }

func (p pair) periods() []byte { return state.Key(periodSpace, part(p.user), part(p.delegate)) }

func (p pair) periodKey(t storedPeriod) []byte {
	return state.Key("", p.periods(), state.Uint64(t.From), state.Uint64(t.Revision))
}

func (p pair) latest(r state.Reader) (storedPeriod, error) {
	latest, _, err := state.Load[storedPeriod](r, p.key())
	return latest, err
}

// set ends the latest period in this block, and starts one with these rights.
func (p pair) set(c *txn.Context, latest storedPeriod, to rights) {
	if latest.Rights != 0 {
		latest.Until = c.Block.Height
		state.Save(c.State, p.periodKey(latest), latest)
	}
	started := storedPeriod{Rights: to, Revision: latest.Revision + 1, From: c.Block.Height}
	if to != 0 {
		state.Save(c.State, p.periodKey(started), started)
	}
	state.Save(c.State, p.key(), started)
	c.State.Set(state.Key(delegatorSpace, part(p.delegate), part(p.user)), nil)
}

// endedAt is the block in which the first of the two retired, or 0.
func (p pair) endedAt(r state.Reader) (end uint64, err error) {
	for _, id := range []dsnp.UserID{p.user, p.delegate} {
		user, _, err := FindUser(r, id)
		if err != nil {
			return 0, err
		}
		end = earlier(end, user.RetiredAt)
	}
	return end, nil
}

// earlier compares two ends, where 0 is never.
func earlier(a, b uint64) uint64 {
	if a == 0 || b == 0 {
		return max(a, b)
	}
	return min(a, b)
}

// endsBefore reports whether an end, where 0 is never, comes before a block.
func endsBefore(end, height uint64) bool { return end != 0 && end < height }

// rightsAt is all that the delegate could do at any moment of a block. Counting the whole
// block keeps a revocation from reaching back to what came before it in that block.
func (p pair) rightsAt(r state.Reader, height uint64) (held rights, err error) {
	end, err := p.endedAt(r)
	if err != nil {
		return 0, err
	}
	if endsBefore(end, height) {
		return 0, nil
	}
	// Go back through the periods that began by this block, until one that was over before it.
	upTo := state.PrefixEnd(state.Key("", p.periods(), state.Uint64(height)))
	for e, err := range r.Scan(state.Range{From: p.periods(), To: upTo, Reverse: true}) {
		if err != nil {
			return 0, err
		}
		period, err := state.Decode[storedPeriod](e)
		if err != nil {
			return 0, err
		}
		if endsBefore(period.Until, height) {
			break
		}
		held |= period.Rights
	}
	return held, nil
}

// PermissionsAt is what a delegate could do for a user at any moment of a block, or can do [Now].
// A block that is still to come gets the answer for now. Users are not their own delegates.
func PermissionsAt(r state.Reader, user, delegate dsnp.UserID, height uint64) (Permissions, error) {
	held, err := pair{user, delegate}.rightsAt(r, height)
	return held.permissions(), err
}

// Delegated is [PermissionsAt] for one announcement type.
func Delegated(r state.Reader, user, delegate dsnp.UserID, t dsnp.AnnouncementType, height uint64) (bool, error) {
	held, err := pair{user, delegate}.rightsAt(r, height)
	return held&toAnnounce(t) != 0, err
}

// LoadDelegation reads how two users stand now, in three look-ups.
func LoadDelegation(r state.Reader, user, delegate dsnp.UserID) (Delegation, error) {
	p := pair{user, delegate}
	latest, err := p.latest(r)
	if err != nil {
		return Delegation{}, err
	}
	end, err := p.endedAt(r)
	if end != 0 {
		latest.Rights = 0
	}
	return Delegation{
		User: user, Delegate: delegate, Permissions: latest.Rights.permissions(), Bare: latest.Rights == standing,
		Revision: latest.Revision, Since: latest.From,
	}, err
}

// Delegates reads a page of all that a user has ever delegated to.
func Delegates(r state.Reader, user dsnp.UserID, page state.Page) (state.Paged[Delegation], error) {
	return listDelegations(r, delegationSpace, user, page, func(other dsnp.UserID) pair { return pair{user, other} })
}

// Delegators reads a page of all who have ever delegated to a delegate.
func Delegators(r state.Reader, delegate dsnp.UserID, page state.Page) (state.Paged[Delegation], error) {
	return listDelegations(r, delegatorSpace, delegate, page, func(other dsnp.UserID) pair { return pair{other, delegate} })
}

func listDelegations(r state.Reader, space string, id dsnp.UserID, page state.Page, with func(dsnp.UserID) pair) (state.Paged[Delegation], error) {
	if _, err := LoadUser(r, id); err != nil {
		return state.Paged[Delegation]{}, err
	}
	return state.ReadPage(r, state.Prefix(state.Key(space, part(id))), page, func(e state.Entry) (Delegation, error) {
		p := with(dsnp.UserID(trailingNumber(e.Key)))
		return LoadDelegation(r, p.user, p.delegate)
	})
}

// Periods reads a page of a delegation's history, newest first.
func Periods(r state.Reader, user, delegate dsnp.UserID, page state.Page) (state.Paged[Period], error) {
	p := pair{user, delegate}
	end, err := p.endedAt(r)
	if err != nil {
		return state.Paged[Period]{}, err
	}
	return state.ReadPage(r, state.Prefix(p.periods()).Reversed(), page, func(e state.Entry) (Period, error) {
		period, err := state.Decode[storedPeriod](e)
		return Period{Permissions: period.Rights.permissions(), From: period.From, Until: earlier(period.Until, end)}, err
	})
}

// actFor returns the user that an operation is for, and the signer's own, who must be that user
// or hold the rights now. path is where the operation names the user.
func actFor(c *txn.Context, id dsnp.UserID, needed rights, path string) (user, by User, err error) {
	by, err = principal(c)
	if err != nil {
		return user, by, err
	}
	if by.ID == id {
		return by, by, nil
	}
	user, err = activeUser(c.State, id)
	if err != nil {
		return user, by, fault.At(err, path)
	}
	latest, err := pair{id, by.ID}.latest(c.State)
	if err != nil {
		return user, by, err
	}
	if missing := needed &^ latest.Rights; missing != 0 {
		return user, by, fault.New(fault.NotDelegated, "user %s has not delegated %s to user %s", id, missing.permissions().Names(), by.ID).At(path).
			Hint("sign as the user, or have them run `freehold social delegate`").With("userId", id.String()).With("delegateId", by.ID.String())
	}
	return user, by, nil
}
