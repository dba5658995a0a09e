package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"os"
	"path/filepath"
	"runtime"
	"slices"

	"github.com/gdamore/tcell/v2"
	"github.com/spf13/cobra"
	"golang.org/x/term"

	"tipsim/cmd/tipsim/internal/guard"
	"tipsim/devices"
	"tipsim/internal/config"
	"tipsim/internal/hosts"
	"tipsim/internal/reply"
	"tipsim/internal/rjeuser"
	"tipsim/tip"
	"tipsim/tip/console"
)

func init() { commands = append(commands, newConsoleCommand) }

// maxNotices is how many of a site's warnings may wait to be shown.
const maxNotices = 16

func newConsoleCommand() *cobra.Command {
	var r remote
	cmd := &cobra.Command{
		Use:   "console [DECK...]",
		Short: "Work a TIP from a full-screen console, with a keypunch",
		Long: `Show the machine room on one screen: the card reader, the printer and its paper,
the punch, your jobs and the RJE dialogue, with a keypunch next door. Press l to
load a deck and ? for the keys. Any DECK is put in the hopper at the start.

Without --server, the server is a private one that lasts as long as the console.`,
		Example: `  tipsim console
  tipsim console prog.f --speed 5x
  tipsim console --server class.example.edu --user ann`,
		RunE: func(cmd *cobra.Command, paths []string) error {
			if !term.IsTerminal(int(os.Stdin.Fd())) || !term.IsTerminal(int(os.Stdout.Fd())) {
				return errors.New("the console needs a terminal; without one, use 'tipsim tip'")
			}
			ctx, works := guard.Enter(cmd.Context())
			if !works {
				return guardConsole(ctx)
			}
			screen, err := tcell.NewScreen()
			if err != nil {
				return fmt.Errorf("cannot use the terminal (TERM=%s): %w; without one, use 'tipsim tip'", os.Getenv("TERM"), err)
			}
			cmd.SetContext(ctx)
			return runConsole(cmd, &r, paths, screen)
		},
	}
	flags := cmd.Flags()
	r.addServerFlags(flags, "a private one")
	flags.String("dir", "", "keep the folders hopper, cards, paper and keypunch in `DIR` (default your data folder)")
	flags.String("speed", devices.Real.String(), "the devices' `SPEED` at the start: max, real, or a multiple of real such as 10x")
	addDeckFlags(cmd)
	config.Bind(flags, "dir", "dir")
	config.Bind(flags, "speed", "tip.speed")
	return cmd
}

func guardConsole(ctx context.Context) error {
	status, err := guard.Run(ctx, os.Stdout)
	if err == nil && status != 0 {
		return withStatus(exitStatus(status), errQuiet)
	}
	return err
}

// consoleSettings is loadSettings with a console's defaults: machines that can
// be watched, and no port or folder that anything else may be using.
func consoleSettings(cmd *cobra.Command) (settings, error) {
	s := defaultSettings()
	s.Dir, s.TIP.Speed, s.TIP.Base, s.TIP.Terminals = "", devices.Real, 0, "off"
	path, _ := cmd.Flags().GetString("config")
	err := config.Load(&s, path, cmd.Flags())
	if err == nil {
		err = s.deckOptions(cmd).Validate()
	}
	if len(s.TIP.Devices) > 0 {
		s.Dir = cmp.Or(s.Dir, defaultSettings().Dir) // they are the same as under "tipsim tip"
	}
	return s, err
}

// dataFolder is where the system would have a program keep its user's things.
func dataFolder() string {
	dir, err := os.UserConfigDir()
	if runtime.GOOS != "windows" && runtime.GOOS != "darwin" {
		if dir, err = os.Getenv("XDG_DATA_HOME"), nil; !filepath.IsAbs(dir) {
			dir, err = os.UserHomeDir()
			dir = filepath.Join(dir, ".local", "share")
		}
	}
	if dir = filepath.Join(dir, "tipsim"); err != nil || os.MkdirAll(dir, 0o700) != nil {
		return filepath.Join(os.TempDir(), "tipsim-"+loginName())
	}
	return dir
}

