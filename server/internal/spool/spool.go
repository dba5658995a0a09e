// Package spool stores jobs and their output: a bbolt ledger, and beside it a
// folder of the decks and output files too big to lie in it.
//
// A change is seen at once by whoever reads the spool, and reaches the disk
// with all the others of its moment in one commit. A new job is the exception:
// it is seen only once it is safe.
package spool

import (
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"os"
	"path/filepath"
	"sync"
	"time"

	bolt "go.etcd.io/bbolt"
	bolterrors "go.etcd.io/bbolt/errors"

	"tipsim/internal/reply"
	"tipsim/internal/safefile"
)

const (
	formatVersion = 1
	formatLine    = "tipsim spool %d\n"
)

// ErrNoJob reports a job that is not in the spool.
var ErrNoJob = errors.New("no such job")

// A Spool is safe for concurrent use. Callers that Get, change and Put the
// same job must take turns themselves.
type Spool struct {
	db        *bolt.DB
	filesDir  string
	secretKey []byte
	log       *slog.Logger

	mu      sync.Mutex
	lastID  reply.JobID
	users   map[string]User
	next    *group // gathering
	writing *group // on its way to the disk
	cache   cache

	sinceRelease int // the committer's

	changed chan struct{}
	urgent  chan struct{}
	room    chan struct{} // a token for each job waiting to be added
	closing chan struct{}
	closed  chan error
}

// Open opens the spool in dir, making it if need be.
func Open(dir string, log *slog.Logger) (*Spool, error) {
	if err := checkFormat(dir); err != nil {
		return nil, err
	}
	s := &Spool{
		filesDir: filepath.Join(dir, "files"), secretKey: []byte(rand.Text()), log: log,
		users: map[string]User{}, next: newGroup(), writing: newGroup(),
		changed: make(chan struct{}, 1), urgent: make(chan struct{}, 1), room: make(chan struct{}, maxArrivals),
		closing: make(chan struct{}), closed: make(chan error, 1),
	}
	if err := os.MkdirAll(s.filesDir, 0o700); err != nil {
		return nil, err
	}
	var err error
	s.db, err = bolt.Open(filepath.Join(dir, "ledger.db"), 0o600, &bolt.Options{Timeout: time.Second, FreelistType: bolt.FreelistMapType})
	if errors.Is(err, bolterrors.ErrTimeout) {
		return nil, fmt.Errorf("another tipsim server is using %s", dir)
	} else if err != nil {
		return nil, fmt.Errorf("spool %s: %w", dir, err)
	}
	if err := errors.Join(s.load(), safefile.SyncDir(dir), safefile.SyncDir(filepath.Dir(dir))); err != nil {
		return nil, errors.Join(fmt.Errorf("spool %s: %w", dir, err), s.db.Close())
	}
	go func() { s.closed <- s.commitLoop() }()
	return s, nil
}

// checkFormat reads the version from a file of its own, so that a newer ledger
// is never even opened.
func checkFormat(dir string) error {
	path := filepath.Join(dir, "format")
	line, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		if err := os.MkdirAll(dir, 0o700); err != nil {
			return err
		}
		return safefile.Write(path, fmt.Appendf(nil, formatLine, formatVersion), 0o600)
	} else if err != nil {
		return err
	}
	var version int
	if _, err := fmt.Sscanf(string(line), formatLine, &version); err != nil {
		return fmt.Errorf("%s does not name a spool format", path)
	}
	if version > formatVersion {
		return fmt.Errorf("spool %s has format %d, from a newer tipsim; this one reads format %d", dir, version, formatVersion)
	}
	return nil
}

// Close commits what is outstanding and closes the ledger.
func (s *Spool) Close() error {
	close(s.closing)
	return errors.Join(<-s.closed, s.db.Close())
}

// A Series is the jobs of one input. Once one has failed to be stored, so do
// all after it, and their sender knows exactly where to go on.
type Series struct {
	err error // the committer's
}

// Add numbers a new job and stores it. When the job is safe on disk, or will
// never be, done is called; such calls come in order, from one goroutine, and
// must not wait for the spool. Add waits only while many jobs are ahead.
func (s *Spool) Add(job Job, series *Series, done func(Job, error)) {
	s.room <- struct{}{}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.lastID++
	job.ID = s.lastID
	s.next.arrivals = append(s.next.arrivals, arrival{job, series, done})
	s.occupy(&job, +1)
	signal(s.changed)
	signal(s.urgent)
}

// Get returns a job, or ErrNoJob.
func (s *Spool) Get(id reply.JobID) (Job, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.get(id)
}

func (s *Spool) get(id reply.JobID) (Job, error) {
	for _, g := range []*group{s.next, s.writing} {
		if changed, ok := g.changes[id]; ok && changed.Finished() {
			return Job{}, ErrNoJob
		} else if ok {
			return changed, nil
		}
	}
	if cached := s.cache.find(id); cached != nil {
		return *cached, nil
	}
	return s.fetch(id)
}

func (s *Spool) fetch(id reply.JobID) (job Job, err error) {
	err = s.db.View(func(tx *bolt.Tx) error {
		job, err = readJob(tx, id)
		return err
	})
	if err == nil {
		s.cache.keep(job)
	}
	return job, err
}

// Put replaces a job, or removes it if it is Finished. Files that it no longer
// has are deleted once that is on disk.
func (s *Spool) Put(job Job) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	old, err := s.get(job.ID)
	if err != nil {
		return err
	}
	s.occupy(&old, -1)
	if !job.Finished() {
		s.occupy(&job, +1)
	}
	s.next.changes[job.ID] = job
	s.next.unneeded = append(append(s.next.unneeded, old.files()...), job.files()...)
	signal(s.changed)
	return nil
}

// Sync waits until every change so far is on disk. If it fails, the changes
// still stand, and the spool keeps trying to write them.
func (s *Spool) Sync() error {
	s.mu.Lock()
	g := s.next
	s.mu.Unlock()
	signal(s.changed)
	signal(s.urgent)
	<-g.done
	return g.err
}

func signal(c chan<- struct{}) {
	select {
	case c <- struct{}{}:
	default:
	}
}
