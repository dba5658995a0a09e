// Package protocol speaks to card readers and punches, a card at a time.
//
// A machine's errors say what became of the card. Any error not named here
// means that the line has failed with no card under way.
package protocol

import (
	"context"
	"errors"
	"fmt"
	"time"

	"tipsim/decks"
	"tipsim/devices/serial/internal/line"
)

// A Machine is what is at the end of a line.
type Machine interface {
	// Greet readies the machine on a line that has just been opened.
	Greet(ctx context.Context, l *line.Line) error
}

// A Reader reads cards.
type Reader interface {
	Machine
	// Read returns the next card. It returns io.EOF if the machine signals the
	// end of a deck, or has had no card for endAfter. If that is zero, no deck
	// is under way and Read waits for a card whatever the machine signals.
	Read(ctx context.Context, endAfter time.Duration) (decks.Image, error)
}

// A Punch punches cards.
type Punch interface {
	Machine
	// Check returns a *decks.CardError if the machine cannot punch a card.
	Check(card *decks.Image) error
	// Prepare does all that comes before punching a card and cannot harm one.
	Prepare(ctx context.Context, card *decks.Image) error
	// Punch returns once the card is punched, as far as the machine tells. After
	// ErrNoBlank it is called again with the same card. After any other error
	// the card may be punched wholly, partly or not at all.
	Punch(ctx context.Context, card *decks.Image) error
}

// ErrPick reports a card that is still in the hopper.
var ErrPick = errors.New("pick error")

// ErrCutOff is what became of a card whose line failed.
var ErrCutOff = errors.New("the line failed while the card was passing")

// ErrNoBlank reports that a punch is waiting for a blank card.
var ErrNoBlank = errors.New("register a blank card at the punch station")

// A LostError reports a card that has left the hopper, or may have, and was not read.
type LostError struct {
	Err error
	// Broken says that the line has failed, or is out of step.
	Broken bool
}

func (e *LostError) Error() string { return e.Err.Error() }
func (e *LostError) Unwrap() error { return e.Err }

func misread(format string, args ...any) error { return &LostError{Err: fmt.Errorf(format, args...)} }

func cutOff(err error) error { return &LostError{Err: err, Broken: true} }

// A SpoiledError reports that a punch has made a wrong card.
type SpoiledError struct {
	Reason string
	// Previous says that the card before this one is in question too.
	Previous bool
}

func (e *SpoiledError) Error() string { return e.Reason }
