// Package dsnp holds the identifiers and announcements of DSNP 1.3: formats and
// stateless rules, with no disk, network or clock. Start with [Announcement].
package dsnp

import (
	"strconv"
	"strings"

	"github.com/freehold-net/freehold/fault"
)

const (
	scheme    = "dsnp://"
	didPrefix = "did:dsnp:"
)

// UserID is a DSNP User Id. Its text and JSON form is a decimal string.
type UserID uint64

// ParseUserID reads a decimal User Id. Leading zeros are refused, so that one id has one spelling.
func ParseUserID(text string) (UserID, error) {
	id, ok := cutUserID(text, "")
	if !ok {
		return 0, fault.New(fault.InvalidInput, "%.60q is not a DSNP User Id", text).
			Hint("give a decimal number below 2^64, with no sign or leading zero")
	}
	return id, nil
}

// ParseUserURI reads a DSNP User URI, such as dsnp://42.
func ParseUserURI(text string) (UserID, error) {
	id, ok := cutUserID(text, scheme)
	if !ok {
		return 0, fault.New(fault.InvalidInput, "%.60q is not a DSNP User URI", text).
			Hint("write dsnp:// and then the User Id, as in dsnp://42")
	}
	return id, nil
}

// ParseDID reads a DSNP DID, such as did:dsnp:42, with no fragment.
func ParseDID(text string) (UserID, error) {
	id, ok := cutUserID(text, didPrefix)
	if !ok {
		return 0, fault.New(fault.InvalidInput, "%.60q is not a DSNP DID", text).
			Hint("write did:dsnp: and then the User Id, as in did:dsnp:42")
	}
	return id, nil
}

func cutUserID(text, prefix string) (UserID, bool) {
	digits, ok := strings.CutPrefix(text, prefix)
	if !ok || len(digits) > 1 && digits[0] == '0' {
		return 0, false
	}
	id, err := strconv.ParseUint(digits, 10, 64)
	return UserID(id), err == nil
}

func (id UserID) String() string { return strconv.FormatUint(uint64(id), 10) }

// URI is the DSNP User URI.
func (id UserID) URI() string { return scheme + id.String() }

// DID is the user's decentralized identifier.
func (id UserID) DID() string { return didPrefix + id.String() }

// MarshalText writes decimal.
func (id UserID) MarshalText() ([]byte, error) { return []byte(id.String()), nil }

// UnmarshalText reads decimal.
func (id *UserID) UnmarshalText(text []byte) (err error) {
	*id, err = ParseUserID(string(text))
	return err
}

// ContentURI names what a user announced: dsnp://USER/HASH. Get one from
// [NewContentURI] or [ParseContentURI]; the empty string means none.
type ContentURI string

// NewContentURI names the content with this hash that user announced.
func NewContentURI(user UserID, hash ContentHash) ContentURI {
	return ContentURI(user.URI() + "/" + string(hash))
}

// ParseContentURI reads a DSNP Content URI.
func ParseContentURI(text string) (ContentURI, error) {
	uri := ContentURI(text)
	if _, hash := uri.split(); hash == "" {
		return "", fault.New(fault.InvalidInput, "%.100q is not a DSNP Content URI", text).
			Hint("write dsnp://USER/HASH, with a User Id and a content hash")
	}
	return uri, nil
}

// User is the author, or 0 if the URI is malformed.
func (u ContentURI) User() UserID {
	user, _ := u.split()
	return user
}

// Hash is the content's hash, or empty if the URI is malformed.
func (u ContentURI) Hash() ContentHash {
	_, hash := u.split()
	return hash
}

func (u ContentURI) split() (UserID, ContentHash) {
	slash := len(u) - hashTextSize - 1
	if slash < 0 || u[slash] != '/' {
		return 0, ""
	}
	user, ok := cutUserID(string(u[:slash]), scheme)
	if hash := ContentHash(u[slash+1:]); ok && hash.Algorithm() != 0 {
		return user, hash
	}
	return 0, ""
}

// UnmarshalText reads a Content URI, or nothing.
func (u *ContentURI) UnmarshalText(text []byte) error {
	return parseOptional(u, text, ParseContentURI)
}

// parseOptional lets the zero value of a string type survive a round trip through JSON.
func parseOptional[T ~string](into *T, text []byte, parse func(string) (T, error)) (err error) {
	if len(text) == 0 {
		*into = ""
		return nil
	}
	*into, err = parse(string(text))
	return err
}
