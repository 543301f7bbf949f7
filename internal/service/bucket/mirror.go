package bucket

import (
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"strings"
	"sync"

	"github.com/freehold-net/freehold/fault"
	"github.com/freehold-net/freehold/internal/base/atomicfile"
)

// Mirror keeps small files in the journal, which other processes may edit, such as an operator's commands.
// For these the disk is ahead of the bucket, so only a successor replays them.
type Mirror struct {
	bucket *Bucket
	dir    string

	mu sync.Mutex
	// noted has the hash of the last record for each pattern.
	noted map[string][sha256.Size]byte
}

// mirrored is every file that matches a pattern, by its path with slashes.
type mirrored struct {
	Pattern string            `json:"pattern"`
	Files   map[string][]byte `json:"files"`
}

// Mirror is for files under dir. A nil Bucket gives a nil Mirror, which does nothing.
func (b *Bucket) Mirror(dir string) *Mirror {
	if b == nil {
		return nil
	}
	return &Mirror{bucket: b, dir: dir, noted: map[string][sha256.Size]byte{}}
}

// Note is [Bucket.Note] for the files that match some patterns of [fs.Glob], where they have changed.
func (m *Mirror) Note(patterns ...string) (err error) {
	if m == nil {
		return nil
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	for _, pattern := range patterns {
		err = errors.Join(err, m.noteIfChanged(pattern))
	}
	return err
}

func (m *Mirror) noteIfChanged(pattern string) error {
	record, err := m.read(pattern)
	if err != nil {
		return err
	}
	if sum := sha256.Sum256(record); sum != m.noted[pattern] {
		m.noted[pattern] = sum
		m.bucket.Note(Mirrored, record)
	}
	return nil
}

func (m *Mirror) read(pattern string) (record []byte, err error) {
	names, err := fs.Glob(os.DirFS(m.dir), pattern)
	if err != nil {
		return nil, err
	}
	now := mirrored{pattern, map[string][]byte{}}
	for _, name := range names {
		data, err := os.ReadFile(filepath.Join(m.dir, name))
		if errors.Is(err, fs.ErrNotExist) || strings.HasPrefix(path.Base(name), ".") { // It has just gone, or is half written.
			continue
		}
		if err != nil {
			return nil, err
		}
		now.Files[name] = data
	}
	return json.Marshal(now)
}

// Keep is Note, and returns once all that was noted is in the bucket. After a refusal that still goes there, when the bucket answers.
func (m *Mirror) Keep(patterns ...string) error {
	if err := m.Note(patterns...); err != nil || m == nil {
		return err
	}
	return m.append(nil)
}

// KeepNew is Keep for one file that never changes, of which there may be any number. After a refusal it must be called again.
func (m *Mirror) KeepNew(name string) error {
	if m == nil {
		return nil
	}
	record, err := m.read(name)
	if err != nil {
		return err
	}
	return m.append(record)
}

func (m *Mirror) append(record []byte) error {
	err := m.bucket.Append(Mirrored, record, func() error { return nil })
	if errors.Is(err, fault.OutcomeUnknown) { // Its hint would not fit, since nothing is undone on the disk.
		return fault.New(fault.Unavailable, "the node's bucket did not confirm the change").Hint("try again shortly")
	}
	return err
}

// MirrorReplayer makes the files under Dir what a [Mirror] last noted. With no Dir it changes nothing.
type MirrorReplayer struct{ Dir string }

// Replay implements [Replayer].
func (r MirrorReplayer) Replay(record []byte) error {
	if r.Dir == "" || len(record) == 0 {
		return nil
	}
	var noted mirrored
	if err := json.Unmarshal(record, &noted); err != nil {
		return err
	}
	names, err := fs.Glob(os.DirFS(r.Dir), noted.Pattern)
	if err != nil {
		return err
	}
	for _, name := range names {
		gone := filepath.Join(r.Dir, name)
		if err := errors.Join(os.Remove(gone), atomicfile.SyncDir(filepath.Dir(gone))); err != nil {
			return err
		}
	}
	for name, data := range noted.Files {
		if !filepath.IsLocal(name) {
			return fmt.Errorf("%q is outside the data directory", name)
		}
		if err := r.write(name, data); err != nil {
			return err
		}
	}
	return nil
}

func (r MirrorReplayer) write(name string, data []byte) error {
	err := atomicfile.Write(filepath.Join(r.Dir, name), data)
	for dir := path.Dir(name); err == nil && dir != "."; dir = path.Dir(dir) { // They may all be new.
		err = atomicfile.SyncDir(filepath.Join(r.Dir, path.Dir(dir)))
	}
	return err
}

// Close implements [Replayer].
func (MirrorReplayer) Close() error { return nil }
