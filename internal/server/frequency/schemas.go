package frequency

import (
	"math"
	"slices"
	"strings"

	"github.com/freehold-net/freehold/dsnp"
	"github.com/freehold-net/freehold/dsnp/userdata"
	"github.com/freehold-net/freehold/internal/base/scale"
	"github.com/freehold-net/freehold/internal/ledger/extrinsic"
	"github.com/freehold-net/freehold/internal/ledger/social"
	"github.com/freehold-net/freehold/internal/server/frequency/metadata"
)

// protocolName starts the name of every intent.
const protocolName = "dsnp"

// schema is also its intent, which has the same id and no other schema.
type schema extrinsic.Schema

func findSchema(id number) (schema, bool) {
	s, found := extrinsic.FindSchema(uint16(id))
	return schema(s), found && id <= math.MaxUint16
}

func schemaWhere(is func(schema) bool) (schema, bool) {
	for _, s := range extrinsic.Schemas {
		if is(schema(s)) {
			return schema(s), true
		}
	}
	return schema{}, false
}

func schemaOfData(t userdata.Type) (schema, bool) {
	return schemaWhere(func(s schema) bool { return s.Data == t })
}

// schemaOfType is that of an announcement type. Every one has a schema.
func schemaOfType(t dsnp.AnnouncementType) schema {
	s, _ := schemaWhere(func(s schema) bool { return s.location() == onIPFS && s.Announcement == t })
	return s
}

func (s schema) grantedBy(held social.Permissions) bool {
	if s.location() == onIPFS {
		return slices.Contains(held.Announcements, s.Announcement)
	}
	return slices.Contains(held.UserData, s.Data)
}

// These enums are a byte in SCALE, and a name in JSON.
type (
	// location is where Frequency keeps a schema's payloads.
	location  uint8
	modelType uint8
	setting   uint8
	// schemaStatus is always the first here.
	schemaStatus uint8
)

const (
	onIPFS, itemized, paginated   location  = 1, 2, 3
	avroBinary, inParquet         modelType = 0, 1
	appendOnly, signatureRequired setting   = 0, 1
)

func (location) Names() []string     { return []string{"OnChain", "IPFS", "Itemized", "Paginated"} }
func (modelType) Names() []string    { return []string{"AvroBinary", "Parquet"} }
func (setting) Names() []string      { return []string{"AppendOnly", "SignatureRequired"} }
func (schemaStatus) Names() []string { return []string{"Active", "Deprecated", "Unsupported"} }

func (l location) String() string { return l.Names()[l] }

func (l location) MarshalText() ([]byte, error)  { return []byte(l.String()), nil }
func (t modelType) MarshalText() ([]byte, error) { return []byte(t.Names()[t]), nil }
func (s setting) MarshalText() ([]byte, error)   { return []byte(s.Names()[s]), nil }

func (s schema) location() location {
	switch {
	case s.Data == "":
		return onIPFS
	case s.Itemized:
		return itemized
	}
	return paginated
}

func (s schema) modelType() modelType {
	if s.location() == onIPFS {
		return inParquet
	}
	return avroBinary
}

func (s schema) settings() []setting {
	settings := []setting{}
	if s.AppendOnly {
		settings = append(settings, appendOnly)
	}
	if s.SignatureRequired {
		settings = append(settings, signatureRequired)
	}
	return settings
}

func (s schema) settingBits() (bits uint16) {
	for _, each := range s.settings() {
		bits |= 1 << each
	}
	return bits
}

func (s schema) fullName() string { return protocolName + "." + s.Name }

