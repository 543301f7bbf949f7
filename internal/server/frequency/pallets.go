package frequency

import (
	"reflect"
	"time"

	"github.com/freehold-net/freehold/dsnp/userdata"
	"github.com/freehold-net/freehold/internal/base/scale"
	"github.com/freehold-net/freehold/internal/ledger/dispatch"
	"github.com/freehold-net/freehold/internal/ledger/extrinsic"
	"github.com/freehold-net/freehold/internal/ledger/msa"
	"github.com/freehold-net/freehold/internal/server/frequency/metadata"
)

// A client gives an extrinsic five minutes' worth of slots to live, up to blockHashCount. Blocks are made as fast
// as there is work, so with Frequency's slot of six seconds a busy network would end an era within seconds.
const (
	slot           = 250 * time.Millisecond
	blockHashCount = 4096
)

const (
	// maxControlKeys is as many keys as an identity holds.
	maxControlKeys = 32
	// maxPayloadSize is Frequency's limit on an on-chain message, which Gateway reads as it starts.
	maxPayloadSize  = 3072
	timestampPallet = 3
)

// These pallets have nothing in the ledger.
type (
	timestampCall struct {
		scale.Enum
		Set *setTime `scale:"0" json:"set"`
	}
	setTime struct {
		Now uint64 `scale:"compact" json:"now"`
	}
	// sudoEvent never happens, but Frequency's scenario template looks for it in every result.
	sudoEvent struct {
		scale.Enum
		Sudid *sudid `scale:"0"`
	}
	sudid struct {
		Result metadata.Result[struct{}, extrinsic.DispatchError] `json:"sudo_result"`
	}
)

type (
	userPair    = metadata.Pair[number, number]
	constants   = []metadata.Constant
	declaration = metadata.Pallet
)

// pallets declares the storage and the constants. A pallet that the ledger declares has its index from there.
func pallets(addressFormat uint16) []pallet {
	account, user, id := twox[extrinsic.AccountID](), twox[number](), twox[uint16]()
	window := metadata.NewConstant[uint32]("MortalityWindowSize", dispatch.MortalityWindow)
	return []pallet{
		{declaration{Name: "System", Constants: constants{
			metadata.NewConstant[uint32]("BlockHashCount", blockHashCount),
			metadata.NewConstant("SS58Prefix", addressFormat),
		}}, []item{
			defaultMap("Account", accountInfo{}, moment.account, blake[extrinsic.AccountID]()),
			single("Number", func(m moment) (uint32, error) { return uint32(m.height), nil }).atAnyBlock(),
			single("Events", moment.events).atAnyBlock(),
		}},
		{declaration{Name: "Timestamp", Index: timestampPallet, Calls: reflect.TypeFor[timestampCall]()}, []item{
			single("Now", func(m moment) (uint64, error) { return m.timeOf(m.height) }).atAnyBlock(),
		}},
		{declaration{Name: "Sudo", Index: 4, Events: reflect.TypeFor[sudoEvent]()}, nil},
		{declaration{Name: "Balances", Constants: constants{metadata.NewConstant("ExistentialDeposit", scale.NewU128(msa.ExistentialDeposit))}}, nil},
		{declaration{Name: "Aura", Index: 23, Constants: constants{metadata.NewConstant("SlotDuration", uint64(slot.Milliseconds()))}}, nil},
		{declaration{Name: "Msa", Constants: constants{
			window,
			metadata.NewConstant[uint8]("MaxPublicKeysPerMsa", maxControlKeys),
			metadata.NewConstant[uint32]("MaxGrantsPerDelegation", dispatch.MaxGrants),
			metadata.NewConstant[uint32]("MaxSchemaGrantsPerDelegation", dispatch.MaxGrants),
			metadata.NewConstant[uint32]("MaxProviderNameSize", msa.MaxProviderName),
		}}, []item{
			single("CurrentMsaIdentifierMaximum", moment.lastUser),
			optionMap("PublicKeyToMsaId", moment.userOf, account),
			defaultMap("PublicKeyCountForMsaId", 0, moment.keyCount, user),
			listedBy(optionMap("DelegatorAndProviderToDelegation", moment.storedDelegation, user, user), moment.providersOf),
			optionMap("MsaIdToRecoveryCommitment", moment.commitment, user),
			optionMap("ProviderToRegistryEntry", moment.providerName, user),
			optionMap("ProviderToRegistryEntryV2", moment.providerEntry, user),
		}},
		{declaration{Name: "Messages", Constants: constants{metadata.NewConstant[uint32]("MessagesMaxPayloadSizeBytes", maxPayloadSize)}}, []item{
			listedBy(optionMap("MessagesV3", moment.storedMessage, twox[uint32](), id, id), moment.messagesIn).formerly("MessagesV2").atAnyBlock(),
		}},
		{declaration{Name: "Schemas", Index: 62}, schemaItems()},
		{declaration{Name: "StatefulStorage", Constants: storageConstants()}, nil},
		{declaration{Name: "Capacity", Constants: constants{
			metadata.NewConstant("MinimumStakingAmount", scale.NewU128(msa.MinStake)),
			metadata.NewConstant("MinimumTokenBalance", scale.NewU128(msa.MinBesideStake)),
			metadata.NewConstant[uint32]("MaxUnlockingChunks", msa.MaxUnlocks),
			metadata.NewConstant[uint16]("UnstakingThawPeriod", msa.ThawEpochs),
		}}, []item{
			optionMap("CapacityLedger", moment.capacity, user),
			optionMap("StakingAccountLedger", moment.staked, account),
			optionMap("StakingTargetLedger", moment.stakedFor, account, user),
			optionMap("UnstakeUnlocks", moment.unlocks, account),
			single("CurrentEpoch", moment.epoch).atAnyBlock(),
			single("CurrentEpochInfo", moment.epochInfo).atAnyBlock(),
			single("EpochLength", moment.epochLength).atAnyBlock(),
		}},
		{declaration{Name: "FrequencyTxPayment", Constants: constants{metadata.NewConstant[uint8]("MaximumCapacityBatchLength", dispatch.MaxCapacityBatch)}}, nil},
		{declaration{Name: "Handles", Constants: constants{
			window,
			metadata.NewConstant[uint16]("HandleSuffixMin", msa.MinSuffix),
			metadata.NewConstant[uint16]("HandleSuffixMax", msa.MaxSuffix),
		}}, []item{
			optionMap("MSAIdToDisplayName", moment.displayName, user),
		}},
	}
}

