// Package content keeps files by their hash, and finds the ones that the node lacks. Start with [Store].
package content

import (
	"context"
	"encoding/hex"
	"encoding/json"
	"errors"
	"io"
	"os"
	"path/filepath"
	"sync"
	"sync/atomic"

	"github.com/freehold-net/freehold/dsnp"
	"github.com/freehold-net/freehold/fault"
	"github.com/freehold-net/freehold/internal/base/atomicfile"
	"github.com/freehold-net/freehold/internal/base/sqlite"
	"github.com/freehold-net/freehold/internal/service/bucket"
)

const (
	// MaxSize is the largest file, in bytes, unless [Limits] says otherwise.
	MaxSize = 256 << 20
	// inlineSize is the largest file kept inside the database. Larger ones are files on disk, so that they can be streamed.
	inlineSize = 256 << 10

	databaseFile = "content.db"
	filesDir     = "files"
)

// A bucket's journal holds statements for this schema: see [bucket.Outbox] before changing it.
var storeFormat = sqlite.Format{Version: 1, Durable: true, Schema: `
	CREATE TABLE files (id INTEGER PRIMARY KEY, sha256 TEXT NOT NULL UNIQUE, blake3 TEXT NOT NULL UNIQUE, size INTEGER NOT NULL, body BLOB);
	-- A file stays for as long as someone holds it.
	CREATE TABLE holds (file INTEGER NOT NULL, owner BLOB NOT NULL, PRIMARY KEY (file, owner)) WITHOUT ROWID;
	CREATE INDEX holds_fetched ON holds (file) WHERE ` + isFetched + `;
	CREATE TABLE usage (owner BLOB PRIMARY KEY, bytes INTEGER NOT NULL) WITHOUT ROWID;
	-- Files on disk whose rows are gone. The list outlasts a crash, so that none is left behind.
	CREATE TABLE trash (sha256 TEXT PRIMARY KEY) WITHOUT ROWID`}

// Store holds files, each under both its SHA-256 and its BLAKE3 hash. A write returns
// only when it would survive a power cut, and repeating one is safe.
type Store struct {
	dir    string
	db     *sqlite.DB
	limits Limits

	// writing spans a transaction and the moving of its files, and each sweep.
	writing sync.Mutex
	// backups counts those under way, during which no file leaves the disk. It is guarded by writing.
	backups  int
	watchers []func(...dsnp.ContentHash)

	blocks    atomic.Pointer[Blocks]
	integrity *integrity
	// bucket is nil unless the store has one.
	bucket *bucket.Bucket
	outbox *bucket.Outbox
	// checking says that the store is open only for Check, which reports damage itself.
	checking bool
}

// Open opens or creates the store in dir.
func Open(dir string, limits Limits) (*Store, error) {
	db, err := sqlite.Open(filepath.Join(dir, databaseFile), storeFormat)
	if err != nil {
		return nil, err
	}
	s := &Store{dir: dir, db: db, outbox: bucket.NewOutbox(db), limits: limits.orDefaults(), integrity: newIntegrity()}
	s.blocks.Store(&Blocks{})
	err = errors.Join(addLaterTables(db), os.RemoveAll(s.incoming()), os.MkdirAll(s.incoming(), 0o700), os.MkdirAll(filepath.Join(dir, filesDir), 0o700), s.sweep())
	if err != nil {
		return nil, errors.Join(err, db.Close())
	}
	return s, nil
}

// Close closes the store.
func (s *Store) Close() error { return s.db.Close() }

// Backup copies the store into a new directory.
func (s *Store) Backup(to string) error {
	return s.backup(to, s.db.Backup, func(from, to string) error { return atomicfile.CopyTree(from, to) })
}

func (s *Store) backup(to string, copyDatabase func(to string) error, copyFiles func(from, to string) error) error {
	defer s.pinFiles()()
	copied := filepath.Join(to, databaseFile)
	err := s.withMending(func() error {
		if err := os.RemoveAll(copied); err != nil { // A first try leaves part of it.
			return err
		}
		return copyDatabase(copied)
	})
	if err != nil {
		return err
	}
	return copyFiles(filepath.Join(s.dir, filesDir), filepath.Join(to, filesDir))
}

// Watch has arrived called with the hashes of the files that each later write adds. It must not block.
func (s *Store) Watch(arrived func(...dsnp.ContentHash)) {
	s.writing.Lock()
	defer s.writing.Unlock()
	s.watchers = append(s.watchers, arrived)
}

func (s *Store) incoming() string { return filepath.Join(s.dir, "incoming") }

func (s *Store) path(sha256 dsnp.ContentHash) string {
	digest := sha256.Digest()
	return filepath.Join(s.dir, filesDir, hex.EncodeToString(digest[:]))
}

// file is a row of the files table.
type file struct {
	id             int64
	sha256, blake3 dsnp.ContentHash
	size           int64
	body           []byte
}

