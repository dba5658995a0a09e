package protocol

import (
	"context"
	"errors"
	"fmt"
	"io"
	"time"

	"tipsim/decks"
	"tipsim/devices/serial/internal/line"
)

// The commands of the interface, and the two ways in which a pick ends.
const (
	askStatus = 'S'
	reset     = 'X'
	pick      = 'P'

	cardFollows   = '='
	pickCancelled = '!'
)

// A status is the interface's answer to every command.
type status byte

const (
	ready status = 1 << iota
	trouble
	hopperEmpty
	endOfFile
)

func (s status) has(bits status) bool { return s&bits == bits }

const (
	// answerTime is five times what the interface needs, for a busy computer's sake.
	answerTime = 2 * time.Second
	// The status is asked for quickly after a pick, when ready is low for a
	// moment, and then less and less often.
	firstPoll, idlePoll = 2 * time.Millisecond, 150 * time.Millisecond
	cardBytes           = 2 * decks.Columns
)

// A Documation is a card reader with Brian Knittel's USB interface.
//
// A card is picked only when the reader is ready, because nothing is known to
// take a pick back.
type Documation struct {
	line    *line.Line
	picking bool // a pick has been accepted and has not ended
	torn    bool // and its line has gone
	halted  bool // by an error, which the interface may still be showing
	seenOff bool // since then, the reader has been seen not ready
}

// Greet resets the interface.
func (d *Documation) Greet(ctx context.Context, l *line.Line) error {
	*d = Documation{line: l, torn: d.torn || d.picking}
	if _, err := d.command(ctx, reset); err != nil {
		return err
	}
	// A pick left by another program may yet answer.
	for stray := 0; stray <= 2*cardBytes; stray++ {
		if _, err := l.Next(ctx, idlePoll); errors.Is(err, line.ErrSilent) {
			return nil
		} else if err != nil {
			return err
		}
	}
	return errors.New("the device talks unasked, so it is no Documation interface; check the device and protocol")
}

// command is not cut short by ctx, which would leave its answer to be taken for the next one's.
func (d *Documation) command(ctx context.Context, code byte) (status, error) {
	if err := ctx.Err(); err != nil {
		return 0, err
	}
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), 2*answerTime)
	defer cancel()
	if _, err := d.line.Write(ctx, []byte{code}); err != nil {
		return 0, err
	}
	return d.status(ctx)
}

func (d *Documation) status(ctx context.Context) (status, error) {
	b, err := d.line.Next(ctx, answerTime)
	if errors.Is(err, line.ErrSilent) {
		err = errors.New("the Documation interface does not answer; check its power and cable")
	}
	return status(b), err
}

// Read picks a card.
func (d *Documation) Read(ctx context.Context, endAfter time.Duration) (decks.Image, error) {
	if d.torn {
		d.torn = false
		return decks.Image{}, &LostError{Err: ErrCutOff}
	}
	if d.halted {
		if _, err := d.command(ctx, reset); err != nil {
			return decks.Image{}, err
		}
		d.halted = false
	}
	for {
		if !d.picking {
			if err := d.startPick(ctx, endAfter); err != nil {
				return decks.Image{}, err
			}
		}
		if card, picked, err := d.endPick(ctx); picked || err != nil {
			return card, err
		}
	}
}

func (d *Documation) startPick(ctx context.Context, endAfter time.Duration) error {
	lastFull := time.Now()
	for pause := firstPoll; ; pause = min(2*pause, idlePoll) {
		s, err := d.command(ctx, askStatus)
		switch {
		case err != nil:
			return err
		case s.has(ready) && !s.has(hopperEmpty):
			if _, err := d.command(context.WithoutCancel(ctx), pick); err != nil {
				return cutOff(err)
			}
			d.picking, d.seenOff = true, false
			return nil
		case s.has(trouble) && !s.has(hopperEmpty):
			return d.pickError()
		case !s.has(hopperEmpty):
			lastFull = time.Now() // stopped with cards in it, which is no end
		case endAfter > 0 && (s.has(endOfFile) || time.Since(lastFull) >= endAfter):
			return io.EOF
		}
		if err := d.line.Pause(ctx, pause); err != nil {
			return err
		}
	}
}

func (d *Documation) pickError() error {
	d.halted, d.seenOff = true, true
	return ErrPick
}

// endPick waits for the card. One that is moving is read even if ctx is done.
func (d *Documation) endPick(ctx context.Context) (card decks.Image, picked bool, err error) {
	firm := context.WithoutCancel(ctx)
	b, err := d.line.Next(firm, answerTime)
	if errors.Is(err, line.ErrSilent) {
		if b, err = d.line.Next(ctx, 0); err != nil && errors.Is(err, ctx.Err()) {
			return card, false, err
		}
	}
	d.picking = false
	switch {
	case err != nil:
		return card, false, cutOff(err)
	case b == cardFollows:
		card, err = d.readCard(firm)
		return card, true, err
	case b != pickCancelled:
		return card, false, cutOff(fmt.Errorf("the interface answered a pick with hex %02X", b))
	}
	s, err := d.status(firm)
	if err == nil && s.has(trouble) && !s.has(hopperEmpty) {
		err = d.pickError()
	}
	if err == nil {
		err = d.line.Pause(ctx, idlePoll)
	}
	return card, false, err
}

func (d *Documation) readCard(ctx context.Context) (decks.Image, error) {
	data := make([]byte, cardBytes+1) // and a status
	for got := 0; got < len(data); {
		n, err := d.line.Read(ctx, data[got:], answerTime)
		if errors.Is(err, line.ErrSilent) {
			err = fmt.Errorf("the reader fell silent at column %d", min(got/2+1, decks.Columns))
		}
		if err != nil {
			return decks.Image{}, cutOff(err)
		}
		got += n
	}
	if status(data[cardBytes]).has(trouble) {
		d.halted = true
		return decks.Image{}, misread("read check")
	}
	card, err := parseImage(data[:cardBytes], decks.Bin)
	if err != nil { // bytes were lost or added
		return card, cutOff(fmt.Errorf("noise on the line: %w", located(err)))
	}
	return card, nil
}

// Restarted reports whether the operator has pressed the reader's RESET key: it
// has been seen halted since the last card, and is now ready.
func (d *Documation) Restarted(ctx context.Context) bool {
	s, err := d.command(ctx, askStatus)
	restarted := err == nil && d.seenOff && s.has(ready)
	d.seenOff = !restarted && (d.seenOff || err == nil && !s.has(ready))
	return restarted
}
