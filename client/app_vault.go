package client

import (
	"context"
	"errors"

	"github.com/ethereum/go-ethereum/common"
	"github.com/ethereum/go-ethereum/crypto"

	"github.com/freehold-net/freehold/client/vault"
	"github.com/freehold-net/freehold/dash"
	"github.com/freehold-net/freehold/dsnp"
	"github.com/freehold-net/freehold/dsnp/userdata"
	"github.com/freehold-net/freehold/fault"
)

// GrantVault opens the vault of a grant, wherever it is kept. The account is the grant's user, or has its key.
func (a *Account) GrantVault(ctx context.Context, grant dash.Identifier) (*Vault, error) {
	granted, err := a.client.Grant(ctx, grant)
	if err != nil {
		return nil, err
	}
	if granted.VaultAddress == nil {
		return nil, fault.New(fault.NotGranted, "grant %s has no vault", grant).Hint(`have the application ask for one, with "vault": true`)
	}
	v, err := a.Vault(ctx, *granted.VaultAddress)
	if err == nil && v.outside {
		return nil, fault.New(fault.WrongChain, "this node's vaults are governed by an outside chain, and an application's vault by the ledger").
			Hint("use a node that does not set vault-chain")
	}
	return v, err
}

// CreateGrantVault makes the vault of a grant on the node, unless it is there already or is recorded as elsewhere. Only the user can.
// All of a user's devices share it.
func (a *Account) CreateGrantVault(ctx context.Context, grant dash.Identifier) error {
	v, err := a.GrantVault(ctx, grant)
	if err != nil {
		return err
	}
	// A recorded vault that its server has lost is not made again here: empty, it would hide the loss from the application.
	if place, err := a.client.VaultPlace(ctx, v.Contract); err != nil || place.Recorded() {
		return err
	}
	if err := v.Create(ctx, true); !errors.Is(err, fault.VaultAlreadyExists) {
		return err
	}
	return v.announce(ctx)
}

// EncryptedForApp is the same vault, whose files are encrypted as the TypeScript SDK's are: to the
// application's secret, which is [Keys.AppSecret]. An account that has the phrase reads such files without it.
func (v *Vault) EncryptedForApp(app dash.Identifier, secret [32]byte) *Vault {
	key := userdata.SecretKey(secret)
	variant, files := *v, *v.Vault
	variant.Vault = &files
	files.App, files.EncryptTo = app, []dsnp.PublicKey{key.Public()}
	files.Secrets = append([]userdata.SecretKey{key}, files.Secrets...)
	return &variant
}

// vaultByAppKey has a stranger's wallet, so the contract refuses any change of its terms.
func (a *Account) vaultByAppKey(server vault.Server, contract common.Address) (*Vault, error) {
	stranger, err := crypto.GenerateKey()
	if err != nil {
		return nil, err
	}
	files := &vault.Vault{Server: server, Contract: contract, AppKey: a.appKey, Grant: a.grant}
	return &Vault{Vault: files, account: a, wallet: a.client.Wallet(stranger)}, nil
}
