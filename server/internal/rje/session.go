package rje

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/netip"
	"strings"
	"sync"
	"time"

	"tipsim/internal/fileid"
	"tipsim/internal/reply"
	"tipsim/internal/telnet"
)

const (
	// farewellTime is how long the last replies may take to be read.
	farewellTime = 2 * time.Second
	// byeGrace lets input finish when a script says BYE and hangs up at once.
	byeGrace = 5 * time.Second
)

var errLoggedOff = errors.New("logged off")

// A login is what FTP asks for. Where a part is empty, the log-on's is used.
type login struct{ user, password, account string }

// parameters are what a user has set since logging on.
type parameters struct {
	own, in, out login
	outLocked    bool // against NET cards
	inPath       *fileid.ID
	dispositions map[reply.FileName]disposition
	op           string
	kept         []reply.Reply // failures from before the log-on
}

// A session is one control connection. All but its outbox belongs to the
// goroutine that runs serve.
type session struct {
	*Server
	conn    net.Conn
	from    netip.Addr
	telnet  *telnet.Conn
	replies *outbox
	// end closes the session. A cause of type reply.Reply is its last reply.
	end context.CancelCauseFunc

	logOn
	parameters
	input *input // being read
}

func newSession(s *Server, conn net.Conn, from netip.Addr) *session {
	c := &session{Server: s, conn: conn, from: from}
	c.telnet = telnet.NewConn(conn, telnet.Options{
		MaxLine:     int(s.cfg.CommandLine),
		AreYouThere: func() { c.replies.tell(reply.New(reply.Information, "Yes")) },
	})
	return c
}

// A line is a command, or what came instead of one.
type line struct {
	text string
	err  error
}

func (c *session) serve(server context.Context) {
	ctx, end := context.WithCancelCause(context.WithoutCancel(server))
	defer context.AfterFunc(server, func() { end(reply.New(reply.ShuttingDown, "Service shutting down, goodbye")) })()
	c.end, c.replies = end, newOutbox(c.telnet, end)
	c.logOnTimer = time.AfterFunc(c.cfg.LogOnTime, func() {
		end(reply.New(reply.LogOnExceeded, "Log-on time exceeded, goodbye"))
	})
	defer c.logOnTimer.Stop()
	c.replies.tell(c.greeting())

	lines := make(chan line)
	var writer, reader sync.WaitGroup
	writer.Go(c.replies.run)
	reader.Go(func() { c.readLines(ctx, lines) })
	c.converse(ctx, lines)

	c.abortInput()
	c.forgetUser()
	if last, ok := errors.AsType[reply.Reply](context.Cause(ctx)); ok {
		c.replies.tell(last)
	}
	c.replies.close()
	_ = c.conn.SetDeadline(time.Now().Add(farewellTime))
	writer.Wait()
	c.hangUp(&reader)
}

// hangUp closes without a reset, which could take the last replies with it.
func (c *session) hangUp(reader *sync.WaitGroup) {
	if tcp, ok := c.conn.(*net.TCPConn); ok {
		_ = tcp.CloseWrite()
		_ = tcp.SetReadDeadline(time.Now().Add(farewellTime / 10))
	}
	reader.Wait()
	_, _ = io.Copy(io.Discard, c.conn)
	_ = c.conn.Close()
}

func (c *session) greeting() reply.Reply {
	text := "tipsim RJE server ready; log on with USER, or type HELP"
	if ftp := c.cfg.Jobs.Network.LocalFTP; ftp.IsValid() {
		text += fmt.Sprint("; FTP on port ", ftp.Port())
	}
	return reply.Reply{Code: reply.Greeting, Text: text}
}

func (c *session) readLines(ctx context.Context, lines chan<- line) {
	defer close(lines)
	for {
		text, err := c.telnet.ReadLine()
		if err != nil && !errors.Is(err, telnet.ErrTooLong) && !errors.Is(err, telnet.ErrBreak) || c.telnet.ShowInput() != nil {
			return
		}
		if errors.Is(err, telnet.ErrBreak) || err == nil && strings.TrimSpace(text) == "" {
			continue
		}
		c.replies.awaitRoom(ctx)
		select {
		case lines <- line{text, err}:
		case <-ctx.Done():
			return
		}
	}
}

// converse obeys commands until the session ends.
func (c *session) converse(ctx context.Context, lines <-chan line) {
	var grace <-chan time.Time
	for ctx.Err() == nil {
		select {
		case <-ctx.Done():
		case <-grace:
			c.end(io.EOF)
		case <-c.input.ended():
			if c.input = nil; c.leaving {
				c.end(loggedOff)
			}
		case l, open := <-lines:
			switch {
			case !open && c.leaving:
				lines, grace = nil, time.After(byeGrace)
			case !open:
				c.end(io.EOF)
			case c.stillValid():
				c.replies.answer(func() reply.Reply { return c.obey(ctx, l) })
			}
		}
	}
}

func (c *session) obey(ctx context.Context, l line) reply.Reply {
	if l.err != nil {
		return reply.New(reply.Unrecognized, "The command line is longer than %v", c.cfg.CommandLine)
	}
	r, err := c.dispatch(ctx, l.text)
	if err == nil {
		return r
	}
	if refusal, ok := errors.AsType[reply.Reply](err); ok {
		return refusal
	}
	c.log.Error("a command failed", "from", c.from, "error", err)
	return reply.New(reply.NotNow, "The server could not do that; its log says why")
}
