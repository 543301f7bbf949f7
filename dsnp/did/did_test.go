package did_test

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/freehold-net/freehold/dsnp"
	"github.com/freehold-net/freehold/dsnp/did"
	"github.com/freehold-net/freehold/fault"
)

func key(codec dsnp.KeyCodec, fill byte) dsnp.PublicKey {
	return dsnp.PublicKey{Codec: codec, Data: bytes.Repeat([]byte{fill}, 32)}
}

func TestOnlyAssertionKeysSign(t *testing.T) {
	control, assertion, both := key(dsnp.Ed25519, 1), key(dsnp.Ed25519, 2), key(dsnp.Ed25519, 3)
	data, err := json.Marshal(did.New(7, did.Keys{
		Authentication: []dsnp.PublicKey{control, both},
		Assertion:      []dsnp.PublicKey{assertion, both, both},
	}))
	if err != nil {
		t.Fatal(err)
	}
	if n := strings.Count(string(data), `"id":"`+did.MethodID(7, both)); n != 1 || !strings.Contains(string(data), `"keyAgreement":[]`) {
		t.Errorf("a key is defined %d times in %s", n, data)
	}
	var document did.Document
	if err := json.Unmarshal(data, &document); err != nil {
		t.Fatal(err)
	}
	for _, want := range []dsnp.PublicKey{assertion, both} {
		if got, err := document.AssertionKey(did.MethodID(7, want)); err != nil || got.String() != want.String() {
			t.Errorf("got %s, %v; want %s", got, err, want)
		}
	}
	for _, id := range []string{did.MethodID(7, control), did.MethodID(8, assertion), "did:dsnp:7", ""} {
		if _, err := document.AssertionKey(id); !errors.Is(err, fault.UnknownAssertionKey) {
			t.Errorf("%q: got %v", id, err)
		}
	}
}

func TestReferences(t *testing.T) {
	for _, tc := range []struct {
		controller string
		key        dsnp.PublicKey
		signs      bool
	}{
		{"did:dsnp:7", key(dsnp.Ed25519, 1), true},
		{"did:dsnp:8", key(dsnp.Ed25519, 1), false},
		{"did:dsnp:7", key(dsnp.X25519, 1), false},
	} {
		var document did.Document
		text := fmt.Sprintf(`{"id":"did:dsnp:7","assertionMethod":["#key1"],"verificationMethod":[
			{"id":"did:dsnp:7#key1","type":"Multikey","controller":%q,"publicKeyMultibase":%q}]}`, tc.controller, tc.key)
		if err := json.Unmarshal([]byte(text), &document); err != nil {
			t.Fatal(err)
		}
		if _, err := document.AssertionKey("did:dsnp:7#key1"); (err == nil) != tc.signs {
			t.Errorf("%+v: got %v", tc, err)
		}
	}
}
