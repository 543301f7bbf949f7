// Package node puts the parts of Freehold together: configuration, wiring, start and stop.
package node

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/http"
	"path/filepath"
	"slices"
	"sync"

	"github.com/freehold-net/freehold/internal/base/health"
	"github.com/freehold-net/freehold/internal/base/serve"
	"github.com/freehold-net/freehold/internal/chain/consensus"
	"github.com/freehold-net/freehold/internal/chain/funding"
	"github.com/freehold-net/freehold/internal/ledger"
	"github.com/freehold-net/freehold/internal/server/account"
	"github.com/freehold-net/freehold/internal/server/api"
)

// Node is a running node.
type Node struct {
	Dir    string
	Config Config
	// Development says that `freehold dev` made this node.
	Development bool
	Log         *slog.Logger
	Ledger      *ledger.Ledger
	Engine      *consensus.Engine
	API         *api.Server
	// Health is where any part says what is wrong with it.
	Health *health.Board

	manifest manifest
	bucket   kept
	faucet   *funding.Faucet
	blocker  *blocker
	limiter  *serve.Limiter
	proxies  serve.Proxies
	// endpoints says where each service is to listen, and ports lists those that do.
	endpoints map[string]endpoint
	ports     map[string]int
	// openPort is serve.Listen, unless a test needs ports in memory.
	openPort func(address string) (net.Listener, error)
	// pages is what the API's port serves. All that no pattern here claims goes to the API.
	pages *http.ServeMux
	// accountOrigin is kept for accountPage, on every port. Both are zero if the node has no account page.
	accountOrigin account.Origin
	accountPage   http.Handler
	// front is the HTTPS port, and vaults is the vault server's share of it. Both are nil if the node has no domain.
	front  *front
	vaults http.Handler

	// ctx ends when the node begins to stop.
	ctx      context.Context
	cancel   context.CancelFunc
	workers  sync.WaitGroup
	servers  []*http.Server
	closers  []func() error
	parts    []part
	scrubbed []scrubbed
	failures chan error
	// again starts a node like this one, once it is closed.
	again func() (*Node, error)
}

// Start runs the node in a data directory. When it returns, every port is open.
func Start(dir string, config Config, logTo io.Writer) (*Node, error) {
	return start(dir, config, logTo, func(*Node) error { return nil })
}

// StartDevelopment is Start, but takes the network to the latest protocol version before it opens the API.
func StartDevelopment(dir string, config Config, logTo io.Writer) (*Node, error) {
	return start(dir, config, logTo, (*Node).upgrade)
}

func start(dir string, config Config, logTo io.Writer, prepare func(*Node) error) (*Node, error) {
	log, err := newLogger(config, logTo)
	if err = errors.Join(err, config.check()); err != nil {
		return nil, err
	}
	n := &Node{
		Dir: dir, Config: config, Log: log, Health: health.NewBoard(log), limiter: serve.NewLimiter(config.RateLimit),
		ports: map[string]int{}, openPort: serve.Listen, pages: http.NewServeMux(), failures: make(chan error, 1),
	}
	n.again = func() (*Node, error) { return start(dir, config, logTo, prepare) }
	n.ctx, n.cancel = context.WithCancel(context.Background())
	for _, step := range []func() error{
		n.placePorts, n.openLedger, n.placeAccountPage, n.startEngine, n.startAPI, func() error { return prepare(n) },
		n.startApps, n.startSocial, n.startCredentials, n.startQueries, n.startEthereum, n.startVault, n.startSites, n.startDAPI, n.startFrequency, n.startConsole,
		n.startAccountPage, n.startScrub, n.startBackups, n.watchUsage, n.startListing, n.serveAdmin, n.serveHTTPS, n.serveAPI,
	} {
		if err := step(); err != nil {
			return nil, errors.Join(err, n.Close())
		}
	}
	n.run("collector", n.paceCollector)
	return n, nil
}

func (n *Node) openLedger() (err error) {
	if n.manifest, err = readManifest(n.Dir); err != nil {
		return err
	}
	n.Development = n.manifest.Development
	unlock, err := lockDir(n.Dir)
	if err != nil {
		return err
	}
	n.onStop(unlock)
	if err := n.raiseLayout(); err != nil {
		return err
	}
	if err := n.finishRescue(); err != nil {
		return err
	}
	if err := n.openBucket(); err != nil {
		return err
	}
	first, err := readGenesis(n.Dir)
	if err != nil {
		return err
	}
	if n.Ledger, err = ledger.Open(filepath.Join(n.Dir, ledgerDir), first); err != nil {
		return err
	}
	n.Ledger.KeepBlocks = uint64(n.Config.KeepBlocks)
	n.onStop(n.Ledger.Close)
	n.onBackup(ledgerDir, n.Ledger.Backup)
	n.onScrub(ledgerDir, n.Ledger.Scrub)
	return nil
}

func (n *Node) startAPI() error {
	n.API = api.New(api.Node{Ledger: n.Ledger, Engine: n.Engine, Faucet: n.faucet, Version: Version(), Ports: n.ports, Health: n.Health, Log: n.Log,
		Bucket: n.bucket.Bucket})
	n.pages.Handle("/", n.API.Handler())
	return nil
}

// run starts background work, which must return when its context ends. An error before then stops the node.
func (n *Node) run(name string, work func(ctx context.Context) error) {
	n.workers.Go(func() {
		if err := work(n.ctx); err != nil && n.ctx.Err() == nil {
			select {
			case n.failures <- fmt.Errorf("%s: %w", name, err):
			default:
			}
		}
	})
}

// onStop adds something to close. Closing runs in reverse order, after servers and background work have ended.
func (n *Node) onStop(closer func() error) { n.closers = append(n.closers, closer) }

// Wait runs until ctx ends or a part fails, and then stops the node.
func (n *Node) Wait(ctx context.Context) error {
	select {
	case <-ctx.Done():
		n.Log.Info("stopping")
		return n.Close()
	case err := <-n.failures:
		if errors.Is(err, errRescued) {
			return n.restart(ctx)
		}
		return errors.Join(err, n.Close())
	case err := <-n.Engine.Failed():
		return err // A halted engine cannot be stopped, and needs no more than the end of the process.
	}
}

// restart closes the node, and waits on another in its place.
func (n *Node) restart(ctx context.Context) error {
	if err := n.Close(); err != nil {
		return err
	}
	next, err := n.again()
	if err != nil {
		return err
	}
	return next.Wait(ctx)
}

// Close stops the node. Requests in progress are answered first.
func (n *Node) Close() error {
	n.stopServers()
	if n.API != nil {
		n.API.AwaitStreams()
	}
	n.workers.Wait()
	var errs []error
	for _, closer := range slices.Backward(n.closers) {
		errs = append(errs, closer())
	}
	n.closers = nil
	return errors.Join(errs...)
}

func newLogger(config Config, to io.Writer) (*slog.Logger, error) {
	var level slog.Level
	if err := level.UnmarshalText([]byte(config.LogLevel)); err != nil {
		return nil, fmt.Errorf("log-level must be debug, info, warn or error, not %q", config.LogLevel)
	}
	options := &slog.HandlerOptions{Level: level}
	switch config.LogFormat {
	case "text":
		return slog.New(slog.NewTextHandler(to, options)), nil
	case "json":
		return slog.New(slog.NewJSONHandler(to, options)), nil
	}
	return nil, fmt.Errorf("log-format must be text or json, not %q", config.LogFormat)
}
