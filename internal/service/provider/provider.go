package provider

import (
	"context"
	"errors"
	"sync"
	"time"

	lru "github.com/hashicorp/golang-lru/v2"
	"golang.org/x/time/rate"

	"github.com/freehold-net/freehold/dash"
	"github.com/freehold-net/freehold/dsnp"
	"github.com/freehold-net/freehold/fault"
	"github.com/freehold-net/freehold/internal/base/sqlite"
	"github.com/freehold-net/freehold/internal/ledger/social"
	"github.com/freehold-net/freehold/internal/ledger/txn"
	"github.com/freehold-net/freehold/internal/service/bucket"
	"github.com/freehold-net/freehold/internal/wire/route"
)

// A provider pays for its users, so each has an allowance. An announcement takes 1 from it.
const (
	allowancePerSecond = 10
	allowanceBurst     = route.MaxQueueRequest
	relayCost          = 10
	trackedUsers       = 65_536
)

// A bucket's journal holds statements for this schema: see [bucket.Outbox] before changing it.
var format = sqlite.Format{Version: 1, Durable: true, Schema: `
	CREATE TABLE queue (id INTEGER PRIMARY KEY AUTOINCREMENT, type INTEGER NOT NULL, added INTEGER NOT NULL, announcement BLOB NOT NULL);
	CREATE INDEX queue_by_type ON queue (type);
	-- The one batch that is being published, if any. It holds the queue's rows of its type up to last.
	CREATE TABLE sealed (type INTEGER NOT NULL, last INTEGER NOT NULL, url TEXT NOT NULL, hash TEXT NOT NULL, length INTEGER NOT NULL,
		since INTEGER NOT NULL, nonce INTEGER NOT NULL);
	-- Requests that were acted on and have not expired, with the rows that each added.
	CREATE TABLE requests (digest BLOB PRIMARY KEY, expires INTEGER NOT NULL, first INTEGER NOT NULL, last INTEGER NOT NULL) WITHOUT ROWID;
	CREATE INDEX requests_by_expiry ON requests (expires)`}

// Provider is one installed provider.
type Provider struct {
	Config
	id         dsnp.UserID
	db         *sqlite.DB
	outbox     *bucket.Outbox
	allowances *lru.Cache[dsnp.UserID, *rate.Limiter]
	wake       chan struct{}
	// turn is held from choosing a nonce until its transaction is committed.
	turn chan struct{}

	// mu also spans each write to the queue, so that waiting agrees with it.
	mu      sync.Mutex
	waiting map[dsnp.AnnouncementType]int
	// urgent is the last row that must not wait for its age.
	urgent   int64
	obstacle string
	// changed is closed and replaced after each attempt to publish.
	changed chan struct{}
}

func openProvider(config Config, id dsnp.UserID) (*Provider, error) {
	db, outbox, err := openQueue(config, id)
	if err != nil {
		return nil, err
	}
	p := &Provider{Config: config, id: id, db: db, outbox: outbox, waiting: make(map[dsnp.AnnouncementType]int),
		wake: make(chan struct{}, 1), turn: make(chan struct{}, 1), changed: make(chan struct{})}
	p.allowances, _ = lru.New[dsnp.UserID, *rate.Limiter](trackedUsers) // Only a size below 1 is an error.
	counts, err := sqlite.All(db, func(c *[2]int) []any { return []any{&c[0], &c[1]} }, "SELECT type, count(*) FROM queue GROUP BY type")
	if err != nil {
		return nil, errors.Join(err, db.Close())
	}
	for _, c := range counts {
		p.waiting[dsnp.AnnouncementType(c[0])] = c[1]
	}
	return p, nil
}

// Request is a request whose signature has been checked.
type Request struct {
	// From is a user who acts for themselves, or the provider, who acts for any of its users.
	From dsnp.UserID
	// Digest tells the request from all others until it Expires, in milliseconds.
	Digest  [32]byte
	Expires uint64
}

func (p *Provider) mayActFor(r Request, user dsnp.UserID) error {
	if r.From == user || r.From == p.id {
		return nil
	}
	return fault.New(fault.Forbidden, "user %s cannot ask the provider to act for user %s", r.From, user).Hint("sign as that user, or as the provider")
}

