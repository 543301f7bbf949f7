package cli

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/freehold-net/freehold/client"
	"github.com/freehold-net/freehold/dsnp"
	"github.com/freehold-net/freehold/fault"
	"github.com/freehold-net/freehold/internal/atomicfile"
	"github.com/freehold-net/freehold/internal/content"
)

func (a *app) socialContent() *cobra.Command {
	return group("content", "Store and fetch files by their hash",
		a.command("put FILE", "Upload a file, which anyone who learns its hash can then read", a.putContent),
		a.command("get HASH", "Write a file to standard output, by its hash, CID or URL", a.getContent),
		a.command("remove HASH", "Give back the room that an upload took on this node", a.removeContent),
		a.command("usage [USER]", "Show how much of the quota on this node is used", a.contentUsage),
	)
}

// contentHash reads a content hash, a CID, or a URL or URI that ends in one.
func contentHash(text string) (dsnp.ContentHash, error) {
	if hash, err := dsnp.ParseCID(path.Base(text)); err == nil {
		return hash, nil
	}
	return dsnp.ParseContentHash(path.Base(text))
}

func (a *app) putContent(ctx context.Context, args []string) error {
	data, err := a.readBytes(args[0], content.MaxSize)
	if err != nil {
		return err
	}
	account, err := a.account(ctx)
	if err != nil {
		return err
	}
	upload, err := account.Upload(ctx, data)
	if err != nil {
		return err
	}
	return a.print(upload, func(p *printer) {
		p.row("hash", upload.Hash)
		p.row("CID", upload.CID)
		p.row("URL to announce", upload.URL)
		p.row("bytes", upload.Size)
	})
}

func (a *app) getContent(ctx context.Context, args []string) error {
	hash, err := contentHash(args[0])
	if err != nil {
		return err
	}
	c, err := a.client(ctx)
	if err != nil {
		return err
	}
	data, err := c.Content(ctx, hash)
	if err != nil {
		return err
	}
	if a.json {
		return a.print(map[string][]byte{"content": data}, nil)
	}
	_, err = a.stdout.Write(data)
	return err
}

func (a *app) removeContent(ctx context.Context, args []string) error {
	hash, err := contentHash(args[0])
	if err != nil {
		return err
	}
	account, err := a.account(ctx)
	if err != nil {
		return err
	}
	return a.printUsage(account.RemoveUpload(ctx, hash))
}

func (a *app) contentUsage(ctx context.Context, args []string) error {
	id, err := a.user(ctx, optional(args, 0))
	if err != nil {
		return err
	}
	c, err := a.client(ctx)
	if err != nil {
		return err
	}
	return a.printUsage(c.ContentUsage(ctx, id))
}

func (a *app) printUsage(u client.Usage, err error) error {
	if err != nil {
		return err
	}
	return a.print(u, func(p *printer) { p.line("%d of %d bytes are used.", u.Used, u.Quota) })
}

func (a *app) socialExport() *cobra.Command {
	return a.command("export [FILE]", "Write your posts, files, profile and graph to one ZIP archive", func(ctx context.Context, args []string) error {
		account, err := a.account(ctx)
		if err != nil {
			return err
		}
		if optional(args, 0) == "-" {
			_, err := account.Export(ctx, a.stdout)
			return err
		}
		file, archive, err := a.export(ctx, account, optional(args, 0))
		if err != nil {
			return err
		}
		return a.print(struct {
			File string `json:"file"`
			client.Archive
		}{file, archive}, func(p *printer) {
			p.line("Wrote %d announcements and %d files to %s.", archive.Announcements, archive.Files, file)
			p.line("It holds your private graph in the clear, and no secret key.")
			for _, hash := range archive.Missing {
				p.line("The node could not supply %s.", hash)
			}
			for _, t := range archive.Sealed {
				p.line("Your keys could not open all of %s.", t)
			}
		})
	})
}

// export writes an archive that is whole or absent, and never over another file. Without a name it takes one from the User Id.
func (a *app) export(ctx context.Context, account *client.Account, name string) (file string, archive client.Archive, err error) {
	if file = name; file == "" {
		user, err := account.UserID(ctx)
		if err != nil {
			return "", archive, err
		}
		file = fmt.Sprintf("freehold-%s.zip", user)
	}
	if _, err := os.Lstat(file); !errors.Is(err, fs.ErrNotExist) {
		return "", archive, fault.New(fault.InvalidInput, "%s exists already", file).Hint("name another file")
	}
	out, err := os.CreateTemp(filepath.Dir(file), ".export-")
	if err != nil {
		return "", archive, err
	}
	defer os.Remove(out.Name())
	archive, err = account.Export(ctx, out)
	if err = errors.Join(err, out.Sync(), out.Close()); err == nil {
		err = os.Rename(out.Name(), file)
	}
	if err != nil {
		return "", archive, err
	}
	return file, archive, atomicfile.SyncDir(filepath.Dir(file))
}
