package feed

import (
	"time"

	"github.com/freehold-net/freehold/dsnp"
	"github.com/freehold-net/freehold/dsnp/userdata"
)

// Ledger is what the index reads of the latest committed state. It needs no
// records, so a node that joined from a snapshot builds the same index.
type Ledger interface {
	Heads() (Heads, error)
	// Publications lists up to limit publications whose Seq is above after, in order.
	Publications(after uint64, limit int) ([]Publication, error)
	// Users lists up to limit users whose latest change is above after, in the order of those changes.
	Users(after uint64, limit int) ([]UserState, error)
	// Delegated reports whether publisher could announce this type for user at a height.
	Delegated(user, publisher dsnp.UserID, t dsnp.AnnouncementType, height uint64) (bool, error)
}

// Heads holds the ledger's height, and the newest sequence number of each of its two logs.
type Heads struct{ Height, Publications, Changes uint64 }

// Publication is a direct announcement, which the ledger has checked, or a reference to a batch.
type Publication struct {
	Seq, Height  uint64
	Time         time.Time
	Publisher    dsnp.UserID
	Type         dsnp.AnnouncementType
	Announcement *dsnp.Announcement

	BatchURL    string
	BatchHash   dsnp.ContentHash
	BatchLength uint64
}

// UserState is what a user holds in public.
type UserState struct {
	Change  uint64
	ID      dsnp.UserID
	Retired bool
	Follows []userdata.Edge
	Profile dsnp.ContentHash
}
