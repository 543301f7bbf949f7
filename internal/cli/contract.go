package cli

import "github.com/freehold-net/freehold/dash"

func (a *app) addContracts() {}

// contractID reads an argument that names a contract.
func contractID(argument string) (dash.Identifier, error) { return dash.ParseIdentifier(argument) }
