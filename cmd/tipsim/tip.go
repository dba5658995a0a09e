package main

import (
	"errors"
	"fmt"
	"log/slog"
	"net"
	"os"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"tipsim/internal/config"
	"tipsim/internal/record"
	"tipsim/tip"
)

func init() { commands = append(commands, newTIPCommand) }

func newTIPCommand() *cobra.Command {
	var (
		rje   tip.RJE
		trace bool
	)
	cmd := &cobra.Command{
		Use:   "tip",
		Short: "Run a standing TIP: card readers, punches, printers and terminals",
		Long: `Run a TIP until it is interrupted. With no devices configured it has a reader on
port 5, a punch on 6 and a printer on 7, on the folders hopper, cards and paper.

Telnet to the terminal port and type @HELP to work it by hand. With --server,
the reader logs on by itself: drop a deck into the hopper, and its listing
appears in the paper folder. The password comes from TIPSIM_PASSWORD.`,
		Example: `  tipsim tip
  tipsim tip --server LOCAL --user ann --speed real`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error { return runTIP(cmd, rje, trace) },
	}
	flags := cmd.Flags()
	defaults := defaultSettings()
	addDirFlag(flags)
	flags.String("address", defaults.TIP.Address, "the IP `ADDRESS` of the devices' sockets")
	flags.Int("base", defaults.TIP.Base, "the TCP `PORT` from which sockets are counted; 0 picks a free one")
	flags.String("terminals", defaults.TIP.Terminals, "the `HOST:PORT` to Telnet to, or off")
	flags.String("speed", defaults.TIP.Speed.String(), "the devices' `SPEED`: max, real, or a multiple of real such as 10x")
	for _, name := range []string{"address", "base", "terminals", "speed"} {
		config.Bind(flags, name, "tip."+name)
	}
	flags.StringVar(&rje.Server, "server", "", "have the first reader submit its decks to `HOST`: LOCAL, one from the table, or HOST:PORT")
	flags.StringVar(&rje.User, "user", "", "the user `NAME` for --server")
	flags.BoolVar(&trace, "trace", false, "show network readers' dialogue on standard error, passwords hidden")
	return cmd
}

// tipConfig returns the section "tip" with what it needs from the other sections.
func (s *settings) tipConfig() tip.Config {
	c := s.TIP
	c.Dir, c.Hosts, c.CodePage, c.Decks, c.Paper = s.Dir, s.Hosts, s.codePage(), s.Decks, s.Paper
	c.Local = s.Server.RJE
	return c
}

// withNetworkReader makes the first reader among devices a network reader.
func withNetworkReader(devices []tip.Device, rje tip.RJE) ([]tip.Device, error) {
	if devices = slices.Clone(devices); len(devices) == 0 {
		devices = tip.DefaultDevices()
	}
	i := slices.IndexFunc(devices, func(d tip.Device) bool { return d.Kind == tip.Reader })
	if i < 0 {
		return nil, errors.New("--server needs a reader, and tip.devices has none")
	}
	if old := devices[i].RJE; old != nil {
		rje.Printer, rje.Punch = old.Printer, old.Punch
	}
	devices[i].RJE, devices[i].Coding, devices[i].CloseAfterDeck = &rje, record.Coding{}, false
	return devices, nil
}

func runTIP(cmd *cobra.Command, rje tip.RJE, trace bool) error {
	if (rje.Server == "") != (rje.User == "") {
		return errors.New("--server and --user go together")
	}
	s, err := loadSettings(cmd)
	if err != nil {
		return err
	}
	c := s.tipConfig()
	c.Version, c.Log = "tipsim "+cmd.Root().Version, slog.New(slog.NewTextHandler(cmd.ErrOrStderr(), nil))
	if rje.Server != "" {
		rje.Password = tip.Secret(os.Getenv("TIPSIM_PASSWORD"))
		if c.Devices, err = withNetworkReader(c.Devices, rje); err != nil {
			return err
		}
	}
	t, err := tip.Listen(c)
	if _, cannotListen := errors.AsType[*net.OpError](err); cannotListen {
		return withStatus(statusUnreachable, err)
	} else if err != nil {
		return err
	}
	ready := []string{"ready", fmt.Sprint("base=", t.Base())}
	if addr := t.TerminalAddr(); addr.IsValid() {
		ready = append(ready, fmt.Sprint("terminals=", addr))
	}
	for _, p := range t.Ports() {
		if p.Addr.IsValid() {
			ready = append(ready, fmt.Sprintf("%s%d=%v", p.Kind, p.Number, p.Addr))
		}
		if trace && p.Dialogue != nil {
			defer p.Dialogue.Watch(func(sent bool, line string) {
				fmt.Fprintf(cmd.ErrOrStderr(), "%d %s %s\n", p.Number, map[bool]string{true: ">", false: "<"}[sent], line)
			})()
		}
	}
	fmt.Fprintln(cmd.OutOrStdout(), strings.Join(ready, " "))
	t.Serve(cmd.Context())
	return nil
}
