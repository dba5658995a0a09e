package jes

import (
	"context"
	"errors"
	"io"
	"sync/atomic"

	"tipsim/internal/ftpuser"
	"tipsim/internal/record"
	"tipsim/internal/reply"
	"tipsim/server/internal/spool"
)

// longestLine is the most that a job prints in one record, with its control.
// The site's FTP server takes far less unless it is asked.
const longestLine = 1 + 32760

// A phase is how far a transmission has come.
type phase int

const (
	connecting phase = iota
	streaming
	closing // the last record has gone
)

// A transmission is one try at sending an output file.
type transmission struct {
	fileKey
	user     string
	cancel   context.CancelFunc
	position atomic.Int64 // records of the file that lie behind it
	moving   atomic.Bool  // BACK or SKIP has set target

	// Guarded by System.mu.
	phase       phase
	interrupted bool
	target      int64
	moved       bool // restart markers no longer count the file's records
	resume      ftpuser.Checkpoint
}

// begun reports whether there is a transmission, and it has its connection.
func (t *transmission) begun() bool { return t != nil && t.phase > connecting && !t.interrupted }

func (t *transmission) whereNext() int64 {
	if t.moving.Load() {
		return t.target
	}
	return t.position.Load()
}

// moveTo backs up or skips on the same connection, if it is not too late.
func (t *transmission) moveTo(position int64) bool {
	if !t.begun() || t.phase == closing {
		return t.begun() && position >= t.whereNext() // there is nothing left to skip
	}
	t.target, t.moved = position, true
	t.moving.Store(true)
	return true
}

// checkpoint returns the latest that is known of f, which t may be sending.
func (t *transmission) checkpoint(f *spool.File) ftpuser.Checkpoint {
	switch {
	case t == nil || t.phase == connecting:
		return f.Resume
	case t.moved:
		return t.resume.Whole()
	}
	return t.resume
}

func (t *transmission) noteProgress(f *spool.File) {
	if t.phase > connecting {
		f.Stopped, f.Resume = t.whereNext(), t.checkpoint(f)
	}
}

// An outlet is an open connection to a destination.
type outlet interface {
	record.Writer
	Close() error // returns nil only if the file is delivered
	Abort()       // does nothing after Close
}

// A failure is why a transmission did not deliver, in the terms of RFC 407.
type failure struct {
	code      reply.Code
	temporary bool // worth another try without the user's help
	error
}

func (f failure) Unwrap() error { return f.error }

func (s *System) transmit(ctx context.Context, t *transmission) error {
	job, err := s.Spool.Get(t.id)
	if err != nil {
		return err
	}
	file, err := s.openFile(&job, t.name)
	if err != nil {
		return err
	}
	defer file.Close()
	out, err := s.connect(ctx, t, &job)
	if err != nil {
		return err
	}
	defer out.Abort()

	s.mu.Lock()
	t.phase, t.target = streaming, job.File(t.name).Start
	t.moving.Store(true)
	if !t.interrupted {
		s.audience.Tell(job.User, job.ID, reply.FileMoved(job.ID, s.describeFile(&job, t.name)))
	}
	s.mu.Unlock()
	for target, more := s.nextStretch(t); more; target, more = s.nextStretch(t) {
		if err := errors.Join(file.seek(target), sendStretch(t, file, out)); err != nil {
			return err
		}
	}
	return out.Close()
}

// nextStretch returns where to send from, until no move is left to make.
func (s *System) nextStretch(t *transmission) (int64, bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if !t.moving.Swap(false) {
		t.phase = closing
		return 0, false
	}
	t.position.Store(t.target)
	return t.target, true
}

// sendStretch sends records until the file ends or the user moves it.
func sendStretch(t *transmission, file *outFile, out outlet) error {
	for !t.moving.Load() {
		rec, err := file.ReadRecord()
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		if err := out.WriteRecord(rec); err != nil {
			return err
		}
		t.position.Store(file.position)
	}
	return nil
}

