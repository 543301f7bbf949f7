package provider

import (
	"context"
	"database/sql"
	"encoding/json"
	"errors"
	"log/slog"
	"time"

	"github.com/freehold-net/freehold/dsnp"
	"github.com/freehold-net/freehold/dsnp/batch"
	"github.com/freehold-net/freehold/fault"
	"github.com/freehold-net/freehold/internal/base/damage"
	"github.com/freehold-net/freehold/internal/base/sqlite"
	"github.com/freehold-net/freehold/internal/ledger/social"
	"github.com/freehold-net/freehold/internal/service/content"
)

const (
	// maxBatchText ends a batch of long rows well within the limit on a file.
	maxBatchText = batch.MaxFileSize / 2
	commitWait   = 30 * time.Second
	retryPause   = time.Second
	idle         = time.Hour
)

// sealed is a batch whose file is stored and whose rows are fixed.
type sealed struct {
	op   social.PublishBatch
	last int64
	// since is a publication that came before any of this batch.
	since uint64
	// nonce is the only one that a transaction for the batch may be alive with, or 0.
	nonce uint64
}

func (s *sealed) fields() []any {
	return []any{&s.op.Type, &s.last, &s.op.URL, &s.op.Hash, &s.op.Length, &s.since, &s.nonce}
}

func (p *Provider) run(ctx context.Context) {
	for ctx.Err() == nil {
		pause, err := p.step(ctx)
		wake := p.wake
		if err != nil && ctx.Err() == nil {
			p.report(p.db.Explain(err))
			pause, wake = retryPause, nil
		}
		select {
		case <-time.After(pause):
		case <-wake:
		case <-ctx.Done():
		}
	}
}

