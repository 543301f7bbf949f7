package frequency

import (
	"cmp"
	"encoding/json"
	"maps"
	"reflect"
	"slices"

	"github.com/ethereum/go-ethereum/common"
	"github.com/ethereum/go-ethereum/common/hexutil"

	"github.com/freehold-net/freehold/internal/base/scale"
	"github.com/freehold-net/freehold/internal/ledger/extrinsic"
	"github.com/freehold-net/freehold/internal/server/frequency/metadata"
)

// The calls, events and errors are declared in package extrinsic, the storage and constants in pallets.go, and the runtime
// calls in calls.go. A runtime is all those under the names of one version of Frequency. The bytes are the same in both.

// The struct tags that hold each version's names. Version 2 has those of the json tags.
const (
	version1 = "v1"
	version2 = ""
)

type runtime struct {
	version runtimeVersion
	// metadata has each version of the format.
	metadata map[uint32][]byte
	items    map[[prefixSize]byte]item
	calls    map[string]runtimeCall
}

// pallet is what a module has besides its calls, events and errors.
type pallet struct {
	metadata.Pallet
	items []item
}

func newRuntime(nameTag string, addressFormat uint16) *runtime {
	rt := &runtime{items: make(map[[prefixSize]byte]item), calls: make(map[string]runtimeCall)}
	rt.version = runtimeVersion{
		SpecName: "freehold", ImplName: "freehold", AuthoringVersion: 1, StateVersion: 1,
		SpecVersion: extrinsic.SpecVersion, TransactionVersion: extrinsic.TxVersion,
	}
	described := metadata.Runtime{
		Call: reflect.TypeFor[extrinsic.Call](), Event: reflect.TypeFor[extrinsic.Event](),
		Address: reflect.TypeFor[extrinsic.Address](), Signature: reflect.TypeFor[extrinsic.Signature](),
		Extensions: extensions, Paths: maps.Clone(extrinsic.RustPaths), Params: rustParams, NameTag: nameTag,
	}
	maps.Copy(described.Paths, rustPaths)
	for _, p := range allPallets(addressFormat) {
		for _, i := range p.items {
			if nameTag == version1 {
				i.Name = cmp.Or(i.oldName, i.Name)
			}
			rt.items[prefixOf(p.Name, i.Name)] = i
			p.Storage = append(p.Storage, i.Entry)
		}
		described.Pallets = append(described.Pallets, p.Pallet)
	}
	for _, api := range runtimeAPIs(rt) {
		group := metadata.API{Name: api.name}
		for _, call := range api.calls {
			rt.calls[api.name+"_"+call.Name] = call
			group.Methods = append(group.Methods, call.Method)
		}
		described.APIs = append(described.APIs, group)
		rt.version.APIs = append(rt.version.APIs, apiVersion{[8]byte(shortBlake([]byte(api.name), 8)), api.version})
	}
	rt.metadata = described.Encode()
	return rt
}

// allPallets joins the ledger's declarations with the port's.
func allPallets(addressFormat uint16) []*pallet {
	byName := make(map[string]*pallet)
	for _, p := range pallets(addressFormat) {
		byName[p.Name] = &p
	}
	of := func(variant scale.Field) *pallet {
		p := cmp.Or(byName[variant.Name], new(pallet))
		p.Name, p.Index = variant.Name, variant.Index
		byName[p.Name] = p
		return p
	}
	for _, variant := range scale.Fields(reflect.TypeFor[extrinsic.Call]()) {
		of(variant).Calls = variant.Type
	}
	for _, variant := range scale.Fields(reflect.TypeFor[extrinsic.Event]()) {
		of(variant).Events = variant.Type
	}
	for _, e := range extrinsic.Errors {
		p := byName[e.Pallet]
		p.Errors = append(p.Errors, metadata.Error{Index: e.Index, Name: e.Name, Doc: e.Doc})
	}
	return slices.SortedFunc(maps.Values(byName), func(a, b *pallet) int { return cmp.Compare(a.Index, b.Index) })
}

func (rt *runtime) itemAt(key []byte) (item, bool) {
	if len(key) < prefixSize {
		return item{}, false
	}
	i, found := rt.items[[prefixSize]byte(key)]
	return i, found
}

type runtimeVersion struct {
	SpecName           string       `json:"specName"`
	ImplName           string       `json:"implName"`
	AuthoringVersion   uint32       `json:"authoringVersion"`
	SpecVersion        uint32       `json:"specVersion"`
	ImplVersion        uint32       `json:"implVersion"`
	APIs               []apiVersion `json:"apis"`
	TransactionVersion uint32       `json:"transactionVersion"`
	StateVersion       uint8        `json:"stateVersion"`
}

type apiVersion struct {
	NameHash [8]byte `json:"name_hash"`
	Version  uint32  `json:"version"`
}

func (a apiVersion) MarshalJSON() ([]byte, error) {
	return json.Marshal([2]any{hexutil.Bytes(a.NameHash[:]), a.Version})
}

func extension[Sent, Signed any](name string) metadata.Extension {
	return metadata.Extension{Name: name, Sent: reflect.TypeFor[Sent](), Signed: reflect.TypeFor[Signed]()}
}

// extensions is what [extrinsic.Extrinsic.Signable] puts after a call. Frequency has more, which add no bytes.
var extensions = []metadata.Extension{
	extension[struct{}, uint32]("CheckSpecVersion"),
	extension[struct{}, uint32]("CheckTxVersion"),
	extension[struct{}, common.Hash]("CheckGenesis"),
	extension[metadata.Era, common.Hash]("CheckMortality"),
	extension[metadata.Compact[uint32], struct{}]("CheckNonce"),
	extension[metadata.Compact[scale.U128], struct{}]("ChargeTransactionPayment"),
	extension[checkMetadataHash, *[32]byte]("CheckMetadataHash"),
}

type checkMetadataHash struct {
	Mode metadataMode `json:"mode"`
}

type metadataMode uint8

func (metadataMode) Names() []string { return []string{"Disabled", "Enabled"} }

// rustPaths is [extrinsic.RustPaths] for the port's own types.
var rustPaths = map[reflect.Type]string{
	reflect.TypeFor[common.Hash]():      "primitive_types::H256",
	reflect.TypeFor[accountInfo]():      "frame_system::AccountInfo",
	reflect.TypeFor[accountData]():      "pallet_balances::types::AccountData",
	reflect.TypeFor[eventRecord]():      "frame_system::EventRecord",
	reflect.TypeFor[phase]():            "frame_system::Phase",
	reflect.TypeFor[storedDelegation](): "common_primitives::msa::Delegation",
	reflect.TypeFor[providerEntry]():    "common_primitives::msa::ProviderRegistryEntry",
	reflect.TypeFor[capacityDetails]():  "pallet_capacity::types::CapacityDetails",
	reflect.TypeFor[storedSchema]():     "pallet_schemas::types::SchemaInfo",
	reflect.TypeFor[blockRange]():       "common_primitives::messages::BlockPaginationRequest",
}

// rustParams is where @polkadot/api looks for the types of an event and of an account.
var rustParams = map[reflect.Type][]metadata.Param{
	reflect.TypeFor[eventRecord](): {{Name: "E", Type: reflect.TypeFor[extrinsic.Event]()}, {Name: "T", Type: reflect.TypeFor[common.Hash]()}},
	reflect.TypeFor[extrinsic.Address](): {
		{Name: "AccountId", Type: reflect.TypeFor[extrinsic.AccountID]()}, {Name: "AccountIndex", Type: reflect.TypeFor[struct{}]()},
	},
}
