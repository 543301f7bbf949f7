package document

import (
	"encoding/hex"
	"testing"

	"github.com/freehold-net/freehold/dash"
	"github.com/freehold-net/freehold/dash/contract"
	"github.com/freehold-net/freehold/dash/value"
)

func TestTheStoredFormIsFixedAndChecked(t *testing.T) {
	note := &contract.DocumentType{Properties: []*contract.Property{{Name: "a"}, {Name: "b", Position: 1}, {Name: "c", Position: 2}}}
	d := &Document{Revision: 2, Price: new(uint64(300)), Data: value.Map(value.Field("b", value.Text("hi")))}
	d.Clocks[contract.UpdatedAt] = 7
	stored := d.encode(note)
	if got, want := hex.EncodeToString(stored), "018210"+hex.EncodeToString(d.Owner[:])+"ac020702"+"82f6626869"; got != want {
		t.Fatalf("got %s, want %s", got, want)
	}
	for size := range stored {
		if _, err := decode(note, dash.Identifier{}, stored[:size]); err == nil {
			t.Errorf("the first %d bytes passed for a document", size)
		}
	}
	stored[0]++
	if _, err := decode(note, dash.Identifier{}, stored); err == nil {
		t.Error("a newer version was read")
	}
}
