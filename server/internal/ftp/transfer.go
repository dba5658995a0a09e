package ftp

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"tipsim/internal/telnet"
	"tipsim/server/internal/catalog"
)

const (
	maxHeld   = 32 // commands that wait for a transfer to end
	drainTime = 3 * time.Second
)

// The reasons for which a transfer is stopped.
var (
	errAborted  = errors.New("transfer aborted")
	errUserGone = errors.New("the control connection closed")
)

// A transfer is a command that uses the data connection.
type transfer struct {
	verb, name string
	direction  direction
	opening    string // text of the first reply, if not the usual
	// move runs in its own goroutine. It may reply, but not change the session.
	move func(data *dataConn) error
	// settle, if set, keeps or drops what came. It is given the outcome of move,
	// and returns the text of the last reply.
	settle func(moved error) (string, error)

	bytes  atomic.Int64
	opened chan struct{} // signalled once the first reply has gone
	logOff string        // BYE or CLSE, if one came meanwhile
}

// A dataConn counts what it carries and gives up on a peer that stalls.
type dataConn struct {
	conn       net.Conn
	stall      time.Duration
	bytes      *atomic.Int64
	beforeRead func() error
}

func (d *dataConn) Read(p []byte) (int, error) {
	if d.beforeRead != nil {
		if err := d.beforeRead(); err != nil {
			return 0, err
		}
	}
	_ = d.conn.SetReadDeadline(time.Now().Add(d.stall))
	return d.count(d.conn.Read(p))
}

func (d *dataConn) Write(p []byte) (written int, err error) {
	// A printer may be slow, so a stall is a time in which nothing at all went.
	for n := 1; n > 0 && written < len(p); {
		_ = d.conn.SetWriteDeadline(time.Now().Add(d.stall))
		n, err = d.conn.Write(p[written:])
		if written += n; !errors.Is(err, os.ErrDeadlineExceeded) {
			break
		}
	}
	return d.count(written, err)
}

func (d *dataConn) count(n int, err error) (int, error) {
	d.bytes.Add(int64(n))
	if errors.Is(err, os.ErrDeadlineExceeded) {
		err = fmt.Errorf("the data connection stalled for %s", d.stall)
	}
	return n, err
}

// checkTransfer refuses parameters that cannot be used together.
func (s *session) checkTransfer() error {
	if why := s.conflict(); why != "" {
		return refuse(badCombination, "No transfer: %s", why)
	}
	return nil
}

// perform carries a transfer out and sends all of its replies.
func (s *session) perform(t *transfer) error {
	ctx, stop := context.WithCancelCause(s.ctx)
	defer stop(nil)
	defer s.stopListening()
	s.restart = ""
	moved := make(chan error, 1)
	t.opened = make(chan struct{})
	go func() { moved <- s.moveData(ctx, t) }()
	var err error
	select { // replies keep the order of commands, even for a user who types ahead
	case <-t.opened:
		err = s.attend(t, moved, stop)
	case err = <-moved:
	}
	if err == nil && t.direction == fromUser {
		err = context.Cause(ctx)
	}
	if err == nil && s.state == active && t.direction == fromUser && !s.stillAllowed() {
		err = refuse(denied, "Your account has changed; nothing was stored")
	}
	text := "Transfer complete"
	if t.settle != nil {
		text, err = t.settle(err)
	}
	log := s.log.With("user", s.user, "name", strings.TrimPrefix(t.name, "/"), "bytes", t.bytes.Load())
	if err != nil {
		log = log.With("error", err)
	}
	log.Info("ftp: " + t.verb)
	s.conclude(text, err, context.Cause(ctx))
	if t.logOff != "" {
		return s.finishLogOff(t.logOff)
	}
	return nil
}

// conclude replies to the transfer, and to an ABOR even if that came too late.
func (s *session) conclude(text string, err, stopped error) {
	switch {
	case errors.Is(err, errAborted):
		if s.dialect == Dialect959 {
			s.reply(cutOff, "Transfer incomplete")
		}
		s.reply(aborted, "Transfer aborted")
		return
	case errors.Is(err, context.Canceled):
		s.reply(cutOff, "Transfer stopped")
	case err != nil:
		s.fail(err, cutOff)
	default:
		s.reply(transferred, "%s", text)
	}
	if errors.Is(stopped, errAborted) {
		_ = s.abortNothing("")
	}
}

