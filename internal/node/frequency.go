package node

func (n *Node) startFrequency() error { return nil }
