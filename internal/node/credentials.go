package node

func (n *Node) startCredentials() error { return nil }
