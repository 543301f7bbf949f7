package node

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"slices"
	"sync/atomic"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/freehold-net/freehold/internal/base/health"
	"github.com/freehold-net/freehold/internal/chain/consensus"
	"github.com/freehold-net/freehold/internal/ledger"
	"github.com/freehold-net/freehold/internal/service/bucket"
	"github.com/freehold-net/freehold/internal/service/content"
	"github.com/freehold-net/freehold/internal/service/provider"
	"github.com/freehold-net/freehold/internal/service/sites"
	"github.com/freehold-net/freehold/internal/service/vault"
)

const (
	// bucketFile links the node to its bucket. No backup has it, so that a restored copy never writes there.
	bucketFile = "bucket.json"
	// stagingDir holds a backup while it is sent to the bucket.
	stagingDir = "staging"
	// backedUpFile is empty. It was last changed when `freehold backup` last succeeded.
	backedUpFile = "backed-up"

	problemBackup = "backupFailed"
	backupRetry   = time.Minute
	shipRetry     = 100 * time.Millisecond
)

// BucketConfig is the settings of a node that `freehold bucket move` has given a bucket.
type BucketConfig struct {
	BucketBackupEvery time.Duration `name:"bucket-backup-every" default:"6h" help:"The time between backups to the node's bucket, if it has one."`
	BucketBackupKeep  time.Duration `name:"bucket-backup-keep" default:"168h" help:"How long a backup stays in the bucket. The newest always does."`
	BucketTimeout     time.Duration `name:"bucket-timeout" default:"10s" help:"How long a request to the bucket may go unanswered."`
}

// kept is the node's bucket, which is nil if it has none.
type kept struct {
	*bucket.Bucket
	// newest is the last backup in it.
	newest atomic.Pointer[bucket.Backup]
	// snapshots replace the parts of a backup, by name, in one that goes to the bucket.
	snapshots map[string]func(to string) error
	matchKeys func(context.Context) error
	mirror    *bucket.Mirror
	blocks    consensus.Shipping
}

// onSnapshot gives a part of backups another way to be copied for the bucket.
func (n *Node) onSnapshot(name string, copyTo func(to string) error) {
	if n.bucket.snapshots == nil {
		n.bucket.snapshots = map[string]func(string) error{}
	}
	n.bucket.snapshots[name] = copyTo
}

// openBucket must come before any store is opened.
func (n *Node) openBucket() error {
	path := filepath.Join(n.Dir, bucketFile)
	linked, err := bucket.Linked(path)
	if err != nil {
		return err
	}
	if !linked {
		if exists(path) {
			n.Health.Raise(health.Problem{
				Name: "bucketUnfinished", Severity: health.Warning,
				Message: "a move to a bucket was not finished, so no write reaches it, and no erasure reaches the vaults' keys that are there",
				Remedy:  "stop the node and repeat `freehold bucket move`, or empty the prefix and delete " + bucketFile,
			})
		}
		return nil
	}
	if n.Config.BucketBackupEvery < time.Second || n.Config.BucketTimeout <= 0 || n.Config.BucketBackupKeep < 0 {
		return errors.New("bucket-backup-every must be at least 1s, bucket-timeout above zero, and bucket-backup-keep not negative")
	}
	b, err := bucket.Open(n.ctx, bucket.Config{
		Path: path, Patience: n.Config.BucketTimeout, HoldsLedger: n.bucket.blocks.Alone, Health: n.Health, Log: n.Log,
	})
	if err != nil {
		return fmt.Errorf("this node does not start without its bucket: %w", err)
	}
	n.bucket.Bucket, n.bucket.mirror = b, b.Mirror(n.Dir)
	n.onStop(b.Close)
	backups, err := b.Backups(n.ctx)
	if err != nil {
		return err
	}
	n.bucket.newest.Store(&bucket.Backup{})
	if len(backups) > 0 {
		n.bucket.newest.Store(&backups[len(backups)-1])
	}
	if _, err := catchUp(n.ctx, n.Dir, b, bucket.MirrorReplayer{}, n.Log); err != nil {
		return err
	}
	n.run("bucket", b.Run)
	return nil
}

