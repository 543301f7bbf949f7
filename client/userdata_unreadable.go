package client

import (
	"context"
	"errors"

	"github.com/freehold-net/freehold/dsnp/userdata"
	"github.com/freehold-net/freehold/fault"
)

// The ledger cannot see inside a private chunk, so a delegate or another application can store one that does not open.
var privateTypes = []userdata.Type{userdata.PrivateFollows, userdata.PrivateConnections}

// UnreadableChunk is a chunk of private data that the account cannot open.
type UnreadableChunk struct {
	Type userdata.Type `json:"type"`
	Page uint8         `json:"page"`
	ETag string        `json:"etag"`
	// ForeignKey means that it is sealed to a key that the phrase does not give, so another application may
	// still be able to read it. Otherwise it is damaged.
	ForeignKey bool `json:"foreignKey"`
}

// IsPartlyUnreadable reports whether an error of [Social.PrivateFollows] or [Social.Connections] means only that some of
// the account's own chunks could not be opened. What the others hold is returned with it.
func IsPartlyUnreadable(err error) bool {
	refusal := fault.As(err)
	return refusal != nil && refusal.Details[unreadableDetail] != ""
}

const unreadableDetail = "unreadableType"

// unreadable says which chunk does not open, and what to do about it.
func (l *dataList) unreadable(chunk userdata.Chunk, cause error) error {
	refusal := fault.As(cause)
	if refusal == nil || !l.own {
		return cause
	}
	hint := "`freehold social drop-unreadable` deletes it, and keeps the rest"
	if errors.Is(cause, fault.UserDataKeyNotFound) {
		hint = "read it with the application that holds that key, or delete it with `freehold social drop-unreadable --foreign`"
	}
	return fault.New(refusal.Code, "page %d of your %s cannot be read: %s", chunk.Page, l.t, refusal.Message).
		Hint("%s", hint).With(unreadableDetail, string(l.t))
}

// DropUnreadable deletes the damaged chunks of the user's private data, and with foreign also those that are
// sealed to a key which the phrase does not give. It returns what it deleted, and the unreadable chunks that it kept.
func (s Social) DropUnreadable(ctx context.Context, foreign bool) (dropped, kept []UnreadableChunk, result *Result, err error) {
	result, err = s.edit(ctx, privateTypes, func(d *draft) error {
		if !d.own {
			return fault.New(fault.Forbidden, "only user %s can tell which of their private chunks are unreadable", d.user).Hint("sign as that user")
		}
		dropped, kept = nil, nil
		for _, t := range privateTypes {
			for _, chunk := range d.lists[t].chunks {
				found := UnreadableChunk{t, chunk.stored.Page, chunk.stored.ETag, !d.holdsKeyOf(chunk.stored)}
				switch {
				case chunk.opened:
				case found.ForeignKey && !foreign:
					kept = append(kept, found)
				default:
					dropped = append(dropped, found)
					chunk.records, chunk.dirty = userdata.Records{}, true
				}
			}
		}
		return nil
	})
	if err != nil {
		return nil, nil, result, err
	}
	return dropped, kept, result, nil
}
