// Package ftp is the site's file server: one engine with two dialects.
//
// Dialect1972 is RFC 354 with the changes of RFC 385 and 414, as the TSS/360
// server of RFC 418 spoke it, with all that RFC 418 proposed and the compressed
// mode of RFC 468. Dialect959 is RFC 959 with RFC 2389, 2428 and 3659.
//
// A session runs one command at a time. A transfer is a command that takes a
// while: its data moves in a second goroutine, while the session goes on
// reading for ABOR and STAT and holds other commands until it ends.
package ftp

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"net"
	"net/netip"
	"sync"
	"time"

	"tipsim/internal/carriage"
	"tipsim/internal/ebcdic"
	"tipsim/internal/hosts"
	"tipsim/internal/record"
	"tipsim/server/internal/accounts"
	"tipsim/server/internal/catalog"
)

// A Dialect is the protocol that a port speaks.
type Dialect int

// The dialects.
const (
	Dialect1972 Dialect = 1 << iota
	Dialect959

	bothDialects = Dialect1972 | Dialect959
)

// Accounts is what the server needs of an *accounts.Store.
type Accounts interface {
	Required() bool
	Lookup(name string) (accounts.Account, bool)
	LogOn(ctx context.Context, from netip.Addr, user, password string) (accounts.Account, error)
}

// Deps are the parts of the site that the server uses. All but the first two
// may be left out.
type Deps struct {
	Accounts Accounts
	Catalog  *catalog.Catalog
	CodePage *ebcdic.CodePage
	Hosts    hosts.Table // for SOCK
	TIPBase  int         // of a host whose entry gives none
	Log      *slog.Logger

	// Accepting reports whether the operator lets a user log on now.
	Accepting func(user string) bool
	// Print puts a file in the paper folder. Its name is the user's own text.
	Print func(ctx context.Context, user, name string, lines carriage.Reader) error
	// Submit enters cards as jobs. With an error, it returns those it entered.
	Submit func(ctx context.Context, user string, cards record.Reader) (jobs []uint64, err error)
}

// A Server serves any number of listeners, with limits that span them all.
type Server struct {
	cfg Config
	Deps
	postage postage

	mu          sync.Mutex
	connections int
	fromAddress map[netip.Addr]int
}

// New returns a server. The Config must be valid.
func New(cfg Config, deps Deps) *Server {
	deps.CodePage = cmp.Or(deps.CodePage, ebcdic.CP037)
	deps.TIPBase = cmp.Or(deps.TIPBase, hosts.DefaultTIPBase)
	deps.Log = cmp.Or(deps.Log, slog.New(slog.DiscardHandler))
	if deps.Accepting == nil {
		deps.Accepting = func(string) bool { return true }
	}
	return &Server{cfg: cfg, Deps: deps, postage: postage{perMinute: cfg.Mail.PerMinute}, fromAddress: map[netip.Addr]int{}}
}

// Serve speaks a dialect on listener until ctx ends. It then closes the
// listener, aborts the transfers, and returns nil when every session is over.
func (s *Server) Serve(ctx context.Context, listener net.Listener, dialect Dialect) error {
	var sessions sync.WaitGroup
	defer sessions.Wait()
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	defer listener.Close()
	context.AfterFunc(ctx, func() { _ = listener.Close() })
	for {
		conn, err := listener.Accept()
		switch {
		case err == nil:
			sessions.Go(func() { s.serve(ctx, conn, dialect) })
		case errors.Is(err, net.ErrClosed):
			if ctx.Err() != nil {
				err = nil
			}
			return err
		default: // out of descriptors, most likely, and some will come back
			s.Log.Warn("ftp: cannot accept", "error", err)
			select {
			case <-time.After(100 * time.Millisecond):
			case <-ctx.Done():
				return nil
			}
		}
	}
}

func (s *Server) serve(ctx context.Context, conn net.Conn, dialect Dialect) {
	defer conn.Close()
	session := s.newSession(ctx, conn, dialect)
	if !s.enter(session.peer) {
		session.reply(notAccepting, "Too many connections; try again later")
		return
	}
	defer s.leave(session.peer)
	session.run()
}

func (s *Server) enter(peer netip.Addr) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.connections >= s.cfg.MaxConnections || s.fromAddress[peer] >= s.cfg.MaxPerAddress {
		return false
	}
	s.connections++
	s.fromAddress[peer]++
	return true
}

func (s *Server) leave(peer netip.Addr) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.connections--
	if s.fromAddress[peer]--; s.fromAddress[peer] == 0 {
		delete(s.fromAddress, peer)
	}
}
