package apps_test

import (
	"math/big"
	"testing"
	"time"

	"github.com/ethereum/go-ethereum/common"
	"github.com/ethereum/go-ethereum/core/types"
	"github.com/ethereum/go-ethereum/crypto"

	"github.com/freehold-net/freehold/internal/ledger/account"
	"github.com/freehold-net/freehold/internal/ledger/apps"
	"github.com/freehold-net/freehold/internal/ledger/places"
	"github.com/freehold-net/freehold/internal/ledger/txn"
	"github.com/freehold-net/freehold/internal/state"
	"github.com/freehold-net/freehold/internal/testkit/ledgertest"
	"github.com/freehold-net/freehold/internal/testkit/must"
	"github.com/freehold-net/freehold/internal/wire/sdaccall"
	"github.com/freehold-net/freehold/sdac"
)

// execute commits an Ethereum transaction from the user's high key.
func (w *world) execute(from *ledgertest.User, to *common.Address, data []byte) account.Outcome {
	w.t.Helper()
	secret := from.Secret(ledgertest.HighKey)
	tx := &types.LegacyTx{Nonce: must.Get(account.Load(w.State(), from.Address())).Nonce, GasPrice: new(big.Int), Gas: 5_000_000, To: to, Data: data}
	signer := types.NewEIP155Signer(new(big.Int).SetUint64(w.Ledger.Genesis.Params.EVMChainID))
	raw := must.Get(types.MustSignNewTx(must.Get(crypto.ToECDSA(secret[:])), signer, tx).MarshalBinary())
	outcome := must.Get(account.OutcomeOf(w.Applied(raw)))
	if outcome.Failure != nil {
		w.t.Fatal(outcome.Failure)
	}
	return outcome
}

// dump is all that the state holds of a contract.
func (w *world) dump(address common.Address) (a account.Account, storage string) {
	prefix := state.Key("es", address[:])
	for e, err := range w.State().Scan(state.Prefix(prefix)) {
		must.Do(err)
		storage += common.Bytes2Hex(e.Key[len(prefix):]) + "=" + common.Bytes2Hex(e.Value) + " "
	}
	return must.Get(account.Load(w.State(), address)), storage
}

func TestAGrantWritesTheContractThatADeploymentWould(t *testing.T) {
	w := newWorld(t)
	alice := w.app.SignUp("alice")
	written, writtenStorage := w.dump(*w.grant(w.app.Authorize(alice, "phone")).VaultAddress)
	deployed, deployedStorage := w.dump(w.execute(alice, nil, must.Get(sdac.Terms{Kind: sdac.Members}.CreationCode())).Contract)
	if written != deployed || writtenStorage != deployedStorage || writtenStorage == "" {
		t.Errorf("the grant wrote %+v with %s; a deployment gives %+v with %s", written, writtenStorage, deployed, deployedStorage)
	}
	// Blocks store this code, so it can never change.
	if got := written.CodeHash.Hex(); got != "0xc20c9cd7c8e121e10be80bc4a5996b0c3fea70942665a44dcd930c6cf9646726" {
		t.Errorf("the code's hash is %s", got)
	}
}

func TestDevicesShareOneVaultUntilItsOwnerEndsIt(t *testing.T) {
	w := newWorld(t)
	alice := w.app.SignUp("alice")
	vaultOfNewDevice := func(app *ledgertest.App, u *ledgertest.User) common.Address {
		return *w.grant(app.Authorize(u, "")).VaultAddress
	}
	first := vaultOfNewDevice(w.app, alice)
	if vaultOfNewDevice(w.app, alice) != first {
		t.Error("a second device has another vault")
	}
	if vaultOfNewDevice(w.app, w.app.SignUp("bob")) == first || vaultOfNewDevice(w.owner.RegisterApp(w.terms("Rival")), alice) == first {
		t.Error("another user or application has the same vault")
	}
	w.execute(alice, &first, sdaccall.Terminate())
	second := vaultOfNewDevice(w.app, alice)
	w.execute(alice, &second, sdaccall.SetExpiry(time.UnixMilli(int64(w.Time)).Add(time.Minute)))
	if second == first || vaultOfNewDevice(w.app, alice) != second {
		t.Error("a vault was kept after it was terminated, or replaced before it expired")
	}
	w.Advance(time.Minute)
	if vaultOfNewDevice(w.app, alice) == second {
		t.Error("a vault was kept after it expired")
	}
}

func TestAUserWhomNobodyPaysForCanStillPlaceTheirVault(t *testing.T) {
	w := newWorld(t)
	alice := w.app.SignUp("alice")
	vault := *w.grant(w.app.Authorize(alice, "phone")).VaultAddress
	if must.Get(places.Load(w.State(), vault)).Recorded() {
		t.Error("the grant recorded a place")
	}
	w.Audit()
	w.update(func(op *apps.Update) { op.EndAdmissions = true })
	first := &places.Place{Vault: account.Address{Address: vault}, Server: account.Address{Address: common.Address{1}}, Revision: 1}
	if fee := alice.Do(first).Fee; fee != (txn.Fee{}) || !must.Get(places.Load(w.State(), vault)).Recorded() {
		t.Errorf("the first record cost %+v", fee)
	}
}
