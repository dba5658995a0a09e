package decktool

import (
	"cmp"
	"fmt"
	"slices"

	"tipsim/decks"
	"tipsim/internal/units"
)

const (
	// MaxListed is the most jobs, and the most faults, that a report lists.
	// Its counts take in all of them.
	MaxListed = 100
	// maxTracked bounds the names, and the sizes of step, that a Checker keeps.
	maxTracked = 1000
)

// A FaultKind is a way in which sequence numbers go wrong.
type FaultKind string

// The kinds of fault.
const (
	Gap        FaultKind = "gap"
	Duplicate  FaultKind = "duplicate"
	OutOfOrder FaultKind = "out of order"
)

// A Fault is a card whose number does not follow the one before.
type Fault struct {
	Kind     FaultKind `json:"kind"`
	Card     int64     `json:"card"`
	Field    string    `json:"field"`
	Previous string    `json:"previous"`
}

func (f Fault) String() string {
	return fmt.Sprintf("card %d: %s: %s follows %s", f.Card, f.Kind, f.Field, f.Previous)
}

// A Sequence is a report on a deck's sequence numbers.
type Sequence struct {
	Numbered   int64   `json:"numbered"`
	Unnumbered int64   `json:"unnumbered"`
	Gaps       int64   `json:"gaps"`
	Duplicates int64   `json:"duplicates"`
	OutOfOrder int64   `json:"out_of_order"`
	Faults     []Fault `json:"faults"`
}

// FaultCount returns the number of faults of all kinds.
func (s Sequence) FaultCount() int64 { return s.Gaps + s.Duplicates + s.OutOfOrder }

func (s Sequence) String() string {
	if s.Numbered == 0 {
		return "no card is numbered"
	}
	text := fmt.Sprintf("%d of %s numbered", s.Numbered, units.Count(s.Numbered+s.Unnumbered, "card"))
	if s.FaultCount() == 0 {
		return text + ", in order, no gaps"
	}
	return fmt.Sprintf("%s, %s, %s, %d out of order", text, units.Count(s.Gaps, "gap"), units.Count(s.Duplicates, "duplicate"), s.OutOfOrder)
}

// A rise is the cards whose numbers are one distance above the last.
type rise struct {
	count int64
	first []Fault // should the distance prove a gap
}

// A Checker follows the sequence numbers of the cards written to it.
//
// Cards with one name in a row are a section. Its step is its commonest rise,
// which is known only at its end, and any greater rise is a gap.
type Checker struct {
	code   *decks.Code
	report Sequence
	last   field
	seen   map[[fieldWidth]decks.Column]bool // the names of earlier sections
	rises  map[int64]*rise
}

// NewChecker returns a Checker that has seen no cards.
func NewChecker(code *decks.Code) *Checker {
	return &Checker{
		code:   code,
		report: Sequence{Faults: []Fault{}},
		seen:   map[[fieldWidth]decks.Column]bool{},
		rises:  map[int64]*rise{},
	}
}

// WriteImage takes the next card. It never fails.
func (c *Checker) WriteImage(image decks.Image) error {
	if image.IsEndOfFile() {
		return nil
	}
	f, numbered := fieldOf(&image)
	if !numbered {
		c.report.Unnumbered++
		return nil
	}
	c.report.Numbered++
	switch {
	case c.report.Numbered == 1:
	case f.id != c.last.id:
		c.endSection()
		if c.seen[f.id] {
			c.note(&c.report.OutOfOrder, &c.report.Faults, OutOfOrder, f)
		}
	case f.number == c.last.number:
		c.note(&c.report.Duplicates, &c.report.Faults, Duplicate, f)
	case f.number < c.last.number:
		c.note(&c.report.OutOfOrder, &c.report.Faults, OutOfOrder, f)
	default:
		c.noteRise(f)
	}
	c.last = f
	return nil
}

func (c *Checker) note(count *int64, list *[]Fault, kind FaultKind, f field) {
	*count++
	if *count <= MaxListed {
		card := c.report.Numbered + c.report.Unnumbered
		*list = append(*list, Fault{kind, card, f.text(c.code), c.last.text(c.code)})
	}
}

func (c *Checker) noteRise(f field) {
	distance := f.number - c.last.number
	r := c.rises[distance]
	if r == nil {
		if len(c.rises) == maxTracked { // so irregular a deck has no step
			c.note(&c.report.Gaps, &c.report.Faults, Gap, f)
			return
		}
		r = new(rise)
		c.rises[distance] = r
	}
	c.note(&r.count, &r.first, Gap, f)
}

func (c *Checker) endSection() {
	var step, most int64
	for distance, r := range c.rises {
		if r.count > most || r.count == most && distance < step {
			step, most = distance, r.count
		}
	}
	for distance, r := range c.rises {
		if distance > step {
			c.report.Gaps += r.count
			c.report.Faults = append(c.report.Faults, r.first...)
		}
	}
	slices.SortFunc(c.report.Faults, func(a, b Fault) int { return cmp.Compare(a.Card, b.Card) })
	c.report.Faults = c.report.Faults[:min(len(c.report.Faults), MaxListed)]
	clear(c.rises)
	if len(c.seen) < maxTracked {
		c.seen[c.last.id] = true
	}
}

// Report ends the deck and says what was found.
func (c *Checker) Report() Sequence {
	c.endSection()
	return c.report
}
