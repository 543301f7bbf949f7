package apps

import (
	"slices"

	"github.com/freehold-net/freehold/dash"
	"github.com/freehold-net/freehold/fault"
	"github.com/freehold-net/freehold/internal/ledger/account"
	"github.com/freehold-net/freehold/internal/ledger/grants"
	"github.com/freehold-net/freehold/internal/ledger/identity"
	"github.com/freehold-net/freehold/internal/ledger/txn"
	"github.com/freehold-net/freehold/model"
)

// maxGrants is how many grants a user may have to one application, which bounds the work of revoking them all.
const maxGrants = 64

// Grant lets an app key act for the signer.
type Grant struct {
	Terms model.GrantTerms `json:"grant"`
	// Admission, if given, has the application pay for the grant and for what its key does.
	Admission *model.Admission `json:"admission,omitempty"`
	// VaultOwner is the address that may create the vault on a server. It is needed if the grant has a vault.
	VaultOwner account.Address `json:"vaultOwner,omitzero"`
}

// GrantNeed is the key that signs a grant. A master key serves too.
func GrantNeed() identity.Need { return identity.Authentication(dash.Critical) }

// authenticateUser is identity.Authenticate, but also takes a master key.
func authenticateUser(c *txn.Context, need identity.Need) error {
	key, err := identity.LoadKey(c.State, c.Tx.Signer, c.Tx.KeyID)
	if err != nil {
		return err
	}
	if key.SecurityLevel == dash.Master {
		need.Level = dash.Master
	}
	return identity.Authenticate(c, need)
}

// Kind implements txn.Op.
func (*Grant) Kind() txn.Kind {
	return txn.Kind{Type: 83, Name: "app.grant", Since: txn.Protocol2, AppKey: txn.AppKeyNever}
}

// Authorize implements txn.Op. The application that admits the grant pays first, then the user, then the user's first application.
func (op *Grant) Authorize(c *txn.Context) (txn.Terms, error) {
	if err := authenticateUser(c, GrantNeed()); err != nil {
		return txn.Terms{}, err
	}
	terms, err := grants.HomeTerms(c)
	if err != nil || op.Admission == nil {
		return terms, err
	}
	app, err := grants.LoadApp(c.State, op.Terms.AppID)
	if err != nil {
		return terms, fault.At(err, "/grant/appId")
	}
	if err := checkAdmission(c, app, *op.Admission); err != nil || app.Allowance == 0 {
		return terms, err
	}
	sponsor, err := grants.Allowance(c, app)
	if err != nil {
		return terms, err
	}
	own, err := c.OwnPurse()
	others := slices.DeleteFunc(terms.Purses, func(p txn.Purse) bool { return p.ID == sponsor.ID || p.ID == own.ID })
	return txn.Terms{Purses: append([]txn.Purse{sponsor, own}, others...)}, err
}

// grantRecord is the data of app.granted and app.revoked.
type grantRecord struct {
	ID  dash.Identifier `json:"id"`
	App dash.Identifier `json:"appId"`
}

// Apply implements txn.Op.
func (op *Grant) Apply(c *txn.Context) error {
	if err := op.check(c); err != nil {
		return fault.At(err, "/grant")
	}
	app := op.Terms.AppID
	if err := makeRoom(c, app); err != nil {
		return err
	}
	if op.Terms.Vault {
		if err := ensureVault(c, app, op.VaultOwner.Address); err != nil {
			return err
		}
	}
	keys, err := identity.Keys(c.State, c.Tx.Signer)
	if err != nil {
		return err
	}
	id, admitted := grants.ID(c.Tx.Signer, c.Tx.Nonces[0].Value), op.Admission != nil
	grants.Insert(c, id, op.Terms, admitted, !identity.HasMaster(keys))
	c.Emit(txn.Record{Type: "app.granted", Identities: []dash.Identifier{c.Tx.Signer}}, grantRecord{id, app})
	if admitted {
		return grants.Admit(c, app)
	}
	return nil
}

func (op *Grant) check(c *txn.Context) error {
	terms := op.Terms
	app, err := grants.LoadApp(c.State, terms.AppID)
	if err != nil {
		return fault.At(err, "/appId")
	}
	if terms.Key.Type != dash.Ed25519 && terms.Key.Type != dash.Secp256k1 {
		return fault.New(fault.InvalidGrant, "an app key cannot be of type %s", terms.Key.Type).At("/key/type").Hint("use Ed25519 or secp256k1")
	}
	if err := (dash.Key{Type: terms.Key.Type, Data: terms.Key.Data}).Check(); err != nil {
		return fault.At(err, "/key")
	}
	if err := checkShownText(terms.Label); err != nil {
		return fault.At(err, "/label")
	}
	if terms.Expired(c.Block.Time) {
		return fault.New(fault.InvalidGrant, "the grant would end at %d, and the block's time is %d", terms.ExpiresAt, c.Block.Time).
			At("/expiresAt").Hint("give a later time, in milliseconds since 1970")
	}
	if err := checkScope(terms.Scope); err != nil {
		return err
	}
	if extra := excess(terms.Scope, app.Scope); extra != "" {
		return fault.New(fault.InvalidGrant, "application %s does not ask for %s", app.ID, extra).Hint("read the application again, and grant no more than it asks")
	}
	return checkExists(c.State, terms.Scope)
}

// makeRoom removes the signer's expired grants to an application, and refuses if too many are left.
func makeRoom(c *txn.Context, app dash.Identifier) error {
	all, err := grants.FindAll(c, app)
	if err != nil {
		return err
	}
	live := 0
	for _, held := range all {
		if !held.Expired {
			live++
		} else if err := grants.Remove(c, held.ID); err != nil {
			return err
		}
	}
	if live >= maxGrants {
		return fault.New(fault.LimitExceeded, "a user has at most %d grants to one application", maxGrants).
			Hint("see them with `freehold app grants`, and revoke those of old devices")
	}
	return nil
}
