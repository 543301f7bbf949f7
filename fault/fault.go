// Package fault is the one shape of a refusal in Freehold: a stable code, a
// message that names the cause, the JSON path at fault and the next step.
//
// A *Error means that the request was understood and refused, and that every
// healthy node would refuse it too. Any other error means that the answer
// could not be found out. Branch on the code with errors.Is:
//
//	if errors.Is(err, fault.DuplicateUniqueIndex) { ... }
package fault

import (
	"errors"
	"fmt"
	"strings"
)

// Error is a refusal. Its JSON form is what the API and the CLI print under "error".
type Error struct {
	Code Code `json:"code"`
	// Number is Dash's number for the code, if it has one.
	Number  int    `json:"number,omitempty"`
	Message string `json:"message"`
	// Path is a JSON Pointer to the part of the input at fault.
	Path string `json:"path,omitempty"`
	// Next says what to do about it.
	Next string `json:"hint,omitempty"`
	// Details holds the values named in the message, for programs.
	Details map[string]string `json:"details,omitempty"`
	// Faults lists every fault, this one included, when a check found several.
	Faults []*Error `json:"faults,omitempty"`
}

// New returns a refusal with a formatted message.
func New(code Code, format string, args ...any) *Error {
	return &Error{Code: code, Number: code.Number(), Message: fmt.Sprintf(format, args...)}
}

// At puts a JSON Pointer in front of the path, so that each caller can add its own level.
func (e *Error) At(pointer string) *Error {
	e.Path = pointer + e.Path
	for _, f := range e.Faults {
		f.At(pointer)
	}
	return e
}

// Hint sets the next step.
func (e *Error) Hint(format string, args ...any) *Error {
	e.Next = fmt.Sprintf(format, args...)
	return e
}

// With adds a named value to Details.
func (e *Error) With(name, value string) *Error {
	if e.Details == nil {
		e.Details = make(map[string]string)
	}
	e.Details[name] = value
	return e
}

func (e *Error) Error() string {
	text := e.Message
	if e.Path != "" {
		text = e.Path + ": " + text
	}
	if more := len(e.Faults) - 1; more > 0 {
		text += fmt.Sprintf(" (and %d more)", more)
	}
	return text
}

// Is reports whether target is this refusal's code.
func (e *Error) Is(target error) bool {
	code, ok := target.(Code)
	return ok && code == e.Code
}

// As returns the refusal inside err, or nil if err is not a refusal.
func As(err error) *Error {
	refusal, _ := errors.AsType[*Error](err)
	return refusal
}

// At is (*Error).At for any error. Nil and errors that are not refusals pass unchanged.
func At(err error, pointer string) error {
	if refusal := As(err); refusal != nil {
		refusal.At(pointer)
	}
	return err
}

// Join returns nil for no faults, and otherwise the first one with all of them in Faults.
func Join(faults []*Error) error {
	switch len(faults) {
	case 0:
		return nil
	case 1:
		return faults[0]
	}
	first := *faults[0]
	first.Faults = faults
	return &first
}

var pointerEscapes = strings.NewReplacer("~", "~0", "/", "~1")

// Pointer builds a JSON Pointer (RFC 6901) from member names.
func Pointer(names ...string) string {
	var b strings.Builder
	for _, name := range names {
		b.WriteByte('/')
		b.WriteString(pointerEscapes.Replace(name))
	}
	return b.String()
}
