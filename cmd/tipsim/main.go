// Tipsim is a punched-card station on the ARPANET of 1972: a TIP with card
// readers, punches and line printers, and the remote job entry host they use.
package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"syscall"

	"github.com/spf13/cobra"
)

// An exitStatus is what tipsim tells the shell. The values are a promise.
type exitStatus int

const (
	statusOK          exitStatus = 0
	statusJobFailed   exitStatus = 1
	statusBadInput    exitStatus = 2 // also any error that names no other status
	statusUnreachable exitStatus = 3
	statusInterrupted exitStatus = 130 // these two are as a shell reports the signal
	statusBrokenPipe  exitStatus = 141
)

type statusError struct {
	error
	status exitStatus
}

func (e statusError) Unwrap() error { return e.error }

// withStatus makes err, if there is one, end the program with status, unless it
// has one already.
func withStatus(status exitStatus, err error) error {
	if _, has := errors.AsType[statusError](err); has || err == nil {
		return err
	}
	return statusError{err, status}
}

func statusOf(err error) exitStatus {
	if e, ok := errors.AsType[statusError](err); ok {
		return e.status
	} else if err != nil {
		return statusBadInput
	}
	return statusOK
}

// errQuiet is a failure of which all has been said.
var errQuiet = errors.New("failed")

// commands holds the constructor of each subcommand.
var commands []func() *cobra.Command

// version can be replaced with -ldflags "-X main.version=...".
var version = "1.0.0"

func newRootCommand() *cobra.Command {
	root := &cobra.Command{
		Use:           "tipsim",
		Short:         "Run punched-card decks through an ARPANET TIP and its remote job entry host",
		Example:       "  tipsim run            # print a sample deck's listing\n  tipsim run my.deck",
		Version:       version,
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	root.PersistentFlags().String("config", "", "configuration `FILE` (default ./tipsim.yaml, then your configuration folder)")
	root.SetFlagErrorFunc(seeHelp)
	for _, newCommand := range commands {
		root.AddCommand(newCommand())
	}
	addCompletion(root)
	explainUsage(root)
	return root
}

// addCompletion adds cobra's own command, with examples like the others'.
func addCompletion(root *cobra.Command) {
	root.InitDefaultCompletionCmd("completion")
	completion, _, _ := root.Find([]string{"completion"})
	completion.Example = "  source <(tipsim completion bash)"
	for _, shell := range completion.Commands() {
		shell.Example = fmt.Sprintf("  %s > tipsim.%s", shell.CommandPath(), shell.Name())
	}
}

// newGroup returns a command that only holds others.
func newGroup(name, short, example string) *cobra.Command {
	return &cobra.Command{
		Use: name, Short: short, Example: example,
		Args: cobra.NoArgs, // or a mistyped subcommand would succeed
		RunE: func(cmd *cobra.Command, _ []string) error { return cmd.Help() },
	}
}

// notice says something on standard error that is not a failure.
func notice(cmd *cobra.Command, format string, args ...any) {
	fmt.Fprintln(cmd.ErrOrStderr(), "tipsim:", fmt.Sprintf(format, args...))
}

func execute() exitStatus {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM, syscall.SIGHUP)
	defer stop()
	context.AfterFunc(ctx, stop) // a second Ctrl-C does not wait for the clean-up

	root := newRootCommand()
	err := refuseOneDash(root, os.Args[1:])
	if err == nil {
		err = root.ExecuteContext(ctx)
	}
	switch {
	case err == nil, errors.Is(err, errQuiet):
	case ctx.Err() != nil:
		fmt.Fprintln(os.Stderr, "tipsim: interrupted")
		return statusInterrupted
	default:
		fmt.Fprintln(os.Stderr, "tipsim:", err)
	}
	return statusOf(err)
}

func main() { os.Exit(int(execute())) }
