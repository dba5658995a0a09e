package attended

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"tipsim/decks"
	"tipsim/internal/safefile"
	"tipsim/internal/units"
)

// A Reader is a card reader.
type Reader interface {
	ReadImage(context.Context) (decks.Image, error)
	// Skip numbers the next card as following so many.
	Skip(cards int64)
}

// ReadDeck gives each card of a deck to keep, with its number, and returns how
// many the deck has. The first few, had, were read before.
func (o *Operator) ReadDeck(ctx context.Context, reader Reader, had int64, keep func(int64, decks.Image) error) (int64, error) {
	reader.Skip(had)
	for cards := had; ; {
		var card decks.Image
		err := o.Persist(ctx, func() (err error) {
			card, err = reader.ReadImage(ctx)
			return err
		})
		if errors.Is(err, io.EOF) {
			// A box holds more cards than a hopper.
			question := units.Count(cards, "card") + " read. Press Enter if that is the whole deck; or load more, and type m and Enter."
			if answer, _ := o.ask(ctx, question, nil); answer == "" {
				return cards, ctx.Err()
			}
			reader.Skip(cards)
			continue
		}
		if err == nil {
			err = keep(cards+1, card)
		}
		if err != nil {
			return cards, err
		}
		cards++
	}
}

// binCard is the size of a card in the bin format.
const binCard = 2 * decks.Columns

// A Part is the file that a deck is read into. Each card is on disk before the
// next is picked, in the bin format, which holds any holes.
type Part struct {
	Path  string
	file  *os.File
	out   *decks.Writer
	cards int64
}

// OpenPart starts the part of the deck file target, or resumes it.
func OpenPart(target string, resume bool) (*Part, error) {
	p := &Part{Path: target + ".part.bin"}
	info, err := os.Stat(p.Path)
	if err == nil {
		p.cards = info.Size() / binCard
	}
	switch {
	case resume && err != nil:
		return nil, fmt.Errorf("there is no %s to resume", p.Path)
	case !resume && p.cards > 0:
		return nil, fmt.Errorf("%s holds %s from an earlier reading; go on with --resume, or remove it", p.Path, units.Count(p.cards, "card"))
	}
	if p.file, err = os.OpenFile(p.Path, os.O_WRONLY|os.O_CREATE, 0o666); err != nil {
		return nil, err
	}
	end := p.cards * binCard // a full disk may have left half a card
	p.out, err = decks.NewWriter(io.NewOffsetWriter(p.file, end), decks.Options{Format: decks.Bin})
	if err = cmp.Or(err, p.file.Truncate(end), safefile.SyncDir(filepath.Dir(p.Path))); err != nil {
		p.Close()
		return nil, err
	}
	return p, nil
}

// Cards returns how many cards are safe.
func (p *Part) Cards() int64 { return p.cards }

// Add keeps a card.
func (p *Part) Add(card decks.Image) error {
	if err := cmp.Or(p.out.WriteImage(card), p.out.Flush(), p.file.Sync()); err != nil {
		return err
	}
	p.cards++
	return nil
}

// Close leaves the file, unless it holds no card.
func (p *Part) Close() {
	if err := p.file.Close(); err == nil && p.cards == 0 {
		_ = os.Remove(p.Path)
	}
}

// SetAside gives a closed part the first free name of target.2.bin, target.3.bin and so on.
func (p *Part) SetAside() (string, error) {
	for n := 2; ; n++ {
		path := fmt.Sprintf("%s.%d.bin", strings.TrimSuffix(p.Path, ".part.bin"), n)
		if _, err := os.Lstat(path); errors.Is(err, fs.ErrNotExist) {
			return path, os.Rename(p.Path, path)
		} else if err != nil {
			return "", err
		}
	}
}
