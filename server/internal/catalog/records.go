package catalog

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"

	"tipsim/internal/record"
	"tipsim/internal/textfile"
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
	if !have.Records && w.sent.Code != Image {
		stored := io.NewSectionReader(w.file, 0, w.entry.Size)
		shape, err := inspect(stored, have.Code, usualWidths(w.sent.ASA))
		if err != nil {
			return err
		}
		if shape.code == ASCII && (shape.width > 0 || !isPlainUTF8(stored)) {
			if err := w.rewriteAsLines(shape); err != nil {
				return err
			}
			shape.width, shape.lineEnd, shape.unended = 0, ASCII.LineEnd(), false
		}
		have.Code, w.lineEnd, w.width = shape.code, shape.lineEnd, shape.width
		if shape.unended {
			w.buf = append(w.buf, w.lineEnd...)
		}
	}
	w.recode = &recoder{from: w.sent, to: have, page: w.c.opts.CodePage}
	return nil
}

// isPlainUTF8 reports whether UTF-8 can follow text and be read as part of it.
func isPlainUTF8(stored *io.SectionReader) bool {
	text := textfile.NewReader(stored)
	_, err := io.Copy(io.Discard, text)
	last := []byte{0}
	_, _ = stored.ReadAt(last, stored.Size()-1) // an empty file has none
	return err == nil && last[0] != ctrlZ && (text.Encoding() == textfile.ASCII || text.Encoding() == textfile.UTF8)
}

const ctrlZ = 0x1A

// rewriteAsLines goes on in a copy of the file that is lines of UTF-8. If that
// fails, nothing will be stored.
func (w *Writer) rewriteAsLines(s shape) error {
	old, oldFile, wasInPlace := w.entry, w.file, w.inPlace()
	id, file, err := w.c.createData()
	if err != nil {
		return err
	}
	if !wasInPlace {
		defer w.c.free(w.to.owner, old)
	}
	defer oldFile.Close()
	w.entry.Data, w.entry.Size, w.file = id, 0, file
	for lines := s.cut(io.NewSectionReader(oldFile, 0, old.Size)); err == nil; {
		var line []byte
		if line, err = lines.ReadRecord(); err == nil && !utf8.Valid(line) {
			line, err = charmap.ISO8859_1.NewDecoder().Bytes(line)
		}
		if err == nil {
			_, err = bytesWriter{w}.Write(slices.Concat(line, ASCII.LineEnd()))
		}
	}
	if errors.Is(err, io.EOF) {
		err = w.Flush()
	}
	if err != nil {
		w.appending, w.marked = false, false
		w.failed = fmt.Errorf("%s %w as text: %w", w.to.given, ErrRecord, err)
	}
	return w.failed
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
