// Package rjeuser is RFC 407's user process: the program's end of a control
// connection to an RJE server.
package rjeuser

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/netip"
	"regexp"
	"strconv"
	"strings"
	"sync"
	"time"

	"tipsim/internal/hosts"
	"tipsim/internal/reply"
	"tipsim/internal/telnet"
)

const (
	dialTimeout = 10 * time.Second
	// replyTimeout outlasts a server's own wait for a silent FTP server.
	replyTimeout = 2 * time.Minute
	maxLine      = 64 << 10
	maxFollow    = 100_000
)

// ErrClosed reports that the control connection has ended.
var ErrClosed = errors.New("the server closed the connection")

// Options are a Conn's callbacks, all optional. Unprompted is called from the goroutine that
// reads the connection, so it must not wait for a command.
type Options struct {
	// Unprompted is given each reply that answers no command.
	Unprompted func(reply.Reply)
	// Trace is given each line of the dialogue, printable and with passwords hidden.
	Trace func(sent bool, line string)
	// Dial, if set, makes the connection.
	Dial func(ctx context.Context, address string) (net.Conn, error)
}

// A Conn is a control connection. Its methods may be called from any goroutine.
type Conn struct {
	conn     net.Conn
	telnet   *telnet.Conn
	opts     Options
	greeting reply.Reply

	turn    sync.Mutex // one command at a time
	answers chan reply.Reply
	done    chan struct{}
	err     error
}

// WithPort adds the usual RJE port to an address that has none.
func WithPort(address string) string {
	if _, _, err := net.SplitHostPort(address); err == nil {
		return address
	}
	return net.JoinHostPort(strings.Trim(address, "[]"), strconv.Itoa(hosts.DefaultRJEPort))
}

// Dial connects to a server and waits for its greeting.
func Dial(ctx context.Context, address string, opts Options) (*Conn, error) {
	ctx, cancel := context.WithTimeoutCause(ctx, dialTimeout, fmt.Errorf("no greeting within %v", dialTimeout))
	defer cancel()
	address = WithPort(address)
	if opts.Dial == nil {
		opts.Dial = func(ctx context.Context, address string) (net.Conn, error) {
			return new(net.Dialer).DialContext(ctx, "tcp", address)
		}
	}
	conn, err := opts.Dial(ctx, address)
	if err != nil {
		return nil, fmt.Errorf("cannot reach the RJE server: %w", err)
	}
	c := &Conn{
		conn: conn, telnet: telnet.NewConn(conn, telnet.Options{MaxLine: maxLine, AnyLineEnd: true}), opts: opts,
		answers: make(chan reply.Reply, 1), done: make(chan struct{}),
	}
	go func() {
		defer close(c.done)
		c.err = c.readReplies()
	}()
	if c.greeting, err = c.answer(ctx); err == nil && c.greeting.Code != reply.Greeting {
		err = fmt.Errorf("it is not an RJE server, and said: %w", c.greeting)
	}
	if err != nil {
		c.Close()
		return nil, fmt.Errorf("%s: %w", address, err)
	}
	return c, nil
}

// Close drops the connection, which to the server is ABORT and BYE.
func (c *Conn) Close() {
	_ = c.conn.Close()
	<-c.done
}

// Done is closed when the connection has ended and its last reply is handed over.
func (c *Conn) Done() <-chan struct{} { return c.done }

// Err waits for Done and says why. It matches ErrClosed.
func (c *Conn) Err() error {
	<-c.done
	return c.err
}

// LocalAddr is the address that the server sees this user at, but for NAT.
func (c *Conn) LocalAddr() netip.Addr {
	addr, _ := netip.ParseAddrPort(c.conn.LocalAddr().String())
	return addr.Addr().Unmap()
}

// ServerAddr is the server's address.
func (c *Conn) ServerAddr() netip.Addr { return hosts.Peer(c.conn) }

var ftpPort = regexp.MustCompile(`; FTP on port (\d{1,5})\b`)