func storageConstants() constants {
	// Frequency's form has both types.
	pages, pageSize, _ := userdata.Frequency.Limits(userdata.PublicFollows)
	_, listSize, _ := userdata.Frequency.Limits(userdata.ProfileResources)
	return constants{
		metadata.NewConstant[uint32]("MortalityWindowSize", dispatch.StorageMortalityWindow),
		metadata.NewConstant[uint32]("MaxItemizedActionsCount", dispatch.MaxItemActions),
		metadata.NewConstant("MaxItemizedPageSizeBytes", uint32(listSize)),
		metadata.NewConstant("MaxPaginatedPageSizeBytes", uint32(pageSize)),
		metadata.NewConstant("MaxPaginatedPageId", uint16(pages-1)),
	}
}

func schemaItems() []item {
	var ids []uint16
	var names []schemaName
	for _, s := range extrinsic.Schemas {
		ids, names = append(ids, s.ID), append(names, schemaName{First: protocolName, Second: s.Name})
	}
	id, name := twox[uint16](), blake[string]()
	last := func(moment) (uint16, error) { return extrinsic.LastSchema, nil }
	items := []item{
		single("CurrentSchemaIdentifierMaximum", last),
		single("CurrentIntentIdentifierMaximum", last),
		listed(optionMap("SchemaInfos", bySchemaID(schema.stored), id), ids),
		listed(optionMap("SchemaPayloads", bySchemaID(schema.model), id), ids),
		listed(optionMap("IntentInfos", bySchemaID(schema.storedIntent), id), ids),
		listed(defaultMap("NameToMappedEntityIds", entity{Intent: new(uint16)}, byName(schema.entity), name, name), names),
		listed(defaultMap("SchemaNameToIds", schemaVersions{}, byName(schema.versions), name, name), names),
	}
	for n := range items {
		items[n].timeless = true
	}
	return items
}
