// Package devices is the unit record equipment: a card reader, a card punch and
// a line printer, and the hopper and stacker folders that they work on.
//
// A device stands in front of a medium and is a medium itself, to which it adds
// a state, a count, a speed, and start and stop keys. It knows nothing of the
// network.
package devices

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"tipsim/internal/carriage"
	"tipsim/internal/medium"
)

// A State is what a device's lamps show.
type State string

// The states. Each hides those after it.
const (
	Stopped State = "stopped" // by the operator or a fault, until Start
	Offline State = "offline" // its medium is absent, or the host that it calls
	Busy    State = "busy"
	Empty   State = "empty" // a reader with no deck waiting
	Ready   State = "ready"
)

// A Status is a device at one moment.
type Status struct {
	State State
	Speed Speed
	// Fault is why the device is stopped or offline. Otherwise it is what went
	// wrong with the last deck or output, if anything did.
	Fault   error
	Name    string // of the deck or job in hand, or else the last one
	Count   int64  // its cards or lines so far
	Length  int64  // a reader's: the cards in that deck, or -1 if unknown
	Total   int64  // cards or lines since the TIP started
	Done    int64  // decks or outputs completed
	Waiting int    // a reader's: decks in the hopper
}

// A Watcher follows a device. Its functions may be nil. They are called in the
// device's stride, so they must be quick and must copy what they keep.
type Watcher struct {
	Changed func()              // Status has changed in more than its counts
	Card    func(card []byte)   // a card was read or punched
	Line    func(carriage.Line) // a line was printed
}

// retryTime is how often an absent medium is looked for.
const retryTime = time.Second

// A Panel holds the lamps and keys that every device has. It is safe for
// concurrent use.
type Panel struct {
	cycle  time.Duration // of one card or line at real speed
	medium any           // for its optional interfaces
	// inUse is a lock, held while a deck or output is open or being waited for.
	inUse chan struct{}
	due   time.Time // when the last paced cycle ended; guarded by inUse

	// These spare a device that runs flat out from locking for each record.
	heldBack atomic.Bool // stopped or paced
	total    atomic.Int64
	watchers atomic.Pointer[[]*Watcher]

	mu      sync.Mutex
	lamps   lamps
	changed chan struct{} // closed and replaced at every change
}

type lamps struct {
	stopped, busy, empty bool
	speed                Speed
	offline, unlinked    error // why the medium, or the far end, is absent
	fault                error
	name                 string
	start, length, done  int64 // start is the total when name began
	waiting              int
}

func newPanel(cycle time.Duration, medium any) *Panel {
	p := &Panel{cycle: cycle, medium: medium, inUse: make(chan struct{}, 1), changed: make(chan struct{})}
	p.watchers.Store(new([]*Watcher))
	return p
}

// Status reads the lamps and counters.
func (p *Panel) Status() Status {
	l, _ := p.look()
	total := p.total.Load()
	s := Status{
		State: Ready, Speed: l.speed, Fault: l.fault, Name: l.name,
		Count: total - l.start, Length: l.length, Total: total, Done: l.done, Waiting: l.waiting,
	}
	switch {
	case l.stopped:
		s.State = Stopped
	case l.offline != nil, l.unlinked != nil:
		s.State, s.Fault = Offline, cmp.Or(l.offline, l.unlinked)
	case l.busy:
		s.State = Busy
	case l.empty:
		s.State = Empty
	}
	return s
}

// Stop halts the device before its next card or line. Nothing is lost.
func (p *Panel) Stop() { p.set(func(l *lamps) { l.stopped = true }) }

// Start lets a stopped device go on, and clears its fault.
func (p *Panel) Start() { p.set(func(l *lamps) { l.stopped, l.fault = false, nil }) }

// SetSpeed takes effect at once, even in mid-deck.
func (p *Panel) SetSpeed(s Speed) { p.set(func(l *lamps) { l.speed = s }) }

// SetUnlinked is for a device that makes its own connections. It is offline, for
// the reason given, until that is nil.
func (p *Panel) SetUnlinked(reason error) { p.set(func(l *lamps) { l.unlinked = reason }) }

// Watch adds w to the device's watchers until cancel is called.
func (p *Panel) Watch(w Watcher) (cancel func()) {
	edit := func(f func([]*Watcher) []*Watcher) {
		p.mu.Lock()
		defer p.mu.Unlock()
		p.watchers.Store(new(f(slices.Clone(*p.watchers.Load()))))
	}
	edit(func(all []*Watcher) []*Watcher { return append(all, &w) })
	return func() {
		edit(func(all []*Watcher) []*Watcher {
			return slices.DeleteFunc(all, func(other *Watcher) bool { return other == &w })
		})
	}
}

