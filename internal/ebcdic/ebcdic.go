// Package ebcdic holds the code pages that stand between text and the EBCDIC
// bytes in which cards and print lines travel and are spooled.
package ebcdic

import (
	"encoding/binary"
	"fmt"
	"slices"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
)

// Codes that are the same in every code page.
const (
	Blank = 0x40
	CR    = 0x0D
	LF    = 0x25
	NL    = 0x15
	FF    = 0x0C
	SUB   = 0x3F
)

// A CodePage maps the 256 EBCDIC bytes to 256 different characters.
type CodePage struct {
	name     string
	runes    [256]rune
	bytes    map[rune]byte
	toASCII  [256]byte // utf8.RuneSelf where the character is not ASCII
	toEBCDIC [256]byte // meaningful below utf8.RuneSelf
}

// CP037 is the default code page.
var CP037 = newCodePage("037", charmap.CodePage037, nil)

var pages = []*CodePage{
	CP037,
	newCodePage("1047", charmap.CodePage1047, nil),
	newCodePage("1140", charmap.CodePage1140, nil),
	newCodePage("hercules", charmap.CodePage037, map[rune]byte{'[': 0xAD, ']': 0xBD, '^': 0x5F, '|': 0x6A}),
}

// newCodePage builds base with some characters moved. Each changes places with
// the one it displaces, so that every byte still survives a round trip.
func newCodePage(name string, base *charmap.Charmap, moved map[rune]byte) *CodePage {
	p := &CodePage{name: name, bytes: make(map[rune]byte, 256)}
	for b := range p.runes {
		p.runes[b] = base.DecodeByte(byte(b))
	}
	for r, to := range moved {
		from, _ := base.EncodeRune(r)
		p.runes[from], p.runes[to] = p.runes[to], p.runes[from]
	}
	for b, r := range p.runes {
		p.bytes[r] = byte(b)
		p.toASCII[b] = byte(min(r, utf8.RuneSelf))
		if r < utf8.RuneSelf {
			p.toEBCDIC[r] = byte(b)
		}
	}
	return p
}

// Lookup finds a code page by a name such as "037", "cp1047" or "IBM-1140".
// The empty name is CP037.
func Lookup(name string) (*CodePage, error) {
	if name == "" {
		return CP037, nil
	}
	key := strings.ToLower(name)
	for _, prefix := range []string{"cp", "ibm", "-"} {
		key = strings.TrimPrefix(key, prefix)
	}
	for _, p := range pages {
		if strings.TrimLeft(key, "0") == strings.TrimLeft(p.name, "0") {
			return p, nil
		}
	}
	return nil, fmt.Errorf("unknown code page %q: use 037, 1047, 1140 or hercules", name)
}

func (p *CodePage) String() string { return p.name }

// Rune returns the character that b stands for.
func (p *CodePage) Rune(b byte) rune { return p.runes[b] }

// Byte returns the code of r, if it has one.
func (p *CodePage) Byte(r rune) (byte, bool) {
	if uint32(r) < utf8.RuneSelf {
		return p.toEBCDIC[r], true
	}
	b, ok := p.bytes[r]
	return b, ok
}

// Decode returns codes as text.
func (p *CodePage) Decode(codes []byte) string {
	return string(p.AppendUTF8(make([]byte, 0, 128), codes)) // a card fits on the stack
}

// AppendUTF8 appends the text of codes to dst.
func (p *CodePage) AppendUTF8(dst, codes []byte) []byte {
	dst = slices.Grow(dst, len(codes))
	end := len(dst) + len(codes)
	if _, out := translate(dst[len(dst):end], codes, &p.toASCII); out&highBits == 0 {
		return dst[:end]
	}
	for _, b := range codes {
		dst = utf8.AppendRune(dst, p.runes[b])
	}
	return dst
}

// A NoCodeError reports a character that a code page lacks.
type NoCodeError struct {
	Column int // counted in characters, from 1
	Char   rune
	Page   *CodePage
}

func (e *NoCodeError) Error() string {
	return fmt.Sprintf("column %d: %q (%U) has no punch code in code page %s", e.Column, e.Char, e.Char, e.Page)
}

// AppendEBCDIC appends the codes of text to dst. Text that is not UTF-8 is
// taken as Latin-1. The only error is a *NoCodeError.
func (p *CodePage) AppendEBCDIC(dst, text []byte) ([]byte, error) {
	dst = slices.Grow(dst, len(text))
	start := len(dst)
	if in, _ := translate(dst[start:start+len(text)], text, &p.toEBCDIC); in&highBits == 0 {
		return dst[:start+len(text)], nil
	}
	for isUTF8 := utf8.Valid(text); len(text) > 0; {
		r, size := rune(text[0]), 1
		if isUTF8 {
			r, size = utf8.DecodeRune(text)
		}
		b, ok := p.Byte(r)
		if !ok {
			return dst[:start], &NoCodeError{Column: len(dst) - start + 1, Char: r, Page: p}
		}
		dst, text = append(dst, b), text[size:]
	}
	return dst, nil
}

const (
	highBits    = 0x8080808080808080
	eightBlanks = 0x4040404040404040
)

// translate looks src up in table, a word at a time because every card passes
// here. It returns the OR of what went in and of what came out, from which the
// caller learns whether all of it was ASCII.
func translate(dst, src []byte, table *[256]byte) (in, out uint64) {
	for len(src) >= 8 && len(dst) >= 8 {
		w := binary.LittleEndian.Uint64(src)
		t := uint64(table[byte(w)]) | uint64(table[byte(w>>8)])<<8 |
			uint64(table[byte(w>>16)])<<16 | uint64(table[byte(w>>24)])<<24 |
			uint64(table[byte(w>>32)])<<32 | uint64(table[byte(w>>40)])<<40 |
			uint64(table[byte(w>>48)])<<48 | uint64(table[byte(w>>56)])<<56
		binary.LittleEndian.PutUint64(dst, t)
		in, out = in|w, out|t
		src, dst = src[8:], dst[8:]
	}
	for i, b := range src {
		dst[i] = table[b]
		in, out = in|uint64(b), out|uint64(table[b])
	}
	return in, out
}

// IsControl reports whether b has no graphic in any of the code pages.
func IsControl(b byte) bool { return b < Blank || b == 0xFF }

// TrimBlanks returns codes without trailing blanks.
func TrimBlanks(codes []byte) []byte {
	n := len(codes)
	for n >= 8 && binary.LittleEndian.Uint64(codes[n-8:]) == eightBlanks {
		n -= 8
	}
	for n > 0 && codes[n-1] == Blank {
		n--
	}
	return codes[:n]
}

var blanks = slices.Repeat([]byte{Blank}, 256)

// Pad appends blanks to codes until it is width long.
func Pad(codes []byte, width int) []byte {
	for len(codes) < width {
		codes = append(codes, blanks[:min(width-len(codes), len(blanks))]...)
	}
	return codes
}
