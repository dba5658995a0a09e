package batch

import (
	"bufio"
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"

	"tipsim/internal/ebcdic"
	"tipsim/internal/record"
	"tipsim/server/internal/batch/jcl"
	"tipsim/server/internal/catalog"
)

// A hostCode is a code page as programs see it: Latin-1, one byte to a column,
// with every byte surviving the round trip.
type hostCode struct{ toHost, toEBCDIC [256]byte }

func newHostCode(page *ebcdic.CodePage) *hostCode {
	var spare []byte
	for r := range rune(256) {
		if _, ok := page.Byte(r); !ok {
			spare = append(spare, byte(r))
		}
	}
	h := &hostCode{}
	for b := range 256 {
		r := page.Rune(byte(b))
		if r > 0xFF { // the euro sign
			r, spare = rune(spare[0]), spare[1:]
		}
		h.toHost[b], h.toEBCDIC[r] = byte(r), byte(b)
	}
	return h
}

func translate(dst, src []byte, table *[256]byte) []byte {
	for _, b := range src {
		dst = append(dst, table[b])
	}
	return dst
}

// appendLine adds a record as a line, which nothing in it may end early.
func (h *hostCode) appendLine(dst, rec []byte) []byte {
	for _, b := range rec {
		if b = h.toHost[b]; b == '\n' || b == '\r' {
			b = ' '
		}
		dst = append(dst, b)
	}
	return append(dst, '\n')
}

// text returns what a program wrote as UTF-8, for a message.
func (s *step) text(host string) string {
	return s.config.CodePage.Decode(translate(nil, []byte(host), &s.code.toEBCDIC))
}

// A lineReader reads a program's lines. One that is too long comes in pieces.
type lineReader struct{ *bufio.Reader }

func newLineReader(r io.Reader) lineReader { return lineReader{bufio.NewReaderSize(r, maxLRECL)} }

func (r lineReader) ReadRecord() ([]byte, error) {
	line, _, err := r.ReadLine()
	return line, err
}

// hasData reports whether there is anything to read in a DD statement, if only
// the end of the file.
func (s *step) hasData(part *jcl.Part) bool {
	switch held := s.held[part.Name]; {
	case part.Kind != jcl.DataSet:
		return part.Kind == jcl.InStream || part.Kind == jcl.Dummy
	case held != nil:
		return held.members[part.Member] != nil
	case !s.isCatalogued(part.FullName()):
		return false
	}
	info, err := s.files().Stat(part.FullName())
	return err == nil && info.Kind == catalog.DataSet
}

func isWritable(part *jcl.Part) bool { return part.Kind != jcl.InStream && part.Kind != jcl.Dummy }

// An image is a file that has no records, such as one of unformatted FORTRAN
// output. A data set holds it untranslated, after a record that says so.
const imageMark = "TIPSIM FILE IMAGE "

const imageVersion = "1"

// stage returns a function that writes a DD statement's records as a file.
func (s *step) stage(dd *jcl.DD, encode func(dst, rec []byte) []byte) func(io.Writer) error {
	mark := appendText(nil, imageMark, s.config.CodePage)
	return func(w io.Writer) error {
		in, err := s.openParts(dd.Name, dd.Parts...)
		if err != nil {
			return err
		}
		defer in.Close()
		var buf []byte
		return each(in, func(rec []byte) error {
			if version, ok := bytes.CutPrefix(rec, mark); in.count == 1 && ok && dd.Parts[0].Kind == jcl.DataSet {
				if encode = func(dst, rec []byte) []byte { return append(dst, rec...) }; s.config.CodePage.Decode(version) != imageVersion {
					return abendf(abendOpen, "%s was written by a newer tipsim.", dd.Name)
				}
				return nil
			}
			buf = encode(buf[:0], rec)
			_, err := w.Write(buf)
			return err
		})
	}
}

func (s *step) saveImage(name string, part jcl.Part, file *os.File) error {
	if part.Kind != jcl.DataSet {
		s.say("%s: what was written is not text, and cannot be printed or punched.", name)
		return nil
	}
	part.Status = jcl.Old
	out, err := s.createPart(name, &part, format{Format: jcl.Format{RECFM: "U"}})
	if err != nil {
		return err
	}
	err = out.WriteRecord(appendText(nil, imageMark+imageVersion, s.config.CodePage))
	for buf := make([]byte, maxLRECL); err == nil; {
		var n int
		if n, err = file.Read(buf); n > 0 {
			err = cmp.Or(s.interrupted(), out.WriteRecord(buf[:n]))
		}
	}
	if errors.Is(err, io.EOF) {
		err = nil
	}
	return finish(out, err)
}

// save writes a program's records to a DD statement.
func (s *step) save(name string, part *jcl.Part, f format, src record.Reader) error {
	return s.saveAs(name, part, f, src, func(dst, rec []byte) []byte { return translate(dst, rec, &s.code.toEBCDIC) })
}

func (s *step) saveAs(name string, part *jcl.Part, f format, src record.Reader, encode func(dst, rec []byte) []byte) error {
	out, err := s.createPart(name, part, f)
	if err != nil {
		return err
	}
	var buf []byte
	var count, strange int
	err = each(src, func(rec []byte) error {
		if count++; count%pollRecords == 0 && s.ctx.Err() != nil {
			return errCancelled
		}
		if buf = encode(buf[:0], rec); part.Kind == jcl.Printer {
			blankControls(buf)
			if f.ASA() && len(buf) > 0 && !isASA(s.code.toHost[buf[0]]) {
				strange++
			}
		}
		return out.WriteRecord(buf)
	})
	if strange > 0 {
		s.say("%s: column 1 is carriage control and is not printed, but in %d of the lines it holds something else.", name, strange)
	}
	return finish(out, err)
}

func isASA(c byte) bool { return strings.IndexByte(" 0-+123456789ABC", c) >= 0 }

// blankControls does what a printer did with a code that its chain lacked.
func blankControls(line []byte) {
	for i, b := range line {
		if ebcdic.IsControl(b) {
			line[i] = ebcdic.Blank
		}
	}
}

// A pager writes a listing that this package composes, from Latin-1 text. It
// keeps its first error.
type pager struct {
	step *step
	out  output
	err  error
}

func (s *step) newPager(name string, part *jcl.Part) *pager {
	out, err := s.createPart(name, part, format{Format: jcl.Format{RECFM: "VBA"}})
	if err != nil {
		out = discard{}
	}
	return &pager{s, out, err}
}

func (p *pager) printf(control rune, format string, args ...any) {
	line := translate(nil, fmt.Appendf([]byte{byte(control)}, format, args...), &p.step.code.toEBCDIC)
	if blankControls(line); p.err == nil {
		p.err = p.out.WriteRecord(slices.Clip(line[:min(len(line), maxLRECL)]))
	}
}

func (p *pager) close() error { return finish(p.out, p.err) }

// partOr returns the first statement of a DD, or one of the given kind if the
// step has no such DD.
func (s *step) partOr(name string, kind jcl.Kind) *jcl.Part {
	if dd := s.DD(name); dd != nil {
		return &dd.Parts[0]
	}
	return &jcl.Part{Kind: kind}
}
