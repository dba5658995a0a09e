package ftp

import (
	"context"
	"errors"
	"log/slog"
	"net"
	"net/netip"
	"os"
	"strings"
	"time"

	"tipsim/internal/hosts"
	"tipsim/internal/telnet"
	"tipsim/server/internal/catalog"
)

const (
	maxCommand1972 = 256
	maxLine        = 1024 // of any other command, and of mail
	farewellTime   = time.Second
)

// A state is how far a session has come.
type state int

const (
	anonymous state = iota
	awaitingPassword
	active // a user is logged on
	closed
)

// A line is what came over the control connection: text, BREAK, a line that
// was too long, or the connection's end.
type line struct {
	text string
	err  error
}

func (l line) isEnd() bool {
	return l.err != nil && !errors.Is(l.err, telnet.ErrBreak) && !errors.Is(l.err, telnet.ErrTooLong)
}

// A session is one control connection.
type session struct {
	*Server
	ctx     context.Context
	dialect Dialect
	log     *slog.Logger
	peer    netip.Addr
	conn    *controlConn
	telnet  *telnet.Conn
	lines   chan line
	held    []line // came during a transfer, and are still to be obeyed

	state    state
	user     string
	proven   bool // by a password
	failures int
	deadline time.Time // for logging on; zero once someone has
	files    catalog.View

	parameters
}

func (s *Server) newSession(ctx context.Context, conn net.Conn, dialect Dialect) *session {
	ss := &session{
		Server: s, ctx: ctx, dialect: dialect, peer: hosts.Peer(conn),
		conn:  &controlConn{Conn: conn, quiet: make(chan struct{}, 1)},
		lines: make(chan line), deadline: time.Now().Add(s.cfg.LogOnTime),
	}
	ss.log = s.Log.With("from", ss.peer)
	ss.telnet = telnet.NewConn(ss.conn, telnet.Options{MaxLine: maxLine, AnyLineEnd: true})
	ss.reset()
	return ss
}

func (s *session) run() {
	keepUrgentInline(s.conn.Conn)
	go s.readLines()
	defer s.hangUp()
	// A user who reads no replies must not hold up the server's stopping.
	defer context.AfterFunc(s.ctx, func() { _ = s.conn.SetWriteDeadline(time.Now().Add(farewellTime)) })()
	s.reply(greeting, "tipsim file server ready")
	for s.state != closed {
		deadline := time.Now().Add(s.cfg.IdleTime)
		if !s.deadline.IsZero() {
			deadline = s.deadline
		}
		if l, ok := s.next(deadline); ok {
			s.obey(l)
		}
	}
}

// readLines ends when the connection does.
func (s *session) readLines() {
	defer close(s.lines)
	for {
		text, err := s.telnet.ReadLine()
		l := line{text, err}
		if l.isEnd() {
			return
		}
		s.lines <- l
	}
}

// hangUp lets the last reply arrive: closing over unread commands would reset
// the connection, and could take that reply with it.
func (s *session) hangUp() {
	s.reset()
	if tcp, ok := s.conn.Conn.(*net.TCPConn); ok {
		_ = tcp.CloseWrite()
	}
	wait := farewellTime
	if s.ctx.Err() != nil {
		wait = 0
	}
	timer := time.AfterFunc(wait, func() { _ = s.conn.Close() })
	defer timer.Stop()
	for l := range s.lines {
		s.log.Debug("ftp: ignored after log-off", "bytes", len(l.text))
	}
}

// next returns the next line, or else closes the session.
func (s *session) next(deadline time.Time) (line, bool) {
	timer := time.NewTimer(time.Until(deadline))
	defer timer.Stop()
	if len(s.held) > 0 && s.ctx.Err() == nil {
		l := s.held[0]
		s.held = s.held[1:]
		return l, true
	}
	select {
	case l, ok := <-s.lines:
		if ok {
			return l, true
		}
		s.state = closed
	case <-timer.C:
		s.close(logOnExceeded, "Out of time; goodbye")
	case <-s.ctx.Done():
		s.close(shuttingDown, "Service shutting down; goodbye")
	}
	return line{}, false
}

func (s *session) close(c code, why string) {
	s.reply(c, "%s", why)
	s.state = closed
}

// splitCommand returns the command code, in capitals, and the rest.
func splitCommand(text string) (verb, argument string) {
	verb, argument, _ = strings.Cut(strings.TrimLeft(text, " "), " ")
	return strings.ToUpper(verb), argument
}

func (s *session) obey(l line) {
	limit := maxLine
	if s.dialect == Dialect1972 {
		limit = maxCommand1972
	}
	switch {
	case errors.Is(l.err, telnet.ErrBreak), l.err == nil && strings.TrimSpace(l.text) == "":
	case l.err != nil, len(l.text) > limit:
		s.reply(unrecognized, "A command has at most %d characters", limit)
	case s.state == active && !s.stillAllowed():
		s.close(forcedOff, "Your account has changed; log on again")
	default:
		if err := s.dispatch(splitCommand(l.text)); err != nil {
			s.fail(err, localError)
		}
	}
}

// dispatch runs a command. An error is still to be replied to.
func (s *session) dispatch(verb, argument string) error {
	if verb != "RNTO" {
		s.renaming = ""
	}
	cmd, ok := findCommand(verb, s.dialect)
	if s.dialect == Dialect1972 && verb != "SRVR" {
		argument = strings.ReplaceAll(argument, " ", "")
	}
	switch {
	case !ok:
		return refuse(unrecognized, "Command not recognized; HELP lists them")
	case cmd.needs&needsUser != 0 && s.state != active:
		return refuse(notLoggedOn, "Log on first, with USER")
	case cmd.needs&needsArgument != 0 && strings.TrimSpace(argument) == "":
		return refuse(missing, "Usage: %s %s", verb, cmd.syntax)
	}
	return cmd.run(s, argument)
}

// A controlConn can tell when all that the user has sent so far has been read.
//
// In stream mode, a user who sends ABOR or is killed also closes the data
// connection, which looks like the end of the file. Before it stores such a
// file, the session must know that neither has happened.
type controlConn struct {
	net.Conn
	quiet chan struct{}
}

const probeTime = time.Millisecond

// probe has quiet signalled as soon as there is nothing left to read.
func (c *controlConn) probe() <-chan struct{} {
	select {
	case <-c.quiet: // left from a probe that nobody waited out
	default:
	}
	_ = c.SetReadDeadline(time.Now()) // wakes Read; if it fails, so does Read
	return c.quiet
}

func (c *controlConn) Read(p []byte) (int, error) {
	for {
		n, err := c.Conn.Read(p)
		if !errors.Is(err, os.ErrDeadlineExceeded) {
			return n, err
		}
		_ = c.SetReadDeadline(time.Now().Add(probeTime))
		if n, err = c.Conn.Read(p); !errors.Is(err, os.ErrDeadlineExceeded) {
			_ = c.SetReadDeadline(time.Now()) // the probe still stands
			return n, err
		}
		_ = c.SetReadDeadline(time.Time{})
		select {
		case c.quiet <- struct{}{}:
		default:
		}
	}
}
