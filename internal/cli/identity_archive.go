package cli

import (
	"context"
	"io"
	"os"

	"github.com/spf13/cobra"

	"github.com/freehold-net/freehold/client"
	"github.com/freehold-net/freehold/internal/base/text"
)

func (a *app) identityExport() *cobra.Command {
	return a.exporting("Write everything that you own, with your files and vaults, to one ZIP archive", func(e exported) any {
		return struct {
			exported
			Missing []string `json:"missing"`
		}{e, missingFrom(e.Archive)}
	})
}

// missingFrom names everything that an archive lacks, so that an empty list means that it is whole.
func missingFrom(archive client.Archive) []string {
	names := []string{}
	for _, hash := range archive.Missing {
		names = append(names, string(hash))
	}
	for _, name := range archive.Unsearched {
		names = append(names, "documents "+name)
	}
	for _, omission := range archive.Omitted {
		names = append(names, omission.Name)
	}
	return names
}

func (a *app) identityImport() *cobra.Command {
	var options client.ImportOptions
	cmd := a.command("import FILE", "Give this node the files and vaults in an export of yours", func(ctx context.Context, args []string) error {
		done, err := a.importArchive(ctx, args[0], options)
		if err != nil {
			return err
		}
		names := []string{}
		for _, omission := range done.Omitted {
			names = append(names, omission.Name)
		}
		return a.print(struct {
			client.Imported
			Missing []string `json:"missing"`
		}{done, names}, func(p *printer) {
			p.line("The node holds %s and %s from the archive.", text.Count(done.Files, "public file"), text.Count(len(done.Vaults), "vault"))
			for _, v := range done.Vaults {
				if v.Moved {
					p.line("Vault %s was moved from its old server, which still had it.", v.Address)
				}
				p.line("Vault %s: restored %s, and left %d as they were.", v.Address, text.Count(v.Restored, "file"), v.Kept)
			}
			for _, omission := range done.Omitted {
				p.line("Still missing: %s, because %s.", omission.Name, omission.Reason)
			}
		})
	})
	cmd.Long = "Give this node the files and vaults in an export of yours. It needs no other node, overwrites nothing, and can be repeated.\n" +
		"A vault keeps its address. If its old server still has it, it is moved from there first."
	cmd.Flags().BoolVar(&options.FromArchive, "from-archive", false, "fill each vault from the archive, without asking its old server for newer files")
	return cmd
}

func (a *app) importArchive(ctx context.Context, path string, options client.ImportOptions) (client.Imported, error) {
	opened, err := a.open(path)
	if err != nil {
		return client.Imported{}, err
	}
	defer opened.Close()
	file, isFile := opened.(*os.File)
	size := sizeOf(opened)
	if !isFile || size == unknownTotal {
		return client.Imported{}, usage("%s is not a regular file, and a ZIP archive is read from its end: save it first", path)
	}
	account, err := a.account(ctx)
	if err != nil {
		return client.Imported{}, err
	}
	bar := a.progress("Importing", size)
	defer bar.finish()
	return account.Import(ctx, watchedFile{file, bar}, size, options)
}

// watchedFile moves a bar by what is read of a file, up to its size.
type watchedFile struct {
	io.ReaderAt
	bar *progress
}

func (f watchedFile) ReadAt(p []byte, offset int64) (int, error) {
	n, err := f.ReaderAt.ReadAt(p, offset)
	f.bar.set(min(f.bar.bytes+int64(n), f.bar.total), f.bar.total)
	return n, err
}

// sizeOf is [unknownTotal] for anything but a regular file.
func sizeOf(r io.Reader) int64 {
	if file, ok := r.(*os.File); ok {
		if info, err := file.Stat(); err == nil && info.Mode().IsRegular() {
			return info.Size()
		}
	}
	return unknownTotal
}
