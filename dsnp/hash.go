package dsnp

import (
	"crypto/sha256"
	"encoding/base32"
	"hash"
	"strings"

	"lukechampine.com/blake3"

	"github.com/freehold-net/freehold/fault"
)

// HashAlgorithm is the multihash code of a supported hashing algorithm.
type HashAlgorithm byte

// The supported hashing algorithms.
const (
	SHA256 HashAlgorithm = 0x12
	BLAKE3 HashAlgorithm = 0x1e
)

const (
	digestSize   = 32
	hashTextSize = 56 // "b", then the code, the length and the digest in base32
	alphabet     = "abcdefghijklmnopqrstuvwxyz234567"
	rawCIDPrefix = "\x01\x55" // CID version 1, raw codec
)

var lowerBase32 = base32.NewEncoding(alphabet).WithPadding(base32.NoPadding)

// New starts a hash of content that arrives in pieces. Pass its sum to [HashAlgorithm.FromDigest].
func (a HashAlgorithm) New() hash.Hash {
	if a == BLAKE3 {
		return blake3.New(digestSize, nil)
	}
	return sha256.New()
}

// Sum is the content hash of content.
func (a HashAlgorithm) Sum(content []byte) ContentHash {
	if a == BLAKE3 {
		return a.FromDigest(blake3.Sum256(content))
	}
	return a.FromDigest(sha256.Sum256(content))
}

// FromDigest is the content hash with this digest.
func (a HashAlgorithm) FromDigest(digest [32]byte) ContentHash {
	return ContentHash("b" + lowerBase32.EncodeToString(append([]byte{byte(a), digestSize}, digest[:]...)))
}

// ContentHash is a DSNP Content Hash: a multihash in lower-case base32 multibase. Get one
// from [HashAlgorithm.Sum], [ParseContentHash] or [ParseCID]; the empty string means none.
type ContentHash string

// ParseContentHash reads a DSNP Content Hash. Each digest has exactly one spelling.
func ParseContentHash(text string) (ContentHash, error) {
	if ContentHash(text).Algorithm() == 0 {
		return "", fault.New(fault.InvalidInput, "%.80q is not a DSNP Content Hash", text).
			Hint("give a SHA-256 or BLAKE3 multihash in lower-case base32: 56 characters that start with bciq or bdyq")
	}
	return ContentHash(text), nil
}

// Algorithm is the hash's algorithm, or 0 if the hash is malformed.
func (h ContentHash) Algorithm() HashAlgorithm {
	// A batch holds up to 131,072 rows of these, so the text is checked without decoding it.
	if len(h) != hashTextSize {
		return 0
	}
	for _, c := range []byte(h) {
		if !inAlphabet[c] {
			return 0
		}
	}
	// The fifth character starts with the last bit of the length, and the last ends in three bits of padding.
	if h[4] < 'a' || h[4] > 'p' || strings.IndexByte(alphabet, h[hashTextSize-1])%8 != 0 {
		return 0
	}
	switch h[:4] {
	case "bciq":
		return SHA256
	case "bdyq":
		return BLAKE3
	}
	return 0
}

var inAlphabet = byteSet(alphabet)

func byteSet(members string) (set [256]bool) {
	for _, c := range []byte(members) {
		set[c] = true
	}
	return set
}

// Digest is the algorithm's output. It is all zeros if the hash is malformed.
func (h ContentHash) Digest() (digest [32]byte) {
	if h.Algorithm() != 0 {
		multihash, _ := lowerBase32.DecodeString(string(h[1:]))
		copy(digest[:], multihash[2:])
	}
	return digest
}

// Matches reports whether content has this hash.
func (h ContentHash) Matches(content []byte) bool {
	algorithm := h.Algorithm()
	return algorithm != 0 && algorithm.Sum(content) == h
}

// CID is the content's IPFS address: version 1, raw codec, base32.
func (h ContentHash) CID() string {
	digest := h.Digest()
	return "b" + lowerBase32.EncodeToString(append(append([]byte(rawCIDPrefix), byte(h.Algorithm()), digestSize), digest[:]...))
}

// ParseCID reads the one kind of CID that DSNP supports, which [ContentHash.CID] writes.
// In any other kind the digest is not the hash of the file.
func ParseCID(text string) (ContentHash, error) {
	const head = len(rawCIDPrefix) + 2
	if len(text) == 1+lowerBase32.EncodedLen(head+digestSize) {
		if raw, err := lowerBase32.DecodeString(text[1:]); err == nil && len(raw) == head+digestSize {
			hash := HashAlgorithm(raw[len(rawCIDPrefix)]).FromDigest([digestSize]byte(raw[head:]))
			if hash.Algorithm() != 0 && hash.CID() == text {
				return hash, nil
			}
		}
	}
	return "", fault.New(fault.InvalidInput, "%.80q is not a CID that DSNP supports", text).
		Hint("give a version 1 CID with the raw codec and a SHA-256 or BLAKE3 hash, in base32: it starts with bafkr")
}

// UnmarshalText reads a content hash, or nothing.
func (h *ContentHash) UnmarshalText(text []byte) error {
	return parseOptional(h, text, ParseContentHash)
}
