package cli

import (
	"bytes"
	"cmp"
	"context"
	"crypto/rand"
	"encoding/hex"
	"errors"
	"fmt"
	"os"

	"github.com/spf13/cobra"

	"github.com/freehold-net/freehold/client"
	"github.com/freehold-net/freehold/dash"
	"github.com/freehold-net/freehold/fault"
	"github.com/freehold-net/freehold/internal/service/keyring"
)

// authorizeFlags are the terms that a user chooses for a grant.
type authorizeFlags struct {
	key, label, expires, token string
	budget                     uint64
}

func (a *app) appAuthorize() *cobra.Command {
	var f authorizeFlags
	cmd := a.command("authorize APP", "Grant what an application asks for to a new app key, and save that key under a name", func(ctx context.Context, args []string) error {
		return a.authorize(ctx, args[0], f)
	})
	flags := cmd.Flags()
	flags.StringVar(&f.key, "key", "", "the `name` to save the app key under, for use with --as")
	flags.StringVar(&f.label, "label", "", "what the list of grants calls this key, in public (by default its name)")
	flags.Uint64Var(&f.budget, "budget", 0, "how many of the user's own `credits` the key may spend in all")
	flags.StringVar(&f.expires, "expires", "never", "when the grant ends: "+expiryForms)
	flags.StringVar(&f.token, "token", "", tokenHelp)
	return cmd
}

// authorize has four steps: save the key, make the grant, create its vault, and note the grant beside the key.
// Until the last, running the command again goes on from where it stopped.
func (a *app) authorize(ctx context.Context, appArgument string, f authorizeFlags) error {
	if f.key == "" {
		return usage("--key is missing")
	}
	expiry, err := parseExpiry("--expires", f.expires)
	if err != nil {
		return usage("--expires must be in the future, and %s, not %.40q", expiryForms, f.expires)
	}
	record, err := a.loadApp(ctx, appArgument)
	if err != nil {
		return err
	}
	user, err := a.account(ctx)
	if err != nil {
		return err
	}
	c, chainID, err := a.network(ctx)
	if err != nil {
		return err
	}
	entry, key, err := a.unusedAppKey(f.key, chainID)
	if err != nil {
		return err
	}
	terms := client.GrantTerms{AppID: record.ID, Key: client.AppKeyOf(key), Label: cmp.Or(f.label, f.key), Scope: record.Scope, TotalBudget: f.budget}
	if !expiry.IsZero() {
		terms.ExpiresAt = uint64(expiry.UnixMilli())
	}
	id, err := a.grantOnce(ctx, user, terms, f.token)
	if err != nil {
		return err
	}
	grant, err := c.Grant(ctx, id)
	if err != nil {
		return err
	}
	if grant.Vault {
		if err := user.CreateGrantVault(ctx, id); err != nil {
			return fmt.Errorf("grant %s is made, and its vault is not; run the command again to finish: %w", id, err)
		}
	}
	if err := a.ring().RememberGrant(entry, chainID, user.ID(), id); err != nil {
		return err
	}
	return a.print(struct {
		Grant dash.Identifier `json:"grant"`
		client.AppGrant
	}{id, grant}, func(p *printer) {
		p.line("Granted to %s. Use the key with --as %s.", record.Name, entry.Name)
		showGrant(p, grant)
	})
}

// grantOnce finds the grant that an earlier run made to this key, or else makes it.
func (a *app) grantOnce(ctx context.Context, user *client.Account, terms client.GrantTerms, token string) (dash.Identifier, error) {
	made, err := a.connected.Grants(ctx, user.ID(), terms.AppID, client.Page{}) // One page holds all that a user can have.
	if err != nil {
		return dash.Identifier{}, err
	}
	for _, grant := range made.Items {
		if bytes.Equal(grant.Key.Data, terms.Key.Data) {
			return grant.ID, nil
		}
	}
	admission, err := a.connected.RequestAdmission(ctx, terms.AppID, user.ID(), token)
	declined := errors.Is(err, fault.AppNotInstalled) || errors.Is(err, fault.NotAdmitted)
	if declined && token == "" {
		a.note("warning: the application will not pay for this key, which has only its budget: %v", err)
	} else if err != nil {
		return dash.Identifier{}, err
	}
	id, _, err := user.Authorize(ctx, terms, admission)
	return id, err
}

// unusedAppKey returns the app key of a name that has no grant on this network, making it if there is none.
func (a *app) unusedAppKey(name, chainID string) (*keyring.Entry, *dash.PrivateKey, error) {
	entry, err := a.ring().Load(name)
	if err != nil {
		return nil, nil, err
	}
	if entry == nil {
		var secret [32]byte
		rand.Read(secret[:])
		if entry, err = a.ring().CreateAppKey(name, hex.EncodeToString(secret[:]), os.Getenv(passphraseVariable)); err != nil {
			return nil, nil, err
		}
	}
	if _, granted := entry.Grants[chainID]; granted || !entry.AppKey {
		return nil, nil, fault.New(fault.IdentityAlreadyExists, "the keyring in %s already has %q", a.homeDir(), name).Hint("choose another name with --key")
	}
	key, err := a.appKeyOf(entry)
	return entry, key, err
}

func (a *app) appKeyOf(entry *keyring.Entry) (*dash.PrivateKey, error) {
	digits, err := a.openEntry(entry)
	if err != nil {
		return nil, err
	}
	secret, err := hex.DecodeString(digits)
	if err != nil || len(secret) != 32 {
		return nil, fmt.Errorf("the app key %q is damaged: revoke its grant, and make another with `freehold app authorize`", entry.Name)
	}
	return dash.NewPrivateKey(dash.Ed25519, [32]byte(secret))
}

// appAccountOf signs as the user who made the entry's grant.
func (a *app) appAccountOf(c *client.Client, entry *keyring.Entry, chainID string) (*client.Account, error) {
	grant, granted := entry.Grants[chainID]
	if !granted {
		return nil, fault.New(fault.GrantNotFound, "the app key %q has no grant on network %s", entry.Name, chainID).
			Hint("make one with `freehold app authorize APP --key %s`", entry.Name)
	}
	key, err := a.appKeyOf(entry)
	if err != nil {
		return nil, err
	}
	return c.AppAccount(entry.Identities[chainID], grant, key), nil
}
