package social

import (
	"fmt"

	"github.com/freehold-net/freehold/dsnp"
	"github.com/freehold-net/freehold/fault"
	"github.com/freehold-net/freehold/internal/ledger/identity"
	"github.com/freehold-net/freehold/internal/ledger/txn"
	"github.com/freehold-net/freehold/model"
)

// Grant is [model.Grant].
type Grant = model.Grant

func checkExpiry(c *txn.Context, expiresAt uint64) error {
	if c.Block.Time <= expiresAt {
		return nil
	}
	return fault.New(fault.ConsentExpired, "the other side's consent ended at %d, and the block's time is %d", expiresAt, c.Block.Time).
		At("/expiresAt").Hint("ask them to sign again")
}

// Consent is [model.Consent].
type Consent = model.Consent

// DefineDelegation replaces what a delegate may do for a user. Either of them sends it, with the other's consent.
type DefineDelegation model.DelegationOffer

// Kind implements txn.Op.
func (*DefineDelegation) Kind() txn.Kind {
	return txn.Kind{Type: 35, Name: "social.defineDelegation", AppKey: txn.AppKeyNever}
}

// Authorize implements txn.Op.
func (*DefineDelegation) Authorize(c *txn.Context) (txn.Terms, error) { return authorize(c) }

// Apply implements txn.Op. The sender signed the consent too, so a bad one is the sender's to pay for.
func (op *DefineDelegation) Apply(c *txn.Context) error {
	p := pair{op.User, op.Delegate}
	user, delegate, err := p.parties(c)
	if err != nil {
		return err
	}
	other := user
	if c.Tx.Signer == user.Identity {
		other = delegate
	}
	err = identity.AuthenticateAs(c, other.Identity, op.Consent.KeyID, Need(), op.Message(c.Params.ChainID), op.Consent.Signature)
	if err != nil {
		return fault.At(err, "/consent")
	}
	if err := checkExpiry(c, op.ExpiresAt); err != nil {
		return err
	}
	latest, err := p.latest(c.State)
	if err != nil {
		return err
	}
	if op.Revision != latest.Revision+1 {
		return fault.New(fault.InvalidDelegation, "the delegation is at revision %d, so the grant must be %d, not %d", latest.Revision, latest.Revision+1, op.Revision).
			At("/revision").Hint("it was defined or revoked since this grant was signed; sign a new one").With("current", fmt.Sprint(latest.Revision))
	}
	return define(c, user, delegate, latest, op.Permissions)
}

func define(c *txn.Context, user, delegate User, latest storedPeriod, allowed Permissions) error {
	granted, err := rightsOf(allowed)
	if err != nil {
		return err
	}
	if granted == 0 {
		return fault.New(fault.InvalidDelegation, "the delegation allows nothing").
			Hint("list announcementTypes or userDataTypes; to end a delegation, revoke it")
	}
	startPeriod(c, user, delegate, latest, granted)
	return nil
}

func startPeriod(c *txn.Context, user, delegate User, latest storedPeriod, granted rights) {
	pair{user.ID, delegate.ID}.set(c, latest, granted)
	emit(c, DelegationDefined, DelegationChange{user.ID, delegate.ID, granted.permissions()}, user, delegate)
}

// parties reads both sides, who must be active, and of whom the signer must be one.
func (p pair) parties(c *txn.Context) (user, delegate User, err error) {
	if user, err = activeUser(c.State, p.user); err != nil {
		return user, delegate, fault.At(err, "/userId")
	}
	if delegate, err = activeUser(c.State, p.delegate); err != nil {
		return user, delegate, fault.At(err, "/delegateId")
	}
	switch {
	case p.user == p.delegate:
		err = fault.New(fault.InvalidDelegation, "user %s needs no delegation to act for themselves", p.user).At("/delegateId").Hint("name another user")
	case c.Tx.Signer != user.Identity && c.Tx.Signer != delegate.Identity:
		err = fault.New(fault.Forbidden, "the signer is neither user %s nor their delegate %s", p.user, p.delegate).Hint("sign as one of the two")
	}
	return user, delegate, err
}

// RevokeDelegation takes away the listed permissions, or all if none is listed. Either side sends it.
type RevokeDelegation struct {
	User     dsnp.UserID `json:"userId"`
	Delegate dsnp.UserID `json:"delegateId"`
	Permissions
}

// Kind implements txn.Op.
func (*RevokeDelegation) Kind() txn.Kind {
	return txn.Kind{Type: 36, Name: "social.revokeDelegation", AppKey: txn.AppKeyNever}
}

// Authorize implements txn.Op. It can be free because each one takes away a permission that was paid for.
func (*RevokeDelegation) Authorize(c *txn.Context) (txn.Terms, error) { return authorizeFree(c) }

// Apply implements txn.Op.
func (op *RevokeDelegation) Apply(c *txn.Context) error {
	p := pair{op.User, op.Delegate}
	user, delegate, err := p.parties(c)
	if err != nil {
		return err
	}
	revoked, err := rightsOf(op.Permissions)
	if err != nil {
		return err
	}
	latest, err := p.latest(c.State)
	if err != nil {
		return err
	}
	if op.Empty() {
		revoked = latest.Rights
	}
	revoked &= latest.Rights
	if revoked == 0 {
		return fault.New(fault.DelegationNotFound, "user %s has no such delegation to user %s", op.User, op.Delegate).
			Hint("see what is in force with `freehold social delegations`; a provider adds --held, there and here")
	}
	p.set(c, latest, latest.Rights&^revoked)
	emit(c, DelegationRevoked, DelegationChange{user.ID, delegate.ID, revoked.permissions()}, user, delegate)
	return nil
}
