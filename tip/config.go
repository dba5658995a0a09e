package tip

import (
	"cmp"
	"context"
	"io"
	"log/slog"
	"net/netip"
	"path/filepath"
	"strings"
	"time"

	"tipsim/decks"
	"tipsim/devices"
	"tipsim/devices/paper"
	"tipsim/devices/serial"
	"tipsim/internal/ebcdic"
	"tipsim/internal/hosts"
	"tipsim/internal/medium"
	"tipsim/internal/record"
)

// A Config describes a TIP. It is the section "tip" of the configuration file.
type Config struct {
	// Address is the IP address of the ports' sockets.
	Address string `yaml:"address"`
	// Base puts port n on TCP port Base+2n, plus 1 for sending. Zero finds a free one.
	Base int `yaml:"base"`
	// Terminals is the HOST:PORT to Telnet to. Empty or "off" is none.
	Terminals string `yaml:"terminals"`
	// TerminalsWild lets any host open a terminal, and not only the known ones.
	TerminalsWild bool          `yaml:"terminals_wild"`
	Speed         devices.Speed `yaml:"speed"`
	// Devices, if empty, are those of DefaultDevices.
	Devices []Device `yaml:"devices"`

	Dir      string           `yaml:"-"` // holds the folders that devices do not name
	Hosts    hosts.Table      `yaml:"-"`
	Local    string           `yaml:"-"` // HOST:PORT of the RJE server of host LOCAL
	CodePage *ebcdic.CodePage `yaml:"-"` // nil is 037
	Decks    decks.Options    `yaml:"-"`
	Paper    paper.Config     `yaml:"-"`
	Version  string           `yaml:"-"` // follows HELLO
	Log      *slog.Logger     `yaml:"-"` // nil is silent
}

// A Kind says what is on a port.
type Kind string

// The kinds of device.
const (
	Reader   Kind = "reader"
	Punch    Kind = "punch"
	Printer  Kind = "printer"
	Terminal Kind = "terminal"
)

func (k Kind) unit() string {
	if k == Printer {
		return "line"
	}
	return "card"
}

// UnmarshalText takes any letter case.
func (k *Kind) UnmarshalText(text []byte) error {
	*k = Kind(strings.ToLower(strings.TrimSpace(string(text))))
	return nil
}

// A Device describes what is on one port.
type Device struct {
	Port int  `yaml:"port"`
	Kind Kind `yaml:"kind"`
	// Coding is T for a reader that gives none. A printer or punch then tells
	// the coding of each file by itself.
	Coding  record.Coding  `yaml:"coding,omitempty"`
	Records hosts.Records  `yaml:"records,omitempty"`
	Speed   *devices.Speed `yaml:"speed,omitempty"` // nil is the TIP's
	// From, if given, names the only hosts that may connect. Wild lets any.
	From []string `yaml:"from,omitempty"`
	Wild bool     `yaml:"wild,omitempty"`

	Hopper         string         `yaml:"hopper,omitempty"`
	Settle         *time.Duration `yaml:"settle,omitempty"` // nil is a second
	Decks          *decks.Options `yaml:"decks,omitempty"`  // nil is the TIP's
	CloseAfterDeck bool           `yaml:"close_after_deck,omitempty"`
	// RJE makes a reader a network reader, which runs the dialogue itself.
	RJE *RJE `yaml:"rje,omitempty"`

	Stacker string        `yaml:"stacker,omitempty"`
	Paper   *paper.Config `yaml:"paper,omitempty"` // nil is the TIP's
	// Format is that of a stacker's files. A hopper's go by content unless it is given.
	Format string `yaml:"format,omitempty"`

	// Serial is a machine on a serial port, which takes the place of a folder.
	Serial *serial.Config `yaml:"serial,omitempty"`
	// Dial is the HOST:PORT of a socket reader or printer of Hercules.
	Dial string `yaml:"dial,omitempty"`
	// JobGap is the silence that ends a job from Hercules. Zero is half a second.
	JobGap time.Duration `yaml:"job_gap,omitempty"`

	// One of these takes the place of a folder.
	Source medium.Source   `yaml:"-"`
	Cards  medium.CardSink `yaml:"-"`
	Lines  medium.LineSink `yaml:"-"`
	// Line opens a terminal's line. It is called again if that fails or hangs up.
	Line func(context.Context) (io.ReadWriteCloser, error) `yaml:"-"`
}

