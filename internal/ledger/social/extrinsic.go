package social

import (
	"cmp"

	"github.com/freehold-net/freehold/dash"
	"github.com/freehold-net/freehold/dsnp"
	"github.com/freehold-net/freehold/internal/ledger/txn"
	"github.com/freehold-net/freehold/internal/state"
)

// Frequency's calls run this package's operations. These are the two steps whose operations
// check a consent in Freehold's form, for a caller that has checked one in Frequency's.

// Enrol gives a User Id to an identity that was just made with one key.
func Enrol(c *txn.Context, id dash.Identifier, key dash.Key, proof []byte, sponsor dsnp.UserID) (User, error) {
	return createUser(c, IdentifierCreation{Identity: id, ControlKey: multikey(key), Proof: proof, Sponsor: sponsor})
}

// Delegate replaces what a delegate may do for a user. The signer must be one of the two.
// Frequency's providers sign users up by a delegation even when they ask for nothing, so it may allow nothing.
func Delegate(c *txn.Context, userID, delegateID dsnp.UserID, allowed Permissions) error {
	p := pair{userID, delegateID}
	user, delegate, err := p.parties(c)
	if err != nil {
		return err
	}
	latest, err := p.latest(c.State)
	if err != nil {
		return err
	}
	granted, err := rightsOf(allowed)
	if err != nil {
		return err
	}
	startPeriod(c, user, delegate, latest, cmp.Or(granted, standing))
	return nil
}

// Stands reports whether a delegation was in force at any moment of a block, or is [Now], even one that allows nothing.
func Stands(r state.Reader, user, delegate dsnp.UserID, height uint64) (bool, error) {
	held, err := pair{user, delegate}.rightsAt(r, height)
	return held != 0, err
}

// UserByKey is UserByAddress for a key of any type.
func UserByKey(r state.Reader, key dash.Key) (user User, found bool, err error) {
	return userAt(r, controlKeyKey(key))
}

// LastUser is the highest User Id given out, or 0.
func LastUser(r state.Reader) (dsnp.UserID, error) {
	last, err := state.GetUint64(r, lastUserKey)
	return dsnp.UserID(last), err
}
