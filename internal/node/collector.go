package node

import (
	"context"
	"os"
	"runtime/debug"
	"runtime/metrics"
	"time"
)

const (
	// busyBlock transactions in one block mean that the node is short of processor time, not of things to do.
	busyBlock = 100
	// busyHeadroom is how much garbage a busy node lets gather between collections.
	busyHeadroom = 192 << 20

	defaultGCPercent = 100
	paceInterval     = 250 * time.Millisecond
)

// gcPercent gives a small heap more room while the node is busy. Each waiting request has a
// stack to scan, so collections would take a tenth of the time. An idle node stays small.
func gcPercent(blockTransactions int, liveBytes uint64) int {
	if blockTransactions < busyBlock {
		return defaultGCPercent
	}
	return max(defaultGCPercent, int(100*busyHeadroom/max(liveBytes, 1<<20)))
}

// paceCollector applies gcPercent, unless the operator has set GOGC.
func (n *Node) paceCollector(ctx context.Context) error {
	if os.Getenv("GOGC") != "" {
		return nil
	}
	live, ticks := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}, time.Tick(paceInterval)
	for current := defaultGCPercent; ctx.Err() == nil; {
		last, _ := n.Ledger.Last() // A rush ends in an empty block, which carries the root of the one before.
		metrics.Read(live)
		if wanted := gcPercent(last.Transactions, live[0].Value.Uint64()); wanted != current {
			current = wanted
			debug.SetGCPercent(current)
		}
		select {
		case <-ticks:
		case <-ctx.Done():
		}
	}
	return nil
}
