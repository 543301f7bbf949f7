package dapi

import (
	"context"
	"testing"
	"time"

	"connectrpc.com/connect"
	"google.golang.org/protobuf/encoding/protowire"
)

// ShortenBlockAge has evo-sdk's calls ask for a block when the last is older than d, until the test ends.
func ShortenBlockAge(t *testing.T, d time.Duration) {
	usual := maxBlockAge
	maxBlockAge = d
	t.Cleanup(func() { maxBlockAge = usual })
}

// BroadcastStatusForEvo is the status that evo-sdk gets when a broadcast fails with an error.
func BroadcastStatusForEvo(ctx context.Context, n Node, err error) connect.Code {
	s := &server{Node: n}
	return s.callError(context.WithValue(ctx, evoKey{}, true), s.writeError(err)).Code()
}

// ProveField is the number of the field that asks for a proof of a read, or 0.
func ProveField(method string) protowire.Number { return new(server).listProvers()[method].field }