func (s *System) connect(ctx context.Context, t *transmission, job *spool.Job) (outlet, error) {
	f := job.File(t.name)
	to, login := f.Disposition.To, f.Disposition.Login
	target, err := s.Network.Resolve(to, f.Disposition.Origin)
	coding := to.Coding(t.name.Kind())
	if !to.IsFile() {
		if err != nil {
			return nil, failure{reply.OutputSocket, false, err}
		}
		return dialSocket(ctx, target, record.Format{Coding: coding, CodePage: s.CodePage}, t.name.Kind())
	}
	password, revealErr := s.Spool.Reveal(login.Password)
	if err := errors.Join(err, revealErr); err != nil {
		return nil, failure{reply.OutputLogOn, false, err}
	}
	again, err := s.openFile(job, t.name)
	if err != nil {
		return nil, err
	}
	defer again.Close()
	recordLength := 0
	if target.OwnFTP && t.name == reply.Printer {
		recordLength = longestLine
	}
	out, err := ftpuser.Append(ctx, ftpuser.Request{
		Addr: target.Address, Dial: target.Dial, Timeout: s.FTPTimeout,
		User: login.User, Password: password, Account: login.Account,
		Path: to.Path, Coding: coding, CodePage: s.CodePage, RecordLength: recordLength,
		Reread: func() (record.Reader, error) { return again, again.seek(f.Start) },
	}, t.name.Kind(), f.Resume, func(c ftpuser.Checkpoint) { s.saveCheckpoint(t, c) })
	if err != nil {
		return nil, err
	}
	return out, nil
}

// saveCheckpoint keeps restart markers in memory, but puts the first checkpoint
// on disk. After a crash it tells the next try where a half copy starts.
func (s *System) saveCheckpoint(t *transmission, c ftpuser.Checkpoint) {
	s.mu.Lock()
	t.resume = c
	isLarge := false
	if t.phase == connecting && !t.interrupted {
		if job, err := s.Spool.Get(t.id); err == nil {
			f := job.File(t.name)
			f.Resume, isLarge = c, f.Body.File != "" || f.Head.File != ""
			s.store(&job)
		}
	}
	s.mu.Unlock()
	if isLarge { // a small file goes in one write
		_ = s.Spool.Sync() // the spool logs a failure, and the file should go regardless
	}
}

// conclude records how a transmission ended.
func (s *System) conclude(t *transmission, d *destination, err error) {
	job, gone := s.Spool.Get(t.id)
	switch f := job.File(t.name); {
	case gone != nil:
	case err == nil:
		d.backOff, f.Problem, f.Resume = 0, nil, ftpuser.Checkpoint{}
		f.Start, f.Stopped = 0, f.Records
		if f.State = reply.FileDelivered; f.Disposition.Action == spool.Save {
			f.State = reply.FileSaved
		}
		s.audience.Tell(job.User, job.ID, reply.FileMoved(job.ID, s.describeFile(&job, t.name)))
		s.store(&job)
		s.remember(&job)
	case errors.Is(err, spool.ErrLost):
		s.lose(&job)
	default:
		s.setBack(t, d, &job, classify(err))
	}
}

func classify(err error) failure {
	if f, ok := errors.AsType[failure](err); ok {
		return f
	}
	if far, ok := errors.AsType[*ftpuser.Error](err); ok {
		return failure{far.OutputReply(), far.Temporary(), far}
	}
	_, unsendable := errors.AsType[*record.CardError](err)
	return failure{reply.TransferCut, !unsendable, withoutPath(err)}
}

// setBack holds a file that could not be sent, or lets it wait for another try.
func (s *System) setBack(t *transmission, d *destination, job *spool.Job, why failure) {
	f := job.File(t.name)
	t.noteProgress(f)
	outcome := "it will be tried again"
	if !why.temporary || t.phase > connecting && f.Disposition.Action == spool.Save {
		f.State, outcome = reply.FileHeld, "it is held"
	} else {
		if t.phase > connecting {
			rewind(f, f.Start)
		}
		s.postpone(d)
	}
	problem := reply.AboutFile(why.code, job.ID, t.name, "not sent to %s: %v; %s", f.Disposition.To, why, outcome)
	if f.Problem == nil || f.Problem.Code != problem.Code || f.State == reply.FileHeld {
		s.report(job, problem)
	}
	f.Problem = &problem
	s.store(job)
}
