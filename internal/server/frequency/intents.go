package frequency

import "strings"

// idleIntent is one that can be granted, but has no schema here and so allows nothing. Programs look these up
// by name all the same. Gateway refuses a sign-in that asks for a name that it cannot find, and its worker exits.
type idleIntent struct {
	id       uint16
	name     string
	location location
	settings []setting
}

// idleIntents are those of DSNP before 1.3, and one of Frequency's own.
var idleIntents = []idleIntent{
	{id: 1, name: "dsnp.tombstone-1", location: onIPFS},
	{id: 2, name: "dsnp.broadcast-1", location: onIPFS},
	{id: 3, name: "dsnp.reply-1", location: onIPFS},
	{id: 5, name: "dsnp.update-1", location: onIPFS},
	{id: 6, name: "dsnp.profile", location: onIPFS},
	{id: 11, name: "dsnp.user-attribute-set-1", location: onIPFS},
	{id: 21, name: "frequency.default-token-address", location: itemized, settings: []setting{signatureRequired}},
}

func intentByID(a intentArgs) *intentInfo {
	for _, idle := range idleIntents {
		if idle.id == a.ID {
			return &intentInfo{idle.id, idle.location, idle.settings, optional([]uint16{}, a.WithSchemas)}
		}
	}
	return aboutSchema(number(a.ID), func(s schema) intentInfo {
		return intentInfo{s.ID, s.location(), s.settings(), optional([]uint16{s.ID}, a.WithSchemas)}
	})
}

// entitiesByName gives an idle intent only for its whole name. A program that lists a protocol's intents expects a schema for each.
func entitiesByName(a nameArgs) *[]namedEntity {
	for _, idle := range idleIntents {
		if strings.EqualFold(a.Name, idle.name) {
			return &[]namedEntity{{idle.name, entity{Intent: &idle.id}}}
		}
	}
	return aboutName(a.Name, schema.namedEntity)
}
