package vault

import (
	"bytes"
	"context"
	"encoding/json"
	"io"

	"github.com/freehold-net/freehold/datona"
)

// Layout is how a file is stored, for a program that must be able to put it back exactly.
type Layout struct {
	// Value is what the server holds under the file's name.
	Value json.RawMessage
	// Parts are the files beside it that hold the rest.
	Parts []datona.File
	// Plain means that a Put of the file's bytes, with no encryption, would store the same file.
	Plain bool

	vault  *Vault
	file   datona.File
	pieces []piece
}

// Layout reads a file, but not its parts.
func (v *Vault) Layout(ctx context.Context, file datona.File) (*Layout, error) {
	value, err := v.Do(ctx, datona.Request{Type: datona.Read, File: file})
	if err != nil {
		return nil, err
	}
	l := &Layout{Value: value, vault: v, file: file, pieces: parseFile(value)}
	for _, p := range l.pieces {
		for n := range p.Parts {
			l.Parts = append(l.Parts, p.part(file, n))
		}
	}
	l.Plain = isWhatPutStores(value, l.pieces)
	return l, nil
}

func isWhatPutStores(value json.RawMessage, pieces []piece) bool {
	if len(pieces) != 1 {
		return len(pieces) == 0
	}
	p := pieces[0]
	if p.Encrypted || p.damage != nil || len(p.Data) > partSize {
		return false
	}
	again, err := p.stored()
	if err == nil {
		again, err = datona.Stringify(again)
	}
	return err == nil && bytes.Equal(again, value)
}

// Copy writes the bytes of that very version of the file to w, as [Vault.GetReadable] does.
func (l *Layout) Copy(ctx context.Context, w io.Writer) (skipped []error, err error) {
	return l.vault.copyReadable(ctx, w, l.file, l.pieces)
}
