package listing

import (
	"bufio"
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"strings"

	"tipsim/internal/carriage"
	"tipsim/internal/ebcdic"
	"tipsim/internal/record"
	"tipsim/internal/textfile"
)

// A Format is a way of keeping a listing in a file.
type Format string

// The formats.
const (
	ASA      Format = "asa"      // text, with carriage control in column 1
	Text     Format = "text"     // text with LF, CR and FF
	EBCDIC   Format = "ebcdic"   // fixed records with carriage control, or text with NL
	Hercules Format = "hercules" // as Text, but any byte may come, as it may to a printer
)

// Options say how to read a listing. What they leave out is told from its start.
type Options struct {
	Format       Format
	RecordLength int // of fixed records, with the control character
	CodePage     *ebcdic.CodePage
}

// Validate reports the first fault.
func (o Options) Validate() error {
	switch o.Format {
	case "", ASA, Text, EBCDIC, Hercules:
	default:
		return fmt.Errorf("%q is not a kind of listing: use asa, text, ebcdic or hercules", o.Format)
	}
	if o.RecordLength < 0 || o.RecordLength > record.MaxLength {
		return fmt.Errorf("a record length of %d is not from 1 to %d", o.RecordLength, record.MaxLength)
	}
	return nil
}

// A Reader reads the lines of a listing. Its errors name the file and line.
type Reader struct {
	lines carriage.Reader
	text  *textfile.Reader // under lines, if the file is text
	name  string
	count int64

	unknown      int64 // lines whose control ASA does not define
	firstUnknown int64
	guess        string // how the file was read, if it could have been read otherwise
}

// NewReader looks at the start of r, the file called name, and returns its Reader.
func NewReader(r io.Reader, name string, options Options) (*Reader, error) {
	options.Format = Format(strings.ToLower(string(options.Format)))
	if err := options.Validate(); err != nil {
		return nil, err
	}
	in := &Reader{name: name}
	if err := in.open(bufio.NewReaderSize(r, headSize), options); err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	return in, nil
}

func (r *Reader) open(in *bufio.Reader, o Options) error {
	isStream := o.Format == Text || o.Format == Hercules
	head, whole, err := peek(in, isStream)
	if err != nil {
		return err
	}
	if kind := textfile.Foreign(head); kind != "" {
		return fmt.Errorf("this is %s, not a listing", kind)
	}
	coding, err := codingOf(head, whole, o)
	switch {
	case err != nil:
		return err
	case coding.length > 0:
		r.lines = &fixedLines{records: record.NewFixedReader(in, coding.length), coding: coding}
		switch {
		case coding.length == record.CardColumns && o.RecordLength == 0:
			// A FORTRAN deck has only blanks, C and digits in column 1.
			r.guess = "column 1 of these 80-byte records was taken as carriage control; " +
				"'tipsim deck convert' shows a deck whole, and --record-length 80 silences this"
		case coding.doubtful:
			r.guess = fmt.Sprintf("the records were taken to be %d bytes long; --record-length says otherwise", coding.length)
		}
	case coding.Coding.EBCDIC || coding.Framing == record.Blocks354:
		r.lines = coding.LineReader(in)
	case o.Format == Hercules || o.Format == "" && isHercules(head):
		r.lines = carriage.NewStreamReader(in)
	default:
		r.text = textfile.NewReader(in)
		return r.openText(bufio.NewReaderSize(r.text, headSize), o.Format, isStream)
	}
	return nil
}

