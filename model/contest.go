package model

import (
	"encoding/json"
	"slices"
	"strconv"

	"github.com/freehold-net/freehold/dash"
	"github.com/freehold-net/freehold/fault"
)

// maxContenders bounds the work of ending a poll.
const maxContenders = 100

// Contest is a poll in which the validators award a value that several may want, such as a short name.
// Its tallies are in voting power, and its times in milliseconds since 1970.
type Contest struct {
	Subject
	Status     ContestStatus   `json:"status" enum:"open,awarded,locked"`
	Winner     dash.Identifier `json:"winner,omitzero"`
	JoinUntil  uint64          `json:"joinUntil"`
	EndsAt     uint64          `json:"endsAt"`
	Fund       uint64          `json:"fund"`
	Contenders []Contender     `json:"contenders"`
	Abstain    uint64          `json:"abstain"`
	Lock       uint64          `json:"lock"`
	Ballots    []ContestBallot `json:"ballots"`
}

// Subject is what a poll awards.
type Subject struct {
	ID       dash.Identifier `json:"id"`
	Contract dash.Identifier `json:"contractId"`
	Type     string          `json:"documentType"`
	Index    string          `json:"index"`
	Values   json.RawMessage `json:"values" doc:"The index's fields and their values."`
}

// ContestStatus is where a poll stands.
type ContestStatus string

// A poll starts open. Once its winner's document is deleted, another may take its place.
const (
	ContestOpen    ContestStatus = "open"
	ContestAwarded ContestStatus = "awarded"
	ContestLocked  ContestStatus = "locked"
)

// Contender is an identity that wants the value.
type Contender struct {
	Identity dash.Identifier `json:"identityId"`
	Document dash.Identifier `json:"documentId"`
	JoinedAt uint64          `json:"joinedAt"`
	Votes    uint64          `json:"votes"`
}

// ContestBallot is a validator's latest vote.
type ContestBallot struct {
	Voter     dash.Identifier `json:"voterId"`
	Choice    ContestChoice   `json:"choice"`
	Contender dash.Identifier `json:"contenderId,omitzero"`
	Count     uint8           `json:"count" doc:"How often the validator has voted in this poll."`
}

// ContestChoice is what a vote is for.
type ContestChoice string

// The choices. Lock is that nobody may ever have the value.
const (
	ChoiceContender ContestChoice = "contender"
	ChoiceAbstain   ContestChoice = "abstain"
	ChoiceLock      ContestChoice = "lock"
)

// Admits refuses an identity that cannot join at this time.
func (p *Contest) Admits(id dash.Identifier, now uint64) error {
	switch {
	case p.Status == ContestAwarded:
		return nil
	case p.Status == ContestOpen && slices.ContainsFunc(p.Contenders, func(c Contender) bool { return c.Identity == id }):
		return fault.New(fault.DocumentContestIdentityAlreadyContestant, "identity %s is a contender for %s already", id, p.Values).
			Hint("wait for the outcome").With("pollId", p.ID.String())
	case p.Status == ContestLocked || now >= p.JoinUntil:
		return p.closed("the time to join is over")
	case len(p.Contenders) == maxContenders:
		return p.closed("has " + strconv.Itoa(maxContenders) + " contenders, which is the most")
	}
	return nil
}

func (p *Contest) closed(reason string) error {
	refusal := fault.New(fault.DocumentContestNotJoinable, "%s is being voted on, and %s", p.Values, reason)
	if p.Status == ContestLocked {
		refusal = fault.New(fault.DocumentContestCurrentlyLocked, "the validators have voted that nobody may have %s", p.Values)
	}
	return refusal.Hint("choose another value").With("pollId", p.ID.String())
}
