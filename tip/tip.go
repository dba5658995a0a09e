// Package tip is a Terminal IMP (RFC 215, 365 and 386): 63 ports, each with a
// device or a terminal, and each with its sockets on the network.
package tip

import (
	"cmp"
	"context"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"net"
	"net/netip"
	"slices"
	"sync"
	"time"

	"golang.org/x/time/rate"

	"tipsim/devices"
	"tipsim/internal/ebcdic"
	"tipsim/internal/hosts"
	"tipsim/tip/internal/socket"
)

// A free base is looked for below the ports that systems give to outgoing
// connections, and below the default base.
const (
	minBase       = 1024
	firstFreeBase = 10000
	freeBaseRange = 13000
	freeBaseTries = 50
)

// A TIP is a set of ports whose sockets are listening.
type TIP struct {
	config    Config
	address   netip.Addr
	base      int
	log       *slog.Logger
	known     []string
	directory directory
	refusals  rate.Sometimes // keeps a stranger from filling the log
	ports     []*port        // in order
	terminals net.Listener
}

// Listen attaches the devices and opens their sockets. The caller must then
// call Serve.
func Listen(config Config) (*TIP, error) {
	if err := config.Validate(); err != nil {
		return nil, err
	}
	config.CodePage = cmp.Or(config.CodePage, ebcdic.CP037)
	t := &TIP{
		config: config, log: cmp.Or(config.Log, slog.New(slog.DiscardHandler)),
		known: config.knownHosts(), directory: directory{names: map[string]lookup{}},
		refusals: rate.Sometimes{First: 20, Interval: time.Minute},
	}
	t.address, _ = config.address() // validated
	for _, d := range config.devices() {
		if d.Kind == Terminal {
			continue
		}
		p, err := t.attach(d)
		if err != nil {
			return nil, fmt.Errorf("%s on port %d: %w", d.Kind, d.Port, err)
		}
		t.ports = append(t.ports, p)
	}
	slices.SortFunc(t.ports, func(a, b *port) int { return a.Number - b.Number })
	if err := t.listen(); err != nil {
		t.closeSockets()
		return nil, err
	}
	return t, nil
}

func (t *TIP) listen() (err error) {
	if err := t.findBase(); err != nil {
		return err
	}
	for _, p := range t.ports {
		if p.device.RJE == nil {
			continue
		}
		if err := p.joinNetwork(); err != nil {
			return fmt.Errorf("reader on port %d: %w", p.Number, err)
		}
	}
	if t.config.hasTerminalPort() {
		if t.terminals, err = net.Listen("tcp", t.config.Terminals); err != nil {
			return fmt.Errorf("terminal port: %w; is another TIP running? Change tip.terminals", err)
		}
	}
	return nil
}

func (t *TIP) findBase() (err error) {
	if t.config.Base != 0 {
		return t.listenAt(t.config.Base)
	}
	for range freeBaseTries {
		if err = t.listenAt(firstFreeBase + 2*rand.IntN(freeBaseRange/2)); err == nil {
			break
		}
	}
	return err
}

func (t *TIP) listenAt(base int) (err error) {
	t.base = base
	for _, p := range t.ports {
		if p.device.Dial != "" {
			continue
		}
		number := hosts.ReceiveSocket(p.Number)
		if p.Kind == Reader {
			number = hosts.SendSocket(p.Number)
		}
		if p.socket, err = t.listenOn(number); err != nil {
			t.closeSockets()
			return fmt.Errorf("%s on port %d: %w; is another TIP running? Change tip.base or tip.address", p.Kind, p.Number, err)
		}
		p.Socket, p.Addr = number, p.socket.Addr()
	}
	return nil
}

// listenOn opens one of the TIP's own sockets.
func (t *TIP) listenOn(number uint32) (*socket.Socket, error) {
	port, err := hosts.TCPPort(number, t.base)
	if err != nil {
		return nil, err
	}
	return socket.Listen(netip.AddrPortFrom(t.address, uint16(port)))
}

func (t *TIP) closeSockets() {
	for _, p := range t.ports {
		if p.socket != nil {
			_ = p.socket.Close() // nothing has used it
			p.socket = nil
		}
	}
}

// Serve runs the TIP until ctx is done, and returns once everything has stopped.
// Output that is not yet safe is refused, so its sender keeps it.
func (t *TIP) Serve(ctx context.Context) {
	var running sync.WaitGroup
	for _, p := range t.ports {
		running.Go(func() { p.run(ctx) })
	}
	board := t.newBoard()
	if t.terminals != nil {
		running.Go(func() { t.serveTelnet(ctx, board) })
	}
	for _, d := range t.config.Devices {
		if d.Kind == Terminal {
			running.Go(func() { t.serveLine(ctx, board, d) })
		}
	}
	running.Wait()
}

// Base is the TCP port from which the sockets are counted.
func (t *TIP) Base() int { return t.base }

// A Port is a device on a TIP.
type Port struct {
	Number   int
	Kind     Kind
	Socket   uint32         // as on the ARPANET: 0x70002 for a printer on port 7
	Addr     netip.AddrPort // of that socket
	Folder   string         // the hopper or stacker, if there is one
	Panel    *devices.Panel
	Reader   *devices.Reader  // nil for another kind
	Printer  *devices.Printer // likewise
	Dialogue Dialogue         // nil but for a network reader
}

// Ports returns the readers, punches and printers, in order.
func (t *TIP) Ports() []Port {
	var all []Port
	for _, p := range t.ports {
		all = append(all, p.Port)
	}
	return all
}

// Port returns the reader, punch or printer on a port, or the zero Port.
func (t *TIP) Port(number int) Port {
	if p := t.port(number); p != nil {
		return p.Port
	}
	return Port{}
}

// HangUp resets the connection that the device on a port is serving, so that
// what has arrived and is not yet printed or punched is dropped. It reports
// whether there was one.
func (t *TIP) HangUp(number int) bool {
	p := t.port(number)
	return p != nil && p.HangUp()
}

func (t *TIP) port(number int) *port {
	if i := slices.IndexFunc(t.ports, func(p *port) bool { return p.Number == number }); i >= 0 {
		return t.ports[i]
	}
	return nil
}
