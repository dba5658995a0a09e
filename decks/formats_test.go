package decks_test

import (
	"archive/tar"
	"archive/zip"
	"bytes"
	"compress/gzip"
	"errors"
	"image"
	"image/gif"
	"image/jpeg"
	"image/png"
	"io"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"tipsim/decks"
	"tipsim/internal/ebcdic"
)

var formats = []decks.Format{decks.Text, decks.ASCII80, decks.EBCDIC, decks.Bin, decks.CBN, decks.Octal, decks.H80}

func TestHowACardStarts(t *testing.T) {
	for format, want := range map[decks.Format]struct {
		start string
		size  int
	}{
		decks.Text:    {"AB\n", 3},
		decks.ASCII80: {"AB ", 80},
		decks.EBCDIC:  {"\xC1\xC2\x40", 80},
		decks.Bin:     {"\x00\x90\x00\x88", 160},
		decks.CBN:     {"\xE4\x40\x62\x40", 160},
		decks.Octal:   {"~raw44004200", 325},
		decks.H80:     {"H80\x82\xA1\x80\x90\x08\x80", 126},
	} {
		if got := mustConvert("AB", decks.Options{Format: format}); !strings.HasPrefix(got, want.start) || len(got) != want.size {
			t.Errorf("%s: got % X", format, got)
		}
		if got := decks.FormatFor("DECK" + strings.ToUpper(format.Extension())); got != format {
			t.Errorf("%s's extension gives %s", format, got)
		}
	}
}

func TestFormatsAreFoundByContent(t *testing.T) {
	for _, text := range []string{
		"\n\n", "\n\n\nHELLO\n", "A\nB\n", "A\n\n", "0\n0\n", "&\n-\n", "X=1\n//\n", "only lower case\nhere\n", "*\n*\n",
		full + "\n" + full + "\n",
		strings.Repeat(strings.Repeat("*", 80)+"\n", 2) + "C\n",
		strings.Repeat(strings.Repeat("0", 80)+"\n", 2),
		strings.Repeat("\n", 900) + "LATE\n",
		must(decks.FindSample(decks.DefaultSample)).Text,
	} {
		for _, format := range formats {
			data := mustConvert(text, decks.Options{Format: format})
			for _, name := range []string{"x.bin", "x.dck", "x.txt"} {
				if r, err := decks.NewReader(strings.NewReader(data), name, plain); err != nil {
					t.Errorf("%.30q as %s: %v", text, format, err)
				} else if r.Format() != format {
					t.Errorf("%.30q as %s in %s is taken for %s", text, format, name, r.Format())
				}
			}
		}
	}
}

func TestAnObjectDeckIsEBCDIC(t *testing.T) {
	for _, fill := range []string{"\x00", "\x40", "\x47\xF0\xC0\x0A\x0D\x20\x00\x00"} {
		card := "\x02\xE3\xE7\xE3\x40\x00\x00\x00\x40\x40\x00\x38\x40\x40\x00\x01" + strings.Repeat(fill, 64)[:64]
		if r := must(decks.NewReader(strings.NewReader(card+card), "x.bin", plain)); r.Format() != decks.EBCDIC {
			t.Errorf("filled with % X, it is taken for %s", fill, r.Format())
		}
	}
}

func TestTheNameSettlesOnlyWhatContentCannot(t *testing.T) {
	for _, c := range []struct {
		data string
		want decks.Format
	}{
		{mustConvert("D\n\n", decks.Options{Format: decks.EBCDIC}), decks.EBCDIC},
		{strings.Repeat("\x00", 160), decks.EBCDIC},
		{string(readFile(t, "text.cbn")), decks.CBN},
		{string(readFile(t, "text.bin")), decks.Bin},
		{full[:79] + "\n", decks.Text},
	} {
		if got := must(decks.NewReader(strings.NewReader(c.data), "x.ebc", plain)).Format(); got != c.want {
			t.Errorf("%.20q is taken for %s, want %s", c.data, got, c.want)
		}
	}
}

