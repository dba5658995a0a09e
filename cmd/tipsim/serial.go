package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/spf13/cobra"

	"tipsim/cmd/tipsim/internal/attended"
	"tipsim/decks"
	"tipsim/devices/serial"
	"tipsim/tip"
)

func init() { commands = append(commands, newSerialCommand) }

func newSerialCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "serial",
		Short:   "Find serial ports, and try the machines on them",
		Example: "  tipsim serial list\n  tipsim serial test port:8",
		Args:    cobra.NoArgs,
		RunE:    func(cmd *cobra.Command, _ []string) error { return cmd.Help() },
	}
	cmd.AddCommand(&cobra.Command{
		Use:     "list",
		Short:   "List the serial ports, with names that survive unplugging",
		Example: "  tipsim serial list",
		Args:    cobra.NoArgs,
		RunE:    func(cmd *cobra.Command, _ []string) error { return listPorts(cmd, serial.List()) },
	}, newSerialTestCommand())
	return cmd
}

func listPorts(cmd *cobra.Command, ports []serial.Port) error {
	if len(ports) == 0 {
		fmt.Fprintln(cmd.ErrOrStderr(), "tipsim: no serial ports; plug in a USB adapter, and pass it through if this is a container or virtual machine")
		return nil
	}
	table := tabwriter.NewWriter(cmd.OutOrStdout(), 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "DEVICE\tSTABLE NAME\tDESCRIPTION")
	for _, p := range ports {
		fmt.Fprintf(table, "%s\t%s\t%s\n", p.Device, cmp.Or(p.Stable, "-"), p.Description)
	}
	return table.Flush()
}

// A machineTest is one use of serial test.
type machineTest struct {
	*machine
	wait time.Duration
}

func newSerialTestCommand() *cobra.Command {
	var (
		kind  string
		given serial.Config
		wait  time.Duration
	)
	cmd := &cobra.Command{
		Use:   "test DEVICE",
		Short: "Print a test page, punch or read a test card, or greet a terminal",
		Long: `Print a test page, punch or read a test card, or greet a terminal.

DEVICE is port:N for the device on port N of tip.devices, or the name of a serial
port together with --kind. The other flags override the keys of the same names.`,
		Example: `  tipsim serial test port:8
  tipsim serial test /dev/ttyUSB0 --kind printer --profile la120 --baud 1200
  tipsim serial test /dev/ttyUSB1 --kind reader --protocol documation`,
		Args: cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			m, err := machineToTest(cmd, args[0], tip.Kind(strings.ToLower(kind)), given)
			if err != nil {
				return err
			}
			return machineTest{m, wait}.run()
		},
	}
	flags := cmd.Flags()
	flags.StringVar(&kind, "kind", "", "the `KIND` of device: reader, punch, printer or terminal")
	flags.StringVar(&given.Protocol, "protocol", "", "`NAME`: text, ebcdic, documation or kp029 (default text)")
	flags.StringVar(&given.Profile, "profile", "", "`MODEL` of printer or terminal: la36, la120 or tty33")
	flags.IntVar(&given.Baud, "baud", 0, "the line's `RATE` (default by protocol or profile)")
	flags.IntVar(&given.DataBits, "data-bits", 0, "`N` is 7 or 8")
	flags.StringVar(&given.Parity, "parity", "", "`PARITY`: none, even or odd")
	flags.IntVar(&given.StopBits, "stop-bits", 0, "`N` is 1 or 2")
	flags.StringVar(&given.Flow, "flow", "", "flow `CONTROL`: none, xonxoff or rtscts")
	flags.IntVar(&given.CPS, "cps", 0, "send at most `N` characters a second")
	flags.DurationVar(&given.ResetWait, "reset-wait", 0, "wait this `TIME` for the device to start once the port is open")
	flags.DurationVar(&wait, "wait", 30*time.Second, "give up after this `TIME` without a card or a key")
	return cmd
}

