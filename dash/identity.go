package dash

import (
	"bytes"
	"slices"

	"github.com/freehold-net/freehold/fault"
)

// Units of value.
const (
	CreditsPerDuff = 1_000
	CreditsPerDash = 100_000_000 * CreditsPerDuff
)

// maxKeys is the most keys that an identity holds, disabled ones included.
const maxKeys = 32

// Identity is a set of keys with a balance of credits.
type Identity struct {
	ProtocolVersion uint32     `json:"protocolVersion"`
	ID              Identifier `json:"id"`
	Keys            []Key      `json:"publicKeys"`
	Balance         uint64     `json:"balance"`
	Revision        uint64     `json:"revision"`
}

// Key returns the key with an id.
func (i Identity) Key(id uint32) (Key, bool) {
	at := slices.IndexFunc(i.Keys, func(k Key) bool { return k.ID == id })
	if at < 0 {
		return Key{}, false
	}
	return i.Keys[at], true
}

// CheckKeys applies the rules that an identity's keys must always meet together.
func CheckKeys(keys []Key) error {
	if len(keys) > maxKeys {
		return fault.New(fault.MaxIdentityPublicKeyLimitReached, "the identity would hold %d keys, and the most is %d", len(keys), maxKeys).
			Hint("disabled keys count too; add fewer")
	}
	hasMaster := false
	for i, key := range keys {
		for _, earlier := range keys[:i] {
			if earlier.ID == key.ID {
				return fault.New(fault.DuplicatedIdentityPublicKeyID, "two keys have the id %d", key.ID).Hint("give each key an id of its own")
			}
			if bytes.Equal(earlier.Data, key.Data) {
				return fault.New(fault.DuplicatedIdentityPublicKey, "keys %d and %d are the same key", earlier.ID, key.ID).Hint("make a new key")
			}
		}
		hasMaster = hasMaster || key.Purpose == Authentication && key.SecurityLevel == Master && key.Enabled() && key.Type != ScriptHash
	}
	if !hasMaster {
		return fault.New(fault.MissingMasterPublicKey, "the identity would have no enabled master key that can sign").
			Hint("include an authentication key at level 0, master")
	}
	return nil
}
