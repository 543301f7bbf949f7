package dsnp

import (
	"encoding/json"
	"errors"
	"strings"
	"testing"

	"github.com/freehold-net/freehold/fault"
)

func sample(t AnnouncementType) Announcement {
	hash, url := SHA256.Sum([]byte("note")), "https://content.example.org/a.json"
	other := BLAKE3.Sum([]byte("other"))
	parent := NewContentURI(1<<63, other)
	a := map[AnnouncementType]Announcement{
		Tombstone:                   {TargetType: Broadcast, TargetContentHash: other},
		Reply:                       {InReplyTo: parent},
		Reaction:                    {InReplyTo: parent, Emoji: Like, Apply: 1},
		Update:                      {TargetType: Reply, TargetContentHash: other},
		UserAttributeSet:            {Subject: "18446744073709551615"},
		ContentAttributeSet:         {Subject: string(parent)},
		ExternalContentAttributeSet: {Subject: "https://news.example.org/1", SubjectContentHash: other},
	}[t]
	a.Type, a.FromID = t, 1<<64-1
	if t != Tombstone && t != Reaction {
		a.ContentHash, a.URL = hash, url
	}
	if t >= UserAttributeSet {
		a.AttributeSetType, a.Issuer = "did:dsnp:7$Pilot", "did:dsnp:7"
	}
	return a
}

func TestEveryAnnouncementTypeSurvivesJSON(t *testing.T) {
	for _, kind := range AnnouncementTypes() {
		want := sample(kind)
		text, err := json.Marshal(want)
		var got Announcement
		if err := errors.Join(err, json.Unmarshal(text, &got), got.Validate()); err != nil || got != want {
			t.Errorf("%s: got %+v, %v", text, got, err)
		}
	}
	text, _ := json.Marshal(sample(Reaction))
	if !strings.Contains(string(text), `"announcementType":"4"`) || !strings.Contains(string(text), `"apply":"1"`) {
		t.Errorf("integers are not decimal strings in %s", text)
	}
}

func TestARetractionIsAlwaysSpeltOut(t *testing.T) {
	want := sample(Reaction)
	want.Apply = 0
	text, err := json.Marshal(want)
	var got Announcement
	if err := errors.Join(err, json.Unmarshal(text, &got)); err != nil || got != want || !strings.Contains(string(text), `"apply":"0"`) {
		t.Fatalf("%s: got %+v, %v", text, got, err)
	}
	for _, instead := range []string{``, `,"apply":null`} {
		err := json.Unmarshal([]byte(strings.Replace(string(text), `,"apply":"0"`, instead, 1)), new(Announcement))
		if !errors.Is(err, fault.InvalidAnnouncement) || fault.As(err).Path != "/apply" {
			t.Errorf("with %q: got %v, want a refusal at /apply", instead, err)
		}
	}
	if err := json.Unmarshal([]byte(`{"announcementType":"2","link":"x"}`), new(Announcement)); err == nil {
		t.Error("an unknown field was passed over")
	}
}

