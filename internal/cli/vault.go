package cli

import "github.com/freehold-net/freehold/fault"

func (a *app) addVault() {}

// inspectEnvelope is `tx inspect` for a Datona envelope.
func (a *app) inspectEnvelope([]byte) error {
	return fault.New(fault.InvalidInput, "that is not a transaction")
}