func (p *Provider) charge(r Request, cost int) error {
	fresh := rate.NewLimiter(allowancePerSecond, allowanceBurst)
	allowance, known, _ := p.allowances.PeekOrAdd(r.From, fresh)
	if !known {
		allowance = fresh
	}
	if r.From == p.id || allowance.AllowN(time.Now(), cost) {
		return nil
	}
	return fault.New(fault.Busy, "the provider takes %d announcements a second from one user", allowancePerSecond).Hint("slow down")
}

// span is the rows of the queue from first to last.
type span struct{ first, last int64 }

// once runs act unless the request has been seen, and either way returns the rows that it added. The caller ships the change.
func (p *Provider) once(ctx context.Context, r Request, act func(*sqlite.Prepared) (span, error)) (added span, repeated bool, err error) {
	err = p.outbox.Update(ctx, func(tx *sqlite.Prepared) error {
		seen, err := sqlite.All(tx, func(s *span) []any { return []any{&s.first, &s.last} }, "SELECT first, last FROM requests WHERE digest = ?", r.Digest[:])
		if err != nil {
			return err
		}
		if len(seen) > 0 {
			added, repeated = seen[0], true
			return nil
		}
		added, err = act(tx)
		if err != nil {
			return err
		}
		if _, err := tx.Exec("INSERT INTO requests VALUES (?, ?, ?, ?)", r.Digest[:], r.Expires, added.first, added.last); err != nil {
			return err
		}
		// A request is remembered past its expiry, in case a copy was let in just before.
		_, err = tx.Exec("DELETE FROM requests WHERE expires < ?", time.Now().UnixMilli()-route.MaxRequestLife)
		return err
	})
	return added, repeated, err
}

// Relay sends a replacement of a user's data at the provider's cost. One that would fail is refused at none.
func (p *Provider) Relay(ctx context.Context, r Request, op *social.ReplaceUserData) (*txn.Result, error) {
	if err := p.mayActFor(r, op.User); err != nil {
		return nil, fault.At(err, "/userId")
	}
	_, repeated, err := p.once(ctx, r, func(*sqlite.Prepared) (span, error) { return span{}, p.charge(r, relayCost) })
	if err != nil {
		return nil, err
	}
	if repeated {
		// Tags alone would let a copy through once the data was back as it had been.
		return nil, errTryAgain("the provider has had this request before")
	}
	if err := p.outbox.Ship(); err != nil {
		return nil, err
	}
	done, err := p.takeTurn(ctx)
	if err != nil {
		return nil, err
	}
	defer done()
	nonce, err := p.nextNonce()
	if err != nil {
		return nil, err
	}
	raw, err := p.rehearse(ctx, op, nonce)
	var result *txn.Result
	if err == nil {
		result, err = p.Engine.Submit(ctx, raw, true)
	}
	if errors.Is(err, fault.InvalidIdentityNonce) {
		return nil, errTryAgain("another of the provider's transactions came first")
	}
	return result, err
}

// errTryAgain has the code on which a writer of user data already starts over.
func errTryAgain(cause string) error {
	return fault.New(fault.StaleEntityTag, "%s", cause).Hint("read the user's data again, and send a new request if it still needs the change")
}

func (p *Provider) takeTurn(ctx context.Context) (done func(), err error) {
	select {
	case p.turn <- struct{}{}:
		return func() { <-p.turn }, nil
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}

func (p *Provider) nextNonce() (uint64, error) {
	view := p.Ledger.View()
	defer view.Close()
	user, err := social.LoadUser(view, p.id)
	if err != nil {
		return 0, err
	}
	window, err := txn.LoadWindow(view, user.Identity, dash.Identifier{})
	return window.Highest() + 1, err
}

// rehearse signs an operation, and refuses it if it would fail on the committed state.
func (p *Provider) rehearse(ctx context.Context, op txn.Op, nonce uint64) (raw []byte, err error) {
	key, err := LoadKey(p.DataDir, p.id)
	if err != nil {
		return nil, err
	}
	private, err := dash.NewPrivateKey(dash.Secp256k1, [32]byte(key.Secret))
	if err != nil {
		return nil, err
	}
	tx := &txn.Tx{Op: op, ChainID: p.Ledger.Genesis.Params.ChainID, Signer: key.Identity, KeyID: key.ID, Nonces: []txn.Nonce{{Value: nonce}}}
	if err := tx.Sign(private); err != nil {
		return nil, err
	}
	result, err := p.Engine.DryRun(ctx, tx.Raw)
	if err != nil {
		return nil, err
	}
	return tx.Raw, result.Err()
}
