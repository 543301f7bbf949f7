package activity

import (
	"regexp"
	"slices"
	"strings"

	"github.com/freehold-net/freehold/dsnp"
)

const mentionType = "Mention"

// Tag is a hashtag, or a mention of a user.
type Tag struct {
	// Type is "Mention" for a mention. A hashtag needs none.
	Type string `json:"type,omitempty"`
	// ID is the DSNP User URI of whoever is mentioned.
	ID   string `json:"id,omitempty"`
	Name string `json:"name,omitempty"`
}

// Mention makes a tag that mentions user, under a name that may be empty.
func Mention(user dsnp.UserID, name string) Tag {
	return Tag{Type: mentionType, ID: user.URI(), Name: name}
}

// User is whom the tag mentions. It reports false for a hashtag.
func (t Tag) User() (dsnp.UserID, bool) {
	if t.Type != mentionType {
		return 0, false
	}
	user, err := dsnp.ParseUserURI(t.ID)
	return user, err == nil
}

// A hashtag starts a word and holds a letter, which leaves out "#1" and the fragment of a URL.
var hashtag = regexp.MustCompile(`(?:^|[\s(\[{"'“‘,，、。])(#[\p{N}_]*\p{L}[\p{L}\p{M}\p{N}_]*)`)

// Hashtags makes a tag for each distinct #hashtag in text, up to 128.
func Hashtags(text string) (tags []Tag) {
	for _, match := range hashtag.FindAllStringSubmatch(text, -1) {
		seen := slices.ContainsFunc(tags, func(t Tag) bool { return strings.EqualFold(t.Name, match[1]) })
		if !seen && len(tags) < maxItems/2 {
			tags = append(tags, Tag{Name: match[1]})
		}
	}
	return tags
}

func readTags(o reader) []Tag {
	if raw := o.member("tag", optional); raw != nil && raw[0] == '{' {
		return []Tag{readTag(o.child("tag", raw))}
	}
	return list(o, "tag", readTag)
}

func readTag(o reader) Tag {
	if o.text("type", optional) != mentionType {
		name := o.text("name", required)
		if name == "" {
			o.fail("name", "a hashtag needs a name")
		}
		return Tag{Name: name}
	}
	user, err := dsnp.ParseUserURI(o.text("id", required))
	if err != nil {
		o.fail("id", "%v", err)
	}
	return Mention(user, o.text("name", optional))
}
