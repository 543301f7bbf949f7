package activity

import (
	"encoding/json"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"github.com/freehold-net/freehold/dsnp"
	"github.com/freehold-net/freehold/fault"
)

// AttachmentType tells attachments apart.
type AttachmentType string

// The supported attachments.
const (
	Audio       AttachmentType = "Audio"
	Image       AttachmentType = "Image"
	Video       AttachmentType = "Video"
	WebLink     AttachmentType = "Link"
	Attestation AttachmentType = "Attestation"
)

const credentialMediaType = "application/vc"

var mediaTypes = map[AttachmentType][]string{
	Audio:       {"audio/mpeg", "audio/ogg", "audio/webm"},
	Image:       {"image/jpeg", "image/png", "image/svg+xml", "image/webp", "image/gif"},
	Video:       {"video/mpeg", "video/ogg", "video/webm", "video/H265", "video/mp4"},
	Attestation: {credentialMediaType},
}

// Attachment is a link, a media file or a credential.
type Attachment struct {
	Type AttachmentType `json:"type"`
	// Name is a label, or an image's alternative text.
	Name string `json:"name,omitempty"`
	// Href is where a WebLink leads.
	Href string `json:"href,omitempty"`
	// Links offer the file of any other type, in one or more formats.
	Links []Link `json:"url,omitempty"`
	// Duration is the length of audio or video, such as PT1M5S.
	Duration string `json:"duration,omitempty"`
}

// Link is a file that can be checked against its hashes.
type Link struct {
	Href      string             `json:"href"`
	MediaType string             `json:"mediaType"`
	Hashes    []dsnp.ContentHash `json:"hash"`
	Width     int                `json:"width,omitempty"`
	Height    int                `json:"height,omitempty"`
	// Rel is the type of an attestation's credential.
	Rel dsnp.AttributeSetType `json:"rel,omitempty"`
}

// MarshalJSON adds the constant type.
func (l Link) MarshalJSON() ([]byte, error) {
	type fields Link
	return marshal(struct {
		Type string `json:"type"`
		fields
	}{"Link", fields(l)})
}

// Attach makes the attachment that suits a file's media type. For a credential that is application/vc.
func Attach(name string, file Link) (Attachment, error) {
	for _, t := range []AttachmentType{Image, Audio, Video, Attestation} {
		if t.supports(file) {
			return Attachment{Type: t, Name: name, Links: []Link{file}}, nil
		}
	}
	return Attachment{}, fault.New(fault.InvalidActivityContent, "DSNP has no attachment for a file of type %.60q", file.MediaType).
		Hint("convert it to one of %s, or post a link to it", strings.Join(slices.Concat(mediaTypes[Image], mediaTypes[Audio], mediaTypes[Video]), ", "))
}

func (t AttachmentType) supports(file Link) bool {
	essence, _, _ := strings.Cut(file.MediaType, ";")
	return slices.ContainsFunc(mediaTypes[t], func(m string) bool { return strings.EqualFold(m, strings.TrimSpace(essence)) })
}

func readAttachment(o reader) Attachment {
	a := Attachment{Type: AttachmentType(o.text("type", required)), Name: o.text("name", optional)}
	switch a.Type {
	case WebLink:
		a.Href = readHref(o)
		return a
	case Attestation:
		a.Links = list(o, "url", readCredentialLink)
	case Image:
		a.Links = list(o, "url", readLink)
	case Audio, Video:
		// The spec's own example has a duration that is not an xsd:duration, so any string passes.
		a.Links, a.Duration = list(o, "url", readLink), o.text("duration", optional)
	default:
		o.fail("type", "%.60q is not Audio, Image, Video, Link or Attestation", a.Type)
	}
	if !slices.ContainsFunc(a.Links, a.Type.supports) {
		o.fail("url", "at least one link must be of the type %s", strings.Join(mediaTypes[a.Type], " or "))
	}
	return a
}

func readLink(o reader) Link {
	o.constant("type", "Link")
	link := Link{Href: readHref(o), MediaType: o.text("mediaType", required), Width: o.pixels("width"), Height: o.pixels("height")}
	for i, raw := range o.array("hash") {
		var hash dsnp.ContentHash
		if json.Unmarshal(raw, &hash) != nil || hash == "" {
			o.fail("hash/"+strconv.Itoa(i), "this must be a DSNP Content Hash")
		}
		link.Hashes = append(link.Hashes, hash)
	}
	if len(link.Hashes) == 0 {
		o.fail("hash", "a file needs at least one hash")
	}
	return link
}

func readCredentialLink(o reader) Link {
	link := readLink(o)
	o.constant("mediaType", credentialMediaType)
	var err error
	if link.Rel, err = dsnp.ParseAttributeSetType(o.text("rel", required)); err != nil {
		o.fail("rel", "%v", err)
	}
	return link
}

func readHref(o reader) string {
	href := o.text("href", required)
	if u, err := url.Parse(href); err != nil || u.Scheme != "https" && u.Scheme != "http" || u.Hostname() == "" {
		o.fail("href", "%.100q is not an https or http URL", href)
	}
	return href
}
