package batch

import (
	"math"
	"slices"
	"strconv"

	"github.com/parquet-go/parquet-go/deprecated"
	"github.com/parquet-go/parquet-go/encoding/thrift"
	"github.com/parquet-go/parquet-go/format"

	"github.com/freehold-net/freehold/dsnp"
)

type row = dsnp.Announcement

// kind is a Parquet type with its annotation, in both the old and the new form.
type kind struct {
	physical  format.Type
	converted deprecated.ConvertedType
	logical   format.LogicalTypeValue
}

var (
	enumKind = kind{format.Int32, deprecated.Int32, &format.IntType{BitWidth: 32, IsSigned: true}}
	byteKind = kind{format.Int32, deprecated.Uint8, &format.IntType{BitWidth: 8}}
	idKind   = kind{format.Int64, deprecated.Uint64, &format.IntType{BitWidth: 64}}
	textKind = kind{format.ByteArray, deprecated.UTF8, &format.StringType{}}
)

// width is the size of a plain value in bytes, or 0 for text.
func (k kind) width() int {
	switch k.physical {
	case format.Int32:
		return 4
	case format.Int64:
		return 8
	}
	return 0
}

type filterRule uint8

const (
	noFilter filterRule = iota
	filterRequired
	// filterWritten marks the two columns on which the spec and @dsnp/schemas disagree.
	filterWritten
)

// column ties a Parquet column to a field. It has either text, or get and set.
type column struct {
	name   string
	kind   kind
	filter filterRule
	// random values have no repeats to find, so entropy coding alone is as small and much faster.
	random bool
	// optional lets a null stand for the empty string.
	optional bool

	text func(*row) *string
	get  func(*row) uint64
	// set reports whether the value fits the field.
	set func(*row, uint64) bool
}

func enumColumn(name string, field func(*row) *dsnp.AnnouncementType) column {
	return column{name: name, kind: enumKind,
		get: func(r *row) uint64 { return uint64(*field(r)) },
		set: func(r *row, v uint64) bool { *field(r) = dsnp.AnnouncementType(v); return true }}
}

func textColumn(name string, filter filterRule, field func(*row) *string) column {
	return column{name: name, kind: textKind, filter: filter, text: field}
}

func hashColumn(name string, field func(*row) *dsnp.ContentHash) column {
	return column{name: name, kind: textKind, filter: filterRequired, random: true,
		text: func(r *row) *string { return (*string)(field(r)) }}
}

// schemas gives each type's columns in the order of @dsnp/schemas. The first is always announcementType.
var schemas = func() map[dsnp.AnnouncementType][]column {
	var (
		announcementType = enumColumn("announcementType", func(r *row) *dsnp.AnnouncementType { return &r.Type })
		targetType       = enumColumn("targetAnnouncementType", func(r *row) *dsnp.AnnouncementType { return &r.TargetType })
		contentHash      = hashColumn("contentHash", func(r *row) *dsnp.ContentHash { return &r.ContentHash })
		targetHash       = hashColumn("targetContentHash", func(r *row) *dsnp.ContentHash { return &r.TargetContentHash })
		subjectHash      = hashColumn("subjectContentHash", func(r *row) *dsnp.ContentHash { return &r.SubjectContentHash })
		url              = textColumn("url", noFilter, func(r *row) *string { return &r.URL })
		inReplyTo        = textColumn("inReplyTo", filterRequired, func(r *row) *string { return (*string)(&r.InReplyTo) })
		emoji            = textColumn("emoji", filterRequired, func(r *row) *string { return &r.Emoji })
		subject          = textColumn("subject", filterRequired, func(r *row) *string { return &r.Subject })
		setType          = textColumn("attributeSetType", filterRequired, func(r *row) *string { return (*string)(&r.AttributeSetType) })
		issuer           = textColumn("issuer", filterRequired, func(r *row) *string { return &r.Issuer })
		externalURL      = textColumn("url", filterWritten, url.text)
		externalSubject  = column{name: "subject", kind: textKind, filter: filterWritten, optional: true, text: subject.text}
	)
	fromID := column{name: "fromId", kind: idKind, filter: filterRequired,
		get: func(r *row) uint64 { return uint64(r.FromID) },
		set: func(r *row, v uint64) bool { r.FromID = dsnp.UserID(v); return true }}
	apply := column{name: "apply", kind: byteKind,
		get: func(r *row) uint64 { return uint64(r.Apply) },
		set: func(r *row, v uint64) bool { r.Apply = uint8(v); return uint32(v) <= math.MaxUint8 }}
	subjectID := column{name: "subject", kind: idKind, filter: filterRequired,
		get: func(r *row) uint64 {
			id, _ := dsnp.ParseUserID(r.Subject) // Only validated rows are written.
			return uint64(id)
		},
		set: func(r *row, v uint64) bool { r.Subject = strconv.FormatUint(v, 10); return true }}

	return map[dsnp.AnnouncementType][]column{
		dsnp.Tombstone:                   {announcementType, fromID, targetType, targetHash},
		dsnp.Broadcast:                   {announcementType, contentHash, fromID, url},
		dsnp.Reply:                       {announcementType, contentHash, fromID, inReplyTo, url},
		dsnp.Reaction:                    {announcementType, emoji, apply, fromID, inReplyTo},
		dsnp.Update:                      {announcementType, contentHash, fromID, url, targetType, targetHash},
		dsnp.UserAttributeSet:            {announcementType, fromID, subjectID, url, contentHash, setType, issuer},
		dsnp.ContentAttributeSet:         {announcementType, fromID, subject, url, contentHash, setType, issuer},
		dsnp.ExternalContentAttributeSet: {announcementType, fromID, externalSubject, subjectHash, externalURL, contentHash, setType, issuer},
	}
}()

func (c column) element() format.SchemaElement {
	return format.SchemaElement{
		Name:           c.name,
		Type:           thrift.New(c.kind.physical),
		RepetitionType: thrift.New(format.Required),
		ConvertedType:  thrift.New(c.kind.converted),
		LogicalType:    format.LogicalType{Value: c.kind.logical},
	}
}

// matches accepts a flat column of the right physical type whose annotations, where it has any, agree.
func (c column) matches(e format.SchemaElement) bool {
	repetition := e.RepetitionType.V
	return e.Type.Valid && e.Type.V == c.kind.physical && e.NumChildren.V == 0 &&
		(repetition == format.Required || repetition == format.Optional) &&
		(!e.ConvertedType.Valid || e.ConvertedType.V == c.kind.converted) &&
		(e.LogicalType.Value == nil || e.LogicalType.String() == c.kind.logical.String())
}

// matchSchema returns the type's columns in the file's order.
func matchSchema(t dsnp.AnnouncementType, elements []format.SchemaElement) ([]column, error) {
	if len(elements) == 0 {
		return nil, malformed("it has no schema")
	}
	missing := slices.Clone(schemas[t])
	var columns []column
	for _, e := range elements[1:] {
		i := slices.IndexFunc(missing, func(c column) bool { return c.name == e.Name })
		if i < 0 {
			return nil, void(wrongSchema, "the column %.60q is repeated or does not belong in a %s batch", e.Name, t)
		}
		c := missing[i]
		if !c.matches(e) {
			return nil, void(wrongSchema, "the column %s must be a flat %s annotated as %s", c.name, c.kind.physical, c.kind.logical)
		}
		columns, missing = append(columns, c), slices.Delete(missing, i, i+1)
	}
	if len(missing) > 0 {
		return nil, void(wrongSchema, "a %s batch needs the column %s", t, missing[0].name)
	}
	return columns, nil
}
