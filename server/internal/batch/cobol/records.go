package cobol

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"errors"
	"io"

	"tipsim/internal/record"
)

// A record of varying length follows its length, in two bytes, and two zeros.
const headerSize = 4

// AppendRecord adds a record as a program would read it from f, cut or filled
// with blanks to a length that the FD allows.
func (f File) AppendRecord(dst, rec []byte) []byte {
	rec = rec[:min(len(rec), f.Max)]
	if f.Organization == LineSequential {
		return append(append(dst, rec...), '\n')
	}
	length := max(len(rec), f.Min)
	if f.Min != f.Max {
		dst = append(binary.BigEndian.AppendUint16(dst, uint16(length)), 0, 0)
	}
	dst = append(dst, rec...)
	for range length - len(rec) {
		dst = append(dst, ' ')
	}
	return dst
}

// A Reader reads a file that a program has written.
type Reader struct {
	file File
	in   *bufio.Reader
	// The paper movement that is due before the next record.
	pages, lines int
	back         bool
	buf          []byte
}

// NewReader reads a Sequential or LineSequential file. If it is Advancing, each
// record is given an ASA control character in front.
func (f File) NewReader(r io.Reader) *Reader {
	return &Reader{file: f, in: bufio.NewReaderSize(r, record.MaxLength+headerSize)}
}

// ReadRecord returns the next record.
func (r *Reader) ReadRecord() ([]byte, error) {
	if !r.file.Advancing {
		return r.data()
	}
	if err := r.movement(); err != nil {
		return nil, err
	}
	control := byte(' ')
	switch {
	case r.pages > 1 || r.pages == 1 && r.lines > 0:
		r.pages--
		return []byte{'1'}, nil
	case r.pages == 1:
		control = '1'
	case r.lines > 3:
		r.lines -= 3
		return []byte{'-'}, nil
	case r.lines > 0:
		control = " 0-"[r.lines-1]
	case r.back:
		control = '+'
	}
	r.pages, r.lines, r.back = 0, 0, false
	rec, err := r.data()
	r.buf = append(append(r.buf[:0], control), rec...)
	return r.buf, err
}

func (r *Reader) movement() error {
	for {
		switch c, err := r.in.ReadByte(); {
		case err != nil:
			return err
		case c == '\f':
			r.pages, r.lines = r.pages+1, 0
		case c == '\n':
			r.lines++
		case c == '\r':
			r.back = true
		default:
			return r.in.UnreadByte()
		}
	}
}

// data reads a record. A program that was killed can leave a short one.
func (r *Reader) data() ([]byte, error) {
	length := min(r.file.Max, record.MaxLength-1)
	if r.file.Organization == Sequential && r.file.Min != r.file.Max {
		header, _ := r.in.Peek(headerSize)
		if len(header) < headerSize {
			return nil, io.EOF
		}
		length = min(int(binary.BigEndian.Uint16(header)), length)
		_, _ = r.in.Discard(headerSize) // they are in the buffer
	}
	rec, err := r.in.Peek(length + 1)
	if err != nil && !errors.Is(err, io.EOF) || len(rec) == 0 && length > 0 {
		return nil, err
	}
	used := min(len(rec), length)
	if length = used; r.file.Organization == LineSequential {
		if end := bytes.IndexAny(rec, "\n\r\f"); end >= 0 {
			if length, used = end, end; !r.file.Advancing {
				used++
			}
		}
	}
	_, _ = r.in.Discard(used)
	return rec[:length], nil
}
