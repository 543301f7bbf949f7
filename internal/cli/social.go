package cli

import (
	"context"

	"github.com/freehold-net/freehold/dash"
)

func (a *app) addSocial() { a.add("", group("social", "Post, follow and delegate, by DSNP")) }

// userIDOf spells an identity's DSNP User Id, or gives "" if it has none.
func (a *app) userIDOf(context.Context, dash.Identifier) (string, error) { return "", nil }

// resolveUserID finds the identity behind a name, if that is a DSNP User Id or User URI.
func (a *app) resolveUserID(context.Context, string) (id dash.Identifier, isUserID bool, err error) {
	return id, false, nil
}
