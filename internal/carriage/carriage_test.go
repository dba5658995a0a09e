package carriage

import (
	"bytes"
	"errors"
	"io"
	"slices"
	"strings"
	"testing"
	"testing/iotest"

	"pgregory.net/rapid"
)

// records collects lines as ASA records.
type records []string

func (r *records) WriteLine(line Line) error {
	*r = append(*r, string(rune(line.Control))+string(line.Text))
	return nil
}

func stream(t rapid.TB, codes Codes, form Form, asa ...string) string {
	var out strings.Builder
	w := NewFormWriter(&out, codes, form)
	for _, rec := range asa {
		if err := w.WriteLine(Line{Control(rec[0]), []byte(rec[1:])}); err != nil {
			t.Fatal(err)
		}
	}
	if err := w.Close(); err != nil {
		t.Fatal(err)
	}
	return out.String()
}

func read(t rapid.TB, r io.Reader) records {
	var got records
	if _, err := Copy(&got, NewStreamReader(r)); err != nil {
		t.Fatal(err)
	}
	return got
}

func TestCarriageStopsWhereTheTapeSays(t *testing.T) {
	custom, err := ParseTape("20:2, 4:1,10:2")
	if err != nil {
		t.Fatal(err)
	}
	for name, c := range map[string]struct {
		form     Form
		controls string
		want     [][2]int // page and line
	}{
		"all twelve channels": {Form{}, "12345678ABC9",
			[][2]int{{1, 1}, {1, 7}, {1, 13}, {1, 19}, {1, 25}, {1, 31}, {1, 37}, {1, 43}, {1, 49}, {1, 55}, {1, 61}, {1, 63}}},
		"spacing":                  {Form{}, " 0-+xa", [][2]int{{1, 1}, {1, 3}, {1, 6}, {1, 6}, {1, 7}, {1, 8}}},
		"overprint first":          {Form{}, "+ ", [][2]int{{1, 1}, {1, 2}}},
		"the channel it is at":     {Form{}, "11221", [][2]int{{1, 1}, {2, 1}, {2, 7}, {3, 7}, {4, 1}}},
		"over the perforation":     {Form{}, "90-", [][2]int{{1, 63}, {1, 65}, {2, 2}}},
		"two holes in a channel":   {Form{Tape: custom}, "1222", [][2]int{{1, 4}, {1, 10}, {1, 20}, {2, 10}}},
		"a channel with no hole":   {Form{Tape: custom}, "15", [][2]int{{1, 4}, {1, 5}}},
		"a short page":             {Form{Lines: 10}, "23-", [][2]int{{1, 7}, {1, 8}, {2, 1}}},
		"overflow":                 {Form{Tape: custom, Overflow: 5}, "1 + ", [][2]int{{1, 4}, {1, 5}, {1, 5}, {2, 4}}},
		"a skip past the overflow": {Form{Overflow: 60}, "C+ ", [][2]int{{1, 61}, {1, 61}, {2, 1}}},
	} {
		carriage := New(c.form)
		for i, control := range []byte(c.controls) {
			carriage.Move(Control(control))
			if page, line := carriage.Position(); [2]int{page, line} != c.want[i] {
				t.Errorf("%s: after %q at page %d line %d, want %v", name, c.controls[:i+1], page, line, c.want[i])
			}
		}
	}
}

func TestParseTapeRefuses(t *testing.T) {
	for _, text := range []string{"1", "1:0", "1:13", "0:1", "a:b", "1=1", "1:1:1"} {
		if _, err := ParseTape(text); err == nil {
			t.Errorf("%q was accepted", text)
		}
	}
}

func TestStreamWriter(t *testing.T) {
	for want, asa := range map[string][]string{
		"":                   nil,
		"A\n":                {"1A"},
		"\nA\n":              {"0A"},
		"A\nB\n\nC\n\n\nD\n": {" A", " B", "0C", "-D"},
		"A\r_\nB\n":          {"+A", "+", "+_", "?B"},
		"A\n_\n":             {" A", " ", "+_"},
		"A\n\f\n\nB\n":       {"1A", "1", "0B"},
		"A\n\n\n\n\n\nB\n":   {"1A", "2B"},
	} {
		if got := stream(t, TextCodes, Form{}, asa...); got != want {
			t.Errorf("%q gave %q, want %q", asa, got, want)
		}
	}
	noFormFeed := Codes{NewLine: []byte("/")}
	if got, want := stream(t, noFormFeed, Form{Lines: 5}, "1A", " B", "1C"), "A/B////C/"; got != want {
		t.Errorf("with no form feed: %q, want %q", got, want)
	}
}

