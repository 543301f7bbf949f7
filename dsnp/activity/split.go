package activity

import (
	"bytes"
	"encoding/json"
)

// These take JSON that is known to be valid. Decoding each level with encoding/json would
// check it again each time, and that would be the largest cost of indexing a post.

// split returns an array's items, or an object's names and values in turn.
func split(container []byte) (parts []json.RawMessage) {
	inner := container[1 : len(container)-1]
	depth, start := 0, 0
	for i := 0; i < len(inner); i++ {
		switch inner[i] {
		case '"':
			for i++; inner[i] != '"'; i++ {
				if inner[i] == '\\' {
					i++
				}
			}
		case '{', '[':
			depth++
		case '}', ']':
			depth--
		case ',', ':':
			if depth == 0 {
				parts, start = append(parts, bytes.TrimSpace(inner[start:i])), i+1
			}
		}
	}
	if last := bytes.TrimSpace(inner[start:]); len(last) > 0 {
		parts = append(parts, last)
	}
	return parts
}

// splitObject returns nil for a value that is not an object. Of members with one name the last counts.
func splitObject(value []byte) object {
	if value[0] != '{' {
		return nil
	}
	members := object{}
	for parts := split(value); len(parts) > 0; parts = parts[2:] {
		members[unquote(parts[0])] = parts[1]
	}
	return members
}

func unquote(literal []byte) (text string) {
	if bytes.IndexByte(literal, '\\') < 0 {
		return string(literal[1 : len(literal)-1])
	}
	_ = json.Unmarshal(literal, &text) // A valid string always decodes.
	return text
}
