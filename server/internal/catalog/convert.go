package catalog

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"unicode/utf8"

	"golang.org/x/text/transform"
	"golang.org/x/text/unicode/norm"

	"tipsim/internal/ebcdic"
	"tipsim/internal/record"
	"tipsim/internal/textfile"
)

const sampleSize = 4 << 10

// LineEnd returns CR LF in this code.
func (c Code) LineEnd() []byte {
	switch c {
	case ASCII:
		return []byte("\r\n")
	case EBCDIC:
		return []byte{ebcdic.CR, ebcdic.LF}
	}
	return nil
}

func pad(rec []byte, length int, code Code) []byte {
	if code == EBCDIC {
		return ebcdic.Pad(rec, length)
	}
	for len(rec) < length {
		rec = append(rec, code.Blank())
	}
	return rec
}

// A shape is how a string of bytes falls into records.
type shape struct {
	code    Code
	width   int    // of fixed records, or 0 for lines
	lineEnd []byte // of lines
	unended bool   // the last line has no line end
}

// guess works out the shape of size bytes from their head. The widths are
// those that fixed records might have, the likeliest first.
func guess(head []byte, size int64, code Code, widths []int) shape {
	encoding, _ := textfile.Detect(head)
	if text := bytes.TrimRight(head, "\x00"); bytes.HasSuffix(text, []byte("\n")) {
		head = text // padded out to a block
	}
	format, _, err := record.Sniff(bytes.NewReader(head), record.Cards, nil)
	lines := err != nil || format.Coding.Transmission == record.T
	s := shape{code: code}
	if code == Image {
		s.code = ASCII
		switch {
		case encoding != textfile.ASCII:
			lines = true
		case isBinary(head):
			s.code, lines = EBCDIC, false
		case format.Coding.EBCDIC:
			s.code = EBCDIC
		}
	}
	if !lines {
		for _, width := range widths {
			if size%int64(width) == 0 && size > 0 {
				s.width = width
				return s
			}
		}
		if code == Image && s.code == EBCDIC {
			s.width = widths[0] // so that its short last record is reported
			return s
		}
	}
	s.lineEnd = s.code.LineEnd()
	if s.code == ASCII && bytes.Contains(head, []byte("\n")) && !bytes.Contains(head, s.lineEnd) {
		s.lineEnd = []byte("\n")
	}
	return s
}

// isBinary tells an object deck, which must not be translated, from text with a
// stray control character.
func isBinary(head []byte) bool {
	controls := 0
	for _, b := range head {
		if b < '\b' {
			controls++
		}
	}
	return controls > 1+len(head)/64
}

func usualWidths(asa bool) []int {
	if asa {
		return []int{1 + record.PrintColumns, 1 + record.CardColumns, record.CardColumns}
	}
	return []int{record.CardColumns}
}

// inspect finds the shape of a stored string of bytes.
func inspect(data *io.SectionReader, code Code, widths []int) (shape, error) {
	head, last := make([]byte, min(data.Size(), sampleSize)), []byte{'\n'}
	if len(head) > 0 {
		if _, err := data.ReadAt(head, 0); err != nil {
			return shape{}, err
		}
		if _, err := data.ReadAt(last, data.Size()-1); err != nil {
			return shape{}, err
		}
	}
	s := guess(head, data.Size(), code, widths)
	s.unended = s.lineEnd != nil && !bytes.ContainsAny(last, "\r\n\f") &&
		(s.code == ASCII || last[0] != ebcdic.LF && last[0] != ebcdic.NL)
	// Cards may hold the code of a line end. Text has one at its end.
	if s.code == EBCDIC && s.unended && code == Image && data.Size()%int64(widths[0]) == 0 {
		s = shape{code: EBCDIC, width: widths[0]}
	}
	return s, nil
}

// cut reads a string of bytes of this shape as records.
func (s shape) cut(r io.Reader) record.Reader {
	switch {
	case s.width > 0:
		return record.NewFixedReader(r, s.width)
	case s.code == EBCDIC:
		return record.NewLineReader(r, true)
	}
	return record.NewLineReader(textfile.NewReader(r), false)
}

// split cuts a string of bytes into records as it arrives.
func split(r io.Reader, form Form) (record.Reader, Code, error) {
	buffered := bufio.NewReaderSize(r, sampleSize)
	head, err := buffered.Peek(sampleSize)
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, "", err
	}
	size := int64(len(head))
	if err == nil {
		size = -1 // unknown, so that only binary data is taken for fixed records
	}
	s := guess(head, size, form.Code, usualWidths(form.ASA))
	return s.cut(buffered), s.code, nil
}

// A recoder changes the form of records. It never drops a column: one that
// held carriage control becomes data.
type recoder struct {
	from, to Form
	page     *ebcdic.CodePage
	out      []byte
}

func (r *recoder) record(rec []byte) (_ []byte, err error) {
	translate := r.from.Code != r.to.Code && r.from.Code != Image && r.to.Code != Image
	addControl := r.to.ASA && !r.from.ASA && r.from.Records
	if !translate && !addControl {
		return rec, nil
	}
	r.out = r.out[:0]
	if addControl {
		r.out = append(r.out, r.to.Code.Blank())
	}
	switch start := r.out; {
	case !translate:
		r.out = append(r.out, rec...)
	case r.to.Code == ASCII:
		r.out = r.page.AppendUTF8(start, rec)
	default:
		if r.out, err = r.page.AppendEBCDIC(start, rec); err != nil {
			r.out, err = r.page.AppendEBCDIC(start, norm.NFC.Bytes(rec))
		}
	}
	return r.out, err
}

// fromEBCDIC turns text into UTF-8, with NL as LF.
type fromEBCDIC struct {
	transform.NopResetter
	page *ebcdic.CodePage
}

func (t fromEBCDIC) Transform(dst, src []byte, _ bool) (nDst, nSrc int, err error) {
	for ; nSrc < len(src); nSrc++ {
		if len(dst)-nDst < utf8.UTFMax {
			return nDst, nSrc, transform.ErrShortDst
		}
		r := t.page.Rune(src[nSrc])
		if src[nSrc] == ebcdic.NL {
			r = '\n'
		}
		nDst += utf8.EncodeRune(dst[nDst:], r)
	}
	return nDst, nSrc, nil
}
