package cli

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/spf13/cobra"

	"github.com/freehold-net/freehold/client"
	"github.com/freehold-net/freehold/dash"
	"github.com/freehold-net/freehold/fault"
	"github.com/freehold-net/freehold/internal/node"
	"github.com/freehold-net/freehold/internal/service/admission"
)

// onNode makes a command about an application and the data directory of a node of its network.
func (a *app) onNode(use, short string, run func(ctx context.Context, record client.App, dir string) error) *cobra.Command {
	return a.onOwnNode(use, short, func(ctx context.Context, dir string, args []string) error {
		record, err := a.loadApp(ctx, args[0])
		if err != nil {
			return err
		}
		_, chainID, err := a.network(ctx)
		if err != nil {
			return err
		}
		if found, err := node.ChainIDOf(dir); err != nil || found != chainID {
			return fault.New(fault.InvalidInput, "%s is not the data directory of a node of network %s", dir, chainID).Hint("name the node's with --data")
		}
		return run(ctx, record, dir)
	})
}

// ownerOf returns the signer, if the application is theirs.
func (a *app) ownerOf(ctx context.Context, record client.App) (*client.Account, error) {
	account, err := a.account(ctx)
	if err == nil && account.ID() != record.OwnerID {
		return nil, fault.New(fault.Forbidden, "application %s belongs to %s, not to %s", record.ID, record.OwnerID, account.ID()).Hint("name its owner with --as")
	}
	return account, err
}

func listsKey(record client.App, in admission.Install) bool {
	return slices.ContainsFunc(record.AdmissionKeys, func(key []byte) bool { return bytes.Equal(key, in.PublicKey()) })
}

func (a *app) appInstall() *cobra.Command {
	var policy admission.Policy
	var cmd *cobra.Command
	cmd = a.onNode("install APP", "Have a node admit users to an application's allowance, or change how it decides", func(ctx context.Context, record client.App, dir string) error {
		if policy.URL != "" && !cmd.Flags().Changed("policy") {
			policy.Kind = admission.ByURL
		}
		if (policy.URL != "") != (policy.Kind == admission.ByURL) {
			return usage("--url goes with --policy url, and with no other")
		}
		if err := policy.Check(); err != nil {
			return err
		}
		if err := a.install(ctx, record, dir, policy); err != nil {
			return err
		}
		if record.Allowance == 0 {
			a.note("warning: the application has no allowance, so it pays for nobody whom the node admits")
		}
		return a.print(struct {
			ID     dash.Identifier `json:"id"`
			Policy admission.Kind  `json:"policy"`
		}{record.ID, policy.Kind}, func(p *printer) {
			p.line("The node in %s now admits users for %s, by the policy %q.", dir, record.Name, policy.Kind)
		})
	})
	flags := cmd.Flags()
	flags.StringVar((*string)(&policy.Kind), "policy", string(admission.Open), "open, invitation or url")
	flags.IntVar(&policy.PerHour, "rate", admission.UsualPerHour, "how many new users the open policy admits in an hour")
	flags.IntVar(&policy.PerAddressPerHour, "rate-per-address", admission.UsualPerAddressPerHour, "how many of them may come from one address")
	flags.StringVar(&policy.URL, "url", "", "the application's own `URL`, which is asked about each user")
	return cmd
}

// install keeps the node's key while the application lists it, so that a new policy costs nothing and
// invitations stay good. A key that is not listed may have been dropped as stolen, and is replaced.
func (a *app) install(ctx context.Context, record client.App, dir string, policy admission.Policy) error {
	in, err := admission.Load(dir, record.ID)
	if err != nil && !errors.Is(err, fault.AppNotInstalled) {
		return err
	}
	if err == nil && listsKey(record, in) {
		in.Policy = policy
		return saveInstall(ctx, dir, record.ID, in)
	}
	owner, err := a.ownerOf(ctx, record)
	if err != nil {
		return err
	}
	in = admission.NewInstall(policy)
	if err := saveInstall(ctx, dir, record.ID, in); err != nil {
		return err
	}
	_, err = owner.AddAdmissionKey(ctx, record.ID, in.PublicKey())
	return err
}

func saveInstall(ctx context.Context, dir string, id dash.Identifier, in admission.Install) error {
	if err := admission.Save(dir, id, in); err != nil {
		return err
	}
	return node.KeepPermissions(ctx, dir)
}

func (a *app) appUninstall() *cobra.Command {
	return a.onNode("uninstall APP", "Drop a node's admission key; those whom it admitted stay admitted", func(ctx context.Context, record client.App, dir string) error {
		in, err := admission.Load(dir, record.ID)
		if err != nil {
			return err
		}
		// The ledger goes first, so that repeating the command after a failure still finds the key.
		if listsKey(record, in) {
			owner, err := a.ownerOf(ctx, record)
			if err != nil {
				return err
			}
			if _, err := owner.RemoveAdmissionKey(ctx, record.ID, in.PublicKey()); err != nil {
				return fmt.Errorf("the node still admits users, because its key could not be dropped: %w", err)
			}
		}
		if err := admission.Remove(dir, record.ID); err != nil {
			return err
		}
		if err := node.KeepPermissions(ctx, dir); err != nil {
			return err
		}
		return a.print(map[string]dash.Identifier{"id": record.ID}, func(p *printer) {
			p.line("The node in %s no longer admits users for %s.", dir, record.Name)
		})
	})
}

func (a *app) appInvite() *cobra.Command {
	const most = 10_000
	var count int
	cmd := a.onNode("invite APP", "Make invitation codes, each of which admits one user at this node", func(_ context.Context, record client.App, dir string) error {
		if count < 1 || count > most {
			return usage("--count must be from 1 to %d", most)
		}
		in, err := admission.Load(dir, record.ID)
		if err != nil {
			return err
		}
		if in.Kind != admission.Invitation {
			return fault.New(fault.InvalidInput, "the node's policy for this application is %q, which takes no codes", in.Kind).
				Hint("run `freehold app install %s --policy invitation` first", record.ID)
		}
		codes := make([]string, count)
		for i := range codes {
			codes[i] = in.Invite()
		}
		return a.print(map[string][]string{"codes": codes}, func(p *printer) {
			for _, code := range codes {
				p.line("%s", code)
			}
		})
	})
	cmd.Flags().IntVar(&count, "count", 1, "how many codes")
	return cmd
}

func (a *app) endAdmissions(ctx context.Context, args []string) error {
	id, err := appID(args[0])
	if err != nil {
		return err
	}
	account, err := a.account(ctx)
	if err != nil {
		return err
	}
	result, err := account.EndAdmissions(ctx, id)
	return a.done(result, err, "The application pays for nobody now. Run `freehold app install` on each node; users are admitted anew when they next sign in.")
}