// FTPAddr returns the server's own FTP server, if its greeting named one.
func (c *Conn) FTPAddr() (netip.AddrPort, bool) {
	m := ftpPort.FindStringSubmatch(c.greeting.Text)
	if m == nil {
		return netip.AddrPort{}, false
	}
	port, err := strconv.ParseUint(m[1], 10, 16)
	return netip.AddrPortFrom(c.ServerAddr(), uint16(port)), err == nil
}

// LogOn sends USER, and PASS if the server asks. Only then is password called.
func (c *Conn) LogOn(ctx context.Context, user string, password func() (string, error)) error {
	r, err := c.Do(ctx, "USER="+user)
	if err != nil || r.Code != reply.EnterPassword {
		return err
	}
	secret, err := password()
	if err == nil {
		_, err = c.Do(ctx, "PASS="+secret)
	}
	return err
}

var passwordCommand = regexp.MustCompile(`(?i)^\s*(?:IN|OUT)?PASS\b\s*=?`)

// HidePassword returns a command line as it may be shown.
func HidePassword(command string) string {
	if name := passwordCommand.FindString(command); name != "" {
		return name + "********"
	}
	return command
}

// Do sends a command and returns its reply. A reply that refuses it is also
// the error. If ctx ends first, so does the connection.
func (c *Conn) Do(ctx context.Context, command string) (reply.Reply, error) {
	if strings.ContainsAny(command, "\r\n") {
		return reply.Reply{}, errors.New("an RJE command cannot hold a line end")
	}
	c.turn.Lock()
	defer c.turn.Unlock()
	ctx, cancel := context.WithTimeoutCause(ctx, replyTimeout, fmt.Errorf("no reply from the server within %v", replyTimeout))
	defer cancel()
	c.trace(true, HidePassword(command))
	if _, err := io.WriteString(c.telnet, command+"\r\n"); err != nil {
		_ = c.conn.Close()
	}
	return c.answer(ctx)
}

func (c *Conn) answer(ctx context.Context) (r reply.Reply, err error) {
	select {
	case r = <-c.answers:
	case <-ctx.Done():
		_ = c.conn.Close() // its late reply would pass for the next command's
		return r, context.Cause(ctx)
	case <-c.done:
		if len(c.answers) == 0 {
			return r, c.err
		}
		r = <-c.answers
	}
	if r.Code.Failed() {
		return r, r
	}
	return r, nil
}

func (c *Conn) trace(sent bool, line string) {
	if c.opts.Trace != nil {
		c.opts.Trace(sent, reply.Printable(line))
	}
}

func (c *Conn) readReplies() error {
	closed := ErrClosed
	for greeted := false; ; greeted = true {
		r, err := c.readReply()
		if errors.Is(err, io.EOF) || errors.Is(err, net.ErrClosed) {
			return closed
		} else if err != nil {
			return fmt.Errorf("%w: %w", closed, err)
		}
		if r.Code == reply.ForcedOff || r.Code == reply.ShuttingDown || r.Code == reply.LogOnExceeded {
			closed = fmt.Errorf("%w: %w", ErrClosed, r)
		}
		if greeted && isUnprompted(r) {
			if c.opts.Unprompted != nil {
				c.opts.Unprompted(r)
			}
			continue
		}
		select {
		case c.answers <- r:
		default: // nobody asked
		}
	}
}

func (c *Conn) readReply() (reply.Reply, error) {
	var r reply.Reply
	for follow := -1; len(r.More) != follow; {
		line, err := c.telnet.ReadLine()
		if err != nil {
			return r, err
		}
		c.trace(false, line)
		line = reply.Printable(line)
		if follow >= 0 {
			r.More = append(r.More, strings.TrimPrefix(line, reply.Continuation))
		} else if first, ok := reply.Parse(line); ok {
			r, follow = first, min(first.Follow(), maxFollow)
		}
	}
	return r, nil
}

// isUnprompted follows RFC 407's table of secondary and spontaneous replies.
func isUnprompted(r reply.Reply) bool {
	switch code := r.Code; {
	case code < reply.SystemStatus, code == reply.Accepted, code == reply.Completed,
		code >= reply.ForcedOff && code <= reply.ShuttingDown,
		code >= reply.OutputLogOn && code <= reply.JobIncomplete,
		code == reply.OutputDiscarded, code >= reply.Unrecognized.OnCard():
		return true
	}
	return false
}
