package content

import (
	"bytes"
	"cmp"
	"context"
	"io"
	"os"
	"path/filepath"

	"github.com/freehold-net/freehold/dash"
	"github.com/freehold-net/freehold/dsnp"
	"github.com/freehold-net/freehold/fault"
	"github.com/freehold-net/freehold/internal/base/atomicfile"
	"github.com/freehold-net/freehold/internal/base/sqlite"
)

// leastCharge is what the smallest file counts for, since its row takes room too.
const leastCharge = 512

// Limits bound the store's size, in bytes. Zero means the default.
type Limits struct {
	// Quota is what one identity may upload. The default is 256 MiB.
	Quota int64
	// Capacity is what the store may hold in all. Fetched content may fill half of it, so that
	// strangers' posts cannot crowd out uploads, and then the oldest makes room. The default is 32 GiB.
	Capacity int64
	// FileSize is the largest file that is uploaded, copied or fetched for a reader. The default is [MaxSize].
	FileSize int64
}

func (l Limits) orDefaults() Limits {
	return Limits{Quota: cmp.Or(l.Quota, 256<<20), Capacity: cmp.Or(l.Capacity, 32<<30), FileSize: cmp.Or(l.FileSize, MaxSize)}
}

// owner is an identity's id, or one of the node's own accounts, whose names are shorter.
type owner string

const (
	everyone owner = "all"
	// fetched holds copies of what is kept elsewhere. They alone are evicted.
	fetched owner = "fetched"
	// kept counts the fetched batches that passed to node. They still take room in the fetched half.
	kept owner = "kept"
	// node holds the batches that the index needs in order to be rebuilt. No limit refuses them.
	node owner = "node"
)

// Upload stores what r holds on an identity's quota, if it has the hash that the uploader named.
// Unlike [Store.Accept] it keeps no statement, so the file is not copied to other nodes.
func (s *Store) Upload(ctx context.Context, by dash.Identifier, hash dsnp.ContentHash, r io.Reader) (size int64, err error) {
	return s.put(ctx, owner(by[:]), hash, r, s.limits.FileSize)
}

// Add stores files for the node itself, in one transaction.
func (s *Store) Add(ctx context.Context, contents ...[]byte) error {
	var files []staged
	for _, data := range contents {
		f, err := s.stage(bytes.NewReader(data), MaxSize)
		if err != nil {
			return err
		}
		defer f.discard()
		files = append(files, f)
	}
	return s.commit(ctx, node, files...)
}

// Keep makes a stored file stay for good, whoever uploaded it or if it was fetched.
func (s *Store) Keep(ctx context.Context, hash dsnp.ContentHash) error {
	return s.update(ctx, func(tx *sqlite.Prepared) ([]dsnp.ContentHash, error) {
		f, err := find(tx, hash)
		if err != nil {
			return nil, err
		}
		if _, err := hold(tx, node, hash); err != nil {
			return nil, err
		}
		wasFetched, err := release(tx, fetched, f)
		if wasFetched && err == nil {
			_, err = charge(tx, kept, f.charge())
		}
		return nil, err
	})
}

func (s *Store) put(ctx context.Context, by owner, hash dsnp.ContentHash, r io.Reader, limit int64) (int64, error) {
	f, err := s.receive(hash, r, limit)
	if err != nil {
		return 0, err
	}
	defer f.discard()
	if err := s.commit(ctx, by, f); err != nil || by != fetched {
		return f.size, err
	}
	return f.size, s.sweep()
}

// receive stages a file that must have a hash.
func (s *Store) receive(hash dsnp.ContentHash, r io.Reader, limit int64) (staged, error) {
	f, err := s.stage(r, limit)
	if err != nil || hash == f.sha256 || hash == f.blake3 {
		return f, err
	}
	f.discard()
	return f, fault.New(fault.ContentHashMismatch, "the %d bytes do not have the hash %s", f.size, hash).Hint("hash exactly the bytes that are sent")
}

// staged is a file that has been hashed. A large one is at temporary, and a small one in body.
type staged struct {
	file
	temporary string
	// statement is recorded with the file, if there is one.
	statement *Statement
}

func (f staged) discard() {
	if f.temporary != "" {
		os.Remove(f.temporary) // It is gone already if it was committed, and Open removes what is left.
	}
}

func (s *Store) stage(r io.Reader, limit int64) (f staged, err error) {
	r = io.LimitReader(r, limit+1)
	head, err := io.ReadAll(io.LimitReader(r, inlineSize+1))
	if err != nil {
		return f, err
	}
	if len(head) <= inlineSize {
		f.file = file{sha256: dsnp.SHA256.Sum(head), blake3: dsnp.BLAKE3.Sum(head), size: int64(len(head)), body: head}
	} else {
		f, err = s.spool(io.MultiReader(bytes.NewReader(head), r))
	}
	if err == nil && f.size > limit {
		err = tooLarge(limit)
	}
	if err != nil {
		f.discard()
	}
	return f, err
}

func (s *Store) spool(r io.Reader) (f staged, err error) {
	out, err := os.CreateTemp(s.incoming(), "")
	if err != nil {
		return f, err
	}
	sha256, blake3 := dsnp.SHA256.New(), dsnp.BLAKE3.New()
	f.temporary = out.Name()
	f.size, err = io.Copy(io.MultiWriter(out, sha256, blake3), r)
	f.sha256, f.blake3 = dsnp.SHA256.FromDigest([32]byte(sha256.Sum(nil))), dsnp.BLAKE3.FromDigest([32]byte(blake3.Sum(nil)))
	return f, cmp.Or(err, out.Sync(), out.Close())
}

