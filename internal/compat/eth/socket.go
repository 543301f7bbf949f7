package eth

import (
	"context"
	"encoding/json"
	"net/http"
	"time"

	"github.com/coder/websocket"
	"github.com/ethereum/go-ethereum/rpc"
)

const (
	pingInterval = 30 * time.Second
	// socketTimeout is how long a peer may take to read a message, or to answer a ping.
	socketTimeout = 30 * time.Second
	// throttlePause is how long a socket that is over its rate goes unread.
	throttlePause = 20 * time.Millisecond
)

const parseError = `{"jsonrpc":"2.0","id":null,"error":{"code":-32700,"message":"parse error: send one JSON value in each message"}}`

// serveSocket does not use the RPC server's own WebSocket handler, which could not hold messages to the rate limit.
func (s *Server) serveSocket(w http.ResponseWriter, r *http.Request) {
	s.sockets.Add(1)
	defer s.sockets.Done()
	subscriptions := &subscriber{s: s, own: make(chan struct{}, maxSocketSubscriptions)}
	defer subscriptions.running.Wait()
	server, err := s.newRPC(subscriptions)
	if err != nil {
		http.Error(w, s.problem(err).Error(), http.StatusInternalServerError)
		return
	}
	// Any origin may connect, as on every port: no request carries a cookie, and every write is signed.
	conn, err := websocket.Accept(w, r, &websocket.AcceptOptions{InsecureSkipVerify: true})
	if err != nil {
		return // Accept has answered.
	}
	conn.SetReadLimit(maxRequest)
	ctx, cancel := context.WithCancel(s.ctx)
	defer cancel()
	c := &socket{ctx: ctx, conn: conn, allow: func() bool { return s.Limiter.Allow(r.RemoteAddr) }}
	subscriptions.socket = c
	go c.keepAlive()
	server.ServeCodec(rpc.NewCodec(c), 0)
}

// socket is a WebSocket as the stream of JSON values that the RPC server reads and writes.
type socket struct {
	ctx    context.Context
	conn   *websocket.Conn
	allow  func() bool
	unread []byte
}

func (c *socket) Read(into []byte) (int, error) {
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

func (c *socket) throttle(calls int) error {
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

// Write closes the socket if it fails.
func (c *socket) Write(message []byte) (int, error) {
	ctx, cancel := context.WithTimeout(c.ctx, socketTimeout)
	defer cancel()
	return len(message), c.conn.Write(ctx, websocket.MessageText, message)
}

func (c *socket) Close() error { return c.conn.CloseNow() }

// SetWriteDeadline does nothing, because Write sets its own.
func (*socket) SetWriteDeadline(time.Time) error { return nil }

// keepAlive closes a socket whose peer has gone.
func (c *socket) keepAlive() {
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
