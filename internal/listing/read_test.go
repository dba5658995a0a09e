package listing

import (
	"bytes"
	"fmt"
	"os/exec"
	"slices"
	"strings"
	"testing"
	"testing/iotest"

	"pgregory.net/rapid"

	"tipsim/internal/carriage"
	"tipsim/internal/ebcdic"
	"tipsim/internal/testenv"
)

func read(file string, options Options) (got transcript, notes []string, err error) {
	r, err := NewReader(iotest.HalfReader(strings.NewReader(file)), "x.lst", options)
	if err != nil {
		return nil, nil, err
	}
	_, err = carriage.Copy(&got, r)
	return got, r.Notes(), err
}

func inEBCDIC(t rapid.TB, text string) string {
	codes, err := ebcdic.CP037.AppendEBCDIC(nil, []byte(text))
	if err != nil {
		t.Fatal(err)
	}
	return string(codes)
}

func fixed(length int, asa ...string) (file string) {
	for _, rec := range asa {
		file += fmt.Sprintf("%-*s", length, rec)
	}
	return file
}

func TestOneListingInEveryForm(t *testing.T) {
	want := []string{"1TITLE", "+_____", "0Z=X||Y", " ", " END"}
	text := strings.Join(want, "\n") + "\n"
	blocks := ""
	for _, rec := range want {
		blocks += "\x01\x00" + string(rune(len(rec))) + inEBCDIC(t, rec)
	}
	for name, file := range map[string]string{
		"text":          text,
		"blank dropped": strings.ReplaceAll(text, "\n \n", "\n\n"),
		"DOS":           strings.ReplaceAll(text, "\n", "\r\n") + "\x1A",
		"CR alone":      strings.ReplaceAll(text, "\n", "\r"),
		"marked":        "\uFEFF" + strings.TrimSuffix(text, "\n"),
		"UTF-16":        "\xFF\xFE" + strings.Join(strings.Split(text, ""), "\x00") + "\x00",
		"EBCDIC 133":    inEBCDIC(t, fixed(133, want...)),
		"EBCDIC 121":    inEBCDIC(t, fixed(121, want...)),
		"EBCDIC 80":     inEBCDIC(t, fixed(80, want...)),
		"EBCDIC lines":  inEBCDIC(t, strings.ReplaceAll(text, "\n", "\u0085")),
		"ASCII 133":     fixed(133, want...),
		"blocks":        blocks + "\x02\x00\x00",
	} {
		if got, _, err := read(file, Options{}); err != nil || !slices.Equal(got, want) {
			t.Errorf("%s: %q, %v", name, got, err)
		}
	}
}

func TestRecordsMadeByDD(t *testing.T) {
	want := []string{"1PAYROLL (1972)", "0A = B + 'C'", " END"}
	dd := exec.Command(testenv.Program(t, "dd"), "conv=ebcdic", "cbs=133")
	dd.Stdin = strings.NewReader(strings.Join(want, "\n") + "\n")
	file, err := dd.Output()
	if err != nil {
		t.Fatal(err)
	}
	if got, _, err := read(string(file), Options{}); err != nil || !slices.Equal(got, want) {
		t.Errorf("%q, %v", got, err)
	}
}

func TestPlainText(t *testing.T) {
	banner := jes2("START", "A")[1:]
	for file, want := range map[string][]string{
		"":                             nil,
		"\x1A":                         nil,
		"A\rB\r":                       {"1A", " B"},
		"A\rB\n":                       {"1A", "+B"},
		"  A\n  B\n":                   {"1  A", "   B"},
		"C NOTE\n      X=1\n10    END": {"1C NOTE", "       X=1", " 10    END"},
		"10 PRINT\n20 END\n":           {"110 PRINT", " 20 END"},
		"000100 A\n000200 B\n":         {"1000100 A", " 000200 B"},
		"- a\n  b\n":                   {"1- a", "   b"},
		"1 A\n\f B\n":                  {"11 A", "1 B"},
		"\x1B[1m\a\a\a@@@\n":           {"1\x1B[1m\a\a\a@@@"},
		"\f" + banner + "\n\x81\xFF\n": {"1" + banner, " \x81\xFF"},
	} {
		if got, notes, err := read(file, Options{}); err != nil || !slices.Equal(got, want) || notes != nil {
			t.Errorf("%q gave %q, %q, %v", file, got, notes, err)
		}
	}
}

