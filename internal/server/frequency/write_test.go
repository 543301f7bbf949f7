package frequency_test

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/ethereum/go-ethereum/common/hexutil"
	"github.com/ethereum/go-ethereum/rpc"

	"github.com/freehold-net/freehold/client"
	"github.com/freehold-net/freehold/dash"
	"github.com/freehold-net/freehold/dsnp"
	"github.com/freehold-net/freehold/internal/base/scale"
	"github.com/freehold-net/freehold/internal/ledger/dispatch"
	"github.com/freehold-net/freehold/internal/ledger/extrinsic"
	"github.com/freehold-net/freehold/internal/ledger/msa"
	"github.com/freehold-net/freehold/internal/ledger/txn"
	"github.com/freehold-net/freehold/internal/node"
	"github.com/freehold-net/freehold/internal/server/frequency"
	"github.com/freehold-net/freehold/internal/testkit/bintest"
	"github.com/freehold-net/freehold/internal/testkit/dsnptest"
	"github.com/freehold-net/freehold/internal/testkit/frequencytest"
	"github.com/freehold-net/freehold/internal/testkit/must"
	"github.com/freehold-net/freehold/internal/wire/unixfs"
)

var alice, bob = frequencytest.Dev("Alice"), frequencytest.Dev("Bob")

func (w *world) hash(height uint64) string {
	return "0x" + txn.BlockName(&w.Ledger.Genesis.Params, height).String()
}

func (w *world) sign(key *frequencytest.Key, nonce uint32, call extrinsic.Call) hexutil.Bytes {
	return extrinsic.WithLength(key.Sign(&w.Ledger.Genesis.Params, nonce, call))
}

func hashOf(sent []byte) txn.Hash {
	body, _ := extrinsic.Body(sent)
	return extrinsic.Hash(body)
}

// send returns the block that holds an extrinsic.
func (w *world) send(sent hexutil.Bytes) uint64 {
	w.t.Helper()
	w.want(`"0x`+hashOf(sent).String()+`"`, "author_submitExtrinsic", sent)
	return w.await(sent)
}

func (w *world) await(sent []byte) uint64 {
	return must.Get(w.Engine.Result(w.ctx, hashOf(sent), true)).Height
}

func pay(plancks uint64) extrinsic.Call {
	return extrinsic.NewCall(&extrinsic.TransferKeepAlive{Dest: extrinsic.Address{ID: &bob.ID}, Value: scale.NewU128(plancks)})
}

func key(pallet, name string, parts ...[]byte) hexutil.Bytes {
	return frequency.StorageKey(pallet, name, parts...)
}

func quoted(encoded ...[]byte) string { return fmt.Sprintf(`"0x%x"`, slices.Concat(encoded...)) }

// events reads a block's events, each with its extrinsic's index or a dash.
func (w *world) events(height uint64) (lines []string) {
	type record struct {
		Phase struct {
			scale.Enum
			Extrinsic    *uint32   `scale:"0"`
			Finalization *struct{} `scale:"1"`
		}
		Event  extrinsic.Event
		Topics [][32]byte
	}
	var encoded hexutil.Bytes
	must.Do(w.rpc.CallContext(w.ctx, &encoded, "state_getStorage", key("System", "Events"), w.hash(height)))
	for _, r := range must.Get(scale.Decode[[]record](encoded)) {
		index := "-"
		if r.Phase.Extrinsic != nil {
			index = fmt.Sprint(*r.Phase.Extrinsic)
		}
		fields, _ := scale.Leaf(r.Event)
		lines = append(lines, fmt.Sprintf("%s %s %s", index, r.Event.Name(), must.Get(json.Marshal(fields))))
	}
	return lines
}

func (w *world) wantEvent(height uint64, start string) {
	w.t.Helper()
	if lines := w.events(height); !slices.ContainsFunc(lines, func(line string) bool { return strings.HasPrefix(line, start) }) {
		w.t.Errorf("block %d has no event %s, but\n%s", height, start, strings.Join(lines, "\n"))
	}
}

