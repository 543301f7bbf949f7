package bucket

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"time"

	"filippo.io/age"

	"github.com/freehold-net/freehold/fault"
	"github.com/freehold-net/freehold/internal/base/s3"
)

// The bucket belongs to the node with the highest claim. A claim is made by a conditional write, so only one node gets
// each number, and it is never deleted. A node is fenced once the claim after its own exists.
//
// A write is acknowledged only if, after it was stored, that claim is still absent. A successor claims first and reads
// the journal afterwards, so it sees every such write, whatever any clock does. Reads would be slow if each asked
// the bucket, so a look that finds no claim is good for a lease, and a successor waits that long before it serves.
const claimPrefix = "claims/"

func claimName(epoch uint64) string { return fmt.Sprintf("%s%016x", claimPrefix, epoch) }

// secrets is what a claim hands to whoever has the recovery key.
type secrets struct {
	// Key seals every object but the claims and the vaults' keys.
	Key   []byte        `json:"key"`
	Lease time.Duration `json:"lease"`
}

type claim struct {
	Version int `json:"version"`
	secrets
}

// newClaim gives different bytes each time, by which a node knows its own.
func (l link) newClaim() ([]byte, error) {
	plain, err := json.Marshal(claim{formatVersion, l.secrets})
	if err != nil {
		return nil, err
	}
	return wrap(l.Recipient, plain)
}

func wrap(recipient string, plain []byte) ([]byte, error) {
	to, err := age.ParseX25519Recipient(recipient)
	if err != nil {
		return nil, err
	}
	var wrapped bytes.Buffer
	w, err := age.Encrypt(&wrapped, to)
	if err != nil {
		return nil, err
	}
	if _, err := w.Write(plain); err != nil {
		return nil, err
	}
	err = w.Close()
	return wrapped.Bytes(), err
}

func unwrap(key age.Identity, wrapped []byte) ([]byte, error) {
	r, err := age.Decrypt(bytes.NewReader(wrapped), key)
	if err != nil {
		return nil, err
	}
	return io.ReadAll(r)
}

// stake writes the node's claim, and fails with taken if another has that number.
func (b *Bucket) stake(ctx context.Context, taken string) error {
	other, err := b.createOrRead(ctx, claimName(b.link.Epoch), b.link.Claim)
	if err != nil {
		return err
	}
	if other != nil {
		return errors.New(taken)
	}
	return b.check(ctx)
}

// createOrRead returns the object that is in the way, or nil if the name now has these bytes.
func (b *Bucket) createOrRead(ctx context.Context, name string, data []byte) (other []byte, err error) {
	err = b.objects.Create(ctx, name, data)
	if !errors.Is(err, s3.ErrExists) {
		return nil, err
	}
	other, err = b.objects.Get(ctx, name)
	if err != nil || bytes.Equal(other, data) {
		return nil, err
	}
	return other, nil
}

func (b *Bucket) verifyClaim(ctx context.Context) error {
	name := claimName(b.link.Epoch)
	stored, err := b.objects.Get(ctx, name)
	if err != nil && !errors.Is(err, s3.ErrMissing) {
		return err
	}
	if !bytes.Equal(stored, b.link.Claim) {
		return damaged(name, "it is not this node's claim, so this is another bucket or it was emptied")
	}
	return b.check(ctx)
}

// check looks for a successor's claim, and renews the lease if there is none.
func (b *Bucket) check(ctx context.Context) error {
	began := time.Now()
	_, err := b.objects.Get(ctx, claimName(b.link.Epoch+1))
	b.mu.Lock()
	defer b.mu.Unlock()
	b.fenced = b.fenced || err == nil
	b.unanswered = err != nil && !errors.Is(err, s3.ErrMissing)
	switch {
	case b.fenced:
		return ErrFenced
	case b.unanswered:
		return err
	case began.After(b.confirmed):
		b.confirmed = began
	}
	return nil
}

// Fenced reports whether another node is known to have taken over.
func (b *Bucket) Fenced() bool {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.fenced
}

// Readable refuses unless it is certain that no successor is serving yet. A nil Bucket never refuses.
func (b *Bucket) Readable() error {
	if b == nil {
		return nil
	}
	b.mu.Lock()
	lapsed, refusal, unsettled := b.lapsed(), b.outOfTouch(), b.unsettled
	b.mu.Unlock()
	switch {
	case refusal != nil:
		return refusal
	case unsettled && b.notesAreFull(): // Reads leave notes, and a bucket that fails only writes goes on renewing the lease.
		return errDown()
	case lapsed: // The bucket is not known to have failed. It may be this process that was held up.
		return b.renew()
	}
	return nil
}

