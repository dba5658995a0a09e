package spool

import (
	"bytes"
	"errors"
	"io"
	"log/slog"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	bolt "go.etcd.io/bbolt"
	"go.uber.org/goleak"

	"tipsim/internal/reply"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func open(t *testing.T, dir string) *Spool {
	t.Helper()
	s, err := Open(dir, slog.New(slog.DiscardHandler))
	must(t, err)
	return s
}

func add(t *testing.T, s *Spool, user string, deck []byte, password string) Job {
	t.Helper()
	w := s.NewBlob()
	_, err := w.Write(deck)
	must(t, err)
	job := Job{User: user, State: reply.JobQueued}
	job.Printer.Disposition.Login.Password = s.NewSecret(password)
	job.Deck, err = w.Finish()
	must(t, err)
	done := make(chan error)
	s.Add(job, new(Series), func(stored Job, err error) {
		job = stored
		done <- err
	})
	must(t, <-done)
	return job
}

func finish(t *testing.T, s *Spool, job Job) {
	t.Helper()
	job.State = reply.JobCompleted
	must(t, s.Put(job))
	if _, err := s.Get(job.ID); !errors.Is(err, ErrNoJob) {
		t.Errorf("a finished job: got %v", err)
	}
	must(t, s.Sync())
}

func countFiles(s *Spool) int {
	entries, _ := os.ReadDir(s.filesDir)
	return len(entries)
}

func TestJobsSurviveARestartAndLeaveNothing(t *testing.T) {
	dir := t.TempDir()
	s := open(t, dir)
	decks := [][]byte{[]byte("small"), bytes.Repeat([]byte("big"), chunkSize)}
	for _, deck := range decks {
		add(t, s, "ann", deck, "opensesame")
	}
	_, err := s.NewBlob().Write(decks[1]) // as if cut short by a crash
	must(t, errors.Join(err, s.Close()))

	s = open(t, dir)
	for i, want := range decks {
		if n, wantFiles := countFiles(s), 2; n != wantFiles {
			t.Errorf("before job %d ends: %d files, want the big deck and the password", i+1, n)
		}
		job, err := s.Get(reply.JobID(i + 1))
		must(t, err)
		r, err := s.Read(&job, &job.Deck)
		must(t, err)
		got, err := io.ReadAll(r)
		password, revealErr := s.Reveal(job.Printer.Disposition.Login.Password)
		must(t, errors.Join(err, revealErr, r.Close()))
		if !bytes.Equal(got, want) || password != "opensesame" {
			t.Errorf("job %d has %d bytes and password %q", job.ID, len(got), password)
		}
		finish(t, s, job)
	}
	if u := s.User("ann"); countFiles(s) != 0 || u.Jobs != 0 || u.Bytes != 0 {
		t.Errorf("%d files are left, and %+v", countFiles(s), u)
	}
	must(t, s.db.View(func(tx *bolt.Tx) error {
		return tx.ForEach(func(name []byte, b *bolt.Bucket) error {
			if n := b.Stats().KeyN; n > 0 && !bytes.Equal(name, usersBucket) {
				t.Errorf("bucket %s keeps %d keys", name, n)
			}
			return nil
		})
	}))
	must(t, s.Close())
	if ledger, _ := os.ReadFile(filepath.Join(dir, "ledger.db")); bytes.Contains(ledger, []byte("opensesame")) {
		t.Error("the password is in the ledger")
	}

	s = open(t, dir)
	defer s.Close()
	if job := add(t, s, "ann", decks[0], ""); job.ID != 3 {
		t.Errorf("the next job is number %d", job.ID)
	}
}

func TestNoJobIsStoredAfterAFailedOneOfItsSeries(t *testing.T) {
	s := open(t, t.TempDir())
	defer s.Close()
	store := func(job Job, series *Series) error {
		done := make(chan error)
		s.Add(job, series, func(_ Job, err error) { done <- err })
		return <-done
	}
	sound := Job{User: "ann", State: reply.JobQueued}
	unstorable := sound
	unstorable.Printer.Disposition.Login.Password = Secret{"no/such/folder", "x"}
	var series Series
	if store(unstorable, &series) == nil || store(sound, &series) == nil {
		t.Error("a job was stored")
	}
	must(t, store(sound, new(Series)))
	if ids, _ := s.All(1, 10); len(ids) != 1 || s.User("ann").Jobs != 1 {
		t.Errorf("the spool has jobs %v, and counts %d", ids, s.User("ann").Jobs)
	}
}

func TestIndexes(t *testing.T) {
	s := open(t, t.TempDir())
	defer s.Close()
	for _, user := range []string{"ann", "anna", "ann"} {
		add(t, s, user, []byte("x"), "")
	}
	job, _ := s.Get(1)
	job.State, job.Printer.State, job.Claimed = reply.JobCompleted, reply.FileHeld, time.Unix(1000, 0)
	must(t, errors.Join(s.Put(job), s.Sync()))
	check := func(want ...reply.JobID) func([]reply.JobID, error) {
		return func(got []reply.JobID, err error) {
			t.Helper()
			if err != nil || !slices.Equal(got, want) {
				t.Errorf("got %v, %v; want %v", got, err, want)
			}
		}
	}
	check(1, 3)(s.Owned("ann", 1, 10))
	check(2)(s.All(2, 1))
	check(2, 3)(s.Active(1, 10))
	check(1)(s.Unclaimed(time.Unix(1001, 0), 10))
	check()(s.Unclaimed(time.Unix(999, 0), 10))
}

func TestNewerFormatIsRefusedUntouched(t *testing.T) {
	dir := t.TempDir()
	must(t, os.WriteFile(filepath.Join(dir, "format"), []byte("tipsim spool 2\n"), 0o600))
	_, err := Open(dir, nil)
	if entries, _ := os.ReadDir(dir); err == nil || !strings.Contains(err.Error(), "newer tipsim") || len(entries) != 1 {
		t.Errorf("got %v, and the folder has %d entries", err, len(entries))
	}
}

// Two jobs that want the same slot of the cache must not be taken for each other.
func TestTheCacheAgreesWithTheLedger(t *testing.T) {
	s := open(t, t.TempDir())
	defer func() { must(t, s.Close()) }()
	first := add(t, s, "ann", []byte("FIRST"), "one")
	s.mu.Lock()
	s.lastID += reply.JobID(len(s.cache)) - 1
	s.mu.Unlock()
	second := add(t, s, "bob", []byte("SECOND"), "two")
	for _, job := range []Job{first, second} {
		job.State = reply.JobHeld
		must(t, s.Put(job))
	}
	must(t, s.Sync())
	for _, id := range []reply.JobID{second.ID, first.ID} {
		got, err := s.Get(id)
		must(t, err)
		want, err := s.fetch(id)
		if must(t, err); !reflect.DeepEqual(got, want) || got.State != reply.JobHeld {
			t.Errorf("got %+v, and the ledger has %+v", got, want)
		}
		finish(t, s, got)
		if _, err := s.Get(id); !errors.Is(err, ErrNoJob) {
			t.Errorf("job %d is finished, and Get says %v", id, err)
		}
	}
}
