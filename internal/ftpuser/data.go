package ftpuser

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/netip"
	"os"
	"regexp"
	"strconv"
	"strings"
	"sync"
	"time"

	"tipsim/internal/hosts"
)

type direction int

// An ARPANET socket that receives is even, and one that sends is odd.
const (
	receiving direction = iota
	sending
)

// A link is the data connection of one transfer.
type link struct {
	s        *session
	conn     net.Conn
	unwatch  func() bool
	aborting sync.Once
	finished bool
	outcome  error
}

// start makes a data connection and has the server begin a transfer on it,
// from a restart point unless that is empty.
func (s *session) start(verb string, d direction, restart string) (*link, error) {
	return s.startAfter(verb, d, func() error { return s.restart(restart) })
}

// startAfter is start, with the commands that must come just before the verb.
func (s *session) startAfter(verb string, d direction, before func() error) (*link, error) {
	conn, listener, err := s.prepare(d)
	if err != nil {
		return nil, err
	}
	if listener != nil {
		defer listener.Close()
	}
	if err = before(); err == nil {
		err = s.begin(verb)
	}
	if err == nil && listener != nil {
		conn, err = s.accept(listener)
	}
	if err != nil {
		if conn != nil {
			_ = conn.Close()
		}
		return nil, err
	}
	l := &link{s: s, conn: conn}
	l.unwatch = context.AfterFunc(s.ctx, l.cut)
	return l, nil
}

func (s *session) restart(point string) error {
	if point == "" {
		return nil
	}
	a, err := s.ask(Access, "REST "+point)
	if err == nil && a.code >= 400 {
		err = s.refusal(Access, a)
	}
	return err
}

func (s *session) begin(verb string) error {
	s.lastFailure.Store(nil)
	if err := s.send(verb + " " + s.req.Path); err != nil {
		return &Error{Stage: Access, Err: err}
	}
	a, err := s.await(s.ctx, Access, s.req.Timeout, func(a answer) bool { return !s.old || a.code >= 200 })
	switch {
	case err != nil:
		return err
	case s.old && a.code == 250, !s.old && a.code < 200:
		return nil
	case s.old && (a.code == 452 || a.code == 454), !s.old && (a.code == 425 || a.code == 426):
		return s.refusal(Transfer, a)
	}
	return s.refusal(Access, a)
}

// prepare connects to a passive server, or else listens for an active one.
func (s *session) prepare(d direction) (net.Conn, *net.TCPListener, error) {
	if !s.old {
		if conn, err := s.passive(); conn != nil || err != nil {
			return conn, nil, err
		}
	}
	listener, err := s.listen(d)
	if err != nil {
		return nil, nil, &Error{Stage: Transfer, Err: err}
	}
	if err := s.expect(Transfer, s.activeCommand(listener.Addr().(*net.TCPAddr).AddrPort())); err != nil {
		return nil, nil, errors.Join(err, listener.Close())
	}
	return nil, listener, nil
}

var (
	epsvReply = regexp.MustCompile(`\(\D\D\D(\d{1,5})\D\)`)
	pasvReply = regexp.MustCompile(`(?:\d+, *){4}(\d{1,3}), *(\d{1,3})`)
)

// passive returns no connection if the server has no passive mode. It takes
// only the port from a reply: behind NAT the address is often wrong, and it is
// never for the server to choose.
func (s *session) passive() (net.Conn, error) {
	for _, try := range []struct {
		command string
		reply   *regexp.Regexp
	}{{"EPSV", epsvReply}, {"PASV", pasvReply}} {
		a, err := s.ask(Transfer, try.command)
		if err != nil {
			return nil, err
		}
		match := try.reply.FindStringSubmatch(a.text)
		if !a.positive() || match == nil {
			continue
		}
		port := 0
		for _, digits := range match[1:] {
			n, _ := strconv.Atoi(digits)
			port = port<<8 + n
		}
		conn, err := s.dial(net.JoinHostPort(hosts.Peer(s.conn).String(), strconv.Itoa(port)))
		if err != nil {
			return nil, &Error{Stage: Transfer, Err: err}
		}
		return conn, nil
	}
	return nil, nil
}

// listen opens a port on the control connection's own address. For SOCK, the
// port's parity must say which way the data goes.
func (s *session) listen(d direction) (*net.TCPListener, error) {
	local, ok := s.conn.LocalAddr().(*net.TCPAddr)
	if !ok {
		return nil, errors.New("the control connection is not over TCP")
	}
	const tries = 20
	for try := 1; ; try++ {
		listener, err := net.ListenTCP("tcp", &net.TCPAddr{IP: local.IP, Zone: local.Zone})
		if err != nil {
			return nil, err
		}
		port := listener.Addr().(*net.TCPAddr).Port
		if !s.old || direction(port%2) == d {
			return listener, nil
		}
		_ = listener.Close()
		listener, err = net.ListenTCP("tcp", &net.TCPAddr{IP: local.IP, Zone: local.Zone, Port: port ^ 1})
		if err == nil || try == tries {
			return listener, err
		}
	}
}

