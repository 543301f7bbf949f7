package node

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/http"
	"net/netip"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/ethereum/go-ethereum/common"
	"github.com/ethereum/go-ethereum/core/types"
	"github.com/ethereum/go-ethereum/core/vm"
	"github.com/ethereum/go-ethereum/core/vm/program"
	"github.com/ethereum/go-ethereum/crypto"
	"github.com/holiman/uint256"

	"github.com/freehold-net/freehold/internal/base/serve"
	"github.com/freehold-net/freehold/internal/server/dapi"
	"github.com/freehold-net/freehold/internal/testkit/ledgertest"
	"github.com/freehold-net/freehold/internal/testkit/must"
	"github.com/freehold-net/freehold/internal/testkit/servetest"
	"github.com/freehold-net/freehold/internal/wire/route"
)

// inMemory serves a ledger on a node's HTTP ports, by name. The vault's port is tested in its own package.
func inMemory(t *testing.T) (*ledgertest.World, map[string]*servetest.Port) {
	w, byAddress := ledgertest.New(t), map[string]*servetest.Port{}
	n := &Node{Config: DefaultConfig(), Ledger: w.Ledger, Log: slog.New(slog.DiscardHandler), ports: map[string]int{}, pages: http.NewServeMux()}
	n.ctx, n.cancel = context.WithCancel(context.Background())
	n.openPort = func(address string) (net.Listener, error) {
		byAddress[address] = servetest.NewPort(t)
		return byAddress[address], nil
	}
	t.Cleanup(func() {
		n.Close()
		time.Sleep(time.Minute) // Slow clients have yet to notice.
	})
	proofKey := must.Get(dapi.NewProofKey([32]byte{1}))
	if err := errors.Join(n.placePorts(), n.startAPI(), n.startEthereum(), n.serveDAPI(proofKey), n.startFrequency(), n.serveAPI()); err != nil {
		t.Fatal(err)
	}
	ports := map[string]*servetest.Port{}
	for service := range n.ports {
		ports[service] = byAddress[n.Address(service)]
	}
	return w, ports
}

// dropped is how long each of some clients should be held.
type dropped map[string]struct {
	client *servetest.Client
	after  time.Duration
}

func (d dropped) check(t *testing.T, service string) {
	t.Helper()
	for name, want := range d {
		if held := want.client.Held(); held != want.after {
			t.Errorf("%s: one that %s was held for %s, want %s", service, name, held, want.after)
		}
	}
}

func TestEachPortDropsSlowAndIdleConnections(t *testing.T) {
	// HTTP/2 starts with a preface and settings.
	const http2 = "PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n\x00\x00\x00\x04\x00\x00\x00\x00\x00"
	synctest.Test(t, func(t *testing.T) {
		_, ports := inMemory(t)
		for service, target := range map[string][2]string{
			"api": {"/v1/transactions", "application/octet-stream"}, "ethereum": {"/", "application/json"}, "frequency": {"/", "application/json"},
			"dapi": {"/org.dash.platform.dapi.v0.Platform/getIdentity", "application/grpc-web-text"},
		} {
			post := func(size int) string {
				return fmt.Sprintf("POST %s HTTP/1.1\r\nHost: node\r\nContent-Type: %s\r\nContent-Length: %d\r\n\r\n", target[0], target[1], size)
			}
			p := ports[service]
			dropped{
				"is silent":               {p.Dial(1), 10 * time.Second},
				"trickles its headers":    {p.Dial(1).Listen().Trickle("GET / HTTP/1.1\r\nHost: node\r\nSlow: "), 10 * time.Second},
				"trickles its body":       {p.Dial(1).Listen().Trickle(post(1000)), time.Minute},
				"never takes its answer":  {p.Dial(1).Send(post(0)), 90 * time.Second},
				"is idle after an answer": {p.Dial(1).Listen().Send(post(0)), 2 * time.Minute},
				"is idle on HTTP/2":       {p.Dial(1).Listen().Send(http2), 2*time.Minute + time.Second},
				"never reads on HTTP/2":   {p.Dial(1).Send(http2), 90 * time.Second},
			}.check(t, service)
		}
	})
}

func TestEachPortDropsASubscriberThatNeverReads(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		w, ports := inMemory(t)
		dropped{"never reads": {ports["api"].Dial(1).Send(servetest.Get("/v1/records/stream?cursor=1")), 30 * time.Second}}.check(t, "api")
		for service, call := range map[string]string{
			"ethereum":  `{"jsonrpc":"2.0","id":1,"method":"eth_subscribe","params":["newHeads"]}`,
			"frequency": `{"jsonrpc":"2.0","id":1,"method":"state_subscribeRuntimeVersion"}`,
		} {
			subscriber, answer := ports[service].Dial(1).Upgraded().Send(servetest.Frame(call)), make([]byte, 1024)
			if n, err := subscriber.Read(answer); err != nil || !strings.Contains(string(answer[:n]), `"result":"0x`) {
				t.Fatalf("%s: subscribing gave %q, %v", service, answer[:n], err)
			}
			w.Block()
			dropped{
				"never takes its news": {subscriber, 30 * time.Second},
				"answers no ping":      {ports[service].Dial(1).Upgraded().Listen(), time.Minute},
				"trickles a message":   {ports[service].Dial(1).Upgraded().Listen().Trickle(servetest.Frame(call)[:6]), time.Minute},
			}.check(t, service)
		}
	})
}

