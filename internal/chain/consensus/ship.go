package consensus

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"sync/atomic"
	"time"

	dbm "github.com/cometbft/cometbft-db"
	abci "github.com/cometbft/cometbft/abci/types"
	cmtconsensus "github.com/cometbft/cometbft/consensus"
	"github.com/cometbft/cometbft/crypto/ed25519"
	cmtlog "github.com/cometbft/cometbft/libs/log"
	"github.com/cometbft/cometbft/mempool"
	cmtproto "github.com/cometbft/cometbft/proto/tendermint/types"
	"github.com/cometbft/cometbft/proxy"
	sm "github.com/cometbft/cometbft/state"
	"github.com/cometbft/cometbft/store"
	cmttypes "github.com/cometbft/cometbft/types"

	"github.com/freehold-net/freehold/internal/ledger"
	"github.com/freehold-net/freehold/internal/ledger/validator"
)

// Shipping is how a lone validator keeps its blocks off its machine. No other node need have them, so each is
// shipped after it is decided and before the ledger stores it: no result, read or vault request can rest on a block that could be lost.
type Shipping struct {
	// Send returns once a record is stored for good, for [Replay]. An error halts the engine.
	Send func(record []byte) error
	// Ready refuses while Send would have to wait.
	Ready func() error
	// BackedUp is a height up to which the blocks are stored already.
	BackedUp func() uint64

	alone atomic.Bool
}

// Alone reports whether this node was the only one to sign the last block, and so ships its blocks.
func (s *Shipping) Alone() bool { return s.alone.Load() }

// StartShipping is [Start] for a node that ships the blocks which it signs alone, unless shipping is nil.
func StartShipping(l *ledger.Ledger, config Config, shipping *Shipping) (*Engine, error) {
	if shipping == nil {
		return Start(l, config)
	}
	sole, err := soleValidatorKey(l)
	if err != nil {
		return nil, err
	}
	return start(l, config, func(a *app) abci.Application {
		shipping.alone.Store(bytes.Equal(sole, a.consensusKey)) // The next block may be long in coming.
		return &shippingApp{app: a, shipping: shipping}
	})
}

// soleValidatorKey is nil if the network has several validators.
func soleValidatorKey(l *ledger.Ledger) ([]byte, error) {
	view := l.View()
	defer view.Close()
	if view.Height == 0 {
		if first := l.Genesis.Validators; len(first) == 1 {
			return first[0].ConsensusKey, nil
		}
		return nil, nil
	}
	validators, err := validator.Load(view)
	if err != nil || len(validators) != 1 {
		return nil, err
	}
	return validators[0].ConsensusKey, nil
}

type shippingApp struct {
	*app
	shipping *Shipping
}

// requireShipping refuses a transaction that would only wait behind a block that cannot be shipped.
func (e *Engine) requireShipping() error {
	if a, ships := e.node.app.(*shippingApp); ships && a.shipping.Alone() {
		return a.shipping.Ready()
	}
	return nil
}

func (a *shippingApp) FinalizeBlock(ctx context.Context, req *abci.RequestFinalizeBlock) (*abci.ResponseFinalizeBlock, error) {
	// Not halt: a node that stops while it waits to ship must be able to close its stores.
	if err := a.ship(req.Height); err != nil {
		return nil, fmt.Errorf("ship block %d: %w", req.Height, err)
	}
	return a.app.FinalizeBlock(ctx, req)
}

func (a *shippingApp) ship(height int64) error {
	blocks := store.NewBlockStore(a.stores[blockStore]) // The node's own is out of reach while it replays at its start.
	alone := a.signedAlone(commitOf(blocks, height))
	a.shipping.alone.Store(alone)
	if !alone {
		return nil
	}
	from := int64(a.shipping.BackedUp()) + 1
	if a.signedAlone(blocks.LoadBlockCommit(height - 1)) { // Otherwise the last of the others has just left, and may take the earlier blocks along.
		from = max(from, height)
	}
	for h := max(from, blocks.Base()); h <= height; h++ {
		record, err := encodeShipped(blocks.LoadBlock(h), commitOf(blocks, h))
		if err != nil {
			return err
		}
		if err := a.shipping.Send(record); err != nil {
			return err
		}
	}
	return nil
}

func commitOf(blocks *store.BlockStore, height int64) *cmttypes.Commit {
	if commit := blocks.LoadBlockCommit(height); commit != nil {
		return commit
	}
	return blocks.LoadSeenCommit(height)
}

func (e *Engine) signedAlone(commit *cmttypes.Commit) bool {
	return commit != nil && len(commit.Signatures) == 1 && bytes.Equal(commit.Signatures[0].ValidatorAddress, ed25519.PubKey(e.consensusKey).Address())
}