func (f *file) fields() []any { return []any{&f.id, &f.sha256, &f.blake3, &f.size, &f.body} }

func (f file) onDisk() bool { return f.size > inlineSize && len(f.body) == 0 }

func find(q sqlite.Querier, hash dsnp.ContentHash) (file, error) {
	return findColumns(q, "*", hash)
}

// findHead is find without the body.
func findHead(q sqlite.Querier, hash dsnp.ContentHash) (file, error) {
	return findColumns(q, "id, sha256, blake3, size, NULL", hash)
}

func findColumns(q sqlite.Querier, columns string, hash dsnp.ContentHash) (file, error) {
	found, err := sqlite.All(q, (*file).fields, "SELECT "+columns+" FROM files WHERE sha256 = ?1 OR blake3 = ?1", hash)
	if err != nil {
		return file{}, err
	}
	if len(found) == 0 {
		return file{}, notFound(hash)
	}
	return found[0], nil
}

func notFound(hash dsnp.ContentHash) error {
	return fault.New(fault.ContentNotFound, "this node has no content with the hash %s", hash).
		Hint("upload it, or ask the node that it was uploaded to")
}

// Get opens a file, whose bytes are checked against its hash before any is returned. It fails with
// [fault.ContentNotFound] if the store has none. So does a damaged copy, which is damage and no refusal.
func (s *Store) Get(hash dsnp.ContentHash) (r io.ReadSeekCloser, size int64, err error) {
	var f file
	err = s.withMending(func() (err error) {
		f, err = find(s.db, hash)
		return err
	})
	if err != nil {
		return nil, 0, err
	}
	if blocked := s.Blocked().Files; blocked[f.sha256] || blocked[f.blake3] { // It could not be removed, as when the bucket is down.
		return nil, 0, notFound(hash)
	}
	r, err = s.open(f)
	return r, f.size, err
}

// Read returns a whole file, unless it is larger than limit bytes.
func (s *Store) Read(hash dsnp.ContentHash, limit int64) ([]byte, error) {
	r, size, err := s.Get(hash)
	if err != nil {
		return nil, err
	}
	defer r.Close()
	if size > limit {
		return nil, tooLarge(limit)
	}
	data := make([]byte, size)
	_, err = io.ReadFull(r, data)
	return data, err
}

// Documents looks many hashes up at once. The result has an entry for each that the store
// holds: the bytes, or nil for a file of more than 256 KiB, which no Note or Profile is.
// A damaged copy is logged and left out, so that the caller fetches it again.
func (s *Store) Documents(hashes []dsnp.ContentHash) (map[dsnp.ContentHash][]byte, error) {
	list, err := json.Marshal(hashes)
	if err != nil {
		return nil, err
	}
	type document struct {
		hash dsnp.ContentHash
		file
	}
	var found []document
	err = s.withMending(func() (err error) {
		found, err = sqlite.All(s.db, func(d *document) []any { return append(d.fields(), &d.hash) }, `
			SELECT files.*, value FROM json_each(?1) CROSS JOIN files ON sha256 = value WHERE value < 'bd'
			UNION ALL SELECT files.*, value FROM json_each(?1) CROSS JOIN files ON blake3 = value WHERE value > 'bd'`, string(list))
		return err
	})
	documents := make(map[dsnp.ContentHash][]byte, len(found))
	for _, d := range found {
		if d.onDisk() || s.checkInline(d.file) == nil {
			documents[d.hash] = d.body
		}
	}
	return documents, err
}

// transaction changes the store, and returns the hashes of the files that it adds.
type transaction func(*sqlite.Prepared) (arrived []dsnp.ContentHash, err error)

// update is the way to change the store. It returns once the change is on the disk, and in the bucket if there is one.
func (s *Store) update(ctx context.Context, change transaction) error {
	if err := s.updateDisk(ctx, change); err != nil {
		return err
	}
	return s.outbox.Ship()
}

func (s *Store) updateDisk(ctx context.Context, change transaction) error {
	return s.withMending(func() error {
		s.writing.Lock()
		defer s.writing.Unlock()
		var arrived []dsnp.ContentHash
		err := s.outbox.Update(ctx, func(tx *sqlite.Prepared) (err error) {
			arrived, err = change(tx)
			return err
		})
		if err == nil && len(arrived) > 0 {
			for _, notify := range s.watchers {
				notify(arrived...)
			}
		}
		return err
	})
}

func fileTooLarge(limit int64) error {
	return fault.New(fault.LimitExceeded, "this node takes files of up to %d bytes", limit).Hint("use a smaller file, or ask the node's operator to raise content-max-file")
}

func tooLarge(limit int64) error {
	return fault.New(fault.LimitExceeded, "the content is larger than %d bytes", limit).Hint("use a smaller file")
}
