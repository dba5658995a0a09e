// Package keypunch is a deck being punched by hand. It holds holes and not
// text, so a binary card that is opened and saved again is unchanged.
package keypunch

import (
	"errors"
	"fmt"
	"slices"
	"unicode"

	"tipsim/decks"
)

const (
	// MaxCards is ten boxes.
	MaxCards = 20_000
	maxUndo  = 10_000
	// sequenceField is where sequence numbers start, counted from 0.
	sequenceField = 72
)

var (
	errFull    = fmt.Errorf("the keypunch holds %d cards at most", MaxCards)
	errOffCard = errors.New("that is past column 80; Enter feeds the next card")
)

// A Drum is the program card that sets the tab stops.
type Drum struct {
	Name       string
	Stops      []int    // columns, from 1
	Extensions []string // of files punched with it, the usual one first
}

// Drums are the drum cards at hand.
var Drums = []Drum{
	{"FORTRAN", []int{1, 7, 73}, []string{".f", ".for", ".ftn", ".f66", ".f77"}},
	{"COBOL", []int{1, 8, 12, 16, 20, 24, 40, 73}, []string{".cob", ".cbl", ".cobol"}},
	{"JCL", []int{1, 3, 12, 16, 72, 73}, []string{".jcl"}},
}

// A Machine is a keypunch with a deck in it. A blank card at the end is only
// the next to be punched, and no part of the deck.
type Machine struct {
	Drum      Drum
	Inserting bool

	options      decks.Options
	code         *decks.Code
	cards        []decks.Image // never empty
	card, column int           // from 0; column is 80 once the last is punched
	undo         []edit
	edits        int
}

// An edit puts cards in the place of n others, and the cursor at card and column.
type edit struct {
	at, n        int
	cards        []decks.Image
	card, column int
}

// New returns a keypunch with a blank card in it.
func New(options decks.Options) (*Machine, error) {
	code, err := options.Code()
	return &Machine{Drum: Drums[0], options: options, code: code, cards: make([]decks.Image, 1)}, err
}

// Cards returns every card, the blank one at the end too. They must not be changed.
func (m *Machine) Cards() []decks.Image { return m.cards }

// Deck returns the cards that have been punched. They must not be changed.
func (m *Machine) Deck() []decks.Image {
	if last := len(m.cards) - 1; m.cards[last] == (decks.Image{}) {
		return m.cards[:last]
	}
	return m.cards
}

// Edits counts the changes made, so that a caller can tell if there are new ones.
func (m *Machine) Edits() int { return m.edits }

// Cursor returns the card and column to be punched next, from 0.
func (m *Machine) Cursor() (card, column int) { return m.card, m.column }

// MoveTo goes as near to a card and column as there is.
func (m *Machine) MoveTo(card, column int) {
	m.card, m.column = min(max(card, 0), len(m.cards)-1), min(max(column, 0), decks.Columns-1)
}

// Move is MoveTo from the cursor.
func (m *Machine) Move(cards, columns int) { m.MoveTo(m.card+cards, m.column+columns) }

// End goes to just after the last hole.
func (m *Machine) End() {
	for m.column = decks.Columns; m.column > 0 && m.cards[m.card][m.column-1] == 0; {
		m.column--
	}
}

// Tab skips to the next stop, or with a direction of -1 to the one before.
func (m *Machine) Tab(direction int) {
	stops := slices.Clone(m.Drum.Stops)
	if direction < 0 {
		slices.Reverse(stops)
	}
	if i := slices.IndexFunc(stops, func(stop int) bool { return (stop-1-m.column)*direction > 0 }); i >= 0 {
		m.column = stops[i] - 1
	}
}

// NextDrum changes the drum card.
func (m *Machine) NextDrum() {
	m.Drum = Drums[(slices.IndexFunc(Drums, func(d Drum) bool { return d.Name == m.Drum.Name })+1)%len(Drums)]
}

// apply makes an edit, and returns the one that undoes it.
func (m *Machine) apply(e edit) edit {
	back := edit{e.at, len(e.cards), slices.Clone(m.cards[e.at : e.at+e.n]), m.card, m.column}
	m.cards = slices.Replace(m.cards, e.at, e.at+e.n, e.cards...)
	m.card, m.column = min(e.card, len(m.cards)-1), e.column
	m.edits++
	return back
}

