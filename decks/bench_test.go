package decks_test

import (
	"io"
	"strings"
	"testing"

	"tipsim/decks"
)

const fortran = `      SUBROUTINE SOLVE(A, B, N)                                         SOLV0010
C     BACK SUBSTITUTION
      DO 10 I = 1, N
   10 B(I) = (B(I) - A(I,N) * B(N)) / A(I,I)                            SOLV0040
`

// endless repeats a deck for ever.
type endless struct {
	cards string
	at    int
}

func (e *endless) Read(p []byte) (int, error) {
	n := copy(p, e.cards[e.at:])
	e.at = (e.at + n) % len(e.cards)
	return n, nil
}

func endlessReader(format decks.Format) *decks.Reader {
	deck := mustConvert(strings.Repeat(fortran, 1000), decks.Options{Format: format})
	src := io.MultiReader(strings.NewReader(deck), &endless{cards: strings.TrimPrefix(deck, "H80")})
	return must(decks.NewReader(src, "deck", plain))
}

// A nanosecond a card is a millisecond for a million cards.
func BenchmarkReadRecord(b *testing.B) {
	for _, format := range formats {
		b.Run(string(format), func(b *testing.B) {
			r := endlessReader(format)
			b.ReportAllocs()
			for b.Loop() {
				must(r.ReadRecord())
			}
		})
	}
}

func BenchmarkWriteRecord(b *testing.B) {
	cards := []byte(mustConvert(fortran, decks.Options{Format: decks.EBCDIC}))
	for _, format := range formats {
		b.Run(string(format), func(b *testing.B) {
			w := must(decks.NewWriter(io.Discard, decks.Options{Format: format}))
			b.ReportAllocs()
			for i := 0; b.Loop(); i = (i + decks.Columns) % len(cards) {
				if err := w.WriteRecord(cards[i : i+decks.Columns]); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}

func TestRecordsPassWithoutAllocation(t *testing.T) {
	for _, format := range []decks.Format{decks.Text, decks.EBCDIC} {
		r, w := endlessReader(format), must(decks.NewWriter(io.Discard, decks.Options{Format: format}))
		allocations := testing.AllocsPerRun(10, func() {
			for range 5000 {
				if err := w.WriteRecord(must(r.ReadRecord())); err != nil {
					t.Fatal(err)
				}
			}
		})
		if allocations > 0 {
			t.Errorf("%s: %v allocations for 5,000 cards", format, allocations)
		}
	}
}