// encodeShipped gives the commit's length, the commit and the block.
func encodeShipped(block *cmttypes.Block, commit *cmttypes.Commit) ([]byte, error) {
	if block == nil || commit == nil {
		return nil, errors.New("a stored block cannot be read")
	}
	signed, err := commit.ToProto().Marshal()
	if err != nil {
		return nil, err
	}
	message, err := block.ToProto()
	if err != nil {
		return nil, err
	}
	body, err := message.Marshal()
	return append(append(binary.AppendUvarint(nil, uint64(len(signed))), signed...), body...), err
}

func decodeShipped(record []byte) (*cmttypes.Block, *cmttypes.Commit, error) {
	head, body, whole := cutField(record)
	if !whole {
		return nil, nil, errors.New("a shipped block is cut short")
	}
	var signed cmtproto.Commit
	var message cmtproto.Block
	if err := errors.Join(signed.Unmarshal(head), message.Unmarshal(body)); err != nil {
		return nil, nil, err
	}
	commit, err := cmttypes.CommitFromProto(&signed)
	if err != nil {
		return nil, nil, err
	}
	block, err := cmttypes.BlockFromProto(&message)
	return block, commit, err
}

// Replay runs shipped blocks on the ledger and the stores of an engine that is not running, as block sync would.
type Replay struct {
	// Highest is the height of the last block that was shipped. The ledger ends below it only if some before it were not.
	Highest uint64

	engine *Engine
	blocks *store.BlockStore
	states sm.Store
	// The rest is set by the first block that is new.
	connections proxy.AppConns
	executor    *sm.BlockExecutor
	state       sm.State
}

// OpenToReplay opens the engine's stores in config.Dir.
func OpenToReplay(l *ledger.Ledger, config Config) (_ *Replay, err error) {
	defer recoverInto(&err)
	e := &Engine{config: config, ledger: l, pool: newPool(), waiters: newWaiters(), clock: newClock(time.Now, true), stores: map[string]dbm.DB{}}
	for _, name := range []string{blockStore, stateStore} {
		if _, err := e.openStore(name); err != nil {
			return nil, errors.Join(err, e.closeStores())
		}
	}
	states := sm.NewStore(e.stores[stateStore], sm.StoreOptions{DiscardABCIResponses: true})
	return &Replay{engine: e, blocks: store.NewBlockStore(e.stores[blockStore]), states: states}, nil
}

// Replay runs a record from [Shipping.Send], if its block is the next.
func (r *Replay) Replay(record []byte) (err error) {
	defer recoverInto(&err)
	block, commit, err := decodeShipped(record)
	if err != nil {
		return err
	}
	r.Highest = max(r.Highest, uint64(block.Height))
	if block.Height != r.blocks.Height()+1 {
		return nil
	}
	if err := r.connect(); err != nil {
		return err
	}
	if err := r.executor.ValidateBlock(r.state, block); err != nil {
		return err
	}
	parts, err := block.MakePartSet(cmttypes.BlockPartSizeBytes)
	if err != nil {
		return err
	}
	id := cmttypes.BlockID{Hash: block.Hash(), PartSetHeader: parts.Header()}
	if err := r.state.Validators.VerifyCommit(r.state.ChainID, id, block.Height, commit); err != nil {
		return err
	}
	r.blocks.SaveBlock(block, parts, commit)
	r.state, err = r.executor.ApplyVerifiedBlock(r.state, id, block)
	return err
}

// connect brings the ledger up to the stored blocks. That must wait until a later block is known to have been shipped,
// because after a crash the last stored block may not have been.
func (r *Replay) connect() error {
	if r.executor != nil {
		return nil
	}
	first := cometGenesis(r.engine.ledger.Genesis)
	state, err := r.states.LoadFromDBOrGenesisDoc(first)
	if err != nil {
		return err
	}
	r.connections = proxy.NewAppConns(proxy.NewConnSyncLocalClientCreator(&app{Engine: r.engine}), proxy.NopMetrics())
	if err := r.connections.Start(); err != nil {
		return err
	}
	if err := cmtconsensus.NewHandshaker(r.states, state, r.blocks, first).Handshake(r.connections); err != nil {
		return err
	}
	r.state, err = r.states.Load()
	r.executor = sm.NewBlockExecutor(r.states, cmtlog.NewNopLogger(), r.connections.Consensus(), &mempool.NopMempool{}, sm.EmptyEvidencePool{}, r.blocks)
	return err
}

// Close closes the engine's stores, and not the ledger.
func (r *Replay) Close() (err error) {
	if r.connections != nil {
		err = r.connections.Stop()
	}
	return errors.Join(err, r.engine.closeStores())
}