// catchUp replays the bucket's journal on a data directory whose stores are closed. It returns the highest block there, if any.
func catchUp(ctx context.Context, dir string, b *bucket.Bucket, mirrored bucket.MirrorReplayer, log *slog.Logger) (shipped uint64, err error) {
	var blocks blockReplayer
	err = b.CatchUp(ctx, bucket.Replayers{
		bucket.Vaults:   func() (bucket.Replayer, error) { return vault.OpenToReplay(filepath.Join(dir, vaultDir)) },
		bucket.Content:  func() (bucket.Replayer, error) { return content.OpenToReplay(ctx, ContentDir(dir), b) },
		bucket.Sites:    func() (bucket.Replayer, error) { return sites.OpenToReplay(ctx, dir, b), nil },
		bucket.Queues:   func() (bucket.Replayer, error) { return provider.OpenToReplay(ctx, dir), nil },
		bucket.Mirrored: func() (bucket.Replayer, error) { return mirrored, nil },
		bucket.Blocks:   func() (bucket.Replayer, error) { return &blocks, blocks.open(dir, log) },
	})
	if blocks.engine != nil {
		shipped = blocks.engine.Highest
	}
	return shipped, err
}

type blockReplayer struct {
	ledger *ledger.Ledger
	engine *consensus.Replay
}

func (r *blockReplayer) open(dir string, log *slog.Logger) (err error) {
	r.ledger, err = openLedgerIn(dir)
	if err != nil {
		return err
	}
	r.engine, err = consensus.OpenToReplay(r.ledger, consensus.Config{Dir: filepath.Join(dir, consensusDir), Log: log})
	if err != nil {
		return errors.Join(err, r.ledger.Close())
	}
	return nil
}

func (r *blockReplayer) Replay(record []byte) error { return r.engine.Replay(record) }
func (r *blockReplayer) Close() error               { return errors.Join(r.engine.Close(), r.ledger.Close()) }

func openLedgerIn(dir string) (*ledger.Ledger, error) {
	first, err := readGenesis(dir)
	if err != nil {
		return nil, err
	}
	return ledger.Open(filepath.Join(dir, ledgerDir), first)
}

func (n *Node) shipping() *consensus.Shipping {
	if n.bucket.Bucket == nil {
		return nil
	}
	blocks := &n.bucket.blocks
	blocks.Send, blocks.Ready = n.shipBlock, n.bucket.Writable
	blocks.BackedUp = func() uint64 { return n.bucket.newest.Load().Height }
	return blocks
}

// shipBlock waits for as long as the bucket is down: the block is decided, and the chain cannot go on without it.
func (n *Node) shipBlock(record []byte) error {
	for n.bucket.Append(bucket.Blocks, record, func() error { return nil }) != nil {
		if n.bucket.Fenced() {
			return bucket.ErrFenced
		}
		if err := sleep(n.ctx, shipRetry); err != nil {
			return err
		}
	}
	return nil
}

// startBackups must come after every part of a backup is known.
func (n *Node) startBackups() error {
	lastBackup := func(to string, at func() time.Time) prometheus.Collector {
		return prometheus.NewGaugeFunc(prometheus.GaugeOpts{
			Name: "freehold_backup_last_seconds", Help: "When the last backup was taken, or 0 if none was.", ConstLabels: prometheus.Labels{"to": to},
		}, func() float64 { return float64(max(at().Unix(), 0)) })
	}
	n.API.AddMetrics(lastBackup("directory", func() time.Time {
		info, err := os.Stat(filepath.Join(n.Dir, backedUpFile))
		if err != nil {
			return time.Time{}
		}
		return info.ModTime()
	}))
	if n.bucket.Bucket == nil {
		return nil
	}
	n.API.AddMetrics(
		lastBackup("bucket", func() time.Time { return n.bucket.newest.Load().Taken }),
		prometheus.NewCounterFunc(prometheus.CounterOpts{Name: "freehold_bucket_errors_total", Help: "Operations on the bucket that failed."},
			func() float64 { return float64(n.bucket.Failures()) }),
	)
	n.run("backups", n.backUpOnSchedule)
	n.run("mirror", n.watchPermissions)
	return n.bucket.mirror.Note(configFile) // Only now is it known to work.
}

