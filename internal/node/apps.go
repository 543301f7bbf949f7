package node

import (
	"time"

	"github.com/ethereum/go-ethereum/common"

	"github.com/freehold-net/freehold/datona"
	"github.com/freehold-net/freehold/fault"
	"github.com/freehold-net/freehold/internal/base/damage"
	"github.com/freehold-net/freehold/internal/ledger/grants"
	"github.com/freehold-net/freehold/internal/service/admission"
)

func (n *Node) startApps() error {
	n.API.AddApps(admission.NewDesk(n.Dir, n.Ledger, n.bucket.mirror, n.Log))
	n.onBackup(admission.Dir, func(to string) error { return admission.Backup(n.Dir, to) })
	n.onScrub(admission.Dir, func(damage.Pace) error { return admission.Check(n.Dir) })
	return nil
}

// CheckGrant implements vault.GrantBlock.
func (b ledgerBlock) CheckGrant(granted datona.Granted, contract common.Address, now time.Time) error {
	grant, err := grants.Load(b.state, granted.Grant)
	if err != nil {
		return err
	}
	if err := grants.Check(grant, grant.Identity, granted.Message, granted.Signature, now, grants.UseVault); err != nil {
		return err
	}
	if *grant.VaultAddress != contract {
		return fault.New(fault.NotGranted, "grant %s is for vault %s, not for %s", grant.ID, grant.VaultAddress, contract).Hint("use the application's own vault")
	}
	return nil
}