func TestDamageIsReportedAndNotTakenForEBCDIC(t *testing.T) {
	flip := func(name string, at int, bit byte) string {
		data := readFile(t, name)
		data[at] ^= bit
		return string(data)
	}
	wantFault(t, flip("text.cbn", 165, 0x40), plain, "card 2, column 3", "parity")
	wantFault(t, flip("text.cbn", 165, 0x40)[160:320], plain, "card 1, column 3", "parity")
	wantFault(t, flip("text.cbn", 165, 0x80), plain, "card 2, column 3", "only 5 of")
	wantFault(t, flip("text.bin", 164, 0x01), plain, "card 2, column 3", "bin")
	wantFault(t, string(readFile(t, "text.bin")[:400]), plain, "card 3", "only 80 of its 160")
	wantFault(t, string(readFile(t, "text.cbn")[:400]), plain, "card 3", "only 80 of its 160")
	h80 := mustConvert("A\nB\n", decks.Options{Format: decks.H80})
	wantFault(t, h80[:200], plain, "card 2", "only 74 of its 123")
	wantFault(t, h80+h80, plain, "card 3", "does not start an H80 card")
	wantFault(t, "ABC", decks.Options{Format: decks.H80}, "my.deck: the file does not start with H80")
	wantFault(t, strings.Repeat("\xC1\xC2\xC3\x15", 20), plain, "EBCDIC text with line ends")
	wantFault(t, strings.Repeat(mustConvert("AB", decks.Options{Format: decks.EBCDIC})+"\r\n", 40), plain, "EBCDIC text with line ends")
}

func TestH82(t *testing.T) {
	card := "H82\x82\xA1\x80\x00\x09\x00\x88\x00\x00" + strings.Repeat("\x00", 114)
	wantCards(t, card+"\x00\x10\x00", plain, "", "AB"+strings.Repeat(" ", 77)+"9")
	wantFault(t, card+"\x00\x08\x00", plain, "column 81: 12", "--truncate")
	wantCards(t, card+"\x00\x08\x00", decks.Options{Truncate: true}, "1 card truncated", "AB")
}

func TestEndOfFileMarks(t *testing.T) {
	marks := decks.Options{Marks: true}
	cbn := must(convert([]byte("~\nA\n~\nB\n~\n"), marks, decks.Options{Format: decks.CBN}))
	if len(cbn) != 323 || cbn[0] != 0x8F || cbn[161] != 0x8F {
		t.Fatalf("got % X", cbn)
	}
	if got := string(must(convert(cbn, marks, plain))); got != "~\nA\n~\nB\n~\n" {
		t.Errorf("got %q", got)
	}
	wantCards(t, string(cbn), plain, "3 end-of-file marks left out", "A", "B")
}

func TestWhatAFormatCannotHold(t *testing.T) {
	for _, c := range []struct {
		data             string
		to               decks.Format
		fault, replacing string
	}{
		{"A\n~raw44007777\n", decks.EBCDIC, "deck: card 2, column 2: holes 12-11-0-1-2-3-4-5-6-7-8-9 are no EBCDIC code", "A\nA?\n"},
		{"~raw44007777\n", decks.Text, "card 1, column 2", "A?\n"},
		{"~raw44004401\n", decks.Text, "card 1, column 2: text cannot hold the control code hex 01 (holes 12-1-9)", "A?\n"},
		{"CAFÉ\nB\n", decks.ASCII80, "card 1, column 4: ascii80 cannot hold 'É'", "CAF?\nB\n"},
	} {
		_, err := convert([]byte(c.data), plain, decks.Options{Format: c.to})
		wantError(t, err, c.fault, "--substitute")
		if got := mustConvert(mustConvert(c.data, decks.Options{Format: c.to, Substitute: true}), plain); got != c.replacing {
			t.Errorf("%q as %s: got %q", c.data, c.to, got)
		}
	}
}

