// Package socket is a TIP port's socket on TCP, and the carrying of decks and
// outputs over its connections.
//
// How a connection ends is the only receipt that RFC 407's sockets have. So
// each is set to be reset, even if this process is killed, until Finish.
package socket

import (
	"context"
	"errors"
	"log/slog"
	"net"
	"net/netip"
	"sync"
	"time"
)

const (
	// maxQueued connections wait their turn here, and more in the system's backlog.
	maxQueued = 16
	// acceptPause follows a failure such as running out of descriptors.
	acceptPause = 100 * time.Millisecond
)

// A Socket serves one connection at a time. The others wait in order, since a
// server's next may come before its last is quite closed.
type Socket struct {
	listener net.Listener
	queue    chan net.Conn

	mu     sync.Mutex
	peer   net.Addr
	hangUp context.CancelFunc
}

// Listen opens a socket.
func Listen(addr netip.AddrPort) (*Socket, error) {
	config := net.ListenConfig{Control: resetUnaccepted}
	l, err := config.Listen(context.Background(), Network(addr.Addr()), addr.String())
	if err != nil {
		return nil, err
	}
	return &Socket{listener: l, queue: make(chan net.Conn, maxQueued)}, nil
}

// Network keeps 0.0.0.0 from meaning IPv6 as well.
func Network(addr netip.Addr) string {
	if addr.Is4() {
		return "tcp4"
	}
	return "tcp"
}

// Addr is where the socket listens.
func (s *Socket) Addr() netip.AddrPort { return s.listener.Addr().(*net.TCPAddr).AddrPort() }

// Close closes a socket that is not running.
func (s *Socket) Close() error { return s.listener.Close() }

// Run queues the connections that admits allows, and resets the others, until
// ctx is done. It then closes the socket.
func (s *Socket) Run(ctx context.Context, admits func(net.Conn) bool, log *slog.Logger) {
	Accept(ctx, s.listener, log, func(conn net.Conn) {
		if !admits(conn) {
			Reset(conn)
		} else if linger(conn, 0); !s.offer(ctx, conn) {
			Reset(conn)
		}
	})
	s.Drain()
}

// Accept gives handle each connection to l until ctx is done, and closes l.
func Accept(ctx context.Context, l net.Listener, log *slog.Logger, handle func(net.Conn)) {
	defer l.Close()
	defer context.AfterFunc(ctx, func() { _ = l.Close() })()
	for failing := false; ; {
		conn, err := l.Accept()
		if errors.Is(err, net.ErrClosed) {
			return
		}
		if err == nil {
			handle(conn)
		} else if time.Sleep(acceptPause); !failing {
			log.Warn("cannot take a connection", "error", err)
		}
		failing = err != nil
	}
}

func (s *Socket) offer(ctx context.Context, conn net.Conn) bool {
	select {
	case s.queue <- conn:
		return true
	case <-ctx.Done():
		return false
	}
}

// Offer queues a connection that the TIP made itself, if there is room.
func (s *Socket) Offer(conn net.Conn) bool {
	linger(conn, 0)
	select {
	case s.queue <- conn:
		return true
	default:
		return false
	}
}

// Drain resets the connections that are waiting.
func (s *Socket) Drain() {
	for {
		select {
		case conn := <-s.queue:
			Reset(conn)
		default:
			return
		}
	}
}

// Next waits for a connection and gives it to serve, whose context HangUp
// cancels. Unless serve calls Finish, the connection is then reset.
func (s *Socket) Next(ctx context.Context, serve func(context.Context, net.Conn) error) error {
	select {
	case conn := <-s.queue:
		defer Reset(conn)
		ctx, hangUp := context.WithCancel(ctx)
		defer hangUp()
		s.setCurrent(conn.RemoteAddr(), hangUp)
		defer s.setCurrent(nil, nil)
		return serve(ctx, conn)
	case <-ctx.Done():
		return ctx.Err()
	}
}

func (s *Socket) setCurrent(peer net.Addr, hangUp context.CancelFunc) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.peer, s.hangUp = peer, hangUp
}

// Peer returns the far end of the connection being served, or nil.
func (s *Socket) Peer() net.Addr {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.peer
}

// HangUp ends the connection being served, and reports whether there was one.
func (s *Socket) HangUp() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.hangUp != nil {
		s.hangUp()
	}
	return s.hangUp != nil
}

func linger(conn net.Conn, seconds int) {
	if tcp, ok := conn.(*net.TCPConn); ok {
		_ = tcp.SetLinger(seconds) // fails only on a connection that has ended
	}
}

// Reset ends a connection so that the far end knows that it failed.
func Reset(conn net.Conn) {
	linger(conn, 0)
	_ = conn.Close()
}

// Finish closes a connection cleanly.
func Finish(conn net.Conn) {
	linger(conn, -1)
	_ = conn.Close()
}

// CloseWrite tells the far end that no more is coming.
func CloseWrite(conn net.Conn) error {
	if half, ok := conn.(interface{ CloseWrite() error }); ok {
		return half.CloseWrite()
	}
	return conn.Close()
}

// InterruptOn makes conn's reads and writes fail once ctx is done, but leaves
// the choice of how to close it.
func InterruptOn(ctx context.Context, conn net.Conn) (stop func() bool) {
	return context.AfterFunc(ctx, func() { _ = conn.SetDeadline(time.Unix(1, 0)) })
}
