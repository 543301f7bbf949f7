// Package consensus runs CometBFT in process, with the ledger as its application.
package consensus

import (
	"context"
	"fmt"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	cmtconfig "github.com/cometbft/cometbft/config"
	cmtnode "github.com/cometbft/cometbft/node"
	"github.com/cometbft/cometbft/proxy"
	cmttypes "github.com/cometbft/cometbft/types"

	"github.com/freehold-net/freehold/dash/assetlock"
	"github.com/freehold-net/freehold/internal/ledger"
	"github.com/freehold-net/freehold/internal/ledger/txn"
)

// Config is what differs between the engines of one network.
type Config struct {
	// Dir holds CometBFT's blocks, its write-ahead log and its keys.
	Dir string
	// Listen is the host and port for peers, and Peers their ID@host:port addresses.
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
	Log  *slog.Logger
}

// Engine orders transactions into blocks and feeds them to the ledger.
type Engine struct {
	config  Config
	ledger  *ledger.Ledger
	node    *cmtnode.Node
	pool    *pool
	waiters *waiters

	running  atomic.Bool
	failures chan error
	stop     context.CancelFunc
	workers  sync.WaitGroup
}

// Start replays any blocks that the ledger lacks, and then joins the network.
func Start(l *ledger.Ledger, config Config) (*Engine, error) {
	signer, nodeKey, err := loadKeys(config.Dir)
	if err != nil {
		return nil, err
	}
	e := &Engine{config: config, ledger: l, pool: newPool(), waiters: newWaiters(), failures: make(chan error, 1)}
	e.node, err = cmtnode.NewNode(
		e.cometConfig(), signer, nodeKey,
		proxy.NewConnSyncLocalClientCreator(&app{Engine: e}),
		func() (*cmttypes.GenesisDoc, error) { return cometGenesis(l.Genesis), nil },
		cmtconfig.DefaultDBProvider,
		cmtnode.DefaultMetricsProvider(cmtconfig.DefaultInstrumentationConfig()),
		logger{config.Log, e.fail},
	)
	if err != nil {
		return nil, fmt.Errorf("start the consensus engine: %w", err)
	}
	e.running.Store(true)
	if err := e.node.Start(); err != nil {
		return nil, fmt.Errorf("start the consensus engine on %s: %w", config.Listen, err)
	}
	ctx, stop := context.WithCancel(context.Background())
	e.stop = stop
	e.workers.Go(func() { e.tickWhenDue(ctx) })
	return e, nil
}

// Stop lets the block in progress finish, and leaves the network.
func (e *Engine) Stop() error {
	e.stop()
	e.workers.Wait()
	err := e.node.Stop()
	e.node.Wait()
	return err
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

// Syncing reports whether the node is still fetching what the network has already decided.
func (e *Engine) Syncing() bool { return e.node.ConsensusReactor().WaitSync() }

// Peers is the number of nodes connected to this one.
func (e *Engine) Peers() int { return e.node.Switch().Peers().Size() }

// Waiting is the number of transactions that wait for a block.
func (e *Engine) Waiting() int { return e.pool.size() }

// Holds reports whether a waiting transaction has taken a slot of txn.Terms.
func (e *Engine) Holds(slot string) bool { return e.pool.holds(slot) }

// Transaction decodes the transaction at a position in a block. It returns nil if the node does not keep that block.
func (e *Engine) Transaction(height uint64, position uint32) *txn.Tx {
	block := e.node.BlockStore().LoadBlock(int64(height))
	if block == nil || int(position) >= len(block.Txs) {
		return nil
	}
	tx, _ := ledger.Decode(block.Txs[position]) // What cannot be decoded is no transaction.
	return tx
}

func now() uint64 { return uint64(time.Now().UnixMilli()) }
