package serial

import (
	"context"
	"errors"
	"fmt"
	"time"

	"tipsim/decks"
	"tipsim/devices/serial/internal/line"
	"tipsim/devices/serial/internal/protocol"
	"tipsim/devices/serial/internal/tray"
	"tipsim/internal/medium"
	"tipsim/internal/units"
)

// resendTime is how long the cards of a file that was cut off are trusted to be
// still in the stacker. A server tries again at least every five minutes.
const resendTime = 15 * time.Minute

// A Punch is a card punch.
//
// Every card of a file goes into a tray, and the machine punches whatever in the
// tray is not yet in its stacker. The tray of a file that was cut off is kept.
// While the next file matches it, nothing is punched; if that file turns out to
// be another one, it is punched whole.
type Punch struct {
	link    link
	machine protocol.Punch
	options Options
	trailer bool // a blank card has to follow the last, to have that verified

	tray     *tray.Tray
	cutOffAt time.Time
	skipped  int64
	// checkOn is the line on which the last card has yet to be verified, if any.
	checkOn *line.Line
	waiting bool // the machine has a card's command, and no blank to punch it in
}

// NewPunch returns a punch, whose port need not be there yet.
func NewPunch(c Config, options Options) (*Punch, error) {
	code, err := options.Decks.Code()
	if err = errors.Join(c.Validate(punch), err); err != nil {
		return nil, err
	}
	c = c.withDefaults()
	p := &Punch{options: options, trailer: c.Verify, cutOffAt: time.Now()}
	switch c.Protocol {
	case text:
		p.machine = protocol.NewTextPunch(code, *c.Fill)
	case ebcdic:
		p.machine = protocol.NewRecordPunch()
	case kp029:
		p.machine = protocol.NewKeypunch(c.Verify)
	}
	p.link = link{settings: c.settings(punch), machine: p.machine}
	if p.tray, err = tray.Open(options.Journal); err != nil {
		return nil, err
	}
	return p, nil
}

// Check reports whether the punch is there.
func (p *Punch) Check(ctx context.Context) error { return p.link.up(ctx) }

// Close closes the port.
func (p *Punch) Close() error {
	p.link.close()
	p.tray.Close()
	return nil
}

// Skip says that the first cards of the deck have been punched already and will
// not be written, so that faults give a card's true number.
func (p *Punch) Skip(cards int64) { p.skipped = cards }

// Punched returns how many cards of an unfinished deck are right, and in the stacker.
func (p *Punch) Punched() int64 { return p.skipped + p.tray.Progress().Good }

// CanPunch returns a *decks.CardError for a card that the machine cannot punch.
func (p *Punch) CanPunch(card decks.Image) error { return p.machine.Check(&card) }

// OpenCards starts a job's cards.
func (p *Punch) OpenCards(ctx context.Context, job string) (medium.CardOutput, error) {
	return p.OpenImages(ctx, job)
}

// OpenImages is OpenCards for cards that may hold any holes.
func (p *Punch) OpenImages(ctx context.Context, job string) (medium.ImageOutput, error) {
	at := p.tray.Progress()
	var name, unknown [len(at.Job)]byte
	copy(name[:], job)
	// An operator who has given up on a deck takes it out of the stacker.
	stale := time.Since(p.cutOffAt) > resendTime || name != at.Job && name != unknown && at.Job != unknown
	if at.Job = name; stale {
		at.Good, at.Suspect = 0, 0
	}
	if err := p.tray.Save(at); err != nil {
		return nil, err
	}
	if err := p.tray.Keep(at.Good); err != nil {
		return nil, err
	}
	return &punching{Punch: p, ctx: ctx}, nil
}

// A punching is one file's use of the punch.
type punching struct {
	*Punch
	ctx      context.Context
	received int64 // cards of the file that are in the tray
	again    bool  // the call before met a fault, and its card is among them
}

func (o *punching) WriteRecord(record []byte) error {
	card, err := protocol.Image(record)
	if err != nil {
		return err
	}
	return o.WriteImage(card)
}

func (o *punching) WriteImage(card decks.Image) error {
	if !o.again {
		if err := o.receive(&card); err != nil {
			return err
		}
	}
	err := o.catchUp()
	o.again = err != nil
	return err
}

