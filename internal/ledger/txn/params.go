package txn

import (
	"github.com/freehold-net/freehold/dash/assetlock"
	"github.com/freehold-net/freehold/fault"
	"github.com/freehold-net/freehold/internal/state"
)

var (
	paramsKey = state.Key("xp")
	stampKey  = state.Key("xt")
)

// Params is what genesis fixes for the life of a network. Times are in milliseconds.
type Params struct {
	ChainID     string `json:"chainId"`
	GenesisTime uint64 `json:"genesisTime"`
	// Development shortens the least intervals that a contract may ask for.
	Development bool    `json:"development"`
	Funding     Funding `json:"funding"`
	// Bincode admits Dash's current encoding, which signs no chain id.
	Bincode     bool   `json:"bincode"`
	EpochLength uint64 `json:"epochLength"`
	// A contest's poll lasts PollPeriod, and others may join during JoinPeriod.
	PollPeriod uint64 `json:"pollPeriod"`
	JoinPeriod uint64 `json:"joinPeriod"`
	EVMChainID uint64 `json:"evmChainId"`
	// MinGasPrice is in wei.
	MinGasPrice uint64 `json:"minGasPrice"`
}

// FundingSource is who vouches for asset locks.
type FundingSource string

// The two sources.
const (
	// FromQuorum checks locks against the BLS keys in genesis.
	FromQuorum FundingSource = "quorum"
	// FromCore has each validator ask its own Dash Core before it votes for a block.
	FromCore FundingSource = "core"
)

// Funding says where credits come from.
type Funding struct {
	Source  FundingSource      `json:"source"`
	Quorums []assetlock.Quorum `json:"quorums,omitempty"`
}

// SaveParams stores the parameters at genesis.
func SaveParams(w state.Writer, p Params) { state.Save(w, paramsKey, p) }

// LoadParams reads the network's parameters.
func LoadParams(r state.Reader) (Params, error) {
	p, found, err := state.Load[Params](r, paramsKey)
	if err == nil && !found {
		err = ErrNotStarted()
	}
	return p, err
}

// ErrNotStarted is the answer of a node that has no block yet.
func ErrNotStarted() error {
	return fault.New(fault.Unavailable, "this node has no block yet").
		Hint("wait until more than two thirds of the validators are up, or until it has joined")
}

// Block is the time and place at which an operation runs.
type Block struct {
	Height uint64 `json:"height"`
	// Time is in milliseconds since 1970.
	Time       uint64 `json:"time"`
	CoreHeight uint32 `json:"coreHeight"`
	// Hash is the consensus engine's hash of the block. It is zero in a trial run, and is not stored with the stamp.
	Hash Hash `json:"hash" cbor:"-"`
}

// LoadStamp reads the height and time of the last block that changed the state.
func LoadStamp(r state.Reader) (Block, error) {
	block, _, err := state.Load[Block](r, stampKey)
	return block, err
}
