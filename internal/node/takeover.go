package node

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"slices"
	"time"

	"filippo.io/age"
	"github.com/spf13/pflag"

	"github.com/freehold-net/freehold/internal/base/s3"
	"github.com/freehold-net/freehold/internal/chain/consensus"
	"github.com/freehold-net/freehold/internal/ledger/validator"
	"github.com/freehold-net/freehold/internal/service/bucket"
	"github.com/freehold-net/freehold/internal/service/vault"
)

// MoveToBucket gives the stopped node in dir a bucket, and copies the node there. Until it has succeeded the node
// runs from its disk as before. Repeating it sends only what is missing, and can change the credentials.
func MoveToBucket(ctx context.Context, dir string, access s3.Access, recipient string, lease time.Duration) (bucket.Sent, error) {
	if _, err := readManifest(dir); err != nil {
		return bucket.Sent{}, err
	}
	unlock, err := lockDir(dir)
	if errors.Is(err, errInUse) {
		return bucket.Sent{}, fmt.Errorf("the node in %s is running: stop it first", dir)
	} else if err != nil {
		return bucket.Sent{}, err
	}
	defer unlock() //nolint:errcheck // The lock also ends with the process.
	config, err := configOfStopped(dir)
	if err != nil {
		return bucket.Sent{}, err
	}
	b, err := bucket.Join(ctx, bucket.Config{Path: filepath.Join(dir, bucketFile), Patience: config.BucketTimeout}, access, recipient, lease)
	if err != nil {
		return bucket.Sent{}, err
	}
	sent, err := fillBucket(ctx, dir, b, config.BucketBackupKeep)
	return sent, errors.Join(err, b.Close())
}

// configOfStopped refuses a node whose stores cannot be opened as they are.
func configOfStopped(dir string) (config Config, err error) {
	own, err := readManifest(dir)
	if err != nil {
		return config, err
	}
	if own.Version != layoutVersion || exists(filepath.Join(dir, rescuedDir)) {
		return config, fmt.Errorf("the node in %s has an upgrade or a rescue to finish: start it once", dir)
	}
	flags := pflag.NewFlagSet("", pflag.ContinueOnError)
	config.Flags(flags)
	err = LoadConfig(dir, flags)
	return config, err
}

func fillBucket(ctx context.Context, dir string, b *bucket.Bucket, keep time.Duration) (bucket.Sent, error) {
	if _, err := catchUp(ctx, dir, b, bucket.MirrorReplayer{}, slog.Default()); err != nil {
		return bucket.Sent{}, err
	}
	if err := vault.MatchKeys(ctx, filepath.Join(dir, vaultDir), b); err != nil {
		return bucket.Sent{}, err
	}
	sent, err := b.BackUp(ctx, keep, func() (bucket.Source, error) {
		chain, err := readChain(dir)
		return bucketSource(dir, chain.height), err
	})
	if err != nil {
		return sent, err
	}
	return sent, b.Finish()
}

// chainState is where the chain of a stopped node stands.
type chainState struct {
	height     uint64
	validators validator.Set
	// votes says that the node is a validator, and sole that it is the only one.
	votes, sole bool
}

func readChain(dir string) (chain chainState, err error) {
	var card Card
	if err := readJSON(filepath.Join(dir, validatorFile), &card); err != nil {
		return chain, err
	}
	l, err := openLedgerIn(dir)
	if err != nil {
		return chain, err
	}
	defer func() { err = errors.Join(err, l.Close()) }()
	view := l.View()
	defer view.Close()
	if view.Height == 0 {
		first := l.Genesis.Validators
		for _, v := range first {
			chain.votes = chain.votes || slices.Equal(v.ConsensusKey, card.ConsensusKey)
		}
		chain.sole = chain.votes && len(first) == 1
		return chain, nil
	}
	chain.height = view.Height
	chain.validators, err = validator.Load(view)
	for _, v := range chain.validators {
		chain.votes = chain.votes || slices.Equal(v.ConsensusKey, card.ConsensusKey)
	}
	chain.sole = chain.votes && len(chain.validators) == 1
	return chain, err
}

// Recovery is all that it takes to get a node out of its bucket.
type Recovery struct {
	s3.Access
	Key *age.X25519Identity
}

// open also lists the backups, of which there is at least one.
func (r Recovery) open(ctx context.Context) (*bucket.Recovered, []bucket.Backup, error) {
	b, err := bucket.Recover(ctx, bucket.Config{}, r.Access, r.Key)
	if err != nil {
		return nil, nil, err
	}
	backups, err := b.Backups(ctx)
	if err == nil && len(backups) == 0 {
		err = errors.New("the bucket has no backup, so the move to it was never finished")
	}
	if err != nil {
		b.Close()
		return nil, nil, err
	}
	return b, backups, nil
}

func download(ctx context.Context, from *bucket.Recovered, backup bucket.Backup, dir string) error {
	if err := from.Download(ctx, backup, dir); err != nil {
		return err
	}
	if _, err := readManifest(dir); err != nil { // It may be of a newer format.
		return err
	}
	return consensus.Unpack(filepath.Join(dir, consensusDir))
}

// Backups lists the backups in the bucket, the newest last.
func (r Recovery) Backups(ctx context.Context) ([]bucket.Backup, error) {
	b, backups, err := r.open(ctx)
	if err != nil {
		return nil, err
	}
	b.Close()
	return backups, nil
}