func TestStreamReader(t *testing.T) {
	for text, want := range map[string][]string{
		"":                 nil,
		"A":                {"1A"},
		"\fA\n":            {"1A"},
		"\nA\n":            {"1", " A"},
		"A\r\nB\r\r\n\n":   {"1A", " B", " "},
		"A\r_\r\x00=\n\rB": {"1A", "+_", "+=", " B"},
		"A\fB\n\fC\r\fD":   {"1A", "1B", "1C", "1D"},
		"A\f\fB":           {"1A", "1", "1B"},
		"A\n\f":            {"1A", "1"},
		"A\n\f\n\nB":       {"1A", "1", " ", " B"},
	} {
		for _, r := range []io.Reader{strings.NewReader(text), iotest.OneByteReader(strings.NewReader(text)), iotest.DataErrReader(strings.NewReader(text))} {
			if got := read(t, r); !slices.Equal(got, want) {
				t.Errorf("%q gave %q, want %q", text, got, want)
			}
		}
	}
}

func TestStreamReaderDoesNotReadAhead(t *testing.T) {
	for _, text := range []string{"A\n", "A\r", "A\f", "\n"} {
		r := NewStreamReader(io.MultiReader(strings.NewReader(text), iotest.ErrReader(iotest.ErrTimeout)))
		if _, err := r.ReadLine(); err != nil || r.err != nil {
			t.Errorf("%q: %v, and the last read gave %v", text, err, r.err)
		}
		if _, err := r.ReadLine(); !errors.Is(err, iotest.ErrTimeout) {
			t.Errorf("%q: then %v", text, err)
		}
	}
}

func TestLineLimit(t *testing.T) {
	longest := strings.Repeat("x", MaxLine)
	r := NewStreamReader(strings.NewReader(longest + "\n" + longest + "x\n"))
	if line, err := r.ReadLine(); err != nil || len(line.Text) != MaxLine {
		t.Errorf("%d bytes, %v", len(line.Text), err)
	}
	if _, err := r.ReadLine(); !errors.Is(err, ErrLineTooLong) {
		t.Error(err)
	}
}

// Every character lands on the same spot, whether it came as a record or in a stream.
func TestStreamKeepsThePaperInStep(t *testing.T) {
	type spot struct {
		page, line int
		text       string
	}
	spots := func(asa []string) (all []spot) {
		c := New(Form{})
		for _, rec := range asa {
			c.Move(Control(rec[0]))
			if page, line := c.Position(); len(rec) > 1 {
				all = append(all, spot{page, line, rec[1:]})
			}
		}
		return all
	}
	telnet := Codes{NewLine: []byte("\r\n"), Return: []byte("\r\x00"), FormFeed: []byte("\f")}
	rapid.Check(t, func(t *rapid.T) {
		asa := rapid.SliceOfN(rapid.StringMatching(`[-+ 0-9A-D][a-c ]{0,2}`), 0, 150).Draw(t, "records")
		back := read(t, strings.NewReader(stream(t, telnet, Form{}, asa...)))
		if got, want := spots(back), spots(asa); !slices.Equal(got, want) {
			t.Fatalf("%v, want %v", got, want)
		}
		if got, want := stream(t, TextCodes, Form{}, back...), stream(t, TextCodes, Form{}, asa...); got != want {
			t.Fatalf("%q, want %q", got, want)
		}
	})
}

func BenchmarkStreamReader(b *testing.B) {
	text := bytes.Repeat([]byte(strings.Repeat("X", 80)+"\r\n"), 10_000)
	b.SetBytes(int64(len(text)))
	for b.Loop() {
		if _, err := Copy(NewStreamWriter(io.Discard, TextCodes), NewStreamReader(bytes.NewReader(text))); err != nil {
			b.Fatal(err)
		}
	}
}
