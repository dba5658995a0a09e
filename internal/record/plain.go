package record

import (
	"bytes"
	"errors"
	"fmt"
	"io"

	"tipsim/internal/ebcdic"
)

type fixedReader struct {
	r      *window
	length int
	count  int64
}

// NewFixedReader reads records of one length, at most MaxLength. A short last
// record is io.ErrUnexpectedEOF.
func NewFixedReader(r io.Reader, length int) Reader {
	return &fixedReader{r: buffered(r), length: length}
}

func (f *fixedReader) ReadRecord() ([]byte, error) {
	rec, err := f.r.Peek(f.length)
	if errors.Is(err, io.EOF) && len(rec) > 0 {
		err = fmt.Errorf("record %d has %d bytes of %d: %w", f.count+1, len(rec), f.length, io.ErrUnexpectedEOF)
	}
	if err != nil {
		return nil, err
	}
	f.r.Discard(f.length)
	f.count++
	return rec, nil
}

type lineReader struct {
	r        *window
	isEBCDIC bool
	afterCR  bool
	line     []byte
}

// NewLineReader reads lines ended by CR LF, LF or CR, or in EBCDIC also by NL.
// It never reads ahead, so the last line of a job on an open connection is not
// kept waiting.
func NewLineReader(r io.Reader, isEBCDIC bool) Reader {
	return &lineReader{r: buffered(r), isEBCDIC: isEBCDIC}
}

func (l *lineReader) ReadRecord() ([]byte, error) {
	l.line = l.line[:0]
	for {
		if _, err := l.r.Peek(1); errors.Is(err, io.EOF) && len(l.line) > 0 {
			return l.line, nil
		} else if err != nil {
			return nil, err
		}
		data, _ := l.r.Peek(l.r.Buffered())
		end := lineEnd(data, l.isEBCDIC)
		if len(l.line)+end > MaxLength {
			return nil, ErrTooLong
		}
		l.r.Discard(min(end+1, len(data)))
		completesCRLF := l.afterCR && end == 0 && data[0] != '\r'
		l.afterCR = end < len(data) && data[end] == '\r'
		switch {
		case completesCRLF:
		case end == len(data):
			l.line = append(l.line, data...)
		case len(l.line) == 0:
			return data[:end], nil
		default:
			return append(l.line, data[:end]...), nil
		}
	}
}

// lineEnd returns the index of the first line end in data, or len(data).
func lineEnd(data []byte, isEBCDIC bool) int {
	ends := "\n\r"
	if isEBCDIC {
		ends = string([]byte{ebcdic.LF, ebcdic.CR, ebcdic.NL})
	}
	// In short stretches, so that looking for a kind of line end that the
	// stream does not use costs little.
	const stretch = 256
	for start := 0; start < len(data); start += stretch {
		part, found := data[start:min(start+stretch, len(data))], false
		for i := range len(ends) {
			if at := bytes.IndexByte(part, ends[i]); at >= 0 {
				part, found = part[:at], true
			}
		}
		if found {
			return start + len(part)
		}
	}
	return len(data)
}
