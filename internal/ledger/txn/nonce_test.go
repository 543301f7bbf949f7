package txn

import (
	"math/rand/v2"
	"testing"
)

func TestWindowAgreesWithASetOfUsedNonces(t *testing.T) {
	rng := rand.New(rand.NewPCG(5, 6))
	for range 50 {
		var window Window
		used, highest := map[uint64]bool{0: true}, uint64(0)
		for range 400 {
			n := uint64(max(0, int(highest)+rng.IntN(56)-28))
			want := !used[n] && n+24 >= highest && n <= highest+24 && (highest > 0 || n < 24)
			next, reason := window.use(n)
			if (reason == "") != want {
				t.Fatalf("nonce %d with highest %d: %q, want accepted = %t", n, highest, reason, want)
			}
			if want {
				window, used[n], highest = next, true, max(highest, n)
			}
		}
	}
}
