// Package dash holds Dash Platform's identifiers, identities and keys: formats
// and stateless rules, with no disk, network or clock. Start with [Identity].
package dash

import (
	"bytes"
	"crypto/sha256"
	"encoding/binary"

	"github.com/mr-tron/base58"

	"github.com/freehold-net/freehold/fault"
)

// Identifier names an identity, a contract, a document or a token. Its text form is base58.
type Identifier [32]byte

// maxIdentifierText bounds the input of base58 decoding, which takes quadratic time.
const maxIdentifierText = 44

// ParseIdentifier reads the base58 form of an identifier.
func ParseIdentifier(text string) (Identifier, error) {
	if len(text) <= maxIdentifierText {
		if raw, err := base58.Decode(text); err == nil && len(raw) == len(Identifier{}) {
			return Identifier(raw), nil
		}
	}
	return Identifier{}, fault.New(fault.InvalidInput, "%.60q is not an identifier", text).
		Hint("give 32 bytes in base58, which is 43 or 44 letters and digits")
}

func (id Identifier) String() string { return base58.Encode(id[:]) }

// IsZero reports whether every byte is zero.
func (id Identifier) IsZero() bool { return id == Identifier{} }

// Compare orders identifiers by their bytes.
func (id Identifier) Compare(other Identifier) int { return bytes.Compare(id[:], other[:]) }

// MarshalText writes base58.
func (id Identifier) MarshalText() ([]byte, error) { return []byte(id.String()), nil }

// UnmarshalText reads base58.
func (id *Identifier) UnmarshalText(text []byte) (err error) {
	*id, err = ParseIdentifier(string(text))
	return err
}

// MarshalBinary gives the 32 bytes.
func (id Identifier) MarshalBinary() ([]byte, error) { return id[:], nil }

// UnmarshalBinary takes exactly 32 bytes.
func (id *Identifier) UnmarshalBinary(raw []byte) error {
	if len(raw) != len(id) {
		return fault.New(fault.InvalidInput, "an identifier has 32 bytes, not %d", len(raw))
	}
	*id = Identifier(raw)
	return nil
}

// DoubleHash is SHA-256 applied twice to the joined parts.
func DoubleHash(parts ...[]byte) [32]byte {
	h := sha256.New()
	for _, part := range parts {
		h.Write(part)
	}
	var once [32]byte
	return sha256.Sum256(h.Sum(once[:0]))
}

// ContractID is the id of the contract that owner creates with this identity nonce.
func ContractID(owner Identifier, nonce uint64) Identifier {
	return DoubleHash(owner[:], binary.BigEndian.AppendUint64(nil, nonce))
}

// DocumentID is the id of the document that owner creates with this entropy.
func DocumentID(contract, owner Identifier, documentType string, entropy [32]byte) Identifier {
	return DoubleHash(contract[:], owner[:], []byte(documentType), entropy[:])
}

// TokenID is the id of the token at a position in a contract.
func TokenID(contract Identifier, position uint16) Identifier {
	return DoubleHash([]byte("dash_token"), contract[:], binary.BigEndian.AppendUint16(nil, position))
}
