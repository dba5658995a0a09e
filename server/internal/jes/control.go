package jes

import (
	"fmt"
	"time"

	"tipsim/internal/fileid"
	"tipsim/internal/ftpuser"
	"tipsim/internal/reply"
	"tipsim/server/internal/spool"
)

// Cancel ends a job and discards its output.
func (s *System) Cancel(who Requester, id reply.JobID) error {
	return s.change(who, id, func(job *spool.Job) error {
		// Whoever submitted it may be waiting on another connection.
		s.audience.Tell(job.User, id, reply.JobCancelled(id, who.User))
		s.remove(job)
		return nil
	})
}

// An Alteration is what ALTER asks for. The zero of each field asks nothing.
type Alteration struct {
	Priority  *int
	TimeLimit time.Duration
	State     reply.JobState // queued releases, held holds, and completed terminates
}

// Alter changes the course of a job, and returns the state that it is now in.
func (s *System) Alter(who Requester, id reply.JobID, a Alteration) (state string, err error) {
	err = s.change(who, id, func(job *spool.Job) error {
		terminate := s.running[id]
		limit := s.Limits(job.User).Time
		switch {
		case job.State == reply.JobCompleted:
			return reply.New(reply.NotPermitted, "Job %d has completed", id)
		case terminate != nil && a == Alteration{State: reply.JobCompleted}:
			terminate(errTerminated)
			state = "terminated"
			return nil
		case terminate != nil:
			return reply.New(reply.NotPermitted, "Job %d is running, and can only be terminated or cancelled", id)
		case a.State == reply.JobCompleted:
			return reply.New(reply.NotPermitted, "Job %d is not running; CANCEL removes it", id)
		case a.TimeLimit > limit:
			return reply.New(reply.NotPermitted, "Job %d may have at most %v", id, limit)
		}
		if a.Priority != nil {
			job.Priority = *a.Priority
		}
		if a.TimeLimit > 0 {
			job.TimeLimit = a.TimeLimit
		}
		if a.State != "" {
			job.State = a.State
		}
		if state = fmt.Sprintf("%s, priority %d", job.State, job.Priority); job.TimeLimit > 0 {
			state += fmt.Sprint(", time limit ", job.TimeLimit)
		}
		s.store(job)
		return nil
	})
	return state, err
}

// Change gives an output file a new disposition, which applies to all of it.
func (s *System) Change(who Requester, id reply.JobID, name reply.FileName, d spool.Disposition) error {
	return s.change(who, id, func(job *spool.Job) error {
		f := job.File(name)
		if !f.State.Kept() && f.State != reply.FilePending && f.State != reply.FileEmpty {
			return inconsistent(id, name, f.State)
		}
		s.interrupt(job, name)
		if d.To != f.Disposition.To {
			f.Resume = ftpuser.Checkpoint{}
		}
		f.Disposition, f.Problem = d, nil
		rewind(f, 0)
		if f.State != reply.FilePending {
			dispose(f)
		}
		s.redirect(job, name)
		return nil
	})
}

// redirect stores a job whose owner has changed the course of a file.
func (s *System) redirect(job *spool.Job, name reply.FileName) {
	if f := job.File(name); f.State == reply.FileHeld || f.State == reply.FileDiscarded {
		s.audience.Tell(job.User, job.ID, reply.FileMoved(job.ID, s.describeFile(job, name)))
	}
	s.store(job)
	if p := s.routes.parcels[fileKey{job.ID, name}]; p != nil {
		s.hurry(p.to)
	}
}

func inconsistent(id reply.JobID, name reply.FileName, state reply.FileState) error {
	return reply.AboutFile(reply.NotNow, id, name, "is %s, so that cannot be done", state)
}

// A Verb is one of RFC 407's transmission controls.
type Verb string

// The transmission controls.
const (
	Restart Verb = "RESTART"
	Recover Verb = "RECOVER"
	Back    Verb = "BACK"
	Skip    Verb = "SKIP"
	Abort   Verb = "ABORT"
	Hold    Verb = "HOLD"
)

// A Control is a transmission control with its count.
type Control struct {
	Verb  Verb
	Count int64 // for RESTART, the record or page to start with
	Pages bool
}

// Sending finds the user's file that is on its way to a file-id now.
func (s *System) Sending(who Requester, to spool.Disposition) (reply.JobID, reply.FileName, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	want := s.placeOf(to.To, to)
	for at, d := range s.routes.destinations {
		if t := d.current; at.address == want.address && at.path == want.path && t.begun() && (t.user == who.User || who.Operator) {
			return t.id, t.name, nil
		}
	}
	return 0, "", notSending(to.To)
}

func notSending(to fileid.ID) error {
	return reply.New(reply.NotNow, "No output of yours is being sent to %s", to)
}

// Control applies a transmission control to an output file.
func (s *System) Control(who Requester, id reply.JobID, name reply.FileName, c Control) error {
	position, err := s.locate(who, id, name, c)
	if err != nil {
		return err
	}
	return s.change(who, id, func(job *spool.Job) error {
		f, t := job.File(name), s.transmissionOf(id, name)
		switch {
		case !f.State.Kept():
			return inconsistent(id, name, f.State)
		case c.Verb != Abort && c.Verb != Hold && !f.Disposition.Transmits():
			return reply.AboutFile(reply.NotNow, id, name, "has no destination; CHANGE gives it one")
		case c.Verb == Recover && t.checkpoint(f).Marker == "":
			return reply.AboutFile(reply.NotNow, id, name, "has no restart marker; RESTART sends it whole")
		case (c.Verb == Back || c.Verb == Skip) && t.moveTo(position):
			return nil
		}
		s.interrupt(job, name)
		switch c.Verb {
		case Abort:
			f.State = reply.FileDiscarded
		case Hold:
			f.State = reply.FileHeld
		case Recover:
			f.State, f.Problem = reply.FileWaiting, nil
		case Restart:
			f.State, f.Problem = reply.FileWaiting, nil
			rewind(f, position)
		case Back, Skip:
			f.State, f.Problem = reply.FileWaiting, nil
			rewind(f, position)
			f.Resume = ftpuser.Checkpoint{} // it follows what was sent, and does not replace it
		}
		s.redirect(job, name)
		return nil
	})
}

// rewind makes the next transmission start after so many records.
func rewind(f *spool.File, position int64) {
	f.Start, f.Stopped, f.Resume = position, position, f.Resume.Whole()
}

// locate returns how many of the file's records come before where c leads.
// Pages are counted without holding mu, since that reads the file.
func (s *System) locate(who Requester, id reply.JobID, name reply.FileName, c Control) (int64, error) {
	s.mu.Lock()
	job, err := s.find(who, id)
	f := job.File(name)
	from := f.Stopped
	if t := s.transmissionOf(id, name); t.begun() {
		from = t.whereNext()
	}
	s.mu.Unlock()

	by := c.Count
	switch c.Verb {
	case Back:
		by = -by
	case Restart:
		from, by = 0, max(by-1, 0)
	}
	switch {
	case err != nil:
		return 0, err
	case !c.Pages || !f.State.Kept():
		return min(max(from+by, 0), f.Records), nil
	case name != reply.Printer:
		return 0, reply.AboutFile(reply.BadCombination, id, name, "has cards, not pages")
	}
	file, err := s.openFile(&job, name)
	if err != nil {
		return 0, err
	}
	defer file.Close()
	return file.findPage(from, by)
}
