package main

import (
	"context"
	"io"
	"net"
	"sync"
	"time"

	"tipsim/internal/reply"
	"tipsim/internal/rjeuser"
)

const anyPort = "127.0.0.1:0"

// A user is logged on, and counts what the server says of their jobs.
type user struct {
	t *trial
	*rjeuser.Conn
	news chan struct{}

	mu sync.Mutex
	tally
}

type tally struct {
	accepted                          []reply.JobID
	completed, delivered, inputsEnded int
	failure                           error // the first
}

func (t *trial) logOn(site *daemon, name string) *user {
	u := &user{t: t, news: make(chan struct{}, 1)}
	var err error
	u.Conn, err = rjeuser.Dial(t.ctx, site.addrs["rje"], rjeuser.Options{Unprompted: u.hear})
	t.check(err)
	context.AfterFunc(t.ctx, u.Close)
	u.do("USER=" + name)
	return u
}

func (u *user) hear(r reply.Reply) {
	u.mu.Lock()
	defer u.mu.Unlock()
	switch {
	case r.Code == reply.Accepted:
		id, _ := r.Subject()
		u.accepted = append(u.accepted, id)
	case r.Code == reply.Completed:
		u.completed++
	case r.IsInputEnded():
		u.inputsEnded++
	case r.Code.Failed() && u.failure == nil:
		u.failure = r
	default:
		if _, file, _ := r.MovedFile(); file.State == reply.FileDelivered {
			u.delivered++
		}
	}
	select {
	case u.news <- struct{}{}:
	default:
	}
}

func (u *user) heard() tally {
	u.mu.Lock()
	defer u.mu.Unlock()
	return u.tally
}

// await waits until what the user has heard satisfies done. Any failure that
// the server reports meanwhile is fatal.
func (u *user) await(done func(tally) bool) {
	for heard := u.heard(); !done(heard); heard = u.heard() {
		u.t.check(heard.failure)
		select {
		case <-u.news:
		case <-u.Done():
			u.t.Fatal(u.Err())
		}
	}
}

// do gives a command, and returns how long its reply took.
func (u *user) do(command string) time.Duration {
	start := time.Now()
	if _, err := u.Do(u.t.ctx, command); err != nil {
		u.t.Fatalf("%s: %v", command, err)
	}
	return time.Since(start)
}

// socket returns the file-id of a TCP address on this machine.
func socket(address string) string {
	_, port, _ := net.SplitHostPort(address)
	return port
}

// listen serves connections, each in a goroutine of its own, until the trial ends.
func (t *trial) listen(serve func(*net.TCPConn)) (address string) {
	l, err := net.Listen("tcp", anyPort)
	t.check(err)
	context.AfterFunc(t.ctx, func() { _ = l.Close() })
	t.Go(func() {
		for {
			conn, err := l.Accept()
			t.check(err)
			t.Go(func() {
				defer conn.Close()
				defer context.AfterFunc(t.ctx, func() { _ = conn.Close() })()
				serve(conn.(*net.TCPConn))
			})
		}
	})
	return l.Addr().String()
}

// attachReader starts input from a hot reader, whose cards are lines of text.
func (u *user) attachReader() io.Writer {
	conns := make(chan net.Conn, 1)
	u.do("INPUT=" + socket(u.t.listen(func(conn *net.TCPConn) {
		conns <- conn
		_, _ = io.Copy(io.Discard, conn) // until the server has gone
	})))
	return receive(u.t, conns)
}

// A listing is what a printer was sent.
type listing struct {
	id    reply.JobID
	began time.Time
}

// attachPrinter directs output to a printer that checks up to n listings of
// ten-card jobs, and keeps nothing.
func (u *user) attachPrinter(n int) <-chan listing {
	printed := make(chan listing, n)
	u.do("OUT=" + socket(u.t.listen(func(conn *net.TCPConn) {
		first := make([]byte, 1)
		_, err := conn.Read(first)
		began := time.Now()
		u.t.check(err)
		rest, err := io.ReadAll(conn)
		u.t.check(err)
		select {
		case printed <- listing{u.t.checkListing(append(first, rest...), tenCardJob), began}:
		default:
			u.t.Fatal("more listings than jobs")
		}
	})))
	return printed
}

func (t *trial) send(reader io.Writer, deck []byte) {
	_, err := reader.Write(deck)
	t.check(err)
}
