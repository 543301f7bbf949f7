package node

// CompatConfig is the settings of the adapters for existing clients.
type CompatConfig struct{}

func (n *Node) startCompat() error { return nil }
