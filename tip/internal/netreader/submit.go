package netreader

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/netip"
	"strings"
	"time"

	"tipsim/internal/medium"
	"tipsim/internal/record"
	"tipsim/internal/reply"
	"tipsim/internal/units"
	"tipsim/tip/internal/socket"
)

const (
	// callTime is how long a server that has answered INPUT has to connect.
	callTime = 30 * time.Second
	// maxTries is how often a server that stays up may take nothing, as with a
	// full disk, before the deck is rejected.
	maxTries = 5
	// maxReasons bounds the refusals that are quoted for one deck.
	maxReasons = 20
)

var (
	errInputEnded = errors.New("the server ended the input")
	errAborted    = errors.New("its input was aborted")
)

// A submission is a deck on its way to a server.
type submission struct {
	*Reader
	deck  medium.Deck
	logon Logon
	cards *replay

	accepted    int
	first, last reply.JobID
	refused     int
	reasons     []string
	tries       int // since a job was last answered
}

// submit sees a deck through to done or rejected. If it has to put the deck
// back instead, it says why.
func (r *Reader) submit(ctx context.Context, deck medium.Deck) error {
	logon, err := r.logon(deck)
	if err != nil {
		_ = deck.Reject(err) // the reader shows any fault
		return nil
	}
	s := &submission{Reader: r, deck: deck, logon: logon}
	if s.cards, err = newReplay(deck); err != nil {
		deck.Return()
		return err
	}
	defer s.cards.close()
	for pause := (backoff{}); ; pause.wait(ctx) {
		err := s.try(ctx)
		if ctx.Err() != nil && err != nil {
			deck.Return()
			return err
		}
		if _, final := errors.AsType[rejection](err); final || err == nil {
			s.finish(err)
			return nil
		}
		// Back in a hopper, a deck can be taken out by its owner.
		if s.cards.failed != nil || s.cards.kept == 0 && deck.Len() != medium.Live {
			deck.Return()
			return err
		}
		r.heldUp(forDeck, err)
	}
}

// A rejection is a failure that trying again will not mend.
type rejection struct{ error }

func (s *submission) finish(fault error) {
	s.heldUp(forDeck, nil)
	if fault != nil {
		s.reasons = append(s.reasons, fault.Error())
	}
	switch {
	case s.accepted > 0 && s.reasons == nil:
		s.Log.Info("accepted", "name", s.deck.Name(), "host", s.logon.Host.Name, "job_ids", s.jobs())
		_ = s.deck.Done() // the reader shows any fault
		return
	case s.accepted > 0:
		s.reasons = append(s.reasons, fmt.Sprintf("the server did accept %s of this deck: %s", units.Count(s.accepted, "job"), s.jobs()))
	case s.reasons == nil:
		s.reasons = []string{"it holds no job"}
	}
	_ = s.deck.Reject(errors.New(strings.Join(s.reasons, "\n"))) // likewise
}

func (s *submission) jobs() string {
	if s.accepted == 1 {
		return fmt.Sprint(s.first)
	}
	return fmt.Sprint(s.first, " to ", s.last)
}

// try sends the jobs that have had no answer, and returns nil if now all have.
func (s *submission) try(ctx context.Context) error {
	session, err := s.session(ctx, s.logon)
	if isRefusal(err) && !s.isHome(s.logon) {
		return rejection{err}
	} else if err != nil {
		return err
	}
	in, err := s.input(ctx, session)
	incomplete := s.count(in.verdicts)
	switch _, faulty := errors.AsType[socket.DeckError](err); {
	case s.cards.failed != nil:
		return s.cards.failed
	case faulty:
		return rejection{err}
	case in.aborted && s.cards.end == nil:
		return rejection{errAborted}
	case s.cards.kept == 0 && err != nil:
		return err
	}
	if end := s.cards.resumeAfter(len(in.verdicts) - len(incomplete)); errors.Is(end, io.EOF) {
		return nil
	} else if end != nil && s.cards.failed == nil {
		return rejection{end}
	} else if in.aborted {
		return rejection{errAborted}
	}
	if len(incomplete) > 0 {
		err = incomplete[0]
	} else if err == nil {
		err = errInputEnded
	}
	if session.isOpen() {
		s.tries++
	}
	if s.tries == maxTries {
		return rejection{err}
	}
	return err
}

// count takes in the verdicts on jobs. It returns the 460s at the end, whose
// jobs are worth sending again.
func (s *submission) count(verdicts []reply.Reply) (incomplete []reply.Reply) {
	n := len(verdicts)
	for n > 0 && verdicts[n-1].Code == reply.InputIncomplete {
		n--
	}
	for _, verdict := range verdicts[:n] {
		s.tries = 0
		if verdict.Code == reply.Accepted {
			s.last, _ = verdict.Subject()
			if s.accepted++; s.accepted == 1 {
				s.first = s.last
			}
		} else if s.refused++; s.refused <= maxReasons {
			s.reasons = append(s.reasons, fmt.Sprintf("job %d of the deck: %v", s.accepted+s.refused, verdict))
		}
	}
	return verdicts[n:]
}

// input runs one INPUT, and returns when no more replies to it can come.
func (s *submission) input(outer context.Context, session *session) (*input, error) {
	ctx, end := context.WithCancelCause(outer)
	defer end(nil)
	in := &input{ended: func() { end(errInputEnded) }}
	session.track(in)
	defer session.track(nil)
	go func() {
		select {
		case <-session.conn.Done():
			end(session.conn.Err())
		case <-ctx.Done():
		}
	}()

	s.Socket.Drain()
	s.expect(session.conn.ServerAddr())
	defer s.expect(netip.Addr{})
	if _, err := session.conn.Do(outer, "INPUT = "+session.fileID(Place{s.Socket.Addr(), s.Sender.Format.Coding})); err != nil {
		return in, err
	}
	s.heldUp(forDeck, nil)
	late := time.AfterFunc(callTime, session.conn.Close)
	defer late.Stop()
	err := s.Socket.Next(ctx, func(ctx context.Context, conn net.Conn) error {
		late.Stop()
		return s.send(ctx, conn)
	})
	if _, faulty := errors.AsType[socket.DeckError](err); !faulty && err != nil && ctx.Err() != nil {
		err = context.Cause(ctx)
	}
	late.Reset(callTime)
	<-ctx.Done() // the verdicts on jobs that did arrive may be still to come
	return in, err
}

// send returns once the server has ended the input, or something has failed.
func (s *submission) send(ctx context.Context, conn net.Conn) error {
	defer socket.InterruptOn(ctx, conn)()
	enc := s.Sender.Format.Encoder(conn, record.Cards)
	if err := s.Sender.Cards(enc, s.cards, s.deck.Len() == medium.Live); err != nil {
		return err
	}
	if err := errors.Join(enc.Close(), socket.CloseWrite(conn)); err != nil {
		return err
	}
	<-ctx.Done()
	socket.Finish(conn)
	return nil
}
