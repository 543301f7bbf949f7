package client

import (
	"context"
	"errors"
	"math/big"
	"slices"
	"strings"

	"github.com/ethereum/go-ethereum/common"
	"github.com/ethereum/go-ethereum/core/types"
	"github.com/ethereum/go-ethereum/crypto"
	"github.com/holiman/uint256"
	"golang.org/x/sync/errgroup"

	"github.com/freehold-net/freehold/dash"
	"github.com/freehold-net/freehold/dsnp"
	"github.com/freehold-net/freehold/dsnp/userdata"
	"github.com/freehold-net/freehold/fault"
	"github.com/freehold-net/freehold/internal/ledger/account"
	"github.com/freehold-net/freehold/internal/ledger/txn"
	"github.com/freehold-net/freehold/internal/wire/route"
	"github.com/freehold-net/freehold/internal/wire/sdaccall"
	"github.com/freehold-net/freehold/sdac"
)

// This file keeps an owner's vaults in their hands after they retire or disable a key.

// maxSearched is how many of an address's latest transactions are looked at for deployments.
const maxSearched = 10_000

// OwnedVault is an S-DAC on the ledger that one of an identity's keys or grants deployed, and that has not ended.
type OwnedVault struct {
	Address common.Address `json:"address"`
	// Kind is empty unless it is a ready contract.
	Kind sdac.Kind `json:"kind,omitempty"`
	// AppID is the application that it is kept for, if a grant made it.
	AppID dash.Identifier `json:"appId,omitzero"`
	// KeyID is the key that deployed it. It means nothing if a grant did.
	KeyID uint32 `json:"keyId"`
	// ByIdentity means that every key of the identity acts as its owner. Otherwise that one key does, even
	// once it is disabled, or else the contract is not a ready one and has rules of its own.
	ByIdentity bool `json:"byIdentity"`
}

// VaultsOf lists the S-DACs that an identity has deployed, and then those of its applications, whichever node holds their vaults.
// The ledger keeps no list of the former, but a contract's address follows from its deployer's address and nonce.
// So one that another contract deployed is not found. complete is false if a key has sent too many transactions to look through.
func (c *Client) VaultsOf(ctx context.Context, id dash.Identifier) (vaults []OwnedVault, complete bool, err error) {
	vaults, complete, err = c.vaultsAmong(ctx, id, maxSearched)
	if err != nil {
		return nil, false, err
	}
	ofApps, err := c.openAppVaults(ctx, id)
	if err != nil {
		return nil, false, err
	}
	return append(vaults, ofApps...), complete, nil
}

// openAppVaults lists those of a user's vaults for applications that have not ended.
func (c *Client) openAppVaults(ctx context.Context, id dash.Identifier) (open []OwnedVault, err error) {
	if c.isBeforeProtocol2(ctx) { // The first release has no such route.
		return nil, nil
	}
	var page Page
	for {
		listed, err := c.AppVaults(ctx, id, page)
		if err != nil {
			return nil, err
		}
		for _, item := range listed.Items {
			v := OwnedVault{Address: item.Address, AppID: item.AppID}
			isOpen, err := c.describe(ctx, &v, id)
			if err != nil {
				return nil, err
			}
			if isOpen {
				open = append(open, v)
			}
		}
		if listed.Next == "" {
			return open, nil
		}
		page.Cursor = listed.Next
	}
}

func (c *Client) vaultsAmong(ctx context.Context, id dash.Identifier, latest uint64) (vaults []OwnedVault, complete bool, err error) {
	identity, err := c.Identity(ctx, id)
	if err != nil {
		return nil, false, err
	}
	vaults, complete = []OwnedVault{}, true
	for _, key := range identity.Keys {
		address, hasAddress := account.AddressOf(key)
		if !hasAddress {
			continue
		}
		sender, err := c.AccountState(ctx, address)
		if err != nil {
			return nil, false, err
		}
		complete = complete && sender.Nonce <= latest
		found, err := c.deployedBy(ctx, id, key.ID, sender, latest)
		if err != nil {
			return nil, false, err
		}
		vaults = append(vaults, found...)
	}
	return vaults, complete, nil
}

