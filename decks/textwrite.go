package decks

import (
	"encoding/binary"
	"errors"
	"math/bits"
	"slices"
	"unicode/utf8"

	"tipsim/internal/ebcdic"
	"tipsim/internal/textfile"
)

// hasControl reports whether any of a card's codes is an ebcdic.IsControl.
func hasControl(codes []byte) bool {
	var controls uint64
	for b := codes[:Columns]; len(b) >= 8; b = b[8:] {
		w := binary.LittleEndian.Uint64(b)
		below40 := ^(w | w<<1)
		isFF := w & (w&^highBits + eachByte)
		controls |= below40 | isFF
	}
	return controls&highBits != 0
}

// A pairTable gives the ASCII of two EBCDIC codes at once, with a high bit set
// if either is not printing ASCII.
type pairTable [1 << 16]uint16

// pairsAfter is how many cards a deck has before a pairTable is worth making.
const pairsAfter = 1000

func newPairTable(page *ebcdic.CodePage) *pairTable {
	var ascii [256]uint16
	for b := range ascii {
		if ascii[b] = uint16(page.Rune(byte(b))); ascii[b] < ' ' || ascii[b] > '~' {
			ascii[b] = utf8.RuneSelf
		}
	}
	t := new(pairTable)
	for pair := range t {
		t[pair] = ascii[pair&0xFF] | ascii[pair>>8]<<8
	}
	return t
}

// writePlainLine is the short way for a card of printing ASCII. It reports
// whether the card was one.
func (w *Writer) writePlainLine(codes *[Columns]byte) bool {
	if w.pairs == nil {
		w.pairs = newPairTable(w.code.page)
	}
	start, t := len(w.buf), w.pairs
	line := (*[Columns + 1]byte)(w.buf[start : start+Columns+1]) // write leaves room for any card
	var all uint64
	end := 0
	for i := 0; i <= Columns-8; i += 8 {
		text := uint64(' ' * eachByte)
		if word := binary.LittleEndian.Uint64(codes[i : i+8]); word != ebcdic.Blank*eachByte {
			text = uint64(t[uint16(word)]) | uint64(t[uint16(word>>16)])<<16 | uint64(t[uint16(word>>32)])<<32 | uint64(t[word>>48])<<48
			end = i + 8 - bits.LeadingZeros64(word^ebcdic.Blank*eachByte)/8
			all |= text
		}
		binary.LittleEndian.PutUint64(line[i:i+8], text)
	}
	if all&highBits != 0 || line[0] == '~' {
		return false
	}
	line[end] = '\n'
	w.buf = w.buf[:start+end+1]
	return true
}

// writeLine writes a card as a line that will read back as the same card.
func (w *Writer) writeLine(c *card) error {
	if w.number > pairsAfter && w.begun && c.view != asHoles && w.code.table == ebcdicTable && w.writePlainLine((*[Columns]byte)(c.bytes)) {
		return nil
	}
	if c.view == asCodes && w.options.Raw && hasControl(c.bytes) {
		return w.writeRaw(c)
	}
	if c.view != asChars && w.code.table != ebcdicTable {
		if err := w.convert(c, asHoles); err != nil {
			return err
		}
	}
	if c.view == asHoles && w.writeHolesAsDirective(c) {
		return nil
	}
	if err := w.convert(c, asChars); err != nil {
		if e, ok := errors.AsType[*CardError](err); ok {
			e.Remedy = useRaw
		}
		return err
	}
	if hasControl(c.bytes) {
		if w.options.Raw {
			return w.writeRaw(c)
		}
		if err := w.mend(c, "text", useRaw, ebcdic.IsControl); err != nil {
			return err
		}
	}
	start := len(w.buf)
	w.buf = w.code.page.AppendUTF8(w.buf, ebcdic.TrimBlanks(c.bytes))
	if line := w.buf[start:]; isDirective(line) || !w.begun && textfile.Foreign(line) != "" {
		w.buf = w.buf[:start]
		if w.options.Raw && w.code.keypunch == IBM026 && line[0] == '~' {
			c.view = asCodes // it has no tilde
		}
		return w.writeRaw(c)
	}
	w.buf = append(w.buf, '\n')
	return nil
}

// writeHolesAsDirective writes a card that has a name of its own or, if Raw
// allows, holes that are no character. It reports whether it did.
func (w *Writer) writeHolesAsDirective(c *card) bool {
	for i := range directives {
		if d := &directives[i]; c.image[0] == d.image[0] && c.image == d.image {
			w.buf = append(append(w.buf, d.line...), '\n')
			return true
		}
	}
	if w.options.Raw && slices.ContainsFunc(c.image[:], func(holes Column) bool { return w.code.table.bytes[holes] == noByte }) {
		w.buf = appendRaw(w.buf, &c.image)
		return true
	}
	return false
}

func (w *Writer) writeRaw(c *card) error { return holesBy(appendRaw)(w, c) }

// mend substitutes for the characters that a format lacks, or reports the first.
func (w *Writer) mend(c *card, format, remedy string, lacks func(byte) bool) error {
	c.bytes = append(w.scratch[:0], c.bytes...)
	for i, b := range c.bytes {
		switch r := w.code.page.Rune(b); {
		case !lacks(b):
		case w.substitute():
			c.bytes[i] = w.code.byteOf('?')
		case ebcdic.IsControl(b):
			return w.fault(i+1, remedy, "%s cannot hold the control code hex %02X (holes %s)", format, b, ebcdicHoles[b])
		default:
			return w.fault(i+1, remedy, "%s cannot hold %q (%U)", format, r, r)
		}
	}
	return nil
}

func (w *Writer) writeASCII80(c *card) error {
	if err := w.convert(c, asChars); err != nil {
		return err
	}
	lacks := func(b byte) bool { return ebcdic.IsControl(b) || w.code.page.Rune(b) >= utf8.RuneSelf }
	if err := w.mend(c, string(ASCII80), useSubstitute, lacks); err != nil {
		return err
	}
	w.buf = w.code.page.AppendUTF8(w.buf, c.bytes)
	return nil
}
