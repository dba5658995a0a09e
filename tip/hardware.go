package tip

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"path/filepath"
	"slices"
	"strings"

	"tipsim/decks"
	"tipsim/devices/serial"
	"tipsim/internal/hercules"
	"tipsim/internal/record"
)

// attachSerial makes the machine on a serial port the medium of p's device.
func (p *port) attachSerial() error {
	d, c := &p.device, p.tip.config
	options := serial.Options{
		Decks: p.deckOptions(*cmp.Or(d.Decks, &c.Decks)),
		Paper: *cmp.Or(d.Paper, &c.Paper),
		Note:  func(text string) { p.log.Info(text) },
	}
	switch d.Kind {
	case Reader:
		reader, err := serial.NewReader(*d.Serial, options)
		d.Source, p.machine = reader, reader
		return err
	case Punch:
		options.Decks = p.deckOptions(decks.Options{})
		options.Journal = filepath.Join(c.Dir, fmt.Sprintf("punch%d.journal", d.Port))
		punch, err := serial.NewPunch(*d.Serial, options)
		d.Cards, p.machine = punch, punch
		return err
	default:
		printer, err := serial.NewPrinter(*d.Serial, options)
		d.Lines, p.machine = printer, printer
		return err
	}
}

// openLine opens a terminal's line.
func (d Device) openLine(ctx context.Context) (io.ReadWriteCloser, error) {
	if d.Line != nil {
		return d.Line(ctx)
	}
	return serial.OpenTerminal(ctx, *d.Serial)
}

// dial serves Hercules until ctx is done.
func (p *port) dial(ctx context.Context) {
	socket := hercules.Socket{Address: p.device.Dial, Away: p.Panel.SetUnlinked}
	if p.Kind == Reader {
		hercules.Reader{Socket: socket, EBCDIC: p.device.Coding.EBCDIC, CodePage: p.tip.config.CodePage}.Feed(ctx, p.Reader)
	} else {
		hercules.Printer{Socket: socket, JobGap: p.device.JobGap}.Collect(ctx, p.printer)
	}
}

// validateHardware checks the keys serial and dial of d, which comes after others.
func validateHardware(f faults, d Device, others []Device) {
	if d.Serial != nil && (d.Kind == Terminal || defaultFolders[d.Kind] != "") {
		if err := d.Serial.Validate(string(d.Kind)); err != nil {
			for fault := range strings.Lines(err.Error()) {
				key, text, _ := strings.Cut(strings.TrimSpace(fault), ": ")
				f.check(false, "serial."+key, "%s", text)
			}
		}
		shares := func(e Device) bool { return e.Serial != nil && sameFolder(e.Serial.Device, d.Serial.Device) }
		if i := slices.IndexFunc(others, shares); i >= 0 {
			f.check(false, "serial.device", "%s is also on port %d, and a machine has one job at a time", d.Serial.Device, others[i].Port)
		}
	}
	f.check(d.JobGap == 0 || d.Dial != "" && d.Kind == Printer, "job_gap", "applies only to a printer that dials")
	f.check(d.JobGap >= 0, "job_gap", "cannot be negative")
	if d.Dial != "" {
		f.check(isHostPort(d.Dial), "dial", "%q is not HOST:PORT", d.Dial)
		f.check(d.Kind == Reader || d.Kind == Printer, "dial", "applies only to a reader or printer")
		f.check(d.RJE == nil, "dial", "give this or rje, not both")
		f.check(slices.Contains([]record.Transmission{0, record.N}, d.Coding.Transmission) || d.Coding == record.Coding{Transmission: record.T},
			"coding", "use T for Hercules's ascii reader, or E for its ebcdic one")
	}
}
