package node

func (n *Node) startEthereum() error { return nil }