// The forms in which RPCs, runtime calls and storage tell of a schema or an intent.
type (
	schemaInfo struct {
		ID        uint16    `json:"schema_id"`
		Model     string    `json:"model"`
		ModelType modelType `json:"model_type"`
		Location  location  `json:"payload_location"`
		Settings  []setting `json:"settings"`
	}
	schemaInfoV2 struct {
		ID        uint16       `json:"schema_id"`
		Intent    uint16       `json:"intent_id"`
		Model     string       `json:"model"`
		ModelType modelType    `json:"model_type"`
		Status    schemaStatus `json:"status"`
		Location  location     `json:"payload_location"`
		Settings  []setting    `json:"settings"`
	}
	storedSchema struct {
		Intent    uint16       `json:"intent_id"`
		ModelType modelType    `json:"model_type"`
		Location  location     `json:"payload_location"`
		Settings  uint16       `json:"settings"`
		Status    schemaStatus `json:"status"`
	}
	intentInfo struct {
		ID       uint16    `json:"intent_id"`
		Location location  `json:"payload_location"`
		Settings []setting `json:"settings"`
		Schemas  *[]uint16 `json:"schema_ids"`
	}
	storedIntent struct {
		Location location `json:"payload_location"`
		Settings uint16   `json:"settings"`
	}
	schemaName = metadata.Pair[string, string]
	entity     struct {
		scale.Enum
		Intent      *uint16 `scale:"0"`
		IntentGroup *uint16 `scale:"1"`
	}
	namedEntity struct {
		Name   string `json:"name"`
		Entity entity `json:"entity_id"`
	}
	schemaVersions struct {
		IDs []uint16 `json:"ids"`
	}
	schemaVersion struct {
		Name    string `json:"schema_name"`
		Version uint8  `json:"schema_version"`
		ID      uint16 `json:"schema_id"`
	}
)

func (s schema) info() schemaInfo {
	return schemaInfo{s.ID, s.model(), s.modelType(), s.location(), s.settings()}
}

func (s schema) infoV2() schemaInfoV2 {
	return schemaInfoV2{ID: s.ID, Intent: s.ID, Model: s.model(), ModelType: s.modelType(), Location: s.location(), Settings: s.settings()}
}

func (s schema) stored() storedSchema {
	return storedSchema{Intent: s.ID, ModelType: s.modelType(), Location: s.location(), Settings: s.settingBits()}
}

func (s schema) storedIntent() storedIntent { return storedIntent{s.location(), s.settingBits()} }
func (s schema) entity() entity             { return entity{Intent: &s.ID} }
func (s schema) namedEntity() namedEntity   { return namedEntity{s.fullName(), s.entity()} }
func (s schema) versions() schemaVersions   { return schemaVersions{[]uint16{s.ID}} }
func (s schema) version() schemaVersion     { return schemaVersion{s.fullName(), 1, s.ID} }

func aboutSchema[Form any](id number, form func(schema) Form) *Form {
	s, found := findSchema(id)
	if !found {
		return nil
	}
	return new(form(s))
}

// aboutName tells of the schema that has a name, or for the protocol's name of all.
func aboutName[Form any](name string, form func(schema) Form) *[]Form {
	var forms []Form
	for _, s := range extrinsic.Schemas {
		if strings.EqualFold(name, protocolName) || strings.EqualFold(name, schema(s).fullName()) {
			forms = append(forms, form(schema(s)))
		}
	}
	return optional(forms, len(forms) > 0)
}

// bySchemaID and byName make the values of a map in storage.
func bySchemaID[Form any](form func(schema) Form) func(moment, uint16) (*Form, error) {
	return func(_ moment, id uint16) (*Form, error) { return aboutSchema(number(id), form), nil }
}

func byName[Form any](form func(schema) Form) func(moment, schemaName) (*Form, error) {
	return func(_ moment, name schemaName) (*Form, error) {
		s, found := schemaWhere(func(s schema) bool { return name.First == protocolName && name.Second == s.Name })
		return optional(form(s), found), nil
	}
}

type schemasAPI struct{}

func (schemasAPI) GetBySchemaId(id number) *schemaInfo { //nolint:revive // The name is the method's on the wire.
	return aboutSchema(id, schema.info)
}

func (schemasAPI) GetVersions(name string) *[]schemaVersion { return aboutName(name, schema.version) }