func (c *Client) deployedBy(ctx context.Context, id dash.Identifier, keyID uint32, sender AccountState, latest uint64) ([]OwnedVault, error) {
	found := make([]OwnedVault, min(sender.Nonce, latest))
	first := sender.Nonce - uint64(len(found))
	readers, ctx := errgroup.WithContext(ctx)
	readers.SetLimit(4)
	for i := range found {
		readers.Go(func() error {
			v := OwnedVault{Address: crypto.CreateAddress(sender.Address, first+uint64(i)), KeyID: keyID}
			isOpen, err := c.describe(ctx, &v, id)
			if isOpen {
				found[i] = v
			}
			return err
		})
	}
	err := readers.Wait()
	return slices.DeleteFunc(found, func(v OwnedVault) bool { return v == OwnedVault{} }), err
}

// describe fills in what is at a vault's address, and reports whether that is an S-DAC that has not ended.
func (c *Client) describe(ctx context.Context, v *OwnedVault, id dash.Identifier) (isOpen bool, err error) {
	deployed, err := c.AccountState(ctx, v.Address)
	if err != nil || deployed.CodeHash == (common.Hash{}) {
		return false, err
	}
	expired, err := c.Call(ctx, Message{To: &v.Address, Data: sdaccall.Encode("hasExpired()")})
	if errors.Is(err, fault.ExecutionReverted) || errors.Is(err, fault.ExecutionFailed) {
		return false, nil // It is some other kind of contract.
	}
	if err != nil || len(expired) != common.HashLength || common.Hash(expired) != (common.Hash{}) {
		return false, err
	}
	kind, ready := sdaccall.Recognize(deployed.CodeHash)
	if !ready {
		return true, nil
	}
	owner, err := c.word(ctx, v.Address, "ownerIdentity()")
	v.Kind, v.ByIdentity = kind, dash.Identifier(owner) == id
	// A key that two identities share deploys for the one that it is a control key of.
	return v.ByIdentity || owner == (common.Hash{}), err
}

// formerWallets are those of the keys that the identity has disabled.
func (a *Account) formerWallets(ctx context.Context) (wallets []*Wallet, err error) {
	identity, err := a.client.Identity(ctx, a.id)
	if err != nil {
		return nil, err
	}
	for _, key := range identity.Keys {
		address, hasAddress := account.AddressOf(key)
		if key.Enabled() || !hasAddress {
			continue
		}
		secret := a.keys.keySecret(dash.Secp256k1, key.ID)
		private, err := crypto.ToECDSA(secret[:])
		if err == nil && crypto.PubkeyToAddress(private.PublicKey) == address {
			wallets = append(wallets, &Wallet{client: a.client, key: private, owner: a})
		}
	}
	return wallets, nil
}

// walletFor returns the wallet to use with a contract. That is the everyday one, unless the
// contract knows its owner only by the address of a key that the identity has since disabled.
func (a *Account) walletFor(ctx context.Context, contract common.Address) (*Wallet, error) {
	everyday, err := a.Wallet(ctx)
	if err != nil || contract == (common.Address{}) {
		return everyday, err
	}
	former, err := a.formerWallets(ctx)
	if err != nil || len(former) == 0 {
		return everyday, err
	}
	// The contract may be unknown to this node. The request itself then says what is wrong.
	info, unknown := a.client.VaultInfo(ctx, contract, everyday.Address())
	i := slices.IndexFunc(former, func(w *Wallet) bool { return w.Address() == info.Owner })
	if unknown == nil && i >= 0 && !strings.Contains(info.Permissions, "w") {
		return former[i], nil
	}
	return everyday, nil
}

// GatherFormerBalances moves what is at the addresses of the identity's disabled keys to that of its
// [Account.Wallet], and returns how many addresses had something. A dry run moves nothing.
func (a *Account) GatherFormerBalances(ctx context.Context) (gathered int, err error) {
	former, err := a.formerWallets(ctx)
	if err != nil || len(former) == 0 || a.dryRun {
		return 0, err
	}
	everyday, err := a.Wallet(ctx)
	if err != nil {
		return 0, err
	}
	for _, wallet := range former {
		moved, err := wallet.sendAll(ctx, everyday.Address())
		if err != nil {
			return gathered, err
		}
		if moved {
			gathered++
		}
	}
	return gathered, nil
}

