package consensus

import (
	"context"
	"errors"
	"testing"
	"time"

	"github.com/freehold-net/freehold/fault"
	"github.com/freehold-net/freehold/internal/ledger/txn"
	"github.com/freehold-net/freehold/internal/testkit/bintest"
)

func TestOnlyADemandSkipsThePauseBetweenEmptyBlocks(t *testing.T) {
	stopped := time.Now() // The pause never ends.
	s := newSolo(t, txn.Protocol2, 0, func(c *Config) {
		c.Heartbeat, c.BlocksOnDemand, c.AllowClockJumps = time.Hour, true, true
		c.wall = func() time.Time { return stopped }
	})
	ctx, cancel := context.WithTimeout(t.Context(), bintest.Patience)
	defer cancel()
	for range 5 {
		if err := s.leader.DemandBlock(ctx); err != nil {
			t.Fatal(err)
		}
	}
	if err := s.leader.admitTick(tick(s.leader.height())); !errors.Is(err, fault.Busy) {
		t.Errorf("a tick that nobody demanded gives %v", err)
	}
}
