package client

import (
	"bytes"
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"time"

	"github.com/ethereum/go-ethereum/common"

	"github.com/freehold-net/freehold/client/vault"
	"github.com/freehold-net/freehold/datona"
	"github.com/freehold-net/freehold/fault"
	"github.com/freehold-net/freehold/internal/ledger/txn"
	"github.com/freehold-net/freehold/internal/wire/transfer"
)

// serverPatience is how long to wait for a server that is not needed to go on, and may be lost.
const serverPatience = 20 * time.Second

// MoveOptions change how a vault moves.
type MoveOptions struct {
	// Replace lets the move overwrite a different copy that the new server has, as from before it was given up for lost.
	Replace bool
	// Progress, if set, is told how far the move has come, in the vault's bytes. Copying them is the first half, and checking them the second.
	Progress func(checked, total int64)
}

// VaultMove is what a move did.
type VaultMove struct {
	// From and To are the addresses of the servers. They are the same if the vault was there already.
	From common.Address `json:"from"`
	To   common.Address `json:"to"`
	// Files and Bytes are what was checked. Each part of a large file counts as a file.
	Files int64 `json:"files"`
	Bytes int64 `json:"bytes"`
	// Unconfirmed lists the servers that were told to erase a copy and have not said that they did. Each does when it next runs.
	Unconfirmed []common.Address `json:"unconfirmed"`
}

// MoveVault moves a vault that the account owns to another server of the network, such as one from [Client.VaultServerAt].
// The contract goes on as it is. Meanwhile the vault can be read and not changed. If the move fails or is cut
// off it may stay so, until MoveVault is called again or [Account.AbandonVaultMove] is. No file is lost either way.
func (a *Account) MoveVault(ctx context.Context, contract common.Address, to vault.Server, options MoveOptions) (VaultMove, error) {
	if err := a.requireMovable(ctx); err != nil {
		return VaultMove{}, err
	}
	from, outside, err := a.client.locateVault(ctx, contract)
	if err != nil {
		return VaultMove{}, err
	}
	if outside {
		return VaultMove{}, fault.New(fault.WrongChain, "a vault on an outside chain cannot move, since the ledger does not know its owner").
			Hint("get its files, and put them in a vault on the other node")
	}
	return a.moveVault(ctx, contract, from, to, options)
}

func (a *Account) requireMovable(ctx context.Context) error {
	if a.client.isBeforeProtocol2(ctx) {
		return txn.AwaitsUpgrade("moving a vault", txn.Protocol2, txn.Protocol1)
	}
	return nil
}

// move is one try at moving a vault. All that an earlier try did is on the ledger or in the new server's files.
type move struct {
	MoveOptions
	VaultMove
	account  *Account
	old, new *Vault
	place    VaultPlace
}

func (a *Account) moveVault(ctx context.Context, contract common.Address, from, to vault.Server, options MoveOptions) (VaultMove, error) {
	m := &move{MoveOptions: options, VaultMove: VaultMove{From: from.Address, To: to.Address}, account: a}
	var err error
	if m.old, err = a.VaultAt(ctx, from, contract); err != nil {
		return m.VaultMove, err
	}
	if m.new, err = a.VaultAt(ctx, to, contract); err != nil {
		return m.VaultMove, err
	}
	if m.place, err = a.client.VaultPlace(ctx, contract); err != nil {
		return m.VaultMove, err
	}
	if m.place.Recorded() && m.place.Server != m.From {
		return m.VaultMove, fault.New(fault.VaultPlaceChanged, "vault %s has just moved to server %s", contract, m.place.Server).Hint("try again")
	}
	steps := []func(context.Context) error{m.order, m.copy, m.audit, m.finish}
	if m.From == m.To {
		steps = []func(context.Context) error{m.stay}
	}
	for _, step := range steps {
		if err := step(ctx); err != nil {
			return m.VaultMove, err
		}
	}
	m.Unconfirmed = a.awaitErasures(ctx, contract, m.place)
	return m.VaultMove, nil
}

func (m *move) record(ctx context.Context, server, movingTo common.Address, copied bool) error {
	revision, err := m.account.placeVault(ctx, m.new.Contract, m.place, server, movingTo, copied)
	if err != nil {
		return err
	}
	m.place, err = m.account.client.VaultPlace(ctx, m.new.Contract)
	// The next record must follow this one, and not one that another device has made since.
	if err == nil && m.place.Revision != revision {
		return fault.New(fault.VaultPlaceChanged, "someone else is moving vault %s too", m.new.Contract).Hint("see where it is with `freehold vault show`")
	}
	return err
}

