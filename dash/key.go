package dash

import (
	"crypto/sha256"
	"fmt"

	"golang.org/x/crypto/ripemd160" //nolint:staticcheck // Dash's key hashes are RIPEMD-160.

	"github.com/freehold-net/freehold/fault"
)

// KeyType is a key's algorithm and form.
type KeyType uint8

// Types 0 to 3 are Dash's; the last two are for DSNP control keys.
const (
	Secp256k1     KeyType = 0
	BLS           KeyType = 1
	Secp256k1Hash KeyType = 2
	ScriptHash    KeyType = 3
	Ed25519       KeyType = 128
	Sr25519       KeyType = 129
)

var keyTypes = map[KeyType]struct {
	name string
	size int
}{
	Secp256k1: {"secp256k1", 33}, BLS: {"bls", 48}, Secp256k1Hash: {"secp256k1-hash", 20},
	ScriptHash: {"script-hash", 20}, Ed25519: {"ed25519", 32}, Sr25519: {"sr25519", 32},
}

func (t KeyType) String() string {
	if known, ok := keyTypes[t]; ok {
		return known.name
	}
	return fmt.Sprintf("type %d", uint8(t))
}

// IsHash reports whether a key of this type is a hash and not a full public key.
func (t KeyType) IsHash() bool { return t == Secp256k1Hash || t == ScriptHash }

// Purpose is what a key may be used for.
type Purpose uint8

// The purposes. A Withdraw key signs credit transfers.
const (
	Authentication Purpose = iota
	Encryption
	Decryption
	Withdraw
)

func (p Purpose) String() string {
	return nameOf(uint8(p), "purpose", "authentication", "encryption", "decryption", "withdraw")
}

// SecurityLevel is how carefully a key is kept. A lower number is stronger.
type SecurityLevel uint8

// The levels. A Master key signs identity updates and nothing else.
const (
	Master SecurityLevel = iota
	Critical
	High
	Medium
)

func (l SecurityLevel) String() string {
	return nameOf(uint8(l), "level", "master", "critical", "high", "medium")
}

func nameOf(n uint8, kind string, names ...string) string {
	if int(n) < len(names) {
		return names[n]
	}
	return fmt.Sprintf("%s %d", kind, n)
}

// ContractBounds ties an encryption or decryption key to a contract, or to one of its document types.
type ContractBounds struct {
	Contract     Identifier `json:"contractId"`
	DocumentType string     `json:"documentType,omitempty"`
}

// Key is one of an identity's public keys.
type Key struct {
	ID            uint32          `json:"id"`
	Type          KeyType         `json:"type"`
	Purpose       Purpose         `json:"purpose"`
	SecurityLevel SecurityLevel   `json:"securityLevel"`
	Data          []byte          `json:"data"`
	ReadOnly      bool            `json:"readOnly"`
	Bounds        *ContractBounds `json:"contractBounds,omitempty"`
	// DisabledAt is in milliseconds since 1970, and 0 while the key is enabled.
	DisabledAt uint64 `json:"disabledAt,omitempty"`
}

// Enabled reports whether the key may still sign.
func (k Key) Enabled() bool { return k.DisabledAt == 0 }

// Hash is the 20 bytes that identities are looked up by.
func (k Key) Hash() [20]byte {
	if k.Type.IsHash() && len(k.Data) == ripemd160.Size {
		return [20]byte(k.Data)
	}
	return hash160(k.Data)
}

// hash160 is RIPEMD-160 of SHA-256.
func hash160(data []byte) [20]byte {
	once := sha256.Sum256(data)
	h := ripemd160.New()
	h.Write(once[:])
	return [20]byte(h.Sum(nil))
}

// Check applies the rules that one key must meet on its own.
func (k Key) Check() error {
	kind, known := keyTypes[k.Type]
	switch {
	case !known:
		return fault.New(fault.InvalidIdentityPublicKeyType, "there is no key %s", k.Type).At("/type").
			Hint("use 0 secp256k1, 1 BLS, 2 secp256k1 hash, 3 script hash, 128 Ed25519 or 129 sr25519")
	case len(k.Data) != kind.size || !isPublicKey(k.Type, k.Data):
		return fault.New(fault.InvalidIdentityPublicKeyData, "the data is not a %s key", k.Type).At("/data").
			Hint("give the %d bytes of a valid key, compressed if it is a curve point", kind.size)
	case k.Purpose > Withdraw:
		return fault.New(fault.JSONSchema, "there is no key %s", k.Purpose).At("/purpose").
			Hint("use 0 authentication, 1 encryption, 2 decryption or 3 withdraw")
	case k.SecurityLevel > Medium:
		return fault.New(fault.JSONSchema, "there is no security %s", k.SecurityLevel).At("/securityLevel").
			Hint("use 0 master, 1 critical, 2 high or 3 medium")
	case k.Bounds != nil && k.Purpose != Encryption && k.Purpose != Decryption:
		return fault.New(fault.InvalidKeyPurposeForContractBounds, "a key for %s cannot be bound to a contract", k.Purpose).
			At("/contractBounds").Hint("bind only encryption and decryption keys")
	}
	only := map[Purpose]SecurityLevel{Encryption: Medium, Decryption: Medium, Withdraw: Critical}
	if level, fixed := only[k.Purpose]; fixed && k.SecurityLevel != level {
		return fault.New(fault.InvalidIdentityPublicKeySecurityLevel, "a key for %s cannot be at level %s", k.Purpose, k.SecurityLevel).
			At("/securityLevel").Hint("use level %d, %s", level, level)
	}
	return nil
}
