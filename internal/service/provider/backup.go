package provider

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/freehold-net/freehold/dsnp"
	"github.com/freehold-net/freehold/fault"
	"github.com/freehold-net/freehold/internal/base/atomicfile"
	"github.com/freehold-net/freehold/internal/base/damage"
	"github.com/freehold-net/freehold/internal/base/sqlite"
)

// stored lists the providers that have a directory, with a key in it or not.
func stored(dataDir string) ([]dsnp.UserID, error) {
	entries, err := os.ReadDir(providersDir(dataDir))
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	var ids []dsnp.UserID
	for _, entry := range entries {
		if id, err := dsnp.ParseUserID(entry.Name()); err == nil {
			ids = append(ids, id)
		}
	}
	return ids, nil
}

func queuePath(dataDir string, id dsnp.UserID) string {
	return filepath.Join(providersDir(dataDir), id.String(), queueFile)
}

// withQueue opens a provider's queue for reading, whether the provider runs or not. One that has never run has none.
func withQueue(dataDir string, id dsnp.UserID, use func(*sqlite.DB) error) error {
	path := queuePath(dataDir, id)
	if !sqlite.Created(path) {
		return nil
	}
	db, err := sqlite.OpenToCheck(path, format)
	if err != nil {
		return err
	}
	return errors.Join(use(db), db.Close())
}

// Backup copies each provider's key and queue into a new directory. A queue whose key was uninstalled is copied too.
func (h *Host) Backup(to string) error {
	ids, err := stored(h.config.DataDir)
	if err != nil {
		return err
	}
	for _, id := range ids {
		dir := filepath.Join(to, id.String())
		if err := withQueue(h.config.DataDir, id, func(db *sqlite.DB) error { return db.Backup(filepath.Join(dir, queueFile)) }); err != nil {
			return err
		}
		key, err := os.ReadFile(keyPath(h.config.DataDir, id))
		if err == nil {
			err = atomicfile.Write(filepath.Join(dir, keyFile), key)
		}
		if err != nil && !errors.Is(err, fs.ErrNotExist) {
			return err
		}
	}
	return nil
}

// Scrub looks for damage to the providers' keys and queues in a data directory, whose node may be running.
func Scrub(dataDir string, pace damage.Pace) error {
	ids, err := stored(dataDir)
	found := []error{err}
	for _, id := range ids {
		if _, err := LoadKey(dataDir, id); !errors.Is(err, fault.ProviderNotFound) {
			found = append(found, err)
		}
		found = append(found, withQueue(dataDir, id, func(db *sqlite.DB) error { return db.Scrub(pace) }))
	}
	return errors.Join(found...)
}

// Keyless lists the providers that have a queue and no key. That is normal only if the key was uninstalled.
func Keyless(dataDir string) (keyless []dsnp.UserID, err error) {
	ids, err := stored(dataDir)
	for _, id := range ids {
		if _, err := LoadKey(dataDir, id); errors.Is(err, fault.ProviderNotFound) {
			keyless = append(keyless, id)
		}
	}
	return keyless, err
}
