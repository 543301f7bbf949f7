// Package provider acts for the providers whose keys a node's operator has installed. It gathers
// their users' announcements into batches, and sends their users' data. Start with [Open].
//
// Each batch is published once. Its nonce is on disk before it is sent, and it gets another only when the ledger refuses the old
// one and lacks the batch.
package provider

import (
	"context"
	"errors"
	"log/slog"
	"sync"
	"time"

	"github.com/freehold-net/freehold/dsnp"
	"github.com/freehold-net/freehold/fault"
	"github.com/freehold-net/freehold/internal/ledger"
	"github.com/freehold-net/freehold/internal/ledger/txn"
	"github.com/freehold-net/freehold/internal/service/bucket"
	"github.com/freehold-net/freehold/internal/service/content"
)

// Engine is the way onto the ledger. See consensus.Engine.
type Engine interface {
	Submit(ctx context.Context, raw []byte, wait bool) (*txn.Result, error)
	DryRun(ctx context.Context, raw []byte) (*txn.Result, error)
}

// Config is what every provider on a node shares.
type Config struct {
	DataDir string
	Ledger  *ledger.Ledger
	Engine  Engine
	Store   *content.Store
	// Bucket is nil unless the node has one.
	Bucket *bucket.Bucket
	// ContentURL is the base of the URLs that batches are announced at.
	ContentURL string
	// A batch is published when it has BatchRows announcements, or its oldest has waited BatchAge.
	BatchRows int
	BatchAge  time.Duration
	Log       *slog.Logger
}

// Host runs a node's providers.
type Host struct {
	config  Config
	ctx     context.Context
	stop    context.CancelFunc
	running sync.WaitGroup

	mu        sync.Mutex
	providers map[dsnp.UserID]*Provider
}

// Open resumes each provider that is installed. One that is installed later starts with its first request.
func Open(config Config) (*Host, error) {
	h := &Host{config: config, providers: make(map[dsnp.UserID]*Provider)}
	h.ctx, h.stop = context.WithCancel(context.Background())
	ids, err := stored(config.DataDir)
	if err != nil {
		return nil, errors.Join(err, h.Close())
	}
	for _, id := range ids {
		if _, err := h.Provider(id); err != nil && !errors.Is(err, fault.ProviderNotFound) {
			return nil, errors.Join(err, h.Close())
		}
	}
	return h, nil
}

// Provider returns an installed provider, or refuses with [fault.ProviderNotFound].
func (h *Host) Provider(id dsnp.UserID) (*Provider, error) {
	if _, err := LoadKey(h.config.DataDir, id); err != nil {
		return nil, err
	}
	h.mu.Lock()
	defer h.mu.Unlock()
	if p := h.providers[id]; p != nil || h.ctx.Err() != nil {
		return p, h.ctx.Err()
	}
	p, err := openProvider(h.config, id)
	if err != nil {
		return nil, err
	}
	h.providers[id] = p
	h.running.Go(func() { p.run(h.ctx) })
	return p, nil
}

// Close stops the providers. What waits is published after the next Open.
func (h *Host) Close() (err error) {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.stop()
	h.running.Wait()
	for _, p := range h.providers {
		err = errors.Join(err, p.db.Close())
	}
	return err
}
