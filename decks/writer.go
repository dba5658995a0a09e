package decks

import (
	"cmp"
	"io"
	"slices"

	"tipsim/internal/ebcdic"
)

// A Writer writes cards to a deck file. After a *CardError that card is left
// out and the Writer can go on; any other error is final.
type Writer struct {
	converter
	out    io.Writer
	format Format
	codec  codec
	buf    []byte
	card   card
	padded [Columns]byte
	pairs  *pairTable
	begun  bool // a card or mark has been written
	err    error
}

// NewWriter returns a Writer of options.Format, or else of Text. The caller
// must call Flush.
func NewWriter(w io.Writer, options Options) (*Writer, error) {
	format, code, err := options.resolve()
	if err != nil {
		return nil, err
	}
	format = cmp.Or(format, Text)
	codec := codecs[format]
	buf := append(make([]byte, 0, bufferSize+maxRawLine), codec.header...)
	return &Writer{converter: converter{options: options, code: code}, out: w, format: format, codec: codec, buf: buf}, nil
}

// WriteRecord writes a card of up to 80 EBCDIC bytes.
func (w *Writer) WriteRecord(record []byte) error {
	if len(record) != Columns {
		if record = ebcdic.TrimBlanks(record); len(record) > Columns {
			w.number++
			return w.fault(Columns+1, "", "the record has %d columns and a card has %d", len(record), Columns)
		}
		record = ebcdic.Pad(append(w.padded[:0], record...), Columns)
	}
	w.card.view, w.card.bytes = asChars, record
	if w.code.table != ebcdicTable && w.beyondKeypunch(record) {
		w.card.view = asCodes
	}
	return w.write(&w.card)
}

// beyondKeypunch reports whether a record is to be punched in the EBCDIC card
// code, as a computer would, since the keypunch cannot make it.
func (w *Writer) beyondKeypunch(record []byte) bool {
	if w.format == Text || w.format == ASCII80 {
		return w.format == Text && w.options.Raw && hasControl(record)
	}
	lacks := func(b byte) bool { return w.code.table.holes[b] == noHoles }
	return hasControl(record) || w.options.Raw && slices.ContainsFunc(record, lacks)
}

// WriteImage writes a card's holes. An end-of-file mark is left out of a format
// that has none, and counted in Changes.
func (w *Writer) WriteImage(image Image) error {
	for i, holes := range &image {
		if holes > allRows && image != EndOfFile() {
			w.number++
			return w.fault(i+1, "", "hex %X is more than twelve rows of holes", uint16(holes))
		}
	}
	w.card.view, w.card.image = asHoles, image
	return w.write(&w.card)
}

func (w *Writer) write(c *card) error {
	if w.err != nil {
		return w.err
	}
	if c.isMark() {
		if w.codec.mark == "" {
			w.changes.Marks++
		}
		w.buf = append(w.buf, w.codec.mark...)
	} else {
		w.number++
		if err := w.codec.encode(w, c); err != nil {
			return err
		}
	}
	w.begun = true
	if len(w.buf) >= bufferSize {
		return w.Flush()
	}
	return nil
}

// Flush passes on all the cards written so far.
func (w *Writer) Flush() error {
	if w.err == nil && len(w.buf) > 0 {
		_, w.err = w.out.Write(w.buf)
		w.buf = w.buf[:0]
	}
	return w.err
}

// Changes returns what has been changed in the cards written so far.
func (w *Writer) Changes() Changes { return w.changes }
