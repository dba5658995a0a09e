// Package room is the machine room behind the console's screen: a TIP's
// devices, their paper, and the jobs and dialogue of its network reader.
package room

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"tipsim/devices"
	"tipsim/internal/carriage"
	"tipsim/internal/jobstream"
	"tipsim/internal/reply"
	"tipsim/tip"
	"tipsim/tip/console/internal/fanfold"
	"tipsim/tip/internal/socket"
)

// pollTime is how often jobs are asked about while any has yet to end. No reply
// announces that a job has started.
const pollTime = 500 * time.Millisecond

// maxPollFailures outlasts the moments between a log-on and the first command
// that the reader will pass on.
const maxPollFailures = 20

// A Room is safe for concurrent use.
type Room struct {
	Machines   map[tip.Kind][]*Machine
	Jobs       Queue
	Transcript Transcript
	// Logon says where the network reader is logged on, and as whom.
	Logon tip.RJE

	tip      *tip.TIP
	dialogue tip.Dialogue
	outputs  map[reply.FileName]*Machine // where the jobs' files come out
	changed  func()
	stale    chan struct{} // the jobs should be asked about

	mu       sync.Mutex
	restarts map[reply.JobID]restart
}

// A Machine is a device, and what has been seen to pass through it.
type Machine struct {
	tip.Port
	Paper *fanfold.Paper // a printer's

	unsure atomic.Bool // the next card or line may be a first

	mu         sync.Mutex
	card, face []byte // the last, and the first of its deck
	done       int64
	reprint    reprint
}

// Card returns the card in a machine of this status, or nil. Between decks it
// is the face of the last one.
func (m *Machine) Card(s devices.Status) []byte {
	m.mu.Lock()
	defer m.mu.Unlock()
	if s.Fault == nil && (s.State == devices.Ready || s.State == devices.Empty) {
		return slices.Clone(m.face)
	}
	return slices.Clone(m.card)
}

// isFirst reports whether the record just counted began a deck or listing.
func (m *Machine) isFirst() bool { return m.unsure.Swap(false) && m.Panel.Status().Count == 1 }

// New watches t, which listens as config says and has a network reader, but is
// not yet served. Changed is called whenever there is something new to see.
func New(t *tip.TIP, config tip.Config, changed func()) (*Room, error) {
	r := &Room{
		Machines: map[tip.Kind][]*Machine{}, tip: t, outputs: map[reply.FileName]*Machine{},
		changed: changed, stale: make(chan struct{}, 1), restarts: map[reply.JobID]restart{},
	}
	for _, d := range config.Devices {
		if d.Kind == tip.Terminal {
			continue
		}
		m := &Machine{Port: t.Port(d.Port)}
		if d.Kind == tip.Printer {
			var err error
			if m.Paper, err = fanfold.New(*cmp.Or(d.Paper, &config.Paper)); err != nil {
				r.Close()
				return nil, fmt.Errorf("cannot make a file for the paper: %w", err)
			}
		}
		if m.Dialogue != nil && r.dialogue == nil {
			r.dialogue, r.Logon = m.Dialogue, *d.RJE
		}
		r.Machines[d.Kind] = append(r.Machines[d.Kind], m)
		r.watch(m)
	}
	if r.dialogue == nil {
		r.Close()
		return nil, errors.New("the console needs a network reader")
	}
	r.findOutput(reply.Printer, tip.Printer, r.Logon.Printer)
	r.findOutput(reply.Puncher, tip.Punch, r.Logon.Punch)
	r.dialogue.Watch(r.hear)
	return r, nil
}

// findOutput puts the machine that takes a file first among its kind.
func (r *Room) findOutput(name reply.FileName, kind tip.Kind, port int) {
	all := r.Machines[kind]
	if i := slices.IndexFunc(all, func(m *Machine) bool { return m.Addr.IsValid() && (port == 0 || port == m.Number) }); i >= 0 {
		all[0], all[i] = all[i], all[0]
		r.outputs[name] = all[0]
	}
}

