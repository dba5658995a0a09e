package socket

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"sync"
	"time"

	"tipsim/devices"
	"tipsim/internal/jobstream"
	"tipsim/internal/medium"
	"tipsim/internal/record"
)

const (
	// closeTime is how long the far end has to answer a close with a reset.
	closeTime = 5 * time.Second
	// farewellTime bounds the writing of an end-of-file mark at shutdown.
	farewellTime = time.Second
)

// A Sender carries a reader's decks over connections.
type Sender struct {
	Reader *devices.Reader
	Format record.Format
	// OneDeck closes each connection after a deck. Otherwise the reader is hot.
	OneDeck bool
}

// A DeckError is a failure of the deck, and not of the connection.
type DeckError struct{ error }

func (e DeckError) Unwrap() error { return e.error }

var endOfDeck = jobstream.EndOfDeck()

// Cards writes a deck and then /*EOF. If the deck is live, each card goes at once.
func (s Sender) Cards(enc *record.Encoder, deck record.Reader, live bool) error {
	for {
		if live || s.Reader.HeldBack() {
			if err := enc.Flush(); err != nil {
				return err
			}
		}
		card, err := deck.ReadRecord()
		if err != nil {
			if errors.Is(err, io.EOF) {
				break
			}
			return DeckError{err}
		}
		if err := enc.WriteRecord(card); err != nil {
			if _, uncarried := errors.AsType[*record.CardError](err); uncarried {
				return DeckError{err}
			}
			return err
		}
	}
	if err := enc.WriteRecord(endOfDeck); err != nil {
		return err
	}
	return enc.Flush()
}

// A feed is one connection from a reader.
type feed struct {
	Sender
	conn net.Conn
	enc  *record.Encoder
}

// Serve sends decks until the far end goes, ctx is done or the decks run out.
func (s Sender) Serve(ctx context.Context, conn net.Conn) error {
	ctx, end := context.WithCancelCause(ctx)
	var watcher sync.WaitGroup
	defer watcher.Wait()
	defer Reset(conn)
	defer end(nil)
	// The far end has nothing to say, but reading tells when it has gone.
	watcher.Go(func() {
		if _, err := io.Copy(io.Discard, conn); err != nil {
			end(err)
		}
		end(io.EOF)
	})
	f := feed{s, conn, s.Format.Encoder(conn, record.Cards)}
	for {
		deck, err := s.Reader.NextDeck(ctx)
		if errors.Is(err, io.EOF) || err != nil && ctx.Err() != nil {
			f.close()
			return nil
		}
		if err == nil {
			err = f.deliver(ctx, deck)
		}
		if err != nil || s.OneDeck {
			return err
		}
	}
}

// close ends the input between decks, where no job is cut short.
func (f feed) close() {
	if f.conn.SetWriteDeadline(time.Now().Add(farewellTime)) == nil && f.enc.Close() == nil {
		Finish(f.conn)
	}
}

// deliver sends a deck and finishes it according to how that went.
func (f feed) deliver(ctx context.Context, deck medium.Deck) error {
	err := f.send(ctx, deck)
	if err == nil {
		if f.OneDeck {
			Finish(f.conn)
		}
		_ = deck.Done() // the reader shows the fault, and the connection is sound
		return nil
	}
	if _, faulty := errors.AsType[DeckError](err); faulty && ctx.Err() == nil {
		_ = deck.Reject(err) // likewise
		return fmt.Errorf("the connection was reset in the middle of %s", deck.Name())
	}
	deck.Return()
	if ctx.Err() != nil {
		err = context.Cause(ctx)
	}
	return fmt.Errorf("%s did not get through, and goes back in the hopper: %w", deck.Name(), err)
}

func (f feed) send(ctx context.Context, deck medium.Deck) error {
	stop := context.AfterFunc(ctx, func() { _ = f.conn.SetWriteDeadline(time.Unix(1, 0)) })
	defer stop()
	if err := f.Cards(f.enc, deck, deck.Len() == medium.Live); err != nil {
		return err
	}
	if !f.OneDeck {
		return f.awaitReceipt(ctx)
	}
	if err := errors.Join(f.enc.Close(), CloseWrite(f.conn)); err != nil {
		return err
	}
	if err := f.awaitReceipt(ctx); err != nil {
		return err
	}
	select {
	case <-ctx.Done():
	case <-time.After(closeTime):
	}
	return f.awaitReceipt(ctx)
}

// awaitReceipt waits until the far host has every card, and has not reset the
// connection. No system announces that, so it looks less and less often.
func (f feed) awaitReceipt(ctx context.Context) error {
	for pause := 50 * time.Microsecond; ; pause = min(2*pause, 100*time.Millisecond) {
		ended := context.Cause(ctx)
		if _, wasReset := errors.AsType[*net.OpError](ended); !wasReset && acknowledged(f.conn) {
			return nil
		}
		if ended != nil {
			return ended
		}
		select {
		case <-ctx.Done():
		case <-time.After(pause):
		}
	}
}
