package userdata

import (
	"crypto/rand"

	"golang.org/x/crypto/curve25519"
	"golang.org/x/crypto/nacl/box"

	"github.com/freehold-net/freehold/dsnp"
)

const sealOverhead = box.AnonymousOverhead

// SecretKey is the secret half of an X25519 key agreement key. Any 32 random bytes are one.
type SecretKey [32]byte

// Public is the half that its owner publishes.
func (s SecretKey) Public() dsnp.PublicKey {
	var public [32]byte
	curve25519.ScalarBaseMult(&public, (*[32]byte)(&s))
	return dsnp.PublicKey{Codec: dsnp.X25519, Data: public[:]}
}

// shared is libsodium's crypto_box_beforenm. Unlike box.Precompute alone, it refuses a key of low
// order, with which everyone would share the same secret.
func (s SecretKey) shared(peer dsnp.PublicKey) (secret [32]byte, err error) {
	if _, err := curve25519.X25519(s[:], peer.Data); err != nil || peer.Codec != dsnp.X25519 {
		return secret, invalid("%s is not a usable X25519 key", peer).Hint("its owner must publish a new key agreement key")
	}
	box.Precompute(&secret, (*[32]byte)(peer.Data), (*[32]byte)(&s))
	return secret, nil
}

// Seal encrypts a message that only the key's owner can open, as libsodium's crypto_box_seal does.
func Seal(to dsnp.PublicKey, message []byte) ([]byte, error) {
	if _, err := (SecretKey{}).shared(to); err != nil {
		return nil, err
	}
	return box.SealAnonymous(nil, message, (*[32]byte)(to.Data), rand.Reader)
}

// Open decrypts what [Seal] made for this key.
func (s SecretKey) Open(sealed []byte) ([]byte, error) {
	message, ok := box.OpenAnonymous(nil, sealed, (*[32]byte)(s.Public().Data), (*[32]byte)(&s))
	if !ok {
		return nil, invalid("the sealed box does not open with the secret of %s", s.Public()).
			Hint("use the key that it was sealed to; if this is that key, the data is damaged")
	}
	return message, nil
}
