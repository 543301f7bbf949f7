package main

import (
	"context"
	_ "embed"
	"slices"
	"strings"
	"time"

	"github.com/freehold-net/freehold/client"
	"github.com/freehold-net/freehold/dash"
	"github.com/freehold-net/freehold/dash/value"
	"github.com/freehold-net/freehold/datona"
	"github.com/freehold-net/freehold/dsnp/activity"
	"github.com/freehold-net/freehold/dsnp/credential"
	"github.com/freehold-net/freehold/dsnp/timeline"
	"github.com/freehold-net/freehold/sdac"
)

//go:embed contract.json
var contractJSON []byte

type listing struct {
	client.SystemFields
	Title    string `json:"title"`
	Category string `json:"category"`
	Price    int    `json:"price"`
}

// market is run by a guild, which owns the contract and vouches for sellers. It holds nobody's data.
type market struct {
	client   *client.Client
	guild    *client.Account
	listings *client.Collection
}

func openMarket(ctx context.Context, c *client.Client, guild *client.Account) (*market, error) {
	draft, err := value.ParseJSON(contractJSON)
	if err != nil {
		return nil, err
	}
	id, _, err := guild.PublishContract(ctx, draft)
	if err != nil {
		return nil, err
	}
	listings, err := c.Collection(ctx, id, "listing")
	return &market{c, guild, listings}, err
}

// Listings are Dash documents: public, indexed, and their seller's to change.

func (m *market) list(ctx context.Context, seller *client.Account, item listing) error {
	_, _, err := seller.Write(ctx, m.listings.Create(item))
	return err
}

func (m *market) browse(ctx context.Context, category string, budget int) (found []listing, err error) {
	page, err := m.listings.Query(ctx, client.Query{
		Where:   client.Where("category", "==", category).And("price", "<=", budget),
		OrderBy: []client.Order{{Field: "price"}},
	})
	if err == nil {
		err = page.Decode(&found)
	}
	return found, err
}

// Membership is a DSNP credential, which any other application can check too.

func (m *market) admit(ctx context.Context, seller *client.Account) error {
	user, err := seller.UserID(ctx)
	if err != nil {
		return err
	}
	_, err = m.guild.Author().IssueCredential(ctx, credential.Draft{Type: "GuildMember", Subject: user.URI()}, client.CredentialOptions{})
	return err
}

func (m *market) isMember(ctx context.Context, seller dash.Identifier) (bool, error) {
	user, err := m.client.UserOf(ctx, seller)
	if err != nil {
		return false, err
	}
	guild, err := m.guild.UserID(ctx)
	if err != nil {
		return false, err
	}
	// The node verifies credentials in the background, so a new one may not be judged yet.
	for {
		found, err := m.client.Credentials(ctx, timeline.ClaimQuery{Subject: user.ID.URI(), Issuer: guild.DID(), AttributeSetType: "$GuildMember"})
		if err != nil {
			return false, err
		}
		if !slices.ContainsFunc(found.Items, func(c timeline.Claim) bool { return c.Pending }) {
			return slices.ContainsFunc(found.Items, func(c timeline.Claim) bool { return c.Proven }), nil
		}
		time.Sleep(50 * time.Millisecond) // The next call ends the loop if ctx has ended.
	}
}

// An order is a Datona vault. It lets the seller in until the buyer closes it, or for a month at most.

func placeOrder(ctx context.Context, buyer *client.Account, item listing, address string) (*client.Vault, error) {
	order, err := buyer.CreateVault(ctx, sdac.Terms{
		Kind:   sdac.Members,
		Grants: []sdac.Grant{{Grantee: sdac.Identity(item.OwnerID), Rights: datona.MayRead}},
		Expiry: time.Now().AddDate(0, 1, 0),
	}, true)
	if err != nil {
		return nil, err
	}
	return order, order.Put(ctx, "address.txt", strings.NewReader(address))
}

func deliveryAddress(ctx context.Context, seller *client.Account, order *client.Vault) (string, error) {
	shared, err := seller.Vault(ctx, order.Contract)
	if err != nil {
		return "", err
	}
	var address strings.Builder
	err = shared.Get(ctx, "address.txt", &address)
	return address.String(), err
}

// Reviews are DSNP posts, tagged with their listing. They also appear in their author's timeline.

func (m *market) review(ctx context.Context, buyer *client.Account, item listing, text string) error {
	_, err := buyer.Author().Post(ctx, activity.Note{Content: text, Published: time.Now(), Tags: []activity.Tag{{Name: "#" + item.ID.String()}}})
	return err
}

func (m *market) reviews(ctx context.Context, item listing) (texts []string, err error) {
	page, err := m.client.Timeline(ctx, timeline.Query{Hashtag: item.ID.String()})
	for _, post := range page.Items {
		texts = append(texts, post.Content)
	}
	return texts, err
}