func TestAnExtrinsicIsWatchedIntoABlock(t *testing.T) {
	w := start(t, "http")
	s, userKey := w.dial(), key("Msa", "PublicKeyToMsaId", alice.ID[:])
	s.call("state_subscribeStorage", []any{userKey, key("Msa", "PublicKeyToMsaId", bob.ID[:])})
	if first := s.next(); strings.Count(first, ",null]") != 2 {
		t.Fatalf("the first notice is %s", first)
	}
	create := extrinsic.NewCall(&extrinsic.Create{})
	sent := w.sign(alice, 0, create)
	s.call("author_submitAndWatchExtrinsic", sent)
	height := w.await(sent)
	before := s.next() + s.next() // These two may come in either order, but both before the block is named.
	if !strings.Contains(before, `author_extrinsicUpdate "ready"`) || !strings.Contains(before, fmt.Sprintf(`"changes":[["%s","0x0100000000000000"]]`, userKey)) {
		t.Fatalf("the notices are %s", before)
	}
	s.want(fmt.Sprintf(`author_extrinsicUpdate {"inBlock":%q}`, w.hash(height)), fmt.Sprintf(`author_extrinsicUpdate {"finalized":%q}`, w.hash(height)))

	// The port has not given this header out, as if the client had it from another node.
	own := "0x" + extrinsic.HeaderHash(&w.Ledger.Genesis.Params, height).String()
	var answer struct {
		Block struct{ Extrinsics []hexutil.Bytes }
	}
	must.Do(w.rpc.CallContext(w.ctx, &answer, "chain_getBlock", own))
	if all := answer.Block.Extrinsics; len(all) != 2 || all[1].String() != sent.String() {
		t.Errorf("the block holds %s", all)
	}
	w.wantEvent(height, "0 System.ExtrinsicSuccess")
	w.wantEvent(height, fmt.Sprintf(`1 Msa.MsaCreated {"msa_id":1,"key":"%s"}`, alice.ID))
	if lines := strings.Join(w.events(height), "\n"); strings.Count(lines, "MsaCreated") != 1 {
		t.Errorf("the events are\n%s", lines)
	}
	w.want(quoted(scale.Encode(uint32(height))), "state_getStorage", key("System", "Number"), own)
	w.want("null", "chain_getBlock", w.hash(height+1000))

	// The estimate is what was charged.
	fee := dispatch.Price(create).Total()
	info := slices.Concat(scale.Encode([4]uint32{1, 0, 1, 0}), scale.Encode([4]scale.U128{scale.NewU128(1000*msa.Token - fee)}))
	w.want(quoted(info), "state_getStorage", key("System", "Account", alice.ID[:]))
	w.want(quoted([]byte{0, 0, 0}, scale.Encode(scale.NewU128(fee))), "state_call", "TransactionPaymentApi_query_info", hexutil.Bytes(scale.Append(sent, uint32(len(sent)))))
	unsigned := hexutil.Bytes(extrinsic.WithLength(scale.Append([]byte{4}, create)))
	w.want(fmt.Sprintf(`{"weight":0,"class":"normal","partialFee":"%d"}`, fee), "payment_queryInfo", unsigned)

	failed := w.send(w.sign(alice, 1, create))
	w.Restart(nil)
	w.wantEvent(failed, `1 System.ExtrinsicFailed {"dispatch_error":{"Module":{"index":60,"error":[0,0,0,0]}}`)
}

// refusal is a call's error in the form that @polkadot/api gives it, and that programs match.
func (w *world) refusal(method string, params ...any) string {
	err := w.rpc.CallContext(w.ctx, new(json.RawMessage), method, params...)
	coded, isRefusal := errors.AsType[rpc.Error](err)
	if !isRefusal {
		return fmt.Sprint("no refusal: ", err)
	}
	return fmt.Sprintf("%d: %s: %v", coded.ErrorCode(), coded, err.(rpc.DataError).ErrorData()) //nolint:errorlint // It is the client's own.
}

