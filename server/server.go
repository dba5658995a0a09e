// Package server assembles a site: the RJE server of RFC 407 and the file
// server of RFC 418, over one folder with its spool, accounts and catalog.
package server

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/netip"
	"os"
	"path/filepath"
	"runtime"
	"slices"

	"golang.org/x/sync/errgroup"

	"tipsim/internal/ebcdic"
	"tipsim/internal/hosts"
	"tipsim/server/internal/accounts"
	"tipsim/server/internal/batch"
	"tipsim/server/internal/catalog"
	"tipsim/server/internal/ftp"
	"tipsim/server/internal/jes"
	"tipsim/server/internal/rje"
	"tipsim/server/internal/spool"
)

// A Site is a server that is listening.
type Site struct {
	cfg                 Config
	rjeAt, ftpAt, oldAt net.Listener // the last two may be nil
	accounts            *accounts.Store
	rje                 *rje.Server
	ftp                 *ftp.Server
	printer             chan struct{} // held while a user's file is printed
	closers             []func() error
}

// Listen opens the site's folder and its ports, and takes up the jobs that were
// left there. The caller must then call Serve.
func Listen(cfg Config) (*Site, error) {
	if err := cfg.Validate(); err != nil {
		return nil, err
	}
	cfg.CodePage = cmp.Or(cfg.CodePage, ebcdic.CP037)
	cfg.Log = cmp.Or(cfg.Log, slog.New(slog.DiscardHandler))
	s := &Site{cfg: cfg, printer: make(chan struct{}, 1)}
	if err := s.open(); err != nil {
		return nil, errors.Join(err, s.close())
	}
	return s, nil
}

func (s *Site) open() (err error) {
	cfg := s.cfg
	if cfg.Owner != nil {
		s.accounts, err = accounts.Only(*cfg.Owner)
	} else {
		s.accounts, err = accounts.Open(cfg.Dir)
	}
	if err != nil {
		return err
	}
	if err := os.MkdirAll(cfg.Dir, 0o700); err != nil {
		return err
	}
	// First, since its lock is what keeps a second server out of the folder.
	jobs, err := spool.Open(filepath.Join(cfg.Dir, "spool"), cfg.Log)
	if err != nil {
		return err
	}
	s.closers = append(s.closers, jobs.Close)
	network, err := s.listen()
	if err != nil {
		return err
	}
	files, err := catalog.Open(filepath.Join(cfg.Dir, "files"), catalog.Options{
		CodePage: cfg.CodePage, Quota: cfg.Files.QuotaOf(s.accounts), ShortNames: cfg.Files.ShortNames,
	})
	if err != nil {
		return err
	}
	s.closers = append(s.closers, files.Close)
	batchConfig := s.batchConfig(files)
	// Whatever is there belongs to jobs that a crash cut short.
	if err := errors.Join(os.RemoveAll(batchConfig.Dir), os.Mkdir(batchConfig.Dir, 0o700)); err != nil {
		return err
	}
	runner, err := batch.New(batchConfig)
	if err != nil {
		return err
	}
	s.rje, err = rje.New(rje.Config{
		Jobs: jes.Config{
			Spool: jobs, Runner: runner, Network: network, CodePage: cfg.CodePage, Log: cfg.Log,
			Initiators: cmp.Or(cfg.Initiators, runtime.GOMAXPROCS(0)), KeepOutput: cfg.KeepOutput, FTPTimeout: cfg.FTPTimeout,
			MaxCards: cfg.Limits.Cards, Limits: s.limitsOf,
		},
		Accounts: s.accounts, CommandLine: cfg.Limits.CommandLine,
		Connections: cfg.Limits.MaxConnections, PerAddress: cfg.Limits.MaxPerAddress,
		LogOnTime: cfg.Limits.LogOnTime, LogOnTries: cfg.Limits.LogOnTries,
	})
	if err != nil {
		return err
	}
	deps := ftp.Deps{
		Accounts: s.accounts, Catalog: files, CodePage: cfg.CodePage, Hosts: cfg.Hosts, TIPBase: cfg.TIPBase, Log: cfg.Log,
		Accepting: s.rje.AcceptingFTP, Submit: s.rje.Submit,
	}
	if cfg.Paper != nil {
		deps.Print = s.print
	}
	s.ftp = ftp.New(cfg.Files, deps)
	return nil
}

