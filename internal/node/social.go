package node

// SocialConfig is the settings of the content store, the batcher and the feed.
type SocialConfig struct{}

func (n *Node) startSocial() error { return nil }