func (s *session) moveData(ctx context.Context, t *transfer) error {
	open := func() {
		s.reply(started, "%s", cmp.Or(t.opening, "Transfer started"))
		t.opened <- struct{}{}
	}
	if s.dialect == Dialect959 {
		open()
	}
	conn, err := s.connect(ctx, t.direction)
	if err != nil {
		return cmp.Or(context.Cause(ctx), err)
	}
	defer conn.Close()
	// A reset tells the user that the data is not whole, where a close would not.
	reset := func() {
		if tcp, ok := conn.(*net.TCPConn); ok {
			_ = tcp.SetLinger(0)
		}
		_ = conn.Close()
	}
	defer context.AfterFunc(ctx, reset)()
	if s.dialect == Dialect1972 {
		s.reply(dataSocket, "SOCK %d", addrPort(conn.LocalAddr()).Port())
		open()
	}
	if err = t.move(&dataConn{conn: conn, stall: s.cfg.StallTime, bytes: &t.bytes}); err == nil {
		return nil
	}
	err = cmp.Or(context.Cause(ctx), err) // now, since the user may well answer with ABOR
	switch {
	case s.dialect == Dialect1972 || !isFaultOfFile(err):
		reset()
	case t.direction == fromUser:
		_ = conn.SetReadDeadline(time.Now().Add(drainTime))
		_, _ = io.Copy(io.Discard, conn)
	}
	return err
}

// isFaultOfFile reports whether the reply to err will tell the user what to put
// right. Today's clients would show a reset in its place, so they get a close,
// and a little time to finish sending.
func isFaultOfFile(err error) bool {
	_, refused := errors.AsType[refusal](err)
	return refused || errors.Is(err, catalog.ErrRecord) || errors.Is(err, catalog.ErrQuota)
}

// attend listens to the user until the data has moved, and returns how it went.
func (s *session) attend(t *transfer, moved <-chan error, stop context.CancelCauseFunc) (err error) {
	var quiet <-chan struct{}
	for lines := s.lines; moved != nil || quiet != nil && lines != nil; {
		select {
		case err = <-moved:
			if moved = nil; err == nil && t.direction == fromUser && s.mode == streamMode {
				quiet = s.conn.probe()
			}
		case <-quiet:
			quiet = nil
		case l, ok := <-lines:
			switch {
			case !ok && t.logOff == "" && !slices.ContainsFunc(s.held, isFarewell):
				stop(errUserGone)
			case ok && s.interrupt(t, l):
				stop(errAborted)
				ok = false // what follows ABOR is for after its reply
			}
			if !ok || len(s.held) >= maxHeld {
				lines = nil
			}
		}
	}
	return err
}

// isFarewell tells a user who has nothing more to say from one who has died.
func isFarewell(l line) bool {
	verb, _ := splitCommand(l.text)
	return verb == "BYE" || verb == "CLSE" || verb == "QUIT"
}

// interrupt deals with a line during a transfer, and reports whether it is ABOR.
func (s *session) interrupt(t *transfer, l line) (abort bool) {
	verb, _ := splitCommand(l.text)
	_, known := findCommand(verb, s.dialect)
	switch {
	case errors.Is(l.err, telnet.ErrBreak), t.logOff == "CLSE":
	case !known, t.logOff != "":
		s.held = append(s.held, l)
	case verb == "ABOR":
		return true
	case verb == "STAT":
		s.report(systemStatus, "Transfer in progress", []string{fmt.Sprintf("%s %s: %d bytes so far", t.verb, t.name, t.bytes.Load())})
	case len(s.held) > 0:
		s.held = append(s.held, l)
	case verb == "NOP", verb == "NOOP" && s.dialect == Dialect1972:
		_ = s.nop("")
	case verb == "BYE", verb == "CLSE":
		t.logOff = verb
		s.reply(logOffNoted, "Log-off noted; it will follow the transfer")
	default:
		s.held = append(s.held, l)
	}
	return false
}

// finishLogOff obeys a BYE or CLSE that came during a transfer. After BYE, the
// connection stays open for a USER that has come in the meantime.
func (s *session) finishLogOff(verb string) error {
	var next string
	if len(s.held) > 0 {
		next, _ = splitCommand(s.held[0].text)
	}
	return s.leaveUser(verb == "BYE" && (next == "USER" || s.cfg.ByeKeepsConnection))
}

func (s *session) abortNothing(string) error {
	s.stopListening()
	s.reply(nothingToAbort, "No transfer is in progress")
	return nil
}