func (p *Provider) report(failure error) {
	obstacle, level := "the node failed; its log has the cause", slog.LevelError
	if refusal := fault.As(failure); refusal != nil {
		obstacle, level = refusal.Message, slog.LevelWarn
	} else if damage.Is(failure) {
		obstacle = "the node's stored data is damaged; its log has the remedy"
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	if obstacle != p.obstacle {
		p.Log.Log(context.Background(), level, "a batch cannot be published, and will be tried again", "provider", p.id, "cause", failure)
	}
	p.changeTo(obstacle)
}

func (p *Provider) changeTo(obstacle string) {
	close(p.changed)
	p.obstacle, p.changed = obstacle, make(chan struct{})
}

// step does the next thing that is due, and returns how long there is then nothing to do.
func (p *Provider) step(ctx context.Context) (pause time.Duration, err error) {
	// The disk may have a nonce that the bucket lacks.
	if err := p.outbox.Ship(); err != nil {
		return 0, err
	}
	open, err := sqlite.All(p.db, (*sealed).fields, "SELECT * FROM sealed")
	if err != nil {
		return 0, err
	}
	if len(open) > 0 {
		return 0, p.publish(ctx, open[0])
	}
	t, pause, err := p.due()
	if err != nil || pause > 0 {
		return pause, err
	}
	return 0, p.seal(ctx, t)
}

// due picks the type of the oldest row if that has waited long enough, and otherwise one that has enough rows.
func (p *Provider) due() (t dsnp.AnnouncementType, in time.Duration, err error) {
	var id, added int64
	err = p.db.QueryRow("SELECT id, type, added FROM queue ORDER BY id LIMIT 1").Scan(&id, &t, &added)
	if errors.Is(err, sql.ErrNoRows) {
		return 0, idle, nil
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	in = time.Until(time.UnixMilli(added).Add(p.BatchAge))
	if in <= 0 || id <= p.urgent {
		return t, 0, err
	}
	for _, full := range dsnp.AnnouncementTypes() {
		if p.waiting[full] >= p.BatchRows {
			return full, 0, err
		}
	}
	return t, in, err
}

func (p *Provider) seal(ctx context.Context, t dsnp.AnnouncementType) error {
	rows, last, err := p.oldest(ctx, t)
	if err != nil {
		return err
	}
	file, err := batch.Write(rows)
	if err != nil {
		return err
	}
	if err := p.Store.Add(ctx, file); err != nil {
		return err
	}
	view := p.Ledger.View()
	heads, err := social.LoadHeads(view)
	view.Close()
	if err != nil {
		return err
	}
	hash := dsnp.SHA256.Sum(file)
	return p.exec(ctx, "INSERT INTO sealed VALUES (?, ?, ?, ?, ?, ?, 0)", t, last, content.URL(p.ContentURL, hash), hash, len(file), heads.Publication)
}

func (p *Provider) oldest(ctx context.Context, t dsnp.AnnouncementType) (announcements []dsnp.Announcement, last int64, err error) {
	rows, err := p.db.QueryContext(ctx, "SELECT id, announcement FROM queue WHERE type = ? ORDER BY id LIMIT ?", t, p.BatchRows)
	if err != nil {
		return nil, 0, err
	}
	defer rows.Close()
	for size := 0; size < maxBatchText && rows.Next(); {
		var encoded []byte
		var a dsnp.Announcement
		if err := errors.Join(rows.Scan(&last, &encoded), json.Unmarshal(encoded, &a)); err != nil {
			return nil, 0, err
		}
		announcements, size = append(announcements, a), size+len(encoded)
	}
	return announcements, last, rows.Err()
}

func (p *Provider) exec(ctx context.Context, statement string, args ...any) error {
	err := p.outbox.Update(ctx, func(tx *sqlite.Prepared) error {
		_, err := tx.Exec(statement, args...)
		return err
	})
	if err != nil {
		return err
	}
	return p.outbox.Ship()
}

// publish takes a sealed batch one step further.
//
// A batch is published once because its nonce is on disk before any transaction has it, and the
// ledger takes a nonce once. A copy that was sent before a crash may still commit, so the batch
// gets another nonce only when the committed state refuses the old one and, read after that, lacks the batch.
func (p *Provider) publish(ctx context.Context, b sealed) error {
	ctx, cancel := context.WithTimeout(ctx, commitWait)
	defer cancel()
	done, err := p.takeTurn(ctx)
	if err != nil {
		return err
	}
	defer done()
	raw, refusal := p.rehearse(ctx, &b.op, b.nonce)
	switch published, err := p.published(b); {
	case err != nil:
		return err
	case published:
		return p.finish(ctx, b)
	}
	if b.nonce == 0 || errors.Is(refusal, fault.InvalidIdentityNonce) {
		if b.nonce, err = p.nextNonce(); err != nil {
			return err
		}
		if err := p.exec(ctx, "UPDATE sealed SET nonce = ?", b.nonce); err != nil {
			return err
		}
		raw, refusal = p.rehearse(ctx, &b.op, b.nonce)
	}
	if refusal == nil {
		refusal = p.submit(ctx, raw)
	}
	if errors.Is(refusal, fault.InvalidIdentityNonce) {
		// The provider sent a transaction of its own at the same moment, which is no obstacle once it commits.
		time.Sleep(retryPause / 20)
		return nil
	}
	return refusal
}

func (p *Provider) submit(ctx context.Context, raw []byte) error {
	result, err := p.Engine.Submit(ctx, raw, true)
	if err != nil {
		return err
	}
	return result.Err()
}

// published looks in the state, which a node has even if it has lost its results.
func (p *Provider) published(b sealed) (bool, error) {
	view := p.Ledger.View()
	defer view.Close()
	for after := b.since; ; {
		publications, err := social.Publications(view, after, 1024)
		if err != nil || len(publications) == 0 {
			return false, err
		}
		for _, found := range publications {
			after = found.Seq
			if found.Publisher == p.id && found.Batch != nil && *found.Batch == b.op.Batch {
				return true, nil
			}
		}
	}
}

func (p *Provider) finish(ctx context.Context, b sealed) error {
	p.mu.Lock()
	defer p.mu.Unlock()
	var removed int64
	err := p.outbox.Update(ctx, func(tx *sqlite.Prepared) (err error) {
		if _, err := tx.Exec("DELETE FROM sealed"); err != nil {
			return err
		}
		removed, err = tx.Exec("DELETE FROM queue WHERE type = ? AND id <= ?", b.op.Type, b.last)
		return err
	})
	if err == nil {
		p.waiting[b.op.Type] -= int(removed)
		p.changeTo("")
	}
	return err
}
