package dapi

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"time"

	"connectrpc.com/connect"

	"github.com/freehold-net/freehold/internal/ledger/bincode"
)

// EvoSettings is the JavaScript that makes @dashevo/evo-sdk use the port at an address, and no other host.
//
// It turns bans off. The SDK refuses an answer that is two blocks older than one that it has seen, as when two reads overtake
// each other on a busy network. Left to itself it would then ban its only node, and with this setting it asks again.
func EvoSettings(address string) string {
	return fmt.Sprintf("new EvoSDK({ network: 'local', trusted: true, addresses: ['%s'], quorumUrl: '%[1]s', version: %d, settings: { banFailedAddress: false } })",
		"http://"+address, bincode.Protocol)
}

// evoKey marks the context of a call from @dashevo/evo-sdk, which alone starts its paths with two slashes.
type evoKey struct{}

func fromEvo(ctx context.Context) bool { return ctx.Value(evoKey{}) != nil }

// banning is the statuses after which evo-sdk stops using a node's address for a minute or more. If it has no other, every later call fails.
var banning = []connect.Code{
	connect.CodeUnimplemented, connect.CodeResourceExhausted, connect.CodeDeadlineExceeded, connect.CodeUnavailable, connect.CodeInternal,
}

// callError is the refusal of any call. Only a node that is not ready gives evo-sdk a status that it bans for, so that it tries another.
func (s *server) callError(ctx context.Context, err error) *connect.Error {
	refusal := s.readError(err)
	if !fromEvo(ctx) || !slices.Contains(banning, refusal.Code()) {
		return refusal
	}
	if refusal.Code() == connect.CodeUnavailable && !s.ready() {
		return refusal
	}
	harmless := connect.NewError(connect.CodeFailedPrecondition, refusal.Unwrap())
	maps.Copy(harmless.Meta(), refusal.Meta())
	return harmless
}

func (s *server) ready() bool { return s.Ledger.Head().Height > 0 && !s.Engine.Syncing() }

// maxBlockAge leaves room for a client's clock to be wrong: evo-sdk refuses an answer that is dated 31 minutes from it. A test shortens it.
var maxBlockAge = 10 * time.Minute

// renewBlock asks for a block if the last is too old to date an answer, as under a long heartbeat or after the machine has slept.
// If none comes, the answer keeps its true date, by which the client sees that the network has stopped.
func (s *server) renewBlock(ctx context.Context) {
	oldest := time.Now().Add(-maxBlockAge).UnixMilli()
	last, _ := s.Ledger.Last()
	if int64(last.Time) >= oldest || !s.ready() {
		return
	}
	ctx, cancel := context.WithTimeout(ctx, blockWait)
	defer cancel()
	_ = s.Engine.NextBlock(ctx) // It fails only when ctx ends.
}
