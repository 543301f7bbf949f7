package cli

import (
	"bytes"
	"context"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/freehold-net/freehold/client"
	"github.com/freehold-net/freehold/dash"
	"github.com/freehold-net/freehold/datona"
	"github.com/freehold-net/freehold/internal/base/text"
	"github.com/freehold-net/freehold/internal/ledger"
	"github.com/freehold-net/freehold/internal/ledger/identity"
	"github.com/freehold-net/freehold/internal/ledger/txn"
)

func (a *app) addTransactions() {
	a.add("", group("tx", "Inspect, send and look up transactions", a.txInspect(), a.txSubmit(), a.txShow()), a.records())
}

// readTransaction reads a file of raw bytes, or of text in any Unicode form.
func (a *app) readTransaction(path string) ([]byte, error) {
	const maxEnvelope = 16 << 20
	data, err := a.readBytes(path, maxEnvelope)
	if err != nil {
		return nil, err
	}
	if decoded, err := text.Decode(data); err == nil && len(decoded) > 0 && decoded[0] >= '\t' {
		return decoded, nil
	}
	return data, nil
}

type inspection struct {
	Encoding    txn.Encoding    `json:"encoding"`
	Operation   string          `json:"operation"`
	Hash        txn.Hash        `json:"hash"`
	SignedHash  txn.Hash        `json:"signedHash"`
	Identity    dash.Identifier `json:"identityId,omitzero"`
	SignableHex string          `json:"signableHex"`
	Transaction *txn.Tx         `json:"transaction"`
}

func (a *app) txInspect() *cobra.Command {
	return a.command("inspect FILE", "Decode a transaction or a Datona envelope, offline", func(_ context.Context, args []string) error {
		data, err := a.readTransaction(args[0])
		if err != nil {
			return err
		}
		if isEnvelope(data) {
			return a.inspectEnvelope(data)
		}
		raw, err := ledger.Unwrap(data)
		if err != nil {
			return err
		}
		tx, err := ledger.Decode(raw)
		if err != nil {
			return err
		}
		out := inspection{tx.Encoding, tx.Op.Kind().Name, tx.Hash, tx.SignedHash, tx.Signer, hex.EncodeToString(tx.Signable), tx}
		if tx.Encoding == txn.SCALE { // Frequency's clients know no other hash, and a node finds the result by either.
			out.Hash = tx.SignedHash
		}
		switch op := tx.Op.(type) {
		case *identity.TopUp:
			out.Identity = op.Identity
		case *identity.Create:
			if point, err := op.Proof.OutPoint(); err == nil {
				out.Identity = identity.CreatedID(tx.Encoding, point)
			}
		}
		return a.print(out, func(p *printer) {
			p.row("operation", out.Operation)
			p.row("encoding", out.Encoding)
			p.row("hash", out.Hash)
			p.row("signed hash", out.SignedHash)
			if !out.Identity.IsZero() {
				p.row("identity", out.Identity)
			}
			p.row("signable", out.SignableHex)
			p.json(tx)
		})
	})
}

// isEnvelope reports whether a file is meant as a Datona envelope: it is JSON, and has nothing that marks a transaction.
func isEnvelope(data []byte) bool {
	var marks struct{ Type, Transaction json.RawMessage }
	if json.Unmarshal(data, &marks) != nil {
		return bytes.HasPrefix(data, []byte("{")) && bytes.Contains(data, []byte(`"txn"`))
	}
	return bytes.HasPrefix(bytes.TrimSpace(data), []byte("{")) && marks.Type == nil && marks.Transaction == nil
}

// envelopeInspection has a Signer, or else the Grant whose app key the envelope claims to be signed with.
type envelopeInspection struct {
	Encoding string          `json:"encoding"`
	Hash     string          `json:"hash"`
	Signer   string          `json:"signer,omitempty"`
	Grant    dash.Identifier `json:"grantId,omitzero"`
	Txn      json.RawMessage `json:"txn"`
}

// inspectEnvelope is `tx inspect` for a Datona envelope.
func (a *app) inspectEnvelope(wire []byte) error {
	envelope, granted, err := datona.OpenOrGranted(wire)
	if err != nil {
		return err
	}
	out := envelopeInspection{Encoding: "datona", Hash: bareHex(envelope.Hash), Txn: envelope.Txn()}
	if granted == nil {
		out.Signer = strings.ToLower(envelope.Signer.Hex())
	} else {
		out.Grant = granted.Grant
	}
	return a.print(out, func(p *printer) {
		p.row("encoding", out.Encoding)
		p.row("hash", out.Hash)
		if granted == nil {
			p.row("signer", out.Signer)
		} else {
			p.row("grant", out.Grant.String()+" (its key is on the ledger, so the signature is not checked)")
		}
		p.json(out.Txn)
	})
}

func (a *app) txSubmit() *cobra.Command {
	cmd := a.command("submit FILE", "Send a transaction that is already signed", func(ctx context.Context, args []string) error {
		data, err := a.readTransaction(args[0])
		if err != nil {
			return err
		}
		raw, err := ledger.Unwrap(data)
		if err != nil {
			return err
		}
		c, err := a.client(ctx)
		if err != nil {
			return err
		}
		send := c.Submit
		if a.dryRun {
			send = c.DryRun
		}
		result, err := send(ctx, raw)
		if err != nil {
			return err
		}
		return a.print(result, func(p *printer) { showResult(p, result) })
	})
	cmd.Flags().BoolVar(&a.dryRun, "dry-run", false, "show the fee and the outcome, and commit nothing")
	return cmd
}

func (a *app) txShow() *cobra.Command {
	return a.command("show HASH", "Show a committed transaction with its fee and records", func(ctx context.Context, args []string) error {
		var hash client.Hash
		if err := hash.UnmarshalText([]byte(args[0])); err != nil {
			return usageError{err}
		}
		c, err := a.client(ctx)
		if err != nil {
			return err
		}
		found, err := c.Transaction(ctx, hash)
		if err != nil {
			return err
		}
		return a.print(found, func(p *printer) {
			showResult(p, &found.Result)
			if found.Transaction != nil {
				p.json(found.Transaction)
			}
		})
	})
}

func showResult(p *printer, r *client.Result) {
	p.row("operation", r.Operation)
	p.row("hash", r.Hash)
	p.row("block", r.Height)
	p.row("fee", fmt.Sprintf("%s (storage %d, processing %d, registration %d, refund %d credits)",
		dashAmount(r.Fee.Total), r.Fee.Storage, r.Fee.Processing, r.Fee.Registration, r.Fee.Refund))
	if r.Error != nil {
		p.row("failed", fmt.Sprintf("%v [%s]", r.Error, r.Error.Code))
	}
	for _, record := range r.Records {
		p.row("record", record.Type+" "+string(record.Data))
	}
}
