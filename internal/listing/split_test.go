package listing

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"tipsim/internal/carriage"
	"tipsim/internal/jobstream"
)

// transcript collects lines as ASA records, with "=" and the name of each job.
type transcript []string

func (s *transcript) StartJob(job Job) error {
	*s = append(*s, "="+job.Name)
	return nil
}

func (s *transcript) WriteLine(line carriage.Line) error {
	*s = append(*s, string(rune(line.Control))+string(line.Text))
	return nil
}

// What a test does between lines.
const (
	flush   = "flush"
	silence = "silence"
)

func split(t rapid.TB, steps []string) (got transcript) {
	s := NewSplitter(&got)
	for _, step := range append(steps, flush) {
		var err error
		switch step {
		case flush:
			err = s.Flush()
		case silence:
			err = s.EndJob()
		default:
			text := []byte(step[1:])
			err = s.WriteLine(carriage.Line{Control: carriage.Control(step[0]), Text: text})
			clear(text) // it must not be kept
		}
		if err != nil {
			t.Fatal(err)
		}
	}
	return got
}

func jes2(edge, name string) string {
	return fmt.Sprintf(" ****A  %5s  JOB   64  %-8s  PAT  ROOM  2.45.25 PM 29 JUL 73  PRINTER1  SYS TK4-  JOB   64  %[1]s  A****", edge, name)
}

func heading(name string) string {
	return "1" + jobstream.Heading(jobstream.Title{ID: 7, Name: name, User: "pat"})
}

func TestSplitter(t *testing.T) {
	startA, endA, startB := jes2("START", "A"), jes2(" END ", "A"), jes2("START", "B")
	ours := "1" + Banner(Job{"JOB", 7, "A", "pat"}, 132)
	// Each case is what should come out; what goes in is the same without the "=".
	for name, steps := range map[string][]string{
		"no jobs":               {"=", "1X", " Y", "1Z"},
		"headings":              {"=A", heading("A"), " X", "1Y", "=B", heading("B"), "=B", heading("B")},
		"a heading only quoted": {"=A", heading("A"), " " + heading("B")[1:]},
		"JES2":                  {"=A", "1AAAA", startA, startA, "1X", "1AAAA", endA, endA, "=B", "1BBBB", " ", startB},
		"no END":                {"=A", "1AAAA", startA, "1X", "=B", "1BBBB", startB},
		"printed twice":         {"=A", "1AAAA", startA, endA, "=A", "1AAAA", startA, endA},
		"empty pages":           {"=A", "1", "1", "1AAAA", startA, endA, "1", "1", " "},
		"text after END":        {"=A", "1AAAA", startA, endA, "1", "=", "1X"},
		"joined late":           {"=A", "1AAAA", endA, "=B", "1BBBB", startB},
		"our separator":         {"=A", ours, " AAAA", heading("A"), "=A", ours, heading("A")},
		"silence":               {"=", "1X", silence, "=B", "1", flush, "1BBBB", startB},
		"a flush":               {"=A", heading("A"), "1X", flush, " Y"},
	} {
		in := slices.DeleteFunc(slices.Clone(steps), func(s string) bool { return s[0] == '=' })
		want := slices.DeleteFunc(steps, func(s string) bool { return s == flush || s == silence })
		if got := split(t, in); !slices.Equal(got, want) {
			t.Errorf("%s:\n got %q\nwant %q", name, got, want)
		}
	}
}

func TestParseBanner(t *testing.T) {
	for text, want := range map[string]Job{
		jes2("START", "PAY#1"):                       {"JOB", 64, "PAY#1", ""},
		"****Z  START  STC    3  NET       ROOM":     {"STC", 3, "NET", ""},
		"****A  START  JOB00021  ZOS       ROOM":     {"JOB", 21, "ZOS", ""},
		Banner(Job{"JOB", 12345, "OURS", "pat"}, 80): {"JOB", 12345, "OURS", "pat"},
		jes2(" END ", "A"):                           {},
		"********** START JOB 1 HERE":                {},
	} {
		if got, ok := ParseBanner([]byte(text)); got != want || ok != (want != Job{}) {
			t.Errorf("%q gave %v", text, got)
		}
	}
}

func TestSplitterKeepsEveryLineInOrder(t *testing.T) {
	pieces := []string{"1", " ", "1X", " Y", "+Z", heading("A"), heading("B"), jes2("START", "A"), jes2("START", "B"),
		jes2(" END ", "A"), " " + strings.Repeat("W", maxHeldBytes/2), flush, silence}
	rapid.Check(t, func(t *rapid.T) {
		steps := append(rapid.SliceOf(rapid.SampledFrom(pieces)).Draw(t, "steps"), " LAST")
		got := split(t, steps)
		for i, s := range got {
			if i == 0 && s[0] != '=' || s[0] == '=' && got[i+1][0] == '=' {
				t.Fatalf("a line with no job, or a job with no line: %.20q", got)
			}
		}
		got = slices.DeleteFunc(got, func(s string) bool { return s[0] == '=' })
		if want := slices.DeleteFunc(steps, func(s string) bool { return s == flush || s == silence }); !slices.Equal(got, want) {
			t.Fatalf("%.20q", got)
		}
	})
}
