package vault

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/cockroachdb/pebble"

	"github.com/freehold-net/freehold/internal/atomicfile"
)

// Backup writes the server's state to dir, which must not exist. Reads and
// writes go on meanwhile; creating and erasing wait.
//
// The backup holds the key of every vault that is alive, so erasing a vault
// later does not erase it from the backup. It holds nothing readable of a vault erased earlier.
func (s *Server) Backup(dir string) error {
	return s.whileOpen(func() error {
		s.store.lifecycle.Lock()
		defer s.store.lifecycle.Unlock()
		return assemble(s.store.dir, dir, func(database string) error {
			return s.store.db.Checkpoint(database, pebble.WithFlushedWAL())
		})
	})
}

// Restore copies a backup to dir, which must not exist.
//
// A vault that was erased after the backup is back on disk. Its contract still
// decides: if that has expired, every request is refused and the first sweep
// erases it again. A ledger restored to before a termination has not seen it.
func Restore(backup, dir string) error {
	if err := checkFormat(backup); err != nil {
		return fmt.Errorf("%s is not a complete backup of vaults: %w", backup, err)
	}
	return assemble(backup, dir, func(database string) error {
		return copyFiles(filepath.Join(backup, databaseDir), database)
	})
}

// assemble builds a copy beside its destination and renames it, so that a
// failure leaves nothing that could be taken for a whole store.
func assemble(from, to string, copyDatabase func(to string) error) (err error) {
	to = filepath.Clean(to)
	if _, err := os.Lstat(to); !errors.Is(err, fs.ErrNotExist) {
		return errors.Join(fmt.Errorf("%s must not exist", to), err)
	}
	if err := os.MkdirAll(filepath.Dir(to), 0o700); err != nil {
		return err
	}
	draft, err := os.MkdirTemp(filepath.Dir(to), filepath.Base(to)+".partial")
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, os.RemoveAll(draft)) }()

	// The nonces are copied after the database, so that they cover every write in it.
	if err := copyDatabase(filepath.Join(draft, databaseDir)); err != nil {
		return err
	}
	for _, name := range []string{keysDir, noncesDir, "."} {
		if err := copyFiles(filepath.Join(from, name), filepath.Join(draft, name)); err != nil {
			return err
		}
	}
	if err := os.Rename(draft, to); err != nil {
		return err
	}
	return atomicfile.SyncDir(filepath.Dir(to))
}

// copyFiles copies the files of one directory, and not its subdirectories.
func copyFiles(from, to string) error {
	entries, err := os.ReadDir(from)
	// An archive may drop an empty directory.
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	if err := os.MkdirAll(to, 0o700); err != nil {
		return err
	}
	for _, entry := range entries {
		if entry.IsDir() {
			continue
		}
		// A log of nonces is removed once they have all lapsed.
		if err := copyFile(filepath.Join(from, entry.Name()), filepath.Join(to, entry.Name())); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return err
		}
	}
	return atomicfile.SyncDir(to)
}

func copyFile(from, to string) error {
	source, err := os.Open(from)
	if err != nil {
		return err
	}
	defer source.Close()
	target, err := os.OpenFile(to, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if err != nil {
		return err
	}
	_, err = io.Copy(target, source)
	return errors.Join(err, target.Sync(), target.Close())
}
