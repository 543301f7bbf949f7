// Package transfer holds the messages that carry a whole vault away: to an export, or to another server.
// Each is the data of a Datona request of the type datona.Transfer, or of its response.
package transfer

import (
	"strings"

	"github.com/ethereum/go-ethereum/common"

	"github.com/freehold-net/freehold/fault"
	"github.com/freehold-net/freehold/model"
)

// Step is what a Request asks for.
type Step string

// The vault's owner asks for the first four steps, and the server that it is moving to for the others.
const (
	// Index answers with a Listing.
	Index Step = "index"
	// Pull has the new server copy and check one Offer, and answers with the Progress.
	Pull Step = "pull"
	// Audit has either server answer with Audited, for the files after After.
	Audit Step = "audit"
	// Settle has a server erase its copy if the ledger has released it, and answers with Settled.
	Settle Step = "settle"
	// Describe answers with an Offer.
	Describe Step = "describe"
	// Fetch answers with up to MaxChunk bytes of the contents of Keys, laid end to end, from Offset.
	Fetch Step = "fetch"
)

const (
	// MaxFiles is the most files in one message.
	MaxFiles = 256
	// MaxChunk stays within a response in base64.
	MaxChunk = 6 << 20
	// ChallengeSize is the length of the random bytes that an Audit's digest starts with.
	ChallengeSize = 32
)

// A node whose vaults follow an outside chain has OutsideRules among its keys in the directory, under the name ListedRules.
// So an export through any node can say that it may lack some vaults.
const (
	ListedRules  = "vaultRules"
	OutsideRules = "outside"
)

// Request is one step.
type Request struct {
	Step Step `json:"step"`
	// Revision is that of the vault's place. A server that is behind it waits a little.
	Revision uint64 `json:"revision,omitempty"`
	// After is the Next of the answer before.
	After     []byte   `json:"after,omitempty"`
	Keys      [][]byte `json:"keys,omitempty"`
	Offset    int      `json:"offset,omitempty"`
	Challenge []byte   `json:"challenge,omitempty"`
}

// Listing is some of a vault's files, from all its directories.
type Listing struct {
	Files  []Listed `json:"files"`
	Strict bool     `json:"strict"`
	// Withheld counts the files that the contract does not let the owner read.
	Withheld int `json:"withheld"`
	// Nameless counts those whose address the server cannot tell, because the first release kept only a hash of it.
	Nameless int `json:"nameless"`
	// Next is empty on the last page.
	Next []byte `json:"next,omitempty"`
}

// Listed is a file in a Listing.
type Listed struct {
	// Name is ADDRESS or ADDRESS/name.
	Name string `json:"name"`
	// Order rises with each file that is made.
	Order uint64 `json:"order"`
	Size  int    `json:"size"`
}

// Offer is some of the files of a frozen vault, in the order of their keys.
type Offer struct {
	// NameKey hides the names of files in their keys. It moves with them, since not every name can be recovered.
	NameKey []byte `json:"nameKey"`
	Strict  bool   `json:"strict"`
	// Total is the whole vault's.
	Total Size   `json:"total"`
	Files []File `json:"files"`
	Last  bool   `json:"last"`
}

// Size is an amount of files, with the bytes that they count against quotas.
type Size struct {
	Files int64 `json:"files"`
	Bytes int64 `json:"bytes"`
}

// File is a file as a server stores it.
type File struct {
	Key []byte `json:"key"`
	// Address is nil if the server cannot tell it.
	Address  *common.Address `json:"address,omitempty"`
	Name     string          `json:"name"`
	Order    uint64          `json:"order"`
	IsString bool            `json:"isString"`
	Size     int             `json:"size"`
	// Sum is the SHA-256 of the contents.
	Sum common.Hash `json:"sum"`
}

// Progress is what one Pull did.
type Progress struct {
	Checked Size `json:"checked"`
	Total   Size `json:"total"`
	// Next is empty once the last file is checked.
	Next []byte `json:"next,omitempty"`
}

// Audited is a range of a server's files. Two servers give the same for one challenge only if both hold those files.
type Audited struct {
	Progress
	Digest common.Hash `json:"digest"`
}

// Settled says whether a server still has a copy of a vault.
type Settled struct {
	Held bool `json:"held"`
}

// FindServer returns the node that lists a vault server. A listing is the node's own word, and one that
// names another's server could stand between that and its users. So two that disagree count for nothing,
// even if only about the API, which is asked to describe the server's vaults. Of two that agree, the first is returned,
// which puts a validator before a follower.
func FindServer(directory model.Directory, server common.Address) (model.Node, error) {
	var found model.Node
	for _, node := range directory.Nodes {
		if node.URLs[model.ListedVault] == "" || !strings.EqualFold(node.Keys[model.ListedVault], server.Hex()) {
			continue
		}
		if found.URLs == nil {
			found = node
		}
		if node.URLs[model.ListedVault] != found.URLs[model.ListedVault] || node.URLs[model.ListedAPI] != found.URLs[model.ListedAPI] {
			return model.Node{}, fault.New(fault.Unavailable, "two nodes list vault server %s, at different URLs", server).
				Hint("use the node that runs it; the validators can remove the other from the directory")
		}
	}
	if found.URLs == nil {
		return found, fault.New(fault.Unavailable, "no node in the directory lists vault server %s", server).
			Hint("use the node that runs it; if that is lost, fill the vault again with `freehold identity import`")
	}
	return found, nil
}
