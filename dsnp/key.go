package dsnp

import (
	"encoding/binary"
	"strings"

	"github.com/mr-tron/base58"

	"github.com/freehold-net/freehold/fault"
)

// KeyCodec is the multicodec code of a kind of public key.
type KeyCodec uint16

// The kinds of key that a user can publish or be controlled by.
const (
	Secp256k1 KeyCodec = 0xe7
	BLS12381  KeyCodec = 0xea
	X25519    KeyCodec = 0xec
	Ed25519   KeyCodec = 0xed
	Sr25519   KeyCodec = 0xef
)

var keyCodecs = map[KeyCodec]struct {
	name string
	size int
}{
	Secp256k1: {"secp256k1-pub", 33},
	BLS12381:  {"bls12_381-g1-pub", 48},
	X25519:    {"x25519-pub", 32},
	Ed25519:   {"ed25519-pub", 32},
	Sr25519:   {"sr25519-pub", 32},
}

// String is the name in the multicodec table, or empty for an unknown code.
func (c KeyCodec) String() string { return keyCodecs[c].name }

// PublicKey is a key together with its kind. Its text and JSON form is Multikey's: "z", then
// the multicodec bytes in base58.
type PublicKey struct {
	Codec KeyCodec
	Data  []byte
}

// DecodePublicKey reads multicodec bytes: the code as a varint, then the key.
func DecodePublicKey(multicodec []byte) (PublicKey, error) {
	// Every supported code is a varint of two bytes: itself, then 1.
	if len(multicodec) < 2 || multicodec[1] != 1 || KeyCodec(multicodec[0]).String() == "" {
		return PublicKey{}, fault.New(fault.InvalidInput, "the key starts with %.2x, which is no supported multicodec", multicodec).
			Hint("put ec01 before an X25519 key and ed01 before an Ed25519 key")
	}
	key := PublicKey{KeyCodec(multicodec[0]), multicodec[2:]}
	if want := keyCodecs[key.Codec].size; len(key.Data) != want {
		return PublicKey{}, fault.New(fault.InvalidInput, "a key of kind %s has %d bytes, not %d", key.Codec, want, len(key.Data))
	}
	return key, nil
}

// maxKeyText bounds the input of base58 decoding, which takes quadratic time.
const maxKeyText = 80

// ParsePublicKey reads the Multikey form, such as z6Mk....
func ParsePublicKey(text string) (PublicKey, error) {
	if digits, ok := strings.CutPrefix(text, "z"); ok && len(text) <= maxKeyText {
		if multicodec, err := base58.Decode(digits); err == nil {
			return DecodePublicKey(multicodec)
		}
	}
	return PublicKey{}, fault.New(fault.InvalidInput, "%.80q is not a multibase public key", text).
		Hint("give z and then the multicodec key in base58, as in z6Mk...")
}

// Multicodec is the code as a varint, then the key.
func (k PublicKey) Multicodec() []byte {
	return append(binary.AppendUvarint(nil, uint64(k.Codec)), k.Data...)
}

func (k PublicKey) String() string { return "z" + base58.Encode(k.Multicodec()) }

// MarshalText writes the Multikey form.
func (k PublicKey) MarshalText() ([]byte, error) { return []byte(k.String()), nil }

// UnmarshalText reads the Multikey form.
func (k *PublicKey) UnmarshalText(text []byte) (err error) {
	*k, err = ParsePublicKey(string(text))
	return err
}
