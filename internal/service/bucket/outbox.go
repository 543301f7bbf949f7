package bucket

import (
	"context"
	"database/sql"
	"encoding/binary"
	"errors"
	"fmt"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/freehold-net/freehold/fault"
	"github.com/freehold-net/freehold/internal/base/sqlite"
)

const outboxTables = `
	CREATE TABLE IF NOT EXISTS outbox (n INTEGER PRIMARY KEY, recording BLOB NOT NULL);
	-- The number of the last transaction that was recorded or replayed.
	CREATE TABLE IF NOT EXISTS recorded (n INTEGER NOT NULL);
	INSERT INTO recorded SELECT 0 WHERE NOT EXISTS (SELECT 1 FROM recorded)`

const (
	// shipRows is how many recordings share a record of the journal, unless they reach shipBytes first.
	shipRows  = 64
	shipBytes = 4 << 20
	// recordingLead is the size of a recording's number and length in such a record.
	recordingLead = 8 + 4
)

// Outbox keeps an SQLite database in the journal. Each transaction leaves a numbered recording of itself in a table of
// that database, and [Outbox.Ship] sends those afterwards. So no writer waits for the bucket while it holds the database.
//
// A recording is SQL text, which a later release may replay on an earlier one's backup. So these must stay true:
//
//   - A statement gives the same rows on every copy: it reads no clock, and no table that is changed outside the outbox.
//   - A statement meets the schema that it was written for. New tables and indices can be added at any time. Any other migration
//     must wait until the journal is replayed, go through the outbox itself, and raise formatVersion.
//
// Old statements then need not be valid in any later schema. Typed records would need code for each of them, for ever.
type Outbox struct {
	db *sqlite.DB
	// bucket is nil if the node has none.
	bucket *Bucket
	stream Stream
	label  []byte

	// updating keeps written from going back.
	updating sync.Mutex
	// shipping is held while recordings are sent, so that they go in order.
	shipping sync.Mutex
	// written is the number of the last recording, and shipped that of the last in the bucket.
	written, shipped atomic.Int64
}

// NewOutbox returns an outbox that records nothing until [Outbox.Use].
func NewOutbox(db *sqlite.DB) *Outbox { return &Outbox{db: db} }

// Use must come before the first update, and does nothing if b is nil. Each
// record starts with the label, which tells apart the databases that share a stream.
func (o *Outbox) Use(ctx context.Context, b *Bucket, stream Stream, label []byte) error {
	if b == nil {
		return nil
	}
	last, err := addOutbox(ctx, o.db)
	o.bucket, o.stream, o.label = b, stream, label
	o.written.Store(last)
	return err
}

func addOutbox(ctx context.Context, db *sqlite.DB) (last int64, err error) {
	err = db.Update(ctx, func(tx *sql.Tx) error {
		if _, err := tx.Exec(outboxTables); err != nil {
			return err
		}
		return tx.QueryRow("SELECT n FROM recorded").Scan(&last)
	})
	return last, err
}

// Update changes the database on the disk, unless the bucket is known to be failing. Nothing
// may be acknowledged, or sent elsewhere, on the strength of that change before [Outbox.Ship].
func (o *Outbox) Update(ctx context.Context, change func(*sqlite.Prepared) error) error {
	if o.bucket == nil {
		return o.db.Update(ctx, func(tx *sql.Tx) error { return change(sqlite.Prepare(tx)) })
	}
	o.updating.Lock()
	defer o.updating.Unlock()
	var number int64
	err := o.db.Update(ctx, func(tx *sql.Tx) (err error) {
		number, err = o.record(sqlite.Prepare(tx), change)
		return err
	})
	if err == nil && number > 0 {
		o.written.Store(number)
	}
	return err
}

// record runs change, and puts what it did in the table. It returns the recording's number, or 0 if there is none.
func (o *Outbox) record(tx *sqlite.Prepared, change func(*sqlite.Prepared) error) (number int64, err error) {
	// A snapshot has the free pages too, and what was removed must not live on in them.
	if _, err := tx.Exec("PRAGMA secure_delete = ON"); err != nil {
		return 0, err
	}
	tx.Record()
	if err := change(tx); err != nil {
		return 0, err
	}
	recording := tx.Recording()
	if len(recording) == 0 {
		return 0, nil
	}
	if err := o.bucket.Writable(); err != nil {
		return 0, err
	}
	numbers, err := sqlite.Column[int64](tx, "UPDATE recorded SET n = n + 1 RETURNING n")
	if err != nil {
		return 0, err
	}
	if _, err := tx.Exec("DELETE FROM outbox WHERE n <= ?", o.shipped.Load()); err != nil {
		return 0, err
	}
	_, err = tx.Exec("INSERT INTO outbox VALUES (?, ?)", numbers[0], recording)
	return numbers[0], err
}

