package decks_test

import (
	"bytes"
	"errors"
	"io"
	"slices"
	"strings"
	"testing"
	"testing/iotest"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/unicode/norm"

	"tipsim/decks"
	"tipsim/internal/ebcdic"
)

// readCards returns the records of a deck as text in code page 037.
func readCards(src io.Reader, options decks.Options) (cards []string, changes string, err error) {
	r, err := decks.NewReader(src, "my.deck", options)
	for err == nil {
		var record []byte
		if record, err = r.ReadRecord(); err == nil {
			cards = append(cards, ebcdic.CP037.Decode(ebcdic.TrimBlanks(record[:decks.Columns:decks.Columns])))
		}
		if errors.Is(err, io.EOF) {
			return cards, r.Changes().String(), nil
		}
	}
	return cards, "", err
}

func wantCards(t *testing.T, data string, options decks.Options, changes string, want ...string) {
	t.Helper()
	for _, src := range []io.Reader{strings.NewReader(data), iotest.OneByteReader(strings.NewReader(data))} {
		got, gotChanges, err := readCards(src, options)
		if err != nil || !slices.Equal(got, want) || gotChanges != changes {
			t.Errorf("%.100q: got %.100q (%s), %v\nwant %.100q (%s)", data, got, gotChanges, err, want, changes)
		}
	}
}

func wantFault(t *testing.T, data string, options decks.Options, parts ...string) {
	t.Helper()
	_, _, err := readCards(strings.NewReader(data), options)
	wantError(t, err, parts...)
}

func wantError(t *testing.T, err error, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if err == nil || !strings.Contains(err.Error(), part) {
			t.Errorf("got error %v, want one with %q", err, part)
		}
	}
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func mustConvert(text string, to decks.Options) string {
	return string(must(convert([]byte(text), decks.Options{}, to)))
}

var (
	plain = decks.Options{}
	full  = strings.Repeat("1234567890", 8)
)

func TestTextAsPeopleSaveIt(t *testing.T) {
	cards := []string{"", "C       CAFÉ ¬ 5¢", full, strings.Repeat("é", 80), "        END"}
	clean := strings.Join(cards, "\n") + "\n"
	crlf := strings.ReplaceAll(clean, "\n", "\r\n")
	for name, data := range map[string]string{
		"UTF-8":             clean,
		"marked UTF-8":      "\uFEFF" + clean,
		"UTF-16LE":          must(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(crlf)),
		"UTF-16BE":          must(unicode.UTF16(unicode.BigEndian, unicode.UseBOM).NewEncoder().String(clean)),
		"unmarked UTF-16LE": must(unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM).NewEncoder().String(clean)),
		"unmarked UTF-16BE": must(unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM).NewEncoder().String(clean)),
		"Windows-1252":      must(charmap.Windows1252.NewEncoder().String(crlf)),
		"decomposed":        norm.NFD.String(clean),
		"CR LF":             crlf,
		"CR":                strings.ReplaceAll(clean, "\n", "\r"),
		"tabs":              strings.NewReplacer("C       ", "C\t", "        ", "   \t").Replace(clean),
		"Ctrl-Z":            crlf + "\x1a",
		"Ctrl-Z on a line":  strings.TrimSuffix(clean, "\n") + "\x1a",
		"no final newline":  strings.TrimSuffix(clean, "\n"),
		"blanks past 80":    strings.ReplaceAll(clean, "\n", strings.Repeat(" ", 100)+"\t\n"),
		"two marked files":  "\uFEFF" + strings.Replace(clean, full, "\uFEFF"+full, 1),
	} {
		said := map[string]string{"Windows-1252": "read as Windows-1252, since it is not UTF-8"}[name]
		t.Run(name, func(t *testing.T) { wantCards(t, data, plain, said, cards...) })
	}
}

