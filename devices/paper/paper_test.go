package paper_test

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"
	"testing"
	"unicode"
	"unicode/utf8"

	"pgregory.net/rapid"

	"tipsim/devices/paper"
	"tipsim/internal/carriage"
	"tipsim/internal/jobstream"
)

var formats = []paper.Format{paper.Text, paper.ASA, paper.Terminal, paper.PDF}

func must(t rapid.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func load(t rapid.TB, w io.Writer, format paper.Format, config paper.Config) *paper.Writer {
	p, err := paper.New(w, format, config)
	must(t, err)
	return p
}

func line(rec string) carriage.Line {
	return carriage.Line{Control: carriage.Control(rec[0]), Text: []byte(rec[1:])}
}

func feed(t rapid.TB, p carriage.Writer, asa ...string) {
	for _, rec := range asa {
		must(t, p.WriteLine(line(rec)))
	}
}

func printed(t rapid.TB, format paper.Format, config paper.Config, asa ...string) string {
	var out strings.Builder
	p := load(t, &out, format, config)
	feed(t, p, asa...)
	must(t, p.Close())
	return out.String()
}

func heading(id uint64, name string) string {
	return "1" + jobstream.Heading(jobstream.Title{ID: id, Name: name, User: "pat"})
}

func Example() {
	p, err := paper.New(os.Stdout, paper.Text, paper.Config{Width: 20})
	if err != nil {
		panic(err)
	}
	defer p.Close()
	for _, text := range []string{"PAYROLL", "A LINE THAT IS WIDER THAN THE PAPER"} {
		if err := p.WriteLine(carriage.Line{Control: carriage.Single, Text: []byte(text)}); err != nil {
			panic(err)
		}
	}
	// Output:
	// PAYROLL
	// A LINE THAT IS WIDER
	//  THAN THE PAPER
}

func TestWhatOtherEmulatorsTrippedOver(t *testing.T) {
	x := func(n int) string { return strings.Repeat("X", n) }
	for name, c := range map[string]struct {
		asa  []string
		want string
	}{
		"a bar":                     {[]string{" Z=X||Y"}, "Z=X||Y\n"},
		"no empty first page":       {[]string{"1A"}, "A\n"},
		"exactly 132":               {[]string{" " + x(132), " B"}, x(132) + "\nB\n"},
		"133":                       {[]string{" " + x(133), " B"}, x(132) + "\nX\nB\n"},
		"132 and blanks":            {[]string{" " + x(132) + "   "}, x(132) + "\n"},
		"132, not ASCII":            {[]string{" é¬€" + x(129)}, "é¬€" + x(129) + "\n"},
		"a tab that fits":           {[]string{" é" + x(125) + "\tABCD"}, "é" + x(125) + "  ABCD\n"},
		"a tab past the edge":       {[]string{" " + x(130) + "\tA"}, x(130) + "\n    A\n"},
		"eject, then double space":  {[]string{" A", "1", "0B"}, "A\n\f\n\nB\n"},
		"overprint":                 {[]string{" A", "+_", "+  "}, "A\r_\n"},
		"nothing printed, no lines": {nil, ""},
	} {
		if got := printed(t, paper.Text, paper.Config{}, c.asa...); got != c.want {
			t.Errorf("%s: %q, want %q", name, got, c.want)
		}
	}
}

func TestFlushShowsEverythingSoFar(t *testing.T) {
	for _, format := range []paper.Format{paper.Text, paper.ASA, paper.Terminal} {
		var out strings.Builder
		p := load(t, &out, format, paper.Config{Width: 20})
		feed(t, p, "1A LINE THAT IS FOLDED: END")
		if must(t, p.Flush()); !strings.Contains(out.String(), "END") {
			t.Errorf("%s: %q", format, out.String())
		}
	}
}

func TestAStreamPrintsAsItsRecordsDo(t *testing.T) {
	telnet := carriage.Codes{NewLine: []byte("\r\n"), Return: []byte("\r"), FormFeed: []byte("\f")}
	rapid.Check(t, func(t *rapid.T) {
		asa := rapid.SliceOfN(rapid.StringMatching(`[-+ 0-9A-D][aé\t ]{0,3}`), 0, 100).Draw(t, "records")
		var wire, got bytes.Buffer
		w := carriage.NewStreamWriter(&wire, telnet)
		feed(t, w, asa...)
		must(t, w.Close())
		p := load(t, &got, paper.Text, paper.Config{})
		_, err := carriage.Copy(p, carriage.NewStreamReader(&wire))
		must(t, errors.Join(err, p.Close()))
		if want := printed(t, paper.Text, paper.Config{}, asa...); got.String() != want {
			t.Fatalf("%q, want %q", got.String(), want)
		}
	})
}

func TestTextNeverActs(t *testing.T) {
	nasty := rapid.SampledFrom([]string{"\x1b[1m", "\n", "\r", "\f", "\u009b", "\x9b", "\u202e", "\u2028", "\u0085", "\x00", "A"})
	rapid.Check(t, func(t *rapid.T) {
		text := strings.Join(rapid.SliceOfN(nasty, 0, 10).Draw(t, "text"), "") + string(rapid.SliceOfN(rapid.Byte(), 0, 8).Draw(t, "bytes"))
		for format, control := range map[paper.Format]byte{paper.Text: ' ', paper.Terminal: ' ', paper.ASA: rapid.Byte().Draw(t, "control")} {
			got := printed(t, format, paper.Config{}, string([]byte{control})+text)
			row, isLine := strings.CutSuffix(got, "\n")
			if !isLine || !utf8.ValidString(row) || strings.ContainsFunc(row, func(r rune) bool {
				return unicode.In(r, unicode.Cc, unicode.Bidi_Control, unicode.Zl, unicode.Zp)
			}) {
				t.Fatalf("%s: %q", format, got)
			}
		}
	})
}

func TestASAKeepsRecordsAsTheyAre(t *testing.T) {
	asa := []string{"1", "+", "Cé", "?X", " " + strings.Repeat("W", 300)}
	if got, want := printed(t, paper.ASA, paper.Config{}, asa...), strings.Join(asa, "\n")+"\n"; got != want {
		t.Errorf("%q, want %q", got, want)
	}
}

func TestSeparator(t *testing.T) {
	config := paper.Config{Separator: true, Width: 40}
	listing := []string{heading(7, "Hi"), " X", "1Y", heading(8, "B")}
	pages := strings.Split(printed(t, paper.Text, config, listing...), "\f")
	if len(pages) != 5 || !strings.HasPrefix(pages[0], "****A  START  JOB    7  Hi  USER pat\n") ||
		!strings.Contains(pages[0], "\n         HHHHHHHHHH      II\n") || !strings.Contains(pages[3], "BBBBBBBB") {
		t.Errorf("%s", pages)
	}
	once := printed(t, paper.ASA, config, listing...)
	if twice := printed(t, paper.ASA, config, strings.Split(strings.TrimSuffix(once, "\n"), "\n")...); twice != once {
		t.Errorf("a listing that has separators got more:\n%s", twice)
	}
}

func TestSeparatorFitsItsPage(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		config := paper.Config{Separator: true, Lines: rapid.IntRange(20, 70).Draw(t, "lines"), Width: rapid.IntRange(20, 140).Draw(t, "width")}
		name := rapid.StringMatching(`[A-Z0-9@#$é]{1,20}`).Draw(t, "name")
		page, _, _ := strings.Cut(printed(t, paper.Text, config, heading(123, name)), "\f")
		if rows := strings.Count(page, "\n"); rows > config.Lines {
			t.Fatalf("%d rows:\n%s", rows, page)
		}
	})
}

