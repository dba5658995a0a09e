package jcl

import (
	"io"

	"tipsim/internal/record"
)

const bufferCards = 800

// A CardReader reads a section of a deck, with a buffer no larger than it.
type CardReader struct {
	deck        *io.SectionReader
	offset      int64 // of the first card that is not yet in the buffer
	buffer, buf []byte
}

// NewCardReader reads deck from its start, whoever else is reading it.
func NewCardReader(deck *io.SectionReader) *CardReader {
	cards := min(deck.Size()/record.CardColumns, bufferCards)
	return &CardReader{deck: deck, buffer: make([]byte, cards*record.CardColumns)}
}

// ReadRecord returns the next card.
func (r *CardReader) ReadRecord() ([]byte, error) {
	if len(r.buf) < record.CardColumns {
		if err := r.fill(); err != nil {
			return nil, err
		}
	}
	card := r.buf[:record.CardColumns:record.CardColumns]
	r.buf = r.buf[record.CardColumns:]
	return card, nil
}

func (r *CardReader) fill() error {
	left := r.deck.Size() - r.offset
	switch {
	case left == 0:
		return io.EOF
	case left < record.CardColumns:
		return io.ErrUnexpectedEOF
	}
	buf := r.buffer[:min(int64(len(r.buffer)), left-left%record.CardColumns)]
	if n, err := r.deck.ReadAt(buf, r.offset); n < len(buf) {
		if err == io.EOF {
			err = io.ErrUnexpectedEOF
		}
		return err
	}
	r.buf, r.offset = buf, r.offset+int64(len(buf))
	return nil
}
