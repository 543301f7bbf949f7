package client

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/freehold-net/freehold/client/internal/vaultpart"
	"github.com/freehold-net/freehold/client/vault"
	"github.com/freehold-net/freehold/dash"
	"github.com/freehold-net/freehold/datona"
	"github.com/freehold-net/freehold/fault"
	"github.com/freehold-net/freehold/internal/base/text"
	"github.com/freehold-net/freehold/internal/wire/route"
	"github.com/freehold-net/freehold/internal/wire/transfer"
	"github.com/freehold-net/freehold/model"
)

// AppVaults lists the vaults that a user keeps for applications, also for those whose grants are all revoked.
func (c *Client) AppVaults(ctx context.Context, user dash.Identifier, page Page) (Paged[model.AppVault], error) {
	return read(ctx, c, route.AppVaults, route.ListIn{ByID: route.ByID{ID: user}, Page: page})
}

// vaults writes each vault that has not ended, from whichever server keeps it.
func (e *export) vaults(ctx context.Context) error {
	deployed, complete, err := e.Client.vaultsAmong(ctx, e.account.id, maxSearched)
	if err != nil {
		return err
	}
	if !complete {
		e.omit("older vaults", "your keys have sent too many transactions to find every contract that they deployed")
	}
	if err := e.omitOutsideVaults(ctx); err != nil {
		return err
	}
	all, err := e.appVaults(ctx)
	if err != nil {
		return err
	}
	for _, v := range deployed {
		all = append(all, archivedVault{Address: v.Address})
	}
	for _, v := range all {
		out := &vaultExport{export: e, archivedVault: v, written: map[string]bool{}}
		if err := out.run(ctx); err != nil {
			return err
		}
	}
	return e.json("vaults.json", deployed)
}

// omitOutsideVaults names the vaults that no export can list, if this node or any in the directory may have some.
func (e *export) omitOutsideVaults(ctx context.Context) error {
	_, outside, err := e.Client.vaultServer(ctx)
	if err != nil && !errors.Is(err, fault.NotFound) { // A node may serve no vaults.
		return err
	}
	if !outside && !e.Client.isBeforeProtocol2(ctx) {
		all, err := e.Client.Directory(ctx)
		if err != nil {
			return err
		}
		outside = slices.ContainsFunc(all.Nodes, func(n model.Node) bool { return n.Keys[transfer.ListedRules] == transfer.OutsideRules })
	}
	if outside {
		e.omit("vaults on an outside chain", "a node's vaults follow another chain, which cannot be asked for a list of them: save any with `freehold vault get`")
	}
	return nil
}

// appVaults writes the user's grants and their vaults, and returns those vaults that have not ended.
func (e *export) appVaults(ctx context.Context) (open []archivedVault, err error) {
	if e.Client.isBeforeProtocol2(ctx) {
		return nil, nil
	}
	_, err = exportList(e, "grants.json", func(page Page) (Paged[AppGrant], error) {
		return e.Client.Grants(ctx, e.account.id, dash.Identifier{}, page)
	})
	if err != nil {
		return nil, err
	}
	all, err := exportList(e, "app-vaults.json", func(page Page) (Paged[model.AppVault], error) {
		return e.Client.AppVaults(ctx, e.account.id, page)
	})
	if err != nil {
		return nil, err
	}
	for _, v := range all {
		isOpen, err := e.Client.describe(ctx, &OwnedVault{Address: v.Address}, e.account.id)
		if err != nil {
			return nil, err
		}
		if isOpen {
			open = append(open, archivedVault{Address: v.Address, App: v.AppID})
		}
	}
	return open, nil
}

type vaultExport struct {
	*export
	archivedVault archivedVault
	vault         *Vault
	// written holds the names of the entries so far.
	written map[string]bool
}

// run names a vault that it cannot read, or read to the end, so that one lost node does not cost the user everything else.
func (e *vaultExport) run(ctx context.Context) error {
	name := "vault " + lowerHex(e.archivedVault.Address)
	err := e.files(ctx, name)
	if refusal := fault.As(err); refusal != nil && ctx.Err() == nil {
		e.omit(name, refusal.Message)
	} else if err != nil {
		return err
	}
	if e.archivedVault.Files == nil {
		return nil
	}
	e.Vaults = append(e.Vaults, e.archivedVault.Address)
	e.VaultFiles += len(e.archivedVault.Files)
	return e.json(vaultFolder(e.archivedVault.Address)+"vault.json", e.archivedVault)
}

