// Package validator holds who runs the network, their share of its fees, and the votes that change either.
package validator

import (
	"math/bits"
	"slices"

	"github.com/freehold-net/freehold/dash"
	"github.com/freehold-net/freehold/internal/ledger/txn"
	"github.com/freehold-net/freehold/internal/state"
)

var (
	setKey      = state.Key("vs")
	votesKey    = state.Key("vv")
	protocolKey = state.Key("vp")
)

// Module is the validator domain.
func Module() txn.Module {
	return txn.Module{Ops: []txn.Op{&Vote{}}, Timers: map[string]func(*txn.Context, []byte) error{expiryTimer: expire}}
}

// Validator is one member of the set that makes blocks.
type Validator struct {
	Identity     dash.Identifier `json:"identityId" doc:"Takes the validator's fees and casts its votes."`
	ConsensusKey []byte          `json:"consensusKey" doc:"The Ed25519 key that signs blocks."`
	Power        uint64          `json:"power"`
}

// Set is all validators, in the order in which they joined.
type Set []Validator

// Load reads the current validators.
func Load(r state.Reader) (Set, error) {
	set, _, err := state.Load[Set](r, setKey)
	return set, err
}

// Power is an identity's voting power, or 0 if it is no validator's.
func (s Set) Power(id dash.Identifier) uint64 {
	if i := s.index(id); i >= 0 {
		return s[i].Power
	}
	return 0
}

func (s Set) index(id dash.Identifier) int {
	return slices.IndexFunc(s, func(v Validator) bool { return v.Identity == id })
}

// TotalPower is the sum of all voting power.
func (s Set) TotalPower() (total uint64) {
	for _, v := range s {
		total += v.Power
	}
	return total
}

// Start stores the first validators and protocol version.
func Start(c *txn.Context, set Set, version uint32) error {
	state.Save(c.State, setKey, set)
	state.Save(c.State, protocolKey, Protocol{Version: version})
	return set.Check()
}

// Pay shares credits among the validators by power. What does not divide goes to the first.
func (s Set) Pay(c *txn.Context, credits uint64) error {
	left, total := credits, s.TotalPower()
	for _, v := range s[1:] {
		high, low := bits.Mul64(credits, v.Power)
		share, _ := bits.Div64(high, low, total)
		left -= share
		if err := c.Credit(v.Identity, share); err != nil {
			return err
		}
	}
	return c.Credit(s[0].Identity, left)
}

// Protocol is the version of the rules in force, and the next if one is agreed.
type Protocol struct {
	Version uint32   `json:"version"`
	Next    *Upgrade `json:"next,omitempty"`
}

// Upgrade starts a protocol version at a height.
type Upgrade struct {
	Version uint32 `json:"version"`
	Height  uint64 `json:"height"`
}

// LoadProtocol reads the protocol version.
func LoadProtocol(r state.Reader) (Protocol, error) {
	p, _, err := state.Load[Protocol](r, protocolKey)
	return p, err
}

// at is the version that governs the block at a height after the last committed one.
func (p Protocol) at(height uint64) uint32 {
	if p.Next != nil && height >= p.Next.Height {
		return p.Next.Version
	}
	return p.Version
}

// Activate switches to an agreed version whose height has come, and returns the version in force.
func Activate(c *txn.Context) (uint32, error) {
	p, err := LoadProtocol(c.State)
	version := p.at(c.Block.Height)
	if err == nil && version != p.Version {
		state.Save(c.State, protocolKey, Protocol{Version: version})
		c.Emit(txn.Record{Type: "protocol.upgraded"}, p.Next)
	}
	return version, err
}
