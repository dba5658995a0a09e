package spool

import (
	"maps"
	"time"

	"tipsim/internal/reply"
)

// A User is what the spool knows of one owner of jobs.
type User struct {
	Jobs  int   `json:"jobs"`  // in the spool now
	Bytes int64 `json:"bytes"` // that they take

	Charges Charges       `json:"charges"`
	Notices []reply.Reply `json:"notices,omitempty"` // for the next log-on
}

// Charges add up the jobs that have run.
type Charges struct {
	Jobs    int64         `json:"jobs"`
	Failed  int64         `json:"failed"`
	Cards   int64         `json:"cards"`
	Lines   int64         `json:"lines"`
	Punched int64         `json:"punched"`
	CPU     time.Duration `json:"cpu"`
}

// User returns one user's entry.
func (s *Spool) User(name string) User {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.users[name]
}

// Users returns every user's entry.
func (s *Spool) Users() map[string]User {
	s.mu.Lock()
	defer s.mu.Unlock()
	return maps.Clone(s.users)
}

// ChangeUser alters a user's charges, or replaces their notices.
func (s *Spool) ChangeUser(name string, change func(*User)) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.changeUser(name, change)
	signal(s.changed)
}

func (s *Spool) changeUser(name string, change func(*User)) {
	u := s.users[name]
	change(&u)
	s.users[name], s.next.users[name] = u, u
}

// occupy counts a job against its owner, or with a sign of -1 no longer.
func (s *Spool) occupy(job *Job, sign int) {
	s.changeUser(job.User, func(u *User) {
		u.Jobs += sign
		u.Bytes += int64(sign) * job.size()
	})
}
