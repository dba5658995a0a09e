// Package attended runs a machine with no TIP, and a person standing by: it
// reads a box of cards into a file, punches a file, and prints a listing.
package attended

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"strings"
	"time"

	"tipsim/internal/medium"
)

const (
	retryTime = time.Second
	// absenceTime is how long a machine may be offline when nobody is there.
	absenceTime = 10 * time.Second
	// typeAheadTime is how long it takes to collect what was typed unasked.
	typeAheadTime = 50 * time.Millisecond
)

// An Operator is whoever runs the command.
type Operator struct {
	// Say shows a message.
	Say func(text string)
	// Keyboard is nil if nobody is there, and then a fault that needs hands is final.
	Keyboard io.Reader

	lines chan string
}

// Persist makes a call until it returns no *medium.Fault that can be put right.
func (o *Operator) Persist(ctx context.Context, call func() error) error {
	for said, since := "", time.Now(); ; {
		err := call()
		fault, ok := errors.AsType[*medium.Fault](err)
		if said == "" {
			since = time.Now()
		}
		switch {
		case !ok:
			return err
		case o.Keyboard == nil && (!fault.Offline || fault.Card > 0 || time.Since(since) > absenceTime):
			return err
		case !fault.Offline:
			if _, answered := o.ask(ctx, fmt.Sprintf("stopped at %v\nPress Enter when that is done.", fault), fault.Restarted); !answered {
				return err
			}
			continue
		case err.Error() != said:
			said = err.Error()
			o.Say("waiting: " + said)
		}
		select {
		case <-time.After(retryTime):
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}

// ask waits for a line, or for a key on the machine if pressed is not nil.
func (o *Operator) ask(ctx context.Context, question string, pressed func(context.Context) bool) (answer string, ok bool) {
	if o.Keyboard == nil {
		return "", false
	}
	o.dropTypeAhead()
	o.Say(question)
	for {
		select {
		case answer, ok = <-o.lines:
			return strings.TrimSpace(answer), ok
		case <-time.After(retryTime):
			if pressed != nil && pressed(ctx) {
				return "", true
			}
		case <-ctx.Done():
			return "", false
		}
	}
}

// dropTypeAhead keeps a stray Enter from passing for "I have put the card back".
func (o *Operator) dropTypeAhead() {
	if o.lines == nil {
		o.lines = make(chan string)
		// Nothing wakes a read of standard input, so this ends with the program.
		go func() {
			defer close(o.lines)
			for in := bufio.NewScanner(o.Keyboard); in.Scan(); {
				o.lines <- in.Text()
			}
		}()
	}
	for open := true; open; {
		select {
		case _, open = <-o.lines:
		case <-time.After(typeAheadTime):
			return
		}
	}
}
