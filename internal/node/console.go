package node

func (n *Node) startConsole() error { return nil }
