package decks

import (
	"encoding/binary"
	"errors"
	"io"
	"math/bits"
)

// A codec reads and writes one format.
type codec struct {
	title  string
	header string // starts a file
	mark   string // an end-of-file mark, if the format has one
	decode func(*Reader) error
	encode func(*Writer, *card) error // appends to buf, or changes nothing
}

var codecs map[Format]codec

func init() { // the decoders refer back to codecs
	codecs = map[Format]codec{
		Text:    {title: "text", mark: "~\n", decode: (*Reader).readLine, encode: (*Writer).writeLine},
		Octal:   {title: "octal", mark: "~\n", decode: (*Reader).readLine, encode: holesBy(appendRaw)},
		ASCII80: {title: "ASCII", decode: (*Reader).readASCII80, encode: (*Writer).writeASCII80},
		EBCDIC:  {title: "EBCDIC", decode: (*Reader).readEBCDIC, encode: (*Writer).writeEBCDIC},
		Bin:     {title: "bin", decode: (*Reader).readBin, encode: holesBy(appendBin)},
		CBN:     {title: "cbn", mark: "\x8F", decode: (*Reader).readCBN, encode: holesBy(appendCBN)},
		H80:     {title: "H80", header: "H80", decode: (*Reader).readH80, encode: holesBy(appendH80)},
	}
}

// holesBy makes the encoder of a format that holds any holes.
func holesBy(appendImage func([]byte, *Image) []byte) func(*Writer, *card) error {
	return func(w *Writer, c *card) error {
		if err := w.convert(c, asHoles); err != nil {
			return err
		}
		w.buf = appendImage(w.buf, &c.image)
		return nil
	}
}

func (r *Reader) readEBCDIC() (err error) {
	r.card.view = asCodes
	r.card.bytes, err = r.take(Columns)
	return err
}

func (w *Writer) writeEBCDIC(c *card) error {
	if err := w.convert(c, asCodes); err != nil {
		return err
	}
	w.buf = append(w.buf, c.bytes...)
	return nil
}

// binarySize is the size of a card in the bin and cbn formats.
const binarySize = 2 * Columns

// A bin column is a little-endian word, with its rows in the top twelve bits.
const binSpareBits = 0x0F

func (r *Reader) readBin() error {
	b, err := r.take(binarySize)
	if err != nil {
		return err
	}
	r.card.view = asHoles
	for i := range r.card.image {
		word := binary.LittleEndian.Uint16(b[2*i:])
		if word&binSpareBits != 0 {
			return r.fault(i+1, useFormat, "hex %04X is not a column of the bin format", word)
		}
		r.card.image[i] = Column(word >> 4)
	}
	return nil
}

func appendBin(dst []byte, image *Image) []byte {
	for _, holes := range image {
		dst = binary.LittleEndian.AppendUint16(dst, uint16(holes)<<4)
	}
	return dst
}

// A cbn column is two bytes, the top six rows first:
//
//	first byte of a card | odd parity | six rows
//	80                   | 40         | 3F
const (
	cbnStart  = 0x80
	cbnParity = 0x40
	cbnRows   = 0x3F
	cbnMark   = 0x8F // its parity is even, so no card starts with it
)

func oddParity(b byte) bool { return bits.OnesCount8(b&^cbnStart)%2 == 1 }

func (r *Reader) readCBN() error {
	r.card.view = asHoles
	first, err := r.in.Peek(1)
	if err != nil {
		return err
	}
	if first[0] == cbnMark {
		r.card.image = EndOfFile()
		r.number--
		_, err := r.in.Discard(1)
		return err
	}
	b, err := r.take(binarySize)
	if err != nil {
		return err
	}
	for i, half := range b {
		switch {
		case i == 0 && half&cbnStart == 0:
			return r.fault(1, useFormat, "hex %02X does not start a cbn card", half)
		case i > 0 && half&cbnStart != 0:
			return r.fault(i/2+1, useFormat, "the cbn record has only %d of its %d bytes", i, binarySize)
		case !oddParity(half):
			return r.fault(i/2+1, useFormat, "hex %02X has the wrong parity for cbn", half)
		}
	}
	for i := range r.card.image {
		r.card.image[i] = Column(b[2*i]&cbnRows)<<6 | Column(b[2*i+1]&cbnRows)
	}
	return nil
}

func appendCBN(dst []byte, image *Image) []byte {
	start := len(dst)
	for _, holes := range image {
		for _, half := range [2]byte{byte(holes >> 6), byte(holes & cbnRows)} {
			if !oddParity(half) {
				half |= cbnParity
			}
			dst = append(dst, half)
		}
	}
	dst[start] |= cbnStart
	return dst
}

// h80Prefix describes the card stock: cream, round corners, cut at the left.
// Each byte of any prefix has its top bit set.
const h80Prefix = "\x82\xA1\x80"

func (r *Reader) readH80Header() error {
	b, err := r.in.Peek(3)
	if err != nil && !errors.Is(err, io.EOF) {
		return err
	}
	if r.h82 = string(b) == "H82"; !r.h82 && string(b) != "H80" && len(b) > 0 {
		return errors.New("the file does not start with H80 or H82")
	}
	_, err = r.in.Discard(len(b))
	return err
}

func isH80Prefix(b []byte) bool { return len(b) >= 3 && b[0]&b[1]&b[2]&0x80 != 0 }

func (r *Reader) readH80() error {
	var columns [Columns + 2]Column // H82 has columns 0 and 81
	held := columns[1 : Columns+1]
	if r.h82 {
		held = columns[:]
	}
	b, err := r.take(len(h80Prefix) + len(held)*3/2)
	if err != nil {
		return err
	}
	if !isH80Prefix(b) {
		return r.fault(0, useFormat, "hex % X does not start an H80 card", b[:3])
	}
	for i := 0; i < len(held); i += 2 {
		b = b[3:]
		held[i] = Column(b[0])<<4 | Column(b[1])>>4
		held[i+1] = Column(b[1]&0x0F)<<8 | Column(b[2])
	}
	if columns[0]|columns[Columns+1] != 0 {
		if !r.options.Truncate {
			return r.fault(0, "--truncate would drop them", "there are holes outside columns 1 to 80 (column 0: %s; column 81: %s)", columns[0], columns[Columns+1])
		}
		r.changes.Truncated++
	}
	r.card.view, r.card.image = asHoles, Image(columns[1:])
	return nil
}

func appendH80(dst []byte, image *Image) []byte {
	dst = append(dst, h80Prefix...)
	for i := 0; i < Columns; i += 2 {
		left, right := image[i], image[i+1]
		dst = append(dst, byte(left>>4), byte(left<<4|right>>8), byte(right))
	}
	return dst
}
