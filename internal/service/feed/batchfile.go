package feed

import (
	"context"
	"errors"
	"io"

	"github.com/freehold-net/freehold/dsnp"
	"github.com/freehold-net/freehold/dsnp/batch"
	"github.com/freehold-net/freehold/fault"
	"github.com/freehold-net/freehold/internal/ledger/social"
	"github.com/freehold-net/freehold/internal/wire/unixfs"
)

// openBatch reads a batch from the store, which holds a file only under the hash that it has.
func (x *Index) openBatch(ctx context.Context, p social.Publication) (*batch.Batch, error) {
	if p.Batch.Length > batch.MaxFileSize {
		return nil, fault.New(fault.InvalidBatchFile, "the file is larger than %d bytes", batch.MaxFileSize)
	}
	file, parts, err := x.readBatchFile(*p.Batch)
	// For a UnixFS file the length is only a bound. Gateway announces what IPFS reports, which is the size of all its blocks.
	tooShort := uint64(len(file)) < p.Batch.Length && !unixfs.OfBatch(p.Batch.URL, p.Batch.Hash).Tree
	if errors.Is(err, fault.LimitExceeded) || (err == nil && tooShort) {
		return nil, fault.New(fault.InvalidBatchFile, "the file does not have the %d bytes that were announced", p.Batch.Length)
	} else if err != nil {
		return nil, err
	}
	b, err := batch.Read(p.Type, file)
	if err != nil {
		return nil, err
	}
	// Without the file, a rebuilt index would lose these rows, and bring back what they deleted. One that has just been evicted stays pending.
	for _, part := range parts {
		if err := x.Store.Keep(ctx, part); err != nil {
			return nil, err
		}
	}
	return b, nil
}

// readBatchFile also lists what the file is stored as: itself, or the blocks of its tree.
func (x *Index) readBatchFile(b social.Batch) (file []byte, parts []dsnp.ContentHash, err error) {
	root := unixfs.OfBatch(b.URL, b.Hash)
	if !root.Tree {
		file, err = x.Store.Read(b.Hash, int64(b.Length))
		return file, []dsnp.ContentHash{b.Hash}, err
	}
	tree, err := x.Store.OpenTree(root, int64(b.Length))
	if isNoFile(err) {
		return nil, nil, fault.New(fault.InvalidBatchFile, "%s", fault.As(err).Message)
	} else if err != nil {
		return nil, nil, err
	}
	file = make([]byte, tree.Size())
	_, err = io.ReadFull(tree, file)
	return file, tree.Blocks, err
}

// isNoFile reports whether a tree's own blocks show that it will never be a file within the limits.
func isNoFile(err error) bool {
	return errors.Is(err, fault.InvalidInput) || errors.Is(err, fault.LimitExceeded)
}

// obtain brings what is wanted into the store, or enough of a batch to judge it by.
func (x *Index) obtain(ctx context.Context, c want) error {
	if root := unixfs.OfBatch(c.url, c.hash); root.Tree && c.kind == batchKind {
		err := x.Fetcher.ObtainTree(ctx, root, c.size)
		if isNoFile(err) {
			return nil
		}
		return err
	}
	missing := x.Fetcher.Obtain(ctx, c.hash, c.url, c.size)
	root, inIPFS := unixfs.TreeAt(c.url)
	if !inIPFS || !errors.Is(missing, fault.ContentNotFound) {
		return missing
	}
	err := x.Fetcher.ObtainFromTree(ctx, c.hash, root, c.size)
	if isNoFile(err) || errors.Is(err, fault.ContentHashMismatch) {
		return missing
	}
	return err
}