// sendAll empties the wallet, unless it holds no more than the gas would cost.
func (w *Wallet) sendAll(ctx context.Context, to common.Address) (moved bool, err error) {
	held, err := w.client.AccountState(ctx, w.Address())
	if err != nil || held.Wei.IsZero() {
		return false, err
	}
	terms, err := call(ctx, w.client, route.Estimate, route.MessageIn{Body: Message{From: w.Address(), To: &to, Wei: new(uint256.Int)}})
	if err != nil {
		return false, err
	}
	price := new(big.Int).SetUint64(terms.Price)
	value := new(big.Int).Sub(held.Wei.ToBig(), new(big.Int).Mul(price, new(big.Int).SetUint64(terms.Gas)))
	if value.Sign() <= 0 {
		return false, nil
	}
	signer := types.NewLondonSigner(new(big.Int).SetUint64(terms.ChainID))
	tx, err := types.SignNewTx(w.key, signer, &types.DynamicFeeTx{Nonce: terms.Nonce, To: &to, Value: value, Gas: terms.Gas, GasFeeCap: price})
	if err != nil {
		return false, err
	}
	raw, err := tx.MarshalBinary()
	if err != nil {
		return false, err
	}
	_, err = w.client.Submit(ctx, raw)
	return err == nil, err
}

// requireNotLockedOut says why a network at protocol 1 would refuse a retired owner their own vault.
func (a *Account) requireNotLockedOut(ctx context.Context, contract, from common.Address) error {
	user, err := a.client.UserOf(ctx, a.id)
	if errors.Is(err, fault.UserNotFound) {
		return nil
	}
	if err != nil || !user.Retired() {
		return err
	}
	network, err := a.client.Status(ctx)
	if err != nil || network.Protocol >= txn.Protocol2 {
		return err
	}
	terms, err := a.client.VaultTerms(ctx, contract)
	if errors.Is(err, fault.ContractType) {
		return nil
	}
	hasGrant := slices.ContainsFunc(terms.Grants, func(g sdac.Grant) bool { return g.Grantee == sdac.Address(from) })
	if err != nil || terms.OwnerIdentity != a.id || hasGrant {
		return err
	}
	return txn.AwaitsUpgrade("using your vault after you have retired", txn.Protocol2, txn.Protocol1)
}

// vaultSecrets is every key agreement secret that the phrase gives, oldest first. Files outlast the
// list of published keys, which retiring removes, so that list is no guide to what they were encrypted to.
func (k *Keys) vaultSecrets() []userdata.SecretKey {
	secrets := make([]userdata.SecretKey, maxDerivedKeys)
	for i := range secrets {
		secrets[i] = k.secret(agreementSeries.label, uint64(i))
	}
	return secrets
}

// encryptionKey is an identity's active key agreement key. found is false if it has none, as after retiring.
func (c *Client) encryptionKey(ctx context.Context, id dash.Identifier) (key dsnp.PublicKey, found bool, err error) {
	user, err := c.UserOf(ctx, id)
	if errors.Is(err, fault.UserNotFound) {
		return key, false, nil
	}
	if err != nil {
		return key, false, err
	}
	keys, err := c.UserKeys(ctx, user.ID)
	if err != nil || len(keys.KeyAgreement) == 0 {
		return key, false, err
	}
	return keys.KeyAgreement[len(keys.KeyAgreement)-1], true, nil
}

func noEncryptionKey(id dash.Identifier) error {
	return fault.New(fault.MissingPublicKey, "identity %s has no key agreement key to encrypt to: it has retired, or has no User Id", id).
		Hint("leave it out; one that has never had a User Id gets a key with `freehold social register`")
}

// ownEncryptionKey is the account's active key agreement key, if its phrase gives that. Otherwise it is
// the last key of the phrase, which unlike the first has not been rotated away or handed to an application.
func (a *Account) ownEncryptionKey(ctx context.Context) (dsnp.PublicKey, error) {
	published, found, err := a.client.encryptionKey(ctx, a.id)
	if err != nil {
		return published, err
	}
	// An app key has no phrase, so it can only take the ledger's word for the user's key.
	if found && (a.appKey != nil || a.keys.agreementSecrets([]dsnp.PublicKey{published})[0] != nil) {
		return published, nil
	}
	if a.appKey != nil {
		return published, noEncryptionKey(a.id)
	}
	return agreementSeries.public(a.keys.secret(agreementSeries.label, maxDerivedKeys-1)), nil
}
