// Package contest holds the polls in which validators award the values of
// contested indices. Package document holds the contenders' documents.
package contest

import (
	"cmp"
	"encoding/json"
	"fmt"
	"slices"
	"strconv"

	"github.com/freehold-net/freehold/dash"
	"github.com/freehold-net/freehold/fault"
	"github.com/freehold-net/freehold/internal/ledger/txn"
	"github.com/freehold-net/freehold/internal/ledger/validator"
	"github.com/freehold-net/freehold/internal/state"
)

const (
	pollSpace = "kp" // id
	openSpace = "ko" // end, id
)

const (
	// Prefund is what each contender pays into the poll's fund.
	Prefund = dash.CreditsPerDash / 5
	// maxContenders bounds the work of ending a poll.
	maxContenders = 100
	// Timer is the name of the timer that must call End. Its key is the poll's id.
	Timer = "contest.end"
)

// Status is where a poll stands.
type Status string

// A poll starts open. Once its winner's document is deleted, another may take its place.
const (
	Open    Status = "open"
	Awarded Status = "awarded"
	Locked  Status = "locked"
)

// Subject is what a poll awards.
type Subject struct {
	ID       dash.Identifier `json:"id"`
	Contract dash.Identifier `json:"contractId"`
	Type     string          `json:"documentType"`
	Index    string          `json:"index"`
	Values   json.RawMessage `json:"values" doc:"The index's fields and their values."`
}

// Poll is one contest. Its tallies are in voting power.
type Poll struct {
	Subject
	Status     Status          `json:"status" enum:"open,awarded,locked"`
	Winner     dash.Identifier `json:"winner,omitzero"`
	JoinUntil  uint64          `json:"joinUntil"`
	EndsAt     uint64          `json:"endsAt"`
	Fund       uint64          `json:"fund"`
	Contenders []Contender     `json:"contenders"`
	Abstain    uint64          `json:"abstain"`
	Lock       uint64          `json:"lock"`
	Ballots    []Ballot        `json:"ballots"`
}

// Contender is an identity that wants the value.
type Contender struct {
	Identity dash.Identifier `json:"identityId"`
	Document dash.Identifier `json:"documentId"`
	JoinedAt uint64          `json:"joinedAt"`
	Votes    uint64          `json:"votes"`
}

func pollKey(id dash.Identifier) []byte { return state.Key(pollSpace, id[:]) }

func (p *Poll) openKey() []byte { return state.Key(openSpace, state.Uint64(p.EndsAt), p.ID[:]) }

func (p *Poll) contender(id dash.Identifier) int {
	return slices.IndexFunc(p.Contenders, func(c Contender) bool { return c.Identity == id })
}

// Load reads a poll. While it is open, each ballot weighs what its validator does now.
func Load(r state.Reader, id dash.Identifier) (Poll, error) {
	p, err := load(r, id)
	if err != nil || p.Status != Open {
		return p, err
	}
	set, err := validator.Load(r)
	for _, b := range p.Ballots {
		switch power := set.Power(b.Voter); b.Choice {
		case Abstain:
			p.Abstain += power
		case Lock:
			p.Lock += power
		default:
			p.Contenders[p.contender(b.Contender)].Votes += power
		}
	}
	return p, err
}

// load leaves the tallies of an open poll at 0, as they are stored.
func load(r state.Reader, id dash.Identifier) (Poll, error) {
	p, found, err := state.Load[Poll](r, pollKey(id))
	if err == nil && !found {
		err = fault.New(fault.VotePollNotFound, "there has been no such contest").
			Hint("`freehold contest list` lists those that are open").With("pollId", id.String())
	}
	return p, err
}

// List reads a page of the open polls, the first to end first.
func List(r state.Reader, page state.Page) (state.Paged[Poll], error) {
	return state.ReadPage(r, state.Prefix([]byte(openSpace)), page, func(e state.Entry) (Poll, error) {
		return Load(r, dash.Identifier(e.Key[len(e.Key)-len(dash.Identifier{}):]))
	})
}

// RequireFree refuses a value that is locked or is being voted on.
func RequireFree(r state.Reader, id dash.Identifier) error {
	p, found, err := state.Load[Poll](r, pollKey(id))
	if err != nil || !found || p.Status == Awarded {
		return err
	}
	return p.closed("only its contenders can get it")
}

