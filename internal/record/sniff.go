package record

import (
	"bytes"
	"encoding/binary"
	"errors"
	"io"
	"slices"
	"strings"
	"unicode/utf8"

	"tipsim/internal/ebcdic"
)

// peekUntil waits until what has arrived is enough, or is all there will be.
// It returns io.EOF only for an empty stream.
func peekUntil(r *window, enough func(start []byte) bool) ([]byte, error) {
	for {
		start, _ := r.Peek(r.Buffered())
		if len(start) > 0 && enough(start) || len(start) == lastWindow {
			return start, nil
		}
		if all, err := r.Peek(len(start) + 1); errors.Is(err, io.EOF) && len(all) > 0 {
			return all, nil
		} else if err != nil {
			return nil, err
		}
	}
}

// startsBlock tells an RFC 354 header from an object card, which starts with
// the same byte as an end-of-file block but goes on with "ESD" or "TXT".
func startsBlock(start []byte) bool {
	const objectCard = 2
	return len(start) >= headerLength && int(start[0]) < len(descriptors354) &&
		(start[0] != objectCard || start[1] < 0xC1)
}

func detectFraming(r *window, isEBCDIC bool, fixedLength int) (Framing, error) {
	hasLines := func(start []byte) bool { return !isEBCDIC && lineEnd(start, false) < len(start) }
	start, err := peekUntil(r, func(start []byte) bool {
		return startsBlock(start) || start[0] > 4 && hasLines(start) || len(start) >= fixedLength+2
	})
	switch {
	case startsBlock(start):
		return Blocks354, nil
	case hasLines(start), !isEBCDIC && len(start) < fixedLength:
		return Delimited, err
	}
	return Fixed, err
}

// Sniff tells from the start of r how a file of the given kind is coded, and
// returns a reader of the whole stream. An empty stream is io.EOF.
func Sniff(r io.Reader, kind Kind, page *ebcdic.CodePage) (Format, io.Reader, error) {
	br := buffered(r)
	start, err := peekUntil(br, func(start []byte) bool {
		if int(start[0]) < len(descriptors354) && len(start) < headerLength {
			return false
		}
		if startsBlock(start) {
			return len(start) >= headerLength+int(binary.BigEndian.Uint16(start[1:]))
		}
		return len(start) > 2*PrintColumns+2 || bytes.Contains(start, []byte("\r\n")) ||
			bytes.Contains(start, []byte{ebcdic.CR, ebcdic.LF})
	})
	if err != nil {
		return Format{}, nil, err
	}
	const sample = 4 << 10
	f := Format{Coding: Coding{Transmission: N}, CodePage: page}
	var records [][]byte
	if startsBlock(start) {
		f.Framing = Blocks354
		blocks := NewBlockReader(bytes.NewReader(start), Blocks354)
		for size := 0; size < sample; {
			rec, err := blocks.ReadRecord()
			if err != nil {
				break // the end of what has arrived
			}
			records, size = append(records, bytes.Clone(rec)), size+len(rec)+1
		}
		f.Coding.EBCDIC = looksEBCDIC(bytes.Join(records, nil))
	} else {
		start = start[:min(len(start), sample)]
		f.Coding.EBCDIC = looksEBCDIC(start)
		if isTextStream(start, f.Coding.EBCDIC) {
			f.Coding.Transmission, f.Framing = T, Delimited
			return f, br, nil
		}
		f.Framing = Fixed
		records = slices.Collect(slices.Chunk(start, Format{Coding: Coding{Transmission: A}}.fixedLength(kind)))
	}
	if f.haveControls(records, kind) {
		f.Coding.Transmission = A
	}
	return f, br, nil
}

// looksEBCDIC weighs the bytes that are common in one code and rare in the other.
func looksEBCDIC(data []byte) bool {

	if utf8.Valid(data) && utf8.RuneCount(data) < len(data) {
		return false
	}
	score := 0
	for _, b := range data {
		switch {
		case b == ebcdic.Blank, b >= utf8.RuneSelf:
			score++
		case b < ' ' && !strings.ContainsRune("\t\n\f\r\x1A", rune(b)):
			score += 2 // an object deck
		case b == '\n', b >= ' ' && b < ebcdic.Blank, b > ebcdic.Blank && b&0x0F >= 1 && b&0x0F <= 9:
			score--
		}
	}
	return score > 0
}

// isTextStream tells line ends from the same bytes inside fixed records of an
// object deck, where other control codes come with them.
func isTextStream(start []byte, isEBCDIC bool) bool {
	if !isEBCDIC {
		return lineEnd(start, false) < len(start) || len(start) < CardColumns
	}
	isBinary := slices.ContainsFunc(start, func(b byte) bool { return b < ebcdic.Blank && !shapesText(b) })
	return !isBinary && lineEnd(start, true) < len(start)
}

// haveControls reports whether column 1 of the records is carriage control.
func (f Format) haveControls(records [][]byte, kind Kind) bool {
	controls := " 0-+1"
	for i, rec := range records {
		text := string(rec)
		if f.Coding.EBCDIC {
			text = f.page().Decode(rec)
		}
		switch {
		case text == "":
			return false
		case kind == Lines && !strings.Contains(controls, text[:1]):
			return false
		case kind == Cards && text[0] != ' ':
			return false
		case kind == Cards && i == 0 && utf8.RuneCountInString(text) != CardColumns+1:
			return false
		case kind == Cards && f.Framing == Fixed && i == len(records)-1 && len(records) < 50 && len(rec) != CardColumns+1:
			return false // the whole file is here, and is not made of 81-byte records
		}
		controls = " 0-+123456789ABC"
	}
	return len(records) > 0
}
