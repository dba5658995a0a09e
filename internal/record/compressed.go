package record

import (
	"errors"
	"fmt"
	"io"
	"slices"
)

// Compressed mode, H of RFC 468 and C of RFC 959, is made of four items:
//
//	0nnnnnnn  n bytes      a string
//	10nnnnnn  a byte       that byte, n times
//	11nnnnnn               the filler, n times
//	00000000  descriptor   as in block mode
//
// End of record and end of file come after the data that they end. A restart
// marker is the string that follows its descriptor.
const (
	itemEscape = 0x00
	itemRepeat = 0x80
	itemFiller = 0xC0
	maxString  = 0x7F
	maxRun     = 0x3F
)

type decompressor struct {
	r       *window
	framing Framing
	filler  byte
	data    []byte
}

// NewCompressedReader reads compressed mode, with the descriptors of Blocks354
// or Blocks959. The filler is a blank, or zero for binary data.
func NewCompressedReader(r io.Reader, framing Framing, filler byte) *BlockReader {
	return newModeReader((&decompressor{r: buffered(r), framing: framing, filler: filler}).block)
}

func (c *decompressor) block() (Descriptor, []byte, error) {
	c.data = c.data[:0]
	for len(c.data) == 0 || c.r.Buffered() > 0 && len(c.data) < MaxLength-maxString {
		d, err := c.item()
		switch {
		case err != nil:
			return 0, nil, err
		case d&Marker != 0 && len(c.data) == 0:
			if d, err = c.item(); err == nil && d != 0 {
				err = errors.New("a restart marker has no text")
			}
			return Marker, c.data, err
		case d != 0:
			return d, c.data, nil
		}
		// A marker must be a block by itself, so look before going on.
		if next, _ := c.r.Peek(min(2, c.r.Buffered())); len(c.data) > 0 && !c.continuesBlock(next) {
			break
		}
	}
	return 0, c.data, nil
}

func (c *decompressor) continuesBlock(next []byte) bool {
	if len(next) < 2 {
		return false
	}
	d, _ := c.framing.descriptor(next[1])
	return next[0] != itemEscape || d&Marker == 0
}

// item reads one item, adding its data to c.data or returning its descriptor.
func (c *decompressor) item() (Descriptor, error) {
	head, err := c.r.ReadByte()
	if err != nil {
		return 0, err
	}
	if head > itemEscape && head < itemRepeat {
		data, err := c.r.Peek(int(head))
		c.data = append(c.data, take(c.r, data, len(data))...)
		return 0, err
	}
	b := c.filler
	if head < itemFiller {
		if b, err = c.r.ReadByte(); err != nil {
			return 0, err
		}
	}
	if head == itemEscape {
		return c.framing.descriptor(b)
	}
	for range head & maxRun {
		c.data = append(c.data, b)
	}
	return 0, nil
}

// NewCompressedWriter writes what NewCompressedReader reads.
func NewCompressedWriter(w io.Writer, framing Framing, filler byte) *ModeWriter {
	return &ModeWriter{buffer{w: w}, func(dst []byte, d Descriptor, data []byte) ([]byte, error) {
		code := framing.code(d)
		switch {
		case d == 0:
			return compress(dst, data, filler), nil
		case d != Marker:
			return append(compress(dst, data, filler), itemEscape, code), nil
		case len(data) == 0 || len(data) > maxString:
			return nil, fmt.Errorf("a restart marker must have 1 to %d characters", maxString)
		}
		return appendStrings(append(dst, itemEscape, code), data), nil
	}}
}

func compress(dst, data []byte, filler byte) []byte {
	start := 0 // of the bytes that are to go as a string
	for i := 0; i < len(data); {
		b, run := data[i], 1
		for run < maxRun && i+run < len(data) && data[i+run] == b {
			run++
		}
		switch {
		case b == filler && run >= 2:
			dst = append(appendStrings(dst, data[start:i]), itemFiller|byte(run))
			start = i + run
		case run >= 3:
			dst = append(appendStrings(dst, data[start:i]), itemRepeat|byte(run), b)
			start = i + run
		}
		i += run
	}
	return appendStrings(dst, data[start:])
}

func appendStrings(dst, data []byte) []byte {
	for part := range slices.Chunk(data, maxString) {
		dst = append(append(dst, byte(len(part))), part...)
	}
	return dst
}