func TestAGuessedEncodingIsNoted(t *testing.T) {
	got, notes, err := read("caf\xE9\n", Options{})
	if err != nil || !slices.Equal(got, []string{"1café"}) || !slices.Equal(notes, []string{"read as Windows-1252, since it is not UTF-8"}) {
		t.Errorf("got %q, %q, %v", got, notes, err)
	}
}

func TestRefusals(t *testing.T) {
	records := inEBCDIC(t, fixed(133, "1A", " B"))
	for want, c := range map[string]struct {
		file string
		Options
	}{
		"x.lst: record 2 has 100 bytes of 133":   {file: records[:233]},
		"x.lst: record 3 has 66 bytes of 100":    {records, Options{RecordLength: 100}},
		"give --record-length":                   {file: inEBCDIC(t, strings.Repeat("XYZ", 100))},
		"list a deck with 'tipsim run'":          {file: inEBCDIC(t, fixed(80, " ", " ", "//A JOB", "DATA", "//"))},
		"x.lst: this is a PDF document":          {file: "%PDF-1.4\n"},
		"x.lst: this is not text":                {file: strings.Repeat("\x00", 1000)},
		"x.lst: line 2: hex E9 is not UTF-8":     {file: "é\n\xE9\n"},
		"x.lst: line 3: hex E9 is not UTF-8":     {file: "1é\n A\n \xE9\n"},
		"x.lst: line 2: a line is longer than":   {file: "A\n" + strings.Repeat("x", carriage.MaxLine+1)},
		`"fba" is not a kind of listing`:         {"", Options{Format: "FBA"}},
		"a record length of 70000 is not from 1": {"", Options{RecordLength: 70000}},
	} {
		if _, _, err := read(c.file, c.Options); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%v, want %s", err, want)
		}
	}
}

func TestColumnOneIsNeverDroppedSilently(t *testing.T) {
	if _, notes, _ := read("1A\n B\n", Options{}); len(notes) != 1 || !strings.Contains(notes[0], "--from text") {
		t.Errorf("a guess: %q", notes)
	}
	deck := fixed(80, "C HI", "      X=1", "10    CONTINUE", "      END")
	for _, file := range []string{deck, inEBCDIC(t, deck)} {
		if _, notes, _ := read(file, Options{}); len(notes) != 1 || !strings.Contains(notes[0], "tipsim deck convert") {
			t.Errorf("a deck: %q", notes)
		}
		if _, notes, err := read(file, Options{RecordLength: 80}); notes != nil || err != nil {
			t.Errorf("records of a given length: %q, %v", notes, err)
		}
	}
	if _, notes, _ := read("1A\nXB\nYC\n", Options{Format: ASA}); len(notes) != 1 || !strings.HasPrefix(notes[0], "line 2 has") {
		t.Errorf("unknown controls: %q", notes)
	}
}

func TestRecordLengthIsFoundOrDoubted(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		length := rapid.SampledFrom(usualLengths).Draw(t, "length")
		want := rapid.SliceOfN(rapid.StringMatching(`[-+ 01][A-Z0-9 ]{0,70}[A-Z]`), 1, 60).Draw(t, "records")
		if got, doubts, err := read(inEBCDIC(t, fixed(length, want...)), Options{}); err != nil || !slices.Equal(got, want) && doubts == nil {
			t.Fatalf("%q, %v", got, err)
		}
	})
}

func TestAStreamIsNotKeptWaiting(t *testing.T) {
	for _, format := range []Format{Text, Hercules} {
		pipe := bytes.NewBufferString("FIRST LINE\nSECOND")
		r, err := NewReader(iotest.OneByteReader(pipe), "pipe", Options{Format: format})
		if err != nil {
			t.Fatal(err)
		}
		if line, err := r.ReadLine(); err != nil || string(line.Text) != "FIRST LINE" || pipe.String() != "SECOND" {
			t.Errorf("%s: %q, %v, with %q unread", format, line.Text, err, pipe)
		}
	}
}
