package serial

import (
	"context"
	"errors"
	"fmt"
	"io"
	"time"

	"tipsim/decks"
	"tipsim/devices/serial/internal/protocol"
	"tipsim/devices/serial/internal/tray"
	"tipsim/internal/medium"
)

// A Reader is a card reader. Use either NextDeck or ReadImage.
type Reader struct {
	link     link
	machine  protocol.Reader
	options  Options
	endAfter time.Duration

	count int64 // cards of this deck that have been read
	owed  bool  // one has to be read again, so the deck cannot end yet
	lost  error // why, if the operator is yet to be told
	deck  *liveDeck
}

// NewReader returns a reader, whose port need not be there yet.
func NewReader(c Config, options Options) (*Reader, error) {
	if err := errors.Join(c.Validate(reader), options.Decks.Validate()); err != nil {
		return nil, err
	}
	c = c.withDefaults()
	r := &Reader{options: options, endAfter: c.EndAfter}
	switch c.Protocol {
	case text:
		r.machine = protocol.NewTextReader(options.Decks, func(c decks.Changes) { r.noteChanges(r.count+1, c) })
	case ebcdic:
		r.machine = protocol.NewRecordReader()
	case documation:
		r.machine = new(protocol.Documation)
	case kp029:
		r.machine = protocol.NewKeypunch(false)
	}
	r.link = link{settings: c.settings(reader), machine: r.machine, reads: true}
	return r, nil
}

// Check reports whether the reader is there.
func (r *Reader) Check(ctx context.Context) error { return r.link.up(ctx) }

// Close closes the port.
func (r *Reader) Close() error {
	r.link.close()
	if r.deck != nil {
		r.deck.discard()
	}
	return nil
}

// Skip says that the first cards of the next deck have been read already, so
// that faults give a card's true number.
func (r *Reader) Skip(cards int64) { r.count, r.owed = cards, true }

// ReadImage returns the next card, or io.EOF at the end of a deck. It then waits
// for the next deck.
func (r *Reader) ReadImage(ctx context.Context) (decks.Image, error) {
	if err := r.link.up(ctx); err != nil {
		return decks.Image{}, err
	}
	if r.lost != nil {
		return decks.Image{}, r.readAgain(r.lost)
	}
	endAfter := r.endAfter
	if r.count == 0 || r.owed {
		endAfter = 0
	}
	card, err := r.machine.Read(ctx, endAfter)
	lost, isLost := errors.AsType[*protocol.LostError](err)
	switch {
	case err == nil:
		r.count, r.owed = r.count+1, false
	case isLost && lost.Broken:
		r.link.close()
		r.lost = protocol.ErrCutOff
		err = &medium.Fault{Offline: true, Card: r.count + 1, Err: lost.Err}
	case isLost:
		err = r.readAgain(lost.Err)
	case errors.Is(err, protocol.ErrPick):
		err = r.stop(fmt.Errorf("%w: the card is still in the hopper; straighten it and press RESET", err))
	case errors.Is(err, io.EOF):
		r.count = 0
	case !errors.Is(err, ctx.Err()):
		err = r.link.down(ctx, err)
	}
	return card, err
}

// noteChanges tells of what a card has lost.
func (r *Reader) noteChanges(card int64, changes decks.Changes) {
	if changes.Truncated+changes.Substituted > 0 {
		r.options.note("card %d: %v", card, changes)
	}
}

// readAgain stops for a card that has passed unread.
func (r *Reader) readAgain(reason error) error {
	r.lost = nil
	return r.stop(fmt.Errorf("%w; put that card back at the front of the hopper, leaving %d in the stacker", reason, r.count))
}

func (r *Reader) stop(reason error) error {
	r.owed = true
	fault := &medium.Fault{Card: r.count + 1, Err: reason}
	if d, ok := r.machine.(*protocol.Documation); ok {
		fault.Restarted = func(ctx context.Context) bool { return r.link.up(ctx) == nil && d.Restarted(ctx) }
	}
	return fault
}

// NextDeck waits for the first card of a deck. A deck that was returned comes
// again from its first card, although the machine reads each card only once.
func (r *Reader) NextDeck(ctx context.Context) (medium.Deck, error) {
	if err := r.runOut(ctx); err != nil {
		return nil, err
	}
	if r.deck == nil {
		cards, err := tray.Open("")
		if err != nil {
			return nil, err
		}
		r.deck = &liveDeck{reader: r, tray: cards}
	}
	d := r.deck
	d.ctx, d.next = ctx, 0
	if d.tray.Len() == 0 {
		if err := d.fetch(); err != nil {
			return nil, err
		}
		d.name = time.Now().Format("cards-20060102-150405")
	}
	return d, nil
}

// runOut passes the rest of a rejected deck, which is no deck of its own.
func (r *Reader) runOut(ctx context.Context) error {
	for r.deck == nil && r.count > 0 {
		if _, err := r.ReadImage(ctx); err != nil && !errors.Is(err, io.EOF) {
			return err
		}
	}
	return nil
}

// A liveDeck is a deck that is passing through the reader.
type liveDeck struct {
	ctx    context.Context
	reader *Reader
	name   string
	tray   *tray.Tray // every card so far
	next   int64
	ended  bool
}

func (d *liveDeck) Name() string { return d.name }
func (d *liveDeck) Len() int64   { return medium.Live }

// fetch moves a card from the machine to the tray.
func (d *liveDeck) fetch() error {
	r := d.reader
	card, err := r.ReadImage(d.ctx)
	if err != nil {
		d.ended = errors.Is(err, io.EOF)
		return err
	}
	// Holes that are no code are most often a misreading.
	_, changes, err := protocol.Record(&card, r.options.Decks)
	if err == nil {
		r.noteChanges(r.count, changes)
		err = d.tray.Add(&card)
	}
	if err != nil {
		r.count--
		return r.readAgain(err)
	}
	return nil
}

func (d *liveDeck) ReadRecord() ([]byte, error) {
	if d.next == d.tray.Len() {
		if d.ended {
			return nil, io.EOF
		}
		if err := d.fetch(); err != nil {
			return nil, err
		}
	}
	card, err := d.tray.Card(d.next)
	if err != nil {
		return nil, err
	}
	d.next++
	record, _, err := protocol.Record(&card, d.reader.options.Decks)
	return record, err
}

func (d *liveDeck) Done() error {
	d.discard()
	return nil
}

func (d *liveDeck) Reject(error) error {
	if !d.ended {
		d.reader.options.note("the rest of %s goes to the stacker unsent; correct the deck and load all of it again", d.name)
	}
	return d.Done()
}

func (*liveDeck) Return() {}

func (d *liveDeck) discard() {
	d.tray.Close()
	d.reader.deck = nil
}
