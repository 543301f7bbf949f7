package consensus

import (
	"bytes"
	"context"
	"time"

	"github.com/cometbft/cometbft/mempool"

	"github.com/freehold-net/freehold/fault"
	"github.com/freehold-net/freehold/internal/ledger/txn"
	"github.com/freehold-net/freehold/internal/state"
)

// A tick is a transaction that only asks for a block. It names the last
// height, so that all nodes' ticks are one, and it lapses with the next block.
const tickTag = 'T'

// tickSpacing is the least time between blocks that ticks can cause when no timer is due.
const tickSpacing = time.Second

func isTick(wire []byte) bool { return len(wire) > 0 && wire[0] == tickTag }

func tick(height uint64) []byte { return append([]byte{tickTag}, state.Uint64(height)...) }

func (e *Engine) admitTick(wire []byte) error {
	last, _ := e.ledger.Last()
	due, found, err := e.nextTimer()
	if err != nil {
		return err
	}
	now := e.clock.millis()
	wanted := (found && due <= now) || e.demanded.Load() > last.Height || last.Time+uint64(tickSpacing.Milliseconds()) <= now
	if !wanted || !bytes.Equal(wire, tick(last.Height)) {
		return fault.New(fault.Busy, "no block is needed")
	}
	return nil
}

func (e *Engine) nextTimer() (due uint64, found bool, err error) {
	view := e.ledger.View()
	defer view.Close()
	return txn.NextTimer(view)
}

func (e *Engine) offerTick() {
	_ = e.node.mempool.CheckTx(tick(e.ledger.Head().Height), nil, mempool.TxInfo{}) // Whoever needs a block offers again.
}

// NextBlock returns once a block has been committed after the call. On an idle network it asks for one.
func (e *Engine) NextBlock(ctx context.Context) error {
	_, later := e.ledger.Last()
	for {
		e.offerTick()
		select {
		case <-later:
			return nil
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(tickSpacing / 4):
		}
	}
}

// DemandBlock is NextBlock for a script that wants many blocks to pass.
func (e *Engine) DemandBlock(ctx context.Context) error {
	if e.config.BlocksOnDemand {
		e.demanded.Store(e.ledger.Head().Height + 1)
	}
	return e.NextBlock(ctx)
}

// tickWhenDue makes sure that timers run on time even when nothing else makes blocks.
func (e *Engine) tickWhenDue(ctx context.Context) {
	for ctx.Err() == nil {
		_, later := e.ledger.Last()
		due, found, err := e.nextTimer()
		if err != nil {
			e.fail(err)
			return
		}
		wait := time.Hour
		if found {
			wait = min(wait, fromMillis(due).Sub(fromMillis(e.clock.millis())))
		}
		select {
		case <-later:
		case <-ctx.Done():
		case <-time.After(wait):
			_ = e.NextBlock(ctx) // It fails only when ctx ends.
		}
	}
}
