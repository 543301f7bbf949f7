package cli

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/spf13/cobra"
)

// onOwnNode makes a command about the node that this user runs. The first release's commands keep their default, in [app.onData].
func (a *app) onOwnNode(use, short string, run func(ctx context.Context, dir string, args []string) error) *cobra.Command {
	var given string
	cmd := a.command(use, short, func(ctx context.Context, args []string) error {
		dir := given
		if dir == "" {
			dir = a.ownNodeDir()
			a.note("Using the node in %s; --data names another.", dir)
		}
		return run(ctx, dir, args)
	})
	cmd.Flags().StringVar(&given, "data", "", "the node's data `directory` (by default that of \"freehold serve\" if it exists, or else that of \"freehold dev\")")
	return cmd
}

// ownNodeDir prefers the server's directory even if it cannot be read: a change to a development node in its place would pass for success.
func (a *app) ownNodeDir() string {
	server := a.serverDir("")
	if _, err := os.Lstat(server); errors.Is(err, fs.ErrNotExist) {
		return filepath.Join(a.homeDir(), "dev")
	}
	return server
}
