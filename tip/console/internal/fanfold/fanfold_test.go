package fanfold_test

import (
	"fmt"
	"runtime"
	"slices"
	"strings"
	"testing"

	"tipsim/devices/paper"
	"tipsim/internal/carriage"
	"tipsim/internal/platen"
	"tipsim/tip/console/internal/fanfold"
)

func newPaper(t testing.TB, config paper.Config) *fanfold.Paper {
	t.Helper()
	p, err := fanfold.New(config)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(p.Close)
	return p
}

// printASA prints lines whose first character is their control.
func printASA(p *fanfold.Paper, lines ...string) {
	for _, line := range lines {
		p.Print(carriage.Line{Control: carriage.Control(line[0]), Text: []byte(line[1:])})
	}
}

func TestRows(t *testing.T) {
	p := newPaper(t, paper.Config{Width: 40})
	p.Begin(1, "ONE", 1)
	printASA(p, "1AB C", "+A_", "0\x1b[2J", " "+strings.Repeat("x", 41), "1END")
	rows, err := p.Rows(0, 99)
	var got []string
	for _, row := range rows {
		got = append(got, string(row.Stock)+row.Text())
	}
	want := []string{"w", "pONE  page 1", "bAB C", "b", "b\uFFFD[2J", "w" + strings.Repeat("x", 40), "wx", "w", "pONE  page 2", "bEND"}
	if err != nil || !slices.Equal(got, want) {
		t.Fatalf("rows %q (%v), want %q", got, err, want)
	}
	if got, want := rows[2].Cells[:3], []platen.Cell{{Char: 'A', Bold: true}, {Char: 'B', Underline: true}, {Char: ' '}}; !slices.Equal(got, want) {
		t.Errorf("overprinted cells %v, want %v", got, want)
	}
}

func printNumbers(p *fanfold.Paper, lines int) {
	p.Begin(1, "", 1)
	for i := range lines {
		printASA(p, fmt.Sprintf(" Line %d. of a listing that is long enough to be spilt", i))
	}
}

func TestFindGoesRoundBothWays(t *testing.T) {
	p := newPaper(t, paper.Config{})
	printNumbers(p, 3000)
	find := func(text string, from, direction int) (string, fanfold.Place) {
		at, found, err := p.Find(t.Context(), text, from, direction)
		if !found || err != nil {
			return fmt.Sprint(err), at
		}
		rows, _ := p.Rows(at.Row, at.Row+1)
		return strings.Fields(rows[0].Text())[1], at
	}
	for _, direction := range []int{1, -1} {
		for _, from := range []int{-1, 0, 255, 256, 1500, p.Len()} {
			for _, n := range []string{"0.", "250.", "2999."} {
				if got, at := find("LINE "+n, from, direction); got != n || at.Column != 0 {
					t.Errorf("from %d by %d found %s at %v, want %s", from, direction, got, at, n)
				}
			}
		}
	}
	_, at := find("line 1500.", 0, 1)
	for direction, want := range map[int]string{1: "1600.", -1: "1400."} {
		if got, _ := find("00.", at.Row, direction); got != want {
			t.Errorf("by %d found %s, want %s", direction, got, want)
		}
	}
	if got, _ := find("bLine", 0, 1); got != "<nil>" {
		t.Errorf("the stock of a row was searched too: %s", got)
	}
}

type collector []string

func (c *collector) WriteLine(line carriage.Line) error {
	*c = append(*c, string(line.Text))
	return nil
}

func TestCopyHasEachPageOnce(t *testing.T) {
	type part struct {
		page     int
		lines    string
		complete bool
	}
	for name, test := range map[string]struct {
		parts []part
		want  string
		whole bool
	}{
		"printing":          {[]part{{1, "1a,1b", false}}, "a b", false},
		"held and released": {[]part{{1, "1a,1b", false}, {2, "1b, bb,1c", true}}, "a b bb c", true},
		"backed up twice":   {[]part{{1, "1a,1b,1c,1d", false}, {3, "1c", false}, {2, "1b,1c,1d", true}}, "a b c d", true},
		"skipped":           {[]part{{1, "1a,1b", false}, {3, "1c", true}}, "a b c", false},
		"reprint cancelled": {[]part{{1, "1a,1b", true}, {1, "1a", false}}, "a b", true},
	} {
		p := newPaper(t, paper.Config{})
		for _, part := range test.parts {
			p.Begin(7, "SEVEN", part.page)
			printASA(p, strings.Split(part.lines, ",")...)
			p.End(part.complete)
			p.Begin(8, "EIGHT", 1)
			printASA(p, "1other")
		}
		var got collector
		listing, _ := p.Of(7)
		whole, err := p.Copy(t.Context(), &got, listing)
		if err != nil || strings.Join(got, " ") != test.want || whole != test.whole {
			t.Errorf("%s: %q, whole %v, %v; want %q, %v", name, got, whole, err, test.want, test.whole)
		}
	}
}

func TestPaperIsNotHeldInMemory(t *testing.T) {
	heap := func() int64 {
		var m runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&m)
		return int64(m.HeapAlloc)
	}
	p, before := newPaper(t, paper.Config{}), heap()
	printNumbers(p, 100_000)
	if grown := heap() - before; grown > 1<<20 || p.Len() < 100_000 {
		t.Errorf("%d rows take %d bytes", p.Len(), grown)
	}
}

func BenchmarkFindInAMillionLines(b *testing.B) {
	p := newPaper(b, paper.Config{})
	printNumbers(p, 1_000_000)
	for b.Loop() {
		if _, found, err := p.Find(b.Context(), "line 999999.", 0, 1); !found {
			b.Fatal(err)
		}
	}
}
