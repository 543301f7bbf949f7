package cli

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/freehold-net/freehold/client"
	"github.com/freehold-net/freehold/dsnp"
	"github.com/freehold-net/freehold/dsnp/activity"
	"github.com/freehold-net/freehold/dsnp/batch"
	"github.com/freehold-net/freehold/dsnp/timeline"
	"github.com/freehold-net/freehold/fault"
	"github.com/freehold-net/freehold/internal/atomicfile"
)

// shownFaults is how many invalid rows are explained.
const shownFaults = 100

func (a *app) socialCheck() *cobra.Command {
	return group("check", "Check files against DSNP's rules, with no node",
		a.command("content FILE", "Check a Note or a Profile", a.checkContent), a.checkBatch())
}

func (a *app) checkContent(_ context.Context, args []string) error {
	document, err := a.readBytes(args[0], activity.MaxSize)
	if err != nil {
		return err
	}
	kind, err := activity.Check(document)
	if err != nil {
		return err
	}
	hash := dsnp.SHA256.Sum(document)
	return a.print(map[string]string{"type": kind, "contentHash": string(hash), "cid": hash.CID()}, func(p *printer) {
		p.line("This is a valid %s, with the hash %s.", kind, hash)
	})
}

const typeHelp = "the announcement `type` that the batch is published as, by number or name"

// readBatch reads a Parquet file as a batch of the type that a flag gives.
func (a *app) readBatch(path, typeFlag string) (file []byte, t dsnp.AnnouncementType, b *batch.Batch, err error) {
	if typeFlag == "" {
		return nil, 0, nil, usage("--type is missing")
	}
	if t, err = dsnp.ParseAnnouncementType(typeFlag); err != nil {
		return nil, 0, nil, err
	}
	if file, err = a.readBytes(path, batch.MaxFileSize); err == nil {
		b, err = batch.Read(t, file)
	}
	return file, t, b, err
}

func (a *app) checkBatch() *cobra.Command {
	var typeFlag string
	cmd := a.command("batch FILE", "Check a batch; the status is 1 if the whole file is void", func(_ context.Context, args []string) error {
		file, _, b, err := a.readBatch(args[0], typeFlag)
		if err != nil {
			return err
		}
		report := struct {
			Rows        int              `json:"rows"`
			InvalidRows []int            `json:"invalidRows"`
			Faults      []*fault.Error   `json:"faults,omitempty"`
			Hash        dsnp.ContentHash `json:"contentHash"`
		}{Rows: len(b.Rows), InvalidRows: append([]int{}, b.Invalid...), Hash: dsnp.SHA256.Sum(file)}
		for _, row := range b.Invalid[:min(len(b.Invalid), shownFaults)] {
			report.Faults = append(report.Faults, fault.As(b.Check(row)).At(fmt.Sprint("/", row)))
		}
		return a.print(report, func(p *printer) {
			p.line("The file is valid. Readers ignore %d of its %d rows for their fields.", len(b.Invalid), len(b.Rows))
			for _, f := range report.Faults {
				p.row("  " + f.Error())
			}
		})
	})
	cmd.Flags().StringVar(&typeFlag, "type", "", typeHelp)
	return cmd
}

func (a *app) socialBatch() *cobra.Command {
	return group("batch", "Write and publish batches of announcements",
		a.command("write FILE OUTPUT", "Make a Parquet batch from announcements in JSON Lines or a JSON array", a.writeBatch),
		a.publishBatch(),
		a.command("show SEQ", "Show what the node made of a published batch", a.showBatch),
	)
}

// readAnnouncements reads a JSON array, or one object after another.
func (a *app) readAnnouncements(path string) (announcements []dsnp.Announcement, err error) {
	data, err := a.readText(path, batch.MaxExpandedSize)
	if err != nil {
		return nil, err
	}
	decoder := json.NewDecoder(bytes.NewReader(data))
	decoder.DisallowUnknownFields()
	array := bytes.HasPrefix(bytes.TrimSpace(data), []byte("["))
	if array {
		_, err = decoder.Token()
	}
	for err == nil && decoder.More() {
		var next dsnp.Announcement
		if err = decoder.Decode(&next); err == nil {
			announcements = append(announcements, next)
		}
	}
	if err == nil && array {
		_, err = decoder.Token()
	}
	if rest := bytes.TrimSpace(data[decoder.InputOffset():]); err == nil && len(rest) > 0 {
		err = fmt.Errorf("%.20q follows the announcements", rest)
	}
	if err != nil {
		return nil, fault.New(fault.InvalidInput, "%s: announcement %d cannot be read: %v", path, len(announcements), err).
			Hint(`give objects such as {"announcementType": "2", "fromId": "1", "contentHash": ..., "url": ...}, with numbers as strings`)
	}
	return announcements, nil
}

func (a *app) writeBatch(_ context.Context, args []string) error {
	announcements, err := a.readAnnouncements(args[0])
	if err != nil {
		return err
	}
	file, err := batch.Write(announcements)
	if err != nil {
		return err
	}
	if args[1] == "-" {
		_, err := a.stdout.Write(file)
		return err
	}
	if err := atomicfile.Create(args[1], file); err != nil {
		return err
	}
	return a.print(struct {
		Rows int              `json:"rows"`
		Hash dsnp.ContentHash `json:"contentHash"`
	}{len(announcements), dsnp.SHA256.Sum(file)}, func(p *printer) {
		p.line("Wrote %d rows of type %d to %s.", len(announcements), announcements[0].Type, args[1])
	})
}

func (a *app) publishBatch() *cobra.Command {
	var typeFlag string
	cmd := a.writing("publish FILE", "Upload a Parquet batch and announce it, as the signer", func(ctx context.Context, args []string) error {
		file, t, b, err := a.readBatch(args[0], typeFlag)
		if err != nil {
			return err
		}
		account, err := a.account(ctx)
		if err != nil {
			return err
		}
		upload, err := account.Upload(ctx, file)
		if err != nil {
			return err
		}
		result, err := account.PublishBatch(ctx, t, client.Batch{URL: upload.URL, Hash: upload.Hash, Length: uint64(upload.Size)})
		if err != nil {
			return err
		}
		var published client.Publication
		if err := json.Unmarshal(result.Records[0].Data, &published); err != nil {
			return err
		}
		return a.print(struct {
			Seq  uint64           `json:"seq"`
			Hash dsnp.ContentHash `json:"contentHash"`
			receipt
		}{published.Seq, upload.Hash, receiptOf(result)}, func(p *printer) {
			p.line("Published %d rows; `freehold social batch show %d` says how many count.", len(b.Rows), published.Seq)
			p.receipt(receiptOf(result))
		})
	})
	cmd.Flags().StringVar(&typeFlag, "type", "", typeHelp)
	return cmd
}

func (a *app) showBatch(ctx context.Context, args []string) error {
	seq, err := number[uint64]("SEQ", args[0])
	if err != nil {
		return err
	}
	c, err := a.client(ctx)
	if err != nil {
		return err
	}
	verdict, err := c.BatchVerdict(ctx, seq)
	if err != nil {
		return err
	}
	return a.print(verdict, func(p *printer) {
		switch verdict.State {
		case timeline.Pending:
			p.line("The node is still looking for the file.")
		case timeline.Void:
			p.line("The batch is void: %s.", verdict.Reason)
		default:
			p.row("rows", verdict.Rows)
			p.row("dropped for a field", verdict.Invalid)
			p.row("dropped for no delegation", verdict.Undelegated)
		}
	})
}
