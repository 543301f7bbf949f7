package places_test

import (
	"math/big"
	"slices"
	"testing"
	"time"

	"github.com/ethereum/go-ethereum/common"
	"github.com/ethereum/go-ethereum/core/types"
	"github.com/ethereum/go-ethereum/core/vm"
	"github.com/ethereum/go-ethereum/core/vm/program"
	"github.com/ethereum/go-ethereum/crypto"

	"github.com/freehold-net/freehold/fault"
	"github.com/freehold-net/freehold/internal/ledger"
	"github.com/freehold-net/freehold/internal/ledger/account"
	"github.com/freehold-net/freehold/internal/ledger/places"
	"github.com/freehold-net/freehold/internal/ledger/social"
	"github.com/freehold-net/freehold/internal/ledger/txn"
	"github.com/freehold-net/freehold/internal/state"
	"github.com/freehold-net/freehold/internal/testkit/ledgertest"
	"github.com/freehold-net/freehold/internal/testkit/must"
	"github.com/freehold-net/freehold/model"
	"github.com/freehold-net/freehold/sdac"
)

var a, b, c = server(1), server(2), server(3)

func server(n byte) account.Address { return account.Address{Address: common.Address{n}} }

func deploy(w *ledgertest.World, from *ledgertest.User, code []byte) account.Address {
	secret := from.Secret(ledgertest.HighKey)
	tx := &types.LegacyTx{Nonce: must.Get(account.Load(w.State(), from.Address())).Nonce, GasPrice: new(big.Int), Gas: 5_000_000, Data: code}
	signer := types.NewEIP155Signer(new(big.Int).SetUint64(w.Ledger.Genesis.Params.EVMChainID))
	raw := must.Get(types.MustSignNewTx(must.Get(crypto.ToECDSA(secret[:])), signer, tx).MarshalBinary())
	return account.Address{Address: must.Get(account.OutcomeOf(w.Applied(raw))).Contract}
}

var members = must.Get(sdac.Terms{Kind: sdac.Members}.CreationCode())

func proved(w *ledgertest.World, vault account.Address) model.VaultPlace {
	return must.Get(ledgertest.Proved(w, func(r state.Reader) (model.VaultPlace, error) { return places.Load(r, vault.Address) }))
}

func TestOnlyAnOwnerRecordsAPlace(t *testing.T) {
	w := ledgertest.New(t)
	alice, bob := w.User("alice"), w.User("bob")
	byAddress := deploy(w, alice, members)
	alice.Do(&social.CreateIdentifier{})
	byIdentity := deploy(w, alice, members)
	endless := deploy(w, alice, program.New().ReturnViaCodeCopy(program.New().Op(vm.JUMPDEST).Jump(0).Bytes()).Bytes())
	for _, vault := range []account.Address{byAddress, byIdentity} {
		op := &places.Place{Vault: vault, Server: a, Revision: 1}
		bob.Refused(op, fault.ContractOwner)
		if proved(w, vault).Recorded() {
			t.Error("a stranger recorded a place")
		}
		alice.Do(op)
	}
	for _, vault := range []account.Address{endless, server(9), {}} {
		alice.Refused(&places.Place{Vault: vault, Server: a, Revision: 1}, fault.ContractOwner)
	}
	for _, op := range []places.Place{{}, {Server: a, MovingTo: &a}, {Server: a, MovingTo: &account.Address{}}, {Server: b, Copied: true}} {
		op.Vault, op.Revision = byAddress, 2
		alice.Refused(&op, fault.InvalidInput)
	}
	for _, revision := range []uint64{1, 3} {
		alice.Refused(&places.Place{Vault: byAddress, Server: b, Revision: revision}, fault.VaultPlaceChanged)
	}
}

