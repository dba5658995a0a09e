// Package guard restores the terminal after a full-screen program however that
// ends. No deferred call outlives a panic in another goroutine or a kill, so the
// program runs a second copy of itself, and waits for it.
package guard

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"os/signal"
	"runtime"
	"runtime/debug"
	"syscall"

	"golang.org/x/term"
)

const (
	mark = "_TIPSIM_GUARDED"
	// The ward's extra files. It quits when the lifeline closes.
	lifelineFD, crashFD = 3, 4
	maxCrash            = 1 << 20
	// reset turns off the mouse and bracketed paste, and brings back plain text,
	// wrapping, the keypad, the cursor and the usual screen.
	reset = "\x1b[?1000l\x1b[?1002l\x1b[?1003l\x1b[?1006l\x1b[?2004l\x1b[m\x1b[?7h\x1b[?1l\x1b>\x1b[?25h\x1b[?1049l"
)

// Enter reports whether this process is to do the work itself, and returns a
// context that also ends when its guard asks or dies.
func Enter(ctx context.Context) (_ context.Context, works bool) {
	if os.Getenv(mark) == "" {
		return ctx, runtime.GOOS == "windows" // which passes a child no extra files
	}
	_ = os.Unsetenv(mark)
	crash, lifeline := os.NewFile(crashFD, "crash"), os.NewFile(lifelineFD, "lifeline")
	_ = debug.SetCrashOutput(crash, debug.CrashOptions{}) // without it there is still standard error
	_ = crash.Close()
	closeOnExec(lifelineFD)
	// A closed window hangs up twice, and the second must not cut the clean-up short.
	signal.Notify(make(chan os.Signal, 1), syscall.SIGHUP)
	ctx, end := context.WithCancel(ctx)
	go func() { // it ends with the process
		_, _ = io.Copy(io.Discard, lifeline)
		end()
	}()
	return ctx, true
}

// Run runs the program again with the same arguments, asks it to quit when ctx
// is done, and returns its exit status. An error says how it crashed.
func Run(ctx context.Context, terminal *os.File) (status int, err error) {
	state, stateErr := term.GetState(int(terminal.Fd()))
	self, selfErr := os.Executable()
	lifeline, hold, lifelineErr := os.Pipe()
	crash, crashed, crashErr := os.Pipe()
	if err := errors.Join(stateErr, selfErr, lifelineErr, crashErr); err != nil {
		return 0, err
	}
	defer hold.Close()
	defer crash.Close()
	ward := &exec.Cmd{
		Path: self, Args: os.Args, Env: append(os.Environ(), mark+"=1"),
		Stdin: os.Stdin, Stdout: os.Stdout, Stderr: os.Stderr, ExtraFiles: []*os.File{lifeline, crashed},
	}
	err = ward.Start()
	if err := errors.Join(err, lifeline.Close(), crashed.Close()); err != nil {
		return 0, err
	}
	defer context.AfterFunc(ctx, func() { _ = hold.Close() })()
	trace, _ := io.ReadAll(io.LimitReader(crash, maxCrash))
	_, _ = io.Copy(io.Discard, crash)
	_ = ward.Wait() // its state tells
	if status = ward.ProcessState.ExitCode(); status >= 0 && len(trace) == 0 {
		return status, nil
	}
	_, _ = terminal.WriteString(reset) // the terminal may be what has gone
	_ = term.Restore(int(terminal.Fd()), state)
	return status, fmt.Errorf("the console crashed (%v)\n%s", ward.ProcessState, trace)
}