// order freezes the vault, once it is known that both servers answer.
func (m *move) order(ctx context.Context) error {
	if m.place.MovingTo == m.To {
		return nil
	}
	if err := m.old.requireHeld(ctx, m.place); err != nil {
		return err
	}
	if _, err := m.account.client.NodeOfVaultServer(ctx, m.From); err != nil {
		return fault.New(fault.Unavailable, "the new server could not find the old one: %v", err).
			Hint("have a validator vouch for the old node, or use `freehold identity export` and `import --from-archive`")
	}
	held, err := m.new.settle(ctx, m.place)
	if err != nil {
		return err
	}
	if held && !m.Replace {
		return fault.New(fault.VaultAlreadyExists, "server %s has a copy of vault %s already, which may hold other files", m.To, m.new.Contract).
			Hint("add --replace to overwrite that copy, or --record-only to use it as it is")
	}
	return m.record(ctx, m.From, m.To, false)
}

func (m *move) copy(ctx context.Context) error {
	step := transfer.Request{Step: transfer.Pull, Revision: m.place.Revision}
	var copied transfer.Size
	for {
		progress, err := askServer[transfer.Progress](ctx, m.new, step)
		if err != nil {
			return m.failed(ctx, err)
		}
		copied.Files += progress.Checked.Files
		copied.Bytes += progress.Checked.Bytes
		m.report(copied.Bytes/2, progress.Total.Bytes)
		step.After = progress.Next
		if len(step.After) == 0 {
			return nil
		}
		if progress.Checked.Files <= 0 || copied.Files > maxVaultFiles {
			return m.failed(ctx, fault.New(fault.Vault, "the new server's copy does not come to an end"))
		}
	}
}

// audit has the two servers show that they hold the same files, so that the old one never erases on the new one's word.
func (m *move) audit(ctx context.Context) error {
	step := transfer.Request{Step: transfer.Audit, Revision: m.place.Revision, Challenge: make([]byte, transfer.ChallengeSize)}
	for {
		rand.Read(step.Challenge)
		// The new server answers first, so that even one that sees the old server's traffic has nothing to repeat.
		copied, err := askServer[transfer.Audited](ctx, m.new, step)
		if err != nil {
			return m.failed(ctx, err)
		}
		original, err := askServer[transfer.Audited](ctx, m.old, step)
		if err != nil {
			return m.failed(ctx, err)
		}
		if copied.Digest != original.Digest || !bytes.Equal(copied.Next, original.Next) {
			return m.failed(ctx, fault.New(fault.Vault, "the new server's copy differs from what the old server has, so that has erased nothing"))
		}
		m.Files += original.Checked.Files
		m.Bytes += original.Checked.Bytes
		step.After = original.Next
		if len(step.After) == 0 {
			m.report(original.Total.Bytes, original.Total.Bytes)
			return nil
		}
		m.report((original.Total.Bytes+m.Bytes)/2, original.Total.Bytes)
		if original.Checked.Files <= 0 || m.Files > maxVaultFiles {
			return m.failed(ctx, fault.New(fault.Vault, "the old server's files do not come to an end"))
		}
	}
}

func (m *move) report(done, total int64) {
	if m.Progress != nil {
		m.Progress(done, total)
	}
}

// failed abandons a move that repeating would not mend, so that the vault takes changes again.
func (m *move) failed(ctx context.Context, cause error) error {
	refusal := fault.As(cause)
	if refusal == nil || refusal.Code == fault.VaultPlaceChanged {
		return cause
	}
	hopeless := refusal.Code == fault.VaultQuotaExceeded || refusal.Code == fault.Forbidden
	if hopeless && m.record(ctx, m.From, common.Address{}, false) == nil {
		m.account.awaitErasures(ctx, m.new.Contract, m.place)
		refusal.Message = "the move was abandoned: " + refusal.Message
		return refusal
	}
	return refusal.Hint("no file is lost, but the vault takes no changes until you repeat the move, or abandon it with `freehold vault move %s --abandon`", m.new.Contract)
}

func (m *move) finish(ctx context.Context) error {
	if err := m.record(ctx, m.To, common.Address{}, true); err != nil {
		return m.failed(ctx, err)
	}
	return m.new.requireHeld(ctx, m.place)
}