// These are what users of other emulators tripped over.
func TestTripUps(t *testing.T) {
	t.Run("a bar is 4F and comes back a bar", func(t *testing.T) {
		deck := mustConvert("Z=X||Y\n", decks.Options{Format: decks.EBCDIC})
		if !strings.HasPrefix(deck, "\xE9\x7E\xE7\x4F\x4F\xE8\x40") || mustConvert(deck, plain) != "Z=X||Y\n" {
			t.Errorf("got % X", deck)
		}
	})
	t.Run("a byte-order mark is text and not on the card", func(t *testing.T) {
		wantCards(t, "\uFEFF"+full[:76]+"\n", plain, "", full[:76]) // 80 bytes in all
	})
	t.Run("a character with no punch code", func(t *testing.T) {
		wantFault(t, "A\nÉTÉ — B\n", plain, "my.deck: card 2, column 5: '—' (U+2014) has no punch code", "--substitute")
	})
	t.Run("lines ended by CR alone", func(t *testing.T) { wantCards(t, "A\r\rB\r", plain, "", "A", "", "B") })
	t.Run("columns are characters and not bytes", func(t *testing.T) {
		wantCards(t, strings.Repeat("ü", 71)+"\t12345678\n", plain, "", strings.Repeat("ü", 71)+" 12345678")
		wantFault(t, strings.Repeat("ü", 72)+"\tX\n", plain, "card 1, column 81")
	})
	t.Run("an empty file or a final Ctrl-Z is no card", func(t *testing.T) {
		for _, data := range []string{"", "\x1a", "\uFEFF", "\xFF\xFE"} {
			wantCards(t, data, plain, "")
		}
		wantCards(t, "A\r\n\x1a", plain, "", "A")
		wantCards(t, full+full+"\x1a", plain, "", full, full)
	})
	t.Run("a short last EBCDIC record", func(t *testing.T) {
		deck := mustConvert("ONE\nTWO\n", decks.Options{Format: decks.EBCDIC})
		wantFault(t, deck[:117], plain, "my.deck: card 2: the last EBCDIC record has only 37 of its 80 bytes")
		wantFault(t, deck[:3], plain, "card 1", "only 3 of")
	})
	t.Run("a failed read is not the end of the deck", func(t *testing.T) {
		for _, format := range formats {
			deck := mustConvert(strings.Repeat(full+"\n", 1000), decks.Options{Format: format})
			_, _, err := readCards(io.MultiReader(strings.NewReader(deck), iotest.ErrReader(errors.New("disk fault"))), plain)
			wantError(t, err, "my.deck: disk fault")
		}
	})
}

func TestLongLines(t *testing.T) {
	wantFault(t, "A\n"+full+"  X\n", plain, "my.deck: card 2, column 83: the line is longer than 80", "--truncate", "--wrap")
	wantCards(t, full+"X—\nB\n", decks.Options{Truncate: true}, "1 card truncated", full, "B")
	wrap := decks.Options{Wrap: true}
	wantCards(t, full+full+"~\r\n"+full+" \n", wrap, "1 line wrapped", full, full, "~", full)
	wantCards(t, "A"+strings.Repeat(" ", 161)+"B", wrap, "1 line wrapped", "A", "", "  B")
	wantCards(t, strings.Repeat(full, 2000)+"\n", decks.Options{Wrap: true, Format: decks.Text}, "1 line wrapped", slices.Repeat([]string{full}, 2000)...)
	wantFault(t, full+full+"X\n"+full+"A—\n", wrap, "card 2, column 82")
}

func TestSubstituteAndUpper(t *testing.T) {
	wantFault(t, "A\x00B IS DAMAGED\n", plain, `card 1, column 2: '\x00' (U+0000) is a control character`)
	wantFault(t, "5 €\n", plain, "--code-page 1140")
	wantCards(t, "“A” — 中\x1b\f.\n", decks.Options{Substitute: true}, "6 columns substituted", `"A" - ?? .`)
	upper := decks.Options{Upper: true}
	for _, format := range formats {
		wantCards(t, mustConvert("Abc\n", decks.Options{Format: format}), upper, "2 letters made upper case", "ABC")
	}
	wantCards(t, "é ß ÿ\n", upper, "1 letter made upper case", "É ß ÿ")
	object := readFile(t, "bytes.ebc")[:80]
	object[79] = 0x81
	if got := must(convert(object, upper, decks.Options{Format: decks.EBCDIC})); !bytes.Equal(got, object) {
		t.Errorf("Upper changed a binary card to % X", got)
	}
}

