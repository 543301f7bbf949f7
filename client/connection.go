package client

import (
	"context"
	"errors"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/freehold-net/freehold/dsnp"
	"github.com/freehold-net/freehold/dsnp/userdata"
	"github.com/freehold-net/freehold/fault"
)

// recentKeys is how many of each side's latest keys are tried when looking for a PRId.
const recentKeys = 8

var connectionTypes = []userdata.Type{userdata.PrivateConnections, userdata.PrivateConnectionPRIds}

// Connection is the user's half of a private connection.
type Connection struct {
	userdata.Edge
	// Mutual says that the other user has published their half.
	Mutual bool `json:"mutual"`
}

// ConnectionProof shows a third party that two users are connected, and nothing about any other connection.
type ConnectionProof struct {
	User dsnp.UserID `json:"userId"`
	Peer dsnp.UserID `json:"peerId"`
	// ToPeer is behind the PRId that the user published, and ToUser behind the peer's.
	ToPeer userdata.Subkey `json:"subkeyToPeer"`
	ToUser userdata.Subkey `json:"subkeyToUser"`
}

// peer is what anyone can see of a user's connections.
type peer struct {
	id    dsnp.UserID
	keys  []dsnp.PublicKey
	prids []userdata.PRId
}

// peer reads PRIds from both places where they can be: their own type, and Frequency's pages.
func (c *Client) peer(ctx context.Context, id dsnp.UserID) (peer, error) {
	sets, err := c.UserData(ctx, id, userdata.KeyAgreementPublicKeys, userdata.PrivateConnections, userdata.PrivateConnectionPRIds)
	if err != nil {
		return peer{id: id}, err
	}
	var all userdata.Records
	for t, set := range sets {
		records, err := set.Decode(t)
		if err != nil {
			return peer{id: id}, err
		}
		all = all.Append(records)
	}
	return peer{id, all.Keys, all.PRIds}, nil
}

// peers reads the users at the ends of some edges. One who does not exist has no keys.
func (c *Client) peers(ctx context.Context, edges []userdata.Edge) ([]peer, error) {
	peers := make([]peer, len(edges))
	readers, ctx := errgroup.WithContext(ctx)
	readers.SetLimit(8)
	for i, edge := range edges {
		readers.Go(func() (err error) {
			if peers[i], err = c.peer(ctx, edge.UserID); errors.Is(err, fault.UserNotFound) {
				return nil
			}
			return err
		})
	}
	return peers, readers.Wait()
}

// subkeys lists the subkeys that may be behind the PRId that points at a user. Either side may
// have rotated its key since the PRId was published.
func (d *draft) subkeys(p peer, to dsnp.UserID) (subkeys []userdata.Subkey) {
	for _, secret := range d.secrets[max(0, len(d.secrets)-recentKeys):] {
		for _, key := range p.keys[max(0, len(p.keys)-recentKeys):] {
			if secret == nil {
				break
			}
			if subkey, err := secret.Subkey(key, to); err == nil {
				subkeys = append(subkeys, subkey)
			}
		}
	}
	return subkeys
}

// signal finds the subkey behind the PRId from one user to another, if it is among those published.
func (d *draft) signal(p peer, from, to dsnp.UserID, published []userdata.PRId) (userdata.Subkey, bool) {
	for _, subkey := range d.subkeys(p, to) {
		if slices.Contains(published, subkey.PRId(from, to)) {
			return subkey, true
		}
	}
	return userdata.Subkey{}, false
}

// currentPRId is the user's PRId to a peer under the active keys of both.
func (d *draft) currentPRId(p peer) (userdata.PRId, error) {
	_, secret, err := d.activeKey()
	if err != nil {
		return userdata.PRId{}, err
	}
	if len(p.keys) == 0 {
		return userdata.PRId{}, fault.New(fault.UserDataKeyNotFound, "user %s has retired, or has published no key agreement key", p.id).
			Hint("they can publish one with `freehold social rotate-key`")
	}
	subkey, err := secret.Subkey(p.keys[len(p.keys)-1], p.id)
	return subkey.PRId(d.user, p.id), err
}

func (d *draft) ownPRIds() []userdata.PRId {
	return append(d.lists[userdata.PrivateConnections].records().PRIds, d.lists[userdata.PrivateConnectionPRIds].records().PRIds...)
}

func (d *draft) disconnect(p peer) {
	d.lists[userdata.PrivateConnections].removeEdges(func(id dsnp.UserID) bool { return id == p.id })
	var signals []userdata.PRId
	for _, subkey := range d.subkeys(p, p.id) {
		signals = append(signals, subkey.PRId(d.user, p.id))
	}
	d.lists[userdata.PrivateConnectionPRIds].remove(func(r userdata.Records, i int) bool { return slices.Contains(signals, r.PRIds[i]) })
}

