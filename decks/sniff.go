package decks

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strings"

	"tipsim/internal/ebcdic"
	"tipsim/internal/textfile"
)

// sniff finds the format of a file from its start. The decoders check every
// card, so a file that later breaks the format's rules is an error there.
//
// Any bytes make an EBCDIC deck, so that is what is left when nothing else
// fits. The tests for the others forgive a little damage, so that it is
// reported and the deck is not taken for EBCDIC.
func sniff(head []byte, name string) (Format, error) {
	if kind := textfile.Foreign(head); kind != "" {
		return "", fmt.Errorf("this is %s, not a card deck", kind)
	}
	// The name only settles content that is as good a deck of EBCDIC.
	namedEBCDIC := FormatFor(name) == EBCDIC && (len(head)%Columns == 0 || len(head) == bufferSize)
	switch {
	case isH80(head):
		return H80, nil
	case isUnicode(head):
		return Text, nil
	case isCBN(head):
		if namedEBCDIC && !slices.ContainsFunc(head, ebcdic.IsControl) {
			return EBCDIC, nil
		}
		return CBN, nil
	case isBin(head):
		if namedEBCDIC && len(bytes.Trim(head, "\x00")) == 0 {
			return EBCDIC, nil
		}
		return Bin, nil
	case isText(head):
		return textFormat(head), nil
	case isEBCDICLines(head) && !namedEBCDIC:
		return "", errors.New("this looks like EBCDIC text with line ends, not 80-byte cards; convert it to UTF-8, or name its format with --format")
	}
	return EBCDIC, nil
}

func isH80(head []byte) bool {
	if !bytes.HasPrefix(head, []byte("H80")) && !bytes.HasPrefix(head, []byte("H82")) {
		return false
	}
	return len(head) == 3 || isH80Prefix(head[3:]) && !textfile.IsUTF8(head)
}

// isUnicode reports whether head has a byte-order mark, or is UTF-16 without
// one. A bin card with no blank column can pass for that, but has no line end.
func isUnicode(head []byte) bool {
	encoding, mark := textfile.Detect(head)
	return mark > 0 || encoding != textfile.ASCII && (bytes.ContainsAny(head, "\r\n") || len(head) < binarySize)
}

// isCBN reports whether at least half the records of head are cbn cards.
func isCBN(head []byte) bool {
	if len(head) == 0 || head[0]&cbnStart == 0 {
		return false
	}
	good, bad := 0, 0
	for len(head) > 0 {
		size := 1
		for size < len(head) && head[size]&cbnStart == 0 {
			size++
		}
		record := head[:size]
		sound := !slices.ContainsFunc(record, func(b byte) bool { return !oddParity(b) })
		switch {
		case size == 1 && record[0] == cbnMark:
		case size == binarySize && (sound || slices.ContainsFunc(record, ebcdic.IsControl) && !isText(record)):
			good++
		case sound && size > Columns/2 && slices.ContainsFunc(record, ebcdic.IsControl):
			good++ // cut short
		default:
			bad++
		}
		head = head[size:]
	}
	return good >= bad
}

// isBin reports whether nearly every word of head has its spare bits clear. So
// has a nearly blank EBCDIC deck, but its blanks are 40 40 and not 00 00.
func isBin(head []byte) bool {
	words, bad, blanks, zeros := len(head)/2, 0, 0, 0
	for i := range words {
		low, high := head[2*i], head[2*i+1]
		switch {
		case low&binSpareBits != 0:
			bad++
		case low == ebcdic.Blank && high == ebcdic.Blank:
			blanks++
		case low == 0 || high == 0:
			zeros++
		}
	}
	if zeros == 0 && (isText(head) || !slices.ContainsFunc(head, ebcdic.IsControl)) {
		return false
	}
	if blanks > zeros && bad > 0 || 2*blanks > words {
		return false
	}
	return 50*bad <= words
}

// ebcdicPunctuation is common in both codes: in ASCII it is mostly letters.
const ebcdicPunctuation = "JKLMNOPZ[\\]^_`ajklmnoyz{|}~\x7F"

// isText weighs the bytes that are usual in ASCII against those usual in EBCDIC.
func isText(head []byte) bool {
	isUTF8 := textfile.IsUTF8(head)
	var ascii, other, lineEnds, controls int
	for _, b := range bytes.TrimRight(head, "\x00") {
		switch {
		case b == '\n' || b == '\r':
			lineEnds++
		case b < ' ' && b != '\t' && b != '\f' && b != ctrlZ[0]:
			controls++
		case b == ebcdic.Blank, b >= 0x80 && !isUTF8:
			other++
		case strings.IndexByte(ebcdicPunctuation, b) < 0:
			ascii++
		}
	}
	switch {
	case controls > 0:
		return ascii+lineEnds > other+3*controls
	case lineEnds > 0:
		return isUTF8 || ascii+12*lineEnds >= other
	}
	return ascii > other || other == 0 && bytes.IndexByte(head, 0) < 0
}

// textFormat tells the formats that are made of characters apart.
func textFormat(head []byte) Format {
	if body := bytes.TrimRight(head, ctrlZ); len(body) > Columns && !bytes.ContainsAny(body, "\r\n\t") {
		_, raw := cutRaw(body)
		if !raw && (len(head) == bufferSize || len(body)%Columns == 0) && plainPrefix(body) == len(body) {
			return ASCII80
		}
	}
	format := Text
	for line := range bytes.Lines(head) {
		line = bytes.TrimRight(line, " \t\r\n"+ctrlZ)
		if _, raw := cutRaw(line); raw {
			format = Octal
		} else if !isDirective(line) && !bytes.HasPrefix([]byte(rawPrefix), line) {
			return Text
		}
	}
	return format
}

// isEBCDICLines reports whether head is EBCDIC characters in lines no longer
// than a card, which would be misread as fixed records.
func isEBCDICLines(head []byte) bool {
	lines, length := 0, 0
	for _, b := range head {
		switch {
		case b == ebcdic.NL || b == ebcdic.LF || b == ebcdic.CR || b == '\n':
			lines, length = lines+1, 0
		case ebcdic.IsControl(b) || length == Columns:
			return false
		default:
			length++
		}
	}
	return lines > 1 || lines == 1 && length == 0
}
