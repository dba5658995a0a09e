package carriage

import (
	"bytes"
	"errors"
	"fmt"
	"io"
)

// MaxLine is the most bytes of text that a StreamReader takes in one line:
// room for the longest record in UTF-8.
const MaxLine = 256 << 10

// ErrLineTooLong reports a line of more than MaxLine bytes.
var ErrLineTooLong = fmt.Errorf("a line is longer than %d KiB", MaxLine>>10)

// A StreamReader reads text in which LF ends a line, CR alone overprints and FF
// starts a page. A stream starts at the top of a page, so its first line has
// the control NewPage. Every empty line is a Line of its own, and each line is
// handed over as soon as the byte that ends it has arrived.
type StreamReader struct {
	r        io.Reader
	err      error // from r, due once the buffer is used up
	buf      []byte
	from, to int // the unread part of buf
	searched int // how much of that is known to be text

	next     Control // of the next text
	formFed  bool    // next is NewPage because of an FF, and not for being first
	returned bool    // the last byte was CR
}

// NewStreamReader returns a reader of the lines in r.
func NewStreamReader(r io.Reader) *StreamReader {
	return &StreamReader{r: r, buf: make([]byte, 2<<10), next: NewPage}
}

// ReadLine returns the next line.
func (s *StreamReader) ReadLine() (Line, error) {
	for {
		text, end, err := s.scan()
		if err != nil && (!errors.Is(err, io.EOF) || len(text) == 0 && !s.formFed) {
			return Line{}, err
		}
		if s.returned && len(text) > 0 && text[0] == 0 {
			text = text[1:] // Telnet sends a lone CR as CR NUL
		}
		s.returned = end == '\r'

		line, due := Line{s.next, text}, len(text) > 0
		switch end {
		case '\n':
			due = due || s.next != Overprint
			s.next, s.formFed = Single, false
		case '\f':
			due = due || s.formFed
			s.next, s.formFed = NewPage, true
		case '\r':
			if due {
				s.next, s.formFed = Overprint, false
			}
		default:
			due = due || s.formFed
			s.formFed = false
		}
		if due {
			return line, nil
		}
	}
}

// scan returns the text before the next LF, CR or FF, and that byte; or what
// text is left, and the reason why there is no more.
func (s *StreamReader) scan() (text []byte, end byte, err error) {
	for {
		unread := s.buf[s.from:s.to]
		s.searched += textLength(unread[s.searched:])
		n := s.searched
		switch {
		case n > MaxLine:
			return nil, 0, ErrLineTooLong
		case n < len(unread):
			s.from, s.searched = s.from+n+1, 0
			return unread[:n], unread[n], nil
		case s.err != nil:
			s.from, s.searched = s.to, 0
			return unread, 0, s.err
		}
		s.fill()
	}
}

func (s *StreamReader) fill() {
	// The buffer starts small, for the many short listings, and grows for a
	// long line or a stream that keeps it full.
	const enough = 64 << 10
	wasFull := s.to == len(s.buf)
	s.from, s.to = 0, copy(s.buf, s.buf[s.from:s.to])
	if s.to == len(s.buf) || wasFull && len(s.buf) < enough {
		s.buf = append(s.buf, make([]byte, len(s.buf))...)
	}
	var n int
	n, s.err = s.r.Read(s.buf[s.to:])
	s.to += n
}

// textLength returns how many bytes of p come before an LF, CR or FF. Three
// vector searches beat one loop; the window keeps them short when LFs are rare.
func textLength(p []byte) int {
	const window = 256
	for at := 0; at < len(p); at += window {
		part := p[at:min(at+window, len(p))]
		size := len(part)
		for _, end := range [...]byte{'\n', '\r', '\f'} {
			if i := bytes.IndexByte(part, end); i >= 0 {
				part = part[:i]
			}
		}
		if len(part) < size {
			return at + len(part)
		}
	}
	return len(p)
}
