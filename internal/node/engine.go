package node

import (
	"errors"
	"fmt"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/freehold-net/freehold/internal/chain/consensus"
	"github.com/freehold-net/freehold/internal/chain/funding"
	"github.com/freehold-net/freehold/internal/ledger/txn"
	"github.com/freehold-net/freehold/internal/wire/headers"
)

func (n *Node) startEngine() error {
	config := consensus.Config{
		Dir: filepath.Join(n.Dir, consensusDir), Listen: n.Address("peers"), Peers: n.Config.Peers,
		Heartbeat: n.Config.Heartbeat, TimeoutPropose: n.Config.TimeoutPropose, Health: n.Health, Log: n.Log,
		KeepTime: n.Config.KeepTime, AllowClockJumps: n.Config.AllowClockJumps, BlocksOnDemand: n.Development,
	}
	if n.Development { // It has no peers to keep blocks for, and its user may set the clock to try a timer.
		config.KeepTime, config.AllowClockJumps = 0, true
	}
	if err := errors.Join(n.configureFunding(&config), n.configureJoin(&config)); err != nil {
		return err
	}
	err := n.tryPeersPort()
	if err != nil {
		return err
	}
	n.Engine, err = consensus.StartShipping(n.Ledger, config, n.shipping())
	if err != nil {
		return err
	}
	n.onStop(n.Engine.Stop)
	n.onBackup(consensusDir, n.Engine.Backup)
	n.onSnapshot(consensusDir, n.Engine.Snapshot)
	n.onScrub(consensusDir, n.Engine.Scrub)
	if config.Join != nil {
		n.run("rescue", n.rescueWhenStranded)
	}
	// A lone validator needs nobody for its first block, and the services that follow can then count on a state.
	if last, later := n.Ledger.Last(); last.Height == 0 && !n.Engine.Syncing() {
		select {
		case <-later:
		case err := <-n.Engine.Failed():
			n.closers = nil
			return err
		}
	}
	return nil
}

// tryPeersPort reports a port that is taken, which CometBFT would find only after it had opened its stores.
func (n *Node) tryPeersPort() error {
	if n.endpoints["peers"].off() {
		return nil
	}
	probe, err := n.open("peers", listenTCP)
	if err != nil {
		return err
	}
	return probe.Close()
}

func (n *Node) configureFunding(config *consensus.Config) (err error) {
	fromCore := n.Ledger.Genesis.Params.Funding.Source == txn.FromCore
	switch {
	case fromCore && n.Config.Faucet:
		return errors.New("a network that Dash Core funds can have no faucet")
	case fromCore && n.Config.DashCore == "":
		return errors.New("this network is funded from Dash Core: set dash-core to the URL of yours")
	case !fromCore && n.Config.DashCore != "":
		return errors.New("dash-core is set, but this network is funded by the quorum in its genesis")
	case fromCore:
		core, err := funding.NewCore(n.Config.DashCore, n.Log)
		if err != nil {
			return err
		}
		config.Core, config.Evidence = core, core.Evidence
		n.run("watch Dash Core", core.Watch)
	case n.Config.Faucet || n.Development:
		if n.faucet, err = LoadQuorum(filepath.Join(n.Dir, quorumFile)); err != nil {
			return fmt.Errorf("a faucet needs the network's quorum key: %w", err)
		}
		config.Evidence = n.faucet.Evidence
	}
	return nil
}

func (n *Node) configureJoin(config *consensus.Config) (err error) {
	if len(n.Config.JoinFrom) == 0 {
		return nil
	}
	first := n.Ledger.Genesis
	config.Join = &consensus.Join{Nodes: n.Config.JoinFrom, Trust: headers.Trust{ChainID: first.Params.ChainID, Genesis: &first}}
	if n.Config.JoinHeader != "" {
		config.Join.Trust, err = ParseHeader(first.Params.ChainID, n.Config.JoinHeader)
	}
	return err
}

// ParseHeader reads a trusted header that is written as HEIGHT:HASH.
func ParseHeader(chainID, text string) (headers.Trust, error) {
	trust := headers.Trust{ChainID: chainID}
	height, hash, _ := strings.Cut(text, ":")
	var err error
	if trust.Height, err = strconv.ParseUint(height, 10, 63); err != nil || trust.Height == 0 || trust.Hash.UnmarshalText([]byte(hash)) != nil {
		return trust, fmt.Errorf("%.100q is not a header's HEIGHT:HASH, as `freehold trust show` prints it", text)
	}
	return trust, nil
}