func (s *session) activeCommand(at netip.AddrPort) string {
	switch addr, port := at.Addr().Unmap().WithZone(""), at.Port(); {
	case s.old:
		return fmt.Sprint("SOCK ", port)
	case addr.Is4():
		return fmt.Sprintf("PORT %s,%d,%d", strings.ReplaceAll(addr.String(), ".", ","), port>>8, port&0xFF)
	default:
		return fmt.Sprintf("EPRT |2|%s|%d|", addr, port)
	}
}

// accept waits for the server, and turns anyone else away. Now and then it looks
// to see if the server has given up.
func (s *session) accept(listener *net.TCPListener) (net.Conn, error) {
	const glance = 100 * time.Millisecond
	for deadline := time.Now().Add(s.req.Timeout); time.Now().Before(deadline) && s.ctx.Err() == nil; {
		_ = listener.SetDeadline(time.Now().Add(glance)) // Accept reports a closed listener
		conn, err := listener.Accept()
		switch failure := s.lastFailure.Load(); {
		case err == nil && hosts.Peer(conn) == hosts.Peer(s.conn):
			return conn, nil
		case err == nil:
			_ = conn.Close()
		case !errors.Is(err, os.ErrDeadlineExceeded):
			return nil, &Error{Stage: Transfer, Err: err}
		case failure != nil:
			return nil, s.refusal(Transfer, *failure)
		}
	}
	return nil, &Error{Stage: Transfer, Err: s.explain(os.ErrDeadlineExceeded)}
}

func (s *session) explain(err error) error {
	switch {
	case s.ctx.Err() != nil:
		return context.Cause(s.ctx)
	case errors.Is(err, os.ErrDeadlineExceeded):
		return silence(s.req.Timeout)
	}
	return err
}

// Read returns io.EOF only once the server has said that the file was whole,
// so a line that a failure cut short is never taken for a card.
func (l *link) Read(p []byte) (int, error) {
	if l.finished {
		return 0, l.end()
	}
	_ = l.conn.SetReadDeadline(time.Now().Add(l.s.req.Timeout))
	n, err := l.conn.Read(p)
	switch {
	case err == nil:
		return n, nil
	case errors.Is(err, io.EOF):
		_ = l.confirm()
	default:
		_ = l.fail(err)
	}
	return n, l.end()
}

func (l *link) end() error {
	if l.outcome == nil {
		return io.EOF
	}
	return l.outcome
}

func (l *link) Write(p []byte) (int, error) {
	if l.finished {
		return 0, errors.Join(l.outcome, net.ErrClosed)
	}
	_ = l.conn.SetWriteDeadline(time.Now().Add(l.s.req.Timeout))
	n, err := l.conn.Write(p)
	if err != nil {
		err = l.fail(err)
	}
	return n, err
}

// confirm closes the data connection and returns the server's verdict.
func (l *link) confirm() error {
	if l.finished {
		return l.outcome
	}
	if l.s.ctx.Err() != nil {
		return l.fail(l.s.ctx.Err())
	}
	_ = l.conn.Close()
	a, err := l.s.final(Transfer)
	if err == nil && !a.positive() {
		err = l.s.refusal(Transfer, a)
	}
	l.unwatch()
	l.finished, l.outcome = true, err
	return err
}

// fail ends a transfer that broke, with the server's reason if it gives one.
func (l *link) fail(cause error) error {
	if l.finished {
		return l.outcome
	}
	l.unwatch()
	l.cut()
	l.finished, l.outcome = true, &Error{Stage: Transfer, Err: l.s.explain(cause)}
	wait := min(farewellWait, l.s.req.Timeout)
	a, err := l.s.await(context.WithoutCancel(l.s.ctx), Transfer, wait, func(a answer) bool { return a.code >= 200 })
	if err == nil && a.code >= 400 && l.s.ctx.Err() == nil && !errors.Is(cause, os.ErrDeadlineExceeded) {
		l.outcome = l.s.refusal(Transfer, a)
	}
	return l.outcome
}

// cut sends ABOR and resets the data connection. Closing it would be an end of
// file in stream mode.
func (l *link) cut() {
	l.aborting.Do(func() {
		_ = l.s.send("ABOR") // the reset says as much
		if tcp, ok := l.conn.(interface{ SetLinger(int) error }); ok {
			_ = tcp.SetLinger(0)
		}
		_ = l.conn.Close()
	})
}

// abort gives the transfer up, unless it has ended.
func (l *link) abort() { _ = l.fail(net.ErrClosed) }