// callsOut reports whether the device makes its own connections.
func (d Device) callsOut() bool { return d.RJE != nil || d.Dial != "" }

// RJE says where a network reader sends a deck that has no lead card, and where
// all its output goes.
type RJE struct {
	// Server is LOCAL, a host from the table, or HOST:PORT. If it is empty,
	// every deck needs a lead card.
	Server   string `yaml:"server,omitempty"`
	User     string `yaml:"user,omitempty"`
	Password Secret `yaml:"password,omitempty"`
	// PasswordFile holds the password on its first line.
	PasswordFile string `yaml:"password_file,omitempty"`
	// Printer and Punch are ports of this TIP. Zero is the first such device.
	Printer int `yaml:"printer,omitempty"`
	Punch   int `yaml:"punch,omitempty"`
}

// A Secret is text that is never printed.
type Secret string

func (Secret) String() string { return "(hidden)" }

// MarshalText hides the secret.
func (s Secret) MarshalText() ([]byte, error) { return []byte(s.String()), nil }

// DefaultConfig returns the TIP of RFC 407's scenarios, on loopback.
func DefaultConfig() Config {
	return Config{Address: "127.0.0.1", Base: hosts.DefaultTIPBase, Terminals: "127.0.0.1:4023"}
}

// DefaultDevices returns a reader on port 5, a punch on 6 and a printer on 7.
func DefaultDevices() []Device {
	return []Device{{Port: 5, Kind: Reader}, {Port: 6, Kind: Punch}, {Port: 7, Kind: Printer}}
}

func (c Config) devices() []Device {
	if len(c.Devices) == 0 {
		return DefaultDevices()
	}
	return c.Devices
}

func (c Config) hasTerminalPort() bool {
	return c.Terminals != "" && !strings.EqualFold(c.Terminals, "off")
}

func (c Config) address() (netip.Addr, error) {
	if strings.EqualFold(c.Address, "localhost") {
		return loopback, nil
	}
	addr, err := netip.ParseAddr(c.Address)
	return addr.Unmap(), err
}

var defaultFolders = map[Kind]string{Reader: "hopper", Punch: "cards", Printer: "paper"}

// folder returns a device's hopper or stacker, if it has one.
func (c Config) folder(d Device) string {
	if d.Serial != nil || d.Source != nil || d.Cards != nil || d.Lines != nil || defaultFolders[d.Kind] == "" {
		return ""
	}
	return cmp.Or(d.Hopper, d.Stacker, filepath.Join(c.Dir, defaultFolders[d.Kind]))
}

// outputPort returns the port of the device of a kind that a network reader
// uses, or 0 if there is no such device.
func (c Config) outputPort(kind Kind, chosen int) int {
	for _, d := range c.devices() {
		if d.Kind == kind && d.Dial == "" && (chosen == 0 || chosen == d.Port) {
			return d.Port
		}
	}
	return 0
}

func (c Config) format(d Device) record.Format {
	f := record.Format{Coding: d.Coding, CodePage: c.CodePage}
	if strings.EqualFold(string(d.Records), string(hosts.Fixed)) {
		f.Framing = record.Fixed
	}
	switch {
	case d.RJE != nil:
		f.Coding = record.Coding{Transmission: record.N, EBCDIC: true} // carries any card
	case f.Coding.Transmission != 0:
	case f.Coding.EBCDIC && d.Kind == Printer:
		f.Coding.Transmission = record.A
	case f.Coding.EBCDIC:
		f.Coding.Transmission = record.N
	case d.Kind == Reader:
		f.Coding.Transmission = record.T
	}
	return f
}
