package tip

import (
	"errors"
	"fmt"
	"net"
	"net/netip"
	"path/filepath"
	"slices"
	"strings"

	"tipsim/decks"
	"tipsim/devices/paper"
	"tipsim/internal/hosts"
	"tipsim/internal/record"
)

// faults collects what is wrong with the keys under one prefix.
type faults struct {
	prefix string
	all    *[]error
}

func (f faults) check(ok bool, key, format string, args ...any) {
	if !ok {
		f.add(key, fmt.Errorf(format, args...))
	}
}

func (f faults) add(key string, err error) {
	if err != nil {
		*f.all = append(*f.all, fmt.Errorf("%s%s: %w", f.prefix, key, err))
	}
}

// Validate reports every fault, by its key. Hosts and Dir must have been set.
func (c Config) Validate() error {
	f := faults{"tip.", new([]error)}
	_, err := c.address()
	f.check(err == nil, "address", "%q is not an IP address", c.Address)
	f.check(c.Base == 0 || c.Base >= minBase && c.Base <= hosts.MaxTIPBase, "base", "use %d to %d, or 0 for a free one", minBase, hosts.MaxTIPBase)
	f.check(!c.hasTerminalPort() || isHostPort(c.Terminals), "terminals", "%q is neither HOST:PORT nor off", c.Terminals)
	f.add("speed", c.Speed.Validate())
	all := c.devices()
	for i, d := range all {
		f := faults{fmt.Sprintf("tip.devices[%d].", i), f.all}
		f.check(d.Port >= 1 && d.Port <= hosts.MaxTIPPort, "port", "use 1 to %d", hosts.MaxTIPPort)
		f.check(!slices.ContainsFunc(all[:i], func(e Device) bool { return e.Port == d.Port }), "port", "%d is listed twice", d.Port)
		c.validateDevice(f, d)
		validateHardware(f, d, all[:i])
		for j, other := range all {
			clash := d.Kind == Reader && (j < i || other.Kind != Reader) && sameFolder(c.folder(d), c.folder(other))
			f.check(!clash, "hopper", "%s is also the folder of port %d", c.folder(d), other.Port)
		}
	}
	return errors.Join(*f.all...)
}

func isHostPort(text string) bool {
	_, port, err := net.SplitHostPort(text)
	if err == nil {
		_, err = netip.ParseAddrPort("0.0.0.0:" + port)
	}
	return err == nil
}

func sameFolder(a, b string) bool {
	absA, errA := filepath.Abs(a)
	absB, errB := filepath.Abs(b)
	return a != "" && b != "" && errA == nil && errB == nil && absA == absB
}

func (c Config) validateDevice(f faults, d Device) {
	if d.Kind != Terminal && defaultFolders[d.Kind] == "" {
		f.check(false, "kind", "%q is not reader, punch, printer or terminal", d.Kind)
		return
	}
	c.validateKeys(f, d)
	if d.Speed != nil {
		f.add("speed", d.Speed.Validate())
	}
	f.check(d.Settle == nil || *d.Settle >= 0, "settle", "cannot be negative")
	f.check(slices.Contains([]hosts.Records{"", hosts.Block, hosts.Fixed}, hosts.Records(strings.ToLower(string(d.Records)))), "records", "use block or fixed")
	if d.Decks != nil {
		f.add("decks", d.Decks.Validate())
	}
	if d.Paper != nil {
		f.add("paper", d.Paper.Validate())
	}
	f.check(d.Kind != Terminal || d.Line != nil || d.Serial != nil, "serial", "a terminal needs a serial line; Telnet terminals need no entry")
	f.check(!d.Wild || d.From == nil, "from", "a wild device takes connections from any host")
	for _, name := range d.From {
		_, known := c.hostAddress(name)
		f.check(known, "from", "%q is not LOCAL, a host in the table or an IP address", name)
	}
	if d.Kind == Printer {
		_, err := paper.ParseFormat(d.Format)
		f.add("format", err)
	} else {
		format, err := decks.ParseFormat(d.Format)
		f.add("format", err)
		f.check(d.Kind != Punch || format != decks.ASCII80, "format", "ascii80 cannot hold every card; use text or ebcdic")
	}
	if d.RJE != nil {
		c.validateRJE(faults{f.prefix + "rje.", f.all}, *d.RJE)
	}
}

// validateKeys refuses the keys that would have no effect on a device.
func (c Config) validateKeys(f faults, d Device) {
	hasFolder := c.folder(d) != ""
	hasHopper, hasStacker := hasFolder && d.Kind == Reader, hasFolder && d.Kind != Reader
	waits := d.Kind != Terminal && !d.callsOut()
	for _, key := range []struct {
		name           string
		given, applies bool
		to             string
	}{
		{"hopper", d.Hopper != "", hasHopper, "a reader that is not serial"},
		{"settle", d.Settle != nil, hasHopper, "a reader with a hopper"},
		{"decks", d.Decks != nil, hasHopper || d.Serial != nil && d.Kind == Reader, "a reader"},
		{"paper", d.Paper != nil, (hasStacker || d.Serial != nil) && d.Kind == Printer, "a printer"},
		{"stacker", d.Stacker != "", hasStacker, "a printer or punch that is not serial"},
		{"format", d.Format != "", hasFolder, "a device with a hopper or stacker"},
		{"rje", d.RJE != nil, d.Kind == Reader, "a reader"},
		{"close_after_deck", d.CloseAfterDeck, waits && d.Kind == Reader, "a reader that waits for connections"},
		{"coding", d.Coding != record.Coding{}, waits || d.Dial != "" && d.Kind == Reader, "a device that waits for connections"},
		{"records", d.Records != "", waits, "a device that waits for connections"},
		{"speed", d.Speed != nil, d.Kind != Terminal, "a reader, punch or printer"},
		{"wild", d.Wild, waits, "a device that waits for connections"},
		{"from", d.From != nil, waits, "a device that waits for connections"},
	} {
		f.check(!key.given || key.applies, key.name, "applies only to %s", key.to)
	}
}

func (c Config) validateRJE(f faults, r RJE) {
	_, known := c.findHost(r.Server)
	f.check(r.Server == "" || known || isHostPort(r.Server), "server", "%q is not LOCAL, a host in the table or HOST:PORT", r.Server)
	f.check(r.Server == "" || r.User != "", "user", "is needed with a server")
	f.check(r.Server != "" || r.User == "" && r.Password == "" && r.PasswordFile == "", "server", "is needed with a user or password")
	f.check(r.Password == "" || r.PasswordFile == "", "password_file", "give this or password, not both")
	f.check(c.outputPort(Printer, r.Printer) != 0 || r.Printer == 0, "printer", "port %d has no printer", r.Printer)
	f.check(c.outputPort(Punch, r.Punch) != 0 || r.Punch == 0, "punch", "port %d has no punch", r.Punch)
}