// commit makes by a holder of each file. It adds the ones that are new, and replaces damaged copies.
func (s *Store) commit(ctx context.Context, by owner, files ...staged) error {
	if s.bucket != nil { // The bucket may take longer over a large file than its sender waits, and then no second try would fare better.
		ctx = context.WithoutCancel(ctx)
	}
	done, err := s.shipFiles(ctx, by, files)
	defer done()
	if err != nil {
		return err
	}
	err = s.updateDisk(ctx, func(tx *sqlite.Prepared) (arrived []dsnp.ContentHash, err error) {
		var stored, held int64
		var spooled []staged
		for _, f := range files {
			added, err := s.record(tx, by, f)
			if err != nil {
				return nil, err
			}
			repaired := added == 0 && s.integrity.isDamaged(f.sha256)
			var holds int64
			if !repaired || by != fetched { // A peer's copy takes no more room than the one that it replaces.
				holds, err = hold(tx, by, f.sha256)
			}
			if err != nil {
				return nil, err
			}
			stored, held = stored+added*f.charge(), held+holds*f.charge()
			if added > 0 || repaired {
				arrived = append(arrived, f.sha256, f.blake3)
			}
			if f.temporary != "" {
				spooled = append(spooled, f)
			}
		}
		if err := s.admit(tx, by, files, stored, held); err != nil {
			return nil, err
		}
		return arrived, s.place(spooled)
	})
	if err != nil {
		return err
	}
	for _, f := range files {
		s.integrity.replaced(f.sha256)
	}
	if by == fetched { // It can be fetched again, so it need not wait for the bucket.
		return s.outbox.ShipIfMany()
	}
	return s.outbox.Ship()
}

// record adds the rows of a file that is not blocked.
func (s *Store) record(tx *sqlite.Prepared, by owner, f staged) (added int64, err error) {
	if err := s.refuseBlocked(tx, by, f.sha256, f.blake3); err != nil {
		return 0, err
	}
	if f.statement != nil {
		if err := recordUpload(tx, f.file, f.statement); err != nil {
			return 0, err
		}
	}
	return insert(tx, f.file)
}

// insert adds a file's row, or corrects the one that is there.
func insert(tx *sqlite.Prepared, f file) (added int64, err error) {
	added, err = tx.Exec("INSERT OR IGNORE INTO files VALUES (NULL, ?, ?, ?, ?)", f.sha256, f.blake3, f.size, f.body)
	if err == nil && added == 0 {
		_, err = tx.Exec("UPDATE files SET size = ?2, body = ?3 WHERE sha256 = ?1 AND (size != ?2 OR body IS NOT ?3)", f.sha256, f.size, f.body)
	}
	return added, err
}

func (f file) charge() int64 { return max(f.size, leastCharge) }

func hold(tx *sqlite.Prepared, by owner, hash dsnp.ContentHash) (added int64, err error) {
	return tx.Exec("INSERT OR IGNORE INTO holds SELECT id, ?2 FROM files WHERE sha256 = ?1 OR blake3 = ?1", hash, []byte(by))
}

// admit charges the store for the bytes that it gains, and their owner for those newly held. Only the node stores more than one file at once.
func (s *Store) admit(tx *sqlite.Prepared, by owner, files []staged, stored, held int64) error {
	total, err := charge(tx, everyone, stored)
	if err != nil || by == node || held == 0 {
		return err
	}
	used, err := charge(tx, by, held)
	switch {
	case err != nil:
		return err
	case by == fetched:
		return s.evict(tx, files[0].file)
	case used > s.limits.Quota:
		return overQuota(used, s.limits.Quota)
	case stored > 0 && total > s.limits.Capacity:
		return storeFull()
	}
	return nil
}

func overQuota(used, quota int64) error {
	return fault.New(fault.QuotaExceeded, "this file would bring the identity's uploads to %d bytes, and its quota is %d", used, quota).
		Hint("remove files that are no longer needed, or ask the node's operator for a larger quota")
}

func storeFull() error {
	return fault.New(fault.QuotaExceeded, "the node's content store is full").Hint("ask the node's operator to raise its capacity")
}

// place moves files into the store before their rows commit. A crash in between leaves a file that the next upload replaces.
func (s *Store) place(files []staged) error {
	for _, f := range files {
		if err := os.Rename(f.temporary, s.path(f.sha256)); err != nil {
			return err
		}
		if err := atomicfile.SyncDir(filepath.Dir(s.path(f.sha256))); err != nil {
			return err
		}
	}
	return nil
}

func charge(q sqlite.Querier, account owner, bytes int64) (used int64, err error) {
	sums, err := sqlite.Column[int64](q, "INSERT INTO usage VALUES (?1, ?2) ON CONFLICT DO UPDATE SET bytes = bytes + ?2 RETURNING bytes", []byte(account), bytes)
	if err != nil {
		return 0, err
	}
	return sums[0], nil
}

// Usage says how many bytes of its quota an identity has used.
func (s *Store) Usage(of dash.Identifier) (used, quota int64, err error) {
	err = s.db.QueryRow("SELECT coalesce(sum(bytes), 0) FROM usage WHERE owner = ?", of[:]).Scan(&used)
	return used, s.limits.Quota, s.db.Explain(err)
}