func TestRefusalsHaveSubstratesWords(t *testing.T) {
	w := start(t, "ws")
	used, stranger := w.sign(alice, 0, pay(1)), frequencytest.NewKey(dash.Ed25519, "stranger")
	w.send(used)
	spoilt := w.sign(alice, 5, pay(1))
	spoilt[len(spoilt)-1] += 4
	must.Do(w.rpc.CallContext(w.ctx, nil, "author_submitExtrinsic", w.sign(alice, 257, pay(1))))
	const invalid = "1010: Invalid Transaction: "
	for name, tc := range map[string]struct {
		sent hexutil.Bytes
		want string
	}{
		"a copy":              {used, invalid + "Transaction is outdated"},
		"a used nonce":        {w.sign(alice, 0, pay(2)), invalid + "Transaction is outdated"},
		"too far ahead":       {w.sign(alice, 258, pay(1)), invalid + "Transaction will be valid in the future"},
		"a nonce that waits":  {w.sign(alice, 257, pay(2)), "1014: Priority is too low"},
		"a bad signature":     {spoilt, invalid + "Transaction has a bad signature"},
		"no tokens":           {w.sign(stranger, 0, pay(1)), invalid + "Inability to pay some fees"},
		"early and no tokens": {w.sign(stranger, 100, pay(1)), invalid + "Inability to pay some fees"},
		"free and no user":    {w.sign(stranger, 0, extrinsic.NewCall(&extrinsic.RetireMsa{})), invalid + "Custom error: 1"},
		"cut short":           {used[:50], "1001: Extrinsic has invalid format"},
		"an unknown call":     {append(slices.Clone(used[:len(used)-36]), make([]byte, 36)...), "1001: Extrinsic has invalid format"},
	} {
		for _, method := range []string{"author_submitExtrinsic", "author_submitAndWatchExtrinsic"} {
			if got := w.refusal(method, tc.sent); !strings.HasPrefix(got, tc.want) {
				t.Errorf("%s: got %s, want %s", name, got, tc.want)
			}
		}
	}
	w.want("1", "system_accountNextIndex", alice.ID)
}

func TestEarlyNoncesWaitForTheirTurn(t *testing.T) {
	w := start(t, "http")
	const count = 80 // This is more than the mempool takes of one account.
	s, last := w.dial(), w.sign(alice, count-1, pay(1))
	s.call("author_submitAndWatchExtrinsic", last)
	s.want(`author_extrinsicUpdate "future"`)
	for nonce := uint32(count - 2); nonce > 0; nonce-- {
		if nonce != 7 {
			must.Do(w.rpc.CallContext(w.ctx, nil, "author_submitExtrinsic", w.sign(alice, nonce, pay(1))))
		}
	}
	w.want("[0,7]", "frequency_getMissingNonceValues", alice.ID)
	w.want("0", "system_accountNextIndex", alice.ID)
	w.send(w.sign(alice, 0, pay(1)))
	// This one does not pass through the port, as if it had come from another node.
	seventh, _ := extrinsic.Body(w.sign(alice, 7, pay(1)))
	bintest.Eventually(t, func() error {
		_, err := w.Engine.Submit(w.ctx, seventh, true)
		return err
	})
	s.want(`author_extrinsicUpdate "ready"`)
	s.want(fmt.Sprintf(`author_extrinsicUpdate {"inBlock":%q}`, w.hash(w.await(last))))
	w.want(fmt.Sprint(count), "system_accountNextIndex", alice.ID)

	// One that has become invalid by its turn is reported, and one that is still held does not keep the node from stopping.
	s = w.dial()
	s.call("author_submitAndWatchExtrinsic", w.sign(bob, 1, pay(1)))
	s.call("author_submitExtrinsic", w.sign(bob, 9, pay(1)))
	everything, _ := extrinsic.Body(w.sign(bob, 0, extrinsic.NewCall(&extrinsic.TransferAll{Dest: extrinsic.Address{ID: &alice.ID}})))
	must.Get(w.Engine.Submit(w.ctx, everything, true))
	s.want(`author_extrinsicUpdate "future"`)
	for notice := s.next(); notice != `author_extrinsicUpdate "invalid"`; notice = s.next() {
		if notice != `author_extrinsicUpdate "ready"` { // It may be admitted just before the block that empties the account.
			t.Fatalf("got %s", notice)
		}
	}
	w.Restart(nil)
}

