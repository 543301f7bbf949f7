package provider

import (
	"context"
	"encoding/json"
	"strconv"
	"time"

	"github.com/freehold-net/freehold/dsnp"
	"github.com/freehold-net/freehold/fault"
	"github.com/freehold-net/freehold/internal/base/sqlite"
	"github.com/freehold-net/freehold/internal/ledger/social"
	"github.com/freehold-net/freehold/internal/state"
	"github.com/freehold-net/freehold/internal/wire/route"
)

const (
	maxWaiting = 1 << 20
	// publishWait is how long a request waits for its batches.
	publishWait = 25 * time.Second
)

// Enqueue puts all of the announcements on disk and in the bucket, or none. A request that is repeated adds nothing.
// With wait set it returns when they are published, when an attempt to publish fails, or after 25 seconds.
func (p *Provider) Enqueue(ctx context.Context, r Request, announcements []dsnp.Announcement, wait bool) (route.Queued, error) {
	if len(announcements) == 0 || len(announcements) > route.MaxQueueRequest {
		return route.Queued{}, fault.New(fault.LimitExceeded, "a request holds 1 to %d announcements, not %d", route.MaxQueueRequest, len(announcements)).
			Hint("send a longer list in several requests")
	}
	p.mu.Lock()
	added, repeated, err := p.once(ctx, r, func(tx *sqlite.Prepared) (span, error) {
		if err := p.admit(r, announcements); err != nil {
			return span{}, err
		}
		return insert(tx, announcements)
	})
	if err == nil && !repeated {
		for _, a := range announcements {
			p.waiting[a.Type]++
		}
	}
	p.mu.Unlock()
	if err != nil {
		return route.Queued{}, err
	}
	return p.await(ctx, added, wait)
}

func (p *Provider) admit(r Request, announcements []dsnp.Announcement) error {
	view := p.Ledger.View()
	defer view.Close()
	for i, a := range announcements {
		if err := p.check(view, r, a); err != nil {
			return fault.At(err, "/"+strconv.Itoa(i))
		}
	}
	if p.queue().Waiting+len(announcements) > maxWaiting {
		return fault.New(fault.Busy, "the provider has %d announcements waiting, which is its limit", maxWaiting).Hint("try again later")
	}
	return p.charge(r, len(announcements))
}

// check refuses now what readers would drop. A user who revokes before the batch is published still has their rows dropped.
func (p *Provider) check(ledger state.Reader, r Request, a dsnp.Announcement) error {
	if err := a.Validate(); err != nil {
		return err
	}
	if err := p.mayActFor(r, a.FromID); err != nil {
		return fault.At(err, "/fromId")
	}
	author, err := social.LoadUser(ledger, a.FromID)
	if err == nil {
		err = author.RequireActive()
	}
	if err != nil || a.FromID == p.id {
		return fault.At(err, "/fromId")
	}
	delegated, err := social.Delegated(ledger, a.FromID, p.id, a.Type, social.Now)
	if err == nil && !delegated {
		return fault.New(fault.NotDelegated, "user %s has not delegated %s announcements to the provider %s", a.FromID, a.Type, p.id).
			At("/fromId").Hint("delegate them with `freehold social delegate`")
	}
	return err
}

func insert(tx *sqlite.Prepared, announcements []dsnp.Announcement) (span, error) {
	now := time.Now().UnixMilli()
	for _, a := range announcements {
		encoded, err := json.Marshal(a)
		if err != nil {
			return span{}, err
		}
		if _, err := tx.Exec("INSERT INTO queue VALUES (NULL, ?, ?, ?)", a.Type, now, encoded); err != nil {
			return span{}, err
		}
	}
	last, err := sqlite.Column[int64](tx, "SELECT last_insert_rowid()")
	if err != nil {
		return span{}, err
	}
	return span{last[0] - int64(len(announcements)) + 1, last[0]}, nil
}

// Flush publishes all that waits without regard to its age, and waits as Enqueue does.
// A request that is repeated hurries nothing that has come since.
func (p *Provider) Flush(ctx context.Context, r Request) (route.Queued, error) {
	if r.From != p.id {
		return route.Queued{}, fault.New(fault.Forbidden, "only the provider can have its batches published early").Hint("sign as user %s", p.id)
	}
	all, _, err := p.once(ctx, r, func(tx *sqlite.Prepared) (span, error) {
		last, err := sqlite.Column[int64](tx, "SELECT coalesce(max(id), 0) FROM queue")
		if err != nil {
			return span{}, err
		}
		return span{last: last[0]}, nil
	})
	if err != nil {
		return route.Queued{}, err
	}
	p.mu.Lock()
	p.urgent = max(p.urgent, all.last)
	p.mu.Unlock()
	return p.await(ctx, all, true)
}

// await returns no sooner than the bucket has the rows.
func (p *Provider) await(ctx context.Context, rows span, wait bool) (route.Queued, error) {
	if err := p.outbox.Ship(); err != nil {
		p.wakeBatcher() // It keeps trying.
		return route.Queued{}, err
	}
	timeout := time.After(publishWait)
	for first := true; ; first = false {
		p.mu.Lock()
		answer, changed := route.Queued{Queue: p.queue()}, p.changed
		err := p.db.QueryRow("SELECT NOT EXISTS (SELECT 1 FROM queue WHERE id BETWEEN ? AND ?)", rows.first, rows.last).Scan(&answer.Published)
		p.mu.Unlock()
		if first {
			p.wakeBatcher()
		}
		if err != nil || answer.Published || !wait || !first && answer.Obstacle != "" {
			return answer, err
		}
		select {
		case <-changed:
		case <-timeout:
			wait = false
		case <-ctx.Done():
			wait = false
		}
	}
}

func (p *Provider) wakeBatcher() {
	select {
	case p.wake <- struct{}{}:
	default:
	}
}

// Queue says what waits.
func (p *Provider) Queue() route.Queue {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.queue()
}

func (p *Provider) queue() route.Queue {
	q := route.Queue{Obstacle: p.obstacle}
	for _, count := range p.waiting {
		q.Waiting += count
	}
	return q
}
