package decks

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"unicode"

	"tipsim/internal/ebcdic"
	"tipsim/internal/textfile"
)

const bufferSize = 64 << 10

// A Reader reads the cards of a deck file. Its first error is final.
type Reader struct {
	converter
	format Format
	in     *bufio.Reader
	decode func(*Reader) error // reads into card
	card   card
	err    error

	text *textfile.Reader // under in, for Text and Octal
	line lineState
	h82  bool
}

// NewReader reads the start of r to find its format, unless options give one.
// Errors call the deck name.
func NewReader(r io.Reader, name string, options Options) (*Reader, error) {
	format, code, err := options.resolve()
	if err != nil {
		return nil, err
	}
	d := &Reader{converter: converter{options: options, code: code, name: name}, in: bufio.NewReaderSize(r, bufferSize)}
	if format == "" {
		head, err := d.in.Peek(bufferSize)
		if err != nil && !errors.Is(err, io.EOF) {
			return nil, d.named(err)
		}
		if format, err = sniff(head, name); err != nil {
			return nil, d.named(err)
		}
		if len(head) < bufferSize { // a terminal would wait for a second Ctrl-D
			d.in = bufio.NewReaderSize(io.LimitReader(d.in, int64(len(head))), bufferSize)
		}
	}
	d.format, d.decode = format, codecs[format].decode
	switch format {
	case Text, Octal:
		d.text = textfile.NewReader(d.in)
		d.in = bufio.NewReaderSize(d.text, bufferSize)
	case H80:
		if err := d.readH80Header(); err != nil {
			return nil, d.named(err)
		}
	}
	return d, nil
}

// named makes err say which deck it is about.
func (r *Reader) named(err error) error {
	if _, ok := errors.AsType[*CardError](err); ok || errors.Is(err, io.EOF) {
		return err
	}
	return fmt.Errorf("%s: %w", r.name, err)
}

// Format returns the format being read.
func (r *Reader) Format() Format { return r.format }

// Encoding returns how the text read so far was saved, such as "UTF-16LE".
// It is empty for a format that is not text.
func (r *Reader) Encoding() string {
	if r.text == nil {
		return ""
	}
	return string(r.text.Encoding())
}

// Changes returns what has been changed in the cards read so far.
func (r *Reader) Changes() Changes {
	changes := r.changes
	changes.Windows1252 = r.Encoding() == string(textfile.Windows1252)
	return changes
}

// ReadRecord returns the next card as 80 EBCDIC bytes, valid until the next
// call, or io.EOF.
func (r *Reader) ReadRecord() ([]byte, error) {
	if err := r.next(false); err != nil {
		return nil, err
	}
	if r.card.view != asChars {
		if r.code.table != ebcdicTable && r.copyBytes() && hasControl(r.scratch[:]) {
			return r.scratch[:], nil // an object deck was not made on a keypunch
		}
		if r.err = r.convert(&r.card, asChars); r.err != nil {
			return nil, r.err
		}
	}
	return r.card.bytes, nil
}

// ReadImage returns the holes of the next card, or io.EOF.
func (r *Reader) ReadImage() (Image, error) {
	if err := r.next(r.options.Marks); err != nil {
		return Image{}, err
	}
	if r.err = r.convert(&r.card, asHoles); r.err != nil {
		return Image{}, r.err
	}
	return r.card.image, nil
}

// next reads a card, in whichever view its format gives.
func (r *Reader) next(marks bool) error {
	for r.err == nil {
		r.number++
		switch err := r.decode(r); {
		case err != nil:
			r.err = r.named(err)
		case r.card.isMark() && !marks:
			r.changes.Marks++
		default:
			if r.options.Upper {
				r.upper()
			}
			return nil
		}
	}
	return r.err
}

// upper makes the card's letters capitals, unless it is a binary card, on which
// they are not letters at all.
func (r *Reader) upper() {
	c := &r.card
	if !r.copyBytes() || hasControl(r.scratch[:]) {
		return
	}
	for i, b := range &r.scratch {
		if capital, ok := r.code.page.Byte(unicode.ToUpper(r.code.page.Rune(b))); ok && capital != b {
			r.scratch[i] = capital
			r.changes.Uppercased++
		}
	}
	if c.bytes = r.scratch[:]; c.view == asHoles {
		c.view = asCodes
	}
}

// copyBytes puts the card's bytes in scratch, reading holes by the EBCDIC card
// code. It reports whether the card has such bytes.
func (r *Reader) copyBytes() bool {
	if r.card.view != asHoles {
		copy(r.scratch[:], r.card.bytes)
		return true
	}
	for i, holes := range &r.card.image {
		b := ebcdicTable.bytes[holes&allRows]
		if b == noByte {
			return false
		}
		r.scratch[i] = byte(b)
	}
	return !r.card.isMark()
}

// take returns the next card of a format whose cards are all size bytes long.
func (r *Reader) take(size int) ([]byte, error) {
	b, err := r.in.Peek(size)
	switch {
	case err == nil:
		_, err = r.in.Discard(size)
		return b, err
	case errors.Is(err, io.EOF) && len(b) > 0:
		return b, r.fault(0, useFormat, "the last %s record has only %d of its %d bytes", codecs[r.format].title, len(b), size)
	}
	return nil, err
}

// setChars makes the card hold codes, which lie in scratch, and then blanks.
func (r *Reader) setChars(codes []byte) {
	r.card.view, r.card.bytes = asChars, ebcdic.Pad(codes, Columns)
}
