package txn

// Deposit pays for bytes that a timer stores, so that freeing them later draws on nobody else's deposit.
// The caller must take bytes times StoragePerByte from somewhere.
func (c *Context) Deposit(bytes uint64) error {
	c.Collect(bytes * (StoragePerByte - RefundPerByte))
	return add(c.State, depositsKey, bytes*RefundPerByte)
}
