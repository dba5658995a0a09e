package main

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/netip"
	"os"
	"path/filepath"

	"github.com/spf13/cobra"

	"tipsim/devices"
	"tipsim/devices/paper"
	"tipsim/internal/config"
	"tipsim/server"
)

func init() { commands = append(commands, newServeCommand) }

func newServeCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "serve",
		Short: "Run the site: an RJE server and its FTP servers",
		Long: `Run the RJE server of RFC 407 and the file server of RFC 418 until interrupted.
On loopback, anyone may log on until there is an account; any other address
needs accounts. Port 0 picks a free one, and an FTP address may be "off".`,
		Example: `  tipsim serve
  tipsim serve --dir /srv/tipsim --rje :4070 --ftp :4180`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error { return serve(cmd) },
	}
	flags, usual := cmd.Flags(), server.DefaultConfig()
	addDirFlag(flags)
	flags.String("rje", usual.RJE, "`ADDR` of the RJE server")
	flags.String("ftp", usual.FTP, "`ADDR` of the FTP server for today's clients (RFC 959)")
	flags.String("ftp-1972", usual.FTP1972, "`ADDR` of the FTP server of 1972 (RFC 354 and 418)")
	for flag, key := range map[string]string{"rje": "rje", "ftp": "ftp", "ftp-1972": "ftp_1972"} {
		config.Bind(flags, flag, "server."+key)
	}
	return cmd
}

// serverConfig returns the section "server" with what it needs from the others.
func (s *settings) serverConfig() server.Config {
	c := s.Server
	c.Dir, c.Hosts, c.TIPBase, c.CodePage = s.Dir, s.Hosts, s.TIP.Base, s.codePage()
	return c
}

func serve(cmd *cobra.Command) error {
	s, err := loadSettings(cmd)
	if err != nil {
		return err
	}
	c := s.serverConfig()
	c.Log = slog.New(slog.NewTextHandler(cmd.ErrOrStderr(), nil))
	if err := os.MkdirAll(s.Dir, 0o700); err != nil {
		return err
	}
	c.PaperDir = filepath.Join(s.Dir, "paper")
	if c.Paper, err = devices.NewPaperStacker(c.PaperDir, paper.Text, s.Paper); err != nil {
		return err
	}
	site, err := server.Listen(c)
	if _, cannotListen := errors.AsType[*net.OpError](err); cannotListen {
		return withStatus(statusUnreachable, fmt.Errorf("%w; --rje, --ftp and --ftp-1972 choose other addresses", err))
	} else if err != nil {
		return err
	}
	rje, ftp, ftp1972 := site.Addrs()
	fmt.Fprintf(cmd.OutOrStdout(), "ready rje=%s ftp=%s ftp-1972=%s\n", rje, addrOrOff(ftp), addrOrOff(ftp1972))
	return site.Serve(cmd.Context())
}

func addrOrOff(addr netip.AddrPort) string {
	if !addr.IsValid() {
		return server.Off
	}
	return addr.String()
}

// A privateSite serves one command, from a temporary folder. Its one account
// has a random password, which keeps the machine's other users out.
type privateSite struct {
	remote
	stop func() error
}

// startPrivateSite starts a site for user. Notice is told what the site has to say.
func startPrivateSite(s *settings, user string, notice func(string)) (*privateSite, error) {
	dir, err := os.MkdirTemp("", "tipsim-site-")
	if err != nil {
		return nil, err
	}
	c := s.serverConfig()
	c.Dir, c.RJE, c.FTP, c.FTP1972 = dir, "127.0.0.1:0", "127.0.0.1:0", server.Off
	c.Batch.AllowUnconfined, c.Batch.Notice = true, notice
	c.Owner = &server.Applicant{Account: server.Account{Name: user}, Password: rand.Text()}
	site, err := server.Listen(c)
	if err != nil {
		return nil, errors.Join(err, os.RemoveAll(dir))
	}
	ctx, cancel := context.WithCancel(context.Background())
	served := make(chan error, 1)
	go func() { served <- site.Serve(ctx) }()
	rje, _, _ := site.Addrs()
	return &privateSite{
		remote: remote{server: rje.String(), user: user, password: c.Owner.Password},
		stop: func() error {
			cancel()
			return errors.Join(<-served, os.RemoveAll(dir))
		},
	}, nil
}
