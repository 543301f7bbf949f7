package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"math"
	"os"
	"time"

	"filippo.io/age"
	"github.com/spf13/cobra"

	"github.com/freehold-net/freehold/fault"
	"github.com/freehold-net/freehold/internal/base/atomicfile"
	"github.com/freehold-net/freehold/internal/base/s3"
	"github.com/freehold-net/freehold/internal/node"
	"github.com/freehold-net/freehold/internal/service/bucket"
)

// The credentials are no flags, which any user of a machine can read.
const (
	accessKeyVariable = "FREEHOLD_BUCKET_ACCESS_KEY"
	secretKeyVariable = "FREEHOLD_BUCKET_SECRET_KEY"
)

func (a *app) bucket() *cobra.Command {
	return group("bucket", "Keep a node in an S3-compatible bucket, so that its disk can be lost",
		a.bucketKey(), a.bucketMove(), a.bucketTakeover(), a.bucketBackups(), a.bucketFetch())
}

func (a *app) bucketKey() *cobra.Command {
	return a.command("key FILE", "Make a recovery key, and print its public half", func(_ context.Context, args []string) error {
		key, err := age.GenerateX25519Identity()
		if err != nil {
			return err
		}
		public := key.Recipient().String()
		err = atomicfile.Create(args[0], fmt.Appendf(nil, "# public key: %s\n%s\n", public, key))
		if errors.Is(err, fs.ErrExist) {
			return fault.New(fault.Local, "%s exists already", args[0]).Hint("choose a new file: a bucket cannot be opened without the key that it was made with")
		} else if err != nil {
			return err
		}
		return a.print(map[string]string{"file": args[0], "publicKey": public}, func(p *printer) {
			p.line("Wrote %s. Keep it off the node: with the bucket, it opens every vault.", args[0])
			p.row("public key", public)
		})
	})
}

// bucketFlags are the flags of a command that reaches a bucket.
type bucketFlags struct{ region, keyFile string }

func (f *bucketFlags) attach(cmd *cobra.Command) *cobra.Command {
	cmd.Long = cmd.Short + ".\n\nURL is https://HOST/BUCKET/PREFIX. The credentials come from " + accessKeyVariable + " and " + secretKeyVariable + "."
	cmd.Flags().StringVar(&f.region, "region", "us-east-1", "the bucket's `region`")
	return cmd
}

func (f *bucketFlags) attachWithKey(cmd *cobra.Command) *cobra.Command {
	cmd.Flags().StringVar(&f.keyFile, "recovery-key", "", "the `file` with the recovery key")
	return f.attach(cmd)
}

func (f *bucketFlags) access(url string) (s3.Access, error) {
	access := s3.Access{URL: url, Region: f.region, AccessKey: os.Getenv(accessKeyVariable), SecretKey: os.Getenv(secretKeyVariable)}
	if access.AccessKey == "" || access.SecretKey == "" {
		return access, usage("set %s and %s to the bucket's credentials", accessKeyVariable, secretKeyVariable)
	}
	return access, nil
}

func (f *bucketFlags) recovery(url string) (r node.Recovery, err error) {
	if f.keyFile == "" {
		return r, usage("--recovery-key is missing")
	}
	r.Access, err = f.access(url)
	if err != nil {
		return r, err
	}
	file, err := os.Open(f.keyFile)
	if err != nil {
		return r, err
	}
	defer file.Close()
	if keys, err := age.ParseIdentities(file); err == nil && len(keys) == 1 {
		r.Key, _ = keys[0].(*age.X25519Identity)
	}
	if r.Key == nil {
		return r, fault.New(fault.Local, "%s does not hold one recovery key", f.keyFile).Hint("give the file that `freehold bucket key` wrote")
	}
	return r, nil
}

