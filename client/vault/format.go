package vault

import (
	"bytes"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"strings"
	"unicode/utf8"

	"github.com/freehold-net/freehold/client/internal/vaultpart"
	"github.com/freehold-net/freehold/datona"
	"github.com/freehold-net/freehold/fault"
)

// A vault holds JSON and can append only strings, so a file is one string.
// Plain text stands for itself, which is what any Datona client expects.
// Anything else is a record: the mark, a version, a space, a piece in JSON and a NUL.
const (
	recordMark    = "\x00freehold/"
	recordVersion = "1"

	// partSize keeps a request well inside the limit after base64.
	partSize   = 4 << 20
	partPrefix = vaultpart.Prefix
)

// piece is what one Put or Append added to a file.
type piece struct {
	// Encrypted means that the bytes are an age file.
	Encrypted bool `json:"encrypted,omitempty"`
	// The bytes are in Data, or in files beside this one whose SHA-256 sums are Parts.
	Data   []byte   `json:"data,omitempty"`
	Upload []byte   `json:"upload,omitempty"`
	Parts  [][]byte `json:"parts,omitempty"`

	// damage says why a record could not be read. Such a piece has nothing else.
	damage error
}

// isPlain leaves out most control characters: NUL marks a record, and the rest take six bytes each in JSON.
func isPlain(data []byte) bool {
	return utf8.Valid(data) && !bytes.ContainsFunc(data, func(c rune) bool { return c < ' ' && c != '\t' && c != '\n' && c != '\r' })
}

// stored returns the JSON string that stands for the piece.
func (p piece) stored() (json.RawMessage, error) {
	if !p.Encrypted && p.Parts == nil && isPlain(p.Data) {
		return json.Marshal(string(p.Data))
	}
	record, err := json.Marshal(p)
	if err != nil {
		return nil, err
	}
	return json.Marshal(recordMark + recordVersion + " " + string(record) + "\x00")
}

// part names part n. The name depends on the file's own, so that a record
// planted in one file cannot make its removal take another's parts.
func (p piece) part(of datona.File, n int) datona.File {
	id := sha256.Sum256(append([]byte(of.Name+"/"), p.Upload...))
	return datona.File{Address: of.Address, Name: fmt.Sprintf("%s%x.%d", partPrefix, id[:12], n)}
}

func unreadable(format string, args ...any) *fault.Error {
	return fault.New(fault.VaultFileUnreadable, format, args...)
}

// parseFile splits a stored value into pieces. A Node Buffer gives its bytes,
// and any other value that is not a string gives its JSON.
func parseFile(stored json.RawMessage) []piece {
	var text string
	if !bytes.HasPrefix(stored, []byte(`"`)) || json.Unmarshal(stored, &text) != nil {
		var buffer struct{ Data []byte }
		if bytes.HasPrefix(stored, []byte(`{"type":"Buffer","data":[`)) && json.Unmarshal(stored, &buffer) == nil {
			return []piece{{Data: buffer.Data}}
		}
		return []piece{{Data: stored}}
	}
	var pieces []piece
	for {
		plain, rest, found := strings.Cut(text, recordMark)
		if plain != "" {
			pieces = append(pieces, piece{Data: []byte(plain)})
		}
		if !found {
			return pieces
		}
		var p piece
		p, text = parseRecord(rest)
		pieces = append(pieces, p)
	}
}

// parseRecord reads what follows a mark, and returns the text after it.
func parseRecord(text string) (p piece, rest string) {
	record, rest, closed := strings.Cut(text, "\x00")
	version, body, _ := strings.Cut(record, " ")
	switch {
	case version != recordVersion:
		p.damage = unreadable("the file is in format %.10q, and this program reads format %s", version, recordVersion).Hint("use a newer freehold")
	case !closed || json.Unmarshal([]byte(body), &p) != nil:
		p = piece{damage: unreadable("the file holds a damaged record").Hint("ask its writer to put it again")}
	}
	// A record that was never closed must not take the mark of the next one with it.
	if after := text[len(record):]; p.damage != nil && strings.HasPrefix(after, recordMark) {
		return p, after
	}
	return p, rest
}
