package sqlite

import (
	"reflect"
	"strings"
	"testing"
)

func TestRecordedValuesKeepTheirKinds(t *testing.T) {
	type name string
	p := &Prepared{recording: true}
	if err := p.record("UPDATE", []any{nil, []byte(nil), []byte{}, "", name("a"), true, uint32(7), -1}); err != nil {
		t.Fatal(err)
	}
	got, err := parseValues(p.Recording())
	if want := []any{"UPDATE", int64(8), nil, nil, []byte{}, "", "a", int64(1), int64(7), int64(-1)}; err != nil || !reflect.DeepEqual(got, want) {
		t.Fatalf("got %#v, %v", got, err)
	}
}

func TestARecordingChangesOnlyRows(t *testing.T) {
	for _, query := range []string{"ATTACH 'other.db' AS other", "PRAGMA writable_schema = ON", "DROP TABLE files", "DELETE FROM files; DROP TABLE files"} {
		if err := (&Prepared{recording: true}).record(query, nil); err == nil {
			t.Errorf("%q was recorded", query)
		}
		text, _ := appendValue(nil, query) // Neither kind of value can fail.
		recording, _ := appendValue(text, 0)
		if err := Play(nil, recording); err == nil || !strings.Contains(err.Error(), "only single") {
			t.Errorf("playing %q gave %v", query, err)
		}
	}
}

func FuzzRecording(f *testing.F) {
	f.Add([]byte{textValue, 2, 'a', integerValue, 2, blobValue, 0, nullValue})
	f.Add([]byte{blobValue, 1})
	f.Fuzz(func(t *testing.T, recording []byte) {
		if values, _ := parseValues(recording); len(values) > len(recording) {
			t.Fatalf("%d values from %d bytes", len(values), len(recording))
		}
	})
}