func (m *Machine) change(e edit) error {
	if len(m.cards)-e.n+len(e.cards) > MaxCards+1 {
		return errFull
	}
	m.undo = append(m.undo[max(len(m.undo)+1-maxUndo, 0):], m.apply(e))
	return nil
}

// Undo takes back the last change.
func (m *Machine) Undo() error {
	last := len(m.undo) - 1
	if last < 0 {
		return errors.New("there is nothing to undo")
	}
	m.apply(m.undo[last])
	m.undo = m.undo[:last]
	return nil
}

func (m *Machine) repunch(card decks.Image, column int) error {
	if m.card == MaxCards {
		return errFull
	}
	return m.change(edit{m.card, 1, []decks.Image{card}, m.card, column})
}

// field returns the columns from one on that shift together, so that sequence
// numbers stay where they are.
func field(card *decks.Image, column int) []decks.Column {
	if column < sequenceField && card[decks.Columns-1] != 0 {
		return card[column:sequenceField]
	}
	return card[column:]
}

// Type punches a character. As on the real keyboard, letters are capitals.
func (m *Machine) Type(char rune) error {
	holes, ok := m.code.Punch(unicode.ToUpper(char))
	if !ok {
		if holes, ok = m.code.Punch(char); !ok {
			return fmt.Errorf("the %s keypunch has no %q", m.code.Keypunch(), char)
		}
	}
	return m.punch(holes)
}

func (m *Machine) punch(holes decks.Column) error {
	if m.column == decks.Columns {
		return errOffCard
	}
	card := m.cards[m.card]
	if m.Inserting {
		rest := field(&card, m.column)
		if rest[len(rest)-1] != 0 {
			return fmt.Errorf("there is no room to insert: column %d is punched", m.column+len(rest))
		}
		copy(rest[1:], rest)
	}
	card[m.column] = holes
	return m.repunch(card, m.column+1)
}

// Duplicate punches this column as it is in the card before.
func (m *Machine) Duplicate() error {
	if m.card == 0 {
		return errors.New("there is no card before this one to duplicate")
	}
	return m.punch(m.cards[m.card-1][min(m.column, decks.Columns-1)])
}

// Delete takes out this column, and closes the gap.
func (m *Machine) Delete() error { return m.deleteColumn(m.column) }

func (m *Machine) deleteColumn(column int) error {
	if column == decks.Columns {
		return nil
	}
	card := m.cards[m.card]
	rest := field(&card, column)
	rest[copy(rest, rest[1:])] = 0
	return m.repunch(card, column)
}

// Backspace blanks the column before, or when inserting takes it out.
func (m *Machine) Backspace() error {
	if m.column == 0 {
		return nil
	} else if m.Inserting {
		return m.deleteColumn(m.column - 1)
	}
	card := m.cards[m.card]
	card[m.column-1] = 0
	return m.repunch(card, m.column-1)
}

// Feed puts a blank card after this one.
func (m *Machine) Feed() error {
	if m.card == len(m.cards)-2 && len(m.Deck()) < len(m.cards) {
		m.MoveTo(m.card+1, 0) // one is waiting
		return nil
	}
	return m.change(edit{m.card + 1, 0, make([]decks.Image, 1), m.card + 1, 0})
}

// InsertCard puts a blank card before this one.
func (m *Machine) InsertCard() error {
	return m.change(edit{m.card, 0, make([]decks.Image, 1), m.card, 0})
}

// CopyCard puts a copy of this card after it.
func (m *Machine) CopyCard() error {
	return m.change(edit{m.card + 1, 0, []decks.Image{m.cards[m.card]}, m.card + 1, m.column})
}

// DeleteCard throws this card away.
func (m *Machine) DeleteCard() error {
	e := edit{at: m.card, n: 1, card: m.card}
	if len(m.cards) == 1 {
		e.cards = make([]decks.Image, 1)
	}
	return m.change(e)
}
