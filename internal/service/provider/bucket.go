package provider

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"maps"
	"path/filepath"
	"slices"

	"github.com/freehold-net/freehold/dsnp"
	"github.com/freehold-net/freehold/internal/base/atomicfile"
	"github.com/freehold-net/freehold/internal/base/sqlite"
	"github.com/freehold-net/freehold/internal/service/bucket"
)

// With a bucket, every change to a queue goes through a [bucket.Outbox], labelled with the provider's id. An announcement is
// there before it is acknowledged, and a batch's nonce before it is sent, so a successor publishes each batch once too.
// A label with nothing after it says that the queue is made anew, as after an operator has deleted a provider's directory.

const labelSize = 8

func label(id dsnp.UserID) []byte { return binary.BigEndian.AppendUint64(nil, uint64(id)) }

func openQueue(config Config, id dsnp.UserID) (*sqlite.DB, *bucket.Outbox, error) {
	path := queuePath(config.DataDir, id)
	if config.Bucket != nil && !sqlite.Created(path) {
		if err := config.Bucket.Append(bucket.Queues, label(id), func() error { return nil }); err != nil {
			return nil, nil, err
		}
	}
	db, err := sqlite.Open(path, format)
	if err != nil {
		return nil, nil, err
	}
	outbox := bucket.NewOutbox(db)
	err = errors.Join(outbox.Use(context.Background(), config.Bucket, bucket.Queues, label(id)), atomicfile.SyncDir(filepath.Dir(path)))
	if err != nil {
		return nil, nil, errors.Join(err, db.Close())
	}
	return db, outbox, nil
}

// Snapshot is [Host.Backup] for a backup that goes to the bucket.
func (h *Host) Snapshot(to string) error {
	err := h.Backup(to)
	h.mu.Lock()
	running := slices.Collect(maps.Values(h.providers))
	h.mu.Unlock()
	for _, p := range running {
		err = errors.Join(err, p.outbox.Ship())
	}
	return err
}

type replayer struct {
	ctx     context.Context
	dataDir string
	queues  map[dsnp.UserID]*replayed
}

type replayed struct {
	db     *sqlite.DB
	player *bucket.Player
	// failure counts only at the end, since the records may be those of an older queue than the disk's.
	failure error
}

// OpenToReplay opens the queues of a data directory for [bucket.Bucket.CatchUp].
func OpenToReplay(ctx context.Context, dataDir string) bucket.Replayer {
	return replayer{ctx, dataDir, map[dsnp.UserID]*replayed{}}
}

func (r replayer) Replay(record []byte) error {
	if len(record) < labelSize {
		return errors.New("a record of a provider's queue is cut short")
	}
	id := dsnp.UserID(binary.BigEndian.Uint64(record))
	queue, err := r.open(id)
	if err != nil {
		return err
	}
	if len(record) == labelSize {
		queue.failure = queue.player.StartOver(r.ctx, "queue", "sealed", "requests", "sqlite_sequence")
	} else if queue.failure == nil {
		queue.failure = queue.player.Play(r.ctx, record[labelSize:])
	}
	return nil
}

func (r replayer) open(id dsnp.UserID) (*replayed, error) {
	if queue := r.queues[id]; queue != nil {
		return queue, nil
	}
	path := queuePath(r.dataDir, id)
	db, err := sqlite.Open(path, format)
	if err != nil {
		return nil, err
	}
	queue := &replayed{db: db}
	r.queues[id] = queue
	queue.player, err = bucket.NewPlayer(r.ctx, db)
	for _, dir := range []string{filepath.Dir(path), providersDir(r.dataDir), r.dataDir} { // They may all be new.
		err = errors.Join(err, atomicfile.SyncDir(dir))
	}
	return queue, err
}

func (r replayer) Close() (err error) {
	for id, queue := range r.queues {
		if queue.failure != nil {
			err = errors.Join(err, fmt.Errorf("replay the queue of provider %s: %w", id, queue.failure))
		}
		err = errors.Join(err, queue.db.Close())
	}
	return err
}
