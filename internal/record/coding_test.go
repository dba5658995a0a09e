package record

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"testing"
	"testing/iotest"

	"pgregory.net/rapid"

	"tipsim/internal/ebcdic"
)

func codesOf(text string) []byte {
	codes, _ := ebcdic.CP037.AppendEBCDIC(nil, []byte(text))
	return codes
}

func formatOf(coding string, framing Framing) Format {
	c, _ := ParseCoding(coding)
	return Format{Coding: c, Framing: framing}
}

func encoded(f Format, kind Kind, records ...[]byte) ([]byte, error) {
	var wire bytes.Buffer
	e := f.Encoder(&wire, kind)
	for _, rec := range records {
		if err := e.WriteRecord(rec); err != nil {
			return nil, err
		}
	}
	err := e.Close()
	return wire.Bytes(), err
}

// cardTexts reads r to its end, giving each card's text or its fault.
func cardTexts(r Reader) (texts []string) {
	for {
		card, err := r.ReadRecord()
		switch {
		case errors.Is(err, io.EOF):
			return texts
		case card == nil:
			return append(texts, err.Error())
		case err != nil:
			texts = append(texts, err.Error())
		default:
			texts = append(texts, ebcdic.CP037.Decode(ebcdic.TrimBlanks(card)))
		}
	}
}

var sixCodings = []string{"T", "N", "A", "TE", "NE", "AE"}

func TestCardsSurviveEveryFormatOrAreRefused(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		f := formatOf(rapid.SampledFrom(sixCodings).Draw(t, "coding"),
			rapid.SampledFrom([]Framing{Blocks354, Blocks959, Delimited}).Draw(t, "framing"))
		cards := rapid.SliceOfN(rapid.SliceOfN(rapid.Byte(), 0, CardColumns), 0, 5).Draw(t, "cards")
		for i := range cards {
			cards[i] = ebcdic.Pad(cards[i], CardColumns)
		}
		wire, err := encoded(f, Cards, cards...)
		if _, refused := errors.AsType[*CardError](err); refused && (f.Framing == Delimited || f.Coding.Transmission == T) {
			return
		}
		r := f.CardReader(iotest.HalfReader(bytes.NewReader(wire)))
		for _, want := range cards {
			if got, err := r.ReadRecord(); err != nil || !bytes.Equal(got, want) {
				t.Fatalf("got % X, %v", got, err)
			}
		}
		if _, err := r.ReadRecord(); !errors.Is(err, io.EOF) {
			t.Fatalf("at the end: %v", err)
		}
	})
}

func TestPrintLinesOnTheWire(t *testing.T) {
	lines := [][]byte{codesOf("1A"), codesOf("0¢"), codesOf("+_")}
	for _, c := range []struct {
		format Format
		want   string
	}{
		{formatOf("T", Detect), "A\r\n\r\n¢\r_\r\n"},
		{formatOf("TE", Detect), "\xC1\r\x25\r\x25\x4A\r\x6D\r\x25"},
		{formatOf("A", Detect), "\x01\x00\x021A\x01\x00\x030¢\x01\x00\x02+_\x02\x00\x00"},
		{formatOf("NE", Blocks959), "\x80\x00\x01\xC1\x80\x00\x01\x4A\x80\x00\x01\x6D\x40\x00\x00"},
		{formatOf("A", Delimited), "1A\r\n0¢\r\n+_\r\n"},
		{formatOf("A", Fixed), fmt.Sprintf("%-133s%-133s%-133s", "1A", "0\xA2", "+_")},
	} {
		if got, err := encoded(c.format, Lines, lines...); err != nil || string(got) != c.want {
			t.Errorf("%+v: got %q, %v; want %q", c.format, got, err, c.want)
		}
	}
}

func TestLongLineIsFoldedInFixedRecords(t *testing.T) {
	got, _ := encoded(formatOf("A", Fixed), Lines, codesOf("1"+strings.Repeat("X", 132)+"YZ"))
	if want := fmt.Sprintf("1%s%-133s", strings.Repeat("X", 132), " YZ"); string(got) != want {
		t.Errorf("got %q", got)
	}
}