// Output returns the machine at which the jobs' files of a kind come out, or nil.
func (r *Room) Output(name reply.FileName) *Machine { return r.outputs[name] }

// Close throws the paper away.
func (r *Room) Close() {
	for _, m := range r.Machines[tip.Printer] {
		m.Paper.Close()
	}
}

func (r *Room) watch(m *Machine) {
	m.Panel.Watch(devices.Watcher{
		Changed: func() {
			m.unsure.Store(true)
			m.mu.Lock()
			if done := m.Panel.Status().Done; done > m.done && m.Paper != nil {
				m.done = done
				m.Paper.End(true)
			}
			m.mu.Unlock()
			r.changed()
		},
		Card: func(card []byte) {
			m.mu.Lock()
			if m.card = append(m.card[:0], card...); m.isFirst() {
				m.face = slices.Clone(card)
			}
			m.mu.Unlock()
			r.changed()
		},
		Line: func(line carriage.Line) {
			if m.isFirst() {
				r.beginListing(m, line)
			}
			m.Paper.Print(line)
			r.changed()
		},
	})
}

// beginListing finds whose output a line starts. Only page 1 has a heading.
func (r *Room) beginListing(m *Machine, first carriage.Line) {
	title, headed := jobstream.ParseHeading(first.Text)
	id, page := reply.JobID(title.ID), 1
	if m == r.outputs[reply.Printer] {
		r.mu.Lock()
		defer r.mu.Unlock()
		if !headed {
			id = r.expected()
			job, _ := r.Jobs.Job(id)
			title.Name, page = job.Name, max(r.restarts[id].page, 1)
		}
		if at, ok := r.restarts[id]; ok {
			r.restarts[id] = restart{page: at.page}
		}
	}
	name := ""
	if id != 0 {
		name = socket.JobName(jobstream.Title{ID: uint64(id), Name: title.Name})
	}
	m.Paper.Begin(id, name, page)
}

// expected returns the job whose output is due at the printer.
func (r *Room) expected() reply.JobID {
	var restarted reply.JobID
	for _, job := range slices.Backward(r.Jobs.List()) {
		if file := job.File(reply.Printer); file.State == reply.FileSending && r.Jobs.isOurs(file) {
			return job.ID
		} else if r.restarts[job.ID].awaited && file.State.Kept() {
			restarted = job.ID
		}
	}
	return restarted
}

func (r *Room) hear(sent bool, line string) {
	shown, stale := r.Jobs.hear(sent, line)
	if shown {
		voice := Server
		if sent {
			voice = User
		}
		r.Transcript.Add(voice, line)
	}
	if stale {
		select {
		case r.stale <- struct{}{}:
		default:
		}
	}
	r.changed()
}

// Run keeps the jobs up to date until ctx is done. It asks the server nothing
// while no job is waiting to run or running.
func (r *Room) Run(ctx context.Context) {
	for {
		select {
		case <-r.stale:
		case <-ctx.Done():
			return
		}
		for again, failures := true, 0; again; {
			// The reply is read by hear, and the reader shows a lost connection.
			if _, err := r.dialogue.Command(ctx, pollCommand); err == nil {
				again, failures = r.Jobs.active(), 0
			} else {
				failures++
				again = failures < maxPollFailures
			}
			select {
			case <-time.After(pollTime):
			case <-ctx.Done():
				return
			}
		}
	}
}

// Busy reports whether any machine or job has work in hand.
func (r *Room) Busy() bool {
	for _, all := range r.Machines {
		for _, m := range all {
			if s := m.Panel.Status(); s.State == devices.Busy || s.Waiting > 0 || s.State == devices.Stopped && s.Count < s.Length {
				return true
			}
		}
	}
	return r.Jobs.Unfinished() > 0
}