func TestAnEarlyNonceIsGivenUp(t *testing.T) {
	frequency.HoldEarlyFor(t, time.Millisecond)
	w := start(t, "http")
	s := w.dial()
	s.call("author_submitAndWatchExtrinsic", w.sign(alice, 1, pay(1)))
	s.want(`author_extrinsicUpdate "future"`, `author_extrinsicUpdate "dropped"`)
	w.want("[]", "frequency_getMissingNonceValues", alice.ID)
}

func TestNativeWritesAreEventsAndStorage(t *testing.T) {
	w := start(t, "http")
	provider, user := w.User(), w.User()
	created := must.Get(w.Client.User(w.ctx, 2)).CreatedAt
	w.wantEvent(created, `- Msa.MsaCreated {"msa_id":2,`)
	w.want(quoted(scale.Encode(uint64(2))), "state_getStorage", key("Msa", "CurrentMsaIdentifierMaximum"))

	added, result, err := user.UpdateKeys(w.ctx, []dash.Key{{Type: dash.Sr25519, Purpose: dash.Authentication, SecurityLevel: dash.High}}, nil)
	must.Do(err)
	account := extrinsic.AccountID(added[0].Data)
	w.wantEvent(result.Height, fmt.Sprintf(`- Msa.PublicKeyAdded {"msa_id":2,"key":"%s"}`, account))
	var listed struct {
		Keys []extrinsic.AccountID `json:"msa_keys"`
	}
	must.Do(w.rpc.CallContext(w.ctx, &listed, "msa_getKeysByMsaId", 2))
	w.want(quoted([]byte{byte(len(listed.Keys))}), "state_getStorage", key("Msa", "PublicKeyCountForMsaId", scale.Encode(uint64(2))))
	for _, each := range listed.Keys {
		w.want(quoted(scale.Encode(uint64(2))), "state_getStorage", key("Msa", "PublicKeyToMsaId", each[:]))
	}

	both := client.Permissions{Announcements: []dsnp.AnnouncementType{dsnp.Broadcast, dsnp.Reply}}
	granted := must.Get(provider.AcceptDelegation(w.ctx, must.Get(user.OfferDelegation(w.ctx, 2, 1, both)))).Height
	narrowed := must.Get(user.RevokeDelegation(w.ctx, 2, 1, client.Permissions{Announcements: both.Announcements[:1]})).Height
	ended := must.Get(user.RevokeDelegation(w.ctx, 2, 1, client.Permissions{})).Height
	followed := must.Get(user.Social().Follow(w.ctx, 1)).Height
	const pair = `{"provider_id":1,"delegator_id":2}`
	w.wantEvent(granted, "- Msa.DelegationGranted "+pair)
	w.wantEvent(narrowed, "- Msa.DelegationUpdated "+pair)
	w.wantEvent(ended, "- Msa.DelegationRevoked "+pair)
	w.wantEvent(followed, `- StatefulStorage.PaginatedPageUpdated {"msa_id":2,"intent_id":8,`)

	const delegations = "DelegatorAndProviderToDelegation"
	stored := key("Msa", delegations, scale.Encode(uint64(2)), scale.Encode(uint64(1)))
	w.want(fmt.Sprintf(`["%s"]`, stored), "state_getKeysPaged", key("Msa", delegations, scale.Encode(uint64(2))), 10)
	w.want(quoted(scale.Encode(uint32(ended)), []byte{2 << 2, 17, 0}, scale.Encode(uint32(narrowed)), []byte{18, 0}, scale.Encode(uint32(ended))), "state_getStorage", stored)

	posted := must.Get(provider.PublishAnnouncement(w.ctx, dsnptest.Announcements(dsnp.Broadcast, 1)[0])).Height
	w.wantEvent(posted, "- Messages.MessagesInBlock")
	w.wantEvent(must.Get(user.Retire(w.ctx)).Height, `- Msa.MsaRetired {"msa_id":2}`)
	w.want("null", "state_getStorage", key("Msa", "PublicKeyToMsaId", account[:]))
}