// stay ends a move that was cut off after its last record, or one to where the vault is.
func (m *move) stay(ctx context.Context) error {
	if err := m.new.requireHeld(ctx, m.place); err != nil || (m.place.Recorded() && !m.place.Moving()) {
		return err
	}
	if err := m.record(ctx, m.To, common.Address{}, false); err != nil {
		return err
	}
	return m.new.requireHeld(ctx, m.place)
}

// AbandonVaultMove lets a vault take changes again where it is, and has the server that it
// was moving to erase its copy. It needs neither server, and returns false if no move was under way.
func (a *Account) AbandonVaultMove(ctx context.Context, contract common.Address) (abandoned bool, err error) {
	place, err := a.client.VaultPlace(ctx, contract)
	if err != nil || !place.Moving() {
		return false, err
	}
	if _, err := a.placeVault(ctx, contract, place, place.Server, common.Address{}, false); err != nil {
		return false, err
	}
	place, err = a.client.VaultPlace(ctx, contract)
	if err == nil {
		a.nudge(ctx, contract, place.Server, place)
		a.awaitErasures(ctx, contract, place)
	}
	return true, err
}

// RecordVault records that a vault is kept by a server that has a copy of it, and copies nothing. The server
// that kept it before closes its own copy, and erases that only when the contract ends.
func (a *Account) RecordVault(ctx context.Context, contract common.Address, server vault.Server) error {
	if err := a.requireMovable(ctx); err != nil {
		return err
	}
	v, err := a.VaultAt(ctx, server, contract)
	if err != nil {
		return err
	}
	place, err := a.client.VaultPlace(ctx, contract)
	if err != nil {
		return err
	}
	if place.MovingTo == server.Address {
		return fault.New(fault.VaultMoving, "vault %s is moving to that server, whose copy may not be whole", contract).
			Hint("repeat the move; if the old server is lost, use `freehold identity import`")
	}
	m := &move{VaultMove: VaultMove{To: server.Address}, account: a, new: v, place: place}
	if place.Server == server.Address {
		return m.stay(ctx)
	}
	if err := v.requireHeld(ctx, place); err != nil {
		return err
	}
	if err := m.record(ctx, server.Address, common.Address{}, false); err != nil {
		return err
	}
	return v.requireHeld(ctx, m.place)
}

// awaitErasures returns the released servers that may still have a copy.
func (a *Account) awaitErasures(ctx context.Context, contract common.Address, place VaultPlace) []common.Address {
	unconfirmed := []common.Address{}
	for _, address := range place.Released {
		if held, answered := a.nudge(ctx, contract, address, place); held || !answered {
			unconfirmed = append(unconfirmed, address)
		}
	}
	return unconfirmed
}

// nudge has a server act on a place now. One that does not answer acts on it by itself later.
func (a *Account) nudge(ctx context.Context, contract, address common.Address, place VaultPlace) (held, answered bool) {
	ctx, cancel := context.WithTimeout(ctx, serverPatience)
	defer cancel()
	server, err := a.client.serverOf(ctx, address)
	if err != nil {
		return false, false
	}
	v, err := a.VaultAt(ctx, server, contract)
	if err != nil {
		return false, false
	}
	held, err = v.settle(ctx, place)
	return held, err == nil
}

// settle waits until the vault's server has seen a place and acted on it, and reports whether it then has a copy.
func (v *Vault) settle(ctx context.Context, place VaultPlace) (held bool, err error) {
	settled, err := askServer[transfer.Settled](ctx, v, transfer.Request{Step: transfer.Settle, Revision: place.Revision})
	return settled.Held, err
}

func (v *Vault) requireHeld(ctx context.Context, place VaultPlace) error {
	held, err := v.settle(ctx, place)
	if err == nil && !held {
		return fault.New(fault.VaultNotFound, "the server at %s has no vault for contract %s", v.URL, v.Contract).
			Hint("if the vault's place was never recorded, use the node that it was created on; if that is lost, use `freehold identity import`")
	}
	return err
}

func askServer[Answer any](ctx context.Context, v *Vault, step transfer.Request) (answer Answer, err error) {
	data, err := json.Marshal(step)
	if err != nil {
		return answer, err
	}
	data, err = v.Do(ctx, datona.Request{Type: datona.Transfer, Data: data})
	if errors.Is(err, fault.InvalidTransaction) {
		return answer, fault.New(fault.InvalidTransaction, "the vault server at %s is too old to export or move a vault", v.URL).Hint("ask its operator to upgrade it")
	}
	if err == nil && json.Unmarshal(data, &answer) != nil {
		return answer, fault.New(fault.Vault, "the answer of the vault server at %s cannot be read", v.URL)
	}
	return answer, err
}
