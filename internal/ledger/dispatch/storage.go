package dispatch

import (
	"encoding/binary"
	"math"
	"slices"

	"github.com/freehold-net/freehold/dsnp"
	"github.com/freehold-net/freehold/dsnp/userdata"
	"github.com/freehold-net/freehold/fault"
	"github.com/freehold-net/freehold/internal/ledger/extrinsic"
	"github.com/freehold-net/freehold/internal/ledger/social"
)

// Frequency edits one page, and DSNP replaces a type's whole list of chunks. So an edit reads the list, checks
// its target hash against the one page, and becomes a Replace User Data that keeps every other chunk.

// MaxItemActions bounds the actions in one call.
const MaxItemActions = 5

// writing is who writes whose data.
type writing struct {
	*run
	owner dsnp.UserID
	by    social.User
}

// asWriter makes an edit as the signer, who must be the owner or a delegate.
func (r *run) asWriter(owner uint64, edit func(writing) error) error {
	signer, err := r.userOf(r.signer, extrinsic.NoStorageSource)
	if err != nil {
		return err
	}
	return edit(writing{r, dsnp.UserID(owner), signer.User})
}

// asOwner makes an edit as the user who signed a proof of it.
func (r *run) asOwner(consent proof, edit func(writing) error) error {
	if _, err := r.verify(consent, storageProofs, extrinsic.BadPageProof); err != nil {
		return err
	}
	owner, err := r.userOf(consent.account, extrinsic.NoStorageSource)
	if err != nil {
		return err
	}
	if err := edit(writing{r, owner.ID, owner.User}); err != nil {
		return err
	}
	return r.use(consent)
}

// open reads the data that a schema names.
func (w writing) open(id uint16, itemized bool) (extrinsic.Schema, userdata.Set, error) {
	schema, found := extrinsic.FindSchema(id)
	switch {
	case !found:
		return schema, userdata.Set{}, extrinsic.NoStorageSchema.Refusal()
	case schema.Data == "" || schema.Itemized != itemized:
		return schema, userdata.Set{}, extrinsic.WrongLocation.Refusal()
	case schema.SignatureRequired && w.by.ID != w.owner:
		return schema, userdata.Set{}, extrinsic.UnsupportedChange.Refusal()
	}
	set, err := social.UserData(w.c.State, w.owner, schema.Data)
	return schema, set, err
}

var replaceErrors = errorNames{
	fault.NotDelegated: extrinsic.NotDelegated, fault.UserNotFound: extrinsic.NotDelegated, fault.UserRetired: extrinsic.NotDelegated,
	"": extrinsic.InvalidUserData,
}

// replace stores the changes in Frequency's form, and returns the hash that a page then has.
func (w writing) replace(t userdata.Type, keyID *uint32, changes []social.ChunkChange, page uint8) (uint32, error) {
	replacement := social.Replacement{Version: t.Version(), Form: userdata.Frequency, Chunks: changes}
	op := &social.ReplaceUserData{User: w.owner, KeyID: keyID, Data: map[userdata.Type]social.Replacement{t: replacement}}
	if err := w.native(w.by.Identity, op); err != nil {
		return 0, replaceErrors.translate(err)
	}
	set, err := social.UserData(w.c.State, w.owner, t)
	return hashOf(pageOf(set.Chunks, page)), err
}

// pageOf is empty for a page that does not exist.
func pageOf(chunks []userdata.Chunk, page uint8) userdata.Chunk {
	for _, chunk := range chunks {
		if chunk.Page == page {
			return chunk
		}
	}
	return userdata.Chunk{}
}

func hashOf(page userdata.Chunk) uint32 { return userdata.PageHash(page.Nonce, page.Data) }

// withPage keeps every chunk but one page's, which it rewrites or adds, or deletes if there is no data.
func withPage(chunks []userdata.Chunk, page uint8, data []byte) (changes []social.ChunkChange) {
	adds := len(data) > 0
	for _, chunk := range chunks {
		change := social.ChunkChange{ETag: chunk.ETag}
		if chunk.Page == page {
			change.Data, change.Delete = data, len(data) == 0
			adds = false
		}
		changes = append(changes, change)
	}
	if adds {
		changes = append(changes, social.ChunkChange{Data: data, Page: &page})
	}
	return changes
}

// pageEdit writes or deletes one page of a graph.
type pageEdit struct {
	schema, page uint16
	targetHash   uint32
	data         []byte
	deletes      bool
}

