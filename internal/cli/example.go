package cli

import "context"

func (a *app) fillExample(context.Context, string) error { return nil }
