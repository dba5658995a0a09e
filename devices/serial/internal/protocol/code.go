package protocol

import (
	"bytes"
	"errors"
	"fmt"

	"tipsim/decks"
)

// parse returns a reader of the one card in data. Package decks converts only
// between files and cards, so each card is made a file of its own.
func parse(data []byte, options decks.Options, format decks.Format) (*decks.Reader, error) {
	options.Format, options.Marks, options.Wrap = format, true, false
	return decks.NewReader(bytes.NewReader(data), "", options)
}

func parseImage(data []byte, format decks.Format) (decks.Image, error) {
	r, err := parse(data, decks.Options{}, format)
	if err != nil {
		return decks.Image{}, err
	}
	return r.ReadImage()
}

func render(card *decks.Image, format decks.Format) ([]byte, error) {
	var buf bytes.Buffer
	w, err := decks.NewWriter(&buf, decks.Options{Format: format})
	if err == nil {
		err = w.WriteImage(*card)
	}
	if err == nil {
		err = w.Flush()
	}
	return buf.Bytes(), err
}

// Record returns a card as a job sees it.
func Record(card *decks.Image, options decks.Options) ([]byte, decks.Changes, error) {
	data, err := render(card, decks.Bin)
	if err != nil {
		return nil, decks.Changes{}, err
	}
	r, err := parse(data, options, decks.Bin)
	if err != nil {
		return nil, decks.Changes{}, err
	}
	record, err := r.ReadRecord()
	return record, r.Changes(), located(err)
}

// Image returns the holes of 80 EBCDIC bytes.
func Image(record []byte) (decks.Image, error) {
	return parseImage(record, decks.EBCDIC)
}

// located rewords an error about the one card of a file, whose name and number mean nothing.
func located(err error) error {
	e, ok := errors.AsType[*decks.CardError](err)
	switch {
	case !ok:
		return err
	case e.Column == 0:
		return errors.New(e.Reason)
	}
	return fmt.Errorf("column %d: %s", e.Column, e.Reason)
}

// length returns how many columns there are up to the last one punched.
func length(card *decks.Image) int {
	n := decks.Columns
	for n > 0 && card[n-1] == 0 {
		n--
	}
	return n
}

// Text returns the characters on a card, without trailing blanks. Holes that
// are no character give a *decks.CardError, along with the text before them.
func Text(card *decks.Image, code *decks.Code) (string, error) {
	var text []rune
	for i, holes := range card[:length(card)] {
		r, ok := code.Char(holes)
		if !ok {
			return string(text), &decks.CardError{Column: i + 1, Reason: fmt.Sprintf("holes %s are no character, and this punch takes only text", holes)}
		}
		text = append(text, r)
	}
	return string(text), nil
}
