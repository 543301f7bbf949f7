package consensus

import (
	"context"
	"time"

	"github.com/cometbft/cometbft/p2p"
)

const redialInterval = time.Second

// stayConnected dials a peer whenever it is not connected. CometBFT's own
// redialling backs off to hours, so a network would not heal when a long partition did.
func (e *Engine) stayConnected(ctx context.Context, peer string) {
	for ctx.Err() == nil {
		// The name is resolved each time, since its address may have changed.
		if address, err := p2p.NewNetAddressString(peer); err == nil && !e.node.Switch().IsDialingOrExistingAddress(address) {
			if err := e.node.Switch().DialPeerWithAddress(address); err != nil {
				e.config.Log.Debug("a peer did not answer", "peer", peer, "cause", err)
			}
		}
		select {
		case <-ctx.Done():
		case <-time.After(redialInterval):
		}
	}
}

// NodeID comes before the @ in this node's peer address.
func (e *Engine) NodeID() string { return string(e.node.NodeInfo().ID()) }
