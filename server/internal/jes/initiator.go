package jes

import (
	"context"
	"errors"
	"fmt"
	"runtime/debug"
	"syscall"
	"time"

	"tipsim/internal/record"
	"tipsim/internal/reply"
	"tipsim/server/internal/batch"
	"tipsim/server/internal/spool"
)

const (
	maxOpMessages = 200
	fullDiskRetry = 5 * time.Second
	// overcommit times the initiators may run, if the extra jobs are those of
	// users with none running. Endless loops then slow a newcomer's job, but
	// do not keep it waiting.
	overcommit = 3
)

// Why a running job is interrupted.
var (
	errCancelled  = errors.New("cancelled")
	errTerminated = errors.New("terminated") // its output is kept
)

// initiate starts as many queued jobs as may run.
func (s *System) initiate() {
	for s.ctx.Err() == nil && len(s.running) < overcommit*s.Initiators {
		t, ok := s.queue.take(len(s.running) >= s.Initiators)
		if !ok {
			return
		}
		ctx, cancel := context.WithCancelCause(s.ctx)
		s.running[t.id] = cancel
		s.workers.Go(func() {
			defer cancel(nil)
			s.run(ctx, t)
		})
	}
}

func (s *System) run(ctx context.Context, t ticket) {
	out := newOutput(s.Spool)
	result, err := s.execute(ctx, t.id, out)
	for isFull, told := isDiskFull(err), false; isFull && ctx.Err() == nil; isFull, told = isDiskFull(err), true {
		out.discard()
		s.awaitRoom(ctx, t, err, told)
		out = newOutput(s.Spool)
		result, err = s.execute(ctx, t.id, out)
	}

	s.mu.Lock()
	delete(s.running, t.id)
	job, gone := s.Spool.Get(t.id)
	switch {
	case gone != nil, s.ctx.Err() != nil:
		out.discard()
	case err != nil:
		out.discard()
		s.fail(&job, err)
	default:
		s.complete(&job, result, out)
	}
	s.mu.Unlock()

	if t.inOrder {
		_ = s.Spool.Sync() // so that a crash cannot run it again after the next job; the spool logs a failure
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.queue.release(t)
	s.initiate()
}

func isDiskFull(err error) bool {
	return errors.Is(err, syscall.ENOSPC) || errors.Is(err, syscall.EDQUOT)
}

func (s *System) awaitRoom(ctx context.Context, t ticket, err error, told bool) {
	if !told {
		s.audience.Tell(t.user, t.id, reply.New(reply.Commentary, "Job %d will run again when there is room: %v", t.id, withoutPath(err)))
	}
	select {
	case <-time.After(fullDiskRetry):
	case <-ctx.Done():
	}
}

func (s *System) execute(ctx context.Context, id reply.JobID, out *output) (_ batch.Result, err error) {
	job, err := s.Spool.Get(id)
	if err != nil {
		return batch.Result{}, err
	}
	deck, err := s.Spool.Read(&job, &job.Deck)
	if err != nil {
		return batch.Result{}, err
	}
	defer deck.Close()
	s.showOp(&job)
	limits := s.Limits(job.User)
	if job.TimeLimit > 0 {
		limits.Time = min(limits.Time, job.TimeLimit)
	}
	// A deck that brought the server down would do so again at every start.
	defer func() {
		if fault := recover(); fault != nil {
			s.Log.Error("the batch system failed", "job", id, "panic", fault, "stack", string(debug.Stack()))
			err = errors.New("the batch system failed on it")
		}
	}()
	result, err := s.Runner.Run(ctx,
		batch.Job{ID: uint64(id), User: job.User, Cards: deck.SectionReader, Time: limits.Time, Lines: limits.Lines},
		batch.Output{Log: &out.log, Print: &out.print, Punch: &out.punch})
	if err != nil {
		return result, err
	}
	return result, out.finish()
}

func (s *System) showOp(job *spool.Job) {
	if job.Op == "" {
		return
	}
	text := reply.Printable(fmt.Sprintf("OP message of job %d %s, user %s: %s", job.ID, job.Name, job.User, job.Op))
	s.Log.Info(text)
	s.audience.TellOperators(reply.Reply{Code: reply.Commentary, Text: text})
	s.mu.Lock()
	defer s.mu.Unlock()
	s.opMessages = appendBounded(s.opMessages, time.Now().Format(time.DateTime)+" "+text, maxOpMessages)
}

func (s *System) fail(job *spool.Job, err error) {
	if errors.Is(err, spool.ErrLost) {
		s.lose(job)
		return
	}
	s.report(job, reply.New(reply.JobIncomplete, "Job %d did not complete: %v; it is held, and ALTER %[1]d RELEASE runs it again", job.ID, withoutPath(err)))
	job.State = reply.JobHeld
	s.store(job)
}

func (s *System) lose(job *spool.Job) {
	s.report(job, reply.New(reply.JobLost, "Job %d has been lost: %v", job.ID, spool.ErrLost))
	s.remove(job)
}

func (s *System) complete(job *spool.Job, result batch.Result, out *output) {
	job.State, job.Result, job.Failed, job.Claimed = reply.JobCompleted, result.Summary, result.Failed, time.Now()
	job.Deck = spool.Blob{}
	job.Printer.Head, job.Printer.Body, job.Printer.Records = out.log.blob, out.print.blob, out.log.records+out.print.records
	job.Puncher.Body, job.Puncher.Records = out.punch.blob, out.punch.records
	if dispose(&job.Printer); !job.Printer.State.Kept() {
		out.log.writer.Discard()
		out.print.writer.Discard()
	}
	if dispose(&job.Puncher); !job.Puncher.State.Kept() {
		out.punch.writer.Discard()
	}
	s.Spool.ChangeUser(job.User, func(u *spool.User) {
		c := &u.Charges
		c.Jobs++
		c.Cards += job.Cards
		c.Lines += job.Printer.Records
		c.Punched += job.Puncher.Records
		c.CPU += result.CPU
		if result.Failed {
			c.Failed++
		}
	})
	s.audience.Tell(job.User, job.ID, s.describe(job).Completion())
	s.store(job)
	s.remember(job)
}

// dispose gives a finished file the state that its disposition asks for.
func dispose(f *spool.File) {
	switch {
	case f.Records == 0:
		f.State = reply.FileEmpty
	case f.Disposition.Action == spool.Discard:
		f.State = reply.FileDiscarded
	case f.Disposition.Transmits():
		f.State = reply.FileWaiting
	default:
		f.State = reply.FileHeld
	}
}

// output collects what a job writes.
type output struct{ log, print, punch part }

type part struct {
	writer  *spool.BlobWriter
	blocks  *record.BlockWriter
	records int64
	blob    spool.Blob
}

func newOutput(sp *spool.Spool) *output {
	out := new(output)
	for _, p := range out.parts() {
		p.writer = sp.NewBlob()
		p.blocks = record.NewBlockWriter(p.writer, record.Blocks354)
	}
	return out
}

func (o *output) parts() [3]*part { return [...]*part{&o.log, &o.print, &o.punch} }

func (p *part) WriteRecord(rec []byte) error {
	p.records++
	return p.blocks.WriteRecord(rec)
}

func (o *output) finish() (err error) {
	for _, p := range o.parts() {
		if err := p.blocks.Flush(); err != nil {
			return err
		}
		if p.blob, err = p.writer.Finish(); err != nil {
			return err
		}
	}
	return nil
}

func (o *output) discard() {
	for _, p := range o.parts() {
		p.writer.Discard()
	}
}
