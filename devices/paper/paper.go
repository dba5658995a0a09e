// Package paper is what a line printer prints on: a text file, a file of ASA
// records, a terminal, or green-bar paper as PDF. Whatever a listing holds
// arrives as characters; only its carriage control moves the paper.
package paper

import (
	"bufio"
	"cmp"
	"fmt"
	"io"
	"path/filepath"
	"strings"

	"tipsim/internal/carriage"
	"tipsim/internal/platen"
)

// A Format is a kind of paper.
type Format string

// The formats.
const (
	Text     Format = "text"     // LF for each line, CR to overprint, FF for a new page
	ASA      Format = "asa"      // a line for each record, its control character first
	PDF      Format = "pdf"      // pages of a 1403
	Terminal Format = "terminal" // overprinting as bold and underline
)

// ParseFormat reads the name of a format for files. The empty name is Text.
func ParseFormat(name string) (Format, error) {
	switch f := lower(Format(name)); f {
	case "", "txt":
		return Text, nil
	case Text, ASA, PDF:
		return f, nil
	}
	return "", fmt.Errorf("%q is not a paper format: use text, asa or pdf", name)
}

// FormatOf returns the format for a file's name: Text unless it ends in .asa or .pdf.
func FormatOf(path string) Format {
	if f, err := ParseFormat(strings.TrimPrefix(filepath.Ext(path), ".")); err == nil {
		return f
	}
	return Text
}

// Extension returns the usual end of a file's name, with its dot.
func (f Format) Extension() string {
	if f == ASA || f == PDF {
		return "." + string(f)
	}
	return ".txt"
}

// A Writer prints lines on paper. After an error it is of no further use.
type Writer struct {
	first  carriage.Writer // the stages that a line goes through start here
	flush  []func() error  // for the stages that keep something back, in order
	finish func() error
	fitter *platen.Fitter
	out    *bufio.Writer
}

// New returns a Writer that prints on w.
func New(w io.Writer, format Format, config Config) (*Writer, error) {
	if err := config.Validate(); err != nil {
		return nil, err
	}
	config = config.withDefaults()
	p := &Writer{out: bufio.NewWriterSize(w, 64<<10), finish: func() error { return nil }}
	switch format {
	case ASA:
		p.first = &asaWriter{out: p.out}
	case Text:
		stream := carriage.NewFormWriter(p.out, carriage.TextCodes, config.Form())
		p.fit(stream, config)
		p.finish = stream.Close
	case Terminal:
		screen := newTerminal(p.out, config, columnsOf(w))
		p.fit(screen, config)
		p.flush = append(p.flush, screen.flush)
	case PDF:
		if err := p.loadPDF(config); err != nil {
			return nil, err
		}
	default:
		return nil, fmt.Errorf("%q is not a paper format", format)
	}
	if config.Separator {
		p.first = &separator{out: p.first, config: config}
	}
	return p, nil
}

func (p *Writer) fit(out carriage.Writer, config Config) {
	p.fitter = config.Fitter(out)
	p.first, p.flush = p.fitter, append(p.flush, p.fitter.Flush)
}

// WriteLine moves the paper and prints line.
func (p *Writer) WriteLine(line carriage.Line) error { return p.first.WriteLine(line) }

// Flush makes all that has been printed readable, even in a PDF. Each Flush adds
// some hundreds of bytes to a PDF, so call it when the printer pauses.
func (p *Writer) Flush() error {
	for _, flush := range p.flush {
		if err := flush(); err != nil {
			return err
		}
	}
	return p.out.Flush()
}

// Close ends the listing. It does not close the underlying writer.
func (p *Writer) Close() error {
	if err := p.Flush(); err != nil {
		return err
	}
	return cmp.Or(p.finish(), p.out.Flush())
}

// Cut returns how many long lines have been cut and marked.
func (p *Writer) Cut() int64 {
	if p.fitter == nil {
		return 0
	}
	return p.fitter.Cut()
}

type asaWriter struct {
	out     *bufio.Writer
	cleaner platen.Cleaner
}

func (a *asaWriter) WriteLine(line carriage.Line) error {
	if line.Control < ' ' || line.Control > '~' {
		line.Control = carriage.Single
	}
	text, _ := a.cleaner.Clean(line.Text)
	_ = a.out.WriteByte(byte(line.Control)) // a bufio.Writer keeps its first error
	_, _ = a.out.Write(text)
	return a.out.WriteByte('\n')
}
