// Package jes is the job entry subsystem: it takes jobs into the spool, runs
// them, and delivers their output.
//
//	a job    queued ⇄ held
//	           ↓
//	        running → completed → gone, once no file is kept
//
//	a file   pending → empty
//	           ↓
//	   held ⇄ waiting ⇄ sending → delivered, or saved
//	           and from any of them, discarded
//
// One mutex orders every change. The spool holds the jobs; memory holds only
// tickets for the work in hand. Running and sending are never stored, so
// after a crash that work is simply done again.
package jes

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"sync"
	"time"

	"tipsim/internal/ebcdic"
	"tipsim/internal/hosts"
	"tipsim/internal/reply"
	"tipsim/server/internal/accounts"
	"tipsim/server/internal/batch"
	"tipsim/server/internal/spool"
)

// A Runner runs a job's steps.
type Runner interface {
	Run(context.Context, batch.Job, batch.Output) (batch.Result, error)
}

// An Audience is whoever is logged on. Its methods must not wait.
type Audience interface {
	// Tell sends a reply about a job to its owner, if anyone is there to hear.
	Tell(user string, id reply.JobID, r reply.Reply) (heard bool)
	// Gone says that there will be no more about a job.
	Gone(user string, id reply.JobID)
	// TellOperators shows an OP message.
	TellOperators(r reply.Reply)
}

// Config is what a System is made of.
type Config struct {
	Spool      *spool.Spool
	Runner     Runner
	Network    hosts.Network
	CodePage   *ebcdic.CodePage
	Log        *slog.Logger
	Initiators int           // jobs that run at once
	KeepOutput time.Duration // before unclaimed output is discarded
	FTPTimeout time.Duration
	MaxCards   int64
	// Limits returns a user's limits, with the site's filled in but for Lines.
	Limits func(user string) accounts.Limits
}

// A System runs one spool.
type System struct {
	Config
	audience Audience
	ctx      context.Context
	stop     context.CancelFunc
	workers  sync.WaitGroup

	mu         sync.Mutex
	queue      runQueue
	running    map[reply.JobID]context.CancelCauseFunc
	routes     routes
	recent     []reply.Job // the last jobs to leave the spool, for STATUS
	opMessages []string
}

const (
	pageSize   = 1000
	maxRecent  = 1000
	maxNotices = 50
)

// Start takes up the work that the spool has left, and goes on until Stop.
func Start(cfg Config, audience Audience) (*System, error) {
	s := &System{
		Config: cfg, audience: audience,
		queue: newRunQueue(), running: map[reply.JobID]context.CancelCauseFunc{}, routes: newRoutes(),
	}
	s.ctx, s.stop = context.WithCancel(context.Background())
	if err := s.resume(); err != nil {
		s.Stop()
		return nil, err
	}
	s.workers.Go(s.expireLoop)
	return s, nil
}

func (s *System) resume() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	for first := reply.JobID(1); ; {
		ids, err := s.Spool.Active(first, pageSize)
		if err != nil || len(ids) == 0 {
			return err
		}
		for _, id := range ids {
			job, err := s.Spool.Get(id)
			if err != nil {
				return err
			}
			s.schedule(&job)
			first = id + 1
		}
	}
}

// Stop interrupts the work in hand, which the next Start does again.
func (s *System) Stop() {
	s.mu.Lock()
	s.stop()
	s.mu.Unlock()
	s.workers.Wait()
}

// after calls f with mu held, unless the system has stopped by then.
func (s *System) after(d time.Duration, f func()) *time.Timer {
	return time.AfterFunc(d, func() {
		s.mu.Lock()
		defer s.mu.Unlock()
		if s.ctx.Err() == nil {
			f()
		}
	})
}

// store saves a changed job and starts whatever work it now calls for.
// The caller holds mu, as for every unexported method that takes a job.
func (s *System) store(job *spool.Job) {
	for _, name := range reply.FileNames {
		if f := job.File(name); !f.State.Kept() && f.State != reply.FilePending {
			*f = spool.File{State: f.State, Records: f.Records}
		}
	}
	if err := s.Spool.Put(*job); err != nil {
		s.Log.Error("cannot update a job", "job", job.ID, "error", err)
	}
	s.schedule(job)
	if job.Finished() {
		s.audience.Gone(job.User, job.ID)
	}
}

