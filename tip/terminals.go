package tip

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"strings"
	"sync"
	"time"

	"tipsim/devices"
	"tipsim/internal/hosts"
	"tipsim/internal/record"
	"tipsim/internal/units"
	"tipsim/tip/internal/socket"
	"tipsim/tip/internal/terminal"
)

// reopenTime is how often a serial terminal that is absent is looked for.
const reopenTime = time.Second

func (t *TIP) newBoard() *terminal.Board {
	b := &terminal.Board{Version: t.config.Version, Network: network{t}, Devices: map[int]terminal.Device{}, Log: t.log}
	for _, p := range t.ports {
		b.Devices[p.Number] = p
	}
	for _, d := range t.config.Devices {
		if d.Kind == Terminal {
			b.Reserved = append(b.Reserved, d.Port)
		}
	}
	return b
}

// serveTelnet gives a terminal to each connection to the terminal port.
func (t *TIP) serveTelnet(ctx context.Context, board *terminal.Board) {
	var running sync.WaitGroup
	defer running.Wait()
	socket.Accept(ctx, t.terminals, t.log, func(conn net.Conn) {
		line, log := terminal.Line{ReadWriteCloser: conn, Telnet: true}, t.log.With("from", hosts.Peer(conn))
		switch {
		case isThisMachine(conn):
			line.Trust = terminal.Local
		case t.isKnown(ctx, conn):
			line.Trust = terminal.Known
		case !t.config.TerminalsWild:
			t.refusals.Do(func() { log.Warn("refused a terminal at a host that is not in the table") })
			socket.Reset(conn)
			return
		}
		running.Go(func() {
			log.Info("terminal connected")
			if err := board.Serve(ctx, line); err != nil {
				log = log.With("error", err)
			}
			log.Info("terminal hung up")
		})
	})
}

// serveLine keeps a terminal on a line of its own, which may come and go.
func (t *TIP) serveLine(ctx context.Context, board *terminal.Board, d Device) {
	log := t.log.With("port", d.Port, "device", d.Kind)
	for said := ""; ; {
		line, err := d.openLine(ctx)
		if err == nil {
			if said != "" {
				log.Info("running again")
			}
			said, err = "", board.Serve(ctx, terminal.Line{ReadWriteCloser: line, Port: d.Port, Trust: terminal.Local})
		}
		if err != nil && ctx.Err() == nil && err.Error() != said {
			said = err.Error()
			log.Warn(string(devices.Offline), "reason", said)
		}
		select {
		case <-time.After(reopenTime):
		case <-ctx.Done():
			return
		}
	}
}

// network is the terminals' view of the TIP.
type network struct{ *TIP }

func (n network) Hosts() hosts.Table {
	table := n.config.hostTable()
	table[0].TIPBase = n.base
	return table
}

func (n network) Dial(ctx context.Context, address string) (net.Conn, error) {
	return n.dial(ctx, address)
}

func (n network) Listen(number uint32) (*socket.Socket, error) { return n.listenOn(number) }

// The rest of this file makes a port a terminal.Device.

var errCallsOut = errors.New("this device makes its own connections")

func (p *port) Keys() *devices.Panel { return p.Panel }
func (p *port) Sends() bool          { return p.Kind == Reader }
func (p *port) HangUp() bool         { return p.socket != nil && p.socket.HangUp() }

func (p *port) editAccess(edit func(*access)) error {
	if p.device.callsOut() {
		return errCallsOut
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	edit(&p.access)
	p.log.Info("a terminal changed who may connect", "wild", p.access.wild, "only", p.access.only)
	return nil
}

func (p *port) SetWild(wild bool) error { return p.editAccess(func(a *access) { a.wild = wild }) }

func (p *port) Expect(host hosts.Host) error {
	return p.editAccess(func(a *access) { *a = access{only: []string{host.Address}} })
}

func (p *port) Reset() {
	_ = p.editAccess(func(a *access) { *a = p.configuredAccess() }) // or it has none to restore
	p.HangUp()
	p.Panel.SetSpeed(p.configuredSpeed())
	p.Panel.Start()
}

func (p *port) Connect(conn net.Conn) error {
	if !p.device.callsOut() && p.socket.Offer(conn) {
		return nil
	}
	socket.Reset(conn)
	return errors.New("the device cannot take a connection")
}

func (p *port) Printer() (func(context.Context, net.Conn), error) {
	if p.printer == nil {
		return nil, fmt.Errorf("port %o is not a printer or terminal", p.Number)
	}
	text := socket.Receiver{Format: record.Format{Coding: record.Coding{Transmission: record.T}}}
	return func(ctx context.Context, conn net.Conn) { p.report(ctx, text.Print(ctx, conn, p.printer)) }, nil
}

func (p *port) Describe() string {
	s := p.Panel.Status()
	words := []string{fmt.Sprintf("%s %s %s", p.Kind, p.place(), s.State)}
	note := func(is bool, format string, args ...any) {
		if is {
			words = append(words, fmt.Sprintf(format, args...))
		}
	}
	p.mu.Lock()
	note(p.access.wild, "wild")
	p.mu.Unlock()
	if p.socket != nil {
		peer := p.socket.Peer()
		note(peer != nil, "open to %v", peer)
	}
	note(s.Speed != devices.FlatOut, "speed %v", s.Speed)
	note(s.Waiting > 0, "%s waiting", units.Count(s.Waiting, "deck"))
	note(s.Name != "" || s.Count > 0, "%s", strings.TrimSpace(s.Name+" "+units.Count(s.Count, p.Kind.unit())))
	note(s.Fault != nil, "%v", s.Fault)
	return strings.Join(words, "; ")
}

// TerminalAddr is where to Telnet to. It is the zero value if there is no terminal port.
func (t *TIP) TerminalAddr() netip.AddrPort {
	if t.terminals == nil {
		return netip.AddrPort{}
	}
	return t.terminals.Addr().(*net.TCPAddr).AddrPort()
}
