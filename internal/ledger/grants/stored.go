package grants

import (
	"github.com/freehold-net/freehold/dash"
	"github.com/freehold-net/freehold/dash/contract"
	"github.com/freehold-net/freehold/dsnp"
	"github.com/freehold-net/freehold/dsnp/userdata"
	"github.com/freehold-net/freehold/model"
)

type storedApp struct {
	Owner         dash.Identifier `cbor:"1,keyasint"`
	Revision      uint64          `cbor:"2,keyasint"`
	Name          string          `cbor:"3,keyasint"`
	Origins       []string        `cbor:"4,keyasint"`
	Scope         storedScope     `cbor:"5,keyasint"`
	Allowance     uint64          `cbor:"6,keyasint"`
	DailyTotal    uint64          `cbor:"7,keyasint"`
	AdmissionKeys [][]byte        `cbor:"8,keyasint,omitempty"`
	AdmittedFrom  uint64          `cbor:"9,keyasint,omitempty"`
}

func storeApp(a model.App) storedApp {
	return storedApp{
		Owner: a.OwnerID, Revision: a.Revision, Name: a.Name, Origins: a.Origins, Scope: storeScope(a.Scope),
		Allowance: a.Allowance, DailyTotal: a.DailyTotal, AdmissionKeys: a.AdmissionKeys, AdmittedFrom: a.AdmittedFrom,
	}
}

func (s storedApp) app(id dash.Identifier) model.App {
	return model.App{
		ID: id, OwnerID: s.Owner, Revision: s.Revision, AdmissionKeys: s.AdmissionKeys, AdmittedFrom: s.AdmittedFrom,
		AppTerms: model.AppTerms{Name: s.Name, Origins: s.Origins, Scope: s.Scope.scope(), Allowance: s.Allowance, DailyTotal: s.DailyTotal},
	}
}

type storedGrant struct {
	User        dash.Identifier `cbor:"1,keyasint"`
	App         dash.Identifier `cbor:"2,keyasint"`
	KeyType     dash.KeyType    `cbor:"3,keyasint"`
	Key         []byte          `cbor:"4,keyasint"`
	Label       string          `cbor:"5,keyasint,omitempty"`
	Scope       storedScope     `cbor:"6,keyasint"`
	TotalBudget uint64          `cbor:"7,keyasint,omitempty"`
	ExpiresAt   uint64          `cbor:"8,keyasint,omitempty"`
	SignedBy    uint32          `cbor:"9,keyasint"`
	CreatedAt   uint64          `cbor:"10,keyasint"`
	// AdmittedAt is the height of the grant if the application co-signed it, and otherwise 0.
	AdmittedAt uint64 `cbor:"11,keyasint,omitempty"`
	// Sponsor, if set, paid for these bytes in the user's place.
	Sponsor dash.Identifier `cbor:"12,keyasint,omitzero"`
	// EndsWithKey says that the grant ends when the key that signed it is deleted.
	EndsWithKey bool `cbor:"13,keyasint,omitempty"`
}

func (s storedGrant) terms() model.GrantTerms {
	return model.GrantTerms{
		AppID: s.App, Key: model.AppKey{Type: s.KeyType, Data: s.Key}, Label: s.Label,
		Scope: s.Scope.scope(), TotalBudget: s.TotalBudget, ExpiresAt: s.ExpiresAt,
	}
}

type storedScope struct {
	Contracts     []storedContractScope   `cbor:"1,keyasint,omitempty"`
	Announcements []dsnp.AnnouncementType `cbor:"2,keyasint,omitempty"`
	UserData      []userdata.Type         `cbor:"3,keyasint,omitempty"`
	Files         bool                    `cbor:"4,keyasint,omitempty"`
	Vault         bool                    `cbor:"5,keyasint,omitempty"`
	Tokens        []storedTokenLimit      `cbor:"6,keyasint,omitempty"`
}

type storedContractScope struct {
	ID      dash.Identifier   `cbor:"1,keyasint"`
	Types   []string          `cbor:"2,keyasint,omitempty"`
	Trading []contract.Action `cbor:"3,keyasint,omitempty"`
}

type storedTokenLimit struct {
	ID    dash.Identifier `cbor:"1,keyasint"`
	Limit uint64          `cbor:"2,keyasint"`
}

func storeScope(s model.Scope) storedScope {
	stored := storedScope{Announcements: s.Social.Announcements, UserData: s.Social.UserData, Files: s.Files, Vault: s.Vault}
	for _, c := range s.Contracts {
		stored.Contracts = append(stored.Contracts, storedContractScope(c))
	}
	for _, t := range s.Tokens {
		stored.Tokens = append(stored.Tokens, storedTokenLimit(t))
	}
	return stored
}

func (s storedScope) scope() model.Scope {
	scope := model.Scope{Social: model.SocialScope{Announcements: s.Announcements, UserData: s.UserData}, Files: s.Files, Vault: s.Vault}
	for _, c := range s.Contracts {
		scope.Contracts = append(scope.Contracts, model.ContractScope(c))
	}
	for _, t := range s.Tokens {
		scope.Tokens = append(scope.Tokens, model.TokenLimit(t))
	}
	return scope
}
