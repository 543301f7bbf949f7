package batch

import (
	"errors"
	"fmt"

	"github.com/parquet-go/parquet-go/encoding/thrift"
)

// Limits on a footer or a page header.
const (
	maxThriftDepth = 16
	maxThriftItems = 200_000
)

var compact = new(thrift.CompactProtocol)

// decodeThrift reads the structure at the start of data and returns its size. It walks the
// structure first, because the decoder recurses and allocates as far as its input tells it to.
func decodeThrift(data []byte, into any) (int, error) {
	w := thriftWalk{r: compact.NewReaderFromBytes(data)}
	if err := w.value(thrift.STRUCT, 0); err != nil {
		return 0, err
	}
	size := w.r.BytesRead()
	return size, thrift.NewDecoder(compact.NewReaderFromBytes(data[:size])).Decode(into)
}

type thriftWalk struct {
	r     thrift.Reader
	items int
}

func (w *thriftWalk) value(t thrift.Type, depth int) (err error) {
	if depth > maxThriftDepth {
		return errors.New("it is nested too deeply")
	}
	switch t {
	case thrift.I8, thrift.TRUE, thrift.FALSE:
		_, err = w.r.ReadInt8()
	case thrift.I16, thrift.I32, thrift.I64:
		_, err = w.r.ReadInt64()
	case thrift.DOUBLE:
		_, err = w.r.ReadFloat64()
	case thrift.BINARY:
		_, err = w.r.ReadBytes()
	case thrift.LIST:
		err = w.list(depth)
	case thrift.STRUCT:
		err = w.fields(depth)
	default:
		err = fmt.Errorf("it holds the Thrift type %d, which Parquet does not use", t)
	}
	return err
}

func (w *thriftWalk) list(depth int) error {
	list, err := w.r.ReadList()
	if err != nil {
		return err
	}
	if int(list.Size) > maxThriftItems-w.items {
		return fmt.Errorf("its lists hold more than %d items", maxThriftItems)
	}
	w.items += int(list.Size)
	for range list.Size {
		if err := w.value(list.Type, depth+1); err != nil {
			return err
		}
	}
	return nil
}

func (w *thriftWalk) fields(depth int) error {
	for {
		field, err := w.r.ReadField()
		if err != nil || field.Type == thrift.STOP {
			return err
		}
		// A boolean field's value is its type.
		if field.Type != thrift.TRUE && field.Type != thrift.FALSE {
			if err := w.value(field.Type, depth+1); err != nil {
				return err
			}
		}
	}
}
