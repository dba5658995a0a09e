package record

import (
	"errors"
	"fmt"
	"io"
)

// FTP's other modes say what block mode says, in other ways. Each is read by
// turning it into blocks, and written by a ModeWriter that is given blocks.

// ErrCannotCarry reports data that a mode would take for one of its own marks.
var ErrCannotCarry = errors.New("the data holds a code that this mode uses as a mark; use block mode")

// A blockSource reads one block of some mode. With no descriptor, it may be
// any part of a record.
type blockSource func() (Descriptor, []byte, error)

// asBlocks presents a blockSource as a stream in Blocks959.
type asBlocks struct {
	next         blockSource
	block, ready []byte
}

func newModeReader(next blockSource) *BlockReader {
	return NewBlockReader(&asBlocks{next: next}, Blocks959)
}

func (a *asBlocks) Read(p []byte) (int, error) {
	if len(a.ready) == 0 {
		d, data, err := a.next()
		if errors.Is(err, io.EOF) {
			err = fmt.Errorf("closed before its end-of-file mark: %w", io.ErrUnexpectedEOF)
		}
		if err != nil {
			return 0, err
		}
		a.block = append(append(a.block[:0], byte(d), byte(len(data)>>8), byte(len(data))), data...)
		a.ready = a.block
	}
	n := copy(p, a.ready)
	a.ready = a.ready[n:]
	return n, nil
}

// A ModeWriter writes blocks in one of FTP's other modes, through a buffer.
type ModeWriter struct {
	buffer
	encode func(dst []byte, d Descriptor, data []byte) ([]byte, error)
}

// WriteBlock writes data and then what d, which has at most one bit set, says
// of it. A mode that has no restart markers leaves them out.
func (m *ModeWriter) WriteBlock(d Descriptor, data []byte) error {
	pending, err := m.encode(m.pending, d, data)
	if err != nil {
		return err
	}
	m.pending = pending
	_, err = m.Write(nil)
	return err
}
