package station

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"sync/atomic"

	"tipsim/decks"
	"tipsim/devices/paper"
	"tipsim/internal/carriage"
	"tipsim/internal/medium"
	"tipsim/internal/safefile"
)

// A DeviceError is the failure of the printer or the punch to keep its output.
type DeviceError struct {
	Device, File string
	Err          error
}

func (e *DeviceError) Error() string {
	cause := e.Err
	if inner, ok := errors.AsType[*fs.PathError](cause); ok {
		cause = inner.Err // its path may be a temporary one
	}
	return fmt.Sprintf("the %s cannot write %s: %v", e.Device, e.File, cause)
}

func (e *DeviceError) Unwrap() error { return e.Err }

// A Tray is the one file that takes a device's output for all jobs. It keeps a
// temporary name until the first job is whole, so a run that gets no further
// leaves nothing behind and harms no earlier file.
type Tray struct {
	Device string
	// Path names the file. If it is empty, Stream is written instead.
	Path   string
	Stream io.Writer
	// Fail is told of the first error, a *DeviceError.
	Fail func(error)

	temp      *safefile.File
	file      *os.File // once it has its name
	writeback safefile.Writeback
	records   atomic.Int64
}

// Records returns how many lines or cards have come.
func (t *Tray) Records() int64 { return t.records.Load() }

// Open starts the file, so that a bad path is found before any job is sent.
func (t *Tray) Open() (err error) {
	if t.Path != "" && t.temp == nil && t.file == nil {
		t.temp, err = safefile.Create(t.Path, 0o666)
	}
	return err
}

func (t *Tray) Write(p []byte) (int, error) {
	switch {
	case t.file != nil:
		defer t.writeback.Wrote(t.file, len(p))
		return t.file.Write(p)
	case t.temp != nil:
		return t.temp.Write(p)
	}
	return t.Stream.Write(p)
}

// secure puts all that has been written on disk, under the file's own name.
func (t *Tray) secure() (err error) {
	if t.temp != nil {
		if info, err := t.temp.Stat(); err != nil || !info.Mode().IsRegular() {
			return err // a device or a pipe has neither
		}
		if err = t.temp.Commit(); err == nil {
			t.file, err = os.OpenFile(t.Path, os.O_WRONLY|os.O_APPEND, 0)
		}
		t.temp, t.Stream = nil, io.Discard
	} else if t.file != nil {
		err = t.file.Sync()
	}
	return err
}

func (t *Tray) check(err error) error {
	if err != nil {
		name := t.Path
		if name == "" {
			name = "standard output"
		}
		err = &DeviceError{t.Device, name, err}
		t.Fail(err)
	}
	return err
}

func (t *Tray) close() error {
	if t.temp != nil {
		t.temp.Discard()
	}
	if t.file == nil {
		return nil
	}
	return errors.Join(t.file.Sync(), t.file.Close())
}

// A Printer prints every job's listing into one Tray. It is a medium.LineSink.
type Printer struct {
	Tray
	Format paper.Format
	Paper  paper.Config
	// Live shows each line as it is printed, for a printer that is paced.
	Live bool

	paper *paper.Writer
	lines int64
}

// OpenLines starts a job's listing.
func (p *Printer) OpenLines(context.Context, string) (_ medium.LineOutput, err error) {
	if p.paper == nil {
		p.paper, err = paper.New(&p.Tray, p.Format, p.Paper)
		if err == nil && p.Live {
			err = p.secure()
		}
	}
	return p, p.check(err)
}

// progressStep keeps the shared count off the path of most lines.
const progressStep = 1024

// WriteLine prints a line.
func (p *Printer) WriteLine(line carriage.Line) error {
	if p.lines++; p.Live || p.lines%progressStep == 0 {
		p.records.Store(p.lines)
	}
	if err := p.paper.WriteLine(line); err != nil || p.Live && p.Format != paper.PDF {
		return errors.Join(p.check(err), p.Flush())
	}
	return nil
}

// Flush shows what has been printed. Each would add to a PDF, which gets none.
func (p *Printer) Flush() error {
	if p.Format == paper.PDF {
		return nil
	}
	return p.check(p.paper.Flush())
}

// Commit makes the job's listing safe.
func (p *Printer) Commit() error {
	p.records.Store(p.lines)
	if err := p.paper.Flush(); err != nil {
		return p.check(err)
	}
	return p.check(p.secure())
}

// Abort leaves the rest to the station, which hears of it from the server.
func (*Printer) Abort() {}

// Close ends the paper, and returns how many long lines were cut.
func (p *Printer) Close() (cut int64, err error) {
	if p.paper != nil {
		cut, err = p.paper.Cut(), p.paper.Close()
	}
	return cut, p.check(errors.Join(err, p.close()))
}

// A Punch stacks every job's cards in one Tray. It is a medium.CardSink.
type Punch struct {
	Tray
	Options decks.Options

	cards *decks.Writer
}

// OpenCards starts a job's cards. If the tray has neither Path nor Stream, they
// go to a new file in the current folder.
func (p *Punch) OpenCards(context.Context, string) (_ medium.CardOutput, err error) {
	if p.cards != nil {
		return p, nil
	}
	for n := 1; p.Path == "" && p.Stream == nil; n++ {
		name := fmt.Sprintf("punch-%d.txt", n)
		if p.file, err = os.OpenFile(name, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666); !errors.Is(err, fs.ErrExist) {
			p.Path = name
		}
	}
	if err == nil {
		p.cards, err = decks.NewWriter(&p.Tray, p.Options)
	}
	return p, p.check(err)
}

// WriteRecord punches a card.
func (p *Punch) WriteRecord(card []byte) error {
	p.records.Add(1)
	return p.check(p.cards.WriteRecord(card))
}

// Flush shows what has been punched.
func (p *Punch) Flush() error { return p.check(p.cards.Flush()) }

// Commit makes the job's cards safe.
func (p *Punch) Commit() error {
	if err := p.Flush(); err != nil {
		return err
	}
	return p.check(p.secure())
}

// Abort leaves the rest to the station, which hears of it from the server.
func (*Punch) Abort() {}

// Close ends the deck.
func (p *Punch) Close() error { return p.check(p.close()) }
