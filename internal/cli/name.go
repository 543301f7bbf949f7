package cli

import (
	"context"

	"github.com/freehold-net/freehold/dash"
	"github.com/freehold-net/freehold/fault"
)

// resolveName finds the identity behind a DPNS name.
func (a *app) resolveName(_ context.Context, name string) (dash.Identifier, error) {
	return dash.Identifier{}, fault.New(fault.IdentityNotFound, "%.80q is not a keyring name or an id", name).Hint("`freehold identity list` shows the keyring")
}
