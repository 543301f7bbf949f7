package dsnp

import (
	"bytes"
	"encoding/json"
	"unicode/utf8"

	"github.com/freehold-net/freehold/fault"
)

// Like is the emoji of a plain "like".
const Like = "\u2764\ufe0f"

// maxEmojiSize is the longest reaction, in bytes.
const maxEmojiSize = 256

// Announcement is an announcement of any type. The fields that its type lacks stay empty.
type Announcement struct {
	Type   AnnouncementType `json:"announcementType"`
	FromID UserID           `json:"fromId"`

	// ContentHash and URL locate the Note or credential, in every type but Tombstone and Reaction.
	ContentHash ContentHash `json:"contentHash,omitempty"`
	URL         string      `json:"url,omitempty"`

	// InReplyTo is what a Reply or a Reaction answers.
	InReplyTo ContentURI `json:"inReplyTo,omitempty"`

	// Emoji is a Reaction, and Apply its strength. An Apply of 0 retracts it.
	Emoji string `json:"emoji,omitempty"`
	Apply uint8  `json:"apply,omitempty,string"`

	// TargetType and TargetContentHash name the author's own announcement that a Tombstone or an Update acts on.
	TargetType        AnnouncementType `json:"targetAnnouncementType,omitempty"`
	TargetContentHash ContentHash      `json:"targetContentHash,omitempty"`

	// Subject is what an attribute set describes: a decimal User Id in type 8, a Content URI in
	// type 9, and an optional URL in type 10, which alone has SubjectContentHash.
	Subject            string           `json:"subject,omitempty"`
	SubjectContentHash ContentHash      `json:"subjectContentHash,omitempty"`
	AttributeSetType   AttributeSetType `json:"attributeSetType,omitempty"`
	Issuer             string           `json:"issuer,omitempty"`
}

// plainAnnouncement is Announcement without its JSON methods.
type plainAnnouncement Announcement

func (a Announcement) retracts() bool { return a.Type == Reaction && a.Apply == 0 }

// MarshalJSON writes the fields of the announcement's type, so a retraction has "apply": "0".
func (a Announcement) MarshalJSON() ([]byte, error) {
	if !a.retracts() {
		return json.Marshal(plainAnnouncement(a))
	}
	return json.Marshal(struct {
		plainAnnouncement
		Apply string `json:"apply"`
	}{plainAnnouncement(a), "0"})
}

// UnmarshalJSON refuses a field that no type has, and a Reaction without apply, which would pass for a retraction.
func (a *Announcement) UnmarshalJSON(data []byte) error {
	decoder := json.NewDecoder(bytes.NewReader(data))
	decoder.DisallowUnknownFields()
	if err := decoder.Decode((*plainAnnouncement)(a)); err != nil || !a.retracts() {
		return err
	}
	var given struct{ Apply *string }
	if err := json.Unmarshal(data, &given); err != nil || given.Apply != nil {
		return err
	}
	return fault.New(fault.InvalidAnnouncement, `a reaction needs "apply": "1", or "0" to retract it`).At("/apply").Hint("add it")
}

// URI is the announcement's DSNP Content URI, or empty for a Tombstone or a Reaction.
func (a Announcement) URI() ContentURI {
	if a.ContentHash == "" {
		return ""
	}
	return NewContentURI(a.FromID, a.ContentHash)
}

// field is a set of the groups of fields that announcement types are made of.
type field uint8

const (
	hasContent field = 1 << iota
	hasParent
	hasEmoji
	hasTarget
	hasAttributes
	hasSubjectHash
)

