package node

import (
	"context"
	"fmt"
	"path/filepath"

	"github.com/freehold-net/freehold/internal/base/serve"
	"github.com/freehold-net/freehold/internal/server/dapi"
	"github.com/freehold-net/freehold/internal/server/eth"
	"github.com/freehold-net/freehold/internal/server/frequency"
	"github.com/freehold-net/freehold/internal/server/jsonrpc"
	"github.com/freehold-net/freehold/internal/service/vault"
)

// CompatConfig is the settings of the adapters for existing clients.
type CompatConfig struct {
	FrequencySS58 int `name:"frequency-ss58" default:"90" help:"The SS58 format in which Frequency's clients spell addresses. Frequency's mainnet has 90, and its test and development networks 42."`
	DAPIPort      int `name:"dapi-port" help:"The port of Dash's DAPI. 0 is the API's port plus 3. Dash clients that are set to a local network insist on 2443."`
}

func (n *Node) startDAPI() error {
	if n.endpoints["dapi"].off() {
		return nil
	}
	key, err := n.proofKey()
	if err != nil {
		return err
	}
	return n.serveDAPI(key)
}

func (n *Node) serveDAPI(key *dapi.ProofKey) error {
	return n.serveHTTP("dapi", dapi.New(dapi.Node{Ledger: n.Ledger, Engine: n.Engine, Limiter: n.limiter, Version: Version(), Log: n.Log, ProofKey: key}))
}

// proofKey follows from the vault server's key, which every restore keeps. The consensus key would not do: most restores replace it.
func (n *Node) proofKey() (*dapi.ProofKey, error) {
	secret, err := vault.DeriveSecret(filepath.Join(n.Dir, vaultDir), "freehold dapi proofs 1")
	if err != nil {
		return nil, fmt.Errorf("derive the key of DAPI's proofs: %w", err)
	}
	return dapi.NewProofKey(secret)
}

func (n *Node) startEthereum() error { return n.serveJSONRPC("ethereum", eth.New) }

func (n *Node) startFrequency() error {
	return n.serveJSONRPC("frequency", func(ctx context.Context, node jsonrpc.Node) (*jsonrpc.Server, error) {
		return frequency.New(ctx, node, uint16(n.Config.FrequencySS58))
	})
}

func (n *Node) serveJSONRPC(service string, open func(context.Context, jsonrpc.Node) (*jsonrpc.Server, error)) error {
	if n.endpoints[service].off() {
		return nil
	}
	server, err := open(n.ctx, jsonrpc.Node{Ledger: n.Ledger, Engine: n.Engine, Limiter: n.limiter, Version: Version(), Log: n.Log})
	if err != nil {
		return err
	}
	n.onStop(server.Close)
	return n.serveHTTP(service, n.limiter.Wrap(serve.CORS(server)))
}
