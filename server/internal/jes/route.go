package jes

import (
	"cmp"
	"context"
	"time"

	"tipsim/internal/fileid"
	"tipsim/internal/hosts"
	"tipsim/internal/reply"
	"tipsim/server/internal/spool"
)

const (
	firstRetry = time.Second
	lastRetry  = 5 * time.Minute
	// maxSending bounds the output connections of one user.
	maxSending = 16
)

type fileKey struct {
	id   reply.JobID
	name reply.FileName
}

// A parcel is an output file's place in the line for its destination. It is
// taken when the job is accepted, so that files go in job order even though
// jobs run side by side.
type parcel struct {
	fileKey
	user  string
	ready bool // the job has run
	to    *destination
}

func compareParcels(a, b *parcel) int {
	return cmp.Or(cmp.Compare(a.id, b.id), cmp.Compare(a.name, b.name))
}

// A place is a socket, or a file on an FTP server.
type place struct {
	address       string
	ftpUser, path string
}

// A destination takes one file at a time. Each user has a line of their own,
// so that one's endless loop does not hold up a shared printer.
type destination struct {
	place   place
	lines   map[string][]*parcel
	current *transmission

	backOff  time.Duration
	failedAt time.Time
	retry    *time.Timer // while it is waited for
}

type routes struct {
	parcels      map[fileKey]*parcel
	destinations map[place]*destination
	sending      map[string]int                       // by user
	blocked      map[string]map[*destination]struct{} // by a user's maxSending
}

func newRoutes() routes {
	return routes{map[fileKey]*parcel{}, map[place]*destination{}, map[string]int{}, map[string]map[*destination]struct{}{}}
}

func (s *System) placeOf(to fileid.ID, d spool.Disposition) place {
	target, err := s.Network.Resolve(to, d.Origin)
	if err != nil {
		target = hosts.Target{Address: to.String()} // the transmission will report it
	}
	if !to.IsFile() {
		return place{address: target.Address}
	}
	return place{target.Address, d.Login.User, to.Path}
}

// route makes the job's parcels agree with its files.
func (s *System) route(job *spool.Job) {
	for _, name := range reply.FileNames {
		key, f := fileKey{job.ID, name}, job.File(name)
		old := s.routes.parcels[key]
		if old != nil {
			delete(s.routes.parcels, key)
			if old.to.lines[old.user] = deleteSorted(old.to.lines[old.user], old, compareParcels); len(old.to.lines[old.user]) == 0 {
				delete(old.to.lines, old.user)
			}
		}
		ready := f.State == reply.FileWaiting
		if ready || f.State == reply.FilePending && f.Disposition.Transmits() && job.State == reply.JobQueued {
			p := &parcel{key, job.User, ready, s.destinationAt(s.placeOf(f.Disposition.To, f.Disposition))}
			s.routes.parcels[key] = p
			p.to.lines[p.user] = insertSorted(p.to.lines[p.user], p, compareParcels)
			if ready && (old == nil || !old.ready) {
				s.hurry(p.to) // whoever sent a new job has probably mended the printer
			}
			s.dispatch(p.to)
		}
		if old != nil {
			s.dispatch(old.to)
		}
	}
}

func (s *System) destinationAt(p place) *destination {
	if s.routes.destinations[p] == nil {
		s.routes.destinations[p] = &destination{place: p, lines: map[string][]*parcel{}}
	}
	return s.routes.destinations[p]
}

// dispatch starts the destination's next file, if it can take one.
func (s *System) dispatch(d *destination) {
	if d.current != nil || s.ctx.Err() != nil {
		return
	}
	if len(d.lines) == 0 {
		d.stopWaiting()
		if s.routes.destinations[d.place] == d {
			delete(s.routes.destinations, d.place)
		}
	}
	if d.retry != nil {
		return
	}
	var next *parcel
	for user, line := range d.lines {
		switch first := line[0]; {
		case !first.ready:
		case s.routes.sending[user] >= maxSending:
			if s.routes.blocked[user] == nil {
				s.routes.blocked[user] = map[*destination]struct{}{}
			}
			s.routes.blocked[user][d] = struct{}{}
		case next == nil || compareParcels(first, next) < 0:
			next = first
		}
	}
	if next == nil {
		return
	}
	ctx, cancel := context.WithCancel(s.ctx)
	t := &transmission{fileKey: next.fileKey, user: next.user, cancel: cancel}
	d.current = t
	s.routes.sending[t.user]++
	s.workers.Go(func() {
		defer cancel()
		err := s.transmit(ctx, t)
		s.mu.Lock()
		defer s.mu.Unlock()
		if ctx.Err() == nil || err == nil && !t.interrupted {
			s.conclude(t, d, err)
		}
		d.current = nil
		s.releaseSender(t.user)
		s.dispatch(d)
	})
}

func (s *System) releaseSender(user string) {
	if s.routes.sending[user]--; s.routes.sending[user] == 0 {
		delete(s.routes.sending, user)
	}
	for d := range s.routes.blocked[user] {
		if s.routes.sending[user] >= maxSending {
			return
		}
		delete(s.routes.blocked[user], d)
		s.dispatch(d)
	}
	if len(s.routes.blocked[user]) == 0 {
		delete(s.routes.blocked, user)
	}
}

// postpone leaves a busy or dead destination alone, for twice as long each time.
func (s *System) postpone(d *destination) {
	d.backOff, d.failedAt = min(max(2*d.backOff, firstRetry), lastRetry), time.Now()
	s.retryIn(d, d.backOff)
}

// hurry cuts a postponement down to the shortest.
func (s *System) hurry(d *destination) {
	if d.retry != nil {
		s.retryIn(d, time.Until(d.failedAt.Add(firstRetry)))
	}
}

func (s *System) retryIn(d *destination, wait time.Duration) {
	d.stopWaiting()
	var timer *time.Timer
	timer = s.after(wait, func() {
		if d.retry == timer {
			d.retry = nil
			s.dispatch(d)
		}
	})
	d.retry = timer
}

func (d *destination) stopWaiting() {
	if d.retry != nil {
		d.retry.Stop()
		d.retry = nil
	}
}

// transmissionOf returns the transmission of a file, or nil if there is none.
func (s *System) transmissionOf(id reply.JobID, name reply.FileName) *transmission {
	if p := s.routes.parcels[fileKey{id, name}]; p != nil {
		if t := p.to.current; t != nil && t.fileKey == p.fileKey && !t.interrupted {
			return t
		}
	}
	return nil
}

// interrupt cuts off the transmission of a file, if there is one, and notes in
// the job how far it came.
func (s *System) interrupt(job *spool.Job, name reply.FileName) {
	if t := s.transmissionOf(job.ID, name); t != nil {
		t.interrupted = true
		t.cancel()
		t.noteProgress(job.File(name))
	}
}
