package node

import (
	"github.com/freehold-net/freehold/internal/compat/frequency"
	"github.com/freehold-net/freehold/internal/serve"
)

func (n *Node) startFrequency() error {
	server, err := frequency.New(n.ctx, frequency.Node{Ledger: n.Ledger, Engine: n.Engine, Limiter: n.limiter, Version: Version(), Log: n.Log})
	if err != nil {
		return err
	}
	n.onStop(server.Close)
	return n.serveHTTP("frequency", n.Config.Port+portFrequency, serve.CORS(server))
}
