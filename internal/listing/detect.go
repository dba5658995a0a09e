package listing

import (
	"bytes"
	"errors"
	"slices"

	"tipsim/internal/carriage"
	"tipsim/internal/ebcdic"
	"tipsim/internal/record"
	"tipsim/internal/textfile"
)

// headSize is how much of a file is looked at to tell what it is.
const headSize = 64 << 10

// usualLengths are the record lengths of print files, the likeliest first.
var usualLengths = []int{133, 121, 81, 80, 132, 120, 137, 151}

// A coding is how the bytes of a file make lines.
type coding struct {
	record.Format
	length   int  // of its records, if they are fixed
	doubtful bool // another length would do too
}

// codingOf tells EBCDIC from text, and records from streams.
func codingOf(head []byte, whole bool, o Options) (coding, error) {
	c := coding{Format: record.Format{CodePage: o.CodePage}}
	encoding, mark := textfile.Detect(head)
	isWide := encoding != textfile.ASCII || mark > 0
	if len(head) == 0 || o.Format == Text || o.Format == Hercules || isWide && o.Format != EBCDIC {
		return c, nil
	}
	sniffed, _, err := record.Sniff(bytes.NewReader(head), record.Lines, o.CodePage)
	if err != nil {
		return c, err
	}
	if o.RecordLength == 0 && isBlocked(head) && sniffed.Framing == record.Blocks354 {
		return coding{Format: sniffed}, nil
	}
	isEBCDIC := o.Format == EBCDIC || sniffed.Coding.EBCDIC && !isText(head)
	c.Coding, c.length = record.Coding{Transmission: record.A, EBCDIC: isEBCDIC}, o.RecordLength
	switch {
	case c.length > 0:
	case isEBCDIC && isEBCDICText(head):
		if c.Framing = record.Delimited; !hasControls(ebcdicLines(head)) {
			c.Coding.Transmission = record.T
		}
	case isEBCDIC:
		if c.length, c.doubtful = recordLength(head, whole, ebcdic.CP037.Rune); c.length == 0 {
			return c, errors.New("this is not text, nor EBCDIC records of a usual length that start with ASA carriage control; " +
				"give --record-length, or list a deck with 'tipsim run'")
		}
	case !bytes.ContainsAny(head, "\n\r\f"):
		c.length, c.doubtful = recordLength(head, whole, func(b byte) rune { return rune(b) })
		if whole && c.length > 0 && (len(head)%c.length != 0 || len(head) == c.length) {
			c.length = 0 // one line of text
		}
	}
	return c, nil
}

// isText catches the text whose accents or escapes make it look like EBCDIC.
func isText(head []byte) bool {
	count := func(b byte) int { return bytes.Count(head, []byte{b}) }
	return textfile.IsUTF8(head) || count(' ')+count('\n') > count(ebcdic.Blank)
}

// isBlocked reports whether head starts with a whole block of a line's size,
// as a print file does that was caught from a socket.
func isBlocked(head []byte) bool {
	_, err := record.NewBlockReader(bytes.NewReader(head), record.Blocks354).ReadRecord()
	return err == nil && head[1] == 0
}

// isEBCDICText reports whether head has line ends as often as text does, and
// not just the stray ones of records with binary data in them.
func isEBCDICText(head []byte) bool {
	ends, others := 0, 0
	for _, b := range head {
		switch {
		case b == ebcdic.NL || b == ebcdic.LF:
			ends++
		case ebcdic.IsControl(b) && b != ebcdic.CR && b != ebcdic.FF && ebcdic.CP037.Rune(b) != '\t':
			others++
		}
	}
	return ends > max(others, len(head)/256)
}

func ebcdicLines(head []byte) []byte {
	return ebcdic.CP037.AppendUTF8(nil, bytes.ReplaceAll(head, []byte{ebcdic.NL}, []byte{ebcdic.LF}))
}

// recordLength returns the usual length at which the records of head start with
// carriage control, or 0. A blank is a control, so a wrong length may pass by
// luck; it loses to one that divides the file or finds more of the others.
func recordLength(head []byte, whole bool, decode func(byte) rune) (best int, doubtful bool) {
	bestScore, fitting := -1, 0
	for _, length := range usualLengths {
		var count census
		for rec := range slices.Chunk(head, length) {
			count.add(decode(rec[0]))
		}
		if count.unknown > count.lines/50 {
			continue
		}
		score := count.spacings + count.pages
		if !whole || len(head)%length == 0 {
			score += len(head)
			fitting++
		}
		if score > bestScore {
			best, bestScore = length, score
		}
	}
	if fitting == 0 && len(head)%record.CardColumns == 0 {
		return 0, false // a whole deck, and not a listing that was cut short
	}
	return best, fitting > 1
}

// A census counts what is in column 1.
type census struct{ lines, blanks, spacings, pages, channels, unknown int }

func (c *census) add(r rune) {
	c.lines++
	switch control := carriage.Control(r); {
	case r > '~' || !control.Valid():
		c.unknown++
	case control == carriage.Single:
		c.blanks++
	case control == carriage.NewPage:
		c.pages++
	case control.Channel() > 0:
		c.channels++
	default:
		c.spacings++
	}
}

// hasControls reports whether column 1 of some text is carriage control. When in
// doubt it says no, since printing the column loses nothing. Source code is the
// doubt: FORTRAN starts lines with blanks and C, and BASIC with digits.
func hasControls(text []byte) bool {
	if bytes.IndexByte(text, '\f') >= 0 {
		return false
	}
	var count census
	startsPage, dashes := false, 0
	for line := range bytes.FieldsFuncSeq(text, func(r rune) bool { return r == '\n' || r == '\r' }) {
		if count.add(rune(line[0])); count.lines == 1 {
			startsPage = count.pages == 1
		}
		if line[0] == '-' {
			dashes++ // a list's bullets as often as triple spaces
		}
	}
	if startsPage {
		return count.unknown <= count.lines/50 && count.blanks+count.spacings > 0
	}
	return count.unknown == 0 && count.channels <= count.lines/10 && count.blanks > 0 && count.pages+count.spacings > dashes
}

// isHercules reports whether head has the pages and banners of JES2, and is not
// in an encoding that an editor would have had to choose.
func isHercules(head []byte) bool {
	if encoding, _ := textfile.Detect(head); encoding != textfile.ASCII || bytes.IndexByte(head, '\f') < 0 {
		return false
	}
	if bytes.IndexByte(head, '\n') < 0 || head[len(head)-1] == '\x1A' || textfile.IsUTF8(head) && !isASCII(head) {
		return false
	}
	for line := range bytes.FieldsFuncSeq(head, func(r rune) bool { return r == '\n' || r == '\r' || r == '\f' }) {
		if _, _, ok := parseSeparator(line); ok {
			return true
		}
	}
	return false
}

func isASCII(text []byte) bool {
	return !slices.ContainsFunc(text, func(b byte) bool { return b > 0x7F })
}

// isBinary reports whether a file that was to be text is largely NULs.
func isBinary(head []byte) bool { return bytes.Count(head, []byte{0}) > max(len(head)/4, 16) }