func runConsole(cmd *cobra.Command, r *remote, paths []string, screen tcell.Screen) error {
	s, err := consoleSettings(cmd)
	if err != nil {
		return err
	}
	hopper, err := os.MkdirTemp("", "tipsim-hopper-") // it holds only copies
	if err != nil {
		return err
	}
	defer os.RemoveAll(hopper)
	c := console.Config{TIP: consoleTIP(&s, hopper), Site: cmp.Or(r.server, "a private site"), Decks: paths}
	c.TIP.Decks = s.deckOptions(cmd)
	c.TIP.Version, c.Drafts = "tipsim "+cmd.Root().Version, filepath.Join(c.TIP.Dir, "keypunch")

	notices := make(chan string, maxNotices)
	c.Notices = notices
	tell := func(text string) {
		select {
		case notices <- text:
		default: // the site does not wait for the screen
		}
	}
	leave, err := joinSite(cmd, r, &s, &c.TIP, tell)
	if err != nil {
		return err
	}
	defer leave()
	con, err := listenConsole(c, tell)
	if err != nil {
		return err
	}
	farewell, err := con.Run(cmd.Context(), screen)
	for _, line := range farewell {
		notice(cmd, "%s", reply.Printable(line))
	}
	return err
}

// consoleTIP returns the configured TIP, with first among its devices a reader
// that can log on. A hopper that nobody asked for is not shared.
func consoleTIP(s *settings, hopper string) tip.Config {
	c := s.tipConfig()
	if c.Devices = slices.Clone(c.Devices); len(c.Devices) == 0 {
		if c.Devices = tip.DefaultDevices(); c.Dir == "" {
			c.Dir, c.Devices[0].Hopper = dataFolder(), hopper
		}
	}
	reader := tip.Device{Port: hosts.MaxTIPPort, Kind: tip.Reader, Hopper: hopper}
	for slices.ContainsFunc(c.Devices, func(d tip.Device) bool { return d.Port == reader.Port }) {
		reader.Port--
	}
	if i := slices.IndexFunc(c.Devices, func(d tip.Device) bool { return d.Kind == tip.Reader && d.Dial == "" }); i >= 0 {
		reader = c.Devices[i]
		c.Devices = slices.Delete(c.Devices, i, i+1)
	}
	reader.Records, reader.From, reader.Wild = "", nil, false // it waits for no connection
	c.Devices = slices.Insert(c.Devices, 0, reader)
	return c
}

// joinSite has the first reader log on to a private site, which it starts, or to
// r's, which it tries first so that a password is asked for at the shell.
func joinSite(cmd *cobra.Command, r *remote, s *settings, c *tip.Config, tell func(string)) (leave func(), err error) {
	private := r.server == ""
	r.complete(s)
	if leave = func() {}; private {
		site, err := startPrivateSite(s, r.user, tell)
		if err != nil {
			return nil, withStatus(statusUnreachable, fmt.Errorf("cannot start a private site: %w", err))
		}
		r.server, r.password, c.Local = site.server, site.password, site.server
		leave = func() {
			if err := site.stop(); err != nil {
				notice(cmd, "the private site did not close cleanly: %v", err)
			}
		}
	} else {
		conn, err := r.logOn(cmd, func(news reply.Reply) { tell(news.Error()) })
		if err != nil {
			return nil, err
		}
		if own, err := netip.ParseAddr(c.Address); err != nil || own.IsLoopback() && !conn.LocalAddr().IsLoopback() {
			c.Address = conn.LocalAddr().String() // where the server will send output
		}
		conn.Close()
	}
	c.Devices, _ = withNetworkReader(c.Devices, tip.RJE{Server: rjeuser.WithPort(r.server), User: r.user, Password: tip.Secret(r.password)}) // there is a reader
	return leave, nil
}

// listenConsole moves to free ports if the configured ones are taken.
func listenConsole(c console.Config, tell func(string)) (*console.Console, error) {
	con, err := console.Listen(c)
	if taken, ok := errors.AsType[*net.OpError](err); ok {
		c.TIP.Base, c.TIP.Terminals = 0, "off"
		if con, err = console.Listen(c); err != nil {
			return nil, withStatus(statusUnreachable, err)
		}
		tell(fmt.Sprintf("This TIP is on free ports and has no terminals, as another has the configured ones (%v)", taken))
	}
	return con, err
}