// schedule makes the tickets agree with the job.
func (s *System) schedule(job *spool.Job) {
	s.queue.remove(job.User, job.ID)
	if job.State == reply.JobQueued && s.running[job.ID] == nil {
		s.queue.add(job)
	}
	s.route(job)
	s.initiate()
}

// remove ends a job and all that is being done for it.
func (s *System) remove(job *spool.Job) {
	if cancel := s.running[job.ID]; cancel != nil {
		cancel(errCancelled)
	}
	job.State = reply.JobCompleted
	for _, name := range reply.FileNames {
		s.interrupt(job, name)
		job.File(name).State = reply.FileDiscarded
	}
	s.store(job)
}

// remember keeps STATUS able to tell of a job that left the spool by itself.
func (s *System) remember(job *spool.Job) {
	if job.Finished() {
		s.recent = appendBounded(s.recent, s.describe(job), maxRecent)
	}
}

func appendBounded[T reply.Job | reply.Reply | string](list []T, item T, limit int) []T {
	return append(list[max(len(list)+1-limit, 0):], item)
}

// report tells a job's owner of a failure, now and at the next log-on.
func (s *System) report(job *spool.Job, r reply.Reply) {
	s.Log.Warn(reply.Printable(r.Text), "user", job.User, "reply", r.Code)
	heard := s.audience.Tell(job.User, job.ID, r)
	if _, file := r.Subject(); heard && file == "" {
		return // only a file's trouble outlasts the telling
	}
	s.Spool.ChangeUser(job.User, func(u *spool.User) {
		u.Notices = appendBounded(slices.Clone(u.Notices), r, maxNotices) // the spool may be writing the old list
	})
}

// A Requester is the user that something is done for.
type Requester struct {
	User     string
	Operator bool // may see and change anyone's job
}

func unknownJob(id reply.JobID) error {
	return reply.New(reply.UnknownJob, "Job %d is not known, or is not yours", id)
}

func (s *System) find(who Requester, id reply.JobID) (spool.Job, error) {
	job, err := s.Spool.Get(id)
	if errors.Is(err, spool.ErrNoJob) || err == nil && job.User != who.User && !who.Operator {
		return spool.Job{}, unknownJob(id)
	}
	return job, err
}

// change applies a user's command to a job, and waits until that is on disk.
// The errors that are the user's doing are of type reply.Reply.
func (s *System) change(who Requester, id reply.JobID, apply func(*spool.Job) error) error {
	s.mu.Lock()
	job, err := s.find(who, id)
	if err == nil {
		if job.State == reply.JobCompleted {
			job.Claimed = time.Now()
		}
		err = apply(&job)
	}
	s.mu.Unlock()
	if err != nil {
		return err
	}
	if err := s.Spool.Sync(); err != nil {
		// It has taken effect all the same, and on a full disk it may be what makes room.
		s.Log.Warn(fmt.Sprintf("a change to job %d is not on disk yet", id), "error", err)
	}
	return nil
}

func (s *System) expireLoop() {
	tick := time.NewTicker(min(max(s.KeepOutput/10, 100*time.Millisecond), time.Minute))
	defer tick.Stop()
	for {
		select {
		case <-s.ctx.Done():
			return
		case <-tick.C:
		}
		cutoff := time.Now().Add(-s.KeepOutput)
		ids, err := s.Spool.Unclaimed(cutoff, 10*pageSize)
		if err != nil {
			s.Log.Error("cannot look for unclaimed output", "error", err)
		}
		for _, id := range ids {
			s.expire(id, cutoff)
		}
	}
}

func (s *System) expire(id reply.JobID, cutoff time.Time) {
	s.mu.Lock()
	defer s.mu.Unlock()
	job, err := s.Spool.Get(id)
	if err != nil || job.Claimed.After(cutoff) || s.transmissionOf(id, reply.Printer).begun() || s.transmissionOf(id, reply.Puncher).begun() {
		return
	}
	s.report(&job, reply.New(reply.OutputDiscarded, "Job %d had unclaimed output, which is discarded after %v", id, s.KeepOutput))
	s.remove(&job)
}
