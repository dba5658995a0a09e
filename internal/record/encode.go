package record

import (
	"fmt"
	"io"
	"unicode"

	"tipsim/internal/carriage"
	"tipsim/internal/ebcdic"
)

// An Encoder writes cards or print lines in a Format, through a buffer.
type Encoder struct {
	format  Format
	kind    Kind
	out     BlockWriter            // its buffer serves every framing
	stream  *carriage.StreamWriter // print lines in T
	newLine []byte
	count   int64

	codes, text []byte
}

// Encoder returns an Encoder that writes a file of the given kind to w.
func (f Format) Encoder(w io.Writer, kind Kind) *Encoder {
	switch {
	case f.Coding.Transmission == T:
		f.Framing = Delimited
	case f.Framing == Detect:
		f.Framing = Blocks354
	}
	f.CodePage = f.page()
	e := &Encoder{format: f, kind: kind, out: *NewBlockWriter(w, f.Framing), newLine: []byte("\r\n")}
	if f.Coding.EBCDIC {
		e.newLine = []byte{ebcdic.CR, ebcdic.LF}
	}
	if kind == Lines && f.Coding.Transmission == T {
		// CR and FF have the same codes in ASCII and EBCDIC.
		e.stream = carriage.NewStreamWriter(&e.out, carriage.Codes{NewLine: e.newLine, Return: []byte("\r"), FormFeed: []byte("\f")})
	}
	return e
}

// WriteRecord writes a card or a print line. A card that the format cannot
// carry unchanged is a *CardError.
func (e *Encoder) WriteRecord(record []byte) error {
	e.count++
	if e.kind == Lines {
		return e.writeLine(record)
	}
	if e.format.Framing == Delimited {
		record = ebcdic.TrimBlanks(record)
		for i, b := range record {
			if b < ebcdic.Blank && shapesText(b) {
				return &CardError{e.count, i + 1, fmt.Sprintf("code %02X cannot travel in a line of text; use the coding NE", b)}
			}
		}
	}
	if e.format.Coding.Transmission == A {
		e.codes = append(append(e.codes[:0], ebcdic.Blank), record...)
		record = e.codes
	}
	return e.frame(record)
}

// shapesText reports whether the reader of a text stream would act on b.
func shapesText(b byte) bool {
	switch b {
	case ebcdic.CR, ebcdic.LF, ebcdic.NL, ebcdic.FF, ebcdic.SUB, ebcdicTab:
		return true
	}
	return false
}

func (e *Encoder) writeLine(line []byte) error {
	if len(line) == 0 {
		line = []byte{ebcdic.Blank}
	}
	if e.format.Framing == Delimited {
		line = e.withoutControls(line)
	}
	if e.stream != nil {
		control := e.format.CodePage.Rune(line[0])
		if control > unicode.MaxASCII {
			control = ' '
		}
		return e.stream.WriteLine(carriage.Line{Control: carriage.Control(control), Text: e.inCode(ebcdic.TrimBlanks(line[1:]))})
	}
	first := 1
	if e.format.Coding.Transmission == A {
		first = 0
	}
	// A line too long for a fixed record goes on in the next.
	for e.format.Framing == Fixed && len(line) > 1+PrintColumns {
		if err := e.frame(line[first : 1+PrintColumns]); err != nil {
			return err
		}
		rest := ebcdic.TrimBlanks(line[1+PrintColumns:])
		if len(rest) == 0 {
			return nil
		}
		line = append([]byte{ebcdic.Blank}, rest...)
	}
	return e.frame(line[first:])
}

// withoutControls puts SUB, the code for "there was something here", in place
// of each control character, which would otherwise move the receiver's paper.
func (e *Encoder) withoutControls(line []byte) []byte {
	e.codes = append(e.codes[:0], line...)
	for i, b := range e.codes {
		if ebcdic.IsControl(b) {
			e.codes[i] = ebcdic.SUB
		}
	}
	return e.codes
}

func (e *Encoder) inCode(codes []byte) []byte {
	if e.format.Coding.EBCDIC {
		return codes
	}
	e.text = e.format.CodePage.AppendUTF8(e.text[:0], codes)
	return e.text
}

func (e *Encoder) frame(codes []byte) error {
	switch e.format.Framing {
	case Fixed:
		return e.frameFixed(codes)
	case Delimited:
		e.out.pending = append(e.out.pending, e.inCode(codes)...)
		_, err := e.out.Write(e.newLine)
		return err
	default:
		return e.out.WriteRecord(e.inCode(codes))
	}
}

// frameFixed writes ASCII as Latin-1, since the receiver counts a byte a column.
func (e *Encoder) frameFixed(codes []byte) error {
	e.text = ebcdic.Pad(append(e.text[:0], codes...), e.format.fixedLength(e.kind))
	if !e.format.Coding.EBCDIC {
		for i, b := range e.text {
			r := e.format.CodePage.Rune(b)
			if r > unicode.MaxLatin1 {
				return &CardError{e.count, i + 1, fmt.Sprintf("%q cannot travel in a fixed ASCII record; use EBCDIC", r)}
			}
			e.text[i] = byte(r)
		}
	}
	_, err := e.out.Write(e.text)
	return err
}

func (e *Encoder) inBlocks() bool {
	return e.format.Framing == Blocks354 || e.format.Framing == Blocks959
}

// Mark writes a restart marker if the framing has them.
func (e *Encoder) Mark(marker string) error {
	if !e.inBlocks() {
		return nil
	}
	return e.out.Mark(marker)
}

// Flush sends all that has been written.
func (e *Encoder) Flush() error { return e.out.Flush() }

// Close ends the file and flushes. It leaves the underlying writer open.
func (e *Encoder) Close() error {
	if e.inBlocks() {
		return e.out.Close()
	}
	if e.stream != nil {
		if err := e.stream.Close(); err != nil {
			return err
		}
	}
	return e.Flush()
}
