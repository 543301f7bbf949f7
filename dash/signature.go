package dash

import (
	"crypto/rand"
	"errors"
	"fmt"

	"github.com/oasisprotocol/curve25519-voi/curve"
	"github.com/oasisprotocol/curve25519-voi/primitives/ed25519"
	"github.com/oasisprotocol/curve25519-voi/primitives/sr25519"
)

// substrate is the signing context that Frequency's sr25519 keys use.
var substrate = sr25519.NewSigningContext([]byte("substrate"))

// Verify reports whether signature is this key's signature of message.
// A script hash can be held by an identity but cannot sign.
func (k Key) Verify(message, signature []byte) bool {
	if len(k.Data) != keyTypes[k.Type].size {
		return false
	}
	switch k.Type {
	case Secp256k1:
		return verifySecp256k1(k.Data, message, signature)
	case Secp256k1Hash:
		signer, ok := recoverSecp256k1(message, signature)
		return ok && hash160(signer) == [20]byte(k.Data)
	case BLS:
		return verifyBLS(k.Data, message, signature)
	case Ed25519:
		return ed25519.Verify(k.Data, message, signature)
	case Sr25519:
		key, keyErr := sr25519.NewPublicKeyFromBytes(k.Data)
		parsed, err := sr25519.NewSignatureFromBytes(signature)
		return keyErr == nil && err == nil && key.Verify(substrate.NewTranscriptBytes(message), parsed)
	}
	return false
}

// isPublicKey reports whether data, which has the right length, is a key that only its holder can sign for.
func isPublicKey(t KeyType, data []byte) bool {
	switch t {
	case Secp256k1:
		return isSecp256k1Key(data)
	case BLS:
		_, ok := parseBLSKey(data)
		return ok
	case Ed25519:
		var point curve.EdwardsPoint
		return point.UnmarshalBinary(data) == nil && !point.IsSmallOrder()
	case Sr25519:
		var point curve.RistrettoPoint
		return point.UnmarshalBinary(data) == nil && !point.IsIdentity()
	}
	return true
}

// PrivateKey signs for a Key.
type PrivateKey struct {
	kind   KeyType
	public []byte
	sign   func(message []byte) ([]byte, error)
}

// NewPrivateKey makes a key of a type from 32 secret bytes: the scalar for
// secp256k1 and BLS (reduced to its group), and the seed for the others.
func NewPrivateKey(t KeyType, secret [32]byte) (*PrivateKey, error) {
	k := &PrivateKey{kind: t}
	var err error
	switch t {
	case Secp256k1, Secp256k1Hash:
		k.public, k.sign, err = newSecp256k1(secret)
	case BLS:
		k.public, k.sign, err = newBLS(secret)
	case Ed25519:
		private := ed25519.NewKeyFromSeed(secret[:])
		k.public = private[ed25519.SeedSize:]
		k.sign = func(message []byte) ([]byte, error) { return ed25519.Sign(private, message), nil }
	case Sr25519:
		k.public, k.sign, err = newSr25519(secret)
	default:
		err = errors.New("it cannot sign")
	}
	if err != nil {
		return nil, fmt.Errorf("make a %s key: %w", t, err)
	}
	if t == Secp256k1Hash {
		hash := hash160(k.public)
		k.public = hash[:]
	}
	return k, nil
}

func newSr25519(secret [32]byte) ([]byte, func([]byte) ([]byte, error), error) {
	mini := sr25519.MiniSecretKey(secret)
	pair := mini.ExpandEd25519().KeyPair()
	public, err := pair.PublicKey().MarshalBinary()
	return public, func(message []byte) ([]byte, error) {
		signature, err := pair.Sign(rand.Reader, substrate.NewTranscriptBytes(message))
		if err != nil {
			return nil, err
		}
		return signature.MarshalBinary()
	}, err
}

// Public returns the public key with an id, a purpose and a level.
func (k *PrivateKey) Public(id uint32, purpose Purpose, level SecurityLevel) Key {
	return Key{ID: id, Type: k.kind, Purpose: purpose, SecurityLevel: level, Data: k.public}
}

// Sign signs message as Key.Verify expects.
func (k *PrivateKey) Sign(message []byte) ([]byte, error) { return k.sign(message) }
