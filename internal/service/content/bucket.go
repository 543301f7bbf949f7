package content

import (
	"context"
	"errors"
	"io"
	"log/slog"
	"os"
	"path/filepath"

	"github.com/freehold-net/freehold/dash"
	"github.com/freehold-net/freehold/internal/base/atomicfile"
	"github.com/freehold-net/freehold/internal/base/damage"
	"github.com/freehold-net/freehold/internal/base/sqlite"
	"github.com/freehold-net/freehold/internal/service/bucket"
)

// With a bucket, each transaction goes there through a [bucket.Outbox]. A large file goes
// to the bucket before its row is written, and comes back from there if the disk loses it.

// UseBucket must be called before the store is used. It does nothing if b is nil.
func (s *Store) UseBucket(ctx context.Context, b *bucket.Bucket) error {
	s.bucket = b
	if err := s.outbox.Use(ctx, b, bucket.Content, nil); err != nil {
		return err
	}
	return s.outbox.Ship()
}

// shipFiles puts large files in the bucket. The caller calls done once they are in the store, or are not to be.
func (s *Store) shipFiles(ctx context.Context, by owner, files []staged) (done func(), err error) {
	var each []func()
	done = func() {
		for _, done := range each {
			done()
		}
	}
	for _, f := range files {
		if s.bucket == nil || f.temporary == "" {
			continue
		}
		// An upload that gave no length has not been measured yet, and one that is refused must take no room in the bucket.
		if len(by) == len(dash.Identifier{}) {
			if err := s.Room(ctx, dash.Identifier([]byte(by)), f.sha256, f.size); err != nil {
				return done, err
			}
		}
		from, err := os.Open(f.temporary)
		if err != nil {
			return done, err
		}
		stored, err := s.bucket.PutFile(ctx, f.sha256.Digest(), from, f.size)
		from.Close()
		if err != nil {
			return done, err
		}
		each = append(each, stored)
	}
	return done, nil
}

// reload puts the bucket's copy of a large file in the place of one that is damaged or missing.
func (s *Store) reload(ctx context.Context, from *bucket.Bucket, f file) error {
	to, err := os.CreateTemp(s.incoming(), "")
	if err != nil {
		return err
	}
	defer os.Remove(to.Name()) // It is gone already if all went well.
	if err := errors.Join(from.GetFile(ctx, f.sha256.Digest(), f.size, to), to.Close()); err != nil {
		return err
	}
	s.writing.Lock()
	defer s.writing.Unlock()
	if _, err := findHead(s.db, f.sha256); err != nil { // It may have been removed meanwhile.
		return err
	}
	return s.place([]staged{{file: f, temporary: to.Name()}})
}

// reopen tries the bucket for a file that could not be opened, and otherwise returns the cause.
func (s *Store) reopen(f file, cause error) (io.ReadSeekCloser, error) {
	if s.bucket == nil || !f.onDisk() || !damage.Is(cause) {
		return nil, cause
	}
	if err := s.reload(context.Background(), s.bucket, f); err != nil {
		slog.Error("damaged content cannot be read from the bucket either", "cid", f.sha256.CID(), "cause", err)
		return nil, cause
	}
	s.integrity.replaced(f.sha256)
	return s.openLocal(f)
}

// Snapshot is [Store.Backup] for a copy that is soon deleted, and so may share the large files with the store.
func (s *Store) Snapshot(to string) error {
	if err := s.backup(to, s.db.Snapshot, linkFiles); err != nil {
		return err
	}
	return s.outbox.Ship()
}

func linkFiles(from, to string) error {
	names, err := os.ReadDir(from)
	if err != nil {
		return err
	}
	if err := os.Mkdir(to, 0o700); err != nil {
		return err
	}
	for _, name := range names {
		from, to := filepath.Join(from, name.Name()), filepath.Join(to, name.Name())
		if os.Link(from, to) == nil {
			continue
		}
		if err := atomicfile.Copy(from, to); err != nil { // The store is on another disk.
			return err
		}
	}
	return nil
}

// replayer makes the journal's recordings on a store.
type replayer struct {
	*Store
	ctx    context.Context
	from   *bucket.Bucket
	player *bucket.Player
}

// OpenToReplay opens the store in dir for [bucket.Bucket.CatchUp].
func OpenToReplay(ctx context.Context, dir string, from *bucket.Bucket) (bucket.Replayer, error) {
	s, err := Open(dir, Limits{})
	if err != nil {
		return nil, err
	}
	player, err := bucket.NewPlayer(ctx, s.db)
	if err != nil {
		return nil, errors.Join(err, s.Close())
	}
	return &replayer{Store: s, ctx: ctx, from: from, player: player}, nil
}

func (r *replayer) Replay(record []byte) error { return r.player.Play(r.ctx, record) }

// Close fetches the large files whose rows were replayed, since the next backup keeps only what is on the disk.
func (r *replayer) Close() (err error) {
	defer func() { err = errors.Join(err, r.Store.Close()) }()
	if !r.player.Changed() {
		return nil
	}
	large, err := sqlite.All(r.db, (*file).fields, "SELECT id, sha256, blake3, size, NULL FROM files WHERE size > ? AND coalesce(length(body), 0) = 0", inlineSize)
	if err != nil {
		return err
	}
	for _, f := range large {
		if _, err := os.Stat(r.path(f.sha256)); err == nil {
			continue
		}
		err := r.reload(r.ctx, r.from, f)
		if damage.Is(err) { // One lost file must not cost the rest, and the scrub goes on reporting it.
			slog.Error("a file is missing from the bucket", "cid", f.sha256.CID(), "cause", err)
		} else if err != nil {
			return err
		}
	}
	return r.sweep()
}
