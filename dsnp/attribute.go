package dsnp

import (
	"strings"

	"github.com/freehold-net/freehold/fault"
)

// maxAttributeSetTypeSize is the longest canonical name of an attribute set type, in bytes.
const maxAttributeSetTypeSize = 512

// AttributeSetType is the canonical name of a kind of credential: a namespace, "$" and a name.
// The namespace is the DID of a signed schema's author, the content hash of an unsigned schema,
// or empty if there is no schema.
type AttributeSetType string

// ParseAttributeSetType reads a canonical name, such as did:dsnp:42$TimeZone.
func ParseAttributeSetType(text string) (AttributeSetType, error) {
	t := AttributeSetType(text)
	namespace := t.Namespace()
	_, signed := cutUserID(namespace, didPrefix)
	known := namespace == "" || signed || ContentHash(namespace).Algorithm() != 0
	if !known || t.Name() == "" || len(text) > maxAttributeSetTypeSize || !printable(strings.ReplaceAll(text, " ", "")) {
		return "", fault.New(fault.InvalidInput, "%.100q is not an attribute set type", text).
			Hint("write did:dsnp:ID$Name, HASH$Name or $Name, in at most %d bytes", maxAttributeSetTypeSize)
	}
	return t, nil
}

// Namespace is the part before the first "$".
func (t AttributeSetType) Namespace() string {
	namespace, _, _ := strings.Cut(string(t), "$")
	return namespace
}

// Name is the part after the first "$".
func (t AttributeSetType) Name() string {
	_, name, _ := strings.Cut(string(t), "$")
	return name
}

// UnmarshalText reads a canonical name, or nothing.
func (t *AttributeSetType) UnmarshalText(text []byte) error {
	return parseOptional(t, text, ParseAttributeSetType)
}