func TestAnnouncementFieldRules(t *testing.T) {
	attributeSets := []AnnouncementType{UserAttributeSet, ContentAttributeSet, ExternalContentAttributeSet}
	withContent := append([]AnnouncementType{Broadcast, Reply, Update}, attributeSets...)
	type types = []AnnouncementType
	for _, tc := range []struct {
		name  string
		of    types
		spoil func(*Announcement)
		path  string
	}{
		{"unknown type", types{Broadcast}, func(a *Announcement) { a.Type = 11 }, "/announcementType"},
		{"negative type", types{Broadcast}, func(a *Announcement) { a.Type = -1 }, "/announcementType"},
		{"no hash", withContent, func(a *Announcement) { a.ContentHash = "" }, "/contentHash"},
		{"CID for a hash", withContent, func(a *Announcement) { a.ContentHash = ContentHash(a.ContentHash.CID()) }, "/contentHash"},
		{"http", withContent, func(a *Announcement) { a.URL = "http://example.org/" }, "/url"},
		{"private address", withContent, func(a *Announcement) { a.URL = "https://10.1/" }, "/url"},
		{"user for a parent", types{Reply, Reaction}, func(a *Announcement) { a.InReplyTo = "dsnp://7" }, "/inReplyTo"},
		{"letter for an emoji", types{Reaction}, func(a *Announcement) { a.Emoji = "F" }, "/emoji"},
		{"target is a reaction", types{Tombstone, Update}, func(a *Announcement) { a.TargetType = Reaction }, "/targetAnnouncementType"},
		{"target is a tombstone", types{Tombstone, Update}, func(a *Announcement) { a.TargetType = Tombstone }, "/targetAnnouncementType"},
		{"target is an update", types{Tombstone, Update}, func(a *Announcement) { a.TargetType = Update }, "/targetAnnouncementType"},
		{"update of an attribute set", types{Update}, func(a *Announcement) { a.TargetType = UserAttributeSet }, "/targetAnnouncementType"},
		{"no target", types{Tombstone, Update}, func(a *Announcement) { a.TargetContentHash = "" }, "/targetContentHash"},
		{"wrong kind of subject", attributeSets, func(a *Announcement) { a.Subject = "dsnp://7" }, "/subject"},
		{"no subject", attributeSets[:2], func(a *Announcement) { a.Subject = "" }, "/subject"},
		{"local subject", attributeSets[2:], func(a *Announcement) { a.Subject = "https://localhost/" }, "/subject"},
		{"no subject hash", attributeSets[2:], func(a *Announcement) { a.SubjectContentHash = "" }, "/subjectContentHash"},
		{"bare type name", attributeSets, func(a *Announcement) { a.AttributeSetType = "Pilot" }, "/attributeSetType"},
		{"issuer has no scheme", attributeSets, func(a *Announcement) { a.Issuer = "harbour" }, "/issuer"},
		{"issuer has a bad escape", attributeSets, func(a *Announcement) { a.Issuer = "did:%zz" }, "/issuer"},
		{"stray parent", types{Tombstone, Broadcast, Update}, func(a *Announcement) { a.InReplyTo = sample(Reply).InReplyTo }, "/inReplyTo"},
		{"stray apply", withContent, func(a *Announcement) { a.Apply = 1 }, "/apply"},
		{"stray URL", types{Tombstone, Reaction}, func(a *Announcement) { a.URL = "https://example.org/" }, "/url"},
	} {
		for _, kind := range tc.of {
			a := sample(kind)
			tc.spoil(&a)
			if got := fault.As(a.Validate()); got == nil || got.Code != fault.InvalidAnnouncement || got.Path != tc.path {
				t.Errorf("%s in a %s: got %v, want a refusal at %s", tc.name, kind, got, tc.path)
			}
		}
	}
}

func TestFieldsHaveALongestValue(t *testing.T) {
	padded := func(start string, size int) string { return start + strings.Repeat("a", size-len(start)) }
	for _, tc := range []struct {
		path string
		of   AnnouncementType
		set  func(a *Announcement, extra int)
	}{
		{"/url", Broadcast, func(a *Announcement, extra int) { a.URL = padded("https://example.org/", 2048+extra) }},
		{"/issuer", UserAttributeSet, func(a *Announcement, extra int) { a.Issuer = padded("did:web:", 2048+extra) }},
		{"/attributeSetType", UserAttributeSet, func(a *Announcement, extra int) { a.AttributeSetType = AttributeSetType(padded("$", 512+extra)) }},
		{"/emoji", Reaction, func(a *Announcement, extra int) { a.Emoji = strings.Repeat("🌊", 64+extra) }},
	} {
		longest, past := sample(tc.of), sample(tc.of)
		tc.set(&longest, 0)
		tc.set(&past, 1)
		if err, refusal := longest.Validate(), fault.As(past.Validate()); err != nil || refusal == nil || refusal.Path != tc.path {
			t.Errorf("%s: at the limit %v, and past it %v", tc.path, err, refusal)
		}
	}
}

func TestOptionalAndAllowedValues(t *testing.T) {
	external, retraction, tombstone := sample(ExternalContentAttributeSet), sample(Reaction), sample(Tombstone)
	external.Subject, retraction.Apply, tombstone.TargetType = "", 0, ContentAttributeSet
	if err := errors.Join(external.Validate(), retraction.Validate(), tombstone.Validate()); err != nil {
		t.Error(err)
	}
}

func TestMigratedTypesNameTheirReplacement(t *testing.T) {
	for kind, want := range map[AnnouncementType]string{1: "publicFollows", 5: "profileResources", 7: "keyAgreementPublicKeys"} {
		got := fault.As(Announcement{Type: kind}.Validate())
		if got == nil || got.Code != fault.MigratedAnnouncementType || !strings.Contains(got.Next, want) {
			t.Errorf("type %d: got %+v, want a hint at %s", kind, got, want)
		}
	}
}

func BenchmarkValidateFullBatch(b *testing.B) {
	a := sample(Broadcast)
	for b.Loop() {
		for range 128 * 1024 {
			if err := a.Validate(); err != nil {
				b.Fatal(err)
			}
		}
	}
}
