package contest_test

import (
	"errors"
	"testing"

	"github.com/freehold-net/freehold/dash"
	"github.com/freehold-net/freehold/fault"
	"github.com/freehold-net/freehold/internal/ledger/contest"
)

func TestAPollAdmitsAHundredContenders(t *testing.T) {
	for contenders, want := range map[int]error{99: nil, 100: fault.DocumentContestNotJoinable} {
		poll := contest.Poll{Status: contest.Open, JoinUntil: 1, Contenders: make([]contest.Contender, contenders)}
		if err := poll.Admits(dash.Identifier{1}, 0); !errors.Is(err, want) {
			t.Errorf("after %d: got %v", contenders, err)
		}
	}
}
