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
	from   netip.Addr
	since  time.Time
	out    *outbox
	logOff context.CancelCauseFunc
	joined bool // to the audience, whose lock guards it
}

// An audience routes unprompted replies. Those about a job go to the
// connections that submitted or changed it, or if they have gone, to all of
// its owner's.
type audience struct {
	mu        sync.Mutex
	byUser    map[string][]*presence
	followers map[string]map[*presence]jobSet // by the jobs' owner
}

// A jobSet has a bit for each job, since one reader may submit a great many.
type jobSet map[reply.JobID]uint64

func (s jobSet) has(id reply.JobID) bool { return s[id/64]>>(id%64)&1 != 0 }
func (s jobSet) add(id reply.JobID)      { s[id/64] |= 1 << (id % 64) }

func (s jobSet) remove(id reply.JobID) {
	if rest := s[id/64] &^ (1 << (id % 64)); rest != 0 {
		s[id/64] = rest
	} else {
		delete(s, id/64)
	}
}

func newAudience() audience {
	return audience{byUser: map[string][]*presence{}, followers: map[string]map[*presence]jobSet{}}
}

func (a *audience) join(p *presence) {
	a.mu.Lock()
	defer a.mu.Unlock()
	p.joined = true
	a.byUser[p.User] = append(a.byUser[p.User], p)
}

func (a *audience) part(p *presence) {
	a.mu.Lock()
	defer a.mu.Unlock()
	p.joined = false
	if a.byUser[p.User] = slices.DeleteFunc(a.byUser[p.User], func(q *presence) bool { return q == p }); len(a.byUser[p.User]) == 0 {
		delete(a.byUser, p.User)
	}
	for owner, followers := range a.followers {
		if delete(followers, p); len(followers) == 0 {
			delete(a.followers, owner)
		}
	}
}

// follow subscribes p to a job, and returns what undoes that.
func (a *audience) follow(p *presence, owner string, id reply.JobID) (undo func()) {
	a.mu.Lock()
	defer a.mu.Unlock()
	if !p.joined || a.followers[owner][p].has(id) {
		return func() {}
	}
	if a.followers[owner] == nil {
		a.followers[owner] = map[*presence]jobSet{}
	}
	if a.followers[owner][p] == nil {
		a.followers[owner][p] = jobSet{}
	}
	a.followers[owner][p].add(id)
	return func() {
		a.mu.Lock()
		defer a.mu.Unlock()
		a.followers[owner][p].remove(id)
	}
}

func (a *audience) Gone(user string, id reply.JobID) {
	a.mu.Lock()
	defer a.mu.Unlock()
	for _, jobs := range a.followers[user] {
		jobs.remove(id)
	}
}

func (a *audience) Tell(user string, id reply.JobID, r reply.Reply) bool {
	a.mu.Lock()
	defer a.mu.Unlock()
	ownerHeard := false
	for p, jobs := range a.followers[user] {
		if jobs.has(id) {
			p.out.tell(r)
			ownerHeard = ownerHeard || p.User == user
		}
	}
	if !ownerHeard {
		for _, p := range a.byUser[user] {
			p.out.tell(r)
		}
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
