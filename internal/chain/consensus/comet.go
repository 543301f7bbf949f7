package consensus

import (
	"context"
	"fmt"
	"log/slog"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	cmtconfig "github.com/cometbft/cometbft/config"
	"github.com/cometbft/cometbft/crypto/ed25519"
	cmtlog "github.com/cometbft/cometbft/libs/log"
	cmttypes "github.com/cometbft/cometbft/types"

	"github.com/freehold-net/freehold/internal/ledger"
	"github.com/freehold-net/freehold/internal/ledger/genesis"
)

func (own Config) comet() *cmtconfig.Config {
	c := cmtconfig.DefaultConfig().SetRoot(own.Dir)
	c.Moniker = "freehold"

	c.Consensus.CreateEmptyBlocks = false
	c.Consensus.CreateEmptyBlocksInterval = own.Heartbeat
	c.Consensus.TimeoutCommit = 0
	c.Consensus.BlockTimeTolerance = headerTolerance
	// With the defaults, one absent validator would cost seconds a block.
	c.Consensus.TimeoutPropose = own.TimeoutPropose
	c.Consensus.TimeoutProposeDelta = own.TimeoutPropose / 2
	c.Consensus.TimeoutPrevote = own.TimeoutPropose / 4
	c.Consensus.TimeoutPrecommit = own.TimeoutPropose / 4
	c.Consensus.PeerGossipSleepDuration = 10 * time.Millisecond
	c.Consensus.PeerQueryMaj23SleepDuration = 500 * time.Millisecond

	// The pool refuses first, so that CometBFT never drops what the pool has admitted.
	c.Mempool.Size = 2 * maxWaiting
	c.Mempool.MaxTxsBytes = 2 * maxWaitingBytes
	c.Mempool.MaxTxBytes = ledger.MaxWireSize
	c.Mempool.CacheSize = 2 * maxWaiting

	c.StateSync.DiscoveryTime = 5 * time.Second
	c.StateSync.TempDir = c.DBDir()

	c.P2P.ListenAddress = "tcp://" + own.Listen
	if own.Listen == "" { // CometBFT cannot do without a listener, so it gets one that no other machine can reach.
		c.P2P.ListenAddress, c.P2P.MaxNumInboundPeers = "tcp://127.0.0.1:0", 0
	}
	for _, peer := range own.Peers { // stayConnected dials them. Strangers must not crowd them out.
		id, _, _ := strings.Cut(peer, "@")
		c.P2P.UnconditionalPeerIDs += id + ","
	}
	c.P2P.AllowDuplicateIP = true
	c.P2P.FlushThrottleTimeout = 2 * time.Millisecond
	c.P2P.MaxPacketMsgPayloadSize = 16 << 10
	c.P2P.SendRate, c.P2P.RecvRate = 50<<20, 50<<20
	return c
}

// namedPeers gives the ids of the peers that the operator named.
func namedPeers(c *cmtconfig.Config) []string {
	return strings.FieldsFunc(c.P2P.UnconditionalPeerIDs, func(r rune) bool { return r == ',' })
}

func cometGenesis(g genesis.File) *cmttypes.GenesisDoc {
	hash := g.Hash()
	doc := &cmttypes.GenesisDoc{
		GenesisTime:     time.UnixMilli(int64(g.Params.GenesisTime)).UTC(),
		ChainID:         g.Params.ChainID,
		InitialHeight:   1,
		ConsensusParams: consensusParams(g.FirstProtocol()),
		AppHash:         hash[:],
	}
	for _, v := range g.Validators {
		key := ed25519.PubKey(v.ConsensusKey)
		doc.Validators = append(doc.Validators, cmttypes.GenesisValidator{Address: key.Address(), PubKey: key, Power: int64(v.Power), Name: v.Name})
	}
	return doc
}

// logger passes CometBFT's log to slog, a level lower: it reports several lines a block as information.
type logger struct {
	to   *slog.Logger
	fail func(error)
	// refusedAsEarly, if not nil, is set when a block is refused for being ahead of the clock.
	refusedAsEarly *atomic.Bool
}

func (logger) Debug(string, ...any) {}

func (l logger) Info(message string, fields ...any) {
	if message == "verified new evidence of byzantine behavior" {
		l.log(slog.LevelWarn, "a validator has signed two different votes; make sure that its key runs on only one node, or vote it out", fields)
		return
	}
	l.log(slog.LevelDebug, message, fields)
}

func (l logger) Warn(message string, fields ...any) { l.log(slog.LevelDebug, message, fields) }

func (l logger) Error(message string, fields ...any) {
	// After a panic, as when the disk is full, CometBFT only logs this line and leaves the process running.
	if strings.HasPrefix(message, "CONSENSUS FAILURE") && len(fields) > 1 {
		err := fmt.Errorf("the consensus engine stopped: %v", fields[1])
		if isEarlyBlock(fields) {
			err = fmt.Errorf("%w; correct this machine's clock, then start the node again", err)
		}
		l.fail(err)
		l.log(slog.LevelDebug, message, fields)
		return
	}
	// The log's buffer keeps its first error, and without the log no vote is signed again.
	if message == "Periodic WAL flush failed" && len(fields) > 1 {
		l.fail(fmt.Errorf("the consensus engine cannot write its log: %v", fields[1]))
	}
	if l.refusedAsEarly != nil && isEarlyBlock(fields) { // It comes with every round, and the board tells it once.
		l.refusedAsEarly.Store(true)
		l.log(slog.LevelDebug, message, fields)
		return
	}
	if slices.Contains(routineErrors, message) {
		l.log(slog.LevelDebug, message, fields)
		return
	}
	l.log(slog.LevelWarn, message, fields)
}

// isEarlyBlock looks for CometBFT's refusal of a header that is ahead of the clock, which has no type of its own.
func isEarlyBlock(fields []any) bool {
	return strings.Contains(fmt.Sprint(fields...), "is too far in the future")
}

// routineErrors come with every stop, with every replay of the votes made before one, or after a line of the engine's own.
var routineErrors = []string{
	"Stopped accept routine, as transport is closed", "Error stopping pool", "failed signing vote", "propose step; failed signing proposal",
	"prevote step: state machine rejected a proposed block; this should not happen:the proposer may be misbehaving; prevoting nil",
	// Block sync's timers outlive it, and so this follows many starts. A peer that is really too slow is dropped, with a line of its own.
	"SendTimeout",
}

func (l logger) log(level slog.Level, message string, fields []any) {
	l.to.Log(context.Background(), level, message, fields...)
}

func (l logger) With(fields ...any) cmtlog.Logger {
	return logger{l.to.With(fields...), l.fail, l.refusedAsEarly}
}
