package social

import (
	"github.com/freehold-net/freehold/dash"
	"github.com/freehold-net/freehold/dsnp"
	"github.com/freehold-net/freehold/dsnp/userdata"
)

// The types of DSNP's State Change Records. The tenth, the Failure Record, is the ledger's "failure".
const (
	IdentifierCreated     = "social.identifierCreated"     // IdentifierCreation
	IdentifierRetired     = "social.identifierRetired"     // IdentifierRetirement
	DelegationDefined     = "social.delegationDefined"     // DelegationChange
	DelegationRevoked     = "social.delegationRevoked"     // DelegationChange
	ControlKeyAdded       = "social.controlKeyAdded"       // ControlKeyChange
	ControlKeyRemoved     = "social.controlKeyRemoved"     // ControlKeyChange
	AnnouncementPublished = "social.announcementPublished" // Publication
	BatchPublished        = "social.batchPublished"        // Publication
	UserDataReplaced      = "social.userDataReplaced"      // UserDataReplacement
)

// IdentifierCreation is an Identifier Creation Record.
type IdentifierCreation struct {
	User       dsnp.UserID     `json:"userId"`
	Identity   dash.Identifier `json:"identityId"`
	ControlKey dsnp.PublicKey  `json:"controlKey"`
	// Proof is the control key's signature of the transaction, or of the sign-up request.
	Proof   []byte      `json:"proof"`
	Sponsor dsnp.UserID `json:"sponsorId,omitempty"`
}

// IdentifierRetirement is an Identifier Retirement Record.
type IdentifierRetirement struct {
	User dsnp.UserID `json:"userId"`
}

// DelegationChange is a Delegation Definition Record, with what is now allowed, or a Delegation
// Revocation Record, with what was taken away.
type DelegationChange struct {
	User     dsnp.UserID `json:"userId"`
	Delegate dsnp.UserID `json:"delegateId"`
	Permissions
}

// ControlKeyChange is a Control Key Addition Record, or without a proof a Control Key Removal Record.
type ControlKeyChange struct {
	User  dsnp.UserID    `json:"userId"`
	Key   dsnp.PublicKey `json:"key"`
	Proof []byte         `json:"proof,omitempty"`
}

// UserDataReplacement is a User Data Replaced Record.
type UserDataReplacement struct {
	User dsnp.UserID `json:"userId"`
	// By is the user, or the delegate that acted.
	By dsnp.UserID `json:"by"`
	// Types leaves out those in which nothing changed.
	Types []userdata.Type `json:"userDataTypes"`
	// ETags has the new tags of every type in the operation.
	ETags map[userdata.Type][]string `json:"etags"`
}