func machineToTest(cmd *cobra.Command, name string, kind tip.Kind, given serial.Config) (m *machine, err error) {
	if isMachine(name) {
		m, err = findMachine(cmd, name, kind)
	} else {
		var s settings
		s, err = loadSettings(cmd)
		m = newMachine(cmd, &s, tip.Device{Kind: kind, Serial: &serial.Config{Device: name}})
	}
	if err != nil {
		return nil, err
	}
	c := &m.config
	c.Protocol, c.Profile, c.Baud = cmp.Or(given.Protocol, c.Protocol), cmp.Or(given.Profile, c.Profile), cmp.Or(given.Baud, c.Baud)
	c.DataBits, c.Parity, c.StopBits = cmp.Or(given.DataBits, c.DataBits), cmp.Or(given.Parity, c.Parity), cmp.Or(given.StopBits, c.StopBits)
	c.Flow, c.CPS, c.ResetWait = cmp.Or(given.Flow, c.Flow), cmp.Or(given.CPS, c.CPS), cmp.Or(given.ResetWait, c.ResetWait)
	return m, nil
}

func (t machineTest) run() error {
	test, known := map[tip.Kind]func() error{
		tip.Reader: t.readCard, tip.Punch: t.punchCard, tip.Printer: t.printPage, tip.Terminal: t.greet,
	}[t.kind]
	if !known {
		return errors.New("say with --kind what is there: reader, punch, printer or terminal; or name a configured device, as port:8")
	}
	if err := t.config.Validate(string(t.kind)); err != nil {
		return err
	}
	t.say(fmt.Sprintf("%s on %v", t.kind, t.config))
	return test()
}

func (t machineTest) printPage() error {
	return useMachine(t.machine, serial.NewPrinter, func(printer *serial.Printer) error {
		err := t.operator.Print(t.cmd.Context(), printer, attended.TestPage(t.config.String(), printer.Width()))
		if err == nil {
			t.say("a test page has been sent; its rows of characters should be of one length")
		}
		return err
	})
}

func (t machineTest) punchCard() error {
	card, err := decks.NewReader(strings.NewReader(attended.TestCard), "test card", decks.Options{Format: decks.Text})
	if err != nil {
		return err
	}
	t.options.Decks = decks.Options{}
	t.say("the card should read:\n" + attended.TestCard)
	return useMachine(t.machine, serial.NewPunch, func(punch *serial.Punch) error { return t.punch(punch, card) })
}

// within gives the operator time to do something.
func (t machineTest) within(what string, work func(context.Context) error) error {
	t.say(what)
	ctx, cancel := context.WithTimeout(t.cmd.Context(), t.wait)
	defer cancel()
	err := work(ctx)
	if errors.Is(err, context.DeadlineExceeded) {
		return withStatus(statusUnreachable, fmt.Errorf("nothing came in %v; check the baud rate, and whether the cable must be a null modem", t.wait))
	}
	return err
}

func (t machineTest) readCard() error {
	options := t.options.Decks
	options.Format, options.Raw = decks.Text, true
	out, err := decks.NewWriter(t.cmd.OutOrStdout(), options)
	if err != nil {
		return err
	}
	return useMachine(t.machine, serial.NewReader, func(reader *serial.Reader) error {
		return t.within("feed a card", func(ctx context.Context) error {
			card, err := reader.ReadImage(ctx)
			if err != nil {
				return err
			}
			return cmp.Or(out.WriteImage(card), out.Flush())
		})
	})
}

func (t machineTest) greet() error {
	return t.within("press a key at the terminal", func(ctx context.Context) error {
		line, err := serial.OpenTerminal(ctx, t.config)
		if err != nil {
			return withStatus(statusUnreachable, err)
		}
		defer line.Close()
		key := make([]byte, 1)
		if _, err = io.WriteString(line, "TIPSIM TEST. PRESS A KEY.\r\n"); err == nil {
			_, err = line.Read(key)
		}
		if err == nil {
			fmt.Fprintf(t.cmd.OutOrStdout(), "%q\n", key)
		}
		return withStatus(statusUnreachable, err)
	})
}