// Fetch writes the newest backup of at most a height to a new directory, as [Backup] would have. It changes nothing in the bucket.
// The warnings name the vaults that have been erased since.
func (r Recovery) Fetch(ctx context.Context, to string, height uint64) (taken bucket.Backup, warnings []string, err error) {
	b, backups, err := r.open(ctx)
	if err != nil {
		return taken, nil, err
	}
	defer b.Close()
	backups = slices.DeleteFunc(backups, func(k bucket.Backup) bool { return k.Height > height })
	if len(backups) == 0 {
		return taken, nil, fmt.Errorf("no backup in the bucket is of block %d or earlier: `freehold bucket backups` lists them", height)
	}
	taken = backups[len(backups)-1]
	err = fillNewDir(to, func(to string) error {
		if err := download(ctx, b, taken, to); err != nil {
			return err
		}
		erased, err := vault.RestoreKeys(ctx, filepath.Join(to, vaultDir), b, true)
		if err != nil {
			return err
		}
		for _, contract := range erased {
			warnings = append(warnings, fmt.Sprintf("the vault %s has been erased since, and stays so", contract))
		}
		own, err := readManifest(to)
		if err != nil {
			return err
		}
		if err := os.Remove(filepath.Join(to, manifestFile)); err != nil {
			return err
		}
		return sealBackup(own, taken.Taken, to)
	})
	return taken, warnings, err
}

var errSoleValidator = errors.New("this node is the only validator, so its network stands still unless it signs: " +
	"add --sign-after with the last height that you know it reached, or 1; it goes on from the last block in the bucket")

// TakeOver makes a new data directory from the newest backup in the bucket and every write since, and fences the old node.
// The node keeps its consensus key only if signAfter is set, as in [Restore].
func (r Recovery) TakeOver(ctx context.Context, dir string, signAfter uint64) (Restored, error) {
	b, backups, err := r.open(ctx)
	if err != nil {
		return Restored{}, err
	}
	defer b.Close()
	var restored Restored
	err = fillNewDir(dir, func(dir string) error {
		newest := backups[len(backups)-1]
		if err := download(ctx, b, newest, dir); err != nil {
			return err
		}
		// All that can be refused is, before the old node is fenced.
		chain, err := readChain(dir)
		if err != nil {
			return err
		}
		if chain.sole && signAfter == 0 {
			return errSoleValidator
		}
		free, err := b.Claim(ctx, filepath.Join(dir, bucketFile), newest)
		if err == nil {
			restored, err = succeed(ctx, dir, b, signAfter)
		}
		if err == nil {
			err = sleep(ctx, time.Until(free))
		}
		if err != nil {
			return fmt.Errorf("%w; the old node may be fenced by now, so run the takeover again", err)
		}
		return b.Finish()
	})
	return restored, err
}

func refresh(ctx context.Context, dir string, b *bucket.Recovered) error {
	return b.Refresh(ctx, func(newer bucket.Backup) error {
		if err := errors.Join(os.RemoveAll(dir), os.Mkdir(dir, 0o700)); err != nil {
			return err
		}
		return download(ctx, b, newer, dir)
	})
}

// succeed brings a backup up to the moment at which its node was fenced.
func succeed(ctx context.Context, dir string, b *bucket.Recovered, signAfter uint64) (restored Restored, err error) {
	if err := refresh(ctx, dir, b); err != nil {
		return restored, err
	}
	shipped, err := catchUp(ctx, dir, b.Bucket, bucket.MirrorReplayer{Dir: dir}, slog.Default())
	if err != nil {
		return restored, err
	}
	keyless, err := vault.RestoreKeys(ctx, filepath.Join(dir, vaultDir), b, false)
	if err != nil {
		return restored, err
	}
	for _, contract := range keyless {
		restored.Warnings = append(restored.Warnings, fmt.Sprintf("the bucket has no key for the vault %s: unless it was being erased, copy the key from another backup", contract))
	}
	chain, err := readChain(dir)
	if err != nil {
		return restored, err
	}
	if chain.sole && signAfter == 0 {
		return restored, errSoleValidator
	}
	// Among other validators it has voted for blocks that the bucket lacks, so the bucket's height is no substitute for theirs.
	if chain.votes && !chain.sole && signAfter > 0 && signAfter < max(chain.height, 2) {
		return restored, fmt.Errorf("this node is one of several validators, and may have signed after block %d: "+
			"give --sign-after one more than the network's height, as another node shows it now", signAfter)
	}
	if signAfter > 0 {
		signAfter = max(signAfter, shipped, chain.height)
	}
	if chain.sole && signAfter > max(chain.height, 1) {
		restored.Warnings = append(restored.Warnings,
			fmt.Sprintf("the bucket ends at block %d, so the node signs nothing until a peer gives it the blocks up to %d", chain.height, signAfter))
	}
	restored.Height = chain.height
	if chain.sole && chain.height == 0 && shipped == 0 && signAfter == 1 { // It never made a block, and has to make the first.
		return restored, consensus.SignFrom(filepath.Join(dir, consensusDir), 0)
	}
	restored.KeyRetired, err = guardSigning(dir, chain.validators, Signing{After: signAfter})
	return restored, err
}
