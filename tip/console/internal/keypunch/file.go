package keypunch

import (
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"slices"
	"strings"

	"tipsim/decks"
)

// A File is what was read from a deck file.
type File struct {
	Cards   []decks.Image
	Format  decks.Format
	Changes decks.Changes
}

// Read reads a deck file that is small enough for a keypunch.
func Read(r io.Reader, name string, options decks.Options) (File, error) {
	options.Marks = true
	deck, err := decks.NewReader(r, name, options)
	for cards := []decks.Image(nil); err == nil; {
		var card decks.Image
		if card, err = deck.ReadImage(); errors.Is(err, io.EOF) {
			return File{cards, deck.Format(), deck.Changes()}, nil
		} else if cards = append(cards, card); len(cards) > MaxCards {
			err = fmt.Errorf("%s: %w", name, errFull)
		}
	}
	return File{}, err
}

// Load puts a deck in place of the one that is there, with the drum card that
// suits it or its file's name.
func (m *Machine) Load(cards []decks.Image, name string) {
	m.cards, m.card, m.column, m.undo = slices.Concat(cards, make([]decks.Image, 1)), 0, 0, nil
	m.edits++
	extension := strings.ToLower(filepath.Ext(name))
	if m.StartsWithJCL() {
		extension = ".jcl"
	}
	if i := slices.IndexFunc(Drums, func(d Drum) bool { return slices.Contains(d.Extensions, extension) }); i >= 0 {
		m.Drum = Drums[i]
	}
}

// StartsWithJCL reports whether // or /* starts the first card that is neither
// blank nor a NET card.
func (m *Machine) StartsWithJCL() bool {
	for _, card := range m.cards {
		var start [3]rune
		for i := range start {
			start[i], _ = m.code.Char(card[i])
		}
		if card != (decks.Image{}) && !strings.EqualFold(string(start[:]), "NET") {
			return start[0] == '/' && (start[1] == '/' || start[1] == '*')
		}
	}
	return false
}

// Paste types a piece of a line, or puts whole lines before this card as they
// would be read from a file. If any of it is refused, all of it is.
func (m *Machine) Paste(text string) error {
	if !strings.ContainsAny(text, "\n\t") {
		trial := *m
		trial.cards, trial.card, trial.undo = []decks.Image{m.cards[m.card]}, 0, nil
		for _, char := range text {
			if err := trial.Type(char); err != nil {
				return err
			}
		}
		return m.repunch(trial.cards[0], trial.column)
	}
	options := m.options
	options.Format = decks.Text
	file, err := Read(strings.NewReader(text), "pasted text", options)
	if err == nil {
		err = m.change(edit{m.card, 0, file.Cards, m.card + len(file.Cards), 0})
	}
	if err == nil && file.Changes.String() != "" {
		err = fmt.Errorf("pasted text: %v", file.Changes)
	}
	return err
}

// Write writes the deck. In text, a card that text cannot hold is a ~raw line.
func (m *Machine) Write(w io.Writer, format decks.Format) error {
	out, err := decks.NewWriter(w, decks.Options{Format: format, CodePage: m.options.CodePage, Keypunch: m.options.Keypunch, Raw: true})
	if err != nil {
		return err
	}
	for _, card := range m.Deck() {
		if err := out.WriteImage(card); err != nil {
			return err
		}
	}
	return out.Flush()
}
