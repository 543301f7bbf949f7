package client

import (
	"context"
	"errors"

	"github.com/freehold-net/freehold/dash"
	"github.com/freehold-net/freehold/fault"
	"github.com/freehold-net/freehold/internal/ledger/apps"
	"github.com/freehold-net/freehold/internal/ledger/grants"
	"github.com/freehold-net/freehold/internal/ledger/identity"
	"github.com/freehold-net/freehold/internal/ledger/txn"
	"github.com/freehold-net/freehold/internal/wire/route"
	"github.com/freehold-net/freehold/model"
)

// AppGrant lets one app key act for a user, within limits. See [model.AppGrant].
type AppGrant = model.AppGrant

// GrantTerms is those limits. See [model.GrantTerms].
type GrantTerms = model.GrantTerms

// Admission is an application's word that it will pay for a user. See [model.Admission].
type Admission = model.Admission

// AppKeyOf is the public half of a key that an application made, for [GrantTerms].
func AppKeyOf(key *dash.PrivateKey) model.AppKey {
	public := key.Public(0, dash.Authentication, dash.High)
	return model.AppKey{Type: public.Type, Data: public.Data}
}

// AppAccount writes as a user with the key of one of their grants, and can do only what the grant names.
func (c *Client) AppAccount(user, grant dash.Identifier, key *dash.PrivateKey) *Account {
	// Keys that are nobody's make whatever needs the user's own fail as it does with a wrong phrase.
	account := c.Account(user, NewKeys())
	account.grant, account.appKey = grant, key
	return account
}

// GrantID is the grant that an account from [Client.AppAccount] signs under. For any other it is zero.
func (a *Account) GrantID() dash.Identifier { return a.grant }

// Grant reads a grant, with what its key has spent. One that was revoked gives fault.GrantNotFound.
func (c *Client) Grant(ctx context.Context, id dash.Identifier) (AppGrant, error) {
	return read(ctx, c, route.AppGrant, route.ByID{ID: id})
}

// Grants lists a user's grants to one application, or to all if app is zero.
func (c *Client) Grants(ctx context.Context, user, app dash.Identifier, page Page) (Paged[AppGrant], error) {
	return read(ctx, c, route.AppGrants, route.GrantsIn{ListIn: listOf(user, page), App: app})
}

// RequestAdmission asks the node to admit a user to an application's allowance. The token is an invitation
// code, or what the application's own URL wants to see, or empty. The answer is good for ten minutes.
func (c *Client) RequestAdmission(ctx context.Context, app, user dash.Identifier, token string) (*Admission, error) {
	admission, err := call(ctx, c, route.Admit, route.AdmissionIn{ByID: route.ByID{ID: app}, Body: route.AdmissionRequest{Identity: user, Token: token}})
	if err != nil {
		return nil, err
	}
	return &admission, nil
}

// SignUpThrough makes an identity with a User Id and no credits, at the cost of an application that the node
// admits users for. The token is that of [Client.RequestAdmission]. With the same keys it is safe to repeat.
func (c *Client) SignUpThrough(ctx context.Context, app dash.Identifier, keys *Keys, token string) (*Account, error) {
	op := &apps.SignUp{App: app, Keys: keys.first(), KeyAgreementKey: keys.firstAgreementKey()}
	master := op.Keys[0]
	chainID, err := c.ChainID(ctx)
	if err != nil {
		return nil, err
	}
	account := c.Account(apps.NewcomerID(chainID, master.Key), keys)
	if _, err := c.Identity(ctx, account.id); err == nil {
		return account, nil
	} else if !errors.Is(err, fault.IdentityNotFound) {
		return nil, err
	}
	admission, err := c.RequestAdmission(ctx, app, account.id, token)
	if err != nil {
		return nil, err
	}
	op.Admission = *admission
	tx := &txn.Tx{Op: op, Signer: account.id, KeyID: master.ID, ChainID: chainID}
	if err := tx.Sign(master.Private); err != nil {
		return nil, err
	}
	if _, err := c.Submit(ctx, tx.Raw); err != nil && !errors.Is(err, fault.IdentityAlreadyExists) {
		return nil, err
	}
	return account, nil
}

// Authorize lets an app key act for the account, and returns the grant's id. With an admission the
// application pays, for the grant and for what the key does; without, the key has only its budget.
//
// If the terms have a vault, the grant makes its contract, and [Account.CreateGrantVault] then makes the vault on a node.
func (a *Account) Authorize(ctx context.Context, terms GrantTerms, admission *Admission) (id dash.Identifier, result *Result, err error) {
	op := &apps.Grant{Terms: terms, Admission: admission}
	if terms.Vault {
		wallet, err := a.Wallet(ctx)
		if err != nil {
			return id, nil, err
		}
		op.VaultOwner.Address = wallet.Address()
	}
	result, err = a.submitBuilt(ctx, a.orMaster(ctx, apps.GrantNeed()), dash.Identifier{}, func(nonce uint64) (txn.Op, error) {
		id = grants.ID(a.id, nonce)
		return op, nil
	})
	return id, result, err
}

// RevokeGrant ends one of the account's grants. It needs no credits. An app key can revoke its own, which is signing out.
func (a *Account) RevokeGrant(ctx context.Context, grant dash.Identifier) (*Result, error) {
	return a.revoke(ctx, &apps.Revoke{Grant: grant})
}

// RevokeApp ends all of the account's grants to an application. It needs no credits.
func (a *Account) RevokeApp(ctx context.Context, app dash.Identifier) (*Result, error) {
	return a.revoke(ctx, &apps.Revoke{App: app})
}

func (a *Account) revoke(ctx context.Context, op *apps.Revoke) (*Result, error) {
	return a.submit(ctx, a.orMaster(ctx, apps.RevokeNeed()), op)
}

// orMaster falls back on the master key, which is all that is left to a user who has just disabled their stolen keys.
func (a *Account) orMaster(ctx context.Context, need identity.Need) identity.Need {
	if _, err := a.signer(ctx, need); errors.Is(err, fault.MissingPublicKey) {
		return identity.Authentication(dash.Master)
	}
	return need
}
