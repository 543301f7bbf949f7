package genesis

import (
	"crypto/sha256"
	"encoding/binary"
	"time"

	"github.com/freehold-net/freehold/dash/assetlock"
	"github.com/freehold-net/freehold/internal/ledger/txn"
)

const day = 24 * time.Hour

func milliseconds(d time.Duration) uint64 { return uint64(d.Milliseconds()) }

// DefaultParams are the parameters of a lasting network, with Dash's periods.
func DefaultParams(chainID string, genesisTime uint64, funding txn.Funding) txn.Params {
	// Ethereum transactions name only this number, so each network needs its own.
	sum := sha256.Sum256([]byte(chainID))
	return txn.Params{
		ChainID: chainID, GenesisTime: genesisTime, Funding: funding,
		// Dash's own traffic could be replayed on a network that Dash Core funds.
		Bincode:     funding.Source != txn.FromCore,
		EpochLength: milliseconds(788_400 * time.Second),
		PollPeriod:  milliseconds(14 * day),
		JoinPeriod:  milliseconds(7 * day),
		EVMChainID:  1<<32 + uint64(binary.BigEndian.Uint32(sum[:])),
		MinGasPrice: 1_000_000_000,
	}
}

// DevelopmentParams are the parameters of a network that nobody should wait for or pay gas on.
func DevelopmentParams(chainID string, genesisTime uint64, faucet assetlock.Quorum) txn.Params {
	p := DefaultParams(chainID, genesisTime, txn.Funding{Source: txn.FromQuorum, Quorums: []assetlock.Quorum{faucet}})
	p.Development, p.EVMChainID, p.MinGasPrice = true, 31337, 0
	p.EpochLength, p.PollPeriod, p.JoinPeriod = milliseconds(time.Hour), milliseconds(4*time.Second), milliseconds(3*time.Second)
	return p
}
