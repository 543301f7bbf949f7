package client

import (
	"errors"
	"testing"

	"github.com/freehold-net/freehold/dsnp"
	"github.com/freehold-net/freehold/dsnp/userdata"
	"github.com/freehold-net/freehold/fault"
)

func TestAPhraseGivesFewKeysOfAKind(t *testing.T) {
	d := &draft{own: true, keys: NewKeys()}
	after := func(index uint64) error {
		_, err := assertionSeries.fresh(d, []dsnp.PublicKey{assertionSeries.public(d.keys.secret(assertionSeries.label, index))})
		return err
	}
	if last, past := after(254), after(255); last != nil || !errors.Is(past, fault.LimitExceeded) {
		t.Errorf("the 256th key gave %v, and the next %v", last, past)
	}
}

func TestOnlyRecentKeysAreTriedForAPRId(t *testing.T) {
	d, other := &draft{user: 1}, peer{id: 2}
	for i := range byte(9) {
		d.secrets, other.keys = append(d.secrets, &userdata.SecretKey{1: i}), append(other.keys, userdata.SecretKey{2: i + 1}.Public())
	}
	for keys, want := range map[[2]int]bool{{1, 1}: true, {0, 8}: false, {8, 0}: false} {
		subkey, err := d.secrets[keys[0]].Subkey(other.keys[keys[1]], other.id)
		if _, found := d.signal(other, d.user, other.id, []userdata.PRId{subkey.PRId(d.user, other.id)}); found != want || err != nil {
			t.Errorf("under the keys %v: found is %t, %v", keys, found, err)
		}
	}
}
