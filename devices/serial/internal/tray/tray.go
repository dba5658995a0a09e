// Package tray keeps a copy, in a file, of the cards that are going through a
// machine: a reader's so that they can be sent again, and a punch's so that they
// are not punched again.
package tray

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"tipsim/decks"
	"tipsim/internal/safefile"
)

// Progress says how far a punch has got with the cards in a tray.
type Progress struct {
	Good    int64    // cards in the stacker that are right
	Suspect int64    // cards that may lie behind those, and must be taken out
	Job     [64]byte // the start of its name, if that is known
}

// A file is a header and then each card's columns, all little-endian.
type header struct {
	Magic   [12]byte
	Version uint32
	Progress
}

const (
	magic   = "tipsim tray\n"
	version = 1
)

var headerSize, cardSize = int64(binary.Size(header{})), int64(binary.Size(decks.Image{}))

// A Tray holds cards by number, from 0.
type Tray struct {
	file     *os.File
	lasting  bool
	cards    int64
	progress Progress
}

// Open returns the tray kept at path, or an empty one. With no path, the tray
// does not outlast the program.
func Open(path string) (*Tray, error) {
	if path == "" {
		file, err := os.CreateTemp("", "tipsim-cards-")
		if err != nil {
			return nil, err
		}
		_ = os.Remove(file.Name()) // where this fails, Close removes it
		return &Tray{file: file}, nil
	}
	if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
		return nil, err
	}
	file, err := os.OpenFile(path, os.O_RDWR|os.O_CREATE, 0o600)
	if err != nil {
		return nil, err
	}
	t := &Tray{file: file, lasting: true}
	if err := errors.Join(t.load(), safefile.SyncDir(filepath.Dir(path))); err != nil {
		_ = file.Close()
		return nil, &fs.PathError{Op: "read", Path: path, Err: err}
	}
	return t, nil
}

func (t *Tray) load() error {
	info, err := t.file.Stat()
	if err != nil {
		return err
	}
	var h header
	err = binary.Read(t.file, binary.LittleEndian, &h)
	if errors.Is(err, io.EOF) || err == nil && h == (header{}) { // no progress was ever saved
		return nil
	}
	t.cards, t.progress = (info.Size()-headerSize)/cardSize, h.Progress
	switch {
	case string(h.Magic[:]) == magic && h.Version > version:
		return fmt.Errorf("a newer tipsim wrote it (version %d)", h.Version)
	case err != nil || string(h.Magic[:]) != magic || h.Good < 0 || h.Good > t.cards:
		return errors.New("it is not a record of punched cards; empty the punch's stacker and remove the file")
	}
	return nil
}

// Len returns the number of cards.
func (t *Tray) Len() int64 { return t.cards }

// Card returns card n.
func (t *Tray) Card(n int64) (card decks.Image, err error) {
	err = binary.Read(io.NewSectionReader(t.file, headerSize+n*cardSize, cardSize), binary.LittleEndian, &card)
	return card, err
}

// Add puts a card at the back. It is durable after the next Save.
func (t *Tray) Add(card *decks.Image) error {
	err := binary.Write(io.NewOffsetWriter(t.file, headerSize+t.cards*cardSize), binary.LittleEndian, card)
	if err == nil {
		t.cards++
	}
	return err
}

// Keep drops all but the first n cards.
func (t *Tray) Keep(n int64) error {
	t.cards = n
	return t.file.Truncate(headerSize + n*cardSize)
}

// Progress returns what was last saved.
func (t *Tray) Progress() Progress { return t.progress }

// Save records progress. It holds in this program even if the disk refuses it.
func (t *Tray) Save(p Progress) error {
	t.progress = p
	if !t.lasting {
		return nil
	}
	h := header{Version: version, Progress: p}
	copy(h.Magic[:], magic)
	if err := binary.Write(io.NewOffsetWriter(t.file, 0), binary.LittleEndian, &h); err != nil {
		return err
	}
	return t.file.Sync()
}

// Close leaves a file only if it tells of cards in a stacker.
func (t *Tray) Close() {
	_ = t.file.Close() // what matters has been synced
	if !t.lasting || t.progress.Good+t.progress.Suspect == 0 {
		_ = os.Remove(t.file.Name())
	}
}
