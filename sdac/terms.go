package sdac

import (
	"bytes"
	"slices"
	"time"

	"github.com/ethereum/go-ethereum/common"

	"github.com/freehold-net/freehold/dash"
	"github.com/freehold-net/freehold/datona"
	"github.com/freehold-net/freehold/fault"
)

// maxGrants is the contracts' own limit.
const maxGrants = 256

// Grantee is an identity or a plain address. Its text form is that of whichever it is.
type Grantee [32]byte

// Identity is whoever has a control key of the identity at the time of a request.
func Identity(id dash.Identifier) Grantee { return Grantee(id) }

// Address is the holder of one key, whether or not it belongs to an identity.
func Address(address common.Address) Grantee { return Grantee(common.BytesToHash(address[:])) }

// Address returns the grantee's address, if it is one. No identity's id starts with twelve zeros, since it is a hash.
func (g Grantee) Address() (common.Address, bool) {
	return common.BytesToAddress(g[:]), bytes.HasPrefix(g[:], make([]byte, len(g)-common.AddressLength))
}

// Identity returns the grantee's identity, if it is one.
func (g Grantee) Identity() (dash.Identifier, bool) {
	_, isAddress := g.Address()
	return dash.Identifier(g), !isAddress
}

func (g Grantee) String() string {
	if address, ok := g.Address(); ok {
		return address.String()
	}
	return dash.Identifier(g).String()
}

// MarshalText writes the text form.
func (g Grantee) MarshalText() ([]byte, error) { return []byte(g.String()), nil }

// Grant gives rights over every file of a vault: any of read, write and append.
type Grant struct {
	Grantee Grantee
	Rights  datona.Permissions
}

// packedGrant is a Grant as the ABI has it.
type packedGrant struct {
	Grantee [32]byte
	Rights  [1]byte
}

// Terms is what a ready contract is deployed with. Whoever deploys it is its owner.
type Terms struct {
	Kind Kind
	// Expiry is when the contract ends, to the second. The zero time is never.
	Expiry time.Time
	// Grants has at most 256 entries.
	Grants []Grant
	// Token and Minimum say, for TokenHolders, how much of what a reader must hold.
	Token   dash.Identifier
	Minimum uint64
}

// CreationCode is the data of the transaction that deploys the contract, on the ledger or on another EVM chain.
func (t Terms) CreationCode() ([]byte, error) {
	if err := t.check(); err != nil {
		return nil, err
	}
	grants := make([]packedGrant, len(t.Grants))
	for i, g := range t.Grants {
		grants[i] = packedGrant{g.Grantee, [1]byte{byte(g.Rights)}}
	}
	arguments := []any{seconds(t.Expiry), grants}
	if t.Kind == TokenHolders {
		arguments = append(arguments, [32]byte(t.Token), t.Minimum)
	}
	contract := t.Kind.artifact()
	packed, err := contract.ABI.Pack("", arguments...)
	return slices.Concat([]byte(contract.Creation), packed), err
}

func (t Terms) check() error {
	switch {
	case len(t.Grants) > maxGrants:
		return fault.New(fault.LimitExceeded, "a contract holds %d grants, not %d", maxGrants, len(t.Grants)).
			Hint("for a wider audience, use %s or %s", Following, TokenHolders)
	case t.Kind == TokenHolders && (t.Token.IsZero() || t.Minimum == 0):
		return fault.New(fault.InvalidInput, "%s needs a token and a minimum", TokenHolders).Hint("give a token's id, and a minimum of at least 1")
	case t.Kind != TokenHolders && !t.Token.IsZero():
		return fault.New(fault.InvalidInput, "only %s takes a token", TokenHolders).Hint("leave the token out, or choose that kind")
	}
	return t.Kind.check()
}

// seconds keeps a time before 1970 in the past, where the contract refuses it.
func seconds(expiry time.Time) uint64 {
	if expiry.IsZero() {
		return 0
	}
	return uint64(max(expiry.Unix(), 1))
}

// Status is how a deployed contract stands.
type Status struct {
	Terms
	Owner common.Address
	// OwnerIdentity is zero if the contract was deployed by a key that had none.
	OwnerIdentity dash.Identifier
	Expired       bool
}
