package node

import "testing"

func TestOnlyABusyNodeWithASmallHeapGetsMoreRoom(t *testing.T) {
	for _, tc := range []struct{ transactions, liveMiB, want int }{{99, 64, 100}, {100, 64, 300}, {4000, 500, 100}} {
		if got := gcPercent(tc.transactions, uint64(tc.liveMiB)<<20); got != tc.want {
			t.Errorf("%+v: got %d", tc, got)
		}
	}
}
