package node

import (
	"context"
	"fmt"
	"net/url"
	"path/filepath"
	"strings"
	"time"

	"github.com/freehold-net/freehold/dsnp"
	"github.com/freehold-net/freehold/dsnp/batch"
	"github.com/freehold-net/freehold/internal/base/damage"
	"github.com/freehold-net/freehold/internal/service/content"
	"github.com/freehold-net/freehold/internal/service/feed"
	"github.com/freehold-net/freehold/internal/service/provider"
	"github.com/freehold-net/freehold/internal/service/thumbnail"
)

const (
	contentDir = "content"
	feedFile   = "feed/feed.db"
)

// SocialConfig is the settings of the content store, the batcher and the feed.
type SocialConfig struct {
	ContentURL       string        `name:"content-url" default:"https://content.freehold.example" help:"The public https URL of this node, under which its content is announced. The default never resolves."`
	ContentPeers     []string      `name:"content-peers" help:"URLs of nodes or IPFS gateways to ask for content before its announced URL."`
	ContentQuota     int64         `name:"content-quota" default:"256" help:"The MiB that one identity may upload."`
	ContentCapacity  int64         `name:"content-capacity" default:"32768" help:"The MiB that the content store may hold. Fetched content may fill half, and then the oldest is evicted."`
	ContentMaxFile   int64         `name:"content-max-file" default:"256" help:"The MiB of the largest public file that this node takes, copies or fetches for a reader."`
	ContentLostAfter time.Duration `name:"content-lost-after" default:"5m" help:"How long another node may be silent before the uploads that it kept are copied again."`
	BatchRows        int           `name:"batch-rows" default:"131072" help:"How many announcements of one type make an installed provider publish a batch."`
	BatchAge         time.Duration `name:"batch-age" default:"1s" help:"The longest that an announcement waits for its batch."`
}

func (c SocialConfig) validate() error {
	const mostMiB = 1 << 32
	if err := dsnp.CheckURL(content.URL(c.ContentURL, dsnp.SHA256.Sum(nil))); err != nil || strings.ContainsAny(c.ContentURL, "?#") {
		return fmt.Errorf("content-url must be an https URL on a public host, with no query, and %q is not", c.ContentURL)
	}
	for _, peer := range c.ContentPeers {
		if u, err := url.Parse(peer); err != nil || u.Host == "" || u.Scheme != "http" && u.Scheme != "https" {
			return fmt.Errorf("content-peers must be http or https URLs, and %q is not", peer)
		}
	}
	switch {
	case min(c.ContentQuota, c.ContentCapacity, c.ContentMaxFile) < 1 || max(c.ContentQuota, c.ContentCapacity, c.ContentMaxFile) > mostMiB:
		return fmt.Errorf("content-max-file, content-quota and content-capacity must be from 1 to %d", int64(mostMiB))
	case c.ContentLostAfter < 0:
		return fmt.Errorf("content-lost-after cannot be negative, and is %s", c.ContentLostAfter)
	case c.BatchRows < 1 || c.BatchRows > batch.MaxRows || c.BatchAge < 0:
		return fmt.Errorf("batch-rows must be from 1 to %d, and batch-age cannot be negative", batch.MaxRows)
	}
	return nil
}

// ContentDir is where the node in a data directory keeps its content store.
func ContentDir(dataDir string) string { return filepath.Join(dataDir, contentDir) }

func (n *Node) startSocial() error {
	config := n.Config.SocialConfig
	config.ContentURL = n.Config.contentURL()
	if err := config.validate(); err != nil {
		return err
	}
	store, err := content.Open(ContentDir(n.Dir), content.Limits{Quota: config.ContentQuota << 20, Capacity: config.ContentCapacity << 20, FileSize: config.ContentMaxFile << 20})
	if err != nil {
		return err
	}
	n.onStop(store.Close)
	if err := store.UseBucket(n.ctx, n.bucket.Bucket); err != nil {
		return err
	}
	if err := n.startBlocking(store); err != nil {
		return err
	}
	fetcher := content.NewFetcher(store, config.ContentPeers, content.Network{})
	n.onStop(func() error { fetcher.Close(); return nil })
	keeper, err := n.startCopies(store, fetcher)
	if err != nil {
		return err
	}
	thumbnails := thumbnail.NewMaker()
	n.API.AddContent(fetcher, keeper, thumbnails, config.ContentURL)

	providers, err := provider.Open(provider.Config{DataDir: n.Dir, Ledger: n.Ledger, Engine: n.Engine, Store: store, Bucket: n.bucket.Bucket,
		ContentURL: config.ContentURL, BatchRows: config.BatchRows, BatchAge: config.BatchAge, Log: n.Log})
	if err != nil {
		return err
	}
	n.onStop(providers.Close)
	n.API.AddProviders(providers)
	// In this order a copied queue never refers to a batch file that the copied store lacks.
	n.onBackup(provider.Dir, providers.Backup)
	n.onSnapshot(provider.Dir, providers.Snapshot)
	n.onBackup(contentDir, store.Backup)
	n.onSnapshot(contentDir, store.Snapshot)
	n.onScrub(provider.Dir, func(pace damage.Pace) error { return provider.Scrub(n.Dir, pace) })
	n.onScrub(contentDir, func(pace damage.Pace) error { return fetcher.Scrub(n.ctx, pace) })

	index := feed.Open(feed.Config{Path: filepath.Join(n.Dir, feedFile), Ledger: feed.StateOf(n.Ledger), Store: store, Fetcher: fetcher,
		DIDs: n.resolveDID, UserOf: n.userOf, Log: n.Log})
	n.onStop(index.Close)
	n.onScrub("feed", func(pace damage.Pace) error { return index.Scrub(n.ctx, pace) })
	n.followDirectory(fetcher, index)
	n.watchContent(store, keeper, index)
	n.blocker.changed = func(ctx context.Context) error {
		thumbnails.Forget()
		keeper.Reconsider()
		_, err := index.CatchUp(ctx)
		return err
	}
	n.API.AddFeed(index)
	n.API.AddCredentials(index)
	n.API.AddProfiles(index)
	n.run("feed", func(ctx context.Context) error {
		for {
			_, later := n.Ledger.Last()
			index.Wake()
			select {
			case <-later:
			case <-ctx.Done():
				return nil
			}
		}
	})
	return nil
}

// ChainIDOf names the network of the node in a data directory.
func ChainIDOf(dataDir string) (string, error) {
	first, err := readGenesis(dataDir)
	return first.Params.ChainID, err
}
