package userdata

import (
	"bytes"
	"compress/flate"
	"io"
	"sync"
)

// maxInflated has room for maxChunkRecords of the longest edges, each in an array block of its own.
const maxInflated = 24 << 10

// A compressor takes about a megabyte to set up, and splitting records into chunks compresses many times.
var compressors = sync.Pool{New: func() any {
	w, _ := flate.NewWriter(nil, flate.BestCompression) // fails only for an unknown level
	return w
}}

// deflate writes raw RFC 1951, with no zlib header.
func deflate(data []byte) []byte {
	w := compressors.Get().(*flate.Writer)
	defer compressors.Put(w)
	var out bytes.Buffer
	w.Reset(&out)
	_, _ = w.Write(data) // a bytes.Buffer cannot fail
	_ = w.Close()
	return out.Bytes()
}

func inflate(compressed []byte) ([]byte, error) {
	in := bytes.NewReader(compressed)
	data, err := io.ReadAll(io.LimitReader(flate.NewReader(in), maxInflated+1))
	switch {
	case len(data) > maxInflated:
		return nil, invalid("the chunk inflates to more than %d bytes", maxInflated).Hint("spread the records over more chunks")
	case err != nil || in.Len() > 0:
		return nil, invalid("the chunk is not one DEFLATE stream").Hint("compress with raw DEFLATE (RFC 1951), with no zlib or gzip header")
	}
	return data, nil
}
