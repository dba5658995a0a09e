package devices

import (
	"context"
	"errors"
	"io"
	"slices"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"tipsim/internal/carriage"
	"tipsim/internal/ebcdic"
	"tipsim/internal/medium"
	"tipsim/internal/record"
)

func card(text string) []byte {
	codes, _ := ebcdic.CP037.AppendEBCDIC(nil, []byte(text))
	return ebcdic.Pad(codes, record.CardColumns)
}

func text(card []byte) string { return ebcdic.CP037.Decode(ebcdic.TrimBlanks(card)) }

// A machine is a medium of every kind, whose next calls can be made to fail.
type machine struct {
	mu      sync.Mutex
	cards   []string // yet to be read
	got     []string
	faults  map[int]error // by how many cards have passed
	absent  error
	outcome string
}

func (m *machine) with(f func()) {
	m.mu.Lock()
	defer m.mu.Unlock()
	f()
}

func (m *machine) pass(s string) (err error) {
	m.with(func() {
		if err = m.faults[len(m.got)]; m.absent != nil {
			err = medium.Offline(m.absent)
		}
		if delete(m.faults, len(m.got)); err == nil {
			m.got = append(m.got, s)
		}
	})
	return err
}

func (m *machine) ReadRecord() ([]byte, error) {
	if len(m.cards) == 0 {
		return nil, io.EOF
	}
	next := m.cards[0]
	if err := m.pass(next); err != nil {
		return nil, err
	}
	m.cards = m.cards[1:]
	return card(next), nil
}

func (m *machine) Check(context.Context) (err error) {
	m.with(func() { err = m.absent })
	return err
}

func (m *machine) NextDeck(context.Context) (medium.Deck, error)                { return m, nil }
func (m *machine) OpenLines(context.Context, string) (medium.LineOutput, error) { return m, nil }
func (m *machine) OpenCards(context.Context, string) (medium.CardOutput, error) { return m, nil }
func (m *machine) WriteRecord(card []byte) error                                { return m.pass(text(card)) }
func (m *machine) WriteLine(line carriage.Line) error                           { return m.pass(string(line.Text)) }
func (m *machine) Name() string                                                 { return "deck" }
func (m *machine) Len() int64                                                   { return int64(len(m.cards) + len(m.got)) }
func (m *machine) Flush() error                                                 { return nil }
func (m *machine) Commit() error                                                { m.outcome = "committed"; return nil }
func (m *machine) Abort()                                                       { m.outcome = "aborted" }
func (m *machine) Done() error                                                  { m.outcome = "done"; return nil }
func (m *machine) Reject(error) error                                           { m.outcome = "rejected"; return nil }
func (m *machine) Return()                                                      { m.outcome = "returned" }

// A rig passes cards or lines through one kind of device.
type rig func(*machine) (*Panel, func(context.Context, []string) error)

var rigs = map[string]rig{
	"reader": func(m *machine) (*Panel, func(context.Context, []string) error) {
		r := NewReader(m)
		return r.Panel, func(ctx context.Context, cards []string) error {
			m.cards = cards
			deck, err := r.NextDeck(ctx)
			for range cards {
				if err == nil {
					_, err = deck.ReadRecord()
				}
			}
			if err != nil {
				return err
			}
			return deck.Done()
		}
	},
	"punch": func(m *machine) (*Panel, func(context.Context, []string) error) {
		p := NewPunch(m)
		return p.Panel, func(ctx context.Context, cards []string) error {
			out, err := p.OpenCards(ctx, "job")
			return fill(out, err, cards, func(s string) error { return out.WriteRecord(card(s)) })
		}
	},
	"printer": func(m *machine) (*Panel, func(context.Context, []string) error) {
		p := NewPrinter(m)
		return p.Panel, func(ctx context.Context, lines []string) error {
			out, err := p.OpenLines(ctx, "job")
			return fill(out, err, lines, func(s string) error { return out.WriteLine(carriage.Line{Control: ' ', Text: []byte(s)}) })
		}
	},
}

func fill(out medium.Output, err error, all []string, write func(string) error) error {
	if err != nil {
		return err
	}
	for _, s := range all {
		if err := write(s); err != nil {
			out.Abort()
			return err
		}
	}
	return out.Commit()
}

// eachDevice runs f in a bubble. Start begins a job and returns its result.
func eachDevice(t *testing.T, f func(t *testing.T, m *machine, p *Panel, start func([]string) <-chan error)) {
	for name, newRig := range rigs {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				m := &machine{}
				p, run := newRig(m)
				f(t, m, p, func(all []string) <-chan error {
					done := make(chan error, 1)
					go func() { done <- run(t.Context(), all) }()
					synctest.Wait()
					return done
				})
			})
		})
	}
}

func want(t *testing.T, p *Panel, state State, count int64) {
	t.Helper()
	synctest.Wait()
	if s := p.Status(); s.State != state || s.Count != count {
		t.Fatalf("%s after %d (%v), want %s after %d", s.State, s.Count, s.Fault, state, count)
	}
}

