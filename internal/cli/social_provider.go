package cli

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/freehold-net/freehold/client"
	"github.com/freehold-net/freehold/dash"
	"github.com/freehold-net/freehold/dsnp"
	"github.com/freehold-net/freehold/fault"
	"github.com/freehold-net/freehold/internal/node"
	"github.com/freehold-net/freehold/internal/service/provider"
)

func (a *app) socialProvider() *cobra.Command {
	return group("provider", "Have a node that you run publish for your users",
		a.providerKeyCommand("install", "Give the node a new key of the signer, with which it publishes batches", a.installProvider),
		a.providerKeyCommand("uninstall", "Disable that key, and take it from the node", a.uninstallProvider),
		a.command("status [PROVIDER]", "Show what waits to be published", a.aboutUser(a.providerStatus)),
		a.command("flush", "Publish all that waits, now", a.flushProvider),
	)
}

// installation is a provider and the data directory of its node.
type installation struct {
	account *client.Account
	keys    *client.Keys
	user    dsnp.UserID
	dir     string
}

func (a *app) providerKeyCommand(use, short string, run func(context.Context, installation) error) *cobra.Command {
	var dir string
	cmd := a.command(use, short, func(ctx context.Context, _ []string) error {
		in := installation{dir: cmp.Or(dir, filepath.Join(a.homeDir(), "dev"))}
		c, chainID, err := a.network(ctx)
		if err != nil {
			return err
		}
		if found, err := node.ChainIDOf(in.dir); err != nil || found != chainID {
			return fault.New(fault.InvalidInput, "%s is not the data directory of a node of network %s", in.dir, chainID).Hint("name the node's with --data")
		}
		entry, err := a.signerEntry(ctx)
		if err != nil {
			return err
		}
		id, err := a.idOf(ctx, entry)
		if err != nil {
			return err
		}
		if in.keys, err = a.keysOf(entry); err != nil {
			return err
		}
		in.account = c.Account(id, in.keys)
		if in.user, err = in.account.UserID(ctx); err != nil {
			return err
		}
		return run(ctx, in)
	})
	cmd.Flags().StringVar(&dir, "data", "", "the node's data `directory` (by default that of `freehold dev`)")
	return cmd
}

// installProvider makes a key that the phrase does not give, so the node learns nothing else. It is
// of the lowest level, and cannot move credits or change keys. A key that was installed before is disabled.
func (a *app) installProvider(ctx context.Context, in installation) error {
	old, err := a.installedKey(ctx, in)
	if err != nil && !errors.Is(err, fault.ProviderNotFound) {
		return err
	}
	var secret [32]byte
	rand.Read(secret[:])
	private, err := dash.NewPrivateKey(dash.Secp256k1, secret)
	if err != nil {
		return err
	}
	in.keys.Import(private)
	added, result, err := in.account.UpdateKeys(ctx, []dash.Key{private.Public(0, dash.Authentication, dash.Medium)}, old)
	if err != nil {
		return err
	}
	if err := provider.Install(in.dir, in.user, provider.Key{Identity: in.account.ID(), ID: added[0].ID, Secret: secret[:]}); err != nil {
		return fmt.Errorf("key %d was added to the identity, and could not be saved for the node: %w", added[0].ID, err)
	}
	if err := node.KeepPermissions(ctx, in.dir); err != nil {
		return err
	}
	// Asking starts the provider, and with it whatever was left waiting.
	if _, err := a.connected.ProviderQueue(ctx, in.user); err != nil {
		a.note("The node that answered does not have the key: %v", err)
	}
	return a.done(result, nil, "The node in %s now publishes for user %s, with key %d.", in.dir, in.user, added[0].ID)
}

// installedKey lists the id of the node's key, unless that has been disabled.
func (a *app) installedKey(ctx context.Context, in installation) (ids []uint32, err error) {
	installed, err := provider.LoadKey(in.dir, in.user)
	if err != nil {
		return nil, err
	}
	identity, err := a.connected.Identity(ctx, in.account.ID())
	for _, key := range identity.Keys {
		if key.ID == installed.ID && key.Enabled() {
			ids = append(ids, key.ID)
		}
	}
	return ids, err
}

func (a *app) uninstallProvider(ctx context.Context, in installation) error {
	ids, err := a.installedKey(ctx, in)
	if err != nil {
		return err
	}
	// The key is disabled first, because a repeat finds it by the file. The file goes even if the identity cannot pay for that.
	var stillEnabled error
	if len(ids) > 0 {
		_, _, stillEnabled = in.account.UpdateKeys(ctx, nil, ids)
	}
	if err := provider.Uninstall(in.dir, in.user); err != nil {
		return errors.Join(stillEnabled, err)
	}
	if err := node.KeepPermissions(ctx, in.dir); err != nil {
		return errors.Join(stillEnabled, err)
	}
	if stillEnabled != nil {
		return fmt.Errorf("the node no longer has key %d, which still needs `freehold identity disable-key %[1]d`: %w", ids[0], stillEnabled)
	}
	return a.print(map[string]dsnp.UserID{"userId": in.user}, func(p *printer) {
		p.line("The node no longer publishes for user %s. Announcements that wait are kept.", in.user)
	})
}

func (a *app) providerStatus(ctx context.Context, c *client.Client, user dsnp.UserID) error {
	queue, err := c.ProviderQueue(ctx, user)
	if err != nil {
		return err
	}
	return a.print(queue, func(p *printer) {
		p.row("waiting", queue.Waiting)
		if queue.Obstacle != "" {
			p.row("cannot publish", queue.Obstacle)
		}
	})
}

func (a *app) flushProvider(ctx context.Context, _ []string) error {
	account, err := a.account(ctx)
	if err == nil {
		err = account.FlushQueue(ctx)
	}
	if err != nil {
		return err
	}
	return a.aboutUser(a.providerStatus)(ctx, nil)
}
