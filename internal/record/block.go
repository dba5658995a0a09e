package record

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"slices"
)

// A Descriptor says what a block is. The values are RFC 959's bits; RFC 354
// numbers the same meanings and so allows one to a block.
//
//	+------------+------------+------------+--------------+
//	| descriptor | count high | count low  | count bytes  |
//	+------------+------------+------------+--------------+
type Descriptor byte

// The descriptors. Zero is ordinary data.
const (
	EndOfRecord Descriptor = 128 >> iota
	EndOfFile
	Suspect
	Marker
)

const (
	headerLength = 3
	bufferSize   = 128 << 10
)

// descriptors354 is indexed by RFC 354's descriptor code.
var descriptors354 = [...]Descriptor{0, EndOfRecord, EndOfFile, Suspect, Marker}

func (f Framing) descriptor(code byte) (Descriptor, error) {
	switch {
	case f == Blocks959 && code&0x0F == 0:
		return Descriptor(code), nil
	case f != Blocks959 && int(code) < len(descriptors354):
		return descriptors354[code], nil
	}
	return 0, fmt.Errorf("%#02x is not a block descriptor", code)
}

func (f Framing) code(d Descriptor) byte {
	if f == Blocks959 {
		return byte(d)
	}
	return byte(slices.Index(descriptors354[:], d))
}

// ErrTooLong reports a record of more than MaxLength bytes.
var ErrTooLong = fmt.Errorf("a record is longer than %d bytes", MaxLength)

// A BlockReader reads FTP's block mode.
type BlockReader struct {
	// OnMarker, if set, is given each restart marker that ReadRecord passes.
	OnMarker func(marker string) error

	r       *window
	framing Framing
	joined  []byte
	ended   bool
}

// NewBlockReader reads Blocks354 or Blocks959 from r.
func NewBlockReader(r io.Reader, framing Framing) *BlockReader {
	return &BlockReader{r: buffered(r), framing: framing}
}

// ReadBlock returns the next block, and io.EOF after the end-of-file block.
// A stream that stops short of that one gives io.ErrUnexpectedEOF.
func (b *BlockReader) ReadBlock() (Descriptor, []byte, error) {
	if b.ended {
		return 0, nil, io.EOF
	}
	header, err := b.r.Peek(headerLength)
	if err != nil {
		return 0, nil, cutOff(err)
	}
	d, err := b.framing.descriptor(header[0])
	if err != nil {
		return 0, nil, err
	}
	block, err := b.r.Peek(headerLength + int(binary.BigEndian.Uint16(header[1:])))
	if err != nil {
		return 0, nil, cutOff(err)
	}
	b.r.Discard(len(block))
	b.ended = d&EndOfFile != 0
	return d, block[headerLength:], nil
}

func cutOff(err error) error {
	if errors.Is(err, io.EOF) {
		return fmt.Errorf("closed before its end-of-file block: %w", io.ErrUnexpectedEOF)
	}
	return err
}

// ReadRecord joins blocks into the next record. End of file also ends one.
func (b *BlockReader) ReadRecord() ([]byte, error) {
	b.joined = b.joined[:0]
	for {
		d, data, err := b.ReadBlock()
		switch {
		case err != nil:
			return nil, err
		case d&Marker != 0:
			if b.OnMarker != nil {
				if err := b.OnMarker(string(data)); err != nil {
					return nil, err
				}
			}
		case d&EndOfRecord != 0 && len(b.joined) == 0:
			return data, nil
		case len(b.joined)+len(data) > MaxLength:
			return nil, ErrTooLong
		default:
			b.joined = append(b.joined, data...)
		}
		if len(b.joined) > 0 && d&(EndOfRecord|EndOfFile) != 0 {
			return b.joined, nil
		}
	}
}

// A BlockWriter writes FTP's block mode, through a buffer.
type BlockWriter struct {
	buffer
	framing Framing
}

// NewBlockWriter writes Blocks354 or Blocks959 to w.
func NewBlockWriter(w io.Writer, framing Framing) *BlockWriter {
	return &BlockWriter{buffer{w: w}, framing}
}

// WriteBlock writes one block. For RFC 354, d has at most one bit set.
func (b *BlockWriter) WriteBlock(d Descriptor, data []byte) error {
	if len(data) > MaxLength {
		return ErrTooLong
	}
	b.pending = append(b.pending, b.framing.code(d), byte(len(data)>>8), byte(len(data)))
	_, err := b.Write(data)
	return err
}

// WriteRecord writes a record as one block.
func (b *BlockWriter) WriteRecord(record []byte) error { return b.WriteBlock(EndOfRecord, record) }

// Mark writes a restart marker.
func (b *BlockWriter) Mark(marker string) error { return b.WriteBlock(Marker, []byte(marker)) }

// Close ends the file and flushes. It leaves the underlying writer open.
func (b *BlockWriter) Close() error {
	if err := b.WriteBlock(EndOfFile, nil); err != nil {
		return err
	}
	return b.Flush()
}

// buffer is a bufio.Writer that starts empty and grows, because most files are
// a few lines long and there are thousands of them a second.
type buffer struct {
	w       io.Writer
	pending []byte
}

func (b *buffer) Write(p []byte) (int, error) {
	if b.pending = append(b.pending, p...); len(b.pending) < bufferSize {
		return len(p), nil
	}
	return len(p), b.Flush()
}

// Flush sends all that has been written.
func (b *buffer) Flush() error {
	if len(b.pending) == 0 {
		return nil
	}
	_, err := b.w.Write(b.pending)
	b.pending = b.pending[:0]
	return err
}
