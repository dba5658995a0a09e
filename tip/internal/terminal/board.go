// Package terminal is a TIP's terminals and their @ commands (RFC 215, 365 and
// 386).
package terminal

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"slices"
	"sync"
	"time"

	"tipsim/devices"
	"tipsim/internal/hosts"
	"tipsim/internal/telnet"
	"tipsim/tip/internal/socket"
)

// noticeTime is how long TIP GOING DOWN has to reach a terminal.
const noticeTime = time.Second

// A Network is what lies beyond the TIP's ports.
type Network interface {
	// Hosts returns every host that may be opened, LOCAL first.
	Hosts() hosts.Table
	Dial(ctx context.Context, address string) (net.Conn, error)
	// Listen opens one of the TIP's own sockets.
	Listen(socket uint32) (*socket.Socket, error)
}

// A Device is a reader, punch or printer, as a terminal commands it. An error
// says why the command does not apply to it.
type Device interface {
	Keys() *devices.Panel
	// Describe returns a line on what it is and is doing.
	Describe() string
	// Sends reports whether it is a reader.
	Sends() bool
	SetWild(wild bool) error
	// Expect makes it take connections only from host.
	Expect(host hosts.Host) error
	// Connect gives it a connection that was made for it.
	Connect(net.Conn) error
	// HangUp ends its connection, and reports whether it had one.
	HangUp() bool
	// Reset hangs up and restores its configuration.
	Reset()
	// Printer returns a function that prints the text on a connection.
	Printer() (func(context.Context, net.Conn), error)
}

// Trust is how much a terminal may do, by where it is.
type Trust int

// The degrees of trust.
const (
	Guest Trust = iota // may open RJE sockets, and command its own port
	Known              // may also command other ports, and open other hosts' sockets
	Local              // may also open any socket of this machine
)

// A Line is how a terminal is attached.
type Line struct {
	io.ReadWriteCloser     // Close must end a Read or Write that is waiting
	Port               int // zero for the first free one
	Telnet             bool
	Trust              Trust
}

// A Board is the ports of one TIP, as its terminals see them.
type Board struct {
	Version  string
	Network  Network
	Devices  map[int]Device
	Reserved []int // ports kept for serial terminals
	Log      *slog.Logger

	mu        sync.Mutex
	terminals [hosts.MaxTIPPort + 1]*terminal
	routes    [hosts.MaxTIPPort + 1]route
}

// Serve runs a terminal until it hangs up or ctx is done, and closes its line.
func (b *Board) Serve(ctx context.Context, line Line) error {
	t := &terminal{tipCtx: ctx, board: b, line: line, screen: line, modes: defaultModes}
	var keys io.Reader = line
	if line.Telnet {
		t.telnet = telnet.NewConn(line, telnet.Options{Terminal: true, AreYouThere: func() { t.say(t.hello()) }})
		keys, t.screen = t.telnet, t.telnet
	}
	var hangUp context.CancelFunc
	t.ctx, hangUp = context.WithCancel(context.WithoutCancel(ctx))
	disconnect := sync.OnceFunc(func() {
		hangUp()
		_ = line.Close() // nothing on a screen needs saving
	})
	defer t.wait()
	defer disconnect()
	defer context.AfterFunc(ctx, func() {
		defer time.AfterFunc(noticeTime, disconnect).Stop()
		t.say("TIP GOING DOWN")
		disconnect()
	})()
	if !b.seat(t) {
		t.say("ALL PORTS BUSY")
		return errors.New("all ports are busy")
	}
	defer b.unseat(t)
	t.say(t.greeting()...)
	err := (&keyboard{terminal: t}).read(keys)
	if errors.Is(err, io.EOF) || ctx.Err() != nil {
		t.awaitAnswers()
		return nil
	}
	return err
}

func (b *Board) seat(t *terminal) bool {
	b.mu.Lock()
	defer b.mu.Unlock()
	for n := 1; n < len(b.terminals); n++ {
		isFree := b.Devices[n] == nil && !slices.Contains(b.Reserved, n)
		if b.terminals[n] == nil && (n == t.line.Port || t.line.Port == 0 && isFree) {
			t.port, b.terminals[n], b.routes[n] = n, t, route{}
			return true
		}
	}
	return false
}

func (b *Board) unseat(t *terminal) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.terminals[t.port] = nil
}

func (b *Board) terminal(port int) *terminal {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.terminals[port]
}

// status returns a line for each port in use.
func (b *Board) status() []string {
	lines := []string{"PORT (OCTAL)"}
	for n := range hosts.MaxTIPPort + 1 {
		if d := b.Devices[n]; d != nil {
			lines = append(lines, fmt.Sprintf("%4o %s", n, d.Describe()))
		} else if b.terminal(n) != nil {
			lines = append(lines, fmt.Sprintf("%4o terminal H%X H%X", n, hosts.ReceiveSocket(n), hosts.SendSocket(n)))
		}
	}
	return lines
}
