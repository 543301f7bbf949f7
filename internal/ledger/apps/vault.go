package apps

import (
	"encoding/binary"
	"sync"

	"github.com/ethereum/go-ethereum/common"
	"github.com/ethereum/go-ethereum/crypto"

	"github.com/freehold-net/freehold/dash"
	"github.com/freehold-net/freehold/fault"
	"github.com/freehold-net/freehold/internal/ledger/account"
	"github.com/freehold-net/freehold/internal/ledger/grants"
	"github.com/freehold-net/freehold/internal/ledger/places"
	"github.com/freehold-net/freehold/internal/ledger/txn"
	"github.com/freehold-net/freehold/internal/state"
	"github.com/freehold-net/freehold/sdac"
)

// An application's vault is governed by the ready contract "members", with the user as its owner and no grantee.
//
// The grant writes the contract as its constructor would, without running the EVM. It is then paid for by the byte, like
// the rest of the grant. Running it would need gas in an account of the user's, who could spend an allowance that way as cash.

// The contract's storage, as Solidity lays out Governed.sol. The first word packs, from its end,
// the owner's 20 bytes, the 8 of the expiry, and the 1 that says that it was terminated.
var (
	ownerSlot    = common.Hash{}
	identitySlot = common.Hash{31: 1}
)

const (
	terminatedByte = 3
	expiryBytes    = 4
)

var vaultCodeHash = sync.OnceValue(func() common.Hash { return crypto.Keccak256Hash(sdac.Members.RuntimeCode()) })

// storeVaultCode has the application's owner pay for the code, which all such vaults share, and not its first user's allowance.
func storeVaultCode(w state.Writer) { account.SaveCode(w, sdac.Members.RuntimeCode()) }

// ensureVault makes the signer's vault contract for an application, unless they have one that has not ended.
func ensureVault(c *txn.Context, app dash.Identifier, owner common.Address) error {
	user := c.Tx.Signer
	current, err := grants.Vault(c.State, user, app)
	if err != nil {
		return err
	}
	if current != nil {
		ended, err := hasEnded(c, *current)
		if err != nil || !ended {
			return err
		}
	}
	if owner == (common.Address{}) {
		return fault.New(fault.InvalidGrant, "the grant has a vault, and names no address to own it").
			At("/vaultOwner").Hint("give the address of one of the user's secp256k1 keys")
	}
	address := common.BytesToAddress(crypto.Keccak256([]byte("freehold/app-vault"), user[:], state.Uint64(c.Tx.Nonces[0].Value)))
	// Anyone may have sent credits to the address before it had code.
	contract, err := account.Load(c.State, address)
	if err != nil {
		return err
	}
	contract.Nonce, contract.CodeHash = 1, vaultCodeHash()
	account.Save(c.State, address, contract)
	account.SaveSlot(c.State, address, ownerSlot, common.BytesToHash(owner[:]))
	account.SaveSlot(c.State, address, identitySlot, common.Hash(user))
	grants.SetVault(c.State, user, app, address)
	return places.Reserve(c.State, address)
}

func hasEnded(c *txn.Context, vault common.Address) (bool, error) {
	word, err := account.Slot(c.State, vault, ownerSlot)
	expiry := binary.BigEndian.Uint64(word[expiryBytes:])
	expired := expiry != 0 && c.Block.Time/1000 >= expiry
	return word[terminatedByte] != 0 || expired, err
}
