package batch

import (
	"bytes"
	"context"
	"errors"
	"io"
	"slices"
	"strings"
	"testing"

	"tipsim/decks"
	"tipsim/internal/ebcdic"
	"tipsim/internal/jobstream"
	"tipsim/internal/record"
	"tipsim/internal/testenv"
	"tipsim/server/internal/catalog"
)

// lines collects records as text, without trailing blanks.
type lines []string

func (l *lines) WriteRecord(rec []byte) error {
	*l = append(*l, ebcdic.CP037.Decode(ebcdic.TrimBlanks(rec)))
	return nil
}

// A listing is all that the jobs of a deck gave.
type listing struct {
	log, print, punch lines
	Result            // of the last job, but Failed if any did
}

func (l *listing) String() string {
	return strings.Join(slices.Concat(l.log, l.print, []string{"-- punched"}, l.punch), "\n")
}

type site struct {
	*System
	tb testing.TB
}

func newSite(tb testing.TB, changes ...func(*Config)) site {
	tb.Helper()
	config := DefaultConfig()
	config.Dir = tb.TempDir()
	for _, change := range changes {
		change(&config)
	}
	system, err := New(config)
	if err != nil {
		tb.Fatal(err)
	}
	return site{system, tb}
}

func withCatalog(tb testing.TB) func(*Config) {
	files, err := catalog.Open(tb.TempDir(), catalog.Options{})
	if err != nil {
		tb.Fatal(err)
	}
	tb.Cleanup(func() { _ = files.Close() })
	return func(c *Config) { c.Catalog = files }
}

// needs skips the test unless these programs can be run confined.
func (s site) needs(programs ...string) site {
	s.tb.Helper()
	for _, name := range programs {
		testenv.Program(s.tb, name)
	}
	if err := s.sandbox.Unconfined(); err != nil {
		testenv.Missing(s.tb, err.Error())
	}
	return s
}

func section(cards []byte) *io.SectionReader {
	return io.NewSectionReader(bytes.NewReader(cards), 0, int64(len(cards)))
}

// jobs splits a deck's text as the server would.
func jobs(tb testing.TB, text string) (all [][]byte) {
	tb.Helper()
	deck, err := decks.NewReader(strings.NewReader(text), "deck", decks.Options{Format: decks.Text})
	if err != nil {
		tb.Fatal(err)
	}
	for stream := jobstream.NewReader(deck); ; {
		if _, err := stream.Next(); errors.Is(err, io.EOF) {
			return all
		}
		var cards []byte
		if _, err := record.Copy(writerFunc(func(card []byte) error { cards = append(cards, card...); return nil }), stream); err != nil {
			tb.Fatal(err)
		}
		all = append(all, cards)
	}
}

func (s site) run(text string) *listing {
	return s.runAs(s.tb.Context(), Job{ID: 7, User: "ada"}, text)
}

func (s site) runAs(ctx context.Context, job Job, text string) *listing {
	s.tb.Helper()
	l := &listing{}
	for _, cards := range jobs(s.tb, strings.TrimPrefix(text, "\n")) {
		job.Cards = section(cards)
		result, err := s.Run(ctx, job, Output{&l.log, &l.print, &l.punch})
		if err != nil {
			s.tb.Fatalf("%v\n%v", err, l)
		}
		result.Failed = result.Failed || l.Failed
		l.Result = result
	}
	return l
}

// check holds a listing to expectations, one a line:
//
//	print:1TITLE  the next of these print records ("?" is any control)
//	punch:TEXT    the next of these cards
//	has:TEXT      text somewhere in the listing
//	never:TEXT    text nowhere in it
//	ends:SUMMARY  how the last job ended
//	exit:1        a job failed; without this or ends, none may
func (l *listing) check(tb testing.TB, expectations string) {
	tb.Helper()
	text, printed, punched := strings.Join(slices.Concat(l.log, l.print), "\n"), l.print, l.punch
	next := func(rest *lines, match func(string) bool) bool {
		i := slices.IndexFunc(*rest, match)
		*rest = (*rest)[i+1:]
		return i >= 0
	}
	mayFail := false
	for line := range strings.Lines(strings.TrimSpace(expectations)) {
		kind, want, _ := strings.Cut(strings.TrimRight(strings.TrimLeft(line, "\t"), "\n"), ":")
		var met bool
		switch kind {
		case "print":
			met = next(&printed, func(rec string) bool {
				return rec == strings.TrimRight(want, " ") || want[0] == '?' && rec != "" && rec[1:] == want[1:]
			})
		case "punch":
			met = next(&punched, func(card string) bool { return card == want })
		case "has":
			met = strings.Contains(text, want)
		case "never":
			met = !strings.Contains(text, want)
		case "ends":
			met, mayFail = l.Summary == want, true
		case "exit":
			met, mayFail = l.Failed, true
		}
		if !met {
			tb.Fatalf("not met: %s:%s\n%v", kind, want, l)
		}
	}
	if l.Failed && !mayFail {
		tb.Fatalf("a job failed\n%v", l)
	}
}
