package frequency

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"slices"

	"github.com/freehold-net/freehold/dsnp"
	"github.com/freehold-net/freehold/fault"
	"github.com/freehold-net/freehold/internal/ledger/extrinsic"
	"github.com/freehold-net/freehold/internal/ledger/msa"
	"github.com/freehold-net/freehold/internal/ledger/social"
	"github.com/freehold-net/freehold/internal/server/frequency/metadata"
	"github.com/freehold-net/freehold/internal/state"
	"github.com/freehold-net/freehold/internal/state/disk"
)

const (
	maxDelegators = 10_000
	maxProviders  = 1000
)

// msaAPI tells of users, whom Frequency calls Message Source Accounts.
type msaAPI struct{ s *Server }

// CheckDelegations gives pairs of a delegator and a verdict. Without a schema, any delegation in force counts.
func (api msaAPI) CheckDelegations(delegators []number, provider number, block, schemaID *number) ([][2]any, error) {
	if len(delegators) > maxDelegators {
		return nil, problem(codeParams, fmt.Sprintf("one call checks at most %d delegators, not %d; split the list", maxDelegators, len(delegators)))
	}
	return read(api.s, codeParams, func(view *disk.View) ([][2]any, error) {
		height := view.Height
		if block != nil {
			height = uint64(*block)
		}
		verdicts := make([][2]any, len(delegators))
		for i, user := range delegators {
			allowed, err := delegated(view, userPair{First: user, Second: provider}, height, schemaID)
			if err != nil {
				return nil, err
			}
			verdicts[i] = [2]any{user, allowed}
		}
		return verdicts, nil
	})
}

func delegated(view *disk.View, pair userPair, height uint64, schemaID *number) (bool, error) {
	user, provider := dsnp.UserID(pair.First), dsnp.UserID(pair.Second)
	if height > view.Height {
		return false, nil
	}
	if schemaID == nil {
		return social.Stands(view, user, provider, height)
	}
	held, err := social.PermissionsAt(view, user, provider, height)
	s, found := findSchema(*schemaID)
	return found && s.grantedBy(held), err
}

func (m moment) hasDelegation(a checkArgs) (bool, error) {
	var schemaID *number
	if a.ID != nil {
		schemaID = new(number(*a.ID))
	}
	return delegated(m.view, userPair{First: a.User, Second: a.Provider}, uint64(a.Block), schemaID)
}

type grant struct {
	ID uint16 `json:"granted_id" v1:"schema_id"`
	// RevokedAt is the last block in which it was in force, or 0 while it is. The ledger does not keep how it ended.
	RevokedAt           uint32 `json:"revoked_at"`
	ExplicitlyRevokedAt uint32 `json:"explicit_revoked_at"`
}

// MarshalJSON gives the id under the names of both versions.
func (g grant) MarshalJSON() ([]byte, error) {
	type fields grant
	return json.Marshal(struct {
		Schema uint16 `json:"schema_id"`
		fields
	}{g.ID, fields(g)})
}

type delegation struct {
	Provider    number  `json:"provider_id"`
	Permissions []grant `json:"permissions"`
	RevokedAt   uint32  `json:"revoked_at"`
}

// delegationOf lists the schemas that one page of a delegation's latest periods holds.
func delegationOf(r state.Reader, user, provider number) (d delegation, found bool, err error) {
	periods, err := social.Periods(r, dsnp.UserID(user), dsnp.UserID(provider), state.Page{})
	d = delegation{Provider: provider, Permissions: []grant{}}
	if err != nil || len(periods.Items) == 0 {
		return d, false, err
	}
	d.RevokedAt = uint32(periods.Items[0].Until)
	for _, s := range extrinsic.Schemas {
		if i := slices.IndexFunc(periods.Items, func(p social.Period) bool { return schema(s).grantedBy(p.Permissions) }); i >= 0 {
			until := uint32(periods.Items[i].Until)
			d.Permissions = append(d.Permissions, grant{s.ID, until, until})
		}
	}
	if d.RevokedAt != 0 {
		return d, true, nil
	}
	// Ids that allow nothing here are listed too, or a provider would ask for them again and again.
	idle, err := msa.IdleIntents(r, dsnp.UserID(user), dsnp.UserID(provider))
	for _, id := range idle {
		d.Permissions = append(d.Permissions, grant{ID: id})
	}
	slices.SortFunc(d.Permissions, func(a, b grant) int { return cmp.Compare(a.ID, b.ID) })
	return d, true, err
}

func (api msaAPI) GrantedSchemaIdsByMsaId(user, provider number) (*[]grant, error) { //nolint:revive // The name is the method's on the wire.
	return read(api.s, codeParams, func(view *disk.View) (*[]grant, error) {
		d, found, err := delegationOf(view, user, provider)
		return optional(d.Permissions, found), err
	})
}

