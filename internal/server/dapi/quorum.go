package dapi

import (
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"encoding/json"
	"net/http"
	"net/url"
	"slices"
	"strconv"

	"google.golang.org/protobuf/proto"

	"github.com/freehold-net/freehold/dash"
	"github.com/freehold-net/freehold/internal/base/damage"
	"github.com/freehold-net/freehold/internal/base/serve"
	"github.com/freehold-net/freehold/internal/ledger/directory"
	"github.com/freehold-net/freehold/internal/server/dapi/grove"
	"github.com/freehold-net/freehold/internal/server/dapi/pb"
)

// ListedKey is the name of the proof key in a node's listing in the directory.
const ListedKey = "dapi"

const (
	// quorumType is that of Platform's quorums on Dash's local networks. Clients only mix it into what is signed.
	quorumType    = 106
	publicKeySize = 48
)

// ProofKey is the BLS key with which a node signs its proofs. To Dash's clients, each node is a quorum of one.
type ProofKey struct {
	private *dash.PrivateKey
	public  []byte
}

// NewProofKey makes the key of a secret.
func NewProofKey(secret [32]byte) (*ProofKey, error) {
	private, err := dash.NewPrivateKey(dash.BLS, secret)
	if err != nil {
		return nil, err
	}
	return &ProofKey{private, private.Public(0, dash.Authentication, dash.Critical).Data}, nil
}

// String is the public key in hex.
func (k *ProofKey) String() string { return hex.EncodeToString(k.public) }

func quorumHash(publicKey []byte) []byte { return sha(publicKey) }

func sha(parts ...[]byte) []byte {
	sum := sha256.Sum256(slices.Concat(parts...))
	return sum[:]
}

func reversed(b []byte) []byte {
	b = slices.Clone(b)
	slices.Reverse(b)
	return b
}

// sign makes the precommit by which a Tenderdash quorum would, in round 0, commit a block that left this root.
func (k *ProofKey) sign(root grove.Hash, blockHash []byte, at *pb.Metadata) (*pb.Proof, error) {
	state, err := proto.Marshal(&pb.StateId{
		ProtocolVersion: uint64(at.ProtocolVersion), Height: at.Height, Root: root[:], CoreHeight: at.CoreHeight, TimeMs: at.TimeMs,
	})
	if err != nil {
		return nil, err
	}
	const precommit = 2
	var round [8]byte
	height := binary.LittleEndian.AppendUint64(nil, at.Height)
	stateHash := sha(binary.AppendUvarint(nil, uint64(len(state))), state)
	vote := sha(binary.LittleEndian.AppendUint32(nil, precommit), height, round[:], blockHash, stateHash, []byte(at.ChainId))
	request := sha([]byte("dpbvote"), height, round[:4])
	quorum := quorumHash(k.public)
	signature, err := k.private.Sign(sha(sha([]byte{quorumType}, reversed(quorum), reversed(request), reversed(vote))))
	return &pb.Proof{QuorumHash: quorum, Signature: signature, BlockHash: blockHash, QuorumType: quorumType}, err
}

type quorum struct {
	Hash    string `json:"quorum_hash"`
	Key     string `json:"key"`
	Height  uint64 `json:"height"`
	Members int    `json:"valid_members_count"`
}

type pastQuorums struct {
	Height  uint64   `json:"height"`
	Quorums []quorum `json:"quorums"`
}

type masternode struct {
	Address      string `json:"address"`
	Status       string `json:"status"`
	VersionCheck string `json:"versionCheck"`
	// The SDK takes the port from here, and not from the address. Without one it dials that of HTTPS.
	Port int `json:"platformHTTPPort,omitempty"`
}

// quorumRoutes adds the three routes of Dash's quorum service, from which evo-sdk learns the keys to trust when it connects.
func (s *server) quorumRoutes() {
	quorumRoute(s, "/quorums", func(*http.Request) ([]quorum, error) { return s.quorums() })
	quorumRoute(s, "/previous", func(*http.Request) (pastQuorums, error) { return pastQuorums{Quorums: []quorum{}}, nil })
	// The SDK fails on an empty list. It gets the address that it came by, and prefers those that it was given.
	quorumRoute(s, "/masternodes", func(r *http.Request) ([]masternode, error) {
		port, _ := strconv.Atoi((&url.URL{Host: r.Host}).Port()) // A host may have none.
		return []masternode{{Address: r.Host, Status: "ENABLED", VersionCheck: "success", Port: port}}, nil
	})
}

func quorumRoute[T any](s *server, path string, list func(*http.Request) (T, error)) {
	s.methods[path] = http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		data, err := list(r)
		if err != nil {
			s.Log.Error("a DAPI call failed", "cause", err)
			serve.Refuse(w, http.StatusInternalServerError, damage.Conceal(err))
			return
		}
		w.Header().Set("Content-Type", "application/json")
		_ = json.NewEncoder(w).Encode(struct { // The client may be gone.
			Success bool `json:"success"`
			Data    T    `json:"data"`
		}{true, data})
	})
}

// quorums lists the key of each node in the directory, so that a client can use several. This node's own is always
// there, and comes last, because the SDK keeps only the last hundred.
func (s *server) quorums() ([]quorum, error) {
	view := s.Ledger.View()
	defer view.Close()
	all, err := directory.Load(view)
	if err != nil {
		return nil, err
	}
	var quorums []quorum
	add := func(key []byte) {
		quorums = append(quorums, quorum{Hash: hex.EncodeToString(quorumHash(key)), Key: hex.EncodeToString(key), Members: 1})
	}
	for _, node := range all.Nodes {
		key, err := hex.DecodeString(node.Keys[ListedKey])
		if err == nil && len(key) == publicKeySize && !slices.Equal(key, s.ProofKey.public) {
			add(key)
		}
	}
	add(s.ProofKey.public)
	return quorums, nil
}
