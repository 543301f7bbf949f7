// Package consensus runs CometBFT in process, with the ledger as its application.
package consensus

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	dbm "github.com/cometbft/cometbft-db"
	abci "github.com/cometbft/cometbft/abci/types"
	lru "github.com/hashicorp/golang-lru/v2"

	"github.com/freehold-net/freehold/dash/assetlock"
	"github.com/freehold-net/freehold/internal/base/cometdb"
	"github.com/freehold-net/freehold/internal/base/health"
	"github.com/freehold-net/freehold/internal/ledger"
	"github.com/freehold-net/freehold/internal/ledger/txn"
	"github.com/freehold-net/freehold/internal/wire/headers"
)

// Config is what differs between the engines of one network.
type Config struct {
	// Dir holds CometBFT's blocks, its write-ahead log and its keys.
	Dir string
	// Listen is the host and port for peers, or "" to accept none. Peers are the ID@host:port addresses to dial.
	Listen string
	Peers  []string
	// Heartbeat is how long an idle network waits between blocks.
	Heartbeat time.Duration
	// TimeoutPropose is how long a round waits for its proposer.
	TimeoutPropose time.Duration
	// Evidence, if set, finds what a ChainLock proof needs beside it, or nil.
	Evidence func(ctx context.Context, txid assetlock.Hash) (*txn.Evidence, error)
	// Core is needed where Dash Core funds the network.
	Core Core
	// Join, if set, is how a node with no blocks gets a state.
	Join *Join
	// KeepTime is the age below which no block is pruned.
	KeepTime time.Duration
	// AllowClockJumps has the engine follow the machine's clock wherever it jumps.
	AllowClockJumps bool
	// BlocksOnDemand lets DemandBlock skip the pause between empty blocks. It is for a node with no peers, which would refuse its ticks.
	BlocksOnDemand bool
	Health         *health.Board
	Log            *slog.Logger

	// These are for tests. wall replaces time.Now, and proposesEvidence has the engine propose as the first release did.
	wall             func() time.Time
	proposesEvidence bool
}

// Engine orders transactions into blocks and feeds them to the ledger.
type Engine struct {
	config  Config
	ledger  *ledger.Ledger
	node    *assembly
	pool    *pool
	waiters *waiters
	// execution is the block that is being run, or was run last and is not yet committed. Only the consensus connection uses it.
	execution *execution

	// demanded is the height of the last block that DemandBlock asked for.
	demanded atomic.Uint64

	clock        *clock
	key          *validatorKey
	signer       *signer
	consensusKey []byte
	started      time.Time
	// strandedBelow is a block that the peers have reached, while the node is stranded, and otherwise 0.
	strandedBelow atomic.Uint64
	// prunedTo is the first block of the named peer that last reported having pruned this node's next one.
	prunedTo       atomic.Uint64
	refusedAsEarly atomic.Bool
	lag            atomic.Uint64
	register       register

	stores      map[string]dbm.DB
	databases   []*cometdb.DB
	lightBlocks *lru.Cache[uint64, headers.LightBlock]
	snapshots   snapshots

	// loading is held while a snapshot is written to the ledger. CometBFT goes on with that after it is stopped.
	loading sync.Mutex
	stopped bool

	holds    atomic.Int64
	running  atomic.Bool
	failures chan error
	stop     context.CancelFunc
	workers  sync.WaitGroup
}

// Start replays any blocks that the ledger lacks, and then joins the network.
func Start(l *ledger.Ledger, config Config) (*Engine, error) {
	return start(l, config, func(a *app) abci.Application { return a })
}

// start lets a test put a dishonest application in front of the real one.
func start(l *ledger.Ledger, config Config, wrap func(*app) abci.Application) (*Engine, error) {
	key, nodeKey, err := loadKeys(config.Dir)
	if err != nil {
		return nil, err
	}
	e := &Engine{config: config, ledger: l, pool: newPool(), waiters: newWaiters(), failures: make(chan error, 1)}
	e.stores, e.snapshots.wanted = make(map[string]dbm.DB), make(chan chan struct{})
	e.lightBlocks, _ = lru.New[uint64, headers.LightBlock](cachedLightBlocks) // Only a size below 1 is an error.
	if config.wall == nil {
		config.wall = time.Now
	}
	e.clock, e.started = newClock(config.wall, config.AllowClockJumps), time.Now()
	e.key, e.signer, e.consensusKey = key, &signer{PrivValidator: key, clock: e.clock}, key.private.PubKey().Bytes()
	diagnosed := &diagnosis{config: config, signsFrom: uint64(key.last.Height)}
	p := plan{
		config: config.comet(), genesis: cometGenesis(l.Genesis), app: wrap(&app{Engine: e}), signer: e.signer, nodeKey: nodeKey,
		open: e.openStore, log: logger{config.Log, e.fail, &e.refusedAsEarly}, beforeProposing: e.linger, hearStatus: e.hearStatus,
	}
	if config.Join != nil {
		if err := e.forgetUnfinishedJoin(); err != nil {
			return nil, err
		}
		p.trusted = stateProvider{e, config.Join.newVerifier()}
	}
	e.node, err = assemble(p)
	if err != nil {
		return nil, errors.Join(fmt.Errorf("start the consensus engine: %w", err), e.closeStores())
	}
	e.awaitGenesis()
	e.running.Store(true)
	if err := e.node.start(); err != nil {
		return nil, fmt.Errorf("start the consensus engine on %s: %w", config.Listen, err)
	}
	if e.node.trusted != nil {
		go e.join()
	}
	ctx, stop := context.WithCancel(context.Background())
	e.stop = stop
	e.workers.Go(func() { e.tickWhenDue(ctx) })
	e.workers.Go(func() { e.keepSnapshots(ctx) })
	e.workers.Go(func() { e.regossip(ctx) })
	e.workers.Go(func() { e.sweepHeadersHourly(ctx) })
	e.workers.Go(func() { e.watchHealth(ctx, diagnosed) })
	for _, peer := range config.Peers {
		e.workers.Go(func() { e.stayConnected(ctx, peer) })
	}
	return e, nil
}

