package ftpuser

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"tipsim/internal/reply"
	"tipsim/internal/telnet"
)

const (
	maxLine       = 4 << 10
	maxReplyLines = 1000
	maxReplyText  = 400 // bytes of a reply that are kept
	hidden        = "********"
	farewellWait  = 2 * time.Second
)

// An answer is a reply in either dialect.
type answer struct {
	code int
	text string
}

func (a answer) positive() bool { return a.code/100 == 2 }

// A session is one control connection. Its own goroutine reads the replies, so
// that those to restart markers never back up during a transfer.
type session struct {
	req     Request
	ctx     context.Context
	conn    net.Conn
	telnet  *telnet.Conn
	old     bool // the server speaks RFC 354
	answers chan answer
	closing chan struct{}
	ended   chan struct{} // closed when the reader has ended, with readErr
	readErr error

	lastFailure  atomic.Pointer[answer] // since the transfer was asked for
	sentPassword atomic.Bool            // and the log-on is not over

	mu     sync.Mutex
	latest marker // the last one that the server acknowledged
}

// A marker pairs a count of our records with the server's name for that point.
type marker struct {
	records int64
	theirs  string
}

// open connects and logs on.
func open(ctx context.Context, req Request) (*session, error) {
	if err := req.check(); err != nil {
		return nil, err
	}
	req.Timeout = cmp.Or(req.Timeout, DefaultTimeout)
	s := &session{
		req: req, ctx: ctx,
		answers: make(chan answer, 1), closing: make(chan struct{}), ended: make(chan struct{}),
	}
	var err error
	if s.conn, err = s.dial(req.Addr); err != nil {
		return nil, &Error{Stage: Connect, Err: err}
	}
	s.telnet = telnet.NewConn(s.conn, telnet.Options{MaxLine: maxLine, AnyLineEnd: true})
	go s.readAnswers()
	if err = s.greet(); err == nil {
		err = s.logOn()
	}
	if err != nil {
		s.close()
		return nil, err
	}
	return s, nil
}

func (s *session) dial(address string) (net.Conn, error) {
	ctx, cancel := context.WithTimeout(s.ctx, s.req.Timeout)
	defer cancel()
	if s.req.Dial == nil {
		return new(net.Dialer).DialContext(ctx, "tcp", address)
	}
	return s.req.Dial(ctx, address)
}

func (s *session) greet() error {
	a, err := s.final(Connect)
	if err == nil && a.code != 300 && a.code != 220 {
		err = s.refusal(Connect, a)
	}
	s.old = a.code == 300
	return err
}

func (s *session) logOn() error {
	a, err := s.ask(LogOn, "USER "+s.req.User)
	// RFC 385 asks for an account with 330 and RFC 414 with 331.
	if err == nil && a.code/100 == 3 && a.code != 332 && (!s.old || a.code != 331) {
		s.sentPassword.Store(true)
		defer s.sentPassword.Store(false)
		a, err = s.ask(LogOn, "PASS "+s.req.Password)
	}
	switch {
	case err != nil:
	case a.code/100 == 3 && s.req.Account != "":
		a, err = s.ask(LogOn, "ACCT "+s.req.Account)
	case a.positive() && s.req.Account != "":
		_, err = s.ask(LogOn, "ACCT "+s.req.Account) // some want it only for storing
	}
	if err == nil && !a.positive() {
		err = s.refusal(LogOn, a)
	}
	return err
}

// close logs off, without waiting to be told goodbye.
func (s *session) close() {
	select {
	case <-s.ended:
	default:
		if s.old {
			_ = s.send("BYE")
		} else {
			_ = s.send("QUIT")
		}
	}
	close(s.closing)
	_ = s.conn.Close()
	<-s.ended
}

func (s *session) send(command string) error {
	if verb, _, _ := strings.Cut(command, " "); verb == "PASS" || verb == "ACCT" {
		s.trace(true, verb+" "+hidden)
	} else {
		s.trace(true, command)
	}
	_ = s.conn.SetWriteDeadline(time.Now().Add(s.req.Timeout)) // the write reports a dead connection
	_, err := io.WriteString(s.telnet, command+"\r\n")
	return err
}

func (s *session) trace(sent bool, line string) {
	if s.req.Trace != nil {
		s.mu.Lock()
		defer s.mu.Unlock()
		s.req.Trace(sent, reply.Printable(line))
	}
}

