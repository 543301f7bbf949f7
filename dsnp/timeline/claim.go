package timeline

import "github.com/freehold-net/freehold/dsnp"

// Claim refers to a credential: by an attribute set announcement, or by an attestation
// that its holder attached to a post or a profile.
type Claim struct {
	// From announced or attached it.
	From dsnp.UserID `json:"fromId"`
	// Type is 8, 9 or 10 for an announcement, and absent for an attachment.
	Type dsnp.AnnouncementType `json:"announcementType,omitempty"`
	// Subject is the URI of the user or post that it comes with, or the URL of an outside page.
	Subject            string                `json:"subject,omitempty"`
	SubjectContentHash dsnp.ContentHash      `json:"subjectContentHash,omitempty"`
	AttributeSetType   dsnp.AttributeSetType `json:"attributeSetType"`
	// Issuer is as announced. An attachment names none.
	Issuer string `json:"issuer,omitempty"`
	// Name is the label that the holder gave an attachment.
	Name        string           `json:"name,omitempty"`
	URL         string           `json:"url"`
	ContentHash dsnp.ContentHash `json:"contentHash"`
}
