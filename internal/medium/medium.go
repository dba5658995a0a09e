// Package medium is what stands between a device and the thing it reads or
// writes: a folder, a serial machine, the files of one run.
//
// A device calls its medium from one goroutine at a time. The context given to
// NextDeck, OpenLines or OpenCards also governs the deck or output returned:
// once it is done, their calls must stop waiting.
package medium

import (
	"context"
	"fmt"

	"tipsim/decks"
	"tipsim/internal/carriage"
	"tipsim/internal/record"
)

// A Source supplies a reader with decks.
type Source interface {
	// NextDeck waits for a deck. It returns io.EOF if none will ever come. The
	// deck before must have been finished.
	NextDeck(ctx context.Context) (Deck, error)
}

// A Deck yields cards of 80 EBCDIC bytes until io.EOF. It is finished by
// exactly one call of Done, Reject or Return.
type Deck interface {
	record.Reader
	Name() string
	// Len is the number of cards, or Live.
	Len() int64
	// Done says that the whole deck was delivered.
	Done() error
	// Reject says that the deck is faulty, and that trying again will not help.
	Reject(reason error) error
	// Return says that the deck did not get through. If the source can, it
	// offers the deck again from its first card.
	Return()
}

// Live is the length of a deck that is still passing through a real reader.
// Each of its cards is sent on as soon as it has been read.
const Live = -1

// An Output takes one job's listing or cards. It ends with a Commit that
// succeeds, or else with Abort.
type Output interface {
	// Flush shows what has been written. It is called when the sender pauses.
	Flush() error
	// Commit returns nil only once the output is safe: synced or drained.
	Commit() error
	// Abort says that the output is not whole.
	Abort()
}

// A LineOutput takes a listing.
type LineOutput interface {
	carriage.Writer
	Output
}

// A CardOutput takes cards of 80 EBCDIC bytes.
type CardOutput interface {
	record.Writer
	Output
}

// An ImageOutput is a CardOutput that also takes any holes.
type ImageOutput interface {
	CardOutput
	decks.ImageWriter
}

// A LineSink is a printer's paper. The name of the job may be empty, and comes
// from the network.
type LineSink interface {
	OpenLines(ctx context.Context, job string) (LineOutput, error)
}

// A CardSink is a punch's stacker. The name of the job is as for a LineSink.
type CardSink interface {
	OpenCards(ctx context.Context, job string) (CardOutput, error)
}

// A Checker is a source or sink that can be absent. Its device calls Check
// about once a second while no other call is under way and no deck or output is
// open, and is offline for as long as that fails.
type Checker interface {
	Check(ctx context.Context) error
}

// A Fault from any call that reads, writes, opens, flushes or commits says that
// nothing is lost, and that the same call is to be made again: a second later
// if the medium is offline, and otherwise when the operator has started the
// device. The far end is held back meanwhile. Any other error ends the deck or
// output, and resets its connection.
type Fault struct {
	Offline bool
	Card    int64 // where it happened, from 1; 0 if at no card
	Err     error
	// Restarted, if the machine has a start key of its own, reports whether that
	// has been pressed. It is asked about once a second while the device is stopped.
	Restarted func(context.Context) bool
}

// Offline returns the Fault of a medium that is unplugged or switched off.
func Offline(err error) error { return &Fault{Offline: true, Err: err} }

// StoppedAt returns the Fault of a pick or verify error.
func StoppedAt(card int64, err error) error { return &Fault{Card: card, Err: err} }

func (f *Fault) Error() string {
	if f.Card > 0 {
		return fmt.Sprintf("card %d: %v", f.Card, f.Err)
	}
	return f.Err.Error()
}

func (f *Fault) Unwrap() error { return f.Err }
