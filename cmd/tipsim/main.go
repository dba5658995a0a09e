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
	statusInterrupted exitStatus = 130
)

type statusError struct {
	error
	status exitStatus
}

func (e statusError) Unwrap() error { return e.error }

// withStatus makes err, if there is one, end the program with status.
func withStatus(status exitStatus, err error) error {
	if err == nil {
		return nil
	}
	return statusError{err, status}
}

// commands holds the constructor of each subcommand.
var commands []func() *cobra.Command

func newRootCommand() *cobra.Command {
	root := &cobra.Command{
		Use:           "tipsim",
		Short:         "Run punched-card decks through an ARPANET TIP and its remote job entry host",
		Example:       "  tipsim run            # print a sample deck's listing\n  tipsim run my.deck",
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	root.PersistentFlags().String("config", "", "configuration `FILE` (default ./tipsim.yaml, then your configuration folder)")
	root.SetFlagErrorFunc(func(cmd *cobra.Command, err error) error {
		return fmt.Errorf("%w; see '%s --help'", err, cmd.CommandPath())
	})
	for _, newCommand := range commands {
		root.AddCommand(newCommand())
	}
	return root
}

func execute() exitStatus {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM, syscall.SIGHUP)
	defer stop()
	context.AfterFunc(ctx, stop) // a second Ctrl-C does not wait for the clean-up

	err := newRootCommand().ExecuteContext(ctx)
	if err == nil {
		return statusOK
	}
	if ctx.Err() != nil {
		fmt.Fprintln(os.Stderr, "tipsim: interrupted")
		return statusInterrupted
	}
	fmt.Fprintln(os.Stderr, "tipsim:", err)
	if e, ok := errors.AsType[statusError](err); ok {
		return e.status
	}
	return statusBadInput
}

func main() { os.Exit(int(execute())) }