func TestCardsAsPeopleSendThem(t *testing.T) {
	full := strings.Repeat("X", 80)
	for _, c := range []struct {
		coding, wire string
		want         []string
	}{
		{"T", "A\r\n\r\nB\nC\rD", []string{"A", "", "B", "C", "D"}},
		{"T", "\uFEFFA\tB\n\fC\n\x1A", []string{"A       B", "C"}},
		{"T", "\xFF\xFEA\x00\r\x00\n\x00\xA2\x00", []string{"A", "¢"}},
		{"T", "5\xA2\ne\u0301\n" + full + "   \n", []string{"5¢", "é", full}},
		{"T", full + "Y\nA—B\nC\n", []string{
			"card 1, column 81: the card has 81 columns, and holds only 80",
			"card 2, column 2: '—' (U+2014) has no punch code", "C",
		}},
		{"TE", "\xC1\x15\xC2\x0D\x25", []string{"A", "B"}},
		{"N", full + "\r\nB\r\n", []string{full, "B"}},
		{"N", full + fmt.Sprintf("%-80s", "B"), []string{full, "B"}},
		{"A", "1A\n B\n", []string{"A", "B"}},
		{"AE", string(codesOf("1" + full)), []string{full}},
		{"NE", string(codesOf(full + "SHORT")), []string{full, "record 2 has 5 bytes of 80: unexpected EOF"}},
		{"NE", "\x02" + string(codesOf("ESD"+full[4:])), []string{"\x02ESD" + full[4:]}},
		{"N", "\x00\x00\x01A\x04\x00\x017\x03\x00\x01B\x01\x00\x00\x01\x00\x00\x02\x00\x01C", []string{"AB", "", "C"}},
		{"N", "\x01\x00\x01A\x01\x00\x05B", []string{"A", "closed before its end-of-file block: unexpected EOF"}},
		{"N", "\x01\x00\x01A\x80\x00\x00", []string{"A", "0x80 is not a block descriptor"}},
		{"T", strings.Repeat("X", MaxLength+1), []string{ErrTooLong.Error()}},
		{"N", "", nil},
	} {
		got := cardTexts(formatOf(c.coding, Detect).CardReader(iotest.OneByteReader(strings.NewReader(c.wire))))
		if !slices.Equal(got, c.want) {
			t.Errorf("%s %.60q: got %q, want %q", c.coding, c.wire, got, c.want)
		}
	}
}

func TestSniffTellsEveryFormatApart(t *testing.T) {
	allCodes := make([]byte, 256)
	for i := range allCodes {
		allCodes[i] = byte(i)
	}
	files := []struct {
		kind    Kind
		codings []string
		records [][]byte
	}{
		{Lines, sixCodings, [][]byte{codesOf("1JOB 1  LIST  USER ann  TIPSIM JOB LOG"), codesOf("0 5¢ each"), codesOf("+___")}},
		{Cards, sixCodings, [][]byte{ebcdic.Pad(codesOf("   49"), 80), ebcdic.Pad(codesOf("  144 é"), 80)}},
		{Cards, []string{"NE"}, slices.Collect(slices.Chunk(allCodes[5:245], 80))},
	}
	for _, file := range files {
		for _, coding := range file.codings {
			for _, framing := range []Framing{Blocks354, Fixed} {
				want := formatOf(coding, framing)
				if want.Coding.Transmission == T {
					want.Framing = Delimited
				}
				wire, _ := encoded(want, file.kind, file.records...)
				got, r, err := Sniff(bytes.NewReader(wire), file.kind, nil)
				if err != nil || got != want {
					t.Fatalf("%.40q: got %+v, %v; want %+v", wire, got, err, want)
				}
				if rest, _ := io.ReadAll(r); !bytes.Equal(rest, wire) {
					t.Errorf("%+v: sniffing took from the stream", want)
				}
			}
		}
	}
}

func TestPrinterSeesTheSameLinesInEitherCode(t *testing.T) {
	for coding, want := range map[string]string{"A": "1A|0¢|+_|", "N": " A| ¢| _|"} {
		for _, f := range []Format{formatOf(coding, Blocks354), formatOf(coding+"E", Blocks354), formatOf(coding, Fixed)} {
			wire, _ := encoded(f, Lines, codesOf("1A"), codesOf("0¢"), codesOf("+_"))
			f.Framing = Detect
			got := ""
			for r := f.LineReader(bytes.NewReader(wire)); ; {
				line, err := r.ReadLine()
				if err != nil {
					break
				}
				got += fmt.Sprintf("%c%s|", line.Control, line.Text)
			}
			if got != want {
				t.Errorf("%+v: got %q, want %q", f, got, want)
			}
		}
	}
}

// What a block reader accepts, a writer and a second reader must agree with.
func FuzzBlocks(f *testing.F) {
	f.Add([]byte("\x00\x00\x01A\x04\x00\x017\x01\x00\x00\x02\x00\x01C"), false)
	f.Add([]byte("\x80\x00\x01A\x10\x00\x017\xC0\x00\x01B"), true)
	f.Fuzz(func(t *testing.T, wire []byte, is959 bool) {
		framing := Blocks354
		if is959 {
			framing = Blocks959
		}
		var once, twice bytes.Buffer
		for _, pass := range []struct{ from, to *bytes.Buffer }{{bytes.NewBuffer(wire), &once}, {&once, &twice}} {
			w := NewBlockWriter(pass.to, framing)
			_, _ = Copy(w, NewBlockReader(bytes.NewReader(pass.from.Bytes()), framing))
			_ = w.Close()
		}
		if !bytes.Equal(once.Bytes(), twice.Bytes()) {
			t.Errorf("% X became % X", once.Bytes(), twice.Bytes())
		}
		if format, r, err := Sniff(bytes.NewReader(wire), Cards, nil); err == nil {
			cards := format.CardReader(r)
			for card, _ := cards.ReadRecord(); card != nil; card, _ = cards.ReadRecord() {
				if len(card) != CardColumns {
					t.Fatalf("a card of %d columns", len(card))
				}
			}
		}
	})
}
