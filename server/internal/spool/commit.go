package spool

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"time"

	bolt "go.etcd.io/bbolt"

	"tipsim/internal/reply"
)

const (
	maxArrivals = 256
	// linger gathers changes that nobody waits for. A crash within it costs
	// only a job run, or a file sent, a second time.
	linger       = 20 * time.Millisecond
	retryAfter   = time.Second
	releaseEvery = 1024 // jobs written
)

type arrival struct {
	job    Job
	series *Series
	done   func(Job, error)
}

// A group is the changes of one commit.
type group struct {
	arrivals []arrival
	changes  map[reply.JobID]Job
	users    map[string]User
	unneeded []string // files to delete afterwards, unless the ledger has them
	lastID   reply.JobID

	done chan struct{}
	err  error
}

func newGroup() *group {
	return &group{changes: map[reply.JobID]Job{}, users: map[string]User{}, done: make(chan struct{})}
}

func (s *Spool) commitLoop() error {
	for wait := linger; ; {
		select {
		case <-s.changed:
		case <-s.closing:
			return s.commit()
		}
		select {
		case <-s.urgent:
		case <-time.After(wait):
		case <-s.closing:
		}
		err := s.commit()
		if err != nil && wait == linger {
			s.log.Error("the spool cannot be written; new jobs are refused until it can", "error", err)
		}
		if wait = linger; err != nil {
			wait = retryAfter
			signal(s.changed)
		}
	}
}

func (s *Spool) commit() error {
	s.mu.Lock()
	g := s.next
	g.lastID = s.lastID
	s.next, s.writing = newGroup(), g
	entries := s.entriesOf(g)
	s.mu.Unlock()

	if len(g.arrivals)+len(g.changes)+len(g.users) > 0 {
		g.err = s.write(g, entries)
	}

	s.mu.Lock()
	if s.writing = newGroup(); g.err != nil {
		s.carryOver(g)
		s.cache = cache{} // the ledger may have taken the group after all
	} else {
		for _, e := range entries {
			s.cache.keep(*e.job)
		}
	}
	s.mu.Unlock()
	for _, a := range g.arrivals {
		if a.series.err == nil {
			a.series.err = g.err
		}
		if a.series.err != nil {
			s.giveUp(&a.job)
		}
		a.done(a.job, a.series.err)
		<-s.room
	}
	if g.err == nil {
		s.deleteUnneeded(g.unneeded)
	}
	close(g.done)
	if s.sinceRelease += len(entries); s.sinceRelease >= releaseEvery {
		s.sinceRelease = 0
		releasePages(s.db)
	}
	return g.err
}

// entriesOf lists the jobs that a group is to write. The caller holds mu.
func (s *Spool) entriesOf(g *group) []entry {
	entries := make([]entry, 0, len(g.changes)+len(g.arrivals))
	for id, job := range g.changes {
		entries = append(entries, entry{&job, s.cache.find(id)})
	}
	for i, a := range g.arrivals {
		if a.series.err == nil {
			entries = append(entries, entry{job: &g.arrivals[i].job})
		}
	}
	return entries
}

func (s *Spool) write(g *group, entries []entry) error {
	stored := map[Secret]bool{}
	for _, e := range entries {
		for _, secret := range e.job.secrets() {
			if secret.fresh != "" && !e.job.Finished() && !stored[secret] {
				if err := s.storeSecret(secret); err != nil {
					return err
				}
				stored[secret] = true
			}
		}
	}
	return s.db.Update(func(tx *bolt.Tx) error { return writeLedger(tx, entries, g.users, g.lastID) })
}

// giveUp undoes Add.
func (s *Spool) giveUp(job *Job) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.occupy(job, -1)
	s.next.unneeded = append(s.next.unneeded, job.files()...)
	signal(s.changed)
}

// carryOver hands the changes of a group that failed to the next. The caller holds mu.
func (s *Spool) carryOver(g *group) {
	for id, job := range g.changes {
		if _, newer := s.next.changes[id]; !newer {
			s.next.changes[id] = job
		}
	}
	for name := range g.users {
		s.next.users[name] = s.users[name]
	}
	s.next.unneeded = append(s.next.unneeded, g.unneeded...)
}

// deleteUnneeded deletes those of the files that no job in the ledger has.
func (s *Spool) deleteUnneeded(names []string) {
	var doomed []string
	err := s.db.View(func(tx *bolt.Tx) error {
		for _, name := range names {
			if references(tx, name) == 0 {
				doomed = append(doomed, name)
			}
		}
		return nil
	})
	for _, name := range doomed {
		if removeErr := os.Remove(filepath.Join(s.filesDir, name)); !errors.Is(removeErr, fs.ErrNotExist) {
			err = errors.Join(err, removeErr)
		}
	}
	if err != nil {
		s.log.Warn("a spool file is left for the next start to delete", "error", err)
	}
}
