package client

import (
	"context"
	"math/rand/v2"
	"slices"
	"sync"

	"github.com/freehold-net/freehold/internal/ledger/txn"
)

// maxInFlight leaves part of the nonce window to other processes that write as the same identity.
const maxInFlight = 16

// lane hands out the nonces of one identity for one contract, so that all
// that are in flight stay valid in whatever order they commit.
type lane struct {
	mu       sync.Mutex
	learned  bool
	highest  uint64 // The highest known to be committed.
	inFlight []uint64
	released chan struct{}
}

func newLane() *lane { return &lane{released: make(chan struct{})} }

func (l *lane) known() bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.learned
}

func (l *lane) learn(highest uint64) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.learned, l.highest = true, max(l.highest, highest)
}

// take waits for a free nonce: the lowest, or when another process is also writing, any.
func (l *lane) take(ctx context.Context, crowded bool) (uint64, error) {
	for {
		l.mu.Lock()
		free, released := l.free(), l.released
		if len(free) > 0 {
			nonce := free[0]
			if crowded {
				nonce = free[rand.N(len(free))]
			}
			l.inFlight = append(l.inFlight, nonce)
			l.mu.Unlock()
			return nonce, nil
		}
		l.mu.Unlock()
		select {
		case <-released:
		case <-ctx.Done():
			return 0, ctx.Err()
		}
	}
}

func (l *lane) free() (nonces []uint64) {
	if len(l.inFlight) == maxInFlight {
		return nil
	}
	floor := l.highest
	for _, nonce := range l.inFlight {
		floor = min(floor, nonce)
	}
	for nonce := l.highest + 1; nonce < floor+txn.NonceWindow; nonce++ {
		if !slices.Contains(l.inFlight, nonce) {
			nonces = append(nonces, nonce)
		}
	}
	return nonces
}

func (l *lane) release(nonce uint64, used bool) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if used {
		l.highest = max(l.highest, nonce)
	}
	l.inFlight = slices.DeleteFunc(l.inFlight, func(n uint64) bool { return n == nonce })
	close(l.released)
	l.released = make(chan struct{})
}
