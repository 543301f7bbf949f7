package node

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"maps"
	"net"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/freehold-net/freehold/dash"
	"github.com/freehold-net/freehold/internal/base/health"
	"github.com/freehold-net/freehold/internal/chain/consensus"
	"github.com/freehold-net/freehold/internal/ledger/directory"
	"github.com/freehold-net/freehold/internal/ledger/txn"
	"github.com/freehold-net/freehold/internal/server/dapi"
	"github.com/freehold-net/freehold/internal/service/content"
	"github.com/freehold-net/freehold/internal/wire/transfer"
	"github.com/freehold-net/freehold/model"
)

// listingTimeout is how long a node waits for its listing's block before it looks at the directory again.
const listingTimeout = 30 * time.Second

func checkPublicURL(text string) error {
	listing := directory.Listing{URLs: map[string]string{model.ListedAPI: text}}
	if text != "" && (parseBaseURL(text) == nil || listing.Check() != nil) {
		return fmt.Errorf("public-url must be an http or https URL of at most 256 ASCII characters, with no password or query, and %.300q is not", text)
	}
	return nil
}

// lister keeps a node's own entry in the directory true.
type lister struct {
	*Node
	key     *dash.PrivateKey
	listing *directory.Listing
	// sent is set once a listing of this process is in a block. Two processes with one key must not undo each other for ever.
	sent bool
}

func (n *Node) startListing() error {
	key, err := consensus.ListingKey(filepath.Join(n.Dir, consensusDir))
	if err != nil {
		return err
	}
	proofKey, err := n.proofKey()
	if err != nil {
		return err
	}
	l := &lister{Node: n, key: key, listing: &directory.Listing{
		ConsensusKey: key.Public(0, dash.Authentication, dash.Critical).Data,
		URLs:         n.listedURLs(),
		Keys:         map[string]string{model.ListedPeer: n.Engine.NodeID(), model.ListedVault: n.API.VaultAddress, dapi.ListedKey: proofKey.String()},
	}}
	if n.Config.VaultChain != "" {
		l.listing.Keys[transfer.ListedRules] = transfer.OutsideRules
	}
	if err := l.listing.Check(); err != nil {
		return fmt.Errorf("this node's public-url, content-url or vault-url cannot go in the directory: %w", err)
	}
	n.run("listing", func(ctx context.Context) error {
		return n.watchDirectory(ctx, func(all model.Directory) { l.update(ctx, all) })
	})
	return nil
}

// listedURLs takes what the settings do not say from the node's card, as other operators do.
func (n *Node) listedURLs() map[string]string {
	api := n.Config.PublicURL
	if api == "" && n.Config.ContentURL != content.PlaceholderURL {
		api = n.Config.ContentURL
	}
	api = strings.TrimSuffix(cmp.Or(api, n.cardURL()), "/")
	urls := make(map[string]string)
	if parsed := parseBaseURL(api); parsed != nil {
		urls[model.ListedAPI] = api
		scheme := parsed.Scheme // A client of the API assumes the same.
		if n.Config.VaultTLSCert != "" {
			scheme = "https"
		}
		if vault := n.endpoints["vault"]; !vault.off() {
			urls[model.ListedVault] = scheme + "://" + net.JoinHostPort(parsed.Hostname(), strconv.Itoa(vault.port))
		}
	}
	if n.Config.VaultURL != "" {
		urls[model.ListedVault] = n.Config.VaultURL
	}
	return urls
}

// cardURL is the API at the host on the node's card, or "" if other nodes cannot reach it there.
func (n *Node) cardURL() string {
	var card Card
	if readJSON(filepath.Join(n.Dir, validatorFile), &card) != nil {
		return "" // The node needs its card for nothing else, and says so if it has no URL.
	}
	host, _ := splitPeer(card.Peer)
	if private := isLoopback(host) || isLoopback(n.Config.Host); private && !n.onOneMachine() {
		return ""
	}
	return "http://" + net.JoinHostPort(host, strconv.Itoa(n.Config.Port))
}

func (l *lister) update(ctx context.Context, all model.Directory) {
	// A development network's ledger holds only what its user put there, until another node joins.
	alone := len(all.Nodes) == 1 && l.Engine.Peers() == 0
	if l.Ledger.Protocol() < txn.Protocol2 || (l.Development && alone) {
		return
	}
	i := slices.IndexFunc(all.Nodes, func(node model.Node) bool { return bytes.Equal(node.ConsensusKey, l.listing.ConsensusKey) })
	l.report(i >= 0, alone)
	if i < 0 {
		return
	}
	own := all.Nodes[i]
	current := maps.Equal(own.URLs, l.listing.URLs) && maps.Equal(own.Keys, l.listing.Keys)
	if own.ListedAt != 0 && (current || l.sent) {
		return
	}
	if err := l.send(ctx); err != nil {
		l.Log.Debug("this node's listing must wait", "cause", err)
		return
	}
	l.sent = true
	l.Log.Info("listed this node in the directory", "url", l.listing.URLs[model.ListedAPI])
}

func (l *lister) report(hasPlace, alone bool) {
	problem := health.Problem{Name: "unlisted", Severity: health.Warning}
	switch {
	case !hasPlace && !l.onOneMachine(): // The followers of `network init` are everyone's content peers already.
		problem.Message = "no validator vouches for this node, so others do not learn from the directory to ask it for content"
		problem.Remedy = "send its validator.json to a validator's operator, for `freehold network vouch`"
	case l.listing.URLs[model.ListedAPI] == "" && !alone:
		problem.Message = "this node has no URL to list, so others do not learn from the directory to ask it for content"
		problem.Remedy = "set public-url to where other machines reach its API"
	default:
		l.Health.Clear(problem.Name)
		return
	}
	l.Health.Raise(problem)
}

func (l *lister) send(ctx context.Context) error {
	signer := dash.Identifier(l.listing.ConsensusKey)
	view := l.Ledger.View()
	window, err := txn.LoadWindow(view, signer, dash.Identifier{})
	view.Close()
	if err != nil {
		return err
	}
	tx := &txn.Tx{Op: l.listing, Signer: signer, ChainID: l.Ledger.Genesis.Params.ChainID, Nonces: []txn.Nonce{{Value: window.Highest() + 1}}}
	if err := tx.Sign(l.key); err != nil {
		return err
	}
	ctx, cancel := context.WithTimeout(ctx, listingTimeout)
	defer cancel()
	result, err := l.Engine.Submit(ctx, tx.Raw, true)
	if err != nil {
		return err
	}
	return result.Err()
}
