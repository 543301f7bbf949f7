package s3

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"slices"
)

// Probe tries on an object of its own what a node relies on: that a write cannot replace an object, that reads
// and lists show a write at once, that a missing object is called so, and that an object can be destroyed. Some providers ignore a condition in silence.
func (c *Client) Probe(ctx context.Context) error {
	name := "probes/" + rand.Text()
	if err := c.Create(ctx, name, []byte{1}); err != nil && !errors.Is(err, ErrExists) {
		return fmt.Errorf("%w; check that the bucket exists, its region, and the keys", err)
	}
	unfit := c.probeObject(ctx, name)
	if err := c.Destroy(ctx, name); err != nil && unfit == nil {
		return fmt.Errorf("%w; erasure needs the rights to list and delete versions, and a bucket with no object lock", err)
	}
	return unfit
}

func (c *Client) probeObject(ctx context.Context, name string) error {
	err := c.Create(ctx, name, []byte{2})
	if err == nil {
		return errors.New("the bucket does not honour conditional writes (If-None-Match), so two nodes could both write to it: " +
			"use another, or one without versioning, since some providers honour them only there")
	}
	if !errors.Is(err, ErrExists) {
		return err
	}
	data, err := c.Get(ctx, name)
	if err != nil && !errors.Is(err, ErrMissing) {
		return err
	}
	names, err := c.List(ctx, name, "")
	if err != nil {
		return err
	}
	if !slices.Equal(data, []byte{1}) || !slices.Contains(names, name) {
		return errors.New("the bucket does not show at once what was written to it: use one with strong consistency")
	}
	// A node holds its bucket for as long as a successor's claim is missing.
	if _, err := c.Get(ctx, name+"-absent"); !errors.Is(err, ErrMissing) {
		return errors.Join(errors.New("the bucket does not say that an object is missing: allow s3:ListBucket on it"), err)
	}
	return nil
}