func (n *Node) backUpOnSchedule(ctx context.Context) error {
	every := n.Config.BucketBackupEvery
	pause := min(time.Until(n.bucket.newest.Load().Taken.Add(every)), every)
	for sleep(ctx, pause) == nil {
		err := n.backUpToBucket(ctx)
		switch {
		case err == nil:
			pause = every
			n.Health.Clear(problemBackup)
		case ctx.Err() == nil:
			pause = min(every, backupRetry)
			n.Log.Error("could not back up to the bucket", "cause", err)
			n.Health.Raise(health.Problem{
				Name: problemBackup, Severity: health.Warning, Message: "the last backup to the bucket failed, so its journal grows and old backups stay",
				Remedy: "the node's log has the cause; it keeps trying",
			})
		}
	}
	return nil
}

func (n *Node) backUpToBucket(ctx context.Context) error {
	if err := n.bucket.matchKeys(ctx); err != nil {
		return err
	}
	staging := filepath.Join(n.Dir, stagingDir)
	defer os.RemoveAll(staging) // The next backup removes what is left.
	sent, err := n.bucket.BackUp(ctx, n.Config.BucketBackupKeep, func() (bucket.Source, error) {
		source := bucketSource(staging, n.Ledger.Head().Height)
		if err := errors.Join(os.RemoveAll(staging), os.Mkdir(staging, 0o700)); err != nil {
			return source, err
		}
		if err := n.copyParts(staging, n.bucket.snapshots); err != nil {
			return source, err
		}
		return source, writeVersioned(filepath.Join(staging, manifestFile), n.manifest)
	})
	if err != nil {
		return err
	}
	n.bucket.newest.Store(&sent.Backup)
	n.Log.Info("backed up to the bucket", "height", sent.Height, "bytes", sent.Bytes, "sent", sent.NewBytes)
	return nil
}

func bucketSource(dir string, height uint64) bucket.Source {
	leftOut := notBackedUp(dir)
	return bucket.Source{Dir: dir, Height: height, Skip: func(path string) bool {
		return slices.Contains(leftOut, path) || isScratch(path) || vault.HoldsKeys(filepath.Join(dir, path))
	}}
}

// notBackedUp names what a data directory has at its top that belongs in no backup.
func notBackedUp(dir string) []string {
	return append(rescueLeftovers(dir), lockFile, adminFile, bucketFile, stagingDir, backedUpFile)
}

func (n *Node) addVaultMetrics(server *vault.Server) {
	gauge := func(name, help string, value func(vault.Stats) int64) prometheus.Collector {
		return prometheus.NewGaugeFunc(prometheus.GaugeOpts{Name: name, Help: help}, func() float64 { return float64(value(server.Stats())) })
	}
	n.API.AddMetrics(
		gauge("freehold_vaults", "Live vaults.", func(s vault.Stats) int64 { return s.Vaults }),
		gauge("freehold_vault_store_bytes", "What all vaults count against vault-total-quota.", func(s vault.Stats) int64 { return s.Bytes }),
		gauge("freehold_vault_store_limit_bytes", "vault-total-quota, or 0 if there is none.", func(s vault.Stats) int64 { return s.Limit }),
		prometheus.NewCounterFunc(prometheus.CounterOpts{
			Name: "freehold_vault_errors_total", Help: "Vault requests and sweeps that failed through no fault of a client.",
		}, func() float64 { return float64(server.Stats().Failures) }),
	)
}
