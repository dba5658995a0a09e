package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync/atomic"

	"github.com/spf13/cobra"

	"tipsim/cmd/tipsim/internal/attended"
	"tipsim/cmd/tipsim/internal/progress"
	"tipsim/devices/serial"
	"tipsim/internal/carriage"
	"tipsim/internal/medium"
	"tipsim/internal/units"
	"tipsim/tip"
)

// machinePrefix makes "port:8" name a serial device of the configuration, in
// place of a file.
const machinePrefix = "port:"

func isMachine(name string) bool { return strings.HasPrefix(strings.ToLower(name), machinePrefix) }

var serialPortName = regexp.MustCompile(`^(/dev/(tty[A-Z.]|cu[.a]|serial/)|(?i:COM\d+$))`)

// refuseMachine is for names that are about to be used as files. A machine's
// name would make a stray file, or reach the port with no baud rate or protocol.
func refuseMachine(names ...string) error {
	for _, name := range names {
		if isMachine(name) {
			return fmt.Errorf("%s is a machine, which only 'deck convert', 'print --out' and 'serial test' take; go by way of a file", name)
		} else if serialPortName.MatchString(name) {
			return fmt.Errorf("%s is a serial port; list its machine under tip.devices, and call it port:N (docs/hardware.md shows how)", name)
		}
	}
	return nil
}

// A machine is a serial device that a command uses with no TIP.
type machine struct {
	cmd      *cobra.Command
	kind     tip.Kind
	config   serial.Config
	options  serial.Options
	operator *attended.Operator
	// hideProgress clears the way for a message.
	hideProgress func()
}

// findMachine returns the device that a name such as "port:8" stands for. With
// no kind it is what it is configured as.
func findMachine(cmd *cobra.Command, name string, kind tip.Kind) (*machine, error) {
	s, err := loadSettings(cmd)
	if err != nil {
		return nil, err
	}
	port, _ := strconv.Atoi(name[len(machinePrefix):])
	i := slices.IndexFunc(s.TIP.Devices, func(d tip.Device) bool { return d.Port == port && d.Serial != nil })
	if i < 0 {
		return nil, fmt.Errorf("%s: tip.devices has no serial device on that port; docs/hardware.md shows how to add one", name)
	}
	d := s.TIP.Devices[i]
	if kind = cmp.Or(kind, d.Kind); !d.Serial.CanBe(string(d.Kind), string(kind)) {
		return nil, fmt.Errorf("%s is a %s, not a %s", name, d.Kind, kind)
	}
	d.Kind = kind
	return newMachine(cmd, &s, d), nil
}

func newMachine(cmd *cobra.Command, s *settings, d tip.Device) *machine {
	m := &machine{cmd: cmd, kind: d.Kind, config: *d.Serial, hideProgress: func() {}}
	m.operator = &attended.Operator{Say: m.say}
	if progress.IsTerminal(os.Stdin) {
		m.operator.Keyboard = os.Stdin
	}
	m.options = serial.Options{Decks: *cmp.Or(d.Decks, &s.Decks), Paper: *cmp.Or(d.Paper, &s.Paper), Note: m.say}
	m.options.Decks.CodePage = s.CodePage
	return m
}

func (m *machine) say(text string) {
	m.hideProgress()
	fmt.Fprintln(m.cmd.ErrOrStderr(), "tipsim:", text)
}

// showProgress keeps a count on the terminal until the next message. The
// function returned takes the count, and brings it back after a message.
func (m *machine) showProgress(verb string) func(cards int64) {
	var count atomic.Int64
	shown := false
	return func(cards int64) {
		if count.Store(cards); shown {
			return
		}
		stop := progress.Show(m.cmd.ErrOrStderr(), func() string { return units.Count(count.Load(), "card") + " " + verb })
		shown = true
		m.hideProgress = func() {
			stop()
			shown, m.hideProgress = false, func() {}
		}
	}
}

// A device is a serial.Reader, Punch or Printer.
type device interface {
	Check(context.Context) error
	Close() error
}

// useMachine gives work the device that open makes, if that is there.
func useMachine[D device](m *machine, open func(serial.Config, serial.Options) (D, error), work func(D) error) error {
	d, err := open(m.config, m.options)
	if err != nil {
		return err
	}
	defer d.Close()
	if err = d.Check(m.cmd.Context()); err == nil {
		err = work(d)
	}
	m.hideProgress()
	if _, isFault := errors.AsType[*medium.Fault](err); isFault {
		return withStatus(statusUnreachable, err)
	}
	return err
}

// printOnMachine is the print command's way to a serial printer.
func (p *printJob) printOnMachine(in carriage.Reader) error {
	if p.to != "" {
		return errors.New("--to does not apply to a printer")
	}
	m, err := findMachine(p.cmd, p.out, tip.Printer)
	if err != nil {
		return err
	}
	if p.cmd.Flags().Changed("width") {
		m.config.Width = p.paper.Width
	}
	return m.print(in)
}

func (m *machine) print(in carriage.Reader) error {
	return useMachine(m, serial.NewPrinter, func(printer *serial.Printer) error {
		return m.operator.Print(m.cmd.Context(), printer, in)
	})
}
