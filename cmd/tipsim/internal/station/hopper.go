package station

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"os"

	"tipsim/internal/medium"
	"tipsim/internal/record"
)

// A Hopper holds decks that have been read through, so that a faulty card is
// found before any is sent. They wait in a temporary file, since a pipe cannot
// be read twice and a file can change. It is a medium.Source.
type Hopper struct {
	file  *os.File
	cards int64
	decks []*deck
}

// NewHopper returns an empty hopper, which the caller must Close.
func NewHopper() (*Hopper, error) {
	file, err := os.CreateTemp("", "tipsim-deck-")
	if err != nil {
		return nil, err
	}
	_ = os.Remove(file.Name()) // where the system allows it, no way of dying leaves the file behind
	return &Hopper{file: file}, nil
}

// Close empties the hopper.
func (h *Hopper) Close() {
	_ = h.file.Close()
	_ = os.Remove(h.file.Name())
}

// Cards returns how many cards have been loaded.
func (h *Hopper) Cards() int64 { return h.cards }

type cardWriter struct{ *bufio.Writer }

func (w cardWriter) WriteRecord(card []byte) error {
	_, err := w.Write(card)
	return err
}

// Load adds a deck, and returns how many cards it has.
func (h *Hopper) Load(name string, cards record.Reader) (int64, error) {
	w := cardWriter{bufio.NewWriterSize(h.file, 128<<10)}
	n, err := record.Copy(w, cards)
	if writeErr := w.Flush(); writeErr != nil {
		return 0, fmt.Errorf("%s: no room for a working copy: %w", name, writeErr)
	} else if err != nil {
		return 0, err
	}
	h.decks = append(h.decks, &deck{name: name, cards: n,
		section: io.NewSectionReader(h.file, h.cards*record.CardColumns, n*record.CardColumns)})
	h.cards += n
	return n, nil
}

// NextDeck returns each deck once.
func (h *Hopper) NextDeck(context.Context) (medium.Deck, error) {
	if len(h.decks) == 0 {
		return nil, io.EOF
	}
	d := h.decks[0]
	h.decks[0], h.decks = nil, h.decks[1:]
	d.Reader = record.NewFixedReader(d.section, record.CardColumns)
	return d, nil
}

type deck struct {
	record.Reader
	name    string
	cards   int64
	section *io.SectionReader
}

func (d *deck) Name() string { return d.name }
func (d *deck) Len() int64   { return d.cards }

// There is nothing to do with a deck afterwards: its file stays where it is.
func (*deck) Done() error        { return nil }
func (*deck) Reject(error) error { return nil }
func (*deck) Return()            {}
