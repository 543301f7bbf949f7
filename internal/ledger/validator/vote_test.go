package validator_test

import (
	"strings"
	"testing"

	"github.com/freehold-net/freehold/fault"
	"github.com/freehold-net/freehold/internal/ledger/ledgertest"
	"github.com/freehold-net/freehold/internal/ledger/txn"
	"github.com/freehold-net/freehold/internal/ledger/validator"
)

func TestAMotionNeedsMoreThanTwoThirds(t *testing.T) {
	w := ledgertest.New(t)
	erin, v := w.User("erin"), w.Validators
	set := func(u *ledgertest.User, power uint64) *validator.Vote {
		return &validator.Vote{Motion: validator.Motion{Set: &validator.Validator{Identity: u.ID, ConsensusKey: u.ConsensusKey(), Power: power}}}
	}
	wantPower := func(want uint64) {
		t.Helper()
		if got, err := validator.Load(w.State()); err != nil || got.Power(erin.ID) != want {
			t.Fatalf("erin's power is %d, want %d (%v)", got.Power(erin.ID), want, err)
		}
	}
	erin.Refused(set(erin, 2), fault.NotAValidator)
	v[0].With(ledgertest.HighKey).Refused(set(erin, 2), fault.PublicKeySecurityLevelNotMet)
	v[0].Refused(set(erin, 0), fault.InvalidMotion)
	v[0].Refused(set(erin, validator.MaxPower+1), fault.InvalidMotion)
	stolen := set(erin, 1)
	stolen.Motion.Set.ConsensusKey = v[1].ConsensusKey()
	v[0].Refused(stolen, fault.InvalidMotion)

	v[0].Do(set(erin, 2))
	v[0].Do(set(erin, 2))
	v[1].Do(set(erin, 2))
	v[2].Do(set(erin, 3))
	wantPower(0)
	v[2].Do(set(erin, 2))
	wantPower(2)

	for _, voter := range v { // Four of six is exactly two thirds.
		voter.Do(set(erin, 0))
	}
	wantPower(2)
	erin.Do(set(erin, 0))
	wantPower(0)
}

func TestFeesAreSharedByPower(t *testing.T) {
	w := ledgertest.New(t)
	w.User("alice")
	first, second := w.Balance(w.Validators[0].ID), w.Balance(w.Validators[1].ID)
	if second == 0 || first-second > 3 {
		t.Errorf("equal validators earned %d and %d", first, second)
	}
}

func TestAProgramThatIsTooOldStopsAtTheUpgrade(t *testing.T) {
	w := ledgertest.New(t)
	for _, voter := range w.Validators[:3] {
		voter.Do(&validator.Vote{Motion: validator.Motion{Upgrade: &validator.Upgrade{Version: 99, Height: 6}}})
	}
	w.Block()
	_, err := w.Ledger.Finalize(txn.Block{Height: 6, Time: w.Time}, nil)
	if err == nil || !strings.Contains(err.Error(), "protocol version 99") || !strings.Contains(err.Error(), "install a newer") {
		t.Errorf("got %v", err)
	}
}
