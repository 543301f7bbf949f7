// Market is a small application that needs all three protocols: listings are
// documents under a contract, reviews are posts, a seller shows a credential,
// and a delivery address is in a vault that the seller loses when the order closes.
//
// Start `freehold dev`, and then:
//
//	go run ./examples/market
package main

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"log"
	"os"

	"github.com/freehold-net/freehold/client"
)

func main() {
	if err := run(context.Background(), cmp.Or(os.Getenv("FREEHOLD_NODE"), "http://127.0.0.1:7420"), os.Stdout); err != nil {
		log.Fatal(err)
	}
}

// run plays one order from listing to review.
func run(ctx context.Context, node string, out io.Writer) error {
	c, err := client.New(node)
	if err != nil {
		return err
	}
	// In a real application each user's keys stay on that user's device.
	var guild, seller, buyer *client.Account
	for _, account := range []**client.Account{&guild, &seller, &buyer} {
		lock, err := c.Faucet(ctx)
		if err != nil {
			return err
		}
		if *account, err = c.CreateIdentity(ctx, client.NewKeys(), lock); err != nil {
			return err
		}
	}
	m, err := openMarket(ctx, c, guild)
	if err != nil {
		return err
	}
	if err := m.admit(ctx, seller); err != nil {
		return err
	}
	if err := m.list(ctx, seller, listing{Title: "Blue teapot", Category: "pottery", Price: 24}); err != nil {
		return err
	}

	found, err := m.browse(ctx, "pottery", 30)
	if err != nil {
		return err
	}
	teapot := found[0]
	member, err := m.isMember(ctx, teapot.OwnerID)
	if err != nil {
		return err
	}
	fmt.Fprintf(out, "Found %q at %d. The seller is in the guild: %t.\n", teapot.Title, teapot.Price, member)
	return trade(ctx, m, teapot, seller, buyer, out)
}

func trade(ctx context.Context, m *market, item listing, seller, buyer *client.Account, out io.Writer) error {
	order, err := placeOrder(ctx, buyer, item, "1 Example Street")
	if err != nil {
		return err
	}
	address, err := deliveryAddress(ctx, seller, order)
	if err != nil {
		return err
	}
	fmt.Fprintf(out, "The seller ships to %s.\n", address)

	if _, err := order.Terminate(ctx); err != nil {
		return err
	}
	_, err = deliveryAddress(ctx, seller, order)
	fmt.Fprintf(out, "The order is closed. The seller can still read the address: %t.\n", err == nil)

	if err := m.review(ctx, buyer, item, "Pours without a drip."); err != nil {
		return err
	}
	reviews, err := m.reviews(ctx, item)
	fmt.Fprintf(out, "Reviews: %q\n", reviews)
	return err
}