// Ship returns once the bucket has every update so far. It must also follow a copy of the database that is to be a backup in the
// bucket: a successor numbers on from the journal, so a recording that only the backup had would hide one of the successor's.
func (o *Outbox) Ship() error {
	through := o.written.Load()
	if o.shipped.Load() >= through {
		return nil
	}
	o.shipping.Lock()
	defer o.shipping.Unlock()
	for o.shipped.Load() < through {
		recordings, last, err := o.nextRecordings()
		if err != nil {
			return err
		}
		if len(recordings) == 0 { // They were shipped before the database was opened.
			o.shipped.Store(through)
			break
		}
		if err := o.bucket.Append(o.stream, slices.Concat(o.label, recordings), func() error { return nil }); err != nil {
			return fault.New(fault.OutcomeUnknown, "the change is on the node's disk, and not yet in its bucket (%v)", err).
				Hint("it goes there once the bucket answers; sending the same request again is safe")
		}
		o.shipped.Store(last)
	}
	return nil
}

// ShipIfMany is for updates that may be lost. It ships only once they fill a record.
func (o *Outbox) ShipIfMany() error {
	if o.written.Load()-o.shipped.Load() <= shipRows {
		return nil
	}
	return o.Ship()
}

func (o *Outbox) nextRecordings() (all []byte, last int64, err error) {
	rows, err := o.db.Query("SELECT n, recording FROM outbox WHERE n > ? ORDER BY n LIMIT ?", o.shipped.Load(), shipRows)
	if err != nil {
		return nil, 0, o.db.Explain(err)
	}
	defer rows.Close()
	for len(all) < shipBytes && rows.Next() {
		var recording sql.RawBytes
		if err := rows.Scan(&last, &recording); err != nil {
			return nil, 0, err
		}
		all = binary.BigEndian.AppendUint64(all, uint64(last))
		all = binary.BigEndian.AppendUint32(all, uint32(len(recording)))
		all = append(all, recording...)
	}
	return all, last, o.db.Explain(rows.Err())
}

// Player makes on a database the updates that an [Outbox] shipped.
type Player struct {
	db      *sqlite.DB
	last    int64
	changed bool
}

// NewPlayer is for a database that is not otherwise in use.
func NewPlayer(ctx context.Context, db *sqlite.DB) (*Player, error) {
	last, err := addOutbox(ctx, db)
	return &Player{db: db, last: last}, err
}

// Changed reports whether some update was new to the database.
func (p *Player) Changed() bool { return p.changed }

// StartOver empties the tables, which must be all that the database's owner has. The next update is then the first.
func (p *Player) StartOver(ctx context.Context, tables ...string) error {
	statements := "UPDATE recorded SET n = 0; DELETE FROM outbox"
	for _, table := range tables {
		statements += "; DELETE FROM " + table
	}
	p.last, p.changed = 0, true
	return p.db.Update(ctx, func(tx *sql.Tx) error {
		_, err := tx.Exec(statements)
		return err
	})
}

// Play takes a record without its label, and passes over the updates that the database has.
func (p *Player) Play(ctx context.Context, record []byte) error {
	for len(record) > 0 {
		if len(record) < recordingLead || uint64(binary.BigEndian.Uint32(record[8:])) > uint64(len(record)-recordingLead) {
			return errors.New("a record of a database's changes is cut short")
		}
		end := recordingLead + int(binary.BigEndian.Uint32(record[8:]))
		if err := p.play(ctx, int64(binary.BigEndian.Uint64(record)), record[recordingLead:end]); err != nil {
			return err
		}
		record = record[end:]
	}
	return nil
}

func (p *Player) play(ctx context.Context, number int64, recording []byte) error {
	if number <= p.last {
		return nil
	}
	if number != p.last+1 {
		return fmt.Errorf("a database ends at change %d, and the next in the bucket is %d: take over into a new directory", p.last, number)
	}
	p.last, p.changed = number, true
	return p.db.Update(ctx, func(tx *sql.Tx) error {
		if err := sqlite.Play(tx, recording); err != nil {
			return err
		}
		_, err := tx.Exec("UPDATE recorded SET n = ?", number)
		return err
	})
}
