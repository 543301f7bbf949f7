package grants

import (
	"cmp"

	"github.com/ethereum/go-ethereum/common"

	"github.com/freehold-net/freehold/dash"
	"github.com/freehold-net/freehold/fault"
	"github.com/freehold-net/freehold/internal/ledger/txn"
	"github.com/freehold-net/freehold/internal/state"
	"github.com/freehold-net/freehold/model"
)

// A grant's usage is these counters, and then one for each of its tokens.
const (
	usageSpent = iota
	usageSponsored
	usageTokens
)

func grantKey(id dash.Identifier) []byte { return state.Key(grantSpace, id[:]) }

func usageKey(id dash.Identifier) []byte { return state.Key(usageSpace, id[:]) }

func listKey(user, app, id dash.Identifier) []byte {
	return state.Key(listSpace, user[:], app[:], id[:])
}

func vaultKey(user, app dash.Identifier) []byte { return state.Key(vaultSpace, user[:], app[:]) }

// ID is the id of the grant that a user makes with this identity nonce. No id is ever
// given twice, so the transactions of a revoked grant cannot be replayed under a new one.
func ID(user dash.Identifier, nonce uint64) dash.Identifier {
	return dash.DoubleHash([]byte("freehold/grant"), user[:], state.Uint64(nonce))
}

// grant is a stored grant with its id.
type grant struct {
	storedGrant
	id dash.Identifier
}

func load(r state.Reader, id dash.Identifier) (grant, error) {
	stored, found, err := state.Load[storedGrant](r, grantKey(id))
	if err == nil && !found {
		err = fault.New(fault.GrantNotFound, "there is no grant %s: it has been revoked, or was never made", id).
			Hint("sign in to the application again").With("grantId", id.String())
	}
	g := grant{stored, id}
	if err != nil || !g.EndsWithKey {
		return g, err
	}
	deletedAt, err := state.GetUint64(r, endedKey(g.User, g.SignedBy))
	if deletedAt != 0 && !g.terms().Expired(deletedAt) {
		g.ExpiresAt = deletedAt
	}
	return g, err
}

func endedKey(user dash.Identifier, keyID uint32) []byte {
	return state.Key(endedSpace, user[:], state.Uint32(keyID))
}

// EndWithKey makes the grants expire that a deleted key signed for a user who has no master key. Such a user has only
// Frequency's calls, which cannot list or revoke a thief's grants. There may be any number, so each looks this up when it is read.
func EndWithKey(c *txn.Context, user dash.Identifier, keyID uint32) error {
	first, err := List(c.State, user, dash.Identifier{}, state.Page{Limit: 1})
	if len(first.Items) > 0 {
		c.State.Set(endedKey(user, keyID), state.Uint64(c.Block.Time))
	}
	return err
}

func (g grant) usage(r state.Reader) (counters, error) {
	usage, _, err := loadCounters(r, usageKey(g.id), usageTokens+len(g.Scope.Tokens))
	return usage, err
}

// count adds to one of the counters of a grant's usage.
func (g grant) count(w state.Writer, counter int, amount uint64) error {
	usage, err := g.usage(w)
	if err != nil {
		return err
	}
	usage[counter] += amount
	w.Set(usageKey(g.id), usage.bytes())
	return nil
}

// Load reads a grant, which may have expired.
func Load(r state.Reader, id dash.Identifier) (model.AppGrant, error) {
	g, err := load(r, id)
	if err != nil {
		return model.AppGrant{}, err
	}
	usage, err := g.usage(r)
	if err != nil {
		return model.AppGrant{}, err
	}
	app, err := LoadApp(r, g.App)
	if err != nil {
		return model.AppGrant{}, err
	}
	out := model.AppGrant{
		ID: id, Identity: g.User, GrantTerms: g.terms(), SignedBy: g.SignedBy, CreatedAt: g.CreatedAt, Admitted: stillAdmits(app, g.AdmittedAt),
		Spent: usage[usageSpent], Sponsored: usage[usageSponsored], TokensSpent: usage[usageTokens:],
	}
	if g.Scope.Vault {
		out.VaultAddress, err = Vault(r, g.User, g.App)
	}
	return out, err
}

