package contest

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/freehold-net/freehold/dash"
	"github.com/freehold-net/freehold/fault"
	"github.com/freehold-net/freehold/internal/ledger/txn"
	"github.com/freehold-net/freehold/internal/ledger/validator"
	"github.com/freehold-net/freehold/internal/state"
	"github.com/freehold-net/freehold/model"
)

const (
	pollSpace = "kp" // id
	openSpace = "ko" // end, id
)

const (
	// Prefund is what each contender pays into the poll's fund.
	Prefund = dash.CreditsPerDash / 5
	// Timer is the name of the timer that must call End. Its key is the poll's id.
	Timer = "contest.end"
)

// Status is [model.ContestStatus].
type Status = model.ContestStatus

// These are described in package model.
const (
	Open    = model.ContestOpen
	Awarded = model.ContestAwarded
	Locked  = model.ContestLocked
)

// Subject is [model.Subject].
type Subject = model.Subject

// Poll is [model.Contest].
type Poll = model.Contest

// Contender is [model.Contender].
type Contender = model.Contender

func pollKey(id dash.Identifier) []byte { return state.Key(pollSpace, id[:]) }

func openKey(p Poll) []byte { return state.Key(openSpace, state.Uint64(p.EndsAt), p.ID[:]) }

func contenderIndex(p *Poll, id dash.Identifier) int {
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
			p.Contenders[contenderIndex(&p, b.Contender)].Votes += power
		}
	}
	return p, err
}

// load leaves the tallies of an open poll at 0, as they are stored.
func load(r state.Reader, id dash.Identifier) (Poll, error) {
	p, found, err := findPoll(r, id)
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
	p, found, err := findPoll(r, id)
	if err != nil || !found || p.Status == Awarded {
		return err
	}
	refusal := fault.New(fault.DocumentContestNotJoinable, "%s is being voted on, and only its contenders can get it", p.Values)
	if p.Status == Locked {
		refusal = fault.New(fault.DocumentContestCurrentlyLocked, "the validators have voted that nobody may have %s", p.Values)
	}
	return refusal.Hint("choose another value").With("pollId", p.ID.String())
}

// Enter makes the signer a contender, and opens the poll if it is the first.
func Enter(c *txn.Context, subject Subject, document dash.Identifier, prefund uint64) error {
	signer, now := c.Tx.Signer, c.Block.Time
	if prefund != Prefund {
		return fault.New(fault.DocumentContestNotPaidFor, "%s is awarded by vote, which costs each contender %d credits, not %d", subject.Values, Prefund, prefund).
			At("/prefund").Hint("give a prefund of exactly %d", Prefund)
	}
	p, found, err := findPoll(c.State, subject.ID)
	if err != nil {
		return err
	}
	if !found || p.Status == Awarded {
		p = Poll{Subject: subject, Status: Open, JoinUntil: now + c.Params.JoinPeriod, EndsAt: now + c.Params.PollPeriod}
		c.State.Set(openKey(p), nil)
		c.Schedule(p.EndsAt, Timer, p.ID[:])
	} else if err := p.Admits(signer, now); err != nil {
		return err
	}
	p.Fund, p.Contenders = p.Fund+Prefund, append(p.Contenders, Contender{Identity: signer, Document: document, JoinedAt: now})
	savePoll(c.State, p)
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
	p.Status = Locked
	if p.Lock <= leader.Votes {
		p.Status, p.Winner = Awarded, leader.Identity
	}
	fund, p.Fund = p.Fund, 0
	savePoll(c.State, p)
	c.State.Delete(openKey(p))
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
		p, err := decodePoll(e)
		if err != nil {
			return 0, 0, err
		}
		listed, err := r.Get(openKey(p))
		if err != nil {
			return 0, 0, err
		}
		if (listed != nil) != (p.Status == Open) {
			return 0, 0, fmt.Errorf("poll %s is %s, which the list of open polls contradicts", p.ID, p.Status)
		}
		funds += p.Fund
		if p.Status == Open {
			contenders += len(p.Contenders)
		}
	}
	return funds, contenders, nil
}
