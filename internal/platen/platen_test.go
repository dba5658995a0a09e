package platen

import (
	"bytes"
	"slices"
	"strings"
	"testing"
	"unicode/utf8"

	"pgregory.net/rapid"

	"tipsim/internal/carriage"
)

type records []string

func (r *records) WriteLine(line carriage.Line) error {
	*r = append(*r, string(rune(line.Control))+string(line.Text))
	return nil
}

func line(rec string) carriage.Line {
	return carriage.Line{Control: carriage.Control(rec[0]), Text: []byte(rec[1:])}
}

// fit prints records, flushing at each empty one and at the end.
func fit(t rapid.TB, width int, how Fit, asa ...string) (got records, cut int64) {
	f := NewFitter(&got, width, how)
	for _, rec := range append(asa, "") {
		err := error(nil)
		if rec == "" {
			err = f.Flush()
		} else {
			err = f.WriteLine(line(rec))
		}
		if err != nil {
			t.Fatal(err)
		}
	}
	return got, f.Cut()
}

func TestClean(t *testing.T) {
	for text, want := range map[string]string{
		"A B  ":                    "A B",
		"\tA\tB\t":                 "        A       B",
		"é¬¢45678\tX":              "é¬¢45678        X",
		"\x1b[2J\a\b\x00\x7f":      "�[2J����",
		"\r\n\f\v":                 "����",
		"\u009b1m\x9b1m\u0085":     "�1m�1m�",
		"\u202eA\u2066\u200f":      "�A��",
		"\u2028\u2029\ufeff\u061c": "����",
		"caf\xe9 \u00ad\u00a0":     "café \u00ad\u00a0",
	} {
		got, columns := new(Cleaner).Clean([]byte(text))
		if string(got) != want || columns != utf8.RuneCountInString(want) {
			t.Errorf("%q gave %q in %d columns, want %q", text, got, columns, want)
		}
	}
}

func TestIsPlainSeesEveryByteInEveryPlace(t *testing.T) {
	for _, filler := range []byte(" ~") {
		for at := range 43 {
			for b := range 256 {
				text := bytes.Repeat([]byte{filler}, max(at+1, b%44))
				text[at] = byte(b)
				if want := ' ' <= b && b <= '~'; IsPlain(text) != want {
					t.Fatalf("IsPlain(%q) is not %v", text, want)
				}
			}
		}
	}
}

func TestFitter(t *testing.T) {
	for name, c := range map[string]struct {
		how       Fit
		asa, want []string
		cut       int64
	}{
		"a full line":         {Fold, []string{"1ABCD  ", " ééé¬"}, []string{"1ABCD", " ééé¬"}, 0},
		"folded":              {Fold, []string{"0ABCDéFGHI", " J"}, []string{"0ABCD", " éFGH", " I", " J"}, 0},
		"folded together":     {Fold, []string{" ABCDEFGHI", "+_", "+   ___"}, []string{" ABCD", "+_", "+   _", " EFGH", "+__", " I"}, 0},
		"overprint too late":  {Fold, []string{" ABCDE", "", "+_"}, []string{" ABCD", " E", " _"}, 0},
		"overprint next line": {Fold, []string{" ABCDE", " F", "", "+_"}, []string{" ABCD", " E", " F", "+_"}, 0},
		"marked":              {Mark, []string{" ABéDE", " ABCD"}, []string{" ABé»", " ABCD"}, 1},
	} {
		if got, cut := fit(t, 4, c.how, c.asa...); !slices.Equal(got, c.want) || cut != c.cut {
			t.Errorf("%s: %q with %d cut, want %q", name, got, cut, c.want)
		}
	}
}

func TestFoldingLosesNothing(t *testing.T) {
	ink := func(asa []string) (all []rune) {
		for _, rec := range asa {
			if rec != "" {
				all = append(all, []rune(strings.ReplaceAll(rec[1:], " ", ""))...)
			}
		}
		slices.Sort(all)
		return all
	}
	rapid.Check(t, func(t *rapid.T) {
		width := rapid.IntRange(1, 9).Draw(t, "width")
		asa := rapid.SliceOf(rapid.StringMatching(`([+ 1][a-zé€ ]{0,30})?`)).Draw(t, "records")
		got, _ := fit(t, width, Fold, asa...)
		for _, rec := range got {
			if utf8.RuneCountInString(rec) > 1+width {
				t.Fatalf("%q is too wide", rec)
			}
		}
		if !slices.Equal(ink(got), ink(asa)) {
			t.Fatalf("printed %q", got)
		}
	})
}

func TestEndlessOverprintingIsNotHeld(t *testing.T) {
	f := NewFitter(new(records), 1000, Fold)
	wide := line("+" + strings.Repeat("X", 60_000))
	for range 50 {
		if err := f.WriteLine(wide); err != nil || len(f.held) > maxHeld+len(wide.Text) {
			t.Fatalf("%d bytes held, %v", len(f.held), err)
		}
	}
}

func TestRows(t *testing.T) {
	rows := NewRows(carriage.Form{})
	rows.Print(line("1OLD"))
	rows.Print(line("2AB_-#_"))
	row := rows.Print(line("+A_CM._ é"))
	want := []Cell{{'A', true, false}, {'B', false, true}, {'C', false, true}, {'M', true, false},
		{'#', true, false}, {'_', true, false}, {' ', false, false}, {'é', false, false}}
	if row.Page != 1 || row.Line != 7 || row.Strikes != 2 || row.Motion.Feed != 6 || !slices.Equal(row.Cells, want) {
		t.Errorf("%+v", row)
	}
}
