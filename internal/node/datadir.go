package node

import (
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/gofrs/flock"

	"github.com/freehold-net/freehold/internal/atomicfile"
	"github.com/freehold-net/freehold/internal/ledger/genesis"
	"github.com/freehold-net/freehold/internal/text"
)

// What a data directory holds.
const (
	manifestFile  = "node.json"
	configFile    = "freehold.toml"
	genesisFile   = "genesis.json"
	validatorFile = "validator.json"
	lockFile      = "lock"
	homeDir       = "home"
	consensusDir  = "consensus"
	ledgerDir     = "ledger"
)

// layoutVersion is the format of the directory itself, of its manifest and of its configuration.
const layoutVersion = 1

// manifest marks a data directory. It is written last, so a directory without one was never finished.
type manifest struct {
	Version int    `json:"version"`
	NodeID  string `json:"nodeId"`
	// Development marks a directory that `freehold dev` made.
	Development bool `json:"development,omitempty"`
	// FaucetKey is the secret key of a quorum, in hexadecimal, on a node that has a faucet.
	FaucetKey string `json:"faucetKey,omitempty"`
}

var errNoNode = errors.New("holds no node: make one with `freehold network init`, or run `freehold dev`")

func readManifest(dir string) (manifest, error) {
	var m manifest
	raw, err := os.ReadFile(filepath.Join(dir, manifestFile))
	if errors.Is(err, fs.ErrNotExist) {
		return m, fmt.Errorf("%s %w", dir, errNoNode)
	}
	if err == nil {
		err = json.Unmarshal(raw, &m)
	}
	if m.Version > layoutVersion {
		err = fmt.Errorf("its format is version %d and this program reads up to %d: upgrade freehold", m.Version, layoutVersion)
	}
	if err != nil {
		return m, fmt.Errorf("read the data directory %s: %w", dir, err)
	}
	return m, nil
}

func (m manifest) faucetSecret() ([32]byte, error) {
	secret, err := hex.DecodeString(m.FaucetKey)
	if err != nil || len(secret) != 32 {
		return [32]byte{}, fmt.Errorf("faucetKey in %s is not 64 hexadecimal digits", manifestFile)
	}
	return [32]byte(secret), nil
}

func readGenesis(dir string) (genesis.File, error) {
	path := filepath.Join(dir, genesisFile)
	raw, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		return genesis.File{}, fmt.Errorf("%s is missing: copy the network's genesis there", path)
	}
	if err == nil {
		raw, err = text.Decode(raw)
	}
	var first genesis.File
	if err == nil {
		first, err = genesis.Parse(raw)
	}
	if err != nil {
		return first, fmt.Errorf("read %s: %w", path, err)
	}
	return first, nil
}

func writeJSON[T any](path string, v T) error {
	raw, err := json.MarshalIndent(v, "", "  ")
	if err != nil {
		return err
	}
	return atomicfile.Write(path, append(raw, '\n'))
}

// lockDir keeps other processes out of dir until unlock is called or this one ends, however it ends.
func lockDir(dir string) (unlock func() error, err error) {
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return nil, err
	}
	lock := flock.New(filepath.Join(dir, lockFile))
	if locked, err := lock.TryLock(); err != nil {
		return nil, fmt.Errorf("lock %s: %w", dir, err)
	} else if !locked {
		return nil, fmt.Errorf("the data directory %s is in use by another freehold process: stop that one, or give another with --data", dir)
	}
	return lock.Unlock, nil
}