func TestOtherFilesAreRefusedAsWhatTheyAre(t *testing.T) {
	picture := image.NewGray(image.Rect(0, 0, 8, 8))
	for kind, write := range map[string]func(io.Writer) error{
		"a PDF document": func(w io.Writer) error { _, err := io.WriteString(w, "%PDF-1.4\n"); return err },
		"a PNG picture":  func(w io.Writer) error { return png.Encode(w, picture) },
		"a JPEG picture": func(w io.Writer) error { return jpeg.Encode(w, picture, nil) },
		"a GIF picture":  func(w io.Writer) error { return gif.Encode(w, picture, nil) },
		"a gzip archive": func(w io.Writer) error { return gzip.NewWriter(w).Close() },
		"a tar archive":  func(w io.Writer) error { return tar.NewWriter(w).WriteHeader(&tar.Header{Name: "deck"}) },
		"a ZIP archive": func(w io.Writer) error {
			z := zip.NewWriter(w)
			_, err := z.Create("deck")
			return errors.Join(err, z.Close())
		},
	} {
		var file bytes.Buffer
		if err := write(&file); err != nil {
			t.Fatal(err)
		}
		wantFault(t, file.String(), plain, "my.deck: this is "+kind, "not a card deck")
	}
}

func TestKeypunches(t *testing.T) {
	for keypunch, want := range map[decks.Keypunch]string{
		decks.IBM029: `+ 12-6-8 = 6-8 ' 5-8 ( 12-5-8 ) 11-5-8 | 12-7-8 a 12-0-1`,
		decks.IBM026: `+ 12 = 3-8 ' 4-8 ( 0-4-8 ) 12-4-8 ! 11-0 # 0-2-8 & 12-0 : 5-8 < 12-6-8 > 6-8 ? 12-2-8 _ 2-8 ` +
			`[ 12-5-8 \ 0-6-8 ] 11-5-8 ^ 11-7-8 | 12-7-8 " 7-8 $ 11-3-8 * 11-4-8 , 0-3-8 - 11 . 12-3-8 / 0-1 ; 11-6-8 Z 0-9`,
		decks.DEC029: `[ 12-2-8 \ 11-7-8 ] 0-2-8 ^ 12-7-8 { 12-0 | 12-11 } 11-0 ~ 11-0-1 ( 12-5-8 ! 11-2-8`,
	} {
		for _, page := range []string{"037", "1047", "1140", "hercules"} {
			code := must(decks.Options{Keypunch: keypunch, CodePage: page}.Code())
			for pair := range slices.Chunk(strings.Fields(want), 2) {
				if page == "hercules" && keypunch == decks.IBM029 && pair[0] == "|" {
					pair[1] = "12-11"
				}
				holes, _ := code.Punch(rune(pair[0][0]))
				if back, _ := code.Char(holes); holes.String() != pair[1] || string(back) != pair[0] {
					t.Errorf("%s, %s: %s is %s and reads as %q", keypunch, page, pair[0], holes, back)
				}
			}
		}
	}
}

func TestAn026Deck(t *testing.T) {
	old := decks.Options{Keypunch: "26"}
	for _, format := range []decks.Format{decks.EBCDIC, decks.Bin, decks.Octal} {
		deck := must(convert([]byte("()='+%@\n"), old, decks.Options{Keypunch: decks.IBM026, Format: format}))
		wantCards(t, string(deck), plain, "", "%<#@&%@")
		wantCards(t, string(deck), old, "", "()='+('")
	}
	_, err := convert([]byte("Ab\n"), old, decks.Options{Format: decks.Bin})
	wantError(t, err, "deck: card 1, column 2: 'b' (U+0062) has no punch code on the 026", "--upper")
}

func TestCodePages(t *testing.T) {
	for page, want := range map[string]string{"037": "\xBA\xBB\xB0\x4F", "1047": "\xAD\xBD\x5F\x4F", "1140": "\xBA\xBB\xB0\x4F", "hercules": "\xAD\xBD\x5F\x6A"} {
		got := must(convert([]byte("[]^|"), decks.Options{CodePage: page}, decks.Options{CodePage: page, Format: decks.EBCDIC}))
		if string(got[:4]) != want {
			t.Errorf("%s: got % X", page, got[:4])
		}
	}
	wantError(t, decks.Options{Format: "x", CodePage: "y", Keypunch: "z", Wrap: true, Truncate: true}.Validate(), `"x"`, `"y"`, `"z"`, "truncate and wrap")
}

