package datona

import (
	"bytes"
	"encoding/hex"
	"strconv"
	"strings"
	"unicode/utf16"

	"github.com/ethereum/go-ethereum/common"
)

// value is a piece of Stringify's output, or nil for a missing member. Messages
// are read from that output alone, so what is acted on is what was hashed;
// encoding/json would match names in any case and repair broken strings.
type value []byte

// get returns a member of an object, and nil if v is not an object.
func (v value) get(name string) value {
	if len(v) == 0 || v[0] != '{' {
		return nil
	}
	for rest := v[1:]; len(rest) > 1; {
		colon := rest.length()
		end := colon + 1 + rest[colon+1:].length()
		if string(rest[1:colon-1]) == name {
			return rest[colon+1 : end : end]
		}
		rest = rest[end+1:]
	}
	return nil
}

// length is the size of the first value in v.
func (v value) length() int {
	depth := 0
	for i := 0; i < len(v); i++ {
		switch v[i] {
		case '"':
			i += v[i:].textLength() - 1
		case '{', '[':
			depth++
		case '}', ']':
			depth--
		}
		if depth == 0 && (i+1 == len(v) || strings.IndexByte(",:}]", v[i+1]) >= 0) {
			return i + 1
		}
	}
	return len(v)
}

// textLength is the size of the string that v starts with, quotes included.
func (v value) textLength() int {
	for end := 1; ; end++ {
		end += bytes.IndexByte(v[end:], '"')
		slashes := 0
		for v[end-1-slashes] == '\\' {
			slashes++
		}
		if slashes%2 == 0 {
			return end + 1
		}
	}
}

func (v value) isObject() bool { return len(v) > 0 && v[0] == '{' }

// is reports whether v is the string word, which needs no escapes.
func (v value) is(word string) bool {
	return len(v) == len(word)+2 && v[0] == '"' && string(v[1:len(v)-1]) == word
}

// text decodes a string. It fails on one that holds an unpaired surrogate.
func (v value) text() (string, bool) {
	if len(v) == 0 || v[0] != '"' {
		return "", false
	}
	var text strings.Builder
	for rest := v[1 : len(v)-1]; ; {
		escape := bytes.IndexByte(rest, '\\')
		if escape < 0 {
			text.Write(rest)
			return text.String(), true
		}
		char, size := unescape(rest[escape:])
		if utf16.IsSurrogate(char) {
			return "", false
		}
		text.Write(rest[:escape])
		text.WriteRune(char)
		rest = rest[escape+size:]
	}
}

// whole decodes a whole number that a float64 holds exactly.
func (v value) whole() (uint64, bool) {
	number, err := strconv.ParseUint(string(v), 10, 53)
	return number, err == nil
}

func (v value) address() (common.Address, bool) {
	text, _ := v.text()
	return parseAddress(text)
}

func (v value) hash() (hash common.Hash, ok bool) {
	text, _ := v.text()
	ok = decodeHex(hash[:], text)
	return hash, ok
}

// parseAddress takes any mix of case, as the specification does.
func parseAddress(text string) (address common.Address, ok bool) {
	digits, ok := strings.CutPrefix(text, "0x")
	ok = ok && decodeHex(address[:], digits)
	return address, ok
}

// decodeHex fills all of dst.
func decodeHex(dst []byte, digits string) bool {
	if len(digits) != 2*len(dst) {
		return false
	}
	_, err := hex.Decode(dst, []byte(digits))
	return err == nil
}

func lowerHex(address common.Address) string { return "0x" + hex.EncodeToString(address[:]) }

// object builds a JSON object, its members in the order given. Signing checks
// the result, so nothing here can fail.
type object []byte

// raw adds a member whose value is JSON already, unless that is empty.
func (o object) raw(name string, json []byte) object {
	if len(json) == 0 {
		return o
	}
	if len(o) == 0 {
		o = append(o, '{')
	} else {
		o[len(o)-1] = ','
	}
	o = append(append(append(o, '"'), name...), '"', ':')
	return append(append(o, json...), '}')
}

func (o object) text(name, text string) object {
	json := append(make([]byte, 0, len(text)+2), '"')
	for _, char := range text {
		json = appendChar(json, char)
	}
	return o.raw(name, append(json, '"'))
}

func (o object) whole(name string, number uint64) object {
	return o.raw(name, strconv.AppendUint(nil, number, 10))
}

// checked adds a member whose value a caller supplied. It must be one JSON
// value: anything else could add members of its own.
func (o object) checked(name string, json []byte) (object, error) {
	if json == nil {
		return o, nil
	}
	json, err := Stringify(json)
	return o.raw(name, json), err
}
