package textfile

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"unicode/utf16"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
)

// An Encoding is a way of saving text.
type Encoding string

// The encodings that a Reader tells apart.
const (
	ASCII       Encoding = "ASCII"
	UTF8        Encoding = "UTF-8"
	Windows1252 Encoding = "Windows-1252"
	UTF16LE     Encoding = "UTF-16LE"
	UTF16BE     Encoding = "UTF-16BE"
	UTF32LE     Encoding = "UTF-32LE"
	UTF32BE     Encoding = "UTF-32BE"
)

var marks = []struct {
	bytes    string
	encoding Encoding
}{
	{"\xEF\xBB\xBF", UTF8},
	{"\xFF\xFE\x00\x00", UTF32LE},
	{"\x00\x00\xFE\xFF", UTF32BE},
	{"\xFF\xFE", UTF16LE},
	{"\xFE\xFF", UTF16BE},
}

// Detect returns the encoding that the start of a file declares or, for UTF-16,
// plainly has, and the length of its byte-order mark. Anything else is ASCII
// until it proves otherwise.
func Detect(head []byte) (encoding Encoding, mark int) {
	for _, m := range marks {
		if bytes.HasPrefix(head, []byte(m.bytes)) {
			return m.encoding, len(m.bytes)
		}
	}
	switch {
	case isUTF16(head, binary.LittleEndian):
		return UTF16LE, 0
	case isUTF16(head, binary.BigEndian):
		return UTF16BE, 0
	}
	return ASCII, 0
}

// enoughToDetect reports whether head is long enough for Detect. A line of
// plain text is, so that one typed into a pipe is not kept waiting.
func enoughToDetect(head []byte) bool {
	if bytes.IndexByte(head, 0) >= 0 {
		return len(head) >= 256
	}
	return len(head) >= 4 || len(head) >= 2 && head[len(head)-1] == '\n'
}

// isUTF16 reports whether head is mostly Latin-1 in 16-bit units, with no
// control characters but those of text.
func isUTF16(head []byte, order binary.ByteOrder) bool {
	latin, units := 0, len(head)/2
	for i := range units {
		switch u := order.Uint16(head[2*i:]); {
		case u < ' ' && u != ctrlZ && (u < '\t' || u > '\r'):
			return false
		case u <= 0xFF:
			latin++
		}
	}
	return 3*latin > 2*units
}

// decode appends the text of raw to decoded. It returns how much of raw that
// used, and why it stopped if the next bytes are not text.
func (r *Reader) decode(atEOF bool) (used int, reason string) {
	for used < len(r.raw) {
		rest := r.raw[used:]
		var next func([]byte) (rune, int, string)
		switch r.encoding {
		case UTF16LE, UTF16BE, UTF32LE, UTF32BE:
			next = r.nextWide
		default:
			if n := asciiPrefix(rest); n > 0 {
				r.decoded = append(r.decoded, rest[:n]...)
				used += n
				continue
			}
			if !atEOF && !utf8.FullRune(rest) {
				return used, ""
			}
			next = r.nextNarrow
		}
		c, size, reason := next(rest)
		if size == 0 {
			if reason == "" && atEOF {
				reason = fmt.Sprintf("the file ends in the middle of a %s character", r.encoding)
			}
			return used, reason
		}
		r.decoded = utf8.AppendRune(r.decoded, c)
		used += size
	}
	return used, ""
}

// nextNarrow decodes a character that starts with a byte above 127.
func (r *Reader) nextNarrow(b []byte) (c rune, size int, reason string) {
	c, size = utf8.DecodeRune(b)
	if r.encoding == ASCII {
		r.encoding = Windows1252
		if size > 1 && (isWestern(c) || IsUTF8(b)) {
			r.encoding = UTF8
		}
	}
	switch {
	case r.encoding == UTF8 && size > 1:
		return c, size, ""
	case r.encoding == UTF8:
		return 0, 0, fmt.Sprintf("hex %02X is not UTF-8, as the text before it is", b[0])
	case size > 1 && isWestern(c):
		return 0, 0, fmt.Sprintf("%q is in UTF-8, but the text before it is in Windows-1252", c)
	}
	if c = charmap.Windows1252.DecodeByte(b[0]); c == utf8.RuneError {
		return 0, 0, fmt.Sprintf("hex %02X is neither UTF-8 nor Windows-1252", b[0])
	}
	return c, 1, ""
}

// isWestern reports whether Windows-1252 has c. In that encoding the UTF-8 for
// such a character spells nonsense like "Ã©", which nobody means.
func isWestern(c rune) bool {
	_, ok := charmap.Windows1252.EncodeRune(c)
	return ok
}

// IsUTF8 reports whether b is UTF-8, allowing for a cut in its last character.
func IsUTF8(b []byte) bool {
	for cut := 1; cut < utf8.UTFMax && cut <= len(b); cut++ {
		if tail := b[len(b)-cut:]; utf8.RuneStart(tail[0]) && !utf8.FullRune(tail) {
			return utf8.Valid(b[:len(b)-cut])
		}
	}
	return utf8.Valid(b)
}

// nextWide decodes a character of UTF-16 or UTF-32. A size of 0 with no reason
// asks for more bytes.
func (r *Reader) nextWide(b []byte) (c rune, size int, reason string) {
	var order binary.ByteOrder = binary.LittleEndian
	if r.encoding == UTF16BE || r.encoding == UTF32BE {
		order = binary.BigEndian
	}
	wide := r.encoding == UTF32LE || r.encoding == UTF32BE
	switch {
	case len(b) >= 2 && !wide && !utf16.IsSurrogate(rune(order.Uint16(b))):
		return rune(order.Uint16(b)), 2, ""
	case len(b) < 4:
		return 0, 0, ""
	case wide:
		c = rune(order.Uint32(b))
	default:
		if c = utf16.DecodeRune(rune(order.Uint16(b)), rune(order.Uint16(b[2:]))); c == utf8.RuneError {
			c = -1
		}
	}
	if !utf8.ValidRune(c) {
		return 0, 0, fmt.Sprintf("hex % X is not %s", b[:4], r.encoding)
	}
	return c, 4, ""
}