// drawDeck draws cards whose columns come from column.
func drawDeck(t *rapid.T, column *rapid.Generator[decks.Column]) images {
	deck := make(images, rapid.IntRange(0, 5).Draw(t, "cards"))
	for i := range deck {
		copy(deck[i][:], rapid.SliceOfN(column, 0, decks.Columns).Draw(t, "card"))
		if rapid.Bool().Draw(t, "full") {
			copy(deck[i][:], rapid.SliceOfN(column, decks.Columns, decks.Columns).Draw(t, "card"))
		}
	}
	return deck
}

func writeImages(t *rapid.T, deck images, options decks.Options) []byte {
	var out bytes.Buffer
	w := must(decks.NewWriter(&out, options))
	for _, image := range deck {
		if err := w.WriteImage(image); err != nil {
			t.Fatal(err)
		}
	}
	if err := w.Flush(); err != nil {
		t.Fatal(err)
	}
	return out.Bytes()
}

// columnsOf returns the holes of the characters below limit.
func columnsOf(code *decks.Code, limit rune) (columns []decks.Column) {
	for holes := range decks.Column(1 << decks.Rows) {
		if r, ok := code.Char(holes); ok && r < limit {
			columns = append(columns, holes)
		}
	}
	return columns
}

func TestEveryFormatRoundTrips(t *testing.T) {
	var allBytes []decks.Column
	for _, image := range must(readImages(readFile(t, "bytes.bin"), plain)) {
		allBytes = append(allBytes, image[:]...)
	}
	for _, format := range formats {
		t.Run(string(format), rapid.MakeCheck(func(t *rapid.T) {
			options := decks.Options{
				Format:   format,
				CodePage: rapid.SampledFrom([]string{"037", "1047", "1140", "hercules"}).Draw(t, "page"),
				Keypunch: rapid.SampledFrom([]decks.Keypunch{decks.IBM029, decks.IBM026, decks.DEC029}).Draw(t, "keypunch"),
				Raw:      rapid.Bool().Draw(t, "raw"),
			}
			code, column := must(options.Code()), rapid.Map(rapid.Uint16Max(0xFFF), func(n uint16) decks.Column { return decks.Column(n) })
			switch {
			case format == decks.ASCII80:
				column = rapid.SampledFrom(columnsOf(code, 0x80))
			case format == decks.EBCDIC, format == decks.Text && options.Raw && rapid.Bool().Draw(t, "object"):
				column = rapid.SampledFrom(allBytes)
			case format == decks.Text && !options.Raw:
				column = rapid.SampledFrom(columnsOf(code, 0x10000))
			}
			deck := drawDeck(t, column)
			data := writeImages(t, deck, options)
			if format != decks.EBCDIC && format != decks.ASCII80 && format != decks.Bin {
				options.Format = "" // these are never in doubt
			}
			if back, err := readImages(data, options); err != nil || !slices.Equal(back, deck) {
				t.Fatalf("%q read back as %v, %v", data, back, err)
			}
		}))
	}
}

func TestDecksOfWordsAreRecognisedInEveryFormat(t *testing.T) {
	line := rapid.StringMatching(`[ -~]{0,25}[A-Z]{2} [0-9][ -~]{0,50}`)
	rapid.Check(t, func(t *rapid.T) {
		lines := rapid.SliceOfN(line, 2, 6).Draw(t, "lines")
		format := rapid.SampledFrom(formats).Draw(t, "format")
		var out bytes.Buffer
		w := must(decks.NewWriter(&out, decks.Options{Format: format}))
		for i, line := range lines {
			lines[i] = strings.TrimRight(line, " ")
			if err := errors.Join(w.WriteRecord(must(ebcdic.CP037.AppendEBCDIC(nil, []byte(line)))), w.Flush()); err != nil {
				t.Fatal(err)
			}
		}
		if got, _, err := readCards(&out, plain); err != nil || !slices.Equal(got, lines) {
			t.Fatalf("got %q, %v", got, err)
		}
	})
}

