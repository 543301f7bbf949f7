package cli

import (
	"context"
	"encoding/json"

	"github.com/spf13/cobra"

	"github.com/freehold-net/freehold/client"
	"github.com/freehold-net/freehold/dash"
	"github.com/freehold-net/freehold/fault"
	"github.com/freehold-net/freehold/internal/node"
	"github.com/freehold-net/freehold/internal/service/sites"
)

func (a *app) deployer() *cobra.Command {
	return group("deployer", "Say who may deploy applications to the node on this machine",
		a.deployerInvite(),
		a.onDeployer("add ID", "Let an identity deploy", sites.Deployers.Add, "%s may deploy to the node in %s."),
		a.onDeployer("remove ID", "Stop an identity from deploying; its sites stay", sites.Deployers.Remove, "%s may no longer deploy to the node in %s."),
		a.onDeployers("list", "List the identities that may deploy", a.listDeployers),
	)
}

// onDeployers makes a command about a data directory, whose node need not be stopped.
func (a *app) onDeployers(use, short string, run func(ctx context.Context, deployers sites.Deployers, args []string) error) *cobra.Command {
	return a.onOwnNode(use, short, func(ctx context.Context, dir string, args []string) error {
		if _, err := node.ChainIDOf(dir); err != nil {
			return fault.New(fault.InvalidInput, "%s is not the data directory of a node that this user runs", dir).Hint("name the node's with --data")
		}
		return run(ctx, sites.Deployers{DataDir: dir}, args)
	})
}

func (a *app) onDeployer(use, short string, change func(sites.Deployers, dash.Identifier) error, done string) *cobra.Command {
	return a.onDeployers(use, short, func(ctx context.Context, deployers sites.Deployers, args []string) error {
		id, err := dash.ParseIdentifier(args[0])
		if err != nil {
			return usage("%.60q is not the id of an identity; its holder sees that with `freehold identity show`", args[0])
		}
		if err := change(deployers, id); err != nil {
			return err
		}
		if err := node.KeepPermissions(ctx, deployers.DataDir); err != nil {
			return err
		}
		return a.print(map[string]dash.Identifier{"id": id}, func(p *printer) { p.line(done, id, deployers.DataDir) })
	})
}

func (a *app) listDeployers(_ context.Context, deployers sites.Deployers, _ []string) error {
	all, err := deployers.List()
	if err != nil {
		return err
	}
	return a.print(map[string][]dash.Identifier{"deployers": all}, func(p *printer) {
		for _, id := range all {
			p.line("%s", id)
		}
	})
}

// deployerInvite needs nothing from the developer, because an asset lock fixes the id of the identity that it will make.
func (a *app) deployerInvite() *cobra.Command {
	var amount uint16
	cmd := a.onDeployers("invite", "Print an asset lock for identity create --lock, whose identity may deploy", func(ctx context.Context, deployers sites.Deployers, _ []string) error {
		if amount == 0 {
			return usage("--dash must be at least 1")
		}
		grant, err := grantOf(node.QuorumPath(deployers.DataDir), amount)
		if err != nil {
			return fault.New(fault.InvalidInput, "this node cannot make credits: %v", err).Hint("fund an identity elsewhere, and name it to `freehold deployer add`")
		}
		text, err := json.Marshal(grant)
		if err != nil {
			return err
		}
		lock, err := client.ParseAssetLock(text)
		if err != nil {
			return err
		}
		point, err := lock.Proof.OutPoint()
		if err != nil {
			return err
		}
		if err := deployers.Add(point.IdentityID()); err != nil {
			return err
		}
		if err := node.KeepPermissions(ctx, deployers.DataDir); err != nil {
			return err
		}
		a.note("Whoever first gives this to `freehold identity create NAME --lock FILE` becomes %s, has %d DASH, and may deploy here.", point.IdentityID(), amount)
		return writeJSON(a.stdout, grant)
	})
	cmd.Flags().Uint16Var(&amount, "dash", 1000, "how many `DASH` the identity starts with")
	return cmd
}