// Validate applies every rule that needs only the announcement itself. Whether its author
// approved it, its target exists and its content matches is for the ledger and the reader.
// A refusal's path names the field.
func (a Announcement) Validate() error {
	if err := a.Type.Validate(); err != nil {
		return fault.At(err, "/announcementType")
	}
	v := validation{of: a.Type}
	v.text("contentHash", hasContent, string(a.ContentHash), checkContentHash)
	v.text("url", hasContent, a.URL, CheckURL)
	v.text("inReplyTo", hasParent, string(a.InReplyTo), checkContentURI)
	v.text("emoji", hasEmoji, a.Emoji, checkEmoji)
	v.expects("apply", hasEmoji, a.Apply != 0)
	if v.expects("targetAnnouncementType", hasTarget, a.TargetType != 0) {
		v.note("targetAnnouncementType", a.checkTarget())
	}
	v.text("targetContentHash", hasTarget, string(a.TargetContentHash), checkContentHash)
	if v.expects("subject", hasAttributes, a.Subject != "") {
		v.note("subject", a.checkSubject())
	}
	v.text("subjectContentHash", hasSubjectHash, string(a.SubjectContentHash), checkContentHash)
	v.text("attributeSetType", hasAttributes, string(a.AttributeSetType), checkAttributeSetType)
	v.text("issuer", hasAttributes, a.Issuer, checkURI)
	return v.err
}

// validation keeps the first fault among an announcement's fields.
type validation struct {
	of  AnnouncementType
	err error
}

// expects reports whether the field is still to be checked. It refuses one that is set and that the type lacks.
func (v *validation) expects(name string, group field, set bool) bool {
	if v.err != nil {
		return false
	}
	has := kinds[v.of].fields&group != 0
	if set && !has {
		v.note(name, fault.New(fault.InvalidAnnouncement, "a %s announcement has no %s", v.of, name).Hint("leave the field out"))
	}
	return has
}

func (v *validation) text(name string, group field, value string, check func(string) error) {
	if v.expects(name, group, value != "") {
		v.note(name, check(value))
	}
}

func (v *validation) note(name string, err error) {
	if err != nil {
		refusal := fault.As(err)
		refusal.Code = fault.InvalidAnnouncement
		v.err = refusal.At("/" + name)
	}
}

func (a Announcement) checkTarget() error {
	switch {
	case a.Type == Update && !a.TargetType.canUpdate():
		return fault.New(fault.InvalidAnnouncement, "an announcement of type %s cannot be updated", a.TargetType).
			Hint("target the original broadcast (2) or reply (3)")
	case !a.TargetType.canTombstone():
		return fault.New(fault.InvalidAnnouncement, "an announcement of type %s cannot be tombstoned", a.TargetType).
			Hint("target type 2, 3, 8, 9 or 10; retract a reaction by sending it again with apply 0")
	}
	return nil
}

func (a Announcement) checkSubject() error {
	switch {
	case a.Type == UserAttributeSet:
		_, err := ParseUserID(a.Subject)
		return err
	case a.Type == ContentAttributeSet:
		return checkContentURI(a.Subject)
	case a.Subject != "":
		return CheckURL(a.Subject)
	}
	return nil
}

func checkContentHash(text string) error {
	_, err := ParseContentHash(text)
	return err
}

func checkContentURI(text string) error {
	_, err := ParseContentURI(text)
	return err
}

func checkAttributeSetType(text string) error {
	_, err := ParseAttributeSetType(text)
	return err
}

// checkEmoji applies the rule for a Reaction's emoji: one or more code points from the three
// ranges that DSNP names. Those leave out a few real emoji, such as the keycaps.
func checkEmoji(emoji string) error {
	if emoji == "" || len(emoji) > maxEmojiSize || !utf8.ValidString(emoji) {
		return fault.New(fault.InvalidAnnouncement, "a reaction is 1 to %d bytes of UTF-8, and %.40q is not", maxEmojiSize, emoji).
			Hint("react with an emoji, such as %s", Like)
	}
	for _, r := range emoji {
		if allowed := r >= 0x2000 && r <= 0x2bff || r >= 0xe000 && r <= 0xffff || r >= 0x1f000; !allowed {
			return fault.New(fault.InvalidAnnouncement, "%.40q holds %U, which DSNP does not allow in a reaction", emoji, r).
				Hint("use an emoji from U+2000 to U+2BFF, U+E000 to U+FFFF, or U+1F000 and above")
		}
	}
	return nil
}
