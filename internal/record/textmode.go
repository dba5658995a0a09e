package record

import (
	"bytes"
	"errors"
	"io"
	"slices"

	"tipsim/internal/ebcdic"
)

// arrived returns what r holds, waiting only if that is nothing.
func arrived(r *window) ([]byte, error) {
	if _, err := r.Peek(1); err != nil {
		return nil, err
	}
	return r.Peek(min(r.Buffered(), MaxLength))
}

// take consumes the first n bytes of what arrived returned.
func take(r *window, data []byte, n int) []byte {
	r.Discard(n)
	return data[:n]
}

// The marks of RFC 354's text mode. Neither occurs in UTF-8.
const (
	textEOR = 0xC0
	textEOF = 0xC1
)

func isTextMark(b byte) bool { return b == textEOR || b == textEOF }

// NewTextModeReader reads RFC 354's text mode.
func NewTextModeReader(r io.Reader) *BlockReader {
	br := buffered(r)
	return newModeReader(func() (Descriptor, []byte, error) {
		data, err := arrived(br)
		if err != nil {
			return 0, nil, err
		}
		switch end := slices.IndexFunc(data, isTextMark); {
		case end < 0:
			return 0, take(br, data, len(data)), nil
		case data[end] == textEOR:
			return EndOfRecord, take(br, data, end+1)[:end], nil
		default:
			return EndOfFile, take(br, data, end+1)[:end], nil
		}
	})
}

// NewTextModeWriter writes RFC 354's text mode.
func NewTextModeWriter(w io.Writer) *ModeWriter {
	return &ModeWriter{buffer{w: w}, func(dst []byte, d Descriptor, data []byte) ([]byte, error) {
		switch {
		case d == Marker:
			return dst, nil
		case slices.ContainsFunc(data, isTextMark):
			return nil, ErrCannotCarry
		case d == EndOfRecord:
			return append(append(dst, data...), textEOR), nil
		case d == EndOfFile:
			return append(append(dst, data...), textEOF), nil
		}
		return append(dst, data...), nil
	}}
}

// In RFC 959's stream mode with record structure, an escape byte comes before
// these bits, or before itself.
const (
	streamEscape = 0xFF
	streamEOR    = 1
	streamEOF    = 2
)

// NewStream959Reader reads RFC 959's stream mode with record structure.
func NewStream959Reader(r io.Reader) *BlockReader {
	br := buffered(r)
	return newModeReader(func() (Descriptor, []byte, error) {
		data, err := arrived(br)
		if err != nil {
			return 0, nil, err
		}
		if at := bytes.IndexByte(data, streamEscape); at < 0 {
			return 0, take(br, data, len(data)), nil
		} else if at > 0 {
			return 0, take(br, data, at), nil
		}
		if data, err = br.Peek(2); err != nil {
			return 0, nil, err
		}
		switch take(br, data, 2)[1] {
		case streamEscape:
			return 0, data[:1], nil
		case streamEOR:
			return EndOfRecord, nil, nil
		case streamEOF:
			return EndOfFile, nil, nil
		case streamEOR | streamEOF:
			return EndOfRecord | EndOfFile, nil, nil
		}
		return 0, nil, errors.New("a byte of all ones must come before 1, 2, 3 or itself")
	})
}

// NewStream959Writer writes RFC 959's stream mode with record structure.
func NewStream959Writer(w io.Writer) *ModeWriter {
	return &ModeWriter{buffer{w: w}, func(dst []byte, d Descriptor, data []byte) ([]byte, error) {
		if d == Marker {
			return dst, nil
		}
		for at := bytes.IndexByte(data, streamEscape); at >= 0; at = bytes.IndexByte(data, streamEscape) {
			dst, data = append(append(dst, data[:at+1]...), streamEscape), data[at+1:]
		}
		switch dst = append(dst, data...); d {
		case EndOfRecord:
			dst = append(dst, streamEscape, streamEOR)
		case EndOfFile:
			dst = append(dst, streamEscape, streamEOF)
		}
		return dst, nil
	}}
}

// oldNOP is the Telnet no-operation of RFC 318, with which a sender could give
// a slow carriage time to return before its line feed.
const oldNOP = 130

func crlf(isEBCDIC bool) []byte {
	if isEBCDIC {
		return []byte{ebcdic.CR, ebcdic.LF}
	}
	return []byte("\r\n")
}

// NewStream354Reader reads RFC 354's stream mode with record structure, where
// only CR LF ends a record and closing the connection ends the file.
func NewStream354Reader(r io.Reader, isEBCDIC bool) *BlockReader {
	br, lf := buffered(r), crlf(isEBCDIC)[1]
	return newModeReader(func() (Descriptor, []byte, error) {
		data, err := arrived(br)
		if errors.Is(err, io.EOF) {
			return EndOfFile, nil, nil
		} else if err != nil {
			return 0, nil, err
		}
		if at := bytes.IndexByte(data, '\r'); at < 0 {
			return 0, take(br, data, len(data)), nil
		} else if at > 0 {
			return 0, take(br, data, at), nil
		}
		for n := 2; ; n++ {
			data, err = br.Peek(n)
			switch {
			case errors.Is(err, io.EOF), n == MaxLength:
			case err != nil:
				return 0, nil, err
			case data[n-1] == lf:
				return EndOfRecord, take(br, data, n)[:0], nil
			case data[n-1] == oldNOP && !isEBCDIC:
				continue
			}
			return 0, take(br, data, n-1), nil
		}
	})
}

// NewStream354Writer writes RFC 354's stream mode with record structure. It
// must be given each record as one block.
func NewStream354Writer(w io.Writer, isEBCDIC bool) *ModeWriter {
	end := crlf(isEBCDIC)
	return &ModeWriter{buffer{w: w}, func(dst []byte, d Descriptor, data []byte) ([]byte, error) {
		if d == Marker {
			return dst, nil
		}
		for _, rest, found := bytes.Cut(data, end[:1]); found; _, rest, found = bytes.Cut(rest, end[:1]) {
			for !isEBCDIC && len(rest) > 0 && rest[0] == oldNOP {
				rest = rest[1:]
			}
			if bytes.HasPrefix(rest, end[1:]) {
				return nil, ErrCannotCarry
			}
		}
		if dst = append(dst, data...); d == EndOfRecord {
			dst = append(dst, end...)
		}
		return dst, nil
	}}
}
