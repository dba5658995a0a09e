// Package textfile reads text as people save it and yields composed UTF-8.
//
// UTF-16 and UTF-32 show at the start of a file. UTF-8 and Windows-1252 are
// alike until the first byte above 127, so the choice between them is made
// there, however late, and a file that goes on to contradict it is an error.
package textfile

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"
)

const (
	bufferSize = 64 << 10
	ctrlZ      = 0x1A
	// maxHeld bounds the text held back to see what follows it.
	maxHeld = 4 << 10
)

// An Error reports bytes that are not text in the file's encoding. It follows
// all the text before them, so the caller knows the line and column.
type Error struct {
	Offset int64 // in the file, from 0
	Reason string
}

func (e *Error) Error() string {
	return fmt.Sprintf("%s (at byte %d); save the file as UTF-8", e.Reason, e.Offset+1)
}

// A Reader decodes a text file. It drops a byte-order mark and a final Ctrl-Z,
// composes accents, and leaves line ends and tabs as they are.
type Reader struct {
	src      io.Reader
	encoding Encoding // empty until the start has been seen
	raw      []byte   // read and not yet decoded
	offset   int64    // of raw in the file
	decoded  []byte   // decoded and held back
	composed []byte   // backs out
	out      []byte   // ready for the caller
	err      error
}

// NewReader returns a Reader of r. It never waits for more of r than it needs
// to finish a line.
func NewReader(r io.Reader) *Reader {
	return &Reader{src: r, raw: make([]byte, 0, bufferSize)}
}

// Encoding returns the encoding of what has been read so far.
func (r *Reader) Encoding() Encoding {
	if r.encoding == "" {
		return ASCII
	}
	return r.encoding
}

func (r *Reader) Read(p []byte) (int, error) {
	for len(r.out) == 0 {
		if r.err != nil {
			return 0, r.err
		}
		r.fill()
	}
	n := copy(p, r.out)
	r.out = r.out[n:]
	return n, nil
}

// fill reads once and passes on all the text that later bytes cannot change.
func (r *Reader) fill() {
	n, err := r.src.Read(r.raw[len(r.raw):cap(r.raw)])
	r.raw, r.err = r.raw[:len(r.raw)+n], err
	last := err != nil
	if r.encoding == "" {
		if !last && !enoughToDetect(r.raw) {
			return
		}
		var mark int
		r.encoding, mark = Detect(r.raw)
		r.consume(mark)
	}
	used, reason := r.decode(errors.Is(err, io.EOF))
	r.consume(used)
	if reason != "" {
		r.err, last = &Error{Offset: r.offset, Reason: reason}, true
	}
	r.release(last)
}

func (r *Reader) consume(n int) {
	r.raw = r.raw[:copy(r.raw, r.raw[n:])]
	r.offset += int64(n)
}

// release moves decoded text to out, but for a Ctrl-Z that may prove final and
// a letter that an accent may follow.
func (r *Reader) release(last bool) {
	text := r.decoded
	end := beforeCtrlZ(text)
	if !last {
		if end == len(text) {
			end = max(norm.NFC.LastBoundary(text), 0)
		}
		if len(text)-end > maxHeld {
			end = len(text) - 1
			for !utf8.RuneStart(text[end]) {
				end--
			}
		}
	}
	if r.encoding == ASCII || r.encoding == Windows1252 {
		r.decoded, r.composed = r.composed[:0], text // nothing to compose, so no copy
		r.out, r.decoded = text[:end], append(r.decoded, text[end:]...)
		return
	}
	r.composed = norm.NFC.Append(r.composed[:0], text[:end]...)
	r.out = r.composed
	r.decoded = text[:copy(text, text[end:])]
}

// beforeCtrlZ returns the length of text without a closing run of Ctrl-Z and
// any line end that an editor put after it.
func beforeCtrlZ(text []byte) int {
	body := bytes.TrimRight(text, "\r\n")
	if len(body) == 0 || body[len(body)-1] != ctrlZ {
		return len(text)
	}
	return len(bytes.TrimRight(body, "\x1a"))
}

// asciiPrefix returns how many bytes at the start of b are ASCII.
func asciiPrefix(b []byte) int {
	n, le := 0, binary.LittleEndian
	for ; len(b) >= 32; b, n = b[32:], n+32 {
		if (le.Uint64(b)|le.Uint64(b[8:])|le.Uint64(b[16:])|le.Uint64(b[24:]))&0x8080808080808080 != 0 {
			break
		}
	}
	for i, c := range b {
		if c >= utf8.RuneSelf {
			return n + i
		}
	}
	return n + len(b)
}