func (api msaAPI) GetAllGrantedDelegationsByMsaId(user number) ([]delegation, error) { //nolint:revive // The name is the method's on the wire.
	return read(api.s, codeParams, func(view *disk.View) ([]delegation, error) { return delegations(view, dsnp.UserID(user), maxProviders) })
}

func delegations(r state.Reader, user dsnp.UserID, most int) ([]delegation, error) {
	all := []delegation{}
	for page := (state.Page{}); ; {
		listed, err := social.Delegates(r, user, page)
		if err != nil && !errors.Is(err, fault.UserNotFound) {
			return nil, err
		}
		if len(all)+len(listed.Items) > most {
			return nil, fault.New(fault.LimitExceeded, "user %s has had more than %d providers", user, most).
				Hint("ask about one provider, or page through them in the native API")
		}
		for _, d := range listed.Items {
			granted, _, err := delegationOf(r, number(d.User), number(d.Delegate))
			if err != nil {
				return nil, err
			}
			all = append(all, granted)
		}
		page.Cursor = listed.Next
		if page.Cursor == "" {
			return all, nil
		}
	}
}

type storedDelegation struct {
	RevokedAt   uint32                       `json:"revoked_at"`
	Permissions metadata.Map[uint16, uint32] `json:"permissions" v1:"schema_permissions"`
}

func (m moment) storedDelegation(pair userPair) (*storedDelegation, error) {
	d, found, err := delegationOf(m.view, pair.First, pair.Second)
	stored := storedDelegation{RevokedAt: d.RevokedAt}
	for _, g := range d.Permissions {
		stored.Permissions = append(stored.Permissions, metadata.Pair[uint16, uint32]{First: g.ID, Second: g.RevokedAt})
	}
	return optional(stored, found), err
}

func (m moment) providersOf(user number) ([]userPair, error) {
	all, err := delegations(m.view, dsnp.UserID(user), maxProviders)
	pairs := make([]userPair, len(all))
	for i, d := range all {
		pairs[i] = userPair{First: user, Second: d.Provider}
	}
	return pairs, err
}

type keyInfo struct {
	User number                `json:"msa_id"`
	Keys []extrinsic.AccountID `json:"msa_keys"`
}

// keysOf is nil for a user who is unknown or retired.
func keysOf(r state.Reader, id number) (*keyInfo, error) {
	user, found, err := social.FindUser(r, dsnp.UserID(id))
	if err != nil || !found || user.Retired() {
		return nil, err
	}
	keys, err := social.ControlKeys(r, user)
	info := &keyInfo{id, []extrinsic.AccountID{}}
	for _, key := range keys {
		if account, found := extrinsic.AccountOf(key.Key); found {
			info.Keys = append(info.Keys, account)
		}
	}
	return info, err
}

func (api msaAPI) GetKeysByMsaId(id number) (*keyInfo, error) { //nolint:revive // The name is the method's on the wire.
	return read(api.s, codeParams, func(view *disk.View) (*keyInfo, error) { return keysOf(view, id) })
}

func (m moment) keyCount(id number) (*uint8, error) {
	info, err := keysOf(m.view, id)
	if info == nil {
		return nil, err
	}
	return new(uint8(len(info.Keys))), err
}

func (m moment) userOf(account extrinsic.AccountID) (*number, error) {
	user, found, err := msa.UserOf(m.view, account)
	return optional(number(user.ID), found), err
}

func (m moment) lastUser() (number, error) {
	id, err := social.LastUser(m.view)
	return number(id), err
}

func (m moment) commitment(id number) (*[32]byte, error) {
	commitment, found, err := msa.LoadCommitment(m.view, dsnp.UserID(id))
	return optional(commitment, found), err
}

// providerName is a provider's entry in Frequency 1.13, and providerEntry that in 2.0.
type providerName struct {
	Name []byte `json:"provider_name"`
}

type providerEntry struct {
	Name  []byte                       `json:"default_name"`
	Names metadata.Map[string, string] `json:"localized_names"`
	Logo  string                       `json:"default_logo_250_100_png_cid"`
	Logos metadata.Map[string, string] `json:"localized_logo_250_100_png_cids"`
}

func (m moment) providerName(id number) (*providerName, error) {
	name, found, err := msa.LoadProvider(m.view, dsnp.UserID(id))
	return optional(providerName{name}, found), err
}

func (m moment) providerEntry(id number) (*providerEntry, error) {
	name, found, err := msa.LoadProvider(m.view, dsnp.UserID(id))
	return optional(providerEntry{Name: name}, found), err
}
