// Package netreader is the network hot reader of RFC 407's introduction: a card
// reader with an RJE user process, which logs on and asks for input and output
// by itself.
//
// Each deck is one INPUT. Its cards are kept as they are read, so that when a
// server goes away in mid-deck the reader can go on from the first job that got
// no answer.
package netreader

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/netip"
	"sync"
	"time"

	"tipsim/internal/hosts"
	"tipsim/internal/leadcard"
	"tipsim/internal/medium"
	"tipsim/internal/record"
	"tipsim/internal/reply"
	"tipsim/tip/internal/socket"
)

const (
	firstPause = 250 * time.Millisecond
	lastPause  = 5 * time.Second
	// refusedPause follows a refused log-on, which a server counts against us.
	refusedPause = time.Minute
)

// A Logon is a user at a host.
type Logon struct {
	Host           hosts.Host
	User, Password string
}

// A Place is a device's socket on this TIP, and the coding it is to be used with.
type Place struct {
	Addr   netip.AddrPort
	Coding record.Coding
}

// A Reader is a network reader. Its fields are set before Run.
type Reader struct {
	Sender socket.Sender
	Socket *socket.Socket
	// Home is for decks with no lead card. If it is nil they are rejected.
	Home *Logon
	// Hosts are those that a lead card may name.
	Hosts hosts.Table
	// Outputs has no entry for a file that is to be held at the server.
	Outputs map[reply.FileName]Place
	Dial    func(ctx context.Context, address string) (net.Conn, error)
	Log     *slog.Logger

	connecting sync.Mutex // held while home is opened
	homeFault  error      // a refusal, which stands until homeRetry
	homeRetry  time.Time

	mu          sync.Mutex
	home, guest *session   // the guest is that of the last lead card
	faults      [2]error   // why home, and the deck in hand, are held up
	caller      netip.Addr // the server that has been told to connect
	watchers    map[*func(bool, string)]struct{}
}

// Run submits decks until ctx is done or the reader has no more.
func (r *Reader) Run(ctx context.Context) {
	var keeper sync.WaitGroup
	defer r.closeSessions()
	defer keeper.Wait()
	if r.Home != nil {
		keeper.Go(func() { r.keepHome(ctx) })
	}
	for pause := (backoff{}); ctx.Err() == nil; {
		// If no deck comes, the one that was held up has been taken out.
		takenOut := time.AfterFunc(time.Second, func() { r.heldUp(forDeck, nil) })
		deck, err := r.Sender.Reader.NextDeck(ctx)
		if takenOut.Stop(); errors.Is(err, io.EOF) {
			return
		}
		if err == nil {
			err = r.submit(ctx, deck)
		}
		if err == nil {
			pause = backoff{}
		} else {
			r.heldUp(forDeck, err)
			pause.wait(ctx)
		}
	}
}

// The reasons for being offline.
const (
	forHome = iota
	forDeck
)

func (r *Reader) heldUp(what int, reason error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if errors.Is(reason, context.Canceled) || reason == nil && r.faults[what] == nil {
		return
	}
	r.faults[what] = reason
	r.Sender.Reader.SetUnlinked(cmp.Or(r.faults[:]...))
}

// A backoff waits longer each time.
type backoff struct{ pause time.Duration }

func (b *backoff) wait(ctx context.Context) {
	b.pause = min(max(2*b.pause, firstPause), lastPause)
	select {
	case <-time.After(b.pause):
	case <-ctx.Done():
	}
}

// keepHome stays logged on, so that the dialogue is there to be watched and a
// wrong password shows before any deck does.
func (r *Reader) keepHome(ctx context.Context) {
	for pause := (backoff{}); ctx.Err() == nil; pause.wait(ctx) {
		s, err := r.session(ctx, *r.Home)
		if r.heldUp(forHome, err); err != nil {
			continue
		}
		select {
		case <-s.conn.Done():
			r.heldUp(forHome, s.conn.Err())
			pause = backoff{}
		case <-ctx.Done():
		}
	}
}

// logon returns where a deck is to run.
func (r *Reader) logon(deck medium.Deck) (Logon, error) {
	holder, ok := deck.(leadcard.Holder)
	if !ok || holder.LeadCard() == nil {
		if r.Home == nil {
			return Logon{}, errors.New("this reader has no server of its own, so the first card must be /*LOGON host user password")
		}
		return *r.Home, nil
	}
	card, err := leadcard.Parse(holder.LeadCard(), r.Sender.Format.CodePage)
	if err != nil {
		return Logon{}, err
	}
	host, known := r.Hosts.Find(card.Host)
	if !known {
		return Logon{}, errors.New("the host on the lead card is neither LOCAL nor in this TIP's host table")
	}
	return Logon{host, card.User, card.Password}, nil
}

func (r *Reader) isHome(l Logon) bool { return r.Home != nil && l == *r.Home }

// isRefusal reports whether a server turned down a user or password.
func isRefusal(err error) bool {
	answer, ok := errors.AsType[reply.Reply](err)
	return ok && (answer.Code >= reply.LogOnExceeded && answer.Code <= reply.UserNotValid || answer.Code >= reply.Unrecognized) ||
		errors.Is(err, errNoPassword)
}

// session returns an open session for l.
func (r *Reader) session(ctx context.Context, l Logon) (*session, error) {
	slot := &r.guest
	if r.isHome(l) {
		slot = &r.home
		r.connecting.Lock()
		defer r.connecting.Unlock()
	}
	r.mu.Lock()
	old := *slot
	r.mu.Unlock()
	switch {
	case old != nil && old.logon == l && old.isOpen():
		return old, nil
	case r.isHome(l) && time.Now().Before(r.homeRetry):
		return nil, r.homeFault
	case old != nil:
		old.conn.Close()
	}
	s, err := r.open(ctx, l)
	if err != nil {
		if err = fmt.Errorf("host %s: %w", l.Host.Name, err); r.isHome(l) && isRefusal(err) {
			r.homeFault, r.homeRetry = err, time.Now().Add(refusedPause)
		}
		return nil, err
	}
	if r.isHome(l) {
		r.heldUp(forHome, nil)
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	*slot = s
	return s, nil
}

// sessions returns those that are open, home first.
func (r *Reader) sessions() (open []*session) {
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, s := range []*session{r.home, r.guest} {
		if s != nil && s.isOpen() {
			open = append(open, s)
		}
	}
	return open
}

func (r *Reader) closeSessions() {
	for _, s := range r.sessions() {
		s.conn.Close()
	}
}

func (r *Reader) expect(caller netip.Addr) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.caller = caller
}

// Expects reports whether peer is a server that was just told to read a deck.
func (r *Reader) Expects(peer netip.Addr) bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	return isServer(peer, r.caller)
}

// isServer allows for a server on any loopback address calling from the usual one.
func isServer(peer, server netip.Addr) bool {
	return peer == server || server.IsLoopback() && (peer == netip.AddrFrom4([4]byte{127, 0, 0, 1}) || peer == netip.IPv6Loopback())
}
