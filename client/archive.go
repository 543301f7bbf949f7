package client

import (
	"archive/zip"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"hash"
	"io"

	"github.com/ethereum/go-ethereum/common"

	"github.com/freehold-net/freehold/client/internal/vaultpart"
	"github.com/freehold-net/freehold/dash"
	"github.com/freehold-net/freehold/datona"
	"github.com/freehold-net/freehold/fault"
)

// Anyone may have written an archive. No name in it is ever used as a path, no URL in it is
// dialled, no size is believed before it is bounded, and no bytes are kept unless their hash matches.

const (
	maxArchiveEntries = 500_000
	// maxArchiveIndex bounds the JSON that an import reads: the manifest, the identity, and each vault's list of files.
	maxArchiveIndex = 32 << 20
)

// archiveReader is an export that is being imported.
type archiveReader struct {
	Archive
	identity dash.Identity
	files    []*zip.File
	byName   map[string]*zip.File
}

func badArchive(format string, args ...any) error {
	return fault.New(fault.InvalidInput, format, args...).Hint("give an unaltered ZIP file from `freehold identity export` or the account page")
}

func openArchive(from io.ReaderAt, size int64) (*archiveReader, error) {
	opened, err := zip.NewReader(from, size)
	if err != nil && !errors.Is(err, zip.ErrInsecurePath) {
		return nil, badArchive("the file is not a whole ZIP archive: %v", err)
	}
	if len(opened.File) > maxArchiveEntries {
		return nil, fault.New(fault.LimitExceeded, "the archive has %d entries, and the limit is %d", len(opened.File), maxArchiveEntries).
			Hint("take some files out of its content folder, and import those from a second copy")
	}
	r := &archiveReader{files: opened.File, byName: make(map[string]*zip.File)}
	room := uint64(size)
	for _, f := range opened.File {
		if r.byName[f.Name] != nil {
			return nil, badArchive("the archive has two entries named %.100q", f.Name)
		}
		// Entries that share their bytes could expand without end. Others expand a thousandfold at most.
		if f.CompressedSize64 > room {
			return nil, badArchive("the archive's entries overlap")
		}
		r.byName[f.Name], room = f, room-f.CompressedSize64
	}
	var format struct{ Version int }
	if err := r.json("manifest.json", &format); err != nil {
		return nil, err
	}
	if format.Version < 1 || format.Version > archiveVersion {
		return nil, fault.New(fault.InvalidInput, "the archive is of version %d, and this program reads versions 1 to %d", format.Version, archiveVersion).
			Hint("use a newer freehold")
	}
	if err := r.json("manifest.json", &r.Archive); err != nil {
		return nil, err
	}
	return r, r.json("identity.json", &r.identity)
}

// open gives an entry that has at most limit bytes. Its every error is a refusal.
func (r *archiveReader) open(name string, limit int64) (*entryReader, error) {
	f := r.byName[name]
	if f == nil {
		return nil, badArchive("the archive has no %.400q", name)
	}
	if limit < 0 || f.UncompressedSize64 > uint64(limit) {
		return nil, badArchive("%.400q in the archive has %d bytes, and may have %d", name, f.UncompressedSize64, limit)
	}
	// Package zip fails a read that goes past that size.
	contents, err := f.Open()
	if err != nil {
		return nil, badArchive("%.400q in the archive cannot be read: %v", name, err)
	}
	return &entryReader{ReadCloser: contents, name: name, sum: sha256.New()}, nil
}

// openChecked gives an entry whose last read fails unless its bytes are the ones listed.
func (r *archiveReader) openChecked(name string, listed archivedBytes) (*entryReader, error) {
	entry, err := r.open(name, listed.Size)
	if err == nil {
		entry.want = &listed.SHA256
	}
	return entry, err
}

func (r *archiveReader) json(name string, into any) error {
	entry, err := r.open(name, maxArchiveIndex)
	if err != nil {
		return err
	}
	data, err := entry.all()
	if err != nil {
		return err
	}
	if err := json.Unmarshal(data, into); err != nil {
		return badArchive("%s in the archive cannot be read: %.200s", name, err)
	}
	return nil
}

type entryReader struct {
	io.ReadCloser
	name string
	sum  hash.Hash
	want *string
}

func (e *entryReader) Read(p []byte) (int, error) {
	n, err := e.ReadCloser.Read(p)
	e.sum.Write(p[:n])
	switch {
	case err == nil:
		return n, nil
	case !errors.Is(err, io.EOF):
		return n, badArchive("%.400q in the archive is damaged: %v", e.name, err)
	case e.want != nil && *e.want != hex.EncodeToString(e.sum.Sum(nil)):
		return n, badArchive("%.400q in the archive does not have the hash that is listed for it", e.name)
	}
	return n, io.EOF
}

// all reads the entry and closes it.
func (e *entryReader) all() ([]byte, error) {
	defer e.Close()
	return io.ReadAll(e)
}

// vault reads a vault's list of files, and checks every name and size in it.
func (r *archiveReader) vault(contract common.Address) (v archivedVault, err error) {
	if err := r.json(vaultFolder(contract)+"vault.json", &v); err != nil {
		return v, err
	}
	if v.Address != contract {
		return v, badArchive("its list of files is that of another vault")
	}
	count := 0
	for _, f := range v.Files {
		if err := f.check(); err != nil {
			return v, err
		}
		count += max(1, len(f.Stored))
	}
	if count > maxVaultFiles {
		return v, badArchive("the archive lists %d files for it, and a vault can have %d", count, maxVaultFiles)
	}
	return v, nil
}

// check keeps the values stored for one file from being written over another.
func (f archivedFile) check() error {
	file, err := datona.ParseFile(f.Name)
	if err != nil || vaultpart.IsName(file.Name) || file.String() != f.Name {
		return badArchive("the archive lists %.100q, which no file can be named", f.Name)
	}
	for i, stored := range f.Stored {
		part, err := datona.ParseFile(stored.Name)
		belongs := err == nil && part.String() == stored.Name && part.Address == file.Address && vaultpart.IsName(part.Name)
		if i == len(f.Stored)-1 {
			belongs = stored.Name == f.Name
		}
		if !belongs || stored.Size > datona.MaxResponse {
			return badArchive("the archive lists a stored value that cannot belong to %.100q", f.Name)
		}
	}
	return nil
}