func (p *Poll) closed(reason string) error {
	refusal := fault.New(fault.DocumentContestNotJoinable, "%s is being voted on, and %s", p.Values, reason)
	if p.Status == Locked {
		refusal = fault.New(fault.DocumentContestCurrentlyLocked, "the validators have voted that nobody may have %s", p.Values)
	}
	return refusal.Hint("choose another value").With("pollId", p.ID.String())
}

// Admits refuses an identity that cannot join at this time.
func (p *Poll) Admits(id dash.Identifier, now uint64) error {
	switch {
	case p.Status == Awarded:
		return nil
	case p.Status == Open && p.contender(id) >= 0:
		return fault.New(fault.DocumentContestIdentityAlreadyContestant, "identity %s is a contender for %s already", id, p.Values).
			Hint("wait for the outcome").With("pollId", p.ID.String())
	case p.Status == Locked || now >= p.JoinUntil:
		return p.closed("the time to join is over")
	case len(p.Contenders) == maxContenders:
		return p.closed("has " + strconv.Itoa(maxContenders) + " contenders, which is the most")
	}
	return nil
}

// Enter makes the signer a contender, and opens the poll if it is the first.
func Enter(c *txn.Context, subject Subject, document dash.Identifier, prefund uint64) error {
	signer, now := c.Tx.Signer, c.Block.Time
	if prefund != Prefund {
		return fault.New(fault.DocumentContestNotPaidFor, "%s is awarded by vote, which costs each contender %d credits, not %d", subject.Values, Prefund, prefund).
			At("/prefund").Hint("give a prefund of exactly %d", Prefund)
	}
	p, found, err := state.Load[Poll](c.State, pollKey(subject.ID))
	if err != nil {
		return err
	}
	if !found || p.Status == Awarded {
		p = Poll{Subject: subject, Status: Open, JoinUntil: now + c.Params.JoinPeriod, EndsAt: now + c.Params.PollPeriod}
		c.State.Set(p.openKey(), nil)
		c.Schedule(p.EndsAt, Timer, p.ID[:])
	} else if err := p.Admits(signer, now); err != nil {
		return err
	}
	p.Fund, p.Contenders = p.Fund+Prefund, append(p.Contenders, Contender{Identity: signer, Document: document, JoinedAt: now})
	state.Save(c.State, pollKey(p.ID), p)
	c.Emit(txn.Record{Type: "contest.joined", Identities: []dash.Identifier{signer}, Contract: p.Contract}, joinRecord{subject, document, p.EndsAt})
	return c.Debit(signer, Prefund)
}

// joinRecord is the data of contest.joined.
type joinRecord struct {
	Subject
	Document dash.Identifier `json:"documentId"`
	EndsAt   uint64          `json:"endsAt"`
}

// End decides a poll, and hands over its fund, which the caller must put somewhere.
func End(c *txn.Context, id dash.Identifier) (p Poll, fund uint64, err error) {
	if p, err = Load(c.State, id); err != nil {
		return p, 0, err
	}
	leader := slices.MaxFunc(p.Contenders, func(a, b Contender) int {
		return cmp.Or(cmp.Compare(a.Votes, b.Votes), cmp.Compare(a.JoinedAt, b.JoinedAt), a.Document.Compare(b.Document))
	})
	if p.Status = Locked; p.Lock <= leader.Votes {
		p.Status, p.Winner = Awarded, leader.Identity
	}
	fund, p.Fund = p.Fund, 0
	state.Save(c.State, pollKey(id), p)
	c.State.Delete(p.openKey())
	record := txn.Record{Type: "contest.ended", Contract: p.Contract}
	for _, contender := range p.Contenders {
		record.Identities = append(record.Identities, contender.Identity)
	}
	c.Emit(record, p)
	return p, fund, nil
}

// Audit checks that exactly the open polls are listed as such, and returns the sums of their funds and contenders.
func Audit(r state.Reader) (funds uint64, contenders int, err error) {
	for e, err := range r.Scan(state.Prefix([]byte(pollSpace))) {
		if err != nil {
			return 0, 0, err
		}
		p, err := state.Decode[Poll](e)
		if err != nil {
			return 0, 0, err
		}
		listed, err := r.Get(p.openKey())
		if err != nil {
			return 0, 0, err
		}
		if (listed != nil) != (p.Status == Open) {
			return 0, 0, fmt.Errorf("poll %s is %s, which the list of open polls contradicts", p.ID, p.Status)
		}
		if funds += p.Fund; p.Status == Open {
			contenders += len(p.Contenders)
		}
	}
	return funds, contenders, nil
}
