package client

import (
	"bytes"
	"cmp"
	"context"
	"io"
	"slices"
	"strings"

	"github.com/ethereum/go-ethereum/common"

	"github.com/freehold-net/freehold/dash"
	"github.com/freehold-net/freehold/dsnp"
	"github.com/freehold-net/freehold/fault"
)

// ImportOptions change what an import does.
type ImportOptions struct {
	// FromArchive fills each vault from the archive without asking its old server, even if that still has it.
	FromArchive bool
}

// Imported is what an import did.
type Imported struct {
	// Files counts the public files that the node now holds for the account.
	Files  int             `json:"files"`
	Vaults []ImportedVault `json:"vaults"`
	// Omitted lists what the import could not bring back, and what the archive itself lacks.
	Omitted []Omission `json:"omitted,omitempty"`
}

// ImportedVault is a vault that the node now keeps.
type ImportedVault struct {
	Address common.Address `json:"address"`
	// Moved means that its old server still had it, and handed it over.
	Moved bool `json:"moved"`
	// Restored counts the files that came from the archive, and Kept those that the vault had already.
	Restored int `json:"restored"`
	Kept     int `json:"kept"`
}

// Import gives the node the public files and the vaults in an archive from [Account.Export], of any version. It needs
// no other node. A vault keeps its address and its contract. If its old server still has it, it is first moved from there,
// so that no later change is lost. No file is overwritten, so an import can be repeated. The ledger's own records need none.
func (a *Account) Import(ctx context.Context, archive io.ReaderAt, size int64, options ImportOptions) (Imported, error) {
	if a.dryRun {
		return Imported{}, fault.New(fault.InvalidInput, "an import has no dry run").Hint("leave it out: an import overwrites nothing")
	}
	from, err := openArchive(archive, size)
	if err != nil {
		return Imported{}, err
	}
	im := &importer{account: a, from: from, options: options, Imported: Imported{Vaults: []ImportedVault{}}}
	for _, step := range []func(context.Context) error{im.checkOwner, im.content, im.vaults} {
		if err := step(ctx); err != nil {
			return im.Imported, err
		}
	}
	im.noteGaps()
	return im.Imported, nil
}

type importer struct {
	account *Account
	from    *archiveReader
	options ImportOptions
	// otherNetwork means that the archive is of the same keys, and of another ledger.
	otherNetwork bool
	Imported
}

func (im *importer) lack(name, reason string) {
	im.Omitted = append(im.Omitted, Omission{name, reason})
}

// skip notes a refusal that concerns one thing. It returns any other error, which would only come again for the next.
func (im *importer) skip(ctx context.Context, name string, err error) error {
	refusal := fault.As(err)
	if refusal == nil || ctx.Err() != nil || worthAskingAnother(err) {
		return err
	}
	im.lack(name, refusal.Message)
	return nil
}

func (im *importer) checkOwner(ctx context.Context) error {
	chainID, err := im.account.client.ChainID(ctx)
	if err != nil {
		return err
	}
	own, err := im.account.client.Identity(ctx, im.account.id)
	if err != nil {
		return err
	}
	theirs := im.from.identity
	sharesKey := slices.ContainsFunc(own.Keys, func(key dash.Key) bool {
		return len(theirs.Keys) > 0 && bytes.Equal(key.Data, theirs.Keys[0].Data)
	})
	im.otherNetwork = chainID != im.from.ChainID
	if (im.otherNetwork && !sharesKey) || (!im.otherNetwork && theirs.ID != own.ID) {
		return fault.New(fault.Forbidden, "the archive is that of identity %s, and not of %s", theirs.ID, own.ID).
			Hint("import it as that identity; `freehold identity restore` brings back its keys from the phrase")
	}
	if im.otherNetwork {
		im.lack("the ledger's records", "the archive is from another network, and names, documents, posts and tokens stay on that one's ledger")
	}
	return nil
}

func (im *importer) content(ctx context.Context) error {
	usage, err := im.account.client.ContentUsage(ctx, im.account.id)
	if err != nil {
		return err
	}
	limit := cmp.Or(usage.MaxFile, maxAnswer) // The first release does not say its limit.
	for _, f := range im.from.files {
		cid, isContent := strings.CutPrefix(f.Name, "content/")
		if !isContent || cid == "" {
			continue
		}
		hash, err := dsnp.ParseCID(cid)
		if err != nil {
			im.lack(f.Name[:min(len(f.Name), 100)], "its name is not the hash of a file")
			continue
		}
		err = im.upload(ctx, hash, f.Name, limit)
		if err == nil {
			im.Files++
		} else if err := im.skip(ctx, string(hash), err); err != nil {
			return err
		}
	}
	return nil
}

// noteGaps passes on what the export could not get, so that an empty list means that nothing is left behind.
func (im *importer) noteGaps() {
	for _, hash := range im.from.Missing {
		im.lack(string(hash), "the export could not get it")
	}
	for _, omission := range im.from.Omitted {
		im.lack(omission.Name, "the export left it out: "+omission.Reason)
	}
	// The first release's exports did not name the vaults that they left out.
	if im.from.Version == 1 && im.from.byName["vaults.json"] == nil {
		im.lack("vaults", "an archive of version 1 holds none")
	}
}
