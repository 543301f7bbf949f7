package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/freehold-net/freehold/client"
	"github.com/freehold-net/freehold/fault"
	"github.com/freehold-net/freehold/internal/base/atomicfile"
	"github.com/freehold-net/freehold/internal/base/text"
)

// exported is an archive that has been written to a file.
type exported struct {
	File string `json:"file"`
	client.Archive
}

// socialExport keeps the first release's JSON, in which missing holds only hashes of content.
func (a *app) socialExport() *cobra.Command {
	return a.exporting("Write everything that you own to one ZIP archive, as `identity export` does", func(e exported) any { return e })
}

// exporting makes an export command, for which --json prints what asJSON returns.
func (a *app) exporting(short string, asJSON func(exported) any) *cobra.Command {
	return a.command("export [FILE]", short, func(ctx context.Context, args []string) error {
		account, err := a.account(ctx)
		if err != nil {
			return err
		}
		if optional(args, 0) == "-" {
			archive, err := a.exportTo(ctx, account, a.stdout)
			a.noteGaps(archive)
			return err
		}
		file, archive, err := a.export(ctx, account, optional(args, 0))
		if err != nil {
			return err
		}
		return a.print(asJSON(exported{file, archive}), func(p *printer) {
			p.line("Wrote %s to %s.", contentsOf(archive), file)
			p.line("It holds your private graph and your vaults' files in the clear, and no secret key.")
			for _, gap := range gapsIn(archive) {
				p.line("%s", gap)
			}
		})
	})
}

func (a *app) exportTo(ctx context.Context, account *client.Account, w io.Writer) (client.Archive, error) {
	bar := a.progress("Exporting", unknownTotal)
	defer bar.finish()
	return account.Export(ctx, io.MultiWriter(w, bar))
}

func gapsIn(archive client.Archive) (sentences []string) {
	add := func(format string, args ...any) { sentences = append(sentences, fmt.Sprintf(format, args...)) }
	for _, hash := range archive.Missing {
		add("The node could not supply %s.", hash)
	}
	for _, t := range archive.Sealed {
		add("Your keys could not open all of %s. The archive has those chunks as they are stored.", t)
	}
	for _, name := range archive.Unsearched {
		add("Some of your documents in %s may be missing: it is large and has no index by owner.", name)
	}
	for _, omission := range archive.Omitted {
		add("It lacks %s, because %s.", omission.Name, omission.Reason)
	}
	return sentences
}

// noteGaps is for when standard output is in use.
func (a *app) noteGaps(archive client.Archive) {
	for _, gap := range gapsIn(archive) {
		a.note("%s", gap)
	}
}

func contentsOf(archive client.Archive) string {
	contents := fmt.Sprintf("%s, %s and %s", text.Count(archive.Announcements, "announcement"), text.Count(archive.Files, "file"), text.Count(archive.Documents, "document"))
	if len(archive.Vaults) > 0 {
		contents += fmt.Sprintf(", with %s from %s,", text.Count(archive.VaultFiles, "file"), text.Count(len(archive.Vaults), "vault"))
	}
	return contents
}

// export writes an archive that is whole or absent, and never over another file. Without a name it takes one from the User Id.
func (a *app) export(ctx context.Context, account *client.Account, name string) (file string, archive client.Archive, err error) {
	file = name
	if file == "" {
		user, err := a.userIDOf(ctx, account.ID())
		if err != nil {
			return "", archive, err
		}
		file = fmt.Sprintf("freehold-%s.zip", cmp.Or(user, account.ID().String()))
	}
	if _, err := os.Lstat(file); !errors.Is(err, fs.ErrNotExist) {
		return "", archive, fault.New(fault.InvalidInput, "%s exists already", file).Hint("name another file")
	}
	out, err := os.CreateTemp(filepath.Dir(file), ".export-")
	if err != nil {
		return "", archive, err
	}
	defer os.Remove(out.Name())
	archive, err = a.exportTo(ctx, account, out)
	if err = errors.Join(err, out.Sync(), out.Close()); err == nil {
		err = os.Rename(out.Name(), file)
	}
	if err != nil {
		return "", archive, err
	}
	return file, archive, atomicfile.SyncDir(filepath.Dir(file))
}