func FuzzReader(f *testing.F) {
	for _, name := range []string{"text.txt", "text.cbn", "text.bin", "text.ebc", "holes.oct"} {
		f.Add(readFile(f, name))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		options := decks.Options{Wrap: true, Marks: true}
		deck, err := readImages(data, options)
		if err != nil {
			return
		}
		text, err := convert(data, options, decks.Options{Raw: true})
		if back, backErr := readImages(text, options); err != nil || backErr != nil || !slices.Equal(back, deck) {
			t.Errorf("as text it is %q: %v, %v", text, err, backErr)
		}
	})
}

func TestSamples(t *testing.T) {
	for _, sample := range decks.Samples() {
		if cards, _, err := readCards(strings.NewReader(sample.Text), plain); err != nil || len(cards) == 0 || sample.Description == "" {
			t.Errorf("%s: %d cards, described as %q: %v", sample.Name, len(cards), sample.Description, err)
		}
	}
	_, err := decks.FindSample("nonesuch")
	wantError(t, err, decks.DefaultSample)
}

// A Writer takes a shorter way once a deck proves long.
func TestALongDeckIsWrittenAsShortOnesAre(t *testing.T) {
	blanks := bytes.Repeat([]byte{ebcdic.Blank}, 2000*decks.Columns)
	code := rapid.OneOf(rapid.Just[byte](ebcdic.Blank), rapid.ByteRange(0xC1, 0xC9))
	rapid.Check(t, func(t *rapid.T) {
		options := decks.Options{Format: decks.EBCDIC, CodePage: rapid.SampledFrom([]string{"037", "1140", "hercules"}).Draw(t, "page")}
		text := decks.Options{CodePage: options.CodePage, Raw: true}
		deck := ebcdic.Pad([]byte{0xA1}, decks.Columns) // a lone tilde
		for range 20 {
			card := ebcdic.Pad(rapid.SliceOfN(code, 0, decks.Columns).Draw(t, "card"), decks.Columns)
			card[rapid.IntRange(0, decks.Columns-1).Draw(t, "column")] = rapid.OneOf(code, rapid.Byte()).Draw(t, "odd")
			deck = append(deck, card...)
		}
		short, long := must(convert(deck, options, text)), must(convert(slices.Concat(blanks, deck), options, text))
		if !bytes.Equal(long[2000:], short) {
			t.Fatalf("got %q\nwant %q", long[2000:], short)
		}
	})
}

func TestAPunchTakesEveryRecordOnAnyKeypunch(t *testing.T) {
	object := readFile(t, "bytes.ebc")[:80]
	for _, keypunch := range []decks.Keypunch{decks.IBM029, decks.IBM026, decks.DEC029} {
		for _, format := range []decks.Format{decks.Text, decks.EBCDIC, decks.Bin, decks.CBN, decks.Octal, decks.H80} {
			options := decks.Options{Keypunch: keypunch, Format: format, Raw: true}
			var out bytes.Buffer
			w := must(decks.NewWriter(&out, options))
			err := errors.Join(w.WriteRecord(object), w.WriteRecord([]byte{0x81, 0x4A}), w.WriteRecord([]byte{0xA1}), w.Flush())
			if cards, _ := readImages(out.Bytes(), decks.Options{Format: format}); err != nil || len(cards) != 3 {
				t.Errorf("%s, %s: %d cards, %v", keypunch, format, len(cards), err)
			}
			if got, err := must(decks.NewReader(&out, "deck", options)).ReadRecord(); !bytes.Equal(got, object) {
				t.Errorf("%s, %s: the object card read back as % X, %v", keypunch, format, got, err)
			}
		}
	}
}
