package sqlite

import (
	"database/sql"
	"database/sql/driver"
	"encoding/binary"
	"errors"
	"fmt"
	"slices"
	"strings"
)

// A recording is the statements with which a transaction changed a database. Run on a copy of the database as it
// was before, they give the same rows, as long as none of them reads a clock or asks for a random number.
//
// Each statement is its text, the number of its arguments and then those. Each of these is a kind and a value.
const (
	nullValue = iota
	integerValue
	textValue
	blobValue
)

// Record has the transaction keep a recording from now on.
func (p *Prepared) Record() { p.recording = true }

// Recording ends the recording and returns it. It is empty if nothing was changed.
func (p *Prepared) Recording() []byte {
	p.recording = false
	return p.recorded
}

func (p *Prepared) record(query string, args []any) (err error) {
	if !p.recording || strings.HasPrefix(query, "SELECT") {
		return nil
	}
	if err := requireRowChange(query); err != nil {
		return err
	}
	for _, value := range append([]any{query, len(args)}, args...) {
		p.recorded, err = appendValue(p.recorded, value)
		if err != nil {
			return err
		}
	}
	return nil
}

// requireRowChange keeps a recording to the rows of its own database. Other statements could attach, and so write, any file.
func requireRowChange(query string) error {
	verb, _, _ := strings.Cut(query, " ")
	if !slices.Contains([]string{"INSERT", "UPDATE", "DELETE"}, verb) || strings.Contains(query, ";") {
		return fmt.Errorf("a recording may hold only single INSERT, UPDATE and DELETE statements, and %.40q is none", query)
	}
	return nil
}

func appendValue(out []byte, arg any) ([]byte, error) {
	value, err := driver.DefaultParameterConverter.ConvertValue(arg)
	if err != nil {
		return nil, err
	}
	switch value := value.(type) {
	case nil:
		return append(out, nullValue), nil
	case bool:
		if value {
			return appendValue(out, 1)
		}
		return appendValue(out, 0)
	case int64:
		return binary.AppendVarint(append(out, integerValue), value), nil
	case string:
		return append(binary.AppendVarint(append(out, textValue), int64(len(value))), value...), nil
	case []byte:
		if value == nil {
			return appendValue(out, nil)
		}
		return append(binary.AppendVarint(append(out, blobValue), int64(len(value))), value...), nil
	}
	return nil, fmt.Errorf("a value of type %T cannot be recorded", value)
}

var errBadRecording = errors.New("the recording of a transaction is malformed")

func parseValues(recording []byte) ([]any, error) {
	var values []any
	for len(recording) > 0 {
		kind := recording[0]
		if kind == nullValue {
			values, recording = append(values, nil), recording[1:]
			continue
		}
		number, size := binary.Varint(recording[1:])
		if size <= 0 || kind > blobValue {
			return nil, errBadRecording
		}
		recording = recording[1+size:]
		switch {
		case kind == integerValue:
			values = append(values, number)
		case number < 0 || number > int64(len(recording)):
			return nil, errBadRecording
		case kind == textValue:
			values, recording = append(values, string(recording[:number])), recording[number:]
		default:
			values, recording = append(values, recording[:number]), recording[number:]
		}
	}
	return values, nil
}

// Play runs a recording.
func Play(tx *sql.Tx, recording []byte) error {
	values, err := parseValues(recording)
	if err != nil {
		return err
	}
	for len(values) > 0 {
		if len(values) < 2 {
			return errBadRecording
		}
		query, isText := values[0].(string)
		count, isNumber := values[1].(int64)
		if !isText || !isNumber || count < 0 || count > int64(len(values)-2) {
			return errBadRecording
		}
		if err := requireRowChange(query); err != nil {
			return err
		}
		if _, err := tx.Exec(query, values[2:2+count]...); err != nil {
			return err
		}
		values = values[2+count:]
	}
	return nil
}
