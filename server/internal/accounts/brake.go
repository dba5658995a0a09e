package accounts

import (
	"context"
	"errors"
	"maps"
	"net/netip"
	"sync"
	"time"
)

const (
	freeFailures = 2
	firstDelay   = 500 * time.Millisecond
	longestDelay = 8 * time.Second
	longestQueue = 30 * time.Second
	forgetAfter  = 10 * time.Minute
)

// ErrTooManyFailures is the answer while an address has a queue of guesses waiting.
var ErrTooManyFailures = errors.New("too many failed log-ons from your address; try again in a minute")

// A brake slows down the addresses that log-ons keep failing from.
type brake struct {
	mu        sync.Mutex
	addresses map[netip.Addr]*failures
}

type failures struct {
	byName map[string]int
	total  int
	last   time.Time
	next   time.Time // of the next answer, so that guessing in parallel gains nothing
}

// recent returns the address's failures, which may be none. The caller holds mu.
func (b *brake) recent(from netip.Addr) *failures {
	if f := b.addresses[from]; f != nil && time.Since(f.last) < forgetAfter {
		return f
	}
	return &failures{byName: map[string]int{}}
}

func (b *brake) suspects(from netip.Addr, name string) bool {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.recent(from).byName[name] > 0
}

func (b *brake) fail(from netip.Addr, name string) {
	b.mu.Lock()
	defer b.mu.Unlock()
	f := b.recent(from)
	f.byName[name]++
	f.total++
	f.last = time.Now()
	if b.addresses == nil {
		b.addresses = map[netip.Addr]*failures{}
	}
	b.addresses[from] = f
	maps.DeleteFunc(b.addresses, func(_ netip.Addr, f *failures) bool { return time.Since(f.last) >= forgetAfter })
}

// forgive drops one name's failures only, or a guesser could clear the rest by
// logging on to an account of their own.
func (b *brake) forgive(from netip.Addr, name string) {
	b.mu.Lock()
	defer b.mu.Unlock()
	f := b.recent(from)
	f.total -= f.byName[name]
	delete(f.byName, name)
}

func (b *brake) wait(ctx context.Context, from netip.Addr) error {
	delay, ok := b.reserve(from)
	if !ok {
		return ErrTooManyFailures
	}
	select {
	case <-time.After(delay):
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

func (b *brake) reserve(from netip.Addr) (time.Duration, bool) {
	b.mu.Lock()
	defer b.mu.Unlock()
	f := b.recent(from)
	if f.total <= freeFailures {
		return 0, true
	}
	delay := max(time.Until(f.next), 0) + min(firstDelay<<min(f.total-freeFailures-1, 8), longestDelay)
	if delay > longestQueue {
		return 0, false
	}
	f.next = time.Now().Add(delay)
	return delay, true
}