func (e pageEdit) apply(w writing) error {
	schema, set, err := w.open(e.schema, false)
	if err != nil {
		return err
	}
	pages, size, err := userdata.Frequency.Limits(schema.Data)
	page := uint8(e.page)
	before := pageOf(set.Chunks, page)
	// Frequency lets a deletion be repeated, whatever hash it names.
	alreadyDeleted := e.deletes && len(before.Data) == 0
	switch {
	case err != nil:
		return err
	case int(e.page) >= pages:
		return extrinsic.PageIDTooHigh.Refusal()
	case len(e.data) > size:
		return extrinsic.PageTooLarge.Refusal()
	case len(e.data) == 0 && !e.deletes:
		return extrinsic.InvalidUserData.Refusal()
	case set.Form != userdata.Frequency && len(set.Chunks) > 0:
		// Readers are given such a list as pages, but making those takes a compressor, on whose output no rule may depend.
		return extrinsic.StoredInOtherForm.Refusal().Hint("the owner can store it as pages with `freehold social write-pages`")
	case !alreadyDeleted && hashOf(before) != e.targetHash:
		return extrinsic.StalePageState.Refusal()
	}
	current, err := w.replace(schema.Data, sealedTo(schema.Data, e.data), withPage(set.Chunks, page, e.data), page)
	switch {
	case err != nil:
		return err
	case !e.deletes:
		emit(w.run, &extrinsic.PaginatedPageUpdated{Msa: uint64(w.owner), Intent: e.schema, Page: e.page, Previous: e.targetHash, Current: current})
	case !alreadyDeleted:
		emit(w.run, &extrinsic.PaginatedPageDeleted{Msa: uint64(w.owner), Intent: e.schema, Page: e.page, Previous: e.targetHash})
	}
	return nil
}

// sealedTo reads the index of the key that a private page starts with.
func sealedTo(t userdata.Type, page []byte) *uint32 {
	keyID, size := binary.Varint(page)
	if !t.Private() || size <= 0 || keyID < 0 || keyID > math.MaxUint32 {
		return nil
	}
	return new(uint32(keyID))
}

// itemEdit adds to and deletes from a list, which is all on page 0.
type itemEdit struct {
	schema     uint16
	targetHash uint32
	actions    []extrinsic.ItemAction
}

func (e itemEdit) apply(w writing) error {
	schema, set, err := w.open(e.schema, true)
	if err != nil {
		return err
	}
	pages, err := set.Pages(schema.Data)
	if err != nil {
		return replaceErrors.translate(err)
	}
	before := pageOf(pages, 0)
	if hashOf(before) != e.targetHash {
		return extrinsic.StalePageState.Refusal()
	}
	data, err := e.edited(schema, before.Data)
	if err != nil {
		return err
	}
	changes := withPage(set.Chunks, 0, data)
	if set.Form != userdata.Frequency {
		changes = withPage(nil, 0, data)
		for _, chunk := range set.Chunks {
			changes = append(changes, social.ChunkChange{ETag: chunk.ETag, Delete: true})
		}
	}
	current, err := w.replace(schema.Data, nil, changes, 0)
	switch {
	case err != nil:
		return err
	case len(data) > 0:
		emit(w.run, &extrinsic.ItemizedPageUpdated{Msa: uint64(w.owner), Intent: e.schema, Previous: e.targetHash, Current: current})
	default:
		emit(w.run, &extrinsic.ItemizedPageDeleted{Msa: uint64(w.owner), Intent: e.schema, Previous: e.targetHash})
	}
	return nil
}

// edited is the page after the actions.
func (e itemEdit) edited(schema extrinsic.Schema, page []byte) ([]byte, error) {
	items, err := userdata.Items(page)
	if err != nil {
		return nil, replaceErrors.translate(err)
	}
	if len(e.actions) > MaxItemActions {
		return nil, extrinsic.InvalidItemAction.Refusal()
	}
	var deleted []int
	for _, action := range e.actions {
		if action.Add != nil {
			items = append(items, action.Add.Data)
			continue
		}
		if schema.AppendOnly {
			return nil, extrinsic.UnsupportedChange.Refusal()
		}
		index := int(action.Delete.Index)
		if index >= len(items) || slices.Contains(deleted, index) {
			return nil, extrinsic.InvalidItemAction.Refusal()
		}
		deleted = append(deleted, index)
	}
	var after []byte
	for i, item := range items {
		if !slices.Contains(deleted, i) {
			after = append(binary.LittleEndian.AppendUint16(after, uint16(len(item))), item...)
		}
	}
	_, size, err := userdata.Frequency.Limits(schema.Data)
	if err == nil && len(after) > size {
		return nil, extrinsic.PageTooLarge.Refusal()
	}
	return after, err
}
