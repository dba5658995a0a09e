package devices

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"tipsim/internal/ebcdic"
	"tipsim/internal/leadcard"
	"tipsim/internal/medium"
	"tipsim/internal/record"
)

// A Reader is a card reader.
type Reader struct {
	*Panel
	source medium.Source
	hopper *Hopper // the source, if that is a folder
}

// NewReader returns a reader that takes its decks from source.
func NewReader(source medium.Source) *Reader {
	r := &Reader{Panel: newPanel(readTime, source), source: source}
	r.hopper, _ = source.(*Hopper)
	r.lamps.empty = true
	return r
}

// Run keeps the lamps true until ctx is done.
func (r *Reader) Run(ctx context.Context) {
	if r.hopper == nil {
		r.Panel.Run(ctx)
		return
	}
	for ok := true; ok; ok = sleep(ctx, scanTime) == nil {
		r.setOffline(r.hopper.scan())
		r.countDecks()
	}
}

func (r *Reader) countDecks() {
	if r.hopper == nil {
		return
	}
	if l, _ := r.look(); l.waiting != r.hopper.waiting() {
		r.set(func(l *lamps) {
			l.waiting = r.hopper.waiting()
			l.empty = l.waiting == 0
		})
	}
}

// Load puts a copy of a deck file, in any format, at the back of the hopper. A
// faulty deck is refused at once.
func (r *Reader) Load(name string, deck io.Reader) error {
	if r.hopper == nil {
		return errors.New("this reader has no hopper folder")
	}
	defer r.countDecks()
	return r.hopper.load(name, deck)
}

// HeldBack reports whether the next card may have to wait, because the reader
// is stopped or paced. Whoever buffers its cards should then send them on.
func (r *Reader) HeldBack() bool { return r.heldBack.Load() }

// A rejectError tells of a deck that was set aside. The reader can go on.
type rejectError struct {
	deck   string
	reason error
}

func (e *rejectError) Error() string {
	return fmt.Sprintf("%s was rejected: %s", e.deck, strings.TrimPrefix(e.reason.Error(), e.deck+": "))
}

func (e *rejectError) Unwrap() error { return e.reason }

// NextDeck waits until the reader is free and has a sound deck. A lead card is
// taken off it, so that it is neither shown nor sent.
func (r *Reader) NextDeck(ctx context.Context) (medium.Deck, error) {
	for {
		if err := r.acquire(ctx); err != nil {
			return nil, err
		}
		deck, err := r.take(ctx)
		r.countDecks()
		if err == nil {
			return deck, nil
		}
		if errors.Is(err, io.EOF) || ctx.Err() != nil {
			r.release(false, nil)
			return nil, err
		}
		r.release(false, err)
		if _, rejected := errors.AsType[*rejectError](err); !rejected {
			return nil, err
		}
	}
}

func (r *Reader) take(ctx context.Context) (*reading, error) {
	d := &reading{ctx: ctx, reader: r}
	err := r.try(ctx, func() (err error) {
		// NextDeck may wait long after the medium is back, with the lamp still lit.
		l, _ := r.look()
		if checker, ok := r.source.(medium.Checker); ok && l.offline != nil {
			if err := r.check(ctx, checker); err != nil {
				return medium.Offline(err)
			}
		}
		d.Deck, err = r.source.NextDeck(ctx)
		return err
	})
	if err != nil {
		return nil, err
	}
	r.begin(d.Name(), d.Len())
	d.readAhead()
	if d.lead != nil && d.Len() != medium.Live {
		r.set(func(l *lamps) { l.length -= d.taken })
	}
	return d, nil
}

var blankCard = ebcdic.Pad(nil, record.CardColumns)

// A reading is a deck in the reader.
type reading struct {
	medium.Deck
	ctx    context.Context
	reader *Reader
	taken  int64 // cards had from the medium
	lead   []byte

	// What was read in looking for a lead card, and is yet to be passed on.
	blanks int64
	first  []byte
	err    error
}

func (d *reading) readAhead() {
	for {
		card, err := d.read()
		switch {
		case err != nil:
			d.err = err
		case len(ebcdic.TrimBlanks(card)) == 0:
			d.blanks++
			continue
		case leadcard.Leads(card):
			d.lead, d.blanks = slices.Clone(card), 0
		default:
			d.first = slices.Clone(card)
		}
		return
	}
}

func (d *reading) read() ([]byte, error) {
	card, err := d.Deck.ReadRecord()
	if err != nil {
		return d.readAgain(err)
	}
	d.taken++
	return card, nil
}

func (d *reading) readAgain(cause error) (card []byte, err error) {
	err = d.reader.persist(d.ctx, cause, func() (err error) {
		card, err = d.Deck.ReadRecord()
		return err
	})
	if err == nil {
		d.taken++
	}
	return card, err
}

func (d *reading) ReadRecord() (card []byte, err error) {
	if d.reader.heldBack.Load() {
		if err := d.reader.pace(d.ctx); err != nil {
			return nil, err
		}
	}
	switch {
	case d.blanks > 0:
		d.blanks--
		card = blankCard
	case d.first != nil:
		card, d.first = d.first, nil
	case d.err != nil:
		return nil, d.err
	default:
		if card, err = d.read(); err != nil {
			return nil, err
		}
		if leadcard.Is(card) {
			return nil, leadcard.Misplaced(d.taken)
		}
	}
	d.reader.countCard(card)
	return card, nil
}

func (d *reading) LeadCard() []byte { return d.lead }

func (d *reading) Done() error {
	err := d.Deck.Done()
	d.finish(true, err)
	return err
}

func (d *reading) Reject(reason error) error {
	err := d.Deck.Reject(reason)
	d.finish(false, errors.Join(&rejectError{d.Name(), reason}, err))
	return err
}

func (d *reading) Return() {
	d.Deck.Return()
	d.finish(false, nil)
}

func (d *reading) finish(completed bool, fault error) {
	d.reader.countDecks()
	d.reader.release(completed, fault)
}
