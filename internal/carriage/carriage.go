// Package carriage interprets line printer carriage control.
//
// A listing is a sequence of Lines, each an ASA control character and the text
// printed after the paper has moved. A Carriage turns controls into motion on a
// Form. StreamWriter and StreamReader convert to and from the other way of
// saying the same thing: text with LF, CR and FF in it.
package carriage

import (
	"errors"
	"io"
)

// A Control is an ASA control character, in ASCII. Besides those named here,
// '2' to '9' and 'A' to 'C' skip to channels 2 to 12. Any other spaces one line.
type Control byte

// The controls that most listings use.
const (
	Single    Control = ' '
	Double    Control = '0'
	Triple    Control = '-'
	Overprint Control = '+'
	NewPage   Control = '1'
)

// Channel returns the tape channel that c skips to, or 0 if c is not a skip.
func (c Control) Channel() int {
	switch {
	case '1' <= c && c <= '9':
		return int(c - '0')
	case 'A' <= c && c <= 'C':
		return int(c-'A') + 10
	}
	return 0
}

// Valid reports whether ASA gives c a meaning.
func (c Control) Valid() bool { return c == Single || c.spacing() != 1 || c.Channel() != 0 }

func (c Control) spacing() int {
	switch c {
	case Overprint:
		return 0
	case Double:
		return 2
	case Triple:
		return 3
	}
	return 1
}

// A Line is one print record: move the paper, then print Text, which is UTF-8.
type Line struct {
	Control Control
	Text    []byte
}

// A Reader yields lines until io.EOF. A line's Text is valid until the next call.
type Reader interface {
	ReadLine() (Line, error)
}

// A Writer takes lines, and neither keeps nor changes their Text.
type Writer interface {
	WriteLine(Line) error
}

// Copy writes the rest of src to dst and returns how many lines that was.
func Copy(dst Writer, src Reader) (int64, error) {
	for n := int64(0); ; n++ {
		line, err := src.ReadLine()
		if err != nil {
			if errors.Is(err, io.EOF) {
				err = nil
			}
			return n, err
		}
		if err := dst.WriteLine(line); err != nil {
			return n, err
		}
	}
}

// A Motion is how the paper gets from one printed line to the next. The zero
// Motion leaves it where it is.
type Motion struct {
	Eject bool // first go to line 1 of the next page
	Feed  int  // then down this many lines, over the perforation if need be
}

// A Carriage follows the paper through a printer.
type Carriage struct {
	form Form
	page int
	line int // 0 until the first move
}

// New returns a carriage at the top of the first page of form.
func New(form Form) *Carriage {
	if form.Lines == 0 {
		form.Lines = StandardLines
	}
	if len(form.Tape) == 0 {
		form.Tape = StandardTape(form.Lines)
	}
	return &Carriage{form: form, page: 1}
}

// Position returns the page and line under the hammers, both counted from 1.
func (c *Carriage) Position() (page, line int) { return c.page, max(c.line, 1) }

// Move obeys a control. The first move is measured from line 1, so that a
// listing starts with neither an empty line nor an empty page. A skip to a
// channel that the tape lacks, on which a real carriage ran away, spaces one line.
func (c *Carriage) Move(control Control) Motion {
	from := max(c.line, 1)
	if channel := control.Channel(); channel != 0 {
		if to := c.form.Tape.next(channel, c.line); to > c.line {
			c.line = to
			return Motion{Feed: to - from}
		} else if to != 0 {
			return c.eject(to)
		}
	}
	to := max(c.line+control.spacing(), 1)
	if c.form.Overflow != 0 && to > max(c.form.Overflow, from) {
		return c.eject(max(c.form.Tape.next(1, 0), 1))
	}
	for c.line = to; c.line > c.form.Lines; c.line -= c.form.Lines {
		c.page++
	}
	return Motion{Feed: to - from}
}

func (c *Carriage) eject(to int) Motion {
	c.page++
	c.line = to
	return Motion{Eject: true, Feed: to - 1}
}
