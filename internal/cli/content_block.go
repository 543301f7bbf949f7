package cli

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/freehold-net/freehold/dash"
	"github.com/freehold-net/freehold/fault"
	"github.com/freehold-net/freehold/internal/base/text"
	"github.com/freehold-net/freehold/internal/node"
	"github.com/freehold-net/freehold/internal/service/blocklist"
)

func (a *app) blockCommands() []*cobra.Command {
	block := func(list, named blocklist.List) (blocklist.List, error) { return list.With(named), nil }
	unblock := func(list, named blocklist.List) (blocklist.List, error) {
		if strangers := named.Without(list); strangers.Len() > 0 {
			return list, fault.New(fault.NotFound, "%d of these are not blocked, so nothing was changed", strangers.Len()).Hint("see `freehold content blocked`")
		}
		return list.Without(named), nil
	}
	return []*cobra.Command{
		a.editingBlocks("block [HASH...]", "Have your node remove and refuse files, or all of an identity's files and posts", block),
		a.editingBlocks("unblock [HASH...]", "Lift blocks of your node", unblock),
		a.onOwnNode("blocked", "List what your node blocks", a.listBlocks),
	}
}

func (a *app) editingBlocks(use, short string, edit func(list, named blocklist.List) (blocklist.List, error)) *cobra.Command {
	var users []string
	cmd := a.onOwnNode(use, short, func(ctx context.Context, dir string, args []string) error {
		named, err := a.blockTargets(ctx, args, users)
		if err != nil {
			return err
		}
		list, running, err := node.EditBlocked(ctx, dir, func(list blocklist.List) (blocklist.List, error) { return edit(list, named) })
		if err != nil {
			return err
		}
		return a.print(list, func(p *printer) {
			p.line("The node in %s blocks %s, and %d of the identities.", dir, text.Count(len(list.Files), "file"), len(list.Identities))
			if !running {
				p.line("It is stopped, and applies this when it starts.")
			}
		})
	})
	cmd.Flags().StringSliceVar(&users, "identity", nil, "this `user`, in place of a file; repeat it for more")
	return cmd
}

// blockTargets needs no node for a hash or an identity's id.
func (a *app) blockTargets(ctx context.Context, files, users []string) (named blocklist.List, err error) {
	if len(files)+len(users) == 0 {
		return named, usage("name a file by its hash, CID or URL, or an identity with --identity")
	}
	for _, name := range files {
		hash, err := storedHash(name)
		if err != nil {
			return named, err
		}
		named.Files = append(named.Files, hash)
	}
	for _, name := range users {
		if name == "" {
			return named, usage("--identity is empty")
		}
		id, err := dash.ParseIdentifier(name)
		if err != nil {
			id, err = a.user(ctx, name)
		}
		if err != nil {
			return named, err
		}
		named.Identities = append(named.Identities, id)
	}
	return named, nil
}

func (a *app) listBlocks(_ context.Context, dir string, _ []string) error {
	list, err := node.Blocked(dir)
	if err != nil {
		return err
	}
	return a.print(list, func(p *printer) {
		if list.Len() == 0 {
			p.line("The node in %s blocks nothing.", dir)
		}
		for _, hash := range list.Files {
			p.row("file", hash.CID())
		}
		for _, id := range list.Identities {
			p.row("identity", id)
		}
	})
}
