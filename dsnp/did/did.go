// Package did holds the documents that did:dsnp identifiers resolve to.
// Build one with [New]; read another system's with encoding/json.
package did

import (
	"encoding/json"
	"slices"
	"strings"

	"github.com/freehold-net/freehold/dsnp"
	"github.com/freehold-net/freehold/fault"
)

// MediaType is the media type of a DID document.
const MediaType = "application/did+ld+json"

const (
	resolutionContext = "https://w3id.org/did-resolution/v1"
	documentContext   = "https://www.w3.org/ns/did/v1"
	multikeyContext   = "https://w3id.org/security/multikey/v1"
	multikey          = "Multikey"
)

// Document lists a user's public keys by what they may be used for.
type Document struct {
	Context []string `json:"@context"`
	ID      string   `json:"id"`
	// VerificationMethod holds keys that the lists below name by id alone. [New] leaves it empty.
	VerificationMethod []Method `json:"verificationMethod,omitempty"`
	Authentication     []Method `json:"authentication"`
	AssertionMethod    []Method `json:"assertionMethod"`
	KeyAgreement       []Method `json:"keyAgreement"`
}

// Method is a public key in Multikey form or, if only ID is set, a reference to one.
type Method struct {
	Context            string `json:"@context,omitempty"`
	ID                 string `json:"id"`
	Type               string `json:"type"`
	Controller         string `json:"controller"`
	PublicKeyMultibase string `json:"publicKeyMultibase"`
}

// Resolution is the result of resolving a DID, in the form that universal resolvers give.
type Resolution struct {
	Context string `json:"@context"`
	// Document is nil if there is an error. A retired user's has no keys.
	Document           *Document          `json:"didDocument"`
	ResolutionMetadata ResolutionMetadata `json:"didResolutionMetadata"`
	DocumentMetadata   DocumentMetadata   `json:"didDocumentMetadata"`
}

// ResolutionMetadata holds the document's media type, or else why there is no document.
type ResolutionMetadata struct {
	ContentType string `json:"contentType,omitempty"`
	// Error is invalidDid, notFound, methodNotSupported, representationNotSupported or internalError.
	Error        string `json:"error,omitempty"`
	ErrorMessage string `json:"errorMessage,omitempty"`
}

// DocumentMetadata says whether the user has retired.
type DocumentMetadata struct {
	Deactivated bool `json:"deactivated,omitempty"`
}

// Resolved is the result of finding a document.
func Resolved(document Document, deactivated bool) Resolution {
	return Resolution{resolutionContext, &document, ResolutionMetadata{ContentType: MediaType}, DocumentMetadata{deactivated}}
}

// Unresolved is the result of finding none.
func Unresolved(code, message string) Resolution {
	return Resolution{Context: resolutionContext, ResolutionMetadata: ResolutionMetadata{Error: code, ErrorMessage: message}}
}

// Keys are a user's public keys: control keys, and the two kinds that are published as user data.
type Keys struct {
	Authentication, Assertion, KeyAgreement []dsnp.PublicKey
}

// New returns the document of a user with these keys.
func New(user dsnp.UserID, keys Keys) Document {
	// A method's id may be defined only once, so a key's second use refers to its first.
	defined := map[string]bool{}
	methods := func(keys []dsnp.PublicKey) []Method {
		list := []Method{}
		for _, key := range keys {
			id := MethodID(user, key)
			switch {
			case !defined[id]:
				defined[id] = true
				list = append(list, Method{multikeyContext, id, multikey, user.DID(), key.String()})
			case !slices.ContainsFunc(list, func(m Method) bool { return m.ID == id }):
				list = append(list, Method{ID: id})
			}
		}
		return list
	}
	return Document{
		Context:         []string{documentContext},
		ID:              user.DID(),
		AssertionMethod: methods(keys.Assertion),
		Authentication:  methods(keys.Authentication),
		KeyAgreement:    methods(keys.KeyAgreement),
	}
}

// MethodID is the URI of a user's key: the DID, with the key itself as the fragment.
func MethodID(user dsnp.UserID, key dsnp.PublicKey) string { return user.DID() + "#" + key.String() }

// AssertionKey returns the key with this URI, if the document lets it sign credentials.
func (d Document) AssertionKey(id string) (dsnp.PublicKey, error) {
	named := func(m Method) bool {
		return m.ID == id || strings.HasPrefix(m.ID, "#") && d.ID+m.ID == id
	}
	if slices.ContainsFunc(d.AssertionMethod, named) {
		for _, list := range [][]Method{d.AssertionMethod, d.VerificationMethod, d.Authentication} {
			for _, m := range list {
				if !named(m) || m.Type != multikey || m.Controller != d.ID {
					continue
				}
				if key, err := dsnp.ParsePublicKey(m.PublicKeyMultibase); err == nil && key.Codec == dsnp.Ed25519 {
					return key, nil
				}
			}
		}
	}
	return dsnp.PublicKey{}, fault.New(fault.UnknownAssertionKey, "%.120q is not an Ed25519 assertion key of %.40q", id, d.ID).
		Hint("ask the issuer to sign with a key that their DID document lists under assertionMethod")
}

// embedded is Method without its JSON methods.
type embedded Method

// MarshalJSON writes a reference as a string.
func (m Method) MarshalJSON() ([]byte, error) {
	if m == (Method{ID: m.ID}) {
		return json.Marshal(m.ID)
	}
	return json.Marshal(embedded(m))
}

// UnmarshalJSON reads a key or a reference.
func (m *Method) UnmarshalJSON(data []byte) error {
	*m = Method{}
	if len(data) > 0 && data[0] == '"' {
		return json.Unmarshal(data, &m.ID)
	}
	return json.Unmarshal(data, (*embedded)(m))
}
