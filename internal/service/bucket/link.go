package bucket

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"time"

	"filippo.io/age"

	"github.com/freehold-net/freehold/internal/base/atomicfile"
	"github.com/freehold-net/freehold/internal/base/damage"
	"github.com/freehold-net/freehold/internal/base/jsonsum"
	"github.com/freehold-net/freehold/internal/base/s3"
)

// formatVersion covers the link and all that is in the bucket. A new stream or kind of record must raise it too,
// because that is how an older program knows, before it fences a node, that it cannot take over.
const formatVersion = 1

// The bounds of a lease.
const (
	MinLease = time.Second
	MaxLease = time.Hour
)

// link is what a node keeps on its disk about its bucket.
type link struct {
	Version int `json:"version"`
	s3.Access
	// Recipient is the public half of the recovery key.
	Recipient string `json:"recipient"`
	secrets
	// Epoch is the number of the node's claim, and Claim is its bytes.
	Epoch uint64 `json:"epoch"`
	Claim []byte `json:"claim"`
	// Position is an entry of the journal up to which the disk has every write.
	Position uint64 `json:"position"`
	// Ready is false until the bucket holds the whole node.
	Ready bool `json:"ready"`
}

func readLink(path string) (l link, err error) {
	raw, err := os.ReadFile(path)
	if err != nil {
		return l, err
	}
	var head struct{ Version int }
	err = json.Unmarshal(raw, &head)
	if head.Version > formatVersion {
		return l, newerFormat(path, head.Version)
	}
	if err == nil {
		err = jsonsum.Verify(raw)
	}
	if err == nil {
		err = json.Unmarshal(raw, &l)
	}
	return l, damage.From(path, "take over from the bucket into a new directory", err)
}

func newerFormat(what string, version int) error {
	return fmt.Errorf("%s is of format version %d and this program reads up to %d: upgrade freehold", what, version, formatVersion)
}

func (l link) write(path string) error {
	raw, err := jsonsum.Marshal(l)
	if err != nil {
		return err
	}
	return atomicfile.Write(path, raw)
}

// Linked reports whether there is a link at path from a move that was finished.
func Linked(path string) (bool, error) {
	l, err := readLink(path)
	if errors.Is(err, fs.ErrNotExist) {
		return false, nil
	}
	return l.Ready, err
}

// Open takes up the link that [Join] or [Bucket.Claim] wrote.
func Open(ctx context.Context, config Config) (*Bucket, error) {
	l, err := readLink(config.Path)
	if err != nil {
		return nil, err
	}
	b, err := newBucket(config, l)
	if err != nil {
		return nil, err
	}
	if err := b.objects.Probe(ctx); err != nil {
		return nil, err
	}
	return b, b.verifyClaim(ctx)
}

// Join links a node to a bucket that no other node has used. It can be repeated, also to change the credentials.
// The link does not count until [Bucket.Finish].
func Join(ctx context.Context, config Config, access s3.Access, recipient string, lease time.Duration) (*Bucket, error) {
	l, err := readLink(config.Path)
	if errors.Is(err, fs.ErrNotExist) || (err == nil && !l.Ready && l.URL != access.URL) {
		l, err = newLink(recipient, lease)
	}
	if err != nil {
		return nil, err
	}
	if recipient != l.Recipient {
		return nil, fmt.Errorf("this node's recovery key is %s: to change it, delete %s and move to a new prefix", l.Recipient, config.Path)
	}
	l.Access = access
	b, err := newBucket(config, l)
	if err != nil {
		return nil, err
	}
	if err := b.objects.Probe(ctx); err != nil {
		return nil, err
	}
	if l.Ready {
		if err := b.verifyClaim(ctx); err != nil {
			return nil, err
		}
		return b, l.write(config.Path)
	}
	// The link goes first, so that after a crash the node knows the claim for its own.
	if err := l.write(config.Path); err != nil {
		return nil, err
	}
	return b, b.stake(ctx, "the bucket holds another node: choose another prefix, or take over from that node with `freehold bucket takeover`")
}

func newLink(recipient string, lease time.Duration) (l link, err error) {
	if _, err := age.ParseX25519Recipient(recipient); err != nil { // The library's error would repeat a secret key that was given by mistake.
		return l, errors.New("that is not the public half of a recovery key, which starts with age1: `freehold bucket key` makes one")
	}
	if lease < MinLease || lease > MaxLease {
		return l, fmt.Errorf("a lease is from %s to %s, not %s", MinLease, MaxLease, lease)
	}
	l = link{Version: formatVersion, Recipient: recipient, secrets: secrets{randomKey(), lease}, Epoch: 1}
	l.Claim, err = l.newClaim()
	return l, err
}

// Finish notes that the bucket holds the whole node, which from then on does not run without it.
func (b *Bucket) Finish() error {
	b.saving.Lock()
	defer b.saving.Unlock()
	b.link.Ready, b.link.Position = true, b.position()
	return b.link.write(b.config.Path)
}

func (b *Bucket) savePosition() error {
	b.saving.Lock()
	defer b.saving.Unlock()
	position := b.position()
	if position == b.link.Position {
		return nil
	}
	next := b.link
	next.Position = position
	if err := next.write(b.config.Path); err != nil {
		return err
	}
	b.link.Position = position
	return nil
}
