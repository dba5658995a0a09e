package catalog

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"unicode/utf8"

	"tipsim/internal/record"
)

// WriteRecord adds a record.
func (w *Writer) WriteRecord(rec []byte) (err error) {
	if w.recode == nil {
		if err := w.prepareForRecords(); err != nil {
			return err
		}
	}
	w.written++
	if rec, err = w.recode.record(rec); err == nil {
		err = w.buffer(rec)
	}
	if err != nil {
		return fmt.Errorf("%s: record %d %w: %w", w.to.given, w.written, ErrRecord, err)
	}
	if len(w.buf) >= bufferSize {
		return w.Flush()
	}
	return nil
}

// prepareForRecords works out what records must become to go into the file.
func (w *Writer) prepareForRecords() error {
	have := w.entry.Form
	if !have.Records {
		shape, err := inspect(io.NewSectionReader(w.file, 0, w.entry.Size), have.Code, usualWidths(w.sent.ASA))
		if err != nil {
			return err
		}
		have.Code, w.lineEnd, w.width = shape.code, shape.lineEnd, shape.width
		if w.sent.Code == Image {
			w.lineEnd, w.width = nil, 0
		}
		if shape.unended {
			w.buf = append(w.buf, w.lineEnd...)
		}
	}
	w.recode = &recoder{from: w.sent, to: have, page: w.c.opts.CodePage}
	return nil
}

func (w *Writer) buffer(rec []byte) error {
	e := &w.entry
	if !e.Records {
		return w.bufferLine(rec)
	}
	length := len(rec)
	if e.Code == ASCII && (e.Fixed || length > e.MaxRecord()) && length <= record.MaxLength {
		length = utf8.RuneCount(rec)
	}
	if length > e.MaxRecord() {
		// Blanks that only filled out a card are no loss.
		short := bytes.TrimRight(rec, string(rune(e.Code.Blank())))
		if over := length - e.MaxRecord(); w.appending && e.Code != Image && len(rec)-len(short) >= over {
			return w.buffer(rec[:len(rec)-over])
		}
		return fmt.Errorf("its length is %d and the most is %d", length, e.MaxRecord())
	}
	if e.Fixed && length < e.RecordLength {
		w.padded = pad(append(w.padded[:0], rec...), len(rec)+e.RecordLength-length, e.Code)
		if rec = w.padded; len(rec) > record.MaxLength {
			return fmt.Errorf("it takes more than %d bytes", record.MaxLength)
		}
	}
	if e.KeyLength > 0 {
		if len(rec) < e.KeyPosition+e.KeyLength {
			return errors.New("it is too short to hold its key")
		}
		if w.lastKey != nil && bytes.Compare(rec[e.KeyPosition:][:e.KeyLength], w.lastKey) <= 0 {
			return errors.New("its key is out of order")
		}
		w.noteKey(rec)
	}
	w.buf = appendRecord(w.buf, rec)
	w.buffered++
	return nil
}

// bufferLine adds a record to a string of bytes, as a line or a fixed record.
func (w *Writer) bufferLine(rec []byte) error {
	if w.width > 0 && len(rec) > w.width {
		return fmt.Errorf("its length is %d and the file is of %d-byte records", len(rec), w.width)
	}
	if w.lineEnd != nil && w.recode.to.Code == ASCII {
		rec = bytes.TrimRight(rec, " ")
	}
	w.buf = append(pad(append(w.buf, rec...), len(w.buf)+w.width, w.recode.to.Code), w.lineEnd...)
	return nil
}

func (w *Writer) noteKey(rec []byte) {
	if end := w.entry.KeyPosition + w.entry.KeyLength; len(rec) >= end {
		w.lastKey = append(w.lastKey[:0], rec[w.entry.KeyPosition:end]...)
	}
}
