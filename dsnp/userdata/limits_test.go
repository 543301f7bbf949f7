package userdata

import (
	"bytes"
	"compress/flate"
	"runtime"
	"strings"
	"testing"
)

func TestAChunkThatInflatesHugelyCostsLittleMemory(t *testing.T) {
	var bomb bytes.Buffer
	w, _ := flate.NewWriter(&bomb, flate.BestSpeed)
	if _, err := w.Write(make([]byte, 32<<20)); err != nil || w.Close() != nil {
		t.Fatal(err)
	}
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	_, err := inflate(bomb.Bytes())
	runtime.ReadMemStats(&after)
	if used := after.TotalAlloc - before.TotalAlloc; err == nil || !strings.Contains(err.Error(), "more than 24576 bytes") || used > 1<<20 {
		t.Errorf("got %v, after allocating %d bytes", err, used)
	}
}