func (s *Site) batchConfig(files *catalog.Catalog) batch.Config {
	c := s.cfg.Batch
	c.Catalog, c.CodePage = files, s.cfg.CodePage
	c.Dir, c.Hide = filepath.Join(s.cfg.Dir, "spool", "work"), append(c.Hide, s.cfg.Dir)
	if c.Notice == nil {
		c.Notice = func(text string) { s.cfg.Log.Warn(text) }
	}
	return c
}

// listen opens the ports, and returns the network as it looks from them.
func (s *Site) listen() (hosts.Network, error) {
	network := hosts.Network{Table: s.cfg.Hosts, TIPBase: s.cfg.TIPBase}
	for _, port := range []struct {
		address string
		at      *net.Listener
	}{{s.cfg.RJE, &s.rjeAt}, {s.cfg.FTP, &s.ftpAt}, {s.cfg.FTP1972, &s.oldAt}} {
		if port.address == Off {
			continue
		}
		addr, err := net.ResolveTCPAddr("tcp", port.address)
		if err != nil {
			return network, err
		}
		if !addr.IP.IsLoopback() {
			if !s.accounts.Required() {
				return network, fmt.Errorf("listening on %s, beyond loopback, needs accounts; make one with: tipsim user add NAME --dir %s", port.address, s.cfg.Dir)
			}
			network.Public = true
		}
		l, err := net.ListenTCP("tcp", addr)
		if err != nil {
			return network, err
		}
		*port.at = l
		s.closers = append(s.closers, func() error {
			_ = l.Close() // Serve has done so, if it ran
			return nil
		})
	}
	if network.Public {
		s.accounts.Require()
	}
	network.LocalFTP = addrOf(cmp.Or(s.ftpAt, s.oldAt))
	if network.LocalFTP.Addr().IsUnspecified() {
		network.LocalFTP = netip.AddrPortFrom(netip.AddrFrom4([4]byte{127, 0, 0, 1}), network.LocalFTP.Port())
	}
	return network, nil
}

func addrOf(l net.Listener) netip.AddrPort {
	if l == nil {
		return netip.AddrPort{}
	}
	addr, _ := netip.ParseAddrPort(l.Addr().String())
	return addr
}

// Addrs returns where the site listens. A port that is off has the zero value.
func (s *Site) Addrs() (rje, ftp, ftp1972 netip.AddrPort) {
	return addrOf(s.rjeAt), addrOf(s.ftpAt), addrOf(s.oldAt)
}

// Serve runs the site until ctx ends, then logs everyone off and closes it.
func (s *Site) Serve(ctx context.Context) error {
	// The file server outlives the RJE server, whose transfers it may be carrying.
	ftpCtx, stopFTP := context.WithCancel(context.WithoutCancel(ctx))
	group, ctx := errgroup.WithContext(ctx)
	group.Go(func() error {
		defer stopFTP()
		defer s.rje.Close()
		return s.rje.Serve(ctx, s.rjeAt)
	})
	for dialect, l := range map[ftp.Dialect]net.Listener{ftp.Dialect959: s.ftpAt, ftp.Dialect1972: s.oldAt} {
		if l != nil {
			group.Go(func() error { return s.ftp.Serve(ftpCtx, l, dialect) })
		}
	}
	return errors.Join(group.Wait(), s.close())
}

func (s *Site) close() (err error) {
	for _, closer := range slices.Backward(s.closers) {
		err = errors.Join(err, closer())
	}
	return err
}

func (s *Site) limitsOf(user string) accounts.Limits {
	account, _ := s.accounts.Lookup(user) // a removed user's jobs have the site's limits
	own, site := account.Limits, s.cfg.Limits
	return accounts.Limits{
		Jobs: cmp.Or(own.Jobs, site.Jobs), Storage: cmp.Or(own.Storage, site.Spool),
		Time: cmp.Or(own.Time, s.cfg.Batch.CPUTime), Lines: own.Lines,
	}
}