func TestEachPortRefusesLongHeaders(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		_, ports := inMemory(t)
		for _, p := range ports {
			// Go's server allows 4 KiB over what it is told.
			for size, want := range map[int]int{63 << 10: http.StatusNoContent, 69 << 10: http.StatusRequestHeaderFieldsTooLarge} {
				p.Dial(1).Send("OPTIONS /" + strings.Repeat("x", size) + " HTTP/1.1\r\nHost: node\r\n\r\n").Answer(want)
			}
		}
	})
}

func TestARequestWaitsOnlySoLongForAHeight(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		_, ports := inMemory(t)
		began := time.Now()
		ports["api"].Dial(1).Send("GET /v1/network HTTP/1.1\r\nHost: node\r\n" + route.MinHeightHeader + ": 2\r\n\r\n").Answer(http.StatusServiceUnavailable)
		if waited := time.Since(began); waited != 3*time.Second {
			t.Errorf("it waited %s", waited)
		}
	})
}

func TestAVaultGivesItsContractOnlySoMuchGas(t *testing.T) {
	w := ledgertest.New(t)
	key, _ := crypto.GenerateKey()
	gauge := program.New().Op(vm.GAS, vm.PUSH0, vm.MSTORE).Return(0, 32).Bytes()
	signer := types.NewLondonSigner(uint256.NewInt(w.Ledger.Genesis.Params.EVMChainID).ToBig())
	raw, _ := types.MustSignNewTx(key, signer, &types.DynamicFeeTx{Gas: 100_000, Data: program.New().ReturnViaCodeCopy(gauge).Bytes()}).MarshalBinary()
	w.Applied(raw)
	block, err := ledgerChain{ledger: w.Ledger}.open(t.Context(), 0)
	if err != nil {
		t.Fatal(err)
	}
	defer block.Close()
	left, err := block.Call(t.Context(), crypto.CreateAddress(crypto.PubkeyToAddress(key.PublicKey), 0), nil)
	if gas := common.BytesToHash(left).Big().Uint64() + vm.GasQuickStep; err != nil || gas != 2_000_000 {
		t.Errorf("it had %d gas (%v)", gas, err)
	}
}

func TestSettingsThatAreLimits(t *testing.T) {
	c := DefaultConfig()
	vaults, err := c.vaultServer()
	if l := vaults.Limits; err != nil || c.RateLimit != 200 || l.VaultBytes != 1<<30 || l.OwnerBytes != 4<<30 || l.TotalBytes != 64<<30 {
		t.Errorf("the defaults are a rate of %d and %+v (%v)", c.RateLimit, l, err)
	}
	for _, format := range []int{-1, 16384, 0, 16383} {
		c.FrequencySS58 = format
		if valid := format == 0 || format == 16383; (c.check() == nil) != valid {
			t.Errorf("frequency-ss58 = %d gave %v", format, c.check())
		}
	}
	for blocks, valid := range map[int64]bool{-1: false, 0: true, 99: false, 100: true} {
		if c.KeepBlocks = blocks; (c.check() == nil) != valid {
			t.Errorf("keep-blocks = %d gave %v", blocks, c.check())
		}
	}
}

func TestOneClientHoldsOnlyItsShareOfAPort(t *testing.T) {
	t.Run("a client", func(t *testing.T) { holdConnections(t, nil) })
	t.Run("a proxy", func(t *testing.T) { holdConnections(t, serve.Proxies{netip.MustParsePrefix("127.0.0.0/8")}) })
}

func holdConnections(t *testing.T, proxies serve.Proxies) {
	port, err := serve.Listen("127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	listener := serve.NewLimiter(1).Share(port, proxies)
	defer listener.Close()
	accepted := make(chan net.Conn)
	go func() {
		for conn, err := listener.Accept(); err == nil; conn, err = listener.Accept() {
			accepted <- conn
		}
	}()
	dial := func() net.Conn {
		conn, err := net.Dial("tcp", listener.Addr().String())
		if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(func() { conn.Close() })
		_ = conn.SetDeadline(time.Now().Add(time.Minute))
		return conn
	}
	var held net.Conn
	for range 256 {
		dial()
		held = <-accepted
		defer held.Close()
	}
	if proxies == nil {
		if _, err := dial().Read(make([]byte, 1)); !errors.Is(err, io.EOF) {
			t.Fatalf("one more: %v", err)
		}
		held.Close()
	}
	dial()
	(<-accepted).Close()
}