func (r *Reader) openText(in *bufio.Reader, format Format, isStream bool) error {
	// A fault in the text waits for its turn, when its line can be named.
	head, _, err := peek(in, isStream)
	text := io.Reader(in)
	if err != nil {
		text = io.MultiReader(bytes.NewReader(head), failing{err})
	}
	if format == "" {
		if isBinary(head) {
			return errors.New("this is not text, nor EBCDIC print records; --from says what it is")
		}
		if strings.HasSuffix(strings.ToLower(r.name), ".asa") {
			format = ASA
		} else if hasControls(head) {
			format, r.guess = ASA, "column 1 was taken as carriage control; --from text prints it, and --from asa silences this"
		}
	}
	switch {
	case format == ASA:
		r.lines = record.Format{Coding: record.Coding{Transmission: record.A}, Framing: record.Delimited}.LineReader(text)
	case bytes.IndexByte(head, '\n') < 0:
		r.lines = carriage.NewStreamReader(&crEnds{r: text})
	default:
		r.lines = carriage.NewStreamReader(text)
	}
	return nil
}

// peek returns the start of in, and whether that is all of it. If one line is
// enough it waits for no more, so that a pipe is printed as it comes.
func peek(in *bufio.Reader, lineIsEnough bool) (head []byte, whole bool, err error) {
	for len(head) < headSize && err == nil && (!lineIsEnough || bytes.IndexByte(head, '\n') < 0) {
		if head, err = in.Peek(len(head) + 1); err == nil {
			head, err = in.Peek(in.Buffered())
		}
	}
	if errors.Is(err, io.EOF) {
		return head, true, nil
	}
	return head, false, err
}

// fixedLines reads ASA records of any one length, in EBCDIC or ASCII.
type fixedLines struct {
	records record.Reader
	coding  coding
	text    []byte
}

func (f *fixedLines) ReadLine() (carriage.Line, error) {
	rec, err := f.records.ReadRecord()
	if err != nil {
		return carriage.Line{}, err
	}
	if !f.coding.Coding.EBCDIC {
		return carriage.Line{Control: carriage.Control(rec[0]), Text: bytes.TrimRight(rec[1:], " ")}, nil
	}
	page := cmp.Or(f.coding.CodePage, ebcdic.CP037)
	f.text = page.AppendUTF8(f.text[:0], ebcdic.TrimBlanks(rec[1:]))
	return carriage.Line{Control: carriage.Control(min(page.Rune(rec[0]), 0xFF)), Text: f.text}, nil
}

type failing struct{ err error }

func (f failing) Read([]byte) (int, error) { return 0, f.err }

// crEnds reads a file whose lines end in CR. Should an LF turn up after all,
// CR has its usual meaning from there on.
type crEnds struct {
	r     io.Reader
	hasLF bool
}

func (c *crEnds) Read(p []byte) (int, error) {
	n, err := c.r.Read(p)
	c.hasLF = c.hasLF || bytes.IndexByte(p[:n], '\n') >= 0
	for i := 0; i < n && !c.hasLF; i++ {
		if p[i] == '\r' {
			p[i] = '\n'
		}
	}
	return n, err
}

// ReadLine returns the next line.
func (r *Reader) ReadLine() (carriage.Line, error) {
	line, err := r.lines.ReadLine()
	switch {
	case err == nil:
		if r.count++; !line.Control.Valid() {
			r.unknown++
			r.firstUnknown = cmp.Or(r.firstUnknown, r.count)
		}
		return line, nil
	case errors.Is(err, io.EOF):
		return line, io.EOF
	case errors.Is(err, io.ErrUnexpectedEOF):
		return line, fmt.Errorf("%s: %w; the file is cut short, or needs another --record-length", r.name, err)
	}
	return line, fmt.Errorf("%s: line %d: %w", r.name, r.count+1, err)
}

// Notes tells, once the listing has been read, what was done to it that the
// user did not ask for and might not want.
func (r *Reader) Notes() []string {
	var notes []string
	if r.guess != "" {
		notes = append(notes, r.guess)
	}
	if r.text != nil && r.text.Encoding() == textfile.Windows1252 {
		notes = append(notes, "read as Windows-1252, since it is not UTF-8")
	}
	if r.unknown > 0 {
		notes = append(notes, fmt.Sprintf("line %d has an unknown character in column 1, which spaces one line and is not printed (lines like it: %d)",
			r.firstUnknown, r.unknown))
	}
	return notes
}
