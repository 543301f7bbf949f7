package api

import (
	"context"

	"github.com/freehold-net/freehold/internal/ledger/genesis"
	"github.com/freehold-net/freehold/internal/route"
)

func (s *Server) networkRoutes() {
	handle(s, route.Status, func(context.Context, route.None) (route.NodeStatus, error) { return s.Status(), nil })
	handle(s, route.Genesis, func(context.Context, route.None) (genesis.File, error) { return s.Ledger.Genesis, nil })
	read(s, route.Network)
}

// Status describes the node and its last block.
func (s *Server) Status() route.NodeStatus {
	last, _ := s.Ledger.Last()
	return route.NodeStatus{
		ChainID: s.Ledger.Genesis.Params.ChainID, Height: last.Height, Time: last.Time, CoreHeight: last.CoreHeight, StateRoot: last.Root,
		VaultAddress: s.VaultAddress, Version: s.Version, Faucet: s.Faucet != nil, Ports: s.Ports,
		Syncing: s.Engine.Syncing(), Peers: s.Engine.Peers(), Waiting: s.Engine.Waiting(),
	}
}
