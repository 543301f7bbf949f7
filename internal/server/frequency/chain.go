package frequency

import (
	"context"
	"errors"

	"github.com/ethereum/go-ethereum/common"
	"github.com/ethereum/go-ethereum/common/hexutil"
	"github.com/ethereum/go-ethereum/rpc"

	"github.com/freehold-net/freehold/fault"
	"github.com/freehold-net/freehold/internal/base/scale"
	"github.com/freehold-net/freehold/internal/ledger/evm"
	"github.com/freehold-net/freehold/internal/ledger/extrinsic"
	"github.com/freehold-net/freehold/internal/ledger/txn"
	"github.com/freehold-net/freehold/internal/server/jsonrpc"
	"github.com/freehold-net/freehold/internal/state/disk"
)

// keptHeaders is how many headers that were given out are found again by their own hashes, however old they are.
const keptHeaders = 8192

// chainAPI tells of blocks. They have the hashes that the Ethereum port gives them, which name their height.
type chainAPI struct{ c *connection }

type header struct {
	Number         hexutil.Uint64 `json:"number"`
	ParentHash     common.Hash    `json:"parentHash"`
	StateRoot      common.Hash    `json:"stateRoot"`
	ExtrinsicsRoot common.Hash    `json:"extrinsicsRoot"`
	Digest         struct {
		Logs [0]string `json:"logs"`
	} `json:"digest"`
}

func (s *Server) blockHash(height uint64) common.Hash { return evm.BlockHash(s.params(), height) }

func (s *Server) headerAt(height uint64) *header {
	s.headers.Add(extrinsic.HeaderHash(s.params(), height), height)
	h := extrinsic.HeaderAt(s.params(), height)
	return &header{
		Number: hexutil.Uint64(h.Number), ParentHash: common.Hash(h.Parent),
		StateRoot: common.Hash(h.StateRoot), ExtrinsicsRoot: common.Hash(h.ExtrinsicsRoot),
	}
}

// heightOf finds a block up to head by either of its hashes. No hash stands for the head.
func (s *Server) heightOf(hash *common.Hash, head uint64) (height uint64, found bool) {
	if hash == nil {
		return head, true
	}
	if height, named := evm.HeightOf(s.params(), *hash); named {
		return height, height <= head
	}
	if height, given := s.headers.Get(txn.Hash(*hash)); given {
		return height, height <= head
	}
	// The client may have had the header from another node, or before a restart.
	for age := range min(head+1, blockHashCount) {
		if extrinsic.HeaderHash(s.params(), head-age) == txn.Hash(*hash) {
			return head - age, true
		}
	}
	return 0, false
}

func (api chainAPI) GetFinalizedHead() common.Hash {
	return api.c.blockHash(api.c.Ledger.Head().Height)
}

func (api chainAPI) GetBlockHash(height *number) *common.Hash {
	switch {
	case height == nil:
		return new(api.GetFinalizedHead())
	case uint64(*height) > api.c.Ledger.Head().Height:
		return nil
	}
	return new(api.c.blockHash(uint64(*height)))
}

func (api chainAPI) GetHeader(hash *common.Hash) *header {
	height, found := api.c.heightOf(hash, api.c.Ledger.Head().Height)
	if !found {
		return nil
	}
	return api.c.headerAt(height)
}

type signedBlock struct {
	Block struct {
		Header     *header       `json:"header"`
		Extrinsics []scale.Bytes `json:"extrinsics"`
	} `json:"block"`
	Justifications *struct{} `json:"justifications"`
}

// GetBlock answers null for a block that the node no longer keeps.
func (api chainAPI) GetBlock(hash *common.Hash) (*signedBlock, error) {
	return read(api.c.Server, codeState, func(view *disk.View) (*signedBlock, error) {
		height, found := api.c.heightOf(hash, view.Height)
		if !found {
			return nil, nil
		}
		extrinsics, err := moment{api.c.Server, view, height}.extrinsics()
		if errors.Is(err, fault.BlockNotFound) {
			return nil, nil
		}
		api.c.noteRead(&api.c.blockRead, height)
		answer := new(signedBlock)
		answer.Block.Header, answer.Block.Extrinsics = api.c.headerAt(height), extrinsics
		return answer, err
	})
}

func (api chainAPI) subscribeHeads(call context.Context, notice string) (rpc.ID, error) {
	first := api.c.Ledger.Head().Height
	return api.c.subscribe(call, notice, func(ctx context.Context, notify jsonrpc.Notify) error {
		return api.c.eachBlock(ctx, first, func(height uint64) error { return notify(api.c.headerAt(height)) })
	})
}

func (api chainAPI) SubscribeNewHeads(ctx context.Context) (rpc.ID, error) {
	return api.subscribeHeads(ctx, "chain_newHead")
}

// SubscribeNewHead is the older name, which @polkadot/api sends.
func (api chainAPI) SubscribeNewHead(ctx context.Context) (rpc.ID, error) {
	return api.SubscribeNewHeads(ctx)
}

func (api chainAPI) SubscribeFinalizedHeads(ctx context.Context) (rpc.ID, error) {
	return api.subscribeHeads(ctx, "chain_finalizedHead")
}

func (api chainAPI) SubscribeAllHeads(ctx context.Context) (rpc.ID, error) {
	return api.subscribeHeads(ctx, "chain_allHead")
}

func (api chainAPI) UnsubscribeNewHeads(id rpc.ID) bool       { return api.c.unsubscribe(id) }
func (api chainAPI) UnsubscribeNewHead(id rpc.ID) bool        { return api.c.unsubscribe(id) }
func (api chainAPI) UnsubscribeFinalizedHeads(id rpc.ID) bool { return api.c.unsubscribe(id) }
func (api chainAPI) UnsubscribeAllHeads(id rpc.ID) bool       { return api.c.unsubscribe(id) }

type systemAPI struct{ s *Server }

type health struct {
	Peers           int  `json:"peers"`
	IsSyncing       bool `json:"isSyncing"`
	ShouldHavePeers bool `json:"shouldHavePeers"`
}

type properties struct {
	SS58Format    uint16 `json:"ss58Format"`
	TokenDecimals int    `json:"tokenDecimals"`
	TokenSymbol   string `json:"tokenSymbol"`
}

func (systemAPI) Name() string { return "Freehold" }

func (api systemAPI) Version() string { return api.s.Version }

func (api systemAPI) Chain() string { return api.s.params().ChainID }

// Properties names the token as Frequency's development chain does.
func (api systemAPI) Properties() properties { return properties{api.s.addressFormat, 8, "UNIT"} }

func (api systemAPI) Health() health {
	return health{api.s.Engine.Peers(), api.s.Engine.Syncing(), !api.s.params().Development}
}

func (api systemAPI) AccountNextIndex(account extrinsic.AccountID) (uint32, error) {
	nonce, err := api.s.nextNonce(account)
	return nonce, api.s.explain(codeParams, err)
}
