package record

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"unicode/utf8"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
	"golang.org/x/text/unicode/norm"

	"tipsim/internal/carriage"
	"tipsim/internal/ebcdic"
)

// framed reads the raw records of a stream. It looks at the stream only when
// asked for the first one, since a hot reader may have nothing to say for days.
type framed struct {
	Format
	kind   Kind
	stream io.Reader
	raw    Reader
}

func (f *framed) next() ([]byte, error) {
	if f.raw == nil {
		if err := f.open(); err != nil {
			return nil, err
		}
	}
	return f.raw.ReadRecord()
}

func (f *framed) open() (err error) {
	r := buffered(f.stream)
	if f.Coding.Transmission == T {
		f.Framing = Delimited
	}
	if f.Framing == Detect {
		if f.Framing, err = detectFraming(r, f.Coding.EBCDIC, f.fixedLength(f.kind)); err != nil {
			return err
		}
	}
	switch {
	case f.Framing == Fixed:
		f.raw = NewFixedReader(r, f.fixedLength(f.kind))
	case f.Framing != Delimited:
		f.raw = NewBlockReader(r, f.Framing)
	case f.Coding.EBCDIC:
		f.raw = NewLineReader(r, true)
	default:
		text, err := fromUTF16(r)
		if err != nil {
			return err
		}
		f.raw = NewLineReader(text, false)
	}
	return nil
}

// fromUTF16 decodes r if it starts with a UTF-16 byte-order mark.
func fromUTF16(r *window) (io.Reader, error) {
	first, err := r.Peek(1)
	if err != nil {
		return nil, err
	}
	if first[0] >= 0xFE {
		return transform.NewReader(r, unicode.BOMOverride(transform.Nop)), nil
	}
	return r, nil
}

type cardReader struct {
	framed
	card  []byte
	count int64
}

// CardReader reads cards from r. With a *CardError it also returns as much of
// the card as there is, so that the caller can still find its way in a stream.
func (f Format) CardReader(r io.Reader) Reader {
	return &cardReader{framed: framed{Format: f, kind: Cards, stream: r}}
}

func (c *cardReader) ReadRecord() ([]byte, error) {
	rec, err := c.next()
	if err != nil {
		return nil, err
	}
	if c.Framing == Delimited {
		var isCard bool
		if rec, isCard = c.tidy(rec); !isCard {
			return c.ReadRecord()
		}
	}
	c.count++
	if c.Coding.EBCDIC && c.Coding.Transmission != A && len(rec) == CardColumns {
		return rec, nil
	}
	card, fault := c.codes(rec)
	if c.Coding.Transmission == A && len(card) > 0 {
		card = card[:copy(card, card[1:])]
	}
	if c.Framing == Delimited && !c.Coding.EBCDIC {
		card = expandTabs(card)
	}
	if n := len(ebcdic.TrimBlanks(card)); n > CardColumns && fault == nil {
		fault = &CardError{c.count, CardColumns + 1, fmt.Sprintf("the card has %d columns, and holds only %d", n, CardColumns)}
	}
	c.card = ebcdic.Pad(card, CardColumns)
	return c.card[:CardColumns], fault
}

// tidy takes from a line what belongs to the file and not to the card: a
// byte-order mark, a form feed, and the Ctrl-Z with which DOS ends a file.
func (c *cardReader) tidy(line []byte) (_ []byte, isCard bool) {
	length := len(line)
	if !c.Coding.EBCDIC {
		line = bytes.TrimSuffix(bytes.TrimPrefix(line, []byte("\uFEFF")), []byte("\x1A"))
	}
	atEnd := len(line) < length && len(line) == 0 && c.count > 0
	return bytes.Trim(line, "\f"), !atEnd
}

// codes returns a copy of rec in EBCDIC.
func (c *cardReader) codes(rec []byte) ([]byte, error) {
	if c.Coding.EBCDIC {
		return append(c.card[:0], rec...), nil
	}
	card, err := c.page().AppendEBCDIC(c.card[:0], rec)
	if err == nil {
		return card, nil
	}
	rec = norm.NFC.Bytes(rec) // an accent may have come apart from its letter
	card, err = c.page().AppendEBCDIC(card, rec)
	missing, isMissing := errors.AsType[*ebcdic.NoCodeError](err)
	if !isMissing {
		return card, err
	}
	card, _ = c.page().AppendEBCDIC(card, rec[:bytes.IndexRune(rec, missing.Char)])
	if c.Coding.Transmission == A {
		missing.Column--
	}
	return card, &CardError{c.count, missing.Column, fmt.Sprintf("%q (%U) has no punch code", missing.Char, missing.Char)}
}

const (
	ebcdicTab = 0x05
	tabWidth  = 8
)

func expandTabs(card []byte) []byte {
	if bytes.IndexByte(card, ebcdicTab) < 0 {
		return card
	}
	var out []byte
	for _, b := range card {
		if b == ebcdicTab {
			out = ebcdic.Pad(out, len(out)/tabWidth*tabWidth+tabWidth)
		} else {
			out = append(out, b)
		}
	}
	return out
}

type printReader struct {
	framed
	text []byte
}

// LineReader reads print lines from r.
func (f Format) LineReader(r io.Reader) carriage.Reader {
	if f.Coding.Transmission != T {
		return &printReader{framed: framed{Format: f, kind: Lines, stream: r}}
	}
	if f.Coding.EBCDIC {
		r = &ebcdicStream{r: r, page: f.page()}
	}
	return carriage.NewStreamReader(r)
}

func (p *printReader) ReadLine() (carriage.Line, error) {
	rec, err := p.next()
	if err != nil {
		return carriage.Line{}, err
	}
	switch {
	case p.Coding.EBCDIC:
		p.text = p.page().AppendUTF8(p.text[:0], ebcdic.TrimBlanks(rec))
		rec = p.text
	case !utf8.Valid(rec):
		p.text = p.text[:0]
		for _, latin1 := range rec {
			p.text = utf8.AppendRune(p.text, rune(latin1))
		}
		rec = p.text
	}
	line := carriage.Line{Control: ' ', Text: bytes.TrimRight(rec, " ")}
	if p.Coding.Transmission == A && len(line.Text) > 0 {
		control, size := utf8.DecodeRune(line.Text)
		if line.Text = line.Text[size:]; control < utf8.RuneSelf {
			line.Control = carriage.Control(control)
		}
	}
	return line, nil
}

// ebcdicStream reads an EBCDIC text stream as UTF-8, with NL as LF.
type ebcdicStream struct {
	r         io.Reader
	page      *ebcdic.CodePage
	text, out []byte
	err       error
}

func (e *ebcdicStream) Read(p []byte) (int, error) {
	if len(e.out) == 0 && e.err == nil {
		var n int
		n, e.err = e.r.Read(p)
		for i, b := range p[:n] {
			if b == ebcdic.NL {
				p[i] = ebcdic.LF
			}
		}
		e.text = e.page.AppendUTF8(e.text[:0], p[:n])
		e.out = e.text
	}
	if len(e.out) == 0 {
		return 0, e.err
	}
	n := copy(p, e.out)
	e.out = e.out[n:]
	return n, nil
}
