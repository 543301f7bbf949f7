package cli

import (
	"context"
	"encoding/hex"

	"github.com/spf13/cobra"

	"github.com/freehold-net/freehold/client"
	"github.com/freehold-net/freehold/dsnp"
	"github.com/freehold-net/freehold/dsnp/userdata"
)

func (a *app) socialPages() *cobra.Command {
	return a.reading("pages TYPE [USER]", "Show one type of a user's data as Frequency's pages", func(ctx context.Context, args []string) error {
		return a.aboutUser(func(ctx context.Context, c *client.Client, user dsnp.UserID) error {
			pages, err := c.Pages(ctx, user, userdata.Type(args[0]))
			if err != nil {
				return err
			}
			return a.print(map[string][]userdata.Chunk{"pages": append([]userdata.Chunk{}, pages...)}, func(p *printer) {
				p.row("PAGE", "BYTES", "ENTITY TAG", "NONCE")
				for _, page := range pages {
					p.row(page.Page, len(page.Data), page.ETag, page.Nonce)
				}
			})
		})(ctx, args[1:])
	})
}

func (a *app) socialWritePages() *cobra.Command {
	var flags dataFlags
	cmd := a.writing("write-pages TYPE FILE", "Write or delete pages in Frequency's form, by their entity tags", func(ctx context.Context, args []string) error {
		writes, err := readSocialFile[[]client.PageWrite](a, args[1], `a list such as [{"page": 0, "etag": "0", "data": "BASE64"}]`)
		if err != nil {
			return err
		}
		s, err := a.social(ctx, flags)
		if err != nil {
			return err
		}
		result, err := s.WritePages(ctx, userdata.Type(args[0]), writes...)
		return a.changed(result, err, "The pages of %s are as the file gives them.", args[0])
	})
	cmd.Long = "Write or delete pages in Frequency's form, all or none. FILE is a JSON list of {page, etag, data}, where etag is\n" +
		"the page's present content_hash (\"0\" for a new page) and data is base64. An entry without data deletes its page."
	flags.addFor(cmd)
	return cmd
}

func (a *app) socialSecretKeys() *cobra.Command {
	return a.command("secret-keys", "Print the key agreement secrets that open your private data, for another application", func(ctx context.Context, _ []string) error {
		s, err := a.social(ctx, dataFlags{})
		if err != nil {
			return err
		}
		secrets, err := s.KeyAgreementSecrets(ctx)
		if err != nil {
			return err
		}
		type pair struct {
			Public []byte `json:"publicKey"`
			Secret []byte `json:"secretKey"`
		}
		pairs := []pair{}
		for _, secret := range secrets {
			pairs = append(pairs, pair{secret.Public().Data, secret[:]})
		}
		a.note("Whoever has these can read all that is sealed to them. They cannot sign.")
		return a.print(map[string][]pair{"keyPairs": pairs}, func(p *printer) {
			p.row("PUBLIC KEY", "SECRET KEY")
			for _, keys := range pairs {
				p.row(hex.EncodeToString(keys.Public), hex.EncodeToString(keys.Secret))
			}
		})
	})
}