func TestABatchKeepsItsUnixFSCID(t *testing.T) {
	w := start(t, "http")
	w.send(w.sign(alice, 0, extrinsic.NewCall(&extrinsic.Create{})))
	file := []byte("rows")
	upload := must.Get(w.User().UploadUnixFS(w.ctx, file))
	height := w.send(w.sign(alice, 1, extrinsic.NewCall(&extrinsic.AddIPFSMessage{Schema: 17, CID: []byte(upload.CID), Length: 4})))
	w.want(fmt.Sprintf(`{"content":[{"provider_msa_id":1,"index":0,"block_number":%d,"cid":%q,"payload_length":4,"schema_id":17}],"has_next":false}`, height, upload.CID),
		"messages_getByIntentId", 17, blocks(height, height+1, 10))

	block, first := scale.Encode(uint32(height)), []byte{0, 0}
	stored := key("Messages", "MessagesV3", block, []byte{17, 0}, first)
	w.want(fmt.Sprintf(`["%s"]`, stored), "state_getKeysPaged", key("Messages", "MessagesV3", block), 10)
	root, _ := unixfs.ParseTree(upload.CID)
	payload := scale.Append(scale.Encode(root.Bytes()), uint32(4))
	w.want(quoted(scale.Encode(payload), scale.Encode(uint64(1)), []byte{0, 17, 0}), "state_getStorage", stored)
	w.want("null", "state_getStorage", key("Messages", "MessagesV3", block, []byte{18, 0}, first))
	w.want("null", "state_getStorage", key("Messages", "MessagesV3", block, []byte{17, 0}, []byte{1, 0}))
	w.want("null", "state_getStorage", stored, w.hash(height-1))

	response := must.Get(http.Get(w.URL() + "/ipfs/" + upload.CID)) //nolint:bodyclose // The next line closes it.
	defer response.Body.Close()
	if served := must.Get(io.ReadAll(response.Body)); string(served) != string(file) {
		t.Errorf("the node serves %q", served)
	}
}

func TestKeysAreListedAndBounded(t *testing.T) {
	w := start(t, "http")
	var all, page []hexutil.Bytes
	names := key("Schemas", "NameToMappedEntityIds")
	for after := names; len(all) == 0 || len(page) == 5; after = all[len(all)-1] {
		page = nil
		must.Do(w.rpc.CallContext(w.ctx, &page, "state_getKeysPaged", names, 5, after))
		all = append(all, page...)
	}
	broadcast := key("Schemas", "NameToMappedEntityIds", scale.Encode("dsnp"), scale.Encode("broadcast"))
	if len(all) != len(extrinsic.Schemas) || !strings.Contains(fmt.Sprint(all), broadcast.String()) {
		t.Errorf("the names are %s", all)
	}
	w.want(`"0x001100"`, "state_getStorage", broadcast)
	w.want("null", "state_getStorage", broadcast[:len(broadcast)-1])
	w.want("null", "state_getStorage", append(broadcast, 0))

	w.want("4003 Client error", "state_getKeysPaged", key("Msa", "PublicKeyToMsaId"), 10)
	w.want("4003 Client error", "state_getKeysPaged", key("Messages", "MessagesV3"), 10)
	w.want("4003 Client error", "state_getStorage", broadcast, w.hash(1000))
	w.want("4003 Client error", "state_call", "Core_execute_block", "0x")
	w.want("4003 Client error", "state_call", "AccountNonceApi_account_nonce", "0x00")
	w.want("-32602 Invalid params", "state_getKeysPaged", names, 1001)
	w.want("-32602 Invalid params", "state_queryStorageAt", slices.Repeat([]hexutil.Bytes{broadcast}, 1001))
	w.want("-32602 Invalid params", "state_queryStorageAt", slices.Repeat([]hexutil.Bytes{key("System", "Events")}, 2))
}

