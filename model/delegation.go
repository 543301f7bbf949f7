package model

import (
	"strings"

	"github.com/freehold-net/freehold/dsnp"
	"github.com/freehold-net/freehold/dsnp/userdata"
	"github.com/freehold-net/freehold/internal/base/canon"
)

// Permissions is what a delegate may do for a user.
type Permissions struct {
	Announcements []dsnp.AnnouncementType `json:"announcementTypes,omitempty"`
	UserData      []userdata.Type         `json:"userDataTypes,omitempty"`
}

// Empty reports whether nothing is listed.
func (p Permissions) Empty() bool { return len(p.Announcements)+len(p.UserData) == 0 }

// Names lists the types for people to read.
func (p Permissions) Names() string {
	var names []string
	for _, t := range p.Announcements {
		names = append(names, t.String())
	}
	for _, t := range p.UserData {
		names = append(names, string(t))
	}
	return strings.Join(names, ", ")
}

// Delegation is how a user and a delegate stand now. It has no permissions before the first
// grant, after a revocation, and once either has retired.
type Delegation struct {
	User     dsnp.UserID `json:"userId"`
	Delegate dsnp.UserID `json:"delegateId"`
	Permissions
	Revision uint64 `json:"revision" doc:"How often it has been defined or revoked."`
	Since    uint64 `json:"since,omitempty" doc:"The block in which that last happened."`
	Bare     bool   `json:"bare,omitempty" doc:"It is in force, though it allows nothing. Frequency's providers sign users in that way."`
}

// InForce reports whether there is a delegation to revoke.
func (d Delegation) InForce() bool { return d.Bare || !d.Empty() }

// DelegationPeriod is a run of blocks in which a delegate had the same permissions.
type DelegationPeriod struct {
	Permissions
	From  uint64 `json:"from" doc:"The first block."`
	Until uint64 `json:"until,omitempty" doc:"The last block. Absent while the period lasts."`
}

// DelegationOffer is the terms of a delegation, signed by one side. The other sends it, and so
// replaces what the delegate may do for the user. It holds no secret, and travels as JSON.
type DelegationOffer struct {
	Grant
	Consent Consent `json:"consent"`
}

// Grant is the terms of a delegation, which both sides sign.
type Grant struct {
	User     dsnp.UserID `json:"userId"`
	Delegate dsnp.UserID `json:"delegateId"`
	Permissions
	// Revision is the delegation's next, so a grant serves once, and a revocation voids any that is still unused.
	Revision uint64 `json:"revision"`
	// ExpiresAt is the last time, in milliseconds, at which the grant can be sent. The delegation itself lasts until it is revoked.
	ExpiresAt uint64 `json:"expiresAt"`
}

// Message is what the side that does not send the transaction signs. It can do so at any time
// before, knowing nothing of the sender's nonce.
func (g Grant) Message(chainID string) []byte { return message("delegation", chainID, g) }

// message starts with text that no transaction starts with, so that its signature serves nothing else.
func message[T any](purpose, chainID string, terms T) []byte {
	return canon.MustMarshal([]any{"freehold dsnp " + purpose, chainID, terms})
}

// Consent is a signature of a grant's message by a control key.
type Consent struct {
	KeyID     uint32 `json:"keyId"`
	Signature []byte `json:"signature"`
}
