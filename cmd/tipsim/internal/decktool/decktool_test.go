package decktool_test

import (
	"bytes"
	"fmt"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"tipsim/cmd/tipsim/internal/decktool"
	"tipsim/decks"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func deckOf(text string) decktool.Deck {
	options := decks.Options{Marks: true, Format: decks.Text}
	return decktool.Deck{ImageReader: must(decks.NewReader(strings.NewReader(text), "deck", options)), Name: "deck", Code: must(options.Code())}
}

// textOf returns the cards that fill writes.
func textOf(fill func(decks.ImageWriter) error) (string, error) {
	var out bytes.Buffer
	w := must(decks.NewWriter(&out, decks.Options{Raw: true}))
	if err := fill(w); err != nil {
		return "", err
	}
	err := w.Flush()
	return out.String(), err
}

// numbered makes a deck with a card for each sequence field.
func numbered(fields string) string {
	var deck strings.Builder
	for field := range strings.SplitSeq(fields, ",") {
		fmt.Fprintf(&deck, "%-72s%s\n", "CARD", field)
	}
	return deck.String()
}

func TestSequenceFaults(t *testing.T) {
	for fields, want := range map[string]string{
		"00000010,00000020,00000030":      "",
		"10,20,25,30,40,50":               "",
		"A10,,A20,B1,B2,B3":               "",
		"10,30,40,50":                     "card 2: gap: 30 follows 10",
		"A10,A20,A40,B1,B2,B4":            "card 3: gap: A40 follows A20; card 6: gap: B4 follows B2",
		"PAY 0010,PAY 0010":               "card 2: duplicate: PAY 0010 follows PAY 0010",
		"10,20,30,50,40":                  "card 4: gap: 50 follows 30; card 5: out of order: 40 follows 50",
		"A1,B1,A2":                        "card 3: out of order: A2 follows B1",
		"       8,       9,      10,  12": "card 4: gap: 12 follows 10",
	} {
		report := must(deckOf(numbered(fields)).Describe()).Sequence
		var got []string
		for _, fault := range report.Faults {
			got = append(got, fault.String())
		}
		if strings.Join(got, "; ") != want || report.FaultCount() != int64(len(got)) {
			t.Errorf("%s: got %q, counted as %d", fields, got, report.FaultCount())
		}
	}
}

func TestAllFaultsAreCountedThoughFewAreListed(t *testing.T) {
	report := must(deckOf(strings.Repeat(numbered("1"), 501)).Describe()).Sequence
	if report.Duplicates != 500 || len(report.Faults) != decktool.MaxListed {
		t.Errorf("%d duplicates, %d listed", report.Duplicates, len(report.Faults))
	}
}

func TestNumber(t *testing.T) {
	for _, c := range []struct {
		deck      string
		numbering decktool.Numbering
		want      string
	}{
		{numbered(",OLD00007") + "~\n", decktool.Numbering{ID: "PAY", Start: 10, Step: 10}, numbered("PAY00010,PAY00020") + "~\n"},
		{numbered("THE END"), decktool.Numbering{Step: 1, Replace: true}, numbered("00000000")},
		{numbered(",THE END"), decktool.Numbering{Step: 1}, `deck: card 2, column 73: "THE END" is not a sequence number`},
		{numbered(",,"), decktool.Numbering{ID: "PAYROLL", Start: 8, Step: 1}, "deck: card 3, column 73: PAYROLL10 does not fit"},
		{"", decktool.Numbering{ID: "PAYROLLS", Step: 1}, `--id "PAYROLLS" leaves no room`},
		{"", decktool.Numbering{}, "--start must be"},
	} {
		got, err := textOf(func(w decks.ImageWriter) error { return deckOf(c.deck).Number(w, c.numbering) })
		if err == nil && got != c.want || err != nil && !strings.HasPrefix(err.Error(), c.want) {
			t.Errorf("%+v: got %q, %v", c.numbering, got, err)
		}
	}
}

func TestSortPicksUpADroppedDeck(t *testing.T) {
	deck := numbered("8,9,10,A1,A2,AB1,B0000001")
	rapid.Check(t, func(rt *rapid.T) {
		dropped := rapid.Permutation(slices.Collect(strings.Lines(deck))).Draw(rt, "dropped")
		got, err := textOf(func(w decks.ImageWriter) error { return deckOf(strings.Join(dropped, "")).Sort(t.Context(), w) })
		if err != nil || got != deck {
			rt.Fatalf("got\n%s%v", got, err)
		}
	})
}

func TestSplitLosesNoCard(t *testing.T) {
	card := rapid.SampledFrom([]string{
		"//A JOB\n", "//../B JOB\n", "NET OUT=X\n", "//\n", "//* NOTE\n", "\n", "DATA\n", "//IN DD DATA\n", "/*\n", "/*EOF\n", "~\n", "~eor\n",
	})
	rapid.Check(t, func(rt *rapid.T) {
		deck := strings.Join(rapid.SliceOf(card).Draw(rt, "deck"), "") + "LAST\n"
		parts := must(deckOf(deck).Split())
		defer parts.Close()
		var joined string
		for i, name := range parts.Names() {
			part := must(textOf(func(w decks.ImageWriter) error {
				_, err := decks.Copy(w, parts.Part(t.Context(), i))
				return err
			}))
			if jobs := must(deckOf(part).Describe()).Jobs; jobs != 1 || strings.ContainsAny(name, "./") {
				rt.Fatalf("%s has %d jobs:\n%s", name, jobs, part)
			}
			joined += part
		}
		if joined != deck {
			rt.Fatalf("the parts make\n%s", joined)
		}
	})
}

func TestAn026DeckIsNoticed(t *testing.T) {
	for text, want := range map[string]bool{"X#F%A&B<\n": true, "X=F(A+B)\n": false, "5% OFF\n": false, "IF (A<B) THEN %X\n": false} {
		if got := must(deckOf(text).Describe()).LooksLike026; got != want {
			t.Errorf("%q: got %v", text, got)
		}
	}
}