// renew fails too if the answer took a whole lease, since a successor may have claimed and waited meanwhile.
func (b *Bucket) renew() error {
	if err := b.check(context.Background()); err != nil {
		return b.refusal(err)
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.lapsed() {
		return errDown()
	}
	return nil
}

// Writable refuses while the bucket is known to be failing, and never waits. A nil Bucket never refuses.
func (b *Bucket) Writable() error {
	if b == nil {
		return nil
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.unsettled && !b.fenced {
		return errDown()
	}
	return b.outOfTouch()
}

// lapsed asks both clocks, since the steady one stands still while a machine sleeps, and the other can be set back. It needs b.mu.
func (b *Bucket) lapsed() bool {
	return max(time.Since(b.confirmed), time.Now().Round(0).Sub(b.confirmed)) >= b.link.Lease
}

// outOfTouch needs b.mu.
func (b *Bucket) outOfTouch() error {
	switch {
	case b.fenced:
		return errReplaced()
	case b.unanswered && b.lapsed():
		return fault.New(fault.Unavailable, "the node cannot reach its bucket, and another machine may have taken over from it, so nothing was done").
			Hint("try again shortly, or use another node")
	}
	return nil
}

// confirm succeeds if the bucket is this node's now, and no write that failed can still take effect.
func (b *Bucket) confirm(ctx context.Context) error {
	if err := b.check(ctx); err != nil {
		return err
	}
	return b.Writable()
}

// Recovered is a bucket that was opened with the recovery key. Until [Recovered.Claim] it is only read.
type Recovered struct {
	*Bucket
	key *age.X25519Identity
}

// Recover opens a bucket with nothing from its node's disk.
func Recover(ctx context.Context, config Config, access s3.Access, key *age.X25519Identity) (*Recovered, error) {
	l := link{Version: formatVersion, Access: access, Recipient: key.Recipient().String()}
	b, err := newBucket(config, l)
	if err != nil {
		return nil, err
	}
	names, err := b.objects.List(ctx, claimPrefix, "")
	if err != nil {
		return nil, err
	}
	if len(names) == 0 {
		return nil, errors.New("the bucket holds no node: check its URL, with the prefix")
	}
	b.link.Epoch = uint64(len(names))
	name := claimName(b.link.Epoch)
	if names[len(names)-1] != name {
		return nil, damaged(claimPrefix, "a claim is missing, or something else is there")
	}
	wrapped, err := b.objects.Get(ctx, name)
	if err != nil {
		return nil, err
	}
	plain, err := unwrap(key, wrapped)
	if err != nil {
		return nil, fmt.Errorf("this recovery key does not open the bucket: %w", err)
	}
	var last claim
	err = json.Unmarshal(plain, &last)
	if last.Version > formatVersion {
		return nil, newerFormat("the bucket", last.Version)
	}
	if err != nil || len(last.Key) != keySize || last.Lease < MinLease || last.Lease > MaxLease {
		return nil, damaged(name, "it is no claim")
	}
	b.link.secrets, b.sealer = last.secrets, newSealer(last.Key)
	return &Recovered{b, key}, nil
}

// Claim fences the old node, for a directory that holds a backup and keeps its link at path.
// It returns the time at which the old node's lease has run out, before which the new one must not serve.
func (r *Recovered) Claim(ctx context.Context, path string, from Backup) (free time.Time, err error) {
	if err := r.requireKnownJournal(ctx, from); err != nil {
		return free, err
	}
	if err := r.objects.Probe(ctx); err != nil {
		return free, err
	}
	r.config.Path, r.applied = path, from.position
	r.link.Epoch++
	r.link.Claim, err = r.link.newClaim()
	if err != nil {
		return free, err
	}
	err = r.stake(ctx, "another takeover of this bucket began at the same time")
	// The tenth allows for clocks that run at different speeds.
	return time.Now().Add(r.link.Lease + r.link.Lease/10), err
}

// requireKnownJournal keeps a program from fencing a node that it cannot replace. That node may have been upgraded since
// it made its claim and its backup, but it has written an entry at each start.
func (r *Recovered) requireKnownJournal(ctx context.Context, from Backup) error {
	names, err := r.objects.List(ctx, journalPrefix, entryName(from.position))
	if err != nil || len(names) == 0 {
		return err
	}
	last := names[len(names)-1]
	sealed, err := r.objects.Get(ctx, last)
	if err != nil {
		return err
	}
	_, err = r.openEntry(last, sealed)
	return err
}

// Refresh comes between Claim and CatchUp. The old node may have made another backup while the first was downloaded, and
// trimmed the journal up to it. If so, replace is called to put that backup in the first one's place.
func (r *Recovered) Refresh(ctx context.Context, replace func(Backup) error) error {
	backups, err := r.Backups(ctx)
	if err != nil || len(backups) == 0 {
		return err
	}
	newest := backups[len(backups)-1]
	if newest.position <= r.applied {
		return nil
	}
	r.applied = newest.position
	return replace(newest)
}

// Close writes nothing: a link is first written by [Bucket.Finish].
func (r *Recovered) Close() { r.objects.Close() }
