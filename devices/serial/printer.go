package serial

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"

	"tipsim/devices/paper"
	"tipsim/internal/carriage"
	"tipsim/internal/medium"
	"tipsim/internal/units"
)

// A Printer prints ASCII. Each listing starts at the top of a page.
type Printer struct {
	link     link
	options  Options
	upper    bool
	formFeed bool
	fill     string

	// Where the carriage is, as far as can be known.
	lines, row int
	inked      bool // away from the margin
}

// NewPrinter returns a printer, whose port need not be there yet.
func NewPrinter(c Config, options Options) (*Printer, error) {
	if err := errors.Join(c.Validate(printer), options.Paper.Validate()); err != nil {
		return nil, err
	}
	c = c.withDefaults()
	options.Paper.Width = cmp.Or(c.Width, options.Paper.Width, paper.DefaultConfig().Width)
	return &Printer{
		link: link{settings: c.settings(printer)}, options: options, lines: options.Paper.Form().Lines,
		upper: *c.Upper, formFeed: *c.FormFeed, fill: strings.Repeat("\x00", *c.Fill),
	}, nil
}

// Check reports whether the printer's port is there.
func (p *Printer) Check(ctx context.Context) error { return p.link.up(ctx) }

// Width returns the number of columns.
func (p *Printer) Width() int { return p.options.Paper.Width }

// Close closes the port.
func (p *Printer) Close() error {
	p.link.close()
	return nil
}

// OpenLines starts a job's listing.
func (p *Printer) OpenLines(ctx context.Context, _ string) (medium.LineOutput, error) {
	o := &printing{Printer: p, ctx: ctx}
	o.unsent.WriteByte('\f') // in case the last listing was cut off
	var err error
	if o.paper, err = paper.New(&o.unsent, paper.Text, p.options.Paper); err != nil {
		return nil, err
	}
	return o, nil
}

// A printing is one listing's use of the printer. It is laid out as for a text
// file, which is then sent a piece at a time, each only until it has drained.
type printing struct {
	*Printer
	ctx      context.Context
	paper    *paper.Writer
	unsent   bytes.Buffer
	closed   bool
	replaced int64
}

func (o *printing) WriteLine(line carriage.Line) error {
	// A row is kept back while more may be printed over it, to be folded as one.
	send := o.Flush
	if line.Control == carriage.Overprint {
		send = o.send
	}
	if err := send(); err != nil {
		return err
	}
	return o.paper.WriteLine(line)
}

func (o *printing) Flush() error {
	if err := o.paper.Flush(); err != nil {
		return err
	}
	return o.send()
}

func (o *printing) Commit() error {
	if !o.closed {
		if err := o.paper.Close(); err != nil {
			return err
		}
		o.closed = true
		o.unsent.WriteByte('\f')
	}
	if err := o.send(); err != nil {
		return err
	}
	if o.replaced > 0 {
		o.options.note("%s that the printer lacks printed as look-alikes or ?", units.Count(o.replaced, "character"))
	}
	if cut := o.paper.Cut(); cut > 0 {
		o.options.note("%s cut at the edge of the paper and marked with >", units.Count(cut, "line"))
	}
	return nil
}

func (*printing) Abort() {}

func (o *printing) send() error {
	for o.unsent.Len() > 0 {
		if err := o.link.up(o.ctx); err != nil {
			return err
		}
		n, err := o.sendPiece(o.unsent.Bytes())
		if err != nil {
			return o.link.down(o.ctx, err)
		}
		o.unsent.Next(n)
	}
	return nil
}

// sendPiece makes one motion or strike of the start of text, and returns how
// much of text is thereby done.
func (o *printing) sendPiece(text []byte) (n int, err error) {
	switch first := text[0]; {
	case first == '\r' || first == '\f' && o.row == 0 && !o.inked:
		return 1, nil // a strike returns the carriage itself
	case first == '\n':
		return 1, o.move("\r\n", o.row+1)
	case first == '\f' && (o.inked || !o.formFeed):
		return 0, o.move("\r\n", o.row+1)
	case first == '\f':
		return 1, o.move("\f", 0)
	}
	if n = bytes.IndexAny(text, "\r\n\f"); n < 0 {
		n = len(text)
	}
	return n, o.strike(text[:n])
}

func (o *printing) move(codes string, row int) error {
	err := o.link.line.Send(o.ctx, []byte(codes+o.fill))
	if err == nil {
		o.row, o.inked = row%o.lines, false
	}
	return err
}

// strike prints text from the margin. So a line that was cut off is printed
// again over its own beginning.
func (o *printing) strike(text []byte) error {
	var data []byte
	if o.inked {
		data = []byte("\r" + o.fill)
	}
	var replaced int64
	for _, r := range string(text) {
		char, exact := o.character(r)
		if data = append(data, char); !exact {
			replaced++
		}
	}
	o.inked = true
	err := o.link.line.Send(o.ctx, data)
	if err == nil {
		o.replaced += replaced
	}
	return err
}

// lookAlikes stand in for what is not ASCII, or not on a printer of capitals.
var lookAlikes = map[rune]byte{
	'¬': '^', '¢': 'c', '¦': '!', '»': '>', '«': '<', '\u00A0': ' ', '`': '\'', '{': '(', '}': ')', '|': '!', '~': '-',
}

// character returns what to send for r, and whether that is r in one case or the other.
func (p *Printer) character(r rune) (char byte, exact bool) {
	if p.upper {
		r = unicode.ToUpper(r)
	}
	if r < '`' || r < utf8.RuneSelf && !p.upper {
		return byte(r), true
	}
	char, ok := lookAlikes[r]
	if !ok {
		if char = norm.NFD.String(string(r))[0]; char >= utf8.RuneSelf {
			char = '?'
		}
	}
	if p.upper {
		char = byte(unicode.ToUpper(rune(char)))
	}
	return char, false
}
