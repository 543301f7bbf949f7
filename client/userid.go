package client

import "context"

func (a *Account) ensureUserID(context.Context) error { return nil }
