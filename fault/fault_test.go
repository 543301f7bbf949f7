package fault_test

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"testing"

	"github.com/freehold-net/freehold/fault"
)

func TestCodesMatchThroughWrapping(t *testing.T) {
	err := fmt.Errorf("sending: %w", fault.New(fault.IdentityNotFound, "no such identity"))
	if !errors.Is(err, fault.IdentityNotFound) || errors.Is(err, fault.NotFound) {
		t.Errorf("%v matches the wrong codes", err)
	}
	if fault.As(io.EOF) != nil {
		t.Error("a plain error passed for a refusal")
	}
}

func TestJoinedFaultsKeepTheirPaths(t *testing.T) {
	err := fault.At(fault.Join([]*fault.Error{
		fault.New(fault.JSONSchema, "too long").At(fault.Pointer("a/b")).Hint("shorten it"),
		fault.New(fault.InvalidInput, "missing").At("/c"),
	}), "/data")
	got, _ := json.Marshal(err)
	const first = `"code":"JsonSchemaError","number":10101,"message":"too long","path":"/data/a~1b","hint":"shorten it"`
	want := `{` + first + `,"faults":[{` + first + `},{"code":"InvalidInputError","message":"missing","path":"/data/c"}]}`
	if string(got) != want {
		t.Errorf("got  %s\nwant %s", got, want)
	}
}