func TestAGuessFromTheStartNeverMisreadsTheRest(t *testing.T) {
	const cards = 15_000
	start := strings.Repeat(full+"\n", cards)
	if got, _, err := readCards(strings.NewReader(start+"CAF\xC9\n"), plain); err != nil || got[cards] != "CAFÉ" {
		t.Errorf("late Windows-1252: %v", err)
	}
	wantFault(t, "É\n"+start+"CAF\xC9 \n", plain, "card 15002, column 4", "not UTF-8")
	wantFault(t, "\xC9\n"+start+"CAFÉ\n", plain, "card 15002, column 4", "is in UTF-8")
	wantFault(t, strings.Repeat(full, cards)+"A\n"+full[2:], plain, "card 15001, column 2", "hex 0A")
	wantFault(t, start+mustConvert("A\nB\n", decks.Options{Format: decks.EBCDIC}), plain, "card 15001, column 81")
	wantFault(t, strings.Repeat("\x00", 80_000)+strings.Repeat("\xC1", 160), plain, "card 501, column 1", "--format")
}

func TestDirectives(t *testing.T) {
	const text = "A\n~EOR\n~eof  \r\n~\n~Eoi\n~RAW44004200\n~raw\n~rawhide\n~ x\n"
	got := must(readImages([]byte(text), decks.Options{Marks: true}))
	want := images{{0x900}, {0x007}, {0x00D}, decks.EndOfFile(), {0x00F}, {0x900, 0x880}, {}}
	if len(got) != 9 || !slices.Equal(got[:7], want) {
		t.Errorf("got %v", got)
	}
	if got := string(must(convert([]byte(text), decks.Options{Marks: true}, plain))); got != "A\n~eor\n~eof\n~\n~eoi\nAB\n\n~rawhide\n~ x\n" {
		t.Errorf("wrote %q", got)
	}
	wantCards(t, "A\n~\nB\n~", plain, "2 end-of-file marks left out", "A", "B")
	wantFault(t, "A\n~raw44008200\n", plain, `card 2, column 2: "8" in a ~raw line is not an octal digit`)
	wantFault(t, "~raw440042\n", plain, "card 1, column 2")
	wantFault(t, "~raw"+strings.Repeat("4400", 81), plain, "card 1, column 81")
}

func TestTextThatLooksLikeSomethingElseReadsBack(t *testing.T) {
	for _, line := range []string{"~", "~EOF", "~raw", "~raw4400", "~raw9", "%PDF-1.4", "GIF89a", "H80", "H80éé", "@@@@", "ÿþA"} {
		var out bytes.Buffer
		w := must(decks.NewWriter(&out, plain))
		if err := errors.Join(w.WriteRecord(must(ebcdic.CP037.AppendEBCDIC(nil, []byte(line)))), w.Flush()); err != nil {
			t.Fatal(err)
		}
		wantCards(t, out.String(), plain, "", line)
	}
}

func TestAPunchLosesNoCard(t *testing.T) {
	object := readFile(t, "bytes.ebc")
	var out bytes.Buffer
	w := must(decks.NewWriter(&out, plain))
	if e, ok := errors.AsType[*decks.CardError](w.WriteRecord(object[:80])); !ok || e.Card != 1 || e.Column != 1 {
		t.Errorf("an object card as text: got %v", e)
	}
	wantError(t, w.WriteRecord(object[:81]), "card 2, column 81")
	if err := errors.Join(w.WriteRecord([]byte{0xC1}), w.Flush()); err != nil || out.String() != "A\n" {
		t.Errorf("after a refused card: %q, %v", out.String(), err)
	}

	mixed := must(convert(object, plain, decks.Options{Raw: true}))
	if n := bytes.Count(mixed, []byte("~raw")); n != 2 {
		t.Errorf("%d raw lines, want the 2 with control codes:\n%s", n, mixed)
	}
	if back := must(convert(mixed, plain, decks.Options{Format: decks.EBCDIC})); !bytes.Equal(back, object) {
		t.Errorf("read back as % X", back)
	}
}

// Editors divide a source file into pages with form feeds. They take no column,
// or a FORTRAN statement would move into the continuation column.
func TestFormFeeds(t *testing.T) {
	for _, options := range []decks.Options{{}, {Substitute: true}} {
		wantCards(t, "A\n\f\n\f     1B\r\n\f\f\tC\n", options, "4 form feeds left out", "A", "", "     1B", "        C")
		wantCards(t, "A\f\nB\f\f", options, "3 form feeds left out", "A", "B")
		wantCards(t, "A\n\f", options, "1 form feed left out", "A")
		full := strings.Repeat("X", decks.Columns)
		wantCards(t, "\f"+full+"\f\n", options, "2 form feeds left out", full)
	}
	wantFault(t, "A\fB\n", decks.Options{}, `card 1, column 2: '\f' (U+000C) is a control character`)
}
