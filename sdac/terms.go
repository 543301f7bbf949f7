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

// CreationCode is the data of the transaction that deploys the contract.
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

// GrantCall is the data of a transaction that gives rights, in place of any that the grantee had.
func GrantCall(g Grant) []byte { return pack("grant", [32]byte(g.Grantee), [1]byte{byte(g.Rights)}) }

// RevokeCall is the data of a transaction that takes a grant back.
func RevokeCall(g Grantee) []byte { return pack("revoke", [32]byte(g)) }

// SetExpiryCall is the data of a transaction that moves the expiry, or with the zero time removes it.
func SetExpiryCall(expiry time.Time) []byte { return pack("setExpiry", seconds(expiry)) }

// TerminateCall is the data of a transaction that ends any S-DAC.
func TerminateCall() []byte { return pack("terminate") }

// pack uses the ABI of TokenHolders, which has every function that another kind has.
func pack(function string, arguments ...any) []byte {
	data, err := TokenHolders.artifact().ABI.Pack(function, arguments...)
	if err != nil {
		panic(err) // The arguments' types are fixed.
	}
	return data
}

// Status is how a deployed contract stands.
type Status struct {
	Terms
	Owner common.Address
	// OwnerIdentity is zero if the contract was deployed by a key that had none.
	OwnerIdentity dash.Identifier
	Expired       bool
}

// Inspect reads a deployed contract through call, which makes one read-only call to it.
func Inspect(kind Kind, call func(input []byte) ([]byte, error)) (Status, error) {
	err := kind.check()
	ask := func(function string, into any) {
		var output []byte
		if err == nil {
			output, err = call(pack(function))
		}
		if err == nil && kind.artifact().ABI.UnpackIntoInterface(into, function, output) != nil {
			err = fault.New(fault.ContractType, "the contract's answer to %s() is not that of %s", function, kind).Hint("check its address")
		}
	}
	s := Status{Terms: Terms{Kind: kind}}
	var expiry uint64
	var grants []packedGrant
	ask("owner", &s.Owner)
	ask("ownerIdentity", (*[32]byte)(&s.OwnerIdentity))
	ask("hasExpired", &s.Expired)
	ask("expiry", &expiry)
	ask("grants", &grants)
	if kind == TokenHolders {
		ask("token", (*[32]byte)(&s.Token))
		ask("minimum", &s.Minimum)
	}
	if err != nil {
		return Status{}, err
	}
	if expiry != 0 {
		s.Expiry = time.Unix(int64(min(expiry, lastSecond)), 0)
	}
	for _, g := range grants {
		s.Grants = append(s.Grants, Grant{g.Grantee, datona.Permissions(g.Rights[0])})
	}
	return s, nil
}

// lastSecond ends the year 9999, after which a time has no JSON form.
const lastSecond = 253402300799
