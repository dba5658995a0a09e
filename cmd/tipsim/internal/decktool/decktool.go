// Package decktool describes, numbers, sorts and splits decks. It works on
// holes, so a card that it does not number comes out exactly as it went in.
package decktool

import (
	"errors"
	"io"

	"tipsim/decks"
	"tipsim/internal/ebcdic"
	"tipsim/internal/jobstream"
)

// A Deck is a source of cards, with the name and code they are known by.
type Deck struct {
	decks.ImageReader
	Name string
	Code *decks.Code
}

// WriterFunc makes a decks.ImageWriter of a function.
type WriterFunc func(decks.Image) error

// WriteImage calls f.
func (f WriterFunc) WriteImage(image decks.Image) error { return f(image) }

// A Job is a job's place in a deck.
type Job struct {
	Name      string `json:"name"` // empty for cards with no JOB card
	FirstCard int64  `json:"first_card"`
}

// jobCards shows a deck to jobstream, and to a watcher on the way.
type jobCards struct {
	deck  Deck
	watch decks.ImageWriter
	chars [1 << decks.Rows]byte // SUB for holes that are no character
	card  [decks.Columns]byte
}

func (j *jobCards) ReadRecord() ([]byte, error) {
	for {
		image, err := j.deck.ReadImage()
		if err == nil {
			err = j.watch.WriteImage(image)
		}
		if err != nil {
			return nil, err
		}
		if image.IsEndOfFile() {
			continue
		}
		for i, holes := range &image {
			j.card[i] = j.chars[holes]
		}
		return j.card[:], nil
	}
}

// findJobs reads the whole deck. It passes every card and mark to watch, and
// each job to found.
func (d Deck) findJobs(watch decks.ImageWriter, found func(Job) error) error {
	cards := &jobCards{deck: d, watch: watch}
	for holes := range cards.chars {
		cards.chars[holes] = ebcdic.SUB
		if r, ok := d.Code.Char(decks.Column(holes)); ok {
			if b, ok := ebcdic.CP037.Byte(r); ok {
				cards.chars[holes] = b
			}
		}
	}
	for jobs := jobstream.NewReader(cards); ; {
		header, err := jobs.Next()
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err == nil {
			err = found(Job{header.Name, header.FirstCard})
		}
		if err != nil {
			return err
		}
	}
}
