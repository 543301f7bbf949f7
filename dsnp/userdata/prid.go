package userdata

import (
	"encoding/binary"
	"encoding/hex"

	blake2b "github.com/minio/blake2b-simd"
	"golang.org/x/crypto/nacl/secretbox"

	"github.com/freehold-net/freehold/dsnp"
	"github.com/freehold-net/freehold/fault"
)

const connectionContext = "PRIdCtx0"

// PRId is a Pseudonymous Relationship Identifier: one user's public sign of a connection to
// another, which only those two can recognise. Its text form is hexadecimal.
type PRId [8]byte

// MarshalText writes hexadecimal.
func (id PRId) MarshalText() ([]byte, error) { return hex.AppendEncode(nil, id[:]), nil }

// UnmarshalText reads hexadecimal.
func (id *PRId) UnmarshalText(text []byte) error { return decodeHex(id[:], text, "a PRId") }

// Subkey is the secret behind the PRId of one direction of one connection. Whoever is given it
// can recognise that PRId, and learns nothing of any other. Its text form is hexadecimal.
type Subkey [32]byte

// MarshalText writes hexadecimal.
func (k Subkey) MarshalText() ([]byte, error) { return hex.AppendEncode(nil, k[:]), nil }

// UnmarshalText reads hexadecimal.
func (k *Subkey) UnmarshalText(text []byte) error { return decodeHex(k[:], text, "a subkey") }

func decodeHex(into, text []byte, what string) error {
	raw, err := hex.AppendDecode(nil, text)
	if err != nil || len(raw) != len(into) {
		return fault.New(fault.InvalidInput, "%s is %d hexadecimal digits", what, 2*len(into))
	}
	copy(into, raw)
	return nil
}

// Subkey derives the subkey of the direction that points at the user to. Either side gets the
// same one from its own secret key and the other's public key.
func (s SecretKey) Subkey(peer dsnp.PublicKey, to dsnp.UserID) (Subkey, error) {
	root, err := s.shared(peer)
	if err != nil {
		return Subkey{}, err
	}
	kdf, err := blake2b.New(&blake2b.Config{
		Size: uint8(len(Subkey{})), Key: root[:], Salt: littleEndian(to), Person: []byte(connectionContext),
	})
	if err != nil {
		return Subkey{}, err
	}
	return Subkey(kdf.Sum(nil)), nil
}

// PRId is what the user from publishes to signal a connection to the user to.
func (k Subkey) PRId(from, to dsnp.UserID) PRId {
	var nonce [24]byte
	copy(nonce[:], littleEndian(from))
	return PRId(secretbox.Seal(nil, littleEndian(to), &nonce, (*[32]byte)(&k))[secretbox.Overhead:])
}

func littleEndian(id dsnp.UserID) []byte { return binary.LittleEndian.AppendUint64(nil, uint64(id)) }
