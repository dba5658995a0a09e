package hercules

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"time"
	"unicode"

	"tipsim/internal/ebcdic"
	"tipsim/internal/medium"
)

// A Reader is a 3505 with the options "sockdev eof", and "ascii" or "ebcdic".
type Reader struct {
	Socket
	EBCDIC   bool
	CodePage *ebcdic.CodePage
}

// A deckError is the fault of the deck, and not of Hercules.
type deckError struct{ error }

// Feed gives Hercules each deck on a connection of its own, until ctx is done or
// the decks run out. A deck is done once Hercules has read to its end.
func (r Reader) Feed(ctx context.Context, source medium.Source) {
	for {
		deck, err := source.NextDeck(ctx)
		if errors.Is(err, io.EOF) {
			return
		}
		if err == nil {
			err = r.deliver(ctx, deck)
		}
		if err != nil && !r.pause(ctx, err) {
			return
		}
	}
}

// deliver finishes deck. Its source shows any fault in doing so.
func (r Reader) deliver(ctx context.Context, deck medium.Deck) error {
	c, err := r.dial(ctx)
	if err != nil {
		deck.Return()
		return err
	}
	defer c.Close()
	defer context.AfterFunc(ctx, func() { _ = c.SetDeadline(time.Unix(1, 0)) })()
	if err = r.send(ctx, c, deck); err == nil {
		_ = deck.Done()
		return nil
	}
	_ = c.SetLinger(0) // closing would pass for the end of the deck
	if faulty, ok := errors.AsType[deckError](err); ok && ctx.Err() == nil {
		_ = deck.Reject(faulty.error)
		return nil
	}
	deck.Return()
	return r.hungUp()
}

func (r Reader) send(ctx context.Context, c call, deck medium.Deck) error {
	if err := c.lasts(ctx); err != nil {
		return err
	}
	r.Away(nil)
	if err := r.sendCards(c, deck); err != nil {
		return err
	}
	// A refusal that comes after the cards is a reset, since they are unread. One
	// that crossed them is a clean close, and must be seen before it can be taken
	// for the answer to ours.
	if err := c.lasts(ctx); err != nil {
		return err
	}
	if err := c.CloseWrite(); err != nil {
		return err
	}
	_, err := io.Copy(io.Discard, c)
	return err
}

// lasts returns nil if the connection is still open after its probation.
func (c call) lasts(ctx context.Context) error {
	_ = c.SetReadDeadline(time.Now().Add(c.probation)) // Read reports a dead connection
	if _, err := io.Copy(io.Discard, c); !errors.Is(err, os.ErrDeadlineExceeded) {
		return errors.Join(io.ErrUnexpectedEOF, err)
	}
	_ = c.SetReadDeadline(time.Time{})
	return ctx.Err() // whose deadline that may have undone
}

func (r Reader) sendCards(conn io.Writer, deck medium.Deck) error {
	out := bufio.NewWriterSize(conn, 64<<10)
	for number := 1; ; number++ {
		card, err := deck.ReadRecord()
		if errors.Is(err, io.EOF) {
			return out.Flush()
		}
		if err == nil && !r.EBCDIC {
			card, err = r.line(out.AvailableBuffer(), card, number)
		}
		if err != nil {
			return deckError{err}
		}
		if _, err = out.Write(card); err == nil && deck.Len() == medium.Live {
			err = out.Flush()
		}
		if err != nil {
			return err
		}
	}
}

// line appends a card as Latin-1, since Hercules takes each byte for a column.
func (r Reader) line(dst, card []byte, number int) ([]byte, error) {
	for i, b := range ebcdic.TrimBlanks(card) {
		char := r.CodePage.Rune(b)
		if char > unicode.MaxLatin1 || unicode.IsControl(char) {
			return nil, fmt.Errorf("card %d, column %d: an ascii reader cannot take %q; use coding: E and an ebcdic reader", number, i+1, char)
		}
		dst = append(dst, byte(char))
	}
	return append(dst, '\n'), nil
}
