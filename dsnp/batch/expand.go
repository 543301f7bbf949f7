package batch

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/andybalholm/brotli"
	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/snappy"
	"github.com/klauspost/compress/zstd"
	"github.com/parquet-go/parquet-go/format"
	"github.com/pierrec/lz4/v4"
)

var errWrongSize = errors.New("it does not expand to the size that it declares")

// expander decompresses pages into one reused buffer, never past their declared size.
type expander struct {
	buffer []byte
	gzip   gzip.Reader
	brotli *brotli.Reader
	zstd   *zstd.Decoder
}

func (e *expander) expand(codec format.CompressionCodec, stored []byte, size int) (page []byte, err error) {
	if codec == format.Uncompressed || size == 0 {
		return stored[:min(size, len(stored))], nil
	}
	e.buffer = slices.Grow(e.buffer[:0], size)
	page = e.buffer[:size:size]
	switch codec {
	case format.Gzip:
		if err := e.gzip.Reset(bytes.NewReader(stored)); err != nil {
			return nil, err
		}
		err = readExactly(&e.gzip, page)
	case format.Brotli:
		if e.brotli == nil {
			e.brotli = brotli.NewReader(nil)
		}
		if err := e.brotli.Reset(bytes.NewReader(stored)); err != nil {
			return nil, err
		}
		err = readExactly(e.brotli, page)
	case format.Snappy:
		if declared, err := snappy.DecodedLen(stored); err != nil || declared != size {
			return nil, errWrongSize
		}
		page, err = snappy.Decode(page, stored)
	case format.Zstd:
		if e.zstd == nil {
			if e.zstd, err = zstd.NewReader(nil, zstd.WithDecoderConcurrency(1), zstd.WithDecodeAllCapLimit(true)); err != nil {
				return nil, err
			}
		}
		page, err = e.zstd.DecodeAll(stored, page[:0])
	case format.Lz4Raw:
		var n int
		n, err = lz4.UncompressBlock(stored, page)
		page = page[:max(n, 0)]
	default:
		return nil, fmt.Errorf("its compression %s is not supported", codec)
	}
	if err == nil && len(page) != size {
		err = errWrongSize
	}
	return page, err
}

// readExactly fills page, and reads on to the stream's end so that its checksum is checked.
func readExactly(r io.Reader, page []byte) error {
	if _, err := io.ReadFull(r, page); err != nil {
		return err
	}
	switch _, err := io.ReadFull(r, make([]byte, 1)); {
	case err == nil:
		return errWrongSize
	case errors.Is(err, io.EOF):
		return nil
	default:
		return err
	}
}