// ask sends a command and returns its reply, whatever that says.
func (s *session) ask(stage Stage, command string) (answer, error) {
	if err := s.send(command); err != nil {
		return answer{}, &Error{Stage: stage, Err: err}
	}
	return s.final(stage)
}

// expect sends a command that must succeed.
func (s *session) expect(stage Stage, command string) error {
	a, err := s.ask(stage, command)
	if err == nil && !a.positive() {
		err = s.refusal(stage, a)
	}
	return err
}

// final returns the next reply that is not a preliminary one.
func (s *session) final(stage Stage) (answer, error) {
	return s.await(s.ctx, stage, s.req.Timeout, func(a answer) bool { return a.code >= 200 })
}

func (s *session) await(ctx context.Context, stage Stage, limit time.Duration, wanted func(answer) bool) (answer, error) {
	timer := time.NewTimer(limit)
	defer timer.Stop()
	for {
		select {
		case a, ok := <-s.answers:
			if !ok {
				return answer{}, &Error{Stage: stage, Err: s.readErr}
			}
			if wanted(a) {
				return a, nil
			}
		case <-timer.C:
			return answer{}, &Error{Stage: stage, Err: silence(limit)}
		case <-ctx.Done():
			return answer{}, &Error{Stage: stage, Err: context.Cause(ctx)}
		}
	}
}

func silence(limit time.Duration) error { return fmt.Errorf("the FTP server was silent for %s", limit) }

func (s *session) refusal(stage Stage, a answer) error {
	return &Error{Stage: stage, Code: a.code, Text: reply.Printable(s.hidePassword(a.text)), old: s.old}
}

func (s *session) readAnswers() {
	defer close(s.ended)
	defer close(s.answers)
	for {
		a, err := s.readAnswer()
		if errors.Is(err, io.EOF) {
			err = errors.New("the FTP server closed the connection")
		}
		if err != nil {
			s.readErr = err
			return
		}
		if a.code >= 400 {
			s.lastFailure.Store(&a)
		}
		select {
		case s.answers <- a:
		case <-s.closing:
			return
		}
	}
}

// readAnswer reads up to the next reply that calls for a decision. It joins
// the lines of an RFC 959 reply, and passes over 1972's continuation lines,
// which can only be told from the next reply once that has come.
func (s *session) readAnswer() (answer, error) {
	var a answer
	for lines := 0; lines < maxReplyLines; lines++ {
		line, err := s.telnet.ReadLine()
		if errors.Is(err, telnet.ErrBreak) {
			continue
		} else if err != nil {
			return a, err
		}
		code, more, text := parseLine(line)
		if a.code == 0 && (code == 110 || code == 251) && s.noteMarker(text) {
			lines = 0
			continue
		}
		s.trace(false, line[:min(len(line), 3)]+s.hidePassword(line[min(len(line), 3):]))
		if a.code == 0 && (code < 100 || code == 255) {
			continue
		}
		if a.code = cmp.Or(a.code, code); len(a.text) < maxReplyText {
			a.text = strings.TrimSpace(a.text + " " + text)
		}
		if code == a.code && !more {
			return a, nil
		}
	}
	return a, fmt.Errorf("the FTP server sent %d lines and no reply", maxReplyLines)
}

// parseLine returns the code of a line, or 0, and whether the reply goes on.
func parseLine(line string) (code int, more bool, text string) {
	n, err := strconv.ParseUint(line[:min(len(line), 3)], 10, 16)
	if err != nil || len(line) < 3 || len(line) > 3 && line[3] != ' ' && line[3] != '-' {
		return 0, false, strings.TrimSpace(line)
	}
	return int(n), strings.HasPrefix(line[3:], "-"), line[min(len(line), 4):]
}

// noteMarker takes in "MARK yours = mine".
func (s *session) noteMarker(text string) bool {
	words := strings.Fields(text)
	if len(words) != 4 || !strings.EqualFold(words[0], "MARK") || words[2] != "=" {
		return false
	}
	if records, err := strconv.ParseUint(words[1], 10, 63); err == nil {
		s.mu.Lock()
		defer s.mu.Unlock()
		s.latest = marker{int64(records), reply.Printable(words[3])}
	}
	return true
}

// hidePassword is for a server that quotes a command which it did not like.
func (s *session) hidePassword(text string) string {
	if s.req.Password == "" || !s.sentPassword.Load() {
		return text
	}
	return strings.ReplaceAll(text, s.req.Password, hidden)
}