func (e *vaultExport) files(ctx context.Context, name string) (err error) {
	// A dry run opens no vault, and this changes nothing.
	reader := *e.account
	reader.dryRun = false
	e.vault, err = reader.Vault(ctx, e.archivedVault.Address)
	if err != nil {
		return err
	}
	listing, err := e.vault.listAll(ctx)
	if err != nil {
		return err
	}
	e.archivedVault.Server, e.archivedVault.Strict, e.archivedVault.Files = e.vault.Address, listing.Strict, []archivedFile{}
	if listing.Withheld > 0 {
		e.omit(fmt.Sprintf("%s of %s", text.Count(listing.Withheld, "file"), name), "the contract does not let you read them")
	}
	if listing.Nameless > 0 {
		e.omit(fmt.Sprintf("%s of %s", text.Count(listing.Nameless, "file"), name),
			"the first release stored them under addresses that the server cannot tell: get each by its name and put it again")
	}
	for _, listed := range listing.Files {
		file, err := datona.ParseFile(listed.Name)
		if err != nil {
			return err
		}
		if vaultpart.IsName(file.Name) || e.written[fileEntry(e.vault.Contract, file)] {
			continue
		}
		if err := e.vaultFile(ctx, file); err != nil {
			return err
		}
	}
	return nil
}

func (e *vaultExport) vaultFile(ctx context.Context, file datona.File) error {
	layout, err := e.vault.Layout(ctx, file)
	if errors.Is(err, fault.VaultFileNotFound) { // It has been removed since the listing.
		return nil
	}
	if err != nil {
		return err
	}
	out := archivedFile{archivedBytes: archivedBytes{Name: file.String()}}
	if !layout.Plain {
		out.Stored, err = e.stored(ctx, file, layout)
		if err != nil {
			return err
		}
	}
	entry := fileEntry(e.vault.Contract, file)
	w, err := e.create(entry)
	if err != nil {
		return err
	}
	e.written[entry] = true
	sum, size := sha256.New(), new(byteCount)
	skipped, err := layout.Copy(ctx, io.MultiWriter(w, sum, size))
	if err != nil {
		e.omit(entry, "it is cut short")
		return err
	}
	out.Size, out.SHA256 = int64(*size), hex.EncodeToString(sum.Sum(nil))
	if len(skipped) > 0 {
		e.omit(entry, "not all of it could be read: "+fault.As(skipped[0]).Message)
	}
	// What is left of a plain file would be put back as if it were whole.
	if len(skipped) == 0 || !layout.Plain {
		e.archivedVault.Files = append(e.archivedVault.Files, out)
	}
	return nil
}

func (e *vaultExport) stored(ctx context.Context, file datona.File, layout *vault.Layout) (all []archivedBytes, err error) {
	keep := func(file datona.File, value []byte) error {
		sum := sha256.Sum256(value)
		stored := archivedBytes{Name: file.String(), Size: int64(len(value)), SHA256: hex.EncodeToString(sum[:])}
		all = append(all, stored)
		entry := storedEntry(e.vault.Contract, stored.SHA256)
		if e.written[entry] {
			return nil
		}
		e.written[entry] = true
		return e.file(entry, value)
	}
	// Anyone who may append can plant records that name parts without end.
	for _, part := range layout.Parts[:min(len(layout.Parts), maxVaultFiles)] {
		value, err := e.vault.Do(ctx, datona.Request{Type: datona.Read, File: part})
		if errors.Is(err, fault.VaultFileNotFound) { // Reading the file's own bytes reports that.
			continue
		}
		if err != nil {
			return nil, err
		}
		if err := keep(part, value); err != nil {
			return nil, err
		}
	}
	err = keep(file, layout.Value)
	return all, err
}

type byteCount int64

func (c *byteCount) Write(p []byte) (int, error) {
	*c += byteCount(len(p))
	return len(p), nil
}
