// Package serial attaches card readers, punches, printers and terminals on
// serial ports. It has been tried only against simulated machines.
//
// A Reader, Punch or Printer is the medium of a TIP's device. It opens its port
// when it is first needed, and again after it has been unplugged. Whatever an
// operator can put right is a medium.Fault, after which the same call is made
// again. Cards keep their order and number across any of these:
//
//	unplugged between cards   offline, then goes on by itself
//	unplugged within a card   offline, then stops to have that card put back or taken out
//	pick, read, verify error  stops, and says which cards to put back or take out
//	a deck returned           is sent again from a copy, not read again
//	a file sent again         goes on after the cards that are already punched
//
// None of them is safe for concurrent use.
package serial

import (
	"bytes"
	"context"
	"fmt"
	"io"

	"tipsim/decks"
	"tipsim/devices/paper"
	"tipsim/devices/serial/internal/line"
	"tipsim/devices/serial/internal/protocol"
	"tipsim/internal/medium"
)

// Options are what a machine needs to know of its site. The zero value will do.
type Options struct {
	// Decks says what the holes in cards stand for.
	Decks decks.Options
	Paper paper.Config
	// Journal is the file in which a punch keeps its place. With none, it
	// forgets when the program ends.
	Journal string
	// Note is told what the operator should know but need not act on.
	Note func(string)
}

func (o Options) note(format string, args ...any) {
	if o.Note != nil {
		o.Note(fmt.Sprintf(format, args...))
	}
}

// A Port is a serial port of this computer.
type Port struct {
	Device      string
	Stable      string // a name that survives unplugging, if there is one
	Description string
}

// List returns the ports that are present, without opening any.
func List() []Port {
	var ports []Port
	for _, p := range line.List() {
		ports = append(ports, Port(p))
	}
	return ports
}

// A link is the line to a machine, which comes and goes.
type link struct {
	settings line.Settings
	machine  protocol.Machine // nil if it needs no greeting
	reads    bool             // so its input is cards
	line     *line.Line       // nil while the link is down
}

// up opens the line if need be. Cards that came before a hang-up are not given up.
func (k *link) up(ctx context.Context) error {
	if k.line != nil {
		if err := k.line.Err(); err != nil && (!k.reads || k.line.Waiting() == 0) {
			return k.down(ctx, err)
		}
		return nil
	}
	var err error
	if k.line, err = line.Open(ctx, k.settings); err == nil && k.machine != nil {
		if err = k.machine.Greet(ctx, k.line); err != nil {
			err = fmt.Errorf("%s: %w", k.settings.Device, err)
		}
	}
	if err != nil {
		return k.down(ctx, err)
	}
	return nil
}

// down closes the line, and returns the fault that err comes to.
func (k *link) down(ctx context.Context, err error) error {
	k.close()
	if ctx.Err() != nil {
		return ctx.Err()
	}
	return medium.Offline(err)
}

func (k *link) close() {
	if k.line != nil {
		k.line.Close()
		k.line = nil
	}
}

// OpenTerminal opens the line of a terminal. Reading and writing fail once it is
// unplugged or closed, or ctx is done. One goroutine may read while another writes.
func OpenTerminal(ctx context.Context, c Config) (io.ReadWriteCloser, error) {
	if err := c.Validate(terminal); err != nil {
		return nil, err
	}
	c = c.withDefaults()
	l, err := line.Open(ctx, c.settings(terminal))
	if err != nil {
		return nil, err
	}
	return terminalLine{ctx, l, append([]byte{'\n'}, make([]byte, *c.Fill)...)}, nil
}

type terminalLine struct {
	ctx     context.Context
	line    *line.Line
	lineEnd []byte
}

func (t terminalLine) Read(p []byte) (int, error) { return t.line.Read(t.ctx, p, 0) }

func (t terminalLine) Write(p []byte) (int, error) {
	if _, err := t.line.Write(t.ctx, bytes.ReplaceAll(p, []byte{'\n'}, t.lineEnd)); err != nil {
		return 0, err
	}
	return len(p), nil
}

func (t terminalLine) Close() error {
	t.line.Close()
	return nil
}
