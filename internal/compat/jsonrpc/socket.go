package jsonrpc

import (
	"context"
	"encoding/json"
	"net/http"
	"strings"
	"time"

	"github.com/coder/websocket"
	"github.com/ethereum/go-ethereum/rpc"

	"github.com/freehold-net/freehold/internal/serve"
)

const (
	pingInterval = 30 * time.Second
	// socketTimeout is how long a peer may take to read a message, or to answer a ping.
	socketTimeout = 30 * time.Second
	// throttlePause is how long a socket that is over its rate goes unread.
	throttlePause = 20 * time.Millisecond
)

const parseError = `{"jsonrpc":"2.0","id":null,"error":{"code":-32700,"message":"parse error: send one JSON value in each message"}}`

// WantsSocket reports whether a request asks for a WebSocket.
func WantsSocket(r *http.Request) bool {
	return strings.EqualFold(r.Header.Get("Upgrade"), "websocket")
}

// Socket is a WebSocket as the stream of JSON values that the RPC server reads and writes.
// The RPC server's own WebSocket handler could not hold messages to the rate limit.
type Socket struct {
	ctx    context.Context
	cancel context.CancelFunc
	conn   *websocket.Conn
	allow  func() bool
	unread []byte
}

// Accept opens a socket that lasts until it is closed or ctx ends. If it cannot, it answers the request and returns nil.
func Accept(ctx context.Context, w http.ResponseWriter, r *http.Request, limiter *serve.Limiter) *Socket {
	// Any origin may connect, as on every port: no request carries a cookie, and every write is signed.
	conn, err := websocket.Accept(w, r, &websocket.AcceptOptions{InsecureSkipVerify: true})
	if err != nil {
		return nil
	}
	conn.SetReadLimit(maxRequest)
	c := &Socket{conn: conn, allow: func() bool { return limiter.Allow(r.RemoteAddr) }}
	c.ctx, c.cancel = context.WithCancel(ctx)
	go c.keepAlive()
	return c
}

// Serve answers calls until the socket ends.
func (c *Socket) Serve(server *rpc.Server) {
	defer c.Close()
	server.ServeCodec(rpc.NewCodec(c), 0)
}

// Done is closed when the socket has ended.
func (c *Socket) Done() <-chan struct{} { return c.ctx.Done() }

func (c *Socket) Read(into []byte) (int, error) {
	for len(c.unread) == 0 {
		_, message, err := c.conn.Read(c.ctx)
		if err == nil {
			err = c.throttle(countCalls(message))
		}
		if err == nil && !json.Valid(message) {
			_, err = c.Write([]byte(parseError))
		} else if err == nil {
			c.unread = append(message, '\n')
		}
		if err != nil {
			return 0, err
		}
	}
	n := copy(into, c.unread)
	c.unread = c.unread[n:]
	return n, nil
}

func (c *Socket) throttle(calls int) error {
	for calls > 0 {
		if c.allow() {
			calls--
			continue
		}
		select {
		case <-time.After(throttlePause):
		case <-c.ctx.Done():
			return c.ctx.Err()
		}
	}
	return nil
}

// Write sends one message, and closes the socket if it fails. It is safe for concurrent use.
func (c *Socket) Write(message []byte) (int, error) {
	ctx, cancel := context.WithTimeout(c.ctx, socketTimeout)
	defer cancel()
	return len(message), c.conn.Write(ctx, websocket.MessageText, message)
}

// Close ends the socket at once.
func (c *Socket) Close() error {
	c.cancel()
	return c.conn.CloseNow()
}

// SetWriteDeadline does nothing, because Write sets its own.
func (*Socket) SetWriteDeadline(time.Time) error { return nil }

// keepAlive closes a socket whose peer has gone.
func (c *Socket) keepAlive() {
	defer c.Close()
	for {
		select {
		case <-c.ctx.Done():
			return
		case <-time.After(pingInterval):
		}
		ctx, cancel := context.WithTimeout(c.ctx, socketTimeout)
		err := c.conn.Ping(ctx)
		if cancel(); err != nil {
			return
		}
	}
}
