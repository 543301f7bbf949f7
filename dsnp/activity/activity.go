// Package activity builds and validates DSNP's Activity Content: the [Note] that
// a post refers to, and a user's [Profile]. Start with [NewNote] and [ParseNote].
//
// Parsing is lenient where the spec's own examples are: it takes numbers written as strings,
// a single tag outside an array and a time without a zone. Encoding writes the strict forms,
// but an attachment, icon, tag or location that was parsed and not changed stays as it was.
package activity

import (
	"bytes"
	"encoding/json"
	"maps"
	"time"

	"github.com/freehold-net/freehold/fault"
)

// MaxSize is the largest Note or Profile, in bytes.
const MaxSize = 256 << 10

const (
	activityStreams = "https://www.w3.org/ns/activitystreams"
	plainText       = "text/plain"
)

// Note is the content of a Broadcast, a Reply or an Update.
type Note struct {
	// Content is plain text, and may be empty.
	Content string `json:"content"`
	// Published is the author's word, and orders nothing.
	Published   time.Time    `json:"published"`
	Name        string       `json:"name,omitempty"`
	Attachments []Attachment `json:"attachment,omitempty"`
	Tags        []Tag        `json:"tag,omitempty"`
	// Location is public for good: warn the user before publishing one.
	Location *Place `json:"location,omitempty"`

	source object
}

// NewNote makes a note with a tag for each #hashtag in the text. Two posts by one user are the
// same post if their notes are equal, so published should be the current time.
func NewNote(text string, published time.Time) Note {
	return Note{Content: text, Published: published.UTC().Truncate(time.Millisecond), Tags: Hashtags(text)}
}

// ParseNote reads and validates a Note.
func ParseNote(document []byte) (Note, error) {
	o, err := parseRoot(document, "Note")
	if err != nil {
		return Note{}, err
	}
	o.constant("mediaType", plainText)
	note := Note{
		Content:     o.text("content", required),
		Published:   o.time("published", required),
		Name:        o.text("name", optional),
		Attachments: list(o, "attachment", readAttachment),
		Tags:        readTags(o),
		Location:    readLocation(o),
		source:      o.members,
	}
	return note, o.err()
}

// Encode validates the note and writes its document. Members that [ParseNote] did not know are kept.
func (n Note) Encode() ([]byte, error) {
	if n.Published.IsZero() {
		return nil, invalid("a note needs the time of publishing").At("/published")
	}
	document, err := encode(n, n.source, object{"type": quoted("Note"), "mediaType": quoted(plainText)},
		"name", "attachment", "tag", "location")
	if err == nil {
		_, err = ParseNote(document)
	}
	return document, err
}

// Profile describes a user. To edit one, parse it, change its fields and encode it: its
// attestations stay, and so do members that this package does not know.
type Profile struct {
	Name    string `json:"name,omitempty"`
	Summary string `json:"summary,omitempty"`
	// Icons are the user's picture, in one or more formats and sizes.
	Icons       []Link       `json:"icon,omitempty"`
	Published   time.Time    `json:"published,omitzero"`
	Attachments []Attachment `json:"attachment,omitempty"`
	Tags        []Tag        `json:"tag,omitempty"`
	// Location is public for good: warn the user before publishing one.
	Location *Place `json:"location,omitempty"`

	source object
}

// ParseProfile reads and validates a Profile.
func ParseProfile(document []byte) (Profile, error) {
	o, err := parseRoot(document, "Profile")
	if err != nil {
		return Profile{}, err
	}
	profile := Profile{
		Name:        o.text("name", optional),
		Summary:     o.text("summary", optional),
		Icons:       list(o, "icon", readLink),
		Published:   o.time("published", optional),
		Attachments: list(o, "attachment", readAttachment),
		Tags:        readTags(o),
		Location:    readLocation(o),
		source:      o.members,
	}
	return profile, o.err()
}

// Encode validates the profile and writes its document.
func (p Profile) Encode() ([]byte, error) {
	document, err := encode(p, p.source, object{"type": quoted("Profile")},
		"name", "summary", "icon", "published", "attachment", "tag", "location")
	if err == nil {
		_, err = ParseProfile(document)
	}
	return document, err
}

// Check validates a document of either kind, and returns its type: "Note" or "Profile".
func Check(document []byte) (kind string, err error) {
	if _, err := parseRoot(document, "Profile"); err == nil {
		_, err = ParseProfile(document)
		return "Profile", err
	}
	_, err = ParseNote(document)
	return "Note", err
}

// encode lays a value's fields and the constants over the document that it came from, less the members it may have cleared.
func encode(value any, source, constants object, clearable ...string) ([]byte, error) {
	members := object{}
	maps.Copy(members, source)
	for _, name := range clearable {
		delete(members, name)
	}
	maps.Copy(members, constants)
	members["@context"] = quoted(activityStreams)
	fields, err := marshal(value)
	if err != nil {
		return nil, invalid("the document cannot be written as JSON: %v", err)
	}
	// The encoder escapes U+FFFD only where it stands in for a byte that is not UTF-8.
	if bytes.Contains(bytes.ReplaceAll(fields, []byte(`\\`), nil), []byte(`\ufffd`)) {
		return nil, invalid("the text is not UTF-8").Hint("convert the text to UTF-8")
	}
	written := splitObject(fields)
	if err := restoreParts(written, source); err != nil {
		return nil, err
	}
	maps.Copy(members, written)
	return marshal(members)
}

func marshal(value any) ([]byte, error) {
	var out bytes.Buffer
	encoder := json.NewEncoder(&out)
	encoder.SetEscapeHTML(false)
	err := encoder.Encode(value)
	return bytes.TrimSpace(out.Bytes()), err
}

func quoted(constant string) json.RawMessage { return json.RawMessage(`"` + constant + `"`) }

func invalid(format string, args ...any) *fault.Error {
	return fault.New(fault.InvalidActivityContent, format, args...).Hint("correct the document to follow DSNP Activity Content 1.3")
}