func TestOnlyACopyThatIsNotWantedIsReleased(t *testing.T) {
	w := ledgertest.New(t)
	alice := w.User("alice")
	vault := deploy(w, alice, members)
	for i, step := range []struct {
		what     string
		op       places.Place
		released []common.Address
	}{
		{"an order", places.Place{Server: a, MovingTo: &b}, nil},
		{"abandoned", places.Place{Server: a}, []common.Address{b.Address}},
		{"ordered again", places.Place{Server: a, MovingTo: &b}, nil},
		{"turned to another", places.Place{Server: a, MovingTo: &c}, []common.Address{b.Address}},
		{"finished", places.Place{Server: c, Copied: true}, []common.Address{a.Address, b.Address}},
		{"filled from an export", places.Place{Server: b}, []common.Address{a.Address}},
	} {
		step.op.Vault, step.op.Revision = vault, uint64(i+1)
		alice.Do(&step.op)
		if got := proved(w, vault); got.Server != step.op.Server.Address || got.Moving() != (step.op.MovingTo != nil) || !slices.Equal(got.Released, step.released) {
			t.Errorf("%s: the place is %+v", step.what, got)
		}
	}
	w.Audit()
}

func TestTenRecordsADayAreFree(t *testing.T) {
	w := ledgertest.New(t)
	alice := w.User("alice")
	op := &places.Place{Vault: deploy(w, alice, members), Server: a, Revision: 1}
	if fee := alice.Do(op).Fee; fee.Storage == 0 {
		t.Errorf("the first record's bytes cost %+v", fee)
	}
	w.Advance(24 * time.Hour)
	for n := 1; n <= 11; n++ {
		op.Revision++
		if fee := alice.Do(op).Fee.Total; (fee > 0) != (n == 11) {
			t.Errorf("record %d of the day cost %d", n, fee)
		}
	}
	op.Revision++
	w.Advance(24 * time.Hour)
	if fee := alice.Do(op).Fee.Total; fee != 0 {
		t.Errorf("the next day's cost %d", fee)
	}
	w.Audit()
}

func TestAContractCannotTellAdmissionFromABlock(t *testing.T) {
	w := ledgertest.New(t)
	alice := w.User("alice")
	// Each names Alice only while one fact of the block is as it is at admission.
	for _, fact := range []vm.OpCode{vm.PREVRANDAO, vm.TIMESTAMP, vm.NUMBER} {
		admittedAt := w.Time + uint64(time.Hour.Milliseconds())
		atAdmission := map[vm.OpCode]uint64{vm.TIMESTAMP: admittedAt / 1000, vm.NUMBER: w.State().Height + 2}[fact]
		code := program.New().Push(atAdmission).Op(fact, vm.EQ).Push(alice.ID[:]).Op(vm.MUL).Push(0).Op(vm.MSTORE).Return(0, 32)
		vault := deploy(w, alice, program.New().ReturnViaCodeCopy(code.Bytes()).Bytes())
		raw := alice.Sign(&places.Place{Vault: vault, Server: a, Revision: 1})
		_, refusal := must.Get(w.Ledger.Trial(w.State(), admittedAt)).Screen(must.Get(ledger.Decode(raw)))
		w.Advance(2 * time.Hour)
		w.Block()
		if result := w.Block(raw)[0]; result.Skipped != (refusal != nil) {
			t.Errorf("by %s, admission gave %v and the block %v", fact, refusal, result.Err())
		}
	}
}

func TestABlockHoldsAtMost300Records(t *testing.T) {
	var op txn.GasLimited = &places.Place{}
	if fit := txn.MaxBlockGas / op.GasLimit(); fit != 300 {
		t.Errorf("%d fit", fit)
	}
}

func TestPlacesStartAtProtocol2(t *testing.T) {
	w := ledgertest.New(t, ledgertest.AtProtocol1)
	alice := w.User("alice")
	op := &places.Place{Vault: deploy(w, alice, members), Server: a, Revision: 1}
	if result := w.Block(alice.Sign(op))[0]; !result.Skipped || proved(w, op.Vault).Recorded() {
		t.Fatalf("at version 1: %+v", result)
	}
	w.Upgrade(txn.Protocol2)
	alice.Do(op)
}
