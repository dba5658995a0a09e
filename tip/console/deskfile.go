package console

import (
	"bytes"
	"cmp"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"tipsim/decks"
	"tipsim/internal/autojcl"
	"tipsim/internal/units"
	"tipsim/tip/console/internal/keypunch"
)

const (
	// keepTime is the most typing that a crash can lose.
	keepTime    = time.Second
	draftPrefix = "unsaved-"
)

// A deskFile says where the keypunch's deck is kept. Until it is saved, a copy
// of it is a draft.
type deskFile struct {
	name   string // empty if it has none yet
	path   string
	format decks.Format
	saved  int // Edits when it was opened or saved
	draft  string
	kept   int  // Edits when the draft was written
	due    bool // a draft is about to be
}

func (d *desk) name() string { return cmp.Or(d.file.name, "untitled"+d.punch.Drum.Extensions[0]) }

func (d *desk) unsaved() bool { return d.punch.Edits() != d.file.saved && len(d.punch.Deck()) > 0 }

func (d *desk) keepSoon() {
	if d.file.due {
		return
	}
	d.file.due = true
	time.AfterFunc(keepTime, func() {
		d.post(func() {
			if d.file.due = false; d.file.kept != d.punch.Edits() {
				d.complain(d.keep())
			}
		})
	})
}

// keep brings the draft up to date, in the temporary folder if need be.
func (d *desk) keep() (err error) {
	if d.file.kept = d.punch.Edits(); !d.unsaved() {
		d.dropDraft()
		return nil
	}
	name := filepath.Base(d.file.draft)
	if d.file.draft == "" {
		name = fmt.Sprintf("%s%s-%s-%s", draftPrefix, time.Now().Format("20060102-150405"), rand.Text()[:4], textName(d.name()))
	}
	for _, folder := range []string{d.config.Drafts, os.TempDir()} {
		path := filepath.Join(folder, name)
		if err = os.MkdirAll(folder, 0o700); err == nil {
			err = saveFile(path, 0o600, func(w io.Writer) error { return d.punch.Write(w, decks.Text) }) // it may have a lead card
		}
		if err == nil {
			d.file.draft = path
			return nil
		}
	}
	return fmt.Errorf("the keypunch's cards are not safe until they are saved: %w", err)
}

func (d *desk) dropDraft() {
	if d.file.draft != "" {
		_ = os.Remove(d.file.draft) // one too many does no harm
		d.file.draft = ""
	}
}

// leave keeps unsaved cards, and says where. If no disk will, the error has them.
func (d *desk) leave() ([]string, error) {
	if err := d.keep(); err != nil {
		var cards strings.Builder
		err = errors.Join(err, d.punch.Write(&cards, decks.Text))
		return nil, fmt.Errorf("%w\nHere they are:\n%s", err, &cards)
	}
	if !d.unsaved() {
		return nil, nil
	}
	return []string{fmt.Sprintf("%s from the keypunch kept in %s", units.Count(len(d.punch.Deck()), "unsaved card"), d.file.draft)}, nil
}

// drafts lists those of other decks, the latest first.
func (d *desk) drafts() (drafts []choice) {
	entries, _ := os.ReadDir(d.config.Drafts) // there may be no such folder yet
	for _, e := range slices.Backward(entries) {
		path, fields := filepath.Join(d.config.Drafts, e.Name()), strings.SplitN(e.Name(), "-", 5)
		if info, err := e.Info(); err == nil && len(fields) == 5 && fields[0]+"-" == draftPrefix && fields[4] != "" && path != d.file.draft {
			drafts = append(drafts, choice{name: fields[4], note: info.ModTime().Format("left on 2 January at 15:04"), path: path, kind: aDraft})
		}
	}
	return drafts
}

func (d *desk) mentionDrafts() {
	if n := len(d.drafts()); n > 0 {
		d.sayf("The keypunch has kept %s: press k, then Ctrl-O", units.Count(n, "unsaved deck"))
	}
}

func (d *desk) pickDeck() { d.pick("Open a deck in the keypunch", d.drafts(), d.open) }

func (d *desk) open(c choice) {
	file, name, err := c.open()
	if d.complain(err); err != nil {
		return
	}
	defer file.Close()
	options := d.deckOptions(c.kind)
	if c.kind == aDraft {
		options, name = decks.Options{Format: decks.Text, CodePage: options.CodePage, Keypunch: options.Keypunch}, c.name
	}
	deck, err := keypunch.Read(file, name, options)
	if d.complain(err); err != nil || !d.replace(deck.Cards, name, deck.Format) {
		return
	}
	switch {
	case c.kind == aDraft:
		// Another console may still be writing the old one.
		d.file.saved = -1
		if d.complain(d.keep()); d.file.draft != "" {
			_ = os.Remove(c.path)
		}
	case deck.Changes.String() != "": // so saving must ask before it replaces the original
		d.complain(fmt.Errorf("%s: %v", name, deck.Changes))
	default:
		d.file.path = c.path
	}
}

// replace puts other cards in the keypunch, if those that are there are safe.
func (d *desk) replace(cards []decks.Image, name string, format decks.Format) bool {
	if err := d.keep(); err != nil {
		d.complain(err)
		return false
	}
	if d.unsaved() {
		d.sayf("The unsaved cards of %s are kept; Ctrl-O lists them", d.name())
	}
	d.punch.Load(cards, name)
	d.file = deskFile{name: name, format: format, saved: d.punch.Edits(), due: d.file.due}
	return true
}

func (d *desk) save() {
	if d.file.path == "" {
		d.saveAs()
	} else {
		d.saveTo(d.file.path, d.file.format)
	}
}

func (d *desk) saveAs() {
	d.askForPath("Save the deck as", cmp.Or(d.file.path, d.name()), func(path string) { d.saveTo(path, decks.FormatFor(path)) })
}

func (d *desk) saveTo(path string, format decks.Format) {
	err := saveFile(path, 0o666, func(w io.Writer) error { return d.punch.Write(w, format) })
	if d.complain(err); err == nil {
		d.dropDraft()
		d.file.name, d.file.path, d.file.format, d.file.saved = filepath.Base(path), path, format, d.punch.Edits()
		d.sayf("Saved %s in %s", units.Count(len(d.punch.Deck()), "card"), absolute(path))
	}
}

// send gives the reader a copy of the deck, and goes to watch it.
func (d *desk) send() {
	if len(d.punch.Deck()) == 0 {
		d.complain(errors.New("there are no cards to send; type some first"))
		return
	}
	var deck bytes.Buffer
	if err := d.punch.Write(&deck, decks.Text); err != nil {
		d.complain(err)
		return
	}
	name := textName(d.name())
	if autojcl.IsSource(name) && d.punch.StartsWithJCL() {
		name = strings.TrimSuffix(name, filepath.Ext(name)) + ".jcl"
	}
	reader, options := d.panes.reader.machine(), d.deckOptions(aDraft)
	d.atDesk, d.focus, d.panes.printer.end = false, d.panes.printer, 0
	d.start(d.files, func() (string, error) { return feed(reader, name, &deck, options) })
}
