package cli

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/freehold-net/freehold/client"
	"github.com/freehold-net/freehold/dash"
	"github.com/freehold-net/freehold/internal/ledger/txn"
)

func (a *app) vaultOwned() *cobra.Command {
	return a.command("owned [USER]", "List the vaults that a user has deployed or keeps for applications, and that have not ended", func(ctx context.Context, args []string) error {
		id, err := a.user(ctx, optional(args, 0))
		if err != nil {
			return err
		}
		vaults, err := a.vaultsOf(ctx, id)
		if err != nil {
			return err
		}
		return a.print(map[string][]client.OwnedVault{"vaults": vaults}, func(p *printer) {
			p.row("VAULT", "KIND", "OWNER", "APPLICATION")
			for _, v := range vaults {
				owner := "the identity"
				if !v.ByIdentity {
					owner = fmt.Sprint("key ", v.KeyID)
				}
				application := "none"
				if !v.AppID.IsZero() {
					application = v.AppID.String()
				}
				p.row(v.Address, cmp.Or(string(v.Kind), "not a ready contract"), owner, application)
			}
		})
	})
}

func (a *app) vaultsOf(ctx context.Context, id dash.Identifier) ([]client.OwnedVault, error) {
	c, err := a.client(ctx)
	if err != nil {
		return nil, err
	}
	vaults, complete, err := c.VaultsOf(ctx, id)
	if err == nil && !complete {
		a.note("Warning: the keys have sent too many transactions to look through, so there may be older vaults as well.")
	}
	return vaults, err
}

// guardVaults keeps a user from retiring unawares on a network at protocol 1, where that locks them out of their vaults.
func (a *app) guardVaults(ctx context.Context, id dash.Identifier, strand bool) error {
	c, err := a.client(ctx)
	if err != nil {
		return err
	}
	network, err := c.Status(ctx)
	if err != nil || network.Protocol >= txn.Protocol2 {
		return err
	}
	vaults, err := a.vaultsOf(ctx, id)
	if err != nil {
		return err
	}
	var lost []string
	for _, v := range vaults {
		if v.ByIdentity {
			lost = append(lost, strings.ToLower(v.Address.Hex()))
		} else if v.Kind == "" {
			a.note("Warning: if contract %s knows you by your identity, it will not know you once you have retired.", v.Address)
		}
	}
	if len(lost) == 0 {
		return nil
	}
	names := strings.Join(lost, ", ")
	if strand {
		a.note("Warning: until this network is at protocol version 2, you cannot use or end %s. Its readers keep their access.", names)
		return nil
	}
	refusal := txn.AwaitsUpgrade("keeping your vaults after you retire", txn.Protocol2, txn.Protocol1).With("vaults", names)
	refusal.Message += ", so you would be locked out of " + names
	return refusal.Hint("save their files and run `freehold vault terminate`, or add --strand-vaults to do without them until the validators vote for the upgrade")
}

// noteKeyBoundVaults warns that disabling a key does not take away the vaults that it alone owns.
func (a *app) noteKeyBoundVaults(ctx context.Context, id dash.Identifier, disabled []uint32) {
	vaults, err := a.vaultsOf(ctx, id)
	if err != nil {
		a.note("Warning: could not look for vaults that only these keys own: %v", err)
	}
	for _, v := range vaults {
		if !v.ByIdentity && slices.Contains(disabled, v.KeyID) {
			a.note("Warning: vault %s may know its owner only by the address of key %d. If so you can still use it, and so can anyone who has that key.",
				v.Address, v.KeyID)
		}
	}
}
