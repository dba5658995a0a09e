package decks

import "bytes"

// SIMH mixes other cards into text as lines that start with a tilde.
const (
	rawPrefix  = "~raw"
	rawDigits  = 4 // octal, for each column
	maxRawLine = len(rawPrefix) + rawDigits*Columns + 1
)

var directives = []struct {
	line  string
	image Image
}{
	{"~", EndOfFile()},
	{"~eor", Image{0x007}}, // 7-8-9
	{"~eof", Image{0x00D}}, // 6-7-9
	{"~eoi", Image{0x00F}}, // 6-7-8-9
}

// cutRaw returns what follows "~raw", if line is a raw card and not a word.
func cutRaw(line []byte) (digits []byte, ok bool) {
	n := len(rawPrefix)
	if len(line) < n || !bytes.EqualFold(line[:n], []byte(rawPrefix)) {
		return nil, false
	}
	return line[n:], len(line) == n || '0' <= line[n] && line[n] <= '9'
}

func namedImage(line []byte) (*Image, bool) {
	for i := range directives {
		if bytes.EqualFold(line, []byte(directives[i].line)) {
			return &directives[i].image, true
		}
	}
	return nil, false
}

// isDirective reports whether a line without trailing blanks is not plain text.
func isDirective(line []byte) bool {
	if len(line) == 0 || line[0] != '~' {
		return false
	}
	_, raw := cutRaw(line)
	_, named := namedImage(line)
	return raw || named
}

// peekLine returns the next line, or a buffer's worth of it, without its end.
func (r *Reader) peekLine() []byte {
	for seen := 0; ; {
		b, err := r.in.Peek(max(r.in.Buffered(), seen+1))
		for ; seen < len(b); seen++ {
			if b[seen] == '\n' || b[seen] == '\r' {
				return b[:seen]
			}
		}
		if err != nil {
			return b
		}
	}
}

// readDirective reads the next line if it is a directive.
func (r *Reader) readDirective() (done bool, err error) {
	if b, _ := r.in.Peek(1); string(b) != "~" {
		return false, nil
	}
	whole := r.peekLine()
	line := bytes.TrimRight(whole, " \t")
	if len(whole) == bufferSize {
		line = whole // there may be more than blanks to come
	}
	r.card.view = asHoles
	if image, ok := namedImage(line); ok {
		r.card.image = *image
	} else if digits, ok := cutRaw(line); !ok {
		return false, nil
	} else if err := r.parseRaw(digits); err != nil {
		return true, err
	}
	_, _ = r.in.Discard(len(whole))
	end, _ := r.in.ReadByte() // any error will come again
	r.line.afterCR = end == '\r'
	return true, nil
}

func (r *Reader) parseRaw(digits []byte) error {
	r.card.image = Image{}
	for i, digit := range digits {
		column := i / rawDigits
		switch {
		case column == Columns:
			return r.fault(column+1, "", "the ~raw line is longer than %d columns", Columns)
		case digit < '0' || digit > '7':
			return r.fault(column+1, "", "%q in a ~raw line is not an octal digit", digits[i:i+1])
		}
		r.card.image[column] = r.card.image[column]<<3 | Column(digit-'0')
	}
	if n := len(digits) % rawDigits; n > 0 {
		return r.fault(len(digits)/rawDigits+1, "", "the ~raw line ends after %d of the column's %d digits", n, rawDigits)
	}
	return nil
}

func appendRaw(dst []byte, image *Image) []byte {
	dst = append(dst, rawPrefix...)
	for _, c := range image {
		dst = append(dst, '0'+byte(c>>9&7), '0'+byte(c>>6&7), '0'+byte(c>>3&7), '0'+byte(c&7))
	}
	return append(dst, '\n')
}