// Connect publishes the user's half of a private connection. It is mutual once the other user has done the same.
func (s Social) Connect(ctx context.Context, user dsnp.UserID) (*Result, error) {
	p, err := s.account.client.peer(ctx, user)
	if err != nil {
		return nil, err
	}
	return s.edit(ctx, connectionTypes, func(d *draft) error {
		list := d.lists[userdata.PrivateConnections]
		if user == d.user {
			return fault.New(fault.InvalidInput, "user %s cannot connect to themselves", user).Hint("name another user")
		}
		if err := list.checkForm(); err != nil {
			return err
		}
		prid, err := d.currentPRId(p)
		since, connected := sinceByUser(list.records().Edges)[user]
		if err != nil || connected && slices.Contains(d.ownPRIds(), prid) {
			return err
		}
		if !connected {
			since = time.Now().Unix()
		}
		d.disconnect(p)
		edge, signal := userdata.Records{Edges: []userdata.Edge{{UserID: user, Since: since}}}, userdata.Records{PRIds: []userdata.PRId{prid}}
		if list.form == userdata.Frequency {
			edge = edge.Append(signal)
		} else {
			d.lists[userdata.PrivateConnectionPRIds].add(signal)
		}
		list.add(edge)
		return nil
	})
}

// Disconnect withdraws the user's half of a private connection.
func (s Social) Disconnect(ctx context.Context, user dsnp.UserID) (*Result, error) {
	peers, err := s.account.client.peers(ctx, []userdata.Edge{{UserID: user}})
	if err != nil {
		return nil, err
	}
	return s.edit(ctx, connectionTypes, func(d *draft) error {
		list := d.lists[userdata.PrivateConnections]
		if _, found := sinceByUser(list.records().Edges)[user]; !found && list.locked != nil {
			return list.locked
		}
		d.disconnect(peers[0])
		return nil
	})
}

// Connections opens the user's private connections, and looks up which are mutual. That takes a
// read of each peer, from which the node can tell who they are.
func (s Social) Connections(ctx context.Context) ([]Connection, error) {
	d, err := s.load(ctx, userdata.PrivateConnections)
	if err != nil {
		return nil, err
	}
	list := d.lists[userdata.PrivateConnections]
	edges := list.records().Edges
	peers, err := s.account.client.peers(ctx, edges)
	if err != nil {
		return nil, err
	}
	connections := make([]Connection, len(edges))
	for i, p := range peers {
		_, mutual := d.signal(p, p.id, d.user, p.prids)
		connections[i] = Connection{edges[i], mutual}
	}
	return connections, list.locked
}

// ProveConnection makes the proof of a mutual connection. Whoever is given it can go on checking
// that connection until one side disconnects or publishes its PRId under a new key.
func (s Social) ProveConnection(ctx context.Context, user dsnp.UserID) (ConnectionProof, error) {
	d, err := s.load(ctx, connectionTypes...)
	if err != nil {
		return ConnectionProof{}, err
	}
	p, err := s.account.client.peer(ctx, user)
	if err != nil {
		return ConnectionProof{}, err
	}
	toPeer, offered := d.signal(p, d.user, user, d.ownPRIds())
	toUser, answered := d.signal(p, user, d.user, p.prids)
	if !offered || !answered {
		return ConnectionProof{}, fault.New(fault.InvalidConnectionProof, "users %s and %s are not connected both ways", d.user, user).
			Hint("each of the two runs `freehold social connect` for the other")
	}
	return ConnectionProof{d.user, user, toPeer, toUser}, nil
}

// VerifyConnection returns nil if both users publish, now, the PRId that the proof gives for them. It needs no keys.
func (c *Client) VerifyConnection(ctx context.Context, proof ConnectionProof) error {
	for _, half := range []struct {
		from, to dsnp.UserID
		subkey   userdata.Subkey
	}{{proof.User, proof.Peer, proof.ToPeer}, {proof.Peer, proof.User, proof.ToUser}} {
		p, err := c.peer(ctx, half.from)
		if err != nil {
			return err
		}
		if !slices.Contains(p.prids, half.subkey.PRId(half.from, half.to)) {
			return fault.New(fault.InvalidConnectionProof, "user %s does not publish the connection to user %s that this proof claims", half.from, half.to).
				Hint("it may have ended, or a key may have been rotated; ask for a new proof")
		}
	}
	return nil
}
