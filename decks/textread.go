package decks

import (
	"bytes"
	"encoding/binary"
	"errors"
	"io"
	"math/bits"
	"unicode"

	"tipsim/internal/ebcdic"
	"tipsim/internal/textfile"
)

const (
	tabStop       = 8
	byteOrderMark = "\uFEFF"
	ctrlZ         = "\x1A"
	formFeed      = "\f"

	eachByte = 0x0101010101010101
	highBits = 0x80 * eachByte
)

// lineState is what is known of the line being read. It outlasts a card only
// when a line is wrapped.
type lineState struct {
	column  int  // columns already on earlier cards
	blanks  int  // read but not yet punched, since they may be trailing
	afterCR bool // so an LF now ends no line
}

// plainPrefix returns how many bytes at the start of b are printing ASCII.
func plainPrefix(b []byte) int {
	n := 0
	for ; len(b) >= 8; b, n = b[8:], n+8 {
		w := binary.LittleEndian.Uint64(b)
		// A borrow or carry can only mark bytes after the first that is marked rightly.
		if other := (w | (w - ' '*eachByte) | (w + eachByte)) & highBits; other != 0 {
			return n + bits.TrailingZeros64(other)/8
		}
	}
	for i, c := range b {
		if c < ' ' || c > '~' {
			return n + i
		}
	}
	return n + len(b)
}

// readLine reads a card of text. A line of plain ASCII that is wholly in the
// buffer takes the short way.
func (r *Reader) readLine() error {
	if r.line.column > 0 {
		r.number-- // still the same line
		return r.readRunes()
	}
	b, _ := r.in.Peek(r.in.Buffered())
	skip := 0
	if r.line.afterCR && len(b) > 0 && b[0] == '\n' {
		b, skip = b[1:], 1
	}
	if n := plainPrefix(b); n <= Columns && n < len(b) && (b[n] == '\n' || b[n] == '\r') && b[0] != '~' {
		codes, _ := r.code.page.AppendEBCDIC(r.scratch[:0], b[:n]) // ASCII always has codes
		r.setChars(codes)
		r.line.afterCR = b[n] == '\r'
		_, err := r.in.Discard(skip + n + 1)
		return err
	}
	if r.line.afterCR {
		r.skip("\n")
		r.line.afterCR = false
	}
	r.skip(byteOrderMark) // left where two files were joined
	for r.skip(formFeed) {
		r.changes.FormFeeds++
	}
	if done, err := r.readDirective(); done {
		return err
	}
	return r.readRunes()
}

// skip passes over s, and reports whether it came next. Any error will come again.
func (r *Reader) skip(s string) bool {
	for n := 1; n <= len(s); n++ {
		if b, _ := r.in.Peek(n); string(b) != s[:n] {
			return false
		}
	}
	_, _ = r.in.Discard(len(s))
	return true
}

// atLineEnd reports whether a line end, a form feed or the end of the file comes next.
func (r *Reader) atLineEnd() bool {
	b, _ := r.in.Peek(1)
	return len(b) == 0 || bytes.ContainsAny(b, "\r\n"+formFeed)
}

// readRunes reads the rest of a line, or as much of it as fills a card.
func (r *Reader) readRunes() error {
	codes, truncated := r.scratch[:0], false
	for {
		column := r.line.column + len(codes) + r.line.blanks + 1
		c, _, err := r.in.ReadRune()
		switch {
		case errors.Is(err, io.EOF) && column > 1, c == '\n', c == '\r':
			r.line = lineState{afterCR: c == '\r'}
			r.setChars(codes)
			return nil
		case err != nil:
			if e, ok := errors.AsType[*textfile.Error](err); ok {
				return r.fault(column, "", "%v", e)
			}
			return err
		case truncated:
		case c == '\f' && r.atLineEnd():
			r.changes.FormFeeds++
		case c == ' ':
			r.line.blanks++
		case c == '\t':
			r.line.blanks += tabStop - (column-1)%tabStop
		case column-r.line.column <= Columns:
			b, err := r.codeOf(c, column)
			if err != nil {
				return err
			}
			codes = append(ebcdic.Pad(codes, len(codes)+r.line.blanks), b)
			r.line.blanks = 0
		case r.options.Wrap:
			return r.wrap(codes)
		case r.options.Truncate:
			truncated = true
			r.changes.Truncated++
		default:
			return r.fault(column, "--truncate would cut it, and --wrap would continue it on another card", "the line is longer than %d columns", Columns)
		}
	}
}

// wrap ends a card before the character just read.
func (r *Reader) wrap(codes []byte) error {
	if r.line.column == 0 {
		r.changes.Wrapped++
	}
	r.line.column += Columns
	r.line.blanks -= Columns - len(codes)
	r.setChars(codes)
	return r.in.UnreadRune()
}

// lookAlikes undoes what word processors do to typed characters.
var lookAlikes = map[rune]rune{
	'‘': '\'', '’': '\'', '‚': '\'', '′': '\'', '“': '"', '”': '"', '„': '"', '″': '"',
	'‐': '-', '‑': '-', '‒': '-', '–': '-', '—': '-', '−': '-', '•': '*', '∗': '*', '│': '|', '∣': '|',
}

// codeOf returns the code of a character of text. Control characters have
// EBCDIC codes, but in text they are damage or the sign of another format.
func (r *Reader) codeOf(c rune, column int) (byte, error) {
	b, ok := r.code.page.Byte(c)
	switch {
	case ok && !unicode.IsControl(c):
		return b, nil
	case r.substitute():
		if like, ok := lookAlikes[c]; ok {
			return r.code.byteOf(like), nil
		}
		if unicode.IsSpace(c) {
			return ebcdic.Blank, nil
		}
		return r.code.byteOf('?'), nil
	case unicode.IsControl(c):
		return 0, r.fault(column, useSubstitute, "%q (%U) is a control character", c, c)
	case c == '€':
		return 0, r.fault(column, "--code-page 1140 has it, and "+useSubstitute, noCode, c, c, r.code.page)
	}
	return 0, r.fault(column, useSubstitute, noCode, c, c, r.code.page)
}

const noCode = "%q (%U) has no punch code in code page %s"

func (r *Reader) readASCII80() error {
	b, err := r.take(Columns)
	if err != nil {
		if len(b) > 0 && len(bytes.Trim(b, ctrlZ+"\r\n")) == 0 {
			return io.EOF
		}
		return err
	}
	codes, _ := r.code.page.AppendEBCDIC(r.scratch[:0], b[:plainPrefix(b)])
	for _, c := range b[len(codes):] {
		if c < ' ' || c > '~' {
			if !r.substitute() {
				return r.fault(len(codes)+1, useSubstitute+"; "+useFormat, "hex %02X is not printing ASCII", c)
			}
			c = '?'
		}
		codes = append(codes, r.code.byteOf(rune(c)))
	}
	r.setChars(codes)
	return nil
}
