package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"runtime"
	"slices"
	"sync"
	"time"
)

// rowLimit ends a row that hangs. The soak has its own length on top.
const rowLimit = 10 * time.Minute

// A trial is one row being measured. It is a testenv.T, whose Fatal may be
// called from any goroutine that Go started, and ends them all.
type trial struct {
	options
	ctx     context.Context
	end     context.CancelCauseFunc
	workers sync.WaitGroup
	missed  bool

	cleanups []func()
}

var errFinished = errors.New("the row is finished")

// try measures a row, and says whether the targets that it got to hold.
func (o options) try(ctx context.Context, r row) (holds bool, err error) {
	limit := rowLimit
	if r.name == soakRow {
		limit += o.soak
	}
	ctx, cancel := context.WithTimeoutCause(ctx, limit, fmt.Errorf("no end after %v", limit))
	defer cancel()
	if o.dir, err = os.MkdirTemp(o.dir, "tipsim-bench-"); err != nil {
		return true, err
	}
	t := &trial{options: o}
	t.ctx, t.end = context.WithCancelCause(ctx)
	t.Go(func() {
		r.measure(t)
		t.end(errFinished)
	})
	t.workers.Wait()
	for _, cleanup := range slices.Backward(t.cleanups) {
		cleanup()
	}
	if err = context.Cause(t.ctx); errors.Is(err, errFinished) {
		err = nil
	}
	return !t.missed, errors.Join(err, os.RemoveAll(o.dir))
}

// Go starts a goroutine, which must end with the trial's context.
func (t *trial) Go(f func()) { t.workers.Go(f) }

func (t *trial) Helper()                  {}
func (t *trial) Context() context.Context { return t.ctx }
func (t *trial) Cleanup(f func())         { t.cleanups = append(t.cleanups, f) }
func (t *trial) Skip(args ...any)         { t.Fatal(args...) }
func (t *trial) Fatal(args ...any)        { t.Fatalf("%s", fmt.Sprint(args...)) }

func (t *trial) Fatalf(format string, args ...any) {
	t.end(fmt.Errorf(format, args...))
	runtime.Goexit()
}

func (t *trial) TempDir() string {
	dir, err := os.MkdirTemp(t.dir, "")
	t.check(err)
	return dir
}

func (t *trial) check(err error) {
	if err != nil {
		t.Fatal(err)
	}
}

// each calls f with 0 to n-1, all at once, and waits for them.
func (t *trial) each(n int, f func(int)) {
	var calls sync.WaitGroup
	for i := range n {
		calls.Go(func() { f(i) })
	}
	calls.Wait()
	t.check(t.ctx.Err())
}

// receive waits for a value from c, or ends with the trial.
func receive[V any](t *trial, c <-chan V) (v V) {
	select {
	case v = <-c:
	case <-t.ctx.Done():
		runtime.Goexit()
	}
	return v
}

func (t *trial) pause(d time.Duration) { receive(t, time.After(d)) }

func (t *trial) scaled(n int) int { return max(n/t.shrink, 1) }
