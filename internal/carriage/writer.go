package carriage

import "io"

// Codes are the bytes that move the paper in a stream.
type Codes struct {
	NewLine  []byte
	Return   []byte // to the start of the same line
	FormFeed []byte // nil for a printer that has none: new lines take its place
}

// TextCodes are the codes of a text file.
var TextCodes = Codes{NewLine: []byte("\n"), Return: []byte("\r"), FormFeed: []byte("\f")}

// A StreamWriter writes lines as a stream of text and Codes. It keeps nothing
// back but the end of the last line, which depends on the next line's control.
// It passes Text through untouched, so that may be in any code.
type StreamWriter struct {
	w        io.Writer
	codes    Codes
	carriage *Carriage
	buf      []byte
	open     bool // a line has been started and not ended
	inked    bool // and there is text on it
}

// NewStreamWriter returns a writer for standard paper and the standard tape.
// It makes one Write for each line.
func NewStreamWriter(w io.Writer, codes Codes) *StreamWriter {
	return NewFormWriter(w, codes, Form{})
}

// NewFormWriter is NewStreamWriter for other paper or another tape.
func NewFormWriter(w io.Writer, codes Codes, form Form) *StreamWriter {
	return &StreamWriter{w: w, codes: codes, carriage: New(form)}
}

// WriteLine moves the paper and prints line.
func (s *StreamWriter) WriteLine(line Line) error {
	_, from := s.carriage.Position()
	motion := s.carriage.Move(line.Control)
	buf := s.buf[:0]
	switch {
	case motion.Eject && s.codes.FormFeed == nil:
		motion.Feed += s.carriage.form.Lines - from + 1
	case motion.Eject:
		// Ending the line first keeps the stream fit for grep and diff.
		buf = append(append(buf, s.codes.NewLine...), s.codes.FormFeed...)
	case motion.Feed == 0 && s.inked && len(line.Text) > 0:
		buf = append(buf, s.codes.Return...)
	}
	for range motion.Feed {
		buf = append(buf, s.codes.NewLine...)
	}
	s.open = true
	s.inked = len(line.Text) > 0 || s.inked && motion == Motion{}
	buf = append(buf, line.Text...)
	s.buf = buf
	_, err := s.w.Write(buf)
	return err
}

// Close ends the last line. It does not close the underlying writer.
func (s *StreamWriter) Close() error {
	if !s.open {
		return nil
	}
	s.open = false
	_, err := s.w.Write(s.codes.NewLine)
	return err
}
