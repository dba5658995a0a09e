package jes

import (
	"slices"

	"tipsim/internal/reply"
	"tipsim/server/internal/spool"
)

// A Status is what can be told of a job.
type Status struct {
	reply.Job
	Problems []reply.Reply            // that keep its files from being delivered
	Sent     map[reply.FileName]int64 // records, of the files being sent
}

func (s *System) describe(job *spool.Job) reply.Job {
	j := reply.Job{
		ID: job.ID, State: job.State, Name: job.Name, User: job.User, Cards: job.Cards, Result: job.Result, Failed: job.Failed,
		Files: []reply.File{s.describeFile(job, reply.Printer), s.describeFile(job, reply.Puncher)},
	}
	if s.running[job.ID] != nil {
		j.State = reply.JobRunning
	}
	return j
}

func (s *System) describeFile(job *spool.Job, name reply.FileName) reply.File {
	f := job.File(name)
	file := reply.File{Name: name, State: f.State, Records: f.Records}
	if f.Disposition.Transmits() && f.State != reply.FileEmpty {
		file.To = f.Disposition.To.String()
	}
	if f.State == reply.FileWaiting && s.transmissionOf(job.ID, name).begun() {
		file.State = reply.FileSending
	}
	return file
}

// Status tells of a job that is in the spool or has lately left it.
func (s *System) Status(who Requester, id reply.JobID) (Status, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	job, err := s.find(who, id)
	if err != nil {
		i := slices.IndexFunc(s.recent, func(j reply.Job) bool { return j.ID == id && (j.User == who.User || who.Operator) })
		if i < 0 {
			return Status{}, err
		}
		return Status{Job: s.recent[i]}, nil
	}
	status := Status{Job: s.describe(&job), Sent: map[reply.FileName]int64{}}
	for _, name := range reply.FileNames {
		if problem := job.File(name).Problem; problem != nil {
			status.Problems = append(status.Problems, *problem)
		}
		if t := s.transmissionOf(id, name); t.begun() {
			status.Sent[name] = t.position.Load()
		}
	}
	return status, nil
}

// List tells of up to limit of a user's jobs, starting with first; or with no
// user, of everyone's.
func (s *System) List(user string, first reply.JobID, limit int) (list []Status, err error) {
	for len(list) < limit {
		var ids []reply.JobID
		if user == "" {
			ids, err = s.Spool.All(first, limit-len(list))
		} else {
			ids, err = s.Spool.Owned(user, first, limit-len(list))
		}
		if err != nil || len(ids) == 0 {
			break
		}
		for _, id := range ids {
			if status, err := s.Status(Requester{Operator: true}, id); err == nil && status.inSpool() {
				list = append(list, status)
			}
			first = id + 1
		}
	}
	return list, err
}

func (st Status) inSpool() bool { return st.Sent != nil }

// Load returns how many jobs are queued and running.
func (s *System) Load() (queued, running int) {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.queue.waiting, len(s.running)
}

// OpMessages returns the OP messages of the last jobs to start.
func (s *System) OpMessages() []string {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.Clone(s.opMessages)
}

// TakeNotices returns the failures that were kept for a user, and forgets them.
func (s *System) TakeNotices(user string) []reply.Reply {
	if len(s.Spool.User(user).Notices) == 0 {
		return nil
	}
	var notices []reply.Reply
	s.Spool.ChangeUser(user, func(u *spool.User) { notices, u.Notices = slices.Clone(u.Notices), nil })
	return s.Standing(notices)
}

// Standing deletes from notices the failures that have since been put right.
func (s *System) Standing(notices []reply.Reply) []reply.Reply {
	return slices.DeleteFunc(notices, func(r reply.Reply) bool {
		id, name := r.Subject()
		job, _ := s.Spool.Get(id) // one that has gone has no problem
		problem := job.File(name).Problem
		return name != "" && (problem == nil || problem.Code != r.Code)
	})
}