func (o *punching) receive(card *decks.Image) error {
	if err := o.machine.Check(card); err != nil {
		if e, ok := errors.AsType[*decks.CardError](err); ok {
			e.Card, e.Remedy = o.skipped+o.received+1, ""
		}
		return err
	}
	if o.received < o.tray.Len() {
		punched, err := o.tray.Card(o.received)
		if err != nil {
			return err
		}
		if punched == *card {
			if o.received++; o.received == o.tray.Len() {
				o.options.note("this file was cut off before: going on after the %s in the stacker", units.Count(o.received, "card"))
			}
			return nil
		}
		if err := o.startOver(); err != nil {
			return err
		}
	}
	if err := o.tray.Add(card); err != nil {
		return err
	}
	o.received++
	return nil
}

// startOver gives up the tray of another file that began as this one does.
func (o *punching) startOver() error {
	at := o.tray.Progress()
	o.options.note("before this deck, the stacker holds %s of one that was cut off", units.Count(at.Good, "card"))
	at.Good, at.Suspect = 0, 0
	return errors.Join(o.tray.Save(at), o.tray.Keep(o.received))
}

// catchUp punches the cards that have been received and are not in the stacker.
func (o *punching) catchUp() error {
	for o.tray.Progress().Good < o.received {
		if err := o.link.up(o.ctx); err != nil {
			o.waiting = false
			return err
		}
		if at := o.tray.Progress(); at.Suspect > 0 && !o.waiting {
			return o.takeOut(at, "punching was cut off")
		}
		if err := o.punchNext(); err != nil {
			return err
		}
	}
	return nil
}

func (o *punching) punchNext() error {
	at := o.tray.Progress()
	card, err := o.tray.Card(at.Good)
	if err != nil {
		return err
	}
	if err := o.machine.Prepare(o.ctx, &card); err != nil {
		return o.link.down(o.ctx, err)
	}
	if o.checkOn != nil && o.checkOn != o.link.line && at.Good > 0 {
		o.options.note("card %d was not verified, since the line failed after it", o.Punched())
		o.checkOn = nil
	}
	// The card is suspect from now until it is known to be good, even to a
	// program that starts after this one is killed.
	at.Suspect = 1
	if err := o.tray.Save(at); err != nil {
		return err
	}
	err = o.machine.Punch(o.ctx, &card)
	spoiled, isSpoiled := errors.AsType[*protocol.SpoiledError](err)
	switch o.waiting = errors.Is(err, protocol.ErrNoBlank); {
	case err == nil:
		if at.Good, at.Suspect = at.Good+1, 0; o.trailer {
			o.checkOn = o.link.line
		}
		return o.tray.Save(at)
	case isSpoiled:
		if spoiled.Previous && at.Good > 0 {
			at.Good, at.Suspect = at.Good-1, 2
		}
		return o.takeOut(at, spoiled.Reason)
	case o.waiting:
		return medium.Offline(err)
	}
	o.link.close()
	if o.ctx.Err() != nil {
		return o.ctx.Err()
	}
	return &medium.Fault{Offline: true, Card: o.Punched() + 1, Err: err}
}

// takeOut stops to have the suspect cards thrown away.
func (o *punching) takeOut(at tray.Progress, reason string) error {
	first := o.skipped + at.Good + 1
	remedy := "if that card is in the punch or its stacker, throw it away; it will be punched again"
	if at.Suspect > 1 {
		remedy = fmt.Sprintf("throw away the last two cards, %d and %d; they will be punched again", first, first+1)
	}
	at.Suspect = 0
	if err := o.tray.Save(at); err != nil {
		return err
	}
	return medium.StoppedAt(first, fmt.Errorf("%s; %s", reason, remedy))
}

func (*punching) Flush() error { return nil }

func (o *punching) Commit() error {
	if o.trailer && o.received > 0 && !o.again {
		if err := o.receive(new(decks.Image)); err != nil {
			return err
		}
	}
	o.again = true
	if o.received < o.tray.Len() {
		if err := o.startOver(); err != nil {
			return err
		}
	}
	if err := o.catchUp(); err != nil {
		return err
	}
	return errors.Join(o.tray.Save(tray.Progress{}), o.tray.Keep(0))
}

func (o *punching) Abort() {
	o.cutOffAt = time.Now()
	if o.waiting {
		o.waiting = false
		o.link.close()
	}
}
