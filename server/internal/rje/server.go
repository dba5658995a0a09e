// Package rje is the server of RFC 407, Remote Job Entry: the dialogue on the
// control connection, and the reading of input. Package jes does the rest.
package rje

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/netip"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"tipsim/internal/hosts"
	"tipsim/internal/reply"
	"tipsim/internal/units"
	"tipsim/server/internal/accounts"
	"tipsim/server/internal/jes"
)

// Config is what a Server is made of.
type Config struct {
	Jobs     jes.Config
	Accounts *accounts.Store

	CommandLine units.Size
	Connections int
	PerAddress  int
	LogOnTime   time.Duration
	LogOnTries  int
}

// A Server answers control connections.
type Server struct {
	cfg      Config
	jes      *jes.System
	log      *slog.Logger
	audience audience
	closed   atomic.Bool // to new log-ons, by an operator

	mu          sync.Mutex
	connections int
	byAddress   map[netip.Addr]int
}

// New starts the work that the spool has left. The caller must Close it.
func New(cfg Config) (s *Server, err error) {
	s = &Server{cfg: cfg, log: cfg.Jobs.Log, audience: newAudience(), byAddress: map[netip.Addr]int{}}
	s.jes, err = jes.Start(cfg.Jobs, &s.audience)
	return s, err
}

// Close stops running jobs and sending output.
func (s *Server) Close() { s.jes.Stop() }

// AcceptingFTP reports whether a user may log on to the file server. RJE does
// that for every file, so stopping new log-ons must not stop the work in hand.
func (s *Server) AcceptingFTP(user string) bool {
	if !s.closed.Load() {
		return true
	}
	account, _ := s.cfg.Accounts.Lookup(user)
	return account.Operator || s.cfg.Jobs.Spool.User(user).Jobs > 0 ||
		slices.ContainsFunc(s.audience.everyone(), func(p *presence) bool { return p.User == user })
}

// Serve answers connections until ctx ends, then says 436 on each and closes it.
func (s *Server) Serve(ctx context.Context, l net.Listener) error {
	var sessions sync.WaitGroup
	defer sessions.Wait()
	defer context.AfterFunc(ctx, func() { _ = l.Close() })()
	for {
		conn, err := l.Accept()
		switch {
		case errors.Is(err, net.ErrClosed):
			return nil
		case err != nil:
			s.log.Warn("cannot accept an RJE connection", "error", err)
			time.Sleep(100 * time.Millisecond) // out of descriptors, most likely; some will come free
			continue
		}
		from := hosts.Peer(conn)
		if refusal := s.admit(from); refusal != "" {
			_, _ = conn.Write(reply.New(reply.NotAccepting, "%s; try again later, goodbye", refusal).Bytes())
			_ = conn.Close()
			continue
		}
		sessions.Go(func() {
			defer s.leave(from)
			newSession(s, conn, from).serve(ctx)
		})
	}
}

func (s *Server) admit(from netip.Addr) (refusal string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	switch {
	case s.connections >= s.cfg.Connections:
		return fmt.Sprintf("This server has its limit of %s", units.Count(s.connections, "connection"))
	case s.byAddress[from] >= s.cfg.PerAddress:
		return fmt.Sprintf("Your address has its limit of %s", units.Count(s.byAddress[from], "connection"))
	}
	s.connections++
	s.byAddress[from]++
	return ""
}

func (s *Server) leave(from netip.Addr) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.connections--
	if s.byAddress[from]--; s.byAddress[from] == 0 {
		delete(s.byAddress, from)
	}
}

// A presence is a user who is logged on over one connection.
type presence struct {
	jes.Requester
	from    netip.Addr
	since   time.Time
	out     *outbox
	logOff  context.CancelCauseFunc
	follows map[reply.JobID]struct{}
}

// An audience routes unprompted replies. Those about a job go to the
// connections that submitted or changed it, or if they have gone, to all of
// its owner's.
type audience struct {
	mu        sync.Mutex
	byUser    map[string][]*presence
	followers map[reply.JobID][]*presence
}

func newAudience() audience {
	return audience{byUser: map[string][]*presence{}, followers: map[reply.JobID][]*presence{}}
}

func (a *audience) join(p *presence) {
	a.mu.Lock()
	defer a.mu.Unlock()
	p.follows = map[reply.JobID]struct{}{}
	a.byUser[p.User] = append(a.byUser[p.User], p)
}

func (a *audience) part(p *presence) {
	a.mu.Lock()
	defer a.mu.Unlock()
	without(a.byUser, p.User, p)
	for id := range p.follows {
		without(a.followers, id, p)
	}
	p.follows = nil
}

func without[K comparable](lists map[K][]*presence, key K, p *presence) {
	if lists[key] = slices.DeleteFunc(lists[key], func(q *presence) bool { return q == p }); len(lists[key]) == 0 {
		delete(lists, key)
	}
}

// follow subscribes p to a job, and returns what undoes that.
func (a *audience) follow(p *presence, id reply.JobID) (undo func()) {
	a.mu.Lock()
	defer a.mu.Unlock()
	if _, already := p.follows[id]; already || p.follows == nil {
		return func() {}
	}
	p.follows[id] = struct{}{}
	a.followers[id] = append(a.followers[id], p)
	return func() {
		a.mu.Lock()
		defer a.mu.Unlock()
		delete(p.follows, id)
		without(a.followers, id, p)
	}
}

func (a *audience) Gone(id reply.JobID) {
	a.mu.Lock()
	defer a.mu.Unlock()
	for _, p := range a.followers[id] {
		delete(p.follows, id)
	}
	delete(a.followers, id)
}

func (a *audience) Tell(user string, id reply.JobID, r reply.Reply) bool {
	a.mu.Lock()
	defer a.mu.Unlock()
	hearers := a.followers[id]
	if !slices.ContainsFunc(hearers, func(p *presence) bool { return p.User == user }) {
		hearers = slices.Concat(hearers, a.byUser[user])
	}
	for _, p := range hearers {
		p.out.tell(r)
	}
	return len(a.byUser[user]) > 0
}

func (a *audience) TellOperators(r reply.Reply) {
	for _, p := range a.everyone() {
		if p.Operator {
			p.out.tell(r)
		}
	}
}

// everyone lists who is on, longest first.
func (a *audience) everyone() (all []*presence) {
	a.mu.Lock()
	defer a.mu.Unlock()
	for _, ps := range a.byUser {
		all = append(all, ps...)
	}
	slices.SortFunc(all, func(p, q *presence) int { return p.since.Compare(q.since) })
	return all
}