// listed is the range of a user's grants to one application, or to all if app is zero.
func listed(user, app dash.Identifier) state.Range {
	if app.IsZero() {
		return state.Prefix(state.Key(listSpace, user[:]))
	}
	return state.Prefix(state.Key(listSpace, user[:], app[:]))
}

// List reads a page of a user's grants to one application, or to all if app is zero.
func List(r state.Reader, user, app dash.Identifier, page state.Page) (state.Paged[model.AppGrant], error) {
	return state.ReadPage(r, listed(user, app), page, func(e state.Entry) (model.AppGrant, error) { return Load(r, trailingID(e.Key)) })
}

// Held is what decides whether a grant may be removed.
type Held struct {
	ID, User, App dash.Identifier
	Expired       bool
}

// Find reads one grant for removal.
func Find(c *txn.Context, id dash.Identifier) (Held, error) {
	g, err := load(c.State, id)
	return Held{ID: id, User: g.User, App: g.App, Expired: g.terms().Expired(c.Block.Time)}, err
}

// FindAll reads all the signer's grants to one application, of which there is a bounded number.
func FindAll(c *txn.Context, app dash.Identifier) ([]Held, error) {
	var all []Held
	for e, err := range c.State.Scan(state.Prefix(state.Key(listSpace, c.Tx.Signer[:], app[:]))) {
		if err != nil {
			return nil, err
		}
		held, err := Find(c, trailingID(e.Key))
		if err != nil {
			return nil, err
		}
		all = append(all, held)
	}
	return all, nil
}

// Insert stores a grant of the signer's. It stores the counters and the nonces too,
// so that whoever pays for the grant has paid for every byte that its removal frees.
func Insert(c *txn.Context, id dash.Identifier, terms model.GrantTerms, admitted, endsWithKey bool) {
	stored := storedGrant{
		User: c.Tx.Signer, App: terms.AppID, KeyType: terms.Key.Type, Key: terms.Key.Data, Label: terms.Label,
		Scope: storeScope(terms.Scope), TotalBudget: terms.TotalBudget, ExpiresAt: terms.ExpiresAt,
		SignedBy: c.Tx.KeyID, CreatedAt: c.Block.Time, Sponsor: c.Sponsor(), EndsWithKey: endsWithKey,
	}
	if admitted {
		stored.AdmittedAt = c.Block.Height
	}
	state.Save(c.State, grantKey(id), stored)
	c.State.Set(listKey(stored.User, stored.App, id), nil)
	c.State.Set(usageKey(id), make(counters, usageTokens+len(terms.Tokens)).bytes())
	txn.OpenGrantNonces(c.State, id)
}

// Remove deletes a grant, and refunds whoever paid for it.
func Remove(c *txn.Context, id dash.Identifier) error {
	g, err := load(c.State, id)
	if err != nil {
		return err
	}
	return c.Refunding(cmp.Or(g.Sponsor, g.User), func() error {
		c.State.Delete(grantKey(id))
		c.State.Delete(listKey(g.User, g.App, id))
		c.State.Delete(usageKey(id))
		txn.CloseGrantNonces(c.State, id)
		return nil
	})
}

// Vault reads the address of the vault that a user keeps for an application, or nil.
func Vault(r state.Reader, user, app dash.Identifier) (*common.Address, error) {
	raw, err := r.Get(vaultKey(user, app))
	if err != nil || raw == nil {
		return nil, err
	}
	return new(common.BytesToAddress(raw)), nil
}

// SetVault records the vault that a user keeps for an application.
func SetVault(w state.Writer, user, app dash.Identifier, address common.Address) {
	w.Set(vaultKey(user, app), address[:])
}