func (a *app) bucketMove() *cobra.Command {
	var f bucketFlags
	var public string
	var lease time.Duration
	cmd := f.attach(a.onOwnNode("move URL", "Move a stopped node to a bucket, or finish doing so", func(ctx context.Context, dir string, args []string) error {
		if public == "" {
			return usage("--public-key is missing: `freehold bucket key` makes one")
		}
		access, err := f.access(args[0])
		if err != nil {
			return err
		}
		sent, err := node.MoveToBucket(ctx, dir, access, public, lease)
		if err != nil {
			return err
		}
		return a.print(struct {
			backupView
			Bytes    int64 `json:"bytes"`
			NewBytes int64 `json:"newBytes"`
		}{viewBackup(sent.Backup), sent.Bytes, sent.NewBytes}, func(p *printer) {
			p.line("The node is in the bucket, at block %d: %d bytes, of which %d had to be sent. Start it as before.", sent.Height, sent.Bytes, sent.NewBytes)
		})
	}))
	cmd.Flags().StringVar(&public, "public-key", "", "the public half of the recovery `key`")
	cmd.Flags().DurationVar(&lease, "lease", 30*time.Second, "how long vaults can be read while the bucket is down, and so how long a takeover waits; the first move fixes it")
	return cmd
}

func (a *app) bucketTakeover() *cobra.Command {
	var f bucketFlags
	var signAfter uint64
	cmd := f.attachWithKey(a.onData("takeover URL", "Make a new data directory from a bucket, and fence the node that had it", func(ctx context.Context, dir string, args []string) error {
		recovery, err := f.recovery(args[0])
		if err != nil {
			return err
		}
		restored, err := recovery.TakeOver(ctx, dir, signAfter)
		if err != nil {
			return findings(err)
		}
		a.warnAll(restored.Warnings)
		return a.print(restored, func(p *printer) {
			p.line("Took over at block %d, in %s. The old node is fenced.", restored.Height, dir)
			if restored.KeyRetired {
				p.line("The node has a new consensus key, so it follows and does not vote.")
			}
		})
	}))
	cmd.Flags().Uint64Var(&signAfter, "sign-after", 0, "keep the validator's key, and sign nothing up to this `height`: one above the network's, read after the old node stopped, or 1 on a network of one node")
	return cmd
}

type backupView struct {
	Taken  uint64 `json:"taken"`
	Height uint64 `json:"height"`
}

func viewBackup(k bucket.Backup) backupView { return backupView{uint64(k.Taken.UnixMilli()), k.Height} }

func (a *app) bucketBackups() *cobra.Command {
	var f bucketFlags
	return f.attachWithKey(a.command("backups URL", "List the backups in a bucket", func(ctx context.Context, args []string) error {
		recovery, err := f.recovery(args[0])
		if err != nil {
			return err
		}
		backups, err := recovery.Backups(ctx)
		if err != nil {
			return err
		}
		views := make([]backupView, len(backups))
		for i, k := range backups {
			views[i] = viewBackup(k)
		}
		return a.print(map[string][]backupView{"backups": views}, func(p *printer) {
			for _, view := range views {
				p.row(fmt.Sprint("block ", view.Height), moment(view.Taken))
			}
		})
	}))
}

func (a *app) bucketFetch() *cobra.Command {
	var f bucketFlags
	var height uint64
	cmd := f.attachWithKey(a.command("fetch URL TO", "Copy a backup from a bucket to a new directory, for check or restore", func(ctx context.Context, args []string) error {
		recovery, err := f.recovery(args[0])
		if err != nil {
			return err
		}
		taken, warnings, err := recovery.Fetch(ctx, args[1], cmp.Or(height, math.MaxUint64))
		if err != nil {
			return findings(err)
		}
		a.warnAll(warnings)
		view := viewBackup(taken)
		return a.print(view, func(p *printer) {
			p.line("Wrote the backup of block %d, taken %s, to %s. It holds the node's private keys and the keys of its vaults.", view.Height, moment(view.Taken), args[1])
		})
	}))
	cmd.Flags().Uint64Var(&height, "height", 0, "take the newest backup that is of this `block` or an earlier one")
	return cmd
}
