package client

import (
	"context"
	"time"

	"github.com/freehold-net/freehold/dsnp"
	"github.com/freehold-net/freehold/dsnp/userdata"
	"github.com/freehold-net/freehold/fault"
	"github.com/freehold-net/freehold/internal/ledger/identity"
	"github.com/freehold-net/freehold/internal/ledger/social"
	"github.com/freehold-net/freehold/internal/ledger/txn"
	"github.com/freehold-net/freehold/internal/wire/route"
	"github.com/freehold-net/freehold/model"
)

// consentLifetime is how long the other side has to send an offer or a sign-up request.
const consentLifetime = 24 * time.Hour

// Permissions lists the types of Announcements and of UserData that a delegate may write for a user.
type Permissions = model.Permissions

// Delegation is how a user and a delegate stand now. InForce tells it from one that has ended.
type Delegation = model.Delegation

// DelegationPeriod is a run of blocks in which a delegate had the same permissions.
type DelegationPeriod = model.DelegationPeriod

// DelegationOffer is the terms of a delegation, signed by one side. It holds no secret, and travels as JSON.
type DelegationOffer = model.DelegationOffer

// SignUpRequest is a newcomer's public keys and the permissions that they give a sponsor,
// signed by those keys. It holds no secret, and travels as JSON.
type SignUpRequest = model.SignUpRequest

// ProviderPermissions is what a social application needs: everything but the user's published keys.
func ProviderPermissions() Permissions {
	return Permissions{Announcements: dsnp.AnnouncementTypes(), UserData: []userdata.Type{
		userdata.PublicFollows, userdata.PrivateFollows, userdata.PrivateConnections, userdata.PrivateConnectionPRIds, userdata.ProfileResources,
	}}
}

func between(user, delegate dsnp.UserID) route.DelegationIn {
	return route.DelegationIn{ByUser: route.OfUser(user), Delegate: route.UserParam{UserID: delegate}}
}

// Delegation reads what a delegate may do for a user now.
func (c *Client) Delegation(ctx context.Context, user, delegate dsnp.UserID) (Delegation, error) {
	return read(ctx, c, route.Delegation, between(user, delegate))
}

// DelegationAt reads what a delegate could do for a user at any moment of a block.
func (c *Client) DelegationAt(ctx context.Context, user, delegate dsnp.UserID, height uint64) (Permissions, error) {
	return read(ctx, c, route.DelegationAt, route.DelegationAtIn{DelegationIn: between(user, delegate), Height: height})
}

// DelegationPeriods lists the history of a delegation, newest first.
func (c *Client) DelegationPeriods(ctx context.Context, user, delegate dsnp.UserID, page Page) (Paged[DelegationPeriod], error) {
	return read(ctx, c, route.DelegationPeriods, route.DelegationPeriodsIn{DelegationIn: between(user, delegate), Page: page})
}

// Delegates lists all that a user has ever delegated to.
func (c *Client) Delegates(ctx context.Context, user dsnp.UserID, page Page) (Paged[Delegation], error) {
	return read(ctx, c, route.Delegates, route.DelegationsIn{ByUser: route.OfUser(user), Page: page})
}

// Delegators lists all who have ever delegated to a user.
func (c *Client) Delegators(ctx context.Context, delegate dsnp.UserID, page Page) (Paged[Delegation], error) {
	return read(ctx, c, route.Delegators, route.DelegationsIn{ByUser: route.OfUser(delegate), Page: page})
}

// OfferDelegation signs a delegation from user to delegate, of whom the account is one. It sends
// nothing and costs nothing: the other has a day to pass the offer to [Account.AcceptDelegation].
func (a *Account) OfferDelegation(ctx context.Context, user, delegate dsnp.UserID, allowed Permissions) (*DelegationOffer, error) {
	own, err := a.UserID(ctx)
	if err != nil {
		return nil, err
	}
	if (own == user) == (own == delegate) {
		return nil, fault.New(fault.InvalidDelegation, "user %s must be exactly one side of a delegation from %s to %s", own, user, delegate).
			Hint("name yourself and one other user")
	}
	current, err := a.client.Delegation(ctx, user, delegate)
	if err != nil {
		return nil, err
	}
	chainID, err := a.client.ChainID(ctx)
	if err != nil {
		return nil, err
	}
	a.forgetKeys() // A key that has since been disabled would be noticed only by the other side.
	key, err := a.signer(ctx, social.Need())
	if err != nil {
		return nil, err
	}
	grant := social.Grant{User: user, Delegate: delegate, Permissions: allowed, Revision: current.Revision + 1, ExpiresAt: consentExpiry()}
	signature, err := key.private.Sign(grant.Message(chainID))
	return &DelegationOffer{Grant: grant, Consent: social.Consent{KeyID: key.ID, Signature: signature}}, err
}

func consentExpiry() uint64 { return uint64(time.Now().Add(consentLifetime).UnixMilli()) }

// AcceptDelegation signs the other side's offer and pays for it. It replaces what the delegate could do before.
func (a *Account) AcceptDelegation(ctx context.Context, offer *DelegationOffer) (*Result, error) {
	return a.submit(ctx, social.Need(), (*social.DefineDelegation)(offer))
}

// RevokeDelegation takes away some permissions, or all if none is listed. The account is the
// user or the delegate, and needs no credits. What was published before stays.
func (a *Account) RevokeDelegation(ctx context.Context, user, delegate dsnp.UserID, revoked Permissions) (*Result, error) {
	return a.submit(ctx, social.Need(), &social.RevokeDelegation{User: user, Delegate: delegate, Permissions: revoked})
}

// RequestSignUp asks a sponsor for an identity with these keys. It sends nothing: the sponsor has
// a day to pass the request to [Account.SignUp], after which [Client.FindAccount] finds the identity.
func (c *Client) RequestSignUp(ctx context.Context, keys *Keys, sponsor dsnp.UserID, allowed Permissions) (SignUpRequest, error) {
	chainID, err := c.ChainID(ctx)
	if err != nil {
		return SignUpRequest{}, err
	}
	request := SignUpRequest{Sponsor: sponsor, Keys: keys.first(), KeyAgreementKey: keys.firstAgreementKey(), Permissions: allowed, ExpiresAt: consentExpiry()}
	err = request.Keys.Cosign(request.Message(chainID))
	for i := range request.Keys {
		request.Keys[i].Private = nil
	}
	return request, err
}

// SignUp creates a newcomer's identity, User Id and delegation to the account, which pays for
// them and gives the newcomer some credits, or none.
func (a *Account) SignUp(ctx context.Context, request SignUpRequest, credits uint64) (User, *Result, error) {
	result, err := a.submitBuilt(ctx, social.Need(), txn.NonceScope(&social.SignUp{}), func(uint64) (txn.Op, error) {
		op := &social.SignUp{Request: request, Credits: credits}
		if credits == 0 {
			return op, nil
		}
		key, err := a.signer(ctx, identity.Withdrawal())
		op.Cosigners = []social.Cosigner{{KeyID: key.ID, Private: key.private}}
		return op, err
	})
	if err != nil {
		return User{}, result, err
	}
	created, err := recordData[social.IdentifierCreation](result, social.IdentifierCreated)
	return User{ID: created.User, Identity: created.Identity, CreatedAt: result.Height}, result, err
}
