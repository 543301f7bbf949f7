package frequency

import (
	"maps"
	"reflect"
	"slices"

	"github.com/freehold-net/freehold/dsnp"
	"github.com/freehold-net/freehold/fault"
	"github.com/freehold-net/freehold/internal/base/scale"
	"github.com/freehold-net/freehold/internal/ledger/extrinsic"
	"github.com/freehold-net/freehold/internal/ledger/msa"
	"github.com/freehold-net/freehold/internal/server/frequency/metadata"
)

// runtimeAPI is a group of the functions that state_call reaches. Its version is that in Frequency 2.0.
type runtimeAPI struct {
	name    string
	version uint32
	calls   []runtimeCall
}

type runtimeCall struct {
	metadata.Method
	run func(m moment, args []byte) ([]byte, error)
}

// timeless declares a call that answers for any block. Args has a field for each argument.
func timeless[Args, Answer any](name string, answer func(moment, Args) (Answer, error)) runtimeCall {
	method := metadata.Method{Name: name, Inputs: reflect.TypeFor[Args](), Output: reflect.TypeFor[Answer]()}
	return runtimeCall{method, func(m moment, encoded []byte) ([]byte, error) {
		args, err := scale.Decode[Args](encoded)
		if err != nil {
			return nil, fault.New(fault.InvalidInput, "the arguments of %s cannot be read: %v", name, err).Hint("encode them as the metadata says")
		}
		out, err := answer(m, args)
		if err != nil {
			return nil, err
		}
		return scale.Encode(out), nil
	}}
}

// fixed declares a call that reads nothing.
func fixed[Args, Answer any](name string, answer func(Args) Answer) runtimeCall {
	return timeless(name, func(_ moment, args Args) (Answer, error) { return answer(args), nil })
}

// latest declares a call that reads the latest state.
func latest[Args, Answer any](name string, answer func(moment, Args) (Answer, error)) runtimeCall {
	return timeless(name, func(m moment, args Args) (none Answer, err error) {
		if err := m.requireRecent(); err != nil {
			return none, err
		}
		return answer(m, args)
	})
}

// The arguments of the calls.
type (
	noArgs      = struct{}
	versionArgs struct {
		Version uint32 `json:"version"`
	}
	accountArgs struct {
		Account extrinsic.AccountID `json:"account"`
	}
	feeArgs struct {
		Body   metadata.Extrinsic `json:"uxt"`
		Length uint32             `json:"len"`
	}
	idArgs struct {
		ID uint16 `json:"schema_id"`
	}
	intentArgs struct {
		ID          uint16 `json:"intent_id"`
		WithSchemas bool   `json:"include_schemas"`
	}
	nameArgs struct {
		Name string `json:"name"`
	}
	messagesArgs struct {
		ID    uint16     `json:"intent_id"`
		Range blockRange `json:"pagination"`
	}
	userArgs struct {
		User number `json:"msa_id"`
	}
	pairArgs struct {
		User     number `json:"delegator"`
		Provider number `json:"provider"`
	}
	checkArgs struct {
		User     number  `json:"delegator"`
		Provider number  `json:"provider"`
		Block    uint32  `json:"block_number"`
		ID       *uint16 `json:"intent_id"`
	}
	storageArgs struct {
		User number `json:"msa_id"`
		ID   uint16 `json:"intent_id"`
	}
	suffixArgs struct {
		Base  string `json:"base_handle"`
		Count uint16 `json:"count"`
	}
)

func runtimeAPIs(rt *runtime) []runtimeAPI {
	return []runtimeAPI{
		{"Core", 5, []runtimeCall{fixed("version", func(noArgs) runtimeVersion { return rt.version })}},
		{"Metadata", 2, []runtimeCall{
			fixed("metadata", func(noArgs) []byte { return rt.metadata[14] }),
			fixed("metadata_versions", func(noArgs) []uint32 { return slices.Sorted(maps.Keys(rt.metadata)) }),
			fixed("metadata_at_version", func(a versionArgs) *[]byte { return optional(rt.metadata[a.Version], rt.metadata[a.Version] != nil) }),
		}},
		{"AccountNonceApi", 1, []runtimeCall{latest("account_nonce", func(m moment, a accountArgs) (uint32, error) {
			account, err := msa.LoadAccount(m.view, a.Account)
			return account.Nonce, err
		})}},
		{"TransactionPaymentApi", 4, []runtimeCall{priced("query_info", dispatchInfoOf), priced("query_fee_details", feeDetailsOf)}},
		{"AdditionalRuntimeApi", 1, []runtimeCall{timeless("get_events", func(m moment, _ noArgs) ([]rpcEvent, error) { return m.rpcEvents() })}},
		{"MessagesRuntimeApi", 2, []runtimeCall{timeless("get_messages_by_intent_id", moment.messagesByIntent)}},
		{"SchemasRuntimeApi", 3, []runtimeCall{
			fixed("get_by_schema_id", func(a idArgs) *schemaInfo { return aboutSchema(number(a.ID), schema.info) }),
			fixed("get_schema_by_id", func(a idArgs) *schemaInfoV2 { return aboutSchema(number(a.ID), schema.infoV2) }),
			fixed("get_intent_by_id", intentByID),
			fixed("get_schema_versions_by_name", func(a nameArgs) *[]schemaVersion { return aboutName(a.Name, schema.version) }),
			fixed("get_registered_entities_by_name", entitiesByName),
		}},
		{"MsaRuntimeApi", 4, []runtimeCall{
			timeless("has_delegation", moment.hasDelegation),
			latest("get_granted_schemas_by_msa_id", func(m moment, a pairArgs) (*[]grant, error) {
				d, found, err := delegationOf(m.view, a.User, a.Provider)
				return optional(d.Permissions, found), err
			}),
			latest("get_delegation_for_msa_and_provider", func(m moment, a pairArgs) (*delegation, error) {
				d, found, err := delegationOf(m.view, a.User, a.Provider)
				return optional(d, found), err
			}),
			latest("get_all_granted_delegations_by_msa_id", func(m moment, a userArgs) ([]delegation, error) {
				return delegations(m.view, dsnp.UserID(a.User), maxProviders)
			}),
		}},
		{"StatefulStorageRuntimeApi", 2, []runtimeCall{
			storageCall("get_paginated_storage_v2", (*Server).paginatedPages),
			storageCall("get_itemized_storage_v2", (*Server).itemizedPage),
		}},
		{"HandlesRuntimeApi", 3, []runtimeCall{
			latest("get_handle_for_msa", func(m moment, a userArgs) (*handleInfo, error) { return handleOf(m.view, a.User) }),
			latest("get_msa_for_handle", func(m moment, a nameArgs) (*number, error) { return holderOf(m.view, a.Name) }),
			latest("get_next_suffixes", func(m moment, a suffixArgs) (suffixes, error) { return nextSuffixes(m.view, a.Base, a.Count) }),
			fixed("validate_handle", func(a nameArgs) bool { return isHandle(a.Name) }),
		}},
	}
}

func priced[Answer any](name string, price func(extrinsic.Call) Answer) runtimeCall {
	return timeless(name, func(_ moment, a feeArgs) (none Answer, err error) {
		call, err := callIn(a.Body)
		if err != nil {
			return none, err
		}
		return price(call), nil
	})
}
