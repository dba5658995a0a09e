package tip

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"sync"
	"time"

	"tipsim/decks"
	"tipsim/devices"
	"tipsim/devices/paper"
	"tipsim/internal/hosts"
	"tipsim/internal/medium"
	"tipsim/tip/internal/netreader"
	"tipsim/tip/internal/socket"
)

const defaultSettle = time.Second

// A port joins a device to its socket.
type port struct {
	Port
	tip     *TIP
	device  Device
	log     *slog.Logger
	socket  *socket.Socket
	printer *devices.Printer
	punch   *devices.Punch
	network *netreader.Reader
	machine io.Closer // on a serial port

	mu     sync.Mutex
	access access
}

// access says who may connect to a port.
type access struct {
	wild bool
	only []string // addresses and DNS names; nil is every known host
}

func (t *TIP) attach(d Device) (*port, error) {
	p := &port{
		Port: Port{Number: d.Port, Kind: d.Kind, Folder: t.config.folder(d)},
		tip:  t, device: d, log: t.log.With("port", d.Port, "device", d.Kind),
	}
	p.access = p.configuredAccess()
	if d.Serial != nil {
		if err := p.attachSerial(); err != nil {
			return nil, err
		}
	}
	switch d.Kind {
	case Reader:
		source, err := p.source()
		if err != nil {
			return nil, err
		}
		p.Reader = devices.NewReader(source)
		p.Panel = p.Reader.Panel
	case Punch:
		sink, err := p.cardSink()
		if err != nil {
			return nil, err
		}
		p.punch = devices.NewPunch(sink)
		p.Panel = p.punch.Panel
	default:
		sink, err := p.lineSink()
		if err != nil {
			return nil, err
		}
		p.printer = devices.NewPrinter(sink)
		p.Panel, p.Port.Printer = p.printer.Panel, p.printer
	}
	p.Panel.SetSpeed(p.configuredSpeed())
	return p, nil
}

func (p *port) configuredSpeed() devices.Speed { return *cmp.Or(p.device.Speed, &p.tip.config.Speed) }

// deckOptions adds the device's format and the site's code page to options.
func (p *port) deckOptions(options decks.Options) decks.Options {
	options.Format, _ = decks.ParseFormat(p.device.Format) // validated
	options.CodePage = p.tip.config.CodePage.String()
	return options
}

func (p *port) source() (medium.Source, error) {
	if p.device.Source != nil {
		return p.device.Source, nil
	}
	return devices.NewHopper(p.Folder, devices.HopperOptions{
		Decks:  p.deckOptions(*cmp.Or(p.device.Decks, &p.tip.config.Decks)),
		Settle: *cmp.Or(p.device.Settle, new(defaultSettle)),
		Format: p.tip.config.format(p.device),
		Changed: func(deck string, changes decks.Changes) {
			p.log.Warn("changed in reading", "name", deck, "changes", changes)
		},
	})
}

func (p *port) cardSink() (medium.CardSink, error) {
	if p.device.Cards != nil {
		return p.device.Cards, nil
	}
	return devices.NewCardStacker(p.Folder, p.deckOptions(decks.Options{})) // only the 029 has holes for every card
}

func (p *port) lineSink() (medium.LineSink, error) {
	if p.device.Lines != nil {
		return p.device.Lines, nil
	}
	format, _ := paper.ParseFormat(p.device.Format) // validated
	return devices.NewPaperStacker(p.Folder, format, *cmp.Or(p.device.Paper, &p.tip.config.Paper))
}

func (p *port) configuredAccess() access {
	a := access{wild: p.device.Wild}
	for _, name := range p.device.From {
		address, _ := p.tip.config.hostAddress(name) // validated
		a.only = append(a.only, address)
	}
	return a
}

func (p *port) admits(ctx context.Context, conn net.Conn) bool {
	p.mu.Lock()
	a := p.access
	p.mu.Unlock()
	peer := hosts.Peer(conn)
	if p.network != nil {
		return p.network.Expects(peer)
	}
	if a.wild || a.only == nil && p.tip.isKnown(ctx, conn) || p.tip.directory.includes(ctx, a.only, peer) {
		return true
	}
	p.tip.refusals.Do(func() { p.log.Warn("refused a host that is not configured for this port", "from", peer) })
	return false
}

// place is the port's socket, or the address that it dials.
func (p *port) place() string { return cmp.Or(p.device.Dial, fmt.Sprintf("H%X", p.Socket)) }

func (p *port) run(ctx context.Context) {
	on := slog.String("folder", p.Folder)
	if p.device.Serial != nil {
		on = slog.String("serial", p.device.Serial.String())
	}
	p.log.Info("attached", "at", p.place(), on)
	defer p.Panel.Watch(devices.Watcher{Changed: newLogbook(p).note})()
	if p.machine != nil {
		defer p.machine.Close()
	}
	var running sync.WaitGroup
	defer running.Wait()
	if p.Reader != nil {
		running.Go(func() { p.Reader.Run(ctx) })
	} else {
		running.Go(func() { p.Panel.Run(ctx) })
	}
	if p.device.Dial != "" {
		p.dial(ctx)
		return
	}
	running.Go(func() { p.socket.Run(ctx, func(conn net.Conn) bool { return p.admits(ctx, conn) }, p.log) })
	if p.network != nil {
		p.network.Run(ctx)
		return
	}
	for ctx.Err() == nil {
		p.report(ctx, p.socket.Next(ctx, p.serve))
	}
}

func (p *port) report(ctx context.Context, err error) {
	if err != nil && !errors.Is(err, ctx.Err()) {
		p.log.Warn("connection ended", "error", err)
	}
}

func (p *port) sender() socket.Sender {
	return socket.Sender{Reader: p.Reader, Format: p.tip.config.format(p.device), OneDeck: p.device.CloseAfterDeck}
}

func (p *port) serve(ctx context.Context, conn net.Conn) error {
	receiver := socket.Receiver{Socket: p.socket, Format: p.tip.config.format(p.device)}
	switch p.Kind {
	case Reader:
		return p.sender().Serve(ctx, conn)
	case Punch:
		return receiver.Punch(ctx, conn, p.punch, func(ctx context.Context) string { return p.tip.jobAtPunch(ctx, p, hosts.Peer(conn)) })
	default:
		return receiver.Print(ctx, conn, p.printer)
	}
}