// Run keeps the lamps of an idle device true until ctx is done.
func (p *Panel) Run(ctx context.Context) {
	checker, ok := p.medium.(medium.Checker)
	if !ok {
		return
	}
	for {
		select {
		case p.inUse <- struct{}{}:
			_ = p.check(ctx, checker) // the lamp shows it
			<-p.inUse
		default:
		}
		if sleep(ctx, retryTime) != nil {
			return
		}
	}
}

func (p *Panel) check(ctx context.Context, checker medium.Checker) error {
	err := checker.Check(ctx)
	if ctx.Err() == nil {
		p.setOffline(err)
	}
	return err
}

func (p *Panel) setOffline(reason error) {
	if l, _ := p.look(); reason != nil || l.offline != nil {
		p.set(func(l *lamps) { l.offline = reason })
	}
}

func (p *Panel) look() (lamps, <-chan struct{}) {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.lamps, p.changed
}

func (p *Panel) set(change func(*lamps)) {
	p.mu.Lock()
	change(&p.lamps)
	p.heldBack.Store(p.lamps.stopped || p.lamps.speed != FlatOut)
	close(p.changed)
	p.changed = make(chan struct{})
	p.mu.Unlock()
	for _, w := range *p.watchers.Load() {
		if w.Changed != nil {
			w.Changed()
		}
	}
}

// acquire waits until the device is free and not stopped, and takes it.
func (p *Panel) acquire(ctx context.Context) error {
	select {
	case p.inUse <- struct{}{}:
	case <-ctx.Done():
		return ctx.Err()
	}
	err := p.awaitStart(ctx)
	if err != nil {
		<-p.inUse
	}
	return err
}

func (p *Panel) begin(name string, length int64) {
	p.due = time.Now()
	p.set(func(l *lamps) {
		l.busy, l.offline, l.name, l.length, l.start = true, nil, name, length, p.total.Load()
	})
}

// release frees the device, having completed its deck or output or not.
func (p *Panel) release(completed bool, fault error) {
	p.set(func(l *lamps) {
		l.busy = false
		if completed {
			l.done++
		}
		if completed || fault != nil {
			l.fault = fault
		}
	})
	<-p.inUse
}

func (p *Panel) awaitStart(ctx context.Context) error {
	for {
		l, changed := p.look()
		if !l.stopped {
			return ctx.Err()
		}
		select {
		case <-changed:
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}

// maxLag is how much lost time a paced device makes up. It absorbs late timers,
// but a pause is not followed by a burst.
const maxLag = 20 * time.Millisecond

// pace waits out one machine cycle, and for as long as the device is stopped.
func (p *Panel) pace(ctx context.Context) error {
	if idle := time.Since(p.due); idle > maxLag {
		p.due = p.due.Add(idle)
	}
	for {
		l, changed := p.look()
		if l.stopped {
			if err := p.awaitStart(ctx); err != nil {
				return err
			}
			p.due = time.Now()
			continue
		}
		if l.speed == FlatOut {
			return nil
		}
		due := p.due.Add(time.Duration(float64(p.cycle) / float64(l.speed)))
		select {
		case <-time.After(time.Until(due)):
			p.due = due
			return nil
		case <-changed:
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}

// persist deals with err, which call has just returned. For as long as that is
// a medium.Fault it shows the fault, waits for the remedy and calls again.
func (p *Panel) persist(ctx context.Context, err error, call func() error) error {
	for {
		fault, ok := errors.AsType[*medium.Fault](err)
		if !ok {
			p.setOffline(nil)
			return err
		}
		if fault.Offline {
			p.setOffline(err)
			_ = sleep(ctx, retryTime) // awaitStart reports the context's end
		} else {
			p.set(func(l *lamps) { l.stopped, l.fault = true, err })
			p.watchStartKey(ctx, fault.Restarted)
		}
		if err := p.awaitStart(ctx); err != nil {
			return err
		}
		err = call()
	}
}

// watchStartKey returns once the device is started, here or at its machine.
func (p *Panel) watchStartKey(ctx context.Context, pressed func(context.Context) bool) {
	for l, changed := p.look(); pressed != nil && l.stopped; l, changed = p.look() {
		select {
		case <-time.After(retryTime):
			if pressed(ctx) {
				p.Start()
			}
		case <-changed:
		case <-ctx.Done():
			return
		}
	}
}

// try makes a call, and persists with it.
func (p *Panel) try(ctx context.Context, call func() error) error {
	if err := call(); err != nil {
		return p.persist(ctx, err, call)
	}
	return nil
}

func (p *Panel) countCard(card []byte) {
	p.total.Add(1)
	for _, w := range *p.watchers.Load() {
		if w.Card != nil {
			w.Card(card)
		}
	}
}

func (p *Panel) countLine(line carriage.Line) {
	p.total.Add(1)
	for _, w := range *p.watchers.Load() {
		if w.Line != nil {
			w.Line(line)
		}
	}
}

func sleep(ctx context.Context, d time.Duration) error {
	select {
	case <-time.After(d):
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}
