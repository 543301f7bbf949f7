package frequency

import (
	"context"
	"sync"
	"time"

	"github.com/ethereum/go-ethereum/rpc"

	"github.com/freehold-net/freehold/internal/server/jsonrpc"
)

const (
	// A provider watches each extrinsic that it has sent, so a socket needs many.
	maxSocketSubscriptions = 1024
	maxSubscriptions       = 16_384
)

// connection is one socket, or without one all of HTTP.
type connection struct {
	*Server
	endpoint
	socket        *jsonrpc.Socket
	subscriptions *jsonrpc.Subscriptions

	mu sync.Mutex
	// watches holds the subscriptions to storage.
	watches map[*storageWatch]bool
	// blockRead and eventsRead are the last blocks of which the client has read each. readMore is closed when either changes.
	blockRead, eventsRead uint64
	readMore              chan struct{}
}

func newConnection(s *Server, e endpoint, socket *jsonrpc.Socket) *connection {
	c := &connection{Server: s, endpoint: e, socket: socket, watches: make(map[*storageWatch]bool), readMore: make(chan struct{})}
	if socket != nil {
		c.subscriptions = jsonrpc.NewSubscriptions(socket, maxSocketSubscriptions, s.subscriptions)
	}
	return c
}

func errNoSocket() error { return problem(codeNoMethod, "a subscription needs a WebSocket") }

func (c *connection) subscribe(call context.Context, notice string, work func(context.Context, jsonrpc.Notify) error) (rpc.ID, error) {
	if c.subscriptions == nil {
		return "", errNoSocket()
	}
	id, err := c.subscriptions.Start(call, notice, work)
	return id, c.explain(codeParams, err)
}

func (c *connection) unsubscribe(id rpc.ID) bool {
	return c.subscriptions != nil && c.subscriptions.Stop(id)
}

// eachBlock calls visit with a height, and then with each later one, at the client's own pace.
func (s *Server) eachBlock(ctx context.Context, height uint64, visit func(uint64) error) error {
	for ctx.Err() == nil {
		last, later := s.Ledger.Last()
		if height > last.Height {
			select {
			case <-later:
			case <-ctx.Done():
			}
			continue
		}
		if err := visit(height); err != nil {
			return err
		}
		height++
	}
	return nil
}

// noteRead records in blockRead or eventsRead that the client has read that part of a block.
func (c *connection) noteRead(part *uint64, height uint64) {
	c.mu.Lock()
	defer c.mu.Unlock()
	*part = max(*part, height)
	close(c.readMore)
	c.readMore = make(chan struct{})
}

// awaitReading waits for a client that has been told of a block to read it.
//
// A block is final at once. But on "inBlock" @polkadot/api first reads the block and its events, and gives that up if
// "finalized" comes meanwhile, so a program that waits for isInBlock would wait for ever. A busy client takes several
// messages in one turn, so time alone does not keep them apart: each ping waits for it to catch up.
func (c *connection) awaitReading(ctx context.Context, height uint64) error {
	const patience, answerTime = 2 * time.Second, 50 * time.Millisecond
	if err := c.socket.Ping(); err != nil {
		return err
	}
	over := time.After(patience)
	for {
		c.mu.Lock()
		done, more := min(c.blockRead, c.eventsRead) >= height, c.readMore
		c.mu.Unlock()
		if done {
			over, more = time.After(answerTime), nil
		}
		select {
		case <-more:
		case <-over:
			return c.socket.Ping()
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}
