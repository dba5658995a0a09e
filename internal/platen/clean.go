// Package platen turns print lines into what lands on paper: text with nothing
// in it but characters, no wider than the paper, gathered into rows.
//
// Lines go through a Fitter, and then to a carriage.StreamWriter for a device
// that takes a stream, or to Rows for one that shows a row at a time.
package platen

import (
	"encoding/binary"
	"unicode"
	"unicode/utf8"
)

// Unprintable takes the place of a character that would act, and not print.
const Unprintable = utf8.RuneError

const tabWidth = 8

// A Cleaner makes text safe to send anywhere. The zero Cleaner is ready to use.
type Cleaner struct{ buf []byte }

// Clean returns text as UTF-8 in which each character fills one column: tabs
// are expanded, controls are Unprintable, stray bytes are read as Latin-1, and
// trailing blanks are gone. The result is valid until the next call.
func (c *Cleaner) Clean(text []byte) (clean []byte, columns int) {
	if IsPlain(text) {
		text = trimBlanks(text)
		return text, len(text)
	}
	buf := c.buf[:0]
	for len(text) > 0 {
		r, size := utf8.DecodeRune(text)
		if size == 1 {
			r = rune(text[0])
		}
		text = text[size:]
		switch {
		case r == '\t':
			for r = ' '; (columns+1)%tabWidth != 0; columns++ {
				buf = append(buf, ' ')
			}
		case acts(r):
			r = Unprintable
		}
		buf = utf8.AppendRune(buf, r)
		columns++
	}
	c.buf, clean = buf, trimBlanks(buf)
	return clean, columns - (len(buf) - len(clean))
}

// acts reports whether r is a control, or one of Unicode's invisible ways to
// break, hide or reorder text. The soft hyphen is a graphic in the code pages.
func acts(r rune) bool {
	if r <= unicode.MaxLatin1 {
		return unicode.IsControl(r)
	}
	return unicode.In(r, unicode.Cf, unicode.Zl, unicode.Zp)
}

// IsPlain reports whether text is all printable ASCII. Every line printed
// passes here, so it looks at a word at a time.
func IsPlain(text []byte) bool {
	const ones, highs = 0x0101010101010101, 0x8080808080808080
	// This sets the high bit of a byte that is below blank, or DEL and above.
	test := func(b []byte) uint64 {
		w := binary.LittleEndian.Uint64(b)
		return (w - ' '*ones) | (w + ones)
	}
	var outside uint64
	if len(text) < 8 {
		for _, b := range text {
			outside |= uint64((b - ' ') | (b + 1))
		}
		return outside&highs == 0
	}
	outside = test(text[len(text)-8:])
	for ; len(text) >= 32; text = text[32:] {
		outside |= test(text) | test(text[8:]) | test(text[16:]) | test(text[24:])
	}
	for ; len(text) >= 8; text = text[8:] {
		outside |= test(text)
	}
	return outside&highs == 0
}

func trimBlanks(text []byte) []byte {
	for len(text) > 0 && text[len(text)-1] == ' ' {
		text = text[:len(text)-1]
	}
	return text
}