func TestValidateNamesEveryFault(t *testing.T) {
	for want, config := range map[string]paper.Config{
		"paper.lines paper.width paper.long_lines paper.bars paper.size": {Lines: -1, Width: 5, LongLines: "cut", Bars: "red", Size: "a3"},
		"paper.tape paper.overflow":                                      {Tape: "1:13", Overflow: 67},
		"paper.tape beyond":                                              {Tape: "1:1,67:2"},
		"paper.tape top":                                                 {Tape: "7:2"},
		"paper.overflow above":                                           {Tape: "4:1", Overflow: 2},
	} {
		_, err := paper.New(io.Discard, paper.Text, config)
		for word := range strings.FieldsSeq(want) {
			if err == nil || !strings.Contains(err.Error(), word) {
				t.Errorf("%v, want %s", err, word)
			}
		}
	}
}

func TestFormatOf(t *testing.T) {
	for path, want := range map[string]paper.Format{"a.PDF": paper.PDF, "a.b.asa": paper.ASA, "a.lst": paper.Text, "pdf": paper.Text} {
		if got := paper.FormatOf(path); got != want {
			t.Errorf("%s is %s", path, got)
		}
	}
}

type fullDisk struct{}

func (fullDisk) Write([]byte) (int, error) { return 0, io.ErrShortWrite }

func TestAFullDiskIsReported(t *testing.T) {
	for _, format := range formats {
		p, err := paper.New(fullDisk{}, format, paper.Config{})
		if err == nil {
			err = errors.Join(p.WriteLine(line(" A")), p.Close())
		}
		if !errors.Is(err, io.ErrShortWrite) {
			t.Errorf("%s: %v", format, err)
		}
	}
}

func TestALineAllocatesNothing(t *testing.T) {
	for _, format := range []paper.Format{paper.Text, paper.ASA} {
		p := load(t, io.Discard, format, paper.Config{Separator: true})
		lines := []carriage.Line{line("1PLAIN"), line("+é\t¬"), line(" " + strings.Repeat("X", 200))}
		if n := testing.AllocsPerRun(100, func() {
			for _, l := range lines {
				must(t, p.WriteLine(l))
			}
		}); n != 0 {
			t.Errorf("%s: %v allocations", format, n)
		}
	}
}

func BenchmarkLine(b *testing.B) {
	card := line(fmt.Sprintf(" %-72s%08d", "      X = A(I,J) * B(7) + SQRT(Y)", 10))
	for _, format := range formats {
		b.Run(string(format), func(b *testing.B) {
			b.ReportAllocs()
			p := load(b, io.Discard, format, paper.Config{})
			for b.Loop() {
				if err := p.WriteLine(card); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
