package node

// VaultConfig is the settings of the vault server.
type VaultConfig struct{}

func (n *Node) startVault() error { return nil }
