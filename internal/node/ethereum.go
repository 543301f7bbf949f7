package node

import (
	"github.com/freehold-net/freehold/internal/compat/eth"
	"github.com/freehold-net/freehold/internal/serve"
)

func (n *Node) startEthereum() error {
	server, err := eth.New(n.ctx, eth.Node{Ledger: n.Ledger, Engine: n.Engine, Limiter: n.limiter, Version: Version(), Log: n.Log})
	if err != nil {
		return err
	}
	n.onStop(func() error {
		server.Wait()
		return nil
	})
	return n.serveHTTP("ethereum", n.Config.Port+portEthereum, serve.CORS(server))
}