func TestRealSpeeds(t *testing.T) {
	for name, perMinute := range map[string]int{"reader": 1000, "punch": 300, "printer": 1100} {
		for speed, took := range map[Speed]time.Duration{FlatOut: 0, Real: time.Minute, 10: 6 * time.Second} {
			synctest.Test(t, func(t *testing.T) {
				p, run := rigs[name](&machine{})
				p.SetSpeed(speed)
				start := time.Now()
				err := run(t.Context(), slices.Repeat([]string{"X"}, perMinute))
				if got := time.Since(start).Round(time.Millisecond); err != nil || got != took {
					t.Errorf("%s at %v: %d took %v (%v), want %v", name, speed, perMinute, got, err, took)
				}
			})
		}
	}
}

func TestStopAndSpeedActInMidJob(t *testing.T) {
	eachDevice(t, func(t *testing.T, m *machine, p *Panel, start func([]string) <-chan error) {
		all := []string{"1", "2", "3", "4", "5", "6"}
		p.SetSpeed(Real)
		done := start(all)
		time.Sleep(2 * p.cycle)
		want(t, p, Busy, 2)
		p.Stop()
		time.Sleep(time.Hour)
		want(t, p, Stopped, 2)
		p.Start()
		time.Sleep(p.cycle)
		want(t, p, Busy, 3) // no burst to make up the hour
		p.SetSpeed(FlatOut)
		if synctest.Wait(); len(done) == 0 || <-done != nil || !slices.Equal(m.got, all) || p.Status().Done != 1 {
			t.Errorf("passed %q, status %+v", m.got, p.Status())
		}
	})
}

func TestFaultsNeitherSkipNorDoubleACard(t *testing.T) {
	eachDevice(t, func(t *testing.T, m *machine, p *Panel, start func([]string) <-chan error) {
		all := []string{"1", "2", "3", "4"}
		m.faults = map[int]error{2: medium.StoppedAt(3, errors.New("pick error"))}
		done := start(all)
		time.Sleep(time.Hour)
		want(t, p, Stopped, 2)
		if got := p.Status().Fault.Error(); got != "card 3: pick error" {
			t.Errorf("the fault is %q", got)
		}
		m.with(func() { m.absent = errors.New("unplugged") })
		p.Start()
		time.Sleep(time.Minute)
		want(t, p, Offline, 2)
		m.with(func() { m.absent = nil })
		if err := <-done; err != nil || !slices.Equal(m.got, all) || p.Status().Fault != nil {
			t.Errorf("passed %q, %v, status %+v", m.got, err, p.Status())
		}
	})
}

func TestAnIdleDeviceNoticesItsMedium(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		m := &machine{absent: errors.New("unplugged")}
		p := NewPrinter(m)
		go p.Run(t.Context())
		want(t, p.Panel, Offline, 0)
		m.with(func() { m.absent = nil })
		time.Sleep(retryTime)
		want(t, p.Panel, Ready, 0)
	})
}

func TestWatchersSeeEachRecord(t *testing.T) {
	eachDevice(t, func(t *testing.T, _ *machine, p *Panel, start func([]string) <-chan error) {
		var seen []string
		cancel := p.Watch(Watcher{
			Changed: func() { seen = append(seen, string(p.Status().State)) },
			Card:    func(card []byte) { seen = append(seen, text(card)) },
			Line:    func(line carriage.Line) { seen = append(seen, string(line.Text)) },
		})
		first := <-start([]string{"A", "B"})
		cancel()
		if err := errors.Join(first, <-start([]string{"C"})); err != nil {
			t.Fatal(err)
		}
		if len(seen) != 4 || !slices.Equal(seen[:3], []string{"busy", "A", "B"}) || seen[3] == "busy" {
			t.Errorf("saw %q", seen)
		}
	})
}

func TestALeadCardIsNeitherShownNorPassedOn(t *testing.T) {
	for _, c := range []struct {
		deck, passed []string
		fails        bool
	}{
		{[]string{"", " /*logon h u secret", "A", ""}, []string{"A", ""}, false},
		{[]string{"", "", "A"}, []string{"", "", "A"}, false},
		{[]string{""}, []string{""}, false},
		{[]string{"A", "/*LOGON H U SECRET", "B"}, []string{"A"}, true},
	} {
		r := NewReader(&machine{cards: c.deck})
		var shown []string
		r.Watch(Watcher{Card: func(card []byte) { shown = append(shown, text(card)) }})
		deck, _ := r.NextDeck(t.Context())
		passed, err := readAll(deck)
		if !slices.Equal(passed, c.passed) || !slices.Equal(shown, c.passed) || (err != nil) != c.fails {
			t.Errorf("%q: passed %q, shown %q, %v", c.deck, passed, shown, err)
		}
		if s := r.Status(); !c.fails && s.Length != s.Count {
			t.Errorf("%q: %d cards of %d", c.deck, s.Count, s.Length)
		}
	}
}

func readAll(deck record.Reader) ([]string, error) {
	m := &machine{}
	_, err := record.Copy(m, deck)
	return m.got, err
}

func TestSpeedAsText(t *testing.T) {
	for in, want := range map[string]string{"": "max", "0": "max", "MAX": "max", "Real": "real", "1x": "real", "2.5": "2.5x", "10X": "10x"} {
		var s Speed
		if err := s.UnmarshalText([]byte(in)); err != nil || s.String() != want {
			t.Errorf("%q is %v, %v", in, s, err)
		}
	}
	for _, in := range []string{"fast", "-1", "nan", "inf", "0.001", "1e9"} {
		if err := new(Speed).UnmarshalText([]byte(in)); err == nil {
			t.Errorf("%q was taken", in)
		}
	}
}