func TestEachPathHasItsVersionsNames(t *testing.T) {
	w := start(t, "http")
	for path, want := range map[string]bool{"": false, "/": false, "/v1": true, "/v1/": true} {
		for _, scheme := range []string{"http", "ws"} {
			c := must.Get(rpc.Dial(w.url(scheme) + path))
			var metadata hexutil.Bytes
			must.Do(c.CallContext(w.ctx, &metadata, "state_getMetadata"))
			c.Close()
			text := string(metadata)
			if strings.Contains(text, "schema_permissions") != want || strings.Contains(text, "MessagesV2") != want || strings.Contains(text, "intent_ids") == want {
				t.Errorf("%s at %q has the wrong names", scheme, path)
			}
		}
	}
}

func TestOnlyAPathThatNamesItsVersionTakesAnEmptyGrant(t *testing.T) {
	w := start(t, "http")
	w.send(w.sign(alice, 0, extrinsic.NewCall(&extrinsic.Create{})))
	w.send(w.sign(alice, 1, extrinsic.NewCall(&extrinsic.CreateProvider{})))
	plain := w.rpc
	for i, path := range []string{"/v1", "/v2"} {
		user, nonce := frequencytest.NewKey(dash.Sr25519, path), uint32(2+i)
		payload := extrinsic.AddProvider{Provider: 1, Expiration: uint32(w.Ledger.Head().Height) + 100}
		signUp := extrinsic.NewCall(&extrinsic.CreateSponsored{Key: user.ID, Proof: user.Prove(payload), Payload: payload})
		sent := w.sign(alice, nonce, extrinsic.NewCall(&extrinsic.BatchAll{Calls: []extrinsic.Call{signUp}}))
		refusal, _ := errors.AsType[rpc.DataError](plain.CallContext(w.ctx, nil, "author_submitExtrinsic", sent))
		if refusal == nil || !strings.Contains(fmt.Sprint(refusal.ErrorData()), "must connect to /v1") {
			t.Fatalf("the plain URL answers %v", refusal)
		}
		w.rpc = must.Get(rpc.Dial(w.url("http") + path))
		t.Cleanup(w.rpc.Close)
		height, id := w.send(sent), 2+i
		w.wantEvent(height, fmt.Sprintf(`1 Msa.DelegationGranted {"provider_id":1,"delegator_id":%d}`, id))
		w.want(fmt.Sprintf("[[%d,true]]", id), "msa_checkDelegations", []int{id}, 1, height, nil)
		w.want(fmt.Sprintf("[[%d,false]]", id), "msa_checkDelegations", []int{id}, 1, height, 17)
		w.want(`[{"provider_id":1,"permissions":[],"revoked_at":0}]`, "msa_getAllGrantedDelegationsByMsaId", id)
	}
}

func TestTheAddressFormatIsASetting(t *testing.T) {
	for _, format := range []int{90, 42} {
		w := start(t, "http", func(c *node.Config) { c.FrequencySS58 = format })
		w.want(fmt.Sprintf(`{"ss58Format":%d,"tokenDecimals":8,"tokenSymbol":"UNIT"}`, format), "system_properties")
		// The constant's name is followed by its type, and then by its two bytes.
		constant := regexp.MustCompile(fmt.Sprintf("%x(..){1,2}08%02x00", "SS58Prefix", format))
		if !constant.MatchString(w.answer("state_getMetadata")) {
			t.Errorf("the metadata does not give the format %d", format)
		}
	}
}

func TestAScriptCanAskForABlock(t *testing.T) {
	w := start(t, "http")
	before := w.Ledger.Head().Height
	var block struct{ Hash string }
	must.Do(w.rpc.CallContext(w.ctx, &block, "engine_createBlock", true, true))
	var header struct{ Number hexutil.Uint64 }
	must.Do(w.rpc.CallContext(w.ctx, &header, "chain_getHeader", block.Hash))
	if uint64(header.Number) <= before {
		t.Errorf("block %d was there before", header.Number)
	}
	w.want("true", "engine_finalizeBlock", block.Hash)
	w.want("false", "engine_finalizeBlock", w.hash(before+1000))
}