// awaitGenesis waits for a genesis that is ahead of the clock. Once the network has begun, a clock is or was wrong, and the node must be up to say so.
func (e *Engine) awaitGenesis() {
	first := e.node.genesis.GenesisTime
	if time.Until(first) > 0 && e.ledger.Head().Height == 0 {
		e.config.Log.Warn("waiting for the time in the genesis; if that has passed, correct this machine's clock", "until", moment(first))
		time.Sleep(time.Until(first))
	}
}

func (e *Engine) join() {
	if err := e.node.takeSnapshot(); err != nil {
		e.fail(fmt.Errorf("joining from a snapshot failed: %w", err))
	}
}

// Stop lets the block in progress finish, and leaves the network.
func (e *Engine) Stop() error {
	e.stop()
	e.workers.Wait()
	e.loading.Lock()
	e.stopped = true
	e.loading.Unlock()
	err := e.node.stop()
	e.awaitExecution()
	return errors.Join(err, e.key.whileIdle(e.key.closeFile))
}

// Failed delivers the error that halted the engine. The process should then
// exit without calling Stop: what is on disk is whole, and a restart recovers the rest.
func (e *Engine) Failed() <-chan error { return e.failures }

func (e *Engine) fail(err error) {
	select {
	case e.failures <- err:
	default:
	}
}

// halt reports an error that leaves this node unable to follow the chain.
func (e *Engine) halt(err error) error {
	if !e.running.Load() {
		return err // Start reports it.
	}
	e.fail(err)
	select {} // CometBFT would answer an error with a panic, which would bury the message.
}

// Syncing reports whether the node has yet to fetch what the network has already decided.
func (e *Engine) Syncing() bool {
	// Block sync takes peers that have pruned the next block for a sign that it is done, some seconds before the node is known to be stranded.
	inDoubt := time.Since(e.started) < 2*startGrace && e.prunedTo.Load() > e.ledger.Head().Height+1
	return e.node.consensus.WaitSync() || e.Stranded() || inDoubt
}

const (
	// startGrace is how long after its start a node has requests wait for it, in place of refusing them.
	startGrace = 5 * time.Second
	// pollInterval is the pause between looks at what CometBFT does not announce.
	pollInterval = 20 * time.Millisecond
)

// AwaitStart gives a node that has just started a moment to get a state and to catch up. It does not say whether it did.
func (e *Engine) AwaitStart(ctx context.Context) {
	for time.Since(e.started) < startGrace && (e.Syncing() || e.ledger.Head().Height == 0) {
		select {
		case <-ctx.Done():
			return
		case <-time.After(pollInterval):
		}
	}
}

// Peers is the number of nodes connected to this one.
func (e *Engine) Peers() int { return e.node.peers.Peers().Size() }

// Waiting is the number of transactions that wait for a block.
func (e *Engine) Waiting() int { return e.pool.size() }

// Holds reports whether a waiting transaction has taken a slot of txn.Terms.
func (e *Engine) Holds(slot string) bool { return e.pool.holds(slot) }

// Transaction decodes the transaction at a position in a block. It returns nil if the node does not keep that block.
func (e *Engine) Transaction(height uint64, position uint32) (*txn.Tx, error) {
	top := e.node.blocks.Height()
	block := e.node.blocks.LoadBlock(int64(height))
	if block == nil && e.lost(int64(height), top) {
		return nil, lostBlock(e.config.Dir, int64(height))
	}
	if block == nil || int(position) >= len(block.Txs) {
		return nil, nil
	}
	tx, _ := ledger.Decode(block.Txs[position]) // What cannot be decoded is no transaction.
	return tx, nil
}
