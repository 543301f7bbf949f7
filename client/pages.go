package client

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/freehold-net/freehold/dsnp"
	"github.com/freehold-net/freehold/dsnp/userdata"
	"github.com/freehold-net/freehold/fault"
)

// absentPage is the entity tag of a page that does not exist.
const absentPage = "0"

// PageWrite is Frequency's upsert_page or, without Data, its delete_page.
type PageWrite struct {
	Page uint8 `json:"page"`
	// ETag is the content_hash, in decimal, that the page has now. For a new page it is "0" or empty.
	ETag string `json:"etag,omitempty"`
	Data []byte `json:"data,omitempty"`
}

// Pages reads one type of a user's data as Frequency's pages, whichever form it is stored in. See [userdata.Set.Pages].
func (c *Client) Pages(ctx context.Context, user dsnp.UserID, t userdata.Type) ([]userdata.Chunk, error) {
	sets, err := c.UserData(ctx, user, t)
	if err != nil {
		return nil, err
	}
	return sets[t].Pages(t)
}

// WritePages writes pages that the caller has encoded, all or none, and keeps the others. A tag that is
// no longer the page's is refused with [fault.StaleEntityTag]. Data that [Client.Pages] had to
// translate is stored in Frequency's form from then on.
func (s Social) WritePages(ctx context.Context, t userdata.Type, writes ...PageWrite) (*Result, error) {
	own, err := s.account.UserID(ctx)
	if err != nil || len(writes) == 0 {
		return nil, err
	}
	op := &UserDataChange{User: cmp.Or(s.user, own)}
	sets, err := s.account.client.UserData(ctx, op.User, t, userdata.KeyAgreementPublicKeys)
	if err != nil {
		return nil, err
	}
	keys, err := sets[userdata.KeyAgreementPublicKeys].Decode(userdata.KeyAgreementPublicKeys)
	if err != nil {
		return nil, err
	}
	if t.Private() && len(keys.Keys) > 0 {
		op.KeyID = new(uint32(len(keys.Keys) - 1))
	}
	changes, err := pageChanges(t, sets[t], writes)
	if err != nil {
		return nil, err
	}
	op.Data = map[userdata.Type]UserDataReplacement{t: {Version: t.Version(), Form: userdata.Frequency, Chunks: changes}}
	return s.send(ctx, op)
}

func pageChanges(t userdata.Type, stored userdata.Set, writes []PageWrite) (changes []ChunkChange, err error) {
	pages, err := stored.Pages(t)
	if err == nil {
		err = checkPageTags(pages, writes)
	}
	if err != nil {
		return nil, err
	}
	translated := stored.Form != userdata.Frequency
	for _, chunk := range stored.Chunks {
		change := ChunkChange{ETag: chunk.ETag, Delete: translated}
		if i := indexOfWrite(writes, chunk.Page); i >= 0 && !translated {
			change.Data, change.Delete = writes[i].Data, len(writes[i].Data) == 0
		}
		changes = append(changes, change)
	}
	for _, page := range pages {
		if translated && indexOfWrite(writes, page.Page) < 0 {
			changes = append(changes, ChunkChange{Page: &page.Page, Data: page.Data})
		}
	}
	for _, write := range writes {
		if len(write.Data) > 0 && (translated || tagOfPage(pages, write.Page) == absentPage) {
			changes = append(changes, ChunkChange{Page: &write.Page, Data: write.Data})
		}
	}
	return changes, nil
}

func checkPageTags(pages []userdata.Chunk, writes []PageWrite) error {
	for i, write := range writes {
		if indexOfWrite(writes, write.Page) != i {
			return fault.New(fault.InvalidInput, "page %d is written twice", write.Page).At(fmt.Sprintf("/%d/page", i)).Hint("give each page once")
		}
		if given, tag := cmp.Or(write.ETag, absentPage), tagOfPage(pages, write.Page); given != tag {
			return fault.New(fault.StaleEntityTag, "page %d has the tag %s, not %.20q", write.Page, tag, given).
				At(fmt.Sprintf("/%d/etag", i)).Hint("read the pages again, make the change again, and retry")
		}
	}
	return nil
}

func indexOfWrite(writes []PageWrite, page uint8) int {
	return slices.IndexFunc(writes, func(write PageWrite) bool { return write.Page == page })
}

func tagOfPage(pages []userdata.Chunk, id uint8) string {
	for _, page := range pages {
		if page.Page == id {
			return page.ETag
		}
	}
	return absentPage
}
