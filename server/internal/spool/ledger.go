package spool

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"slices"
	"time"

	bolt "go.etcd.io/bbolt"

	"tipsim/internal/reply"
)

// The ledger's buckets. Numbers in keys are big-endian, so that they sort. The
// indexes are what keep start-up and STATUS quick however many jobs are held.
var (
	jobsBucket    = []byte("jobs")    // id: Job as JSON; its sequence is the last id given
	dataBucket    = []byte("data")    // id, slot: a small blob
	usersBucket   = []byte("users")   // name: User as JSON
	filesBucket   = []byte("files")   // name: how many jobs have that file
	ownersBucket  = []byte("owners")  // user, 0, id
	activeBucket  = []byte("active")  // id
	claimedBucket = []byte("claimed") // time, id
)

const idLength = 8

func withID(prefix []byte, id reply.JobID) []byte {
	return binary.BigEndian.AppendUint64(prefix, uint64(id))
}

func dataKey(id reply.JobID, slot int) []byte { return append(withID(nil, id), byte(slot)) }
func ownerPrefix(user string) []byte          { return append([]byte(user), 0) }
func timePrefix(t time.Time) []byte           { return binary.BigEndian.AppendUint64(nil, uint64(t.UnixNano())) }

// An index lists some of the jobs under a key that ends with the id.
type index struct {
	bucket []byte
	key    func(*Job) []byte // nil leaves the job out
}

func (ix index) keyOf(job *Job) []byte {
	if job == nil {
		return nil
	}
	return ix.key(job)
}

var indexes = []index{
	{ownersBucket, func(j *Job) []byte { return withID(ownerPrefix(j.User), j.ID) }},
	{activeBucket, func(j *Job) []byte {
		if !j.active() {
			return nil
		}
		return withID(nil, j.ID)
	}},
	{claimedBucket, func(j *Job) []byte {
		if j.Claimed.IsZero() {
			return nil
		}
		return withID(timePrefix(j.Claimed), j.ID)
	}},
}

// load reads what the spool keeps in memory, and deletes the files of jobs
// that a crash cut short.
func (s *Spool) load() error {
	err := s.db.Update(func(tx *bolt.Tx) error {
		for _, name := range [][]byte{jobsBucket, dataBucket, usersBucket, filesBucket, ownersBucket, activeBucket, claimedBucket} {
			if _, err := tx.CreateBucketIfNotExists(name); err != nil {
				return err
			}
		}
		s.lastID = reply.JobID(tx.Bucket(jobsBucket).Sequence())
		return tx.Bucket(usersBucket).ForEach(func(name, value []byte) error {
			var u User
			err := json.Unmarshal(value, &u)
			s.users[string(name)] = u
			return err
		})
	})
	if err != nil {
		return err
	}
	entries, err := os.ReadDir(s.filesDir)
	names := make([]string, len(entries))
	for i, entry := range entries {
		names[i] = entry.Name()
	}
	s.deleteUnneeded(names)
	return err
}

func readJob(tx *bolt.Tx, id reply.JobID) (Job, error) {
	value := tx.Bucket(jobsBucket).Get(withID(nil, id))
	if value == nil {
		return Job{}, ErrNoJob
	}
	var job Job
	if err := json.Unmarshal(value, &job); err != nil {
		return Job{}, fmt.Errorf("job %d in the ledger: %w", id, err)
	}
	return job, nil
}

// An entry is a job to be written, with the ledger's version if that is at hand.
type entry struct{ job, old *Job }

func writeLedger(tx *bolt.Tx, entries []entry, users map[string]User, lastID reply.JobID) error {
	// Their keys come in order, so pages split in half would stay half empty.
	tx.Bucket(jobsBucket).FillPercent, tx.Bucket(dataBucket).FillPercent = 0.9, 0.9
	slices.SortFunc(entries, func(a, b entry) int { return cmp.Compare(a.job.ID, b.job.ID) })
	for _, e := range entries {
		if err := writeJob(tx, e); err != nil {
			return err
		}
	}
	for name, u := range users {
		if err := putJSON(tx.Bucket(usersBucket), []byte(name), u); err != nil {
			return err
		}
	}
	return tx.Bucket(jobsBucket).SetSequence(uint64(lastID))
}

func putJSON[T *Job | User](b *bolt.Bucket, key []byte, value T) error {
	data, err := json.Marshal(value)
	if err != nil {
		return err
	}
	return b.Put(key, data)
}

// writeJob puts a job in the place of its old version, if it has one.
func writeJob(tx *bolt.Tx, e entry) error {
	job, old := e.job, e.old
	if old == nil {
		if stored, err := readJob(tx, job.ID); err == nil {
			old = &stored
		} else if !errors.Is(err, ErrNoJob) {
			return err
		}
	}
	if job.Finished() {
		return errors.Join(relink(tx, old, nil), writeBlobs(tx, old, &Job{ID: job.ID}), tx.Bucket(jobsBucket).Delete(withID(nil, job.ID)))
	}
	return errors.Join(relink(tx, old, job), writeBlobs(tx, old, job), putJSON(tx.Bucket(jobsBucket), withID(nil, job.ID), job))
}

func writeBlobs(tx *bolt.Tx, old, job *Job) (err error) {
	for slot, b := range job.blobs() {
		if b.Size > 0 && b.fresh != nil {
			err = errors.Join(err, tx.Bucket(dataBucket).Put(dataKey(job.ID, slot), b.fresh))
		} else if b.Size == 0 && old != nil && old.blobs()[slot].Size > 0 {
			err = errors.Join(err, tx.Bucket(dataBucket).Delete(dataKey(job.ID, slot)))
		}
	}
	return err
}

// relink brings the indexes and the counts of files from one version of a job
// to the next. Nil is none.
func relink(tx *bolt.Tx, old, job *Job) (err error) {
	for _, ix := range indexes {
		was, is := ix.keyOf(old), ix.keyOf(job)
		if bytes.Equal(was, is) {
			continue
		}
		if was != nil {
			err = errors.Join(err, tx.Bucket(ix.bucket).Delete(was))
		}
		if is != nil {
			err = errors.Join(err, tx.Bucket(ix.bucket).Put(is, nil))
		}
	}
	return errors.Join(err, countUses(tx, old, -1), countUses(tx, job, +1))
}

func countUses(tx *bolt.Tx, job *Job, sign int64) (err error) {
	if job == nil {
		return nil
	}
	for _, name := range job.files() {
		if n := references(tx, name) + sign; n > 0 {
			err = errors.Join(err, tx.Bucket(filesBucket).Put([]byte(name), binary.AppendVarint(nil, n)))
		} else {
			err = errors.Join(err, tx.Bucket(filesBucket).Delete([]byte(name)))
		}
	}
	return err
}

func references(tx *bolt.Tx, file string) int64 {
	n, _ := binary.Varint(tx.Bucket(filesBucket).Get([]byte(file)))
	return n
}

// scan returns the ids of up to limit keys from first to before end, or to the
// bucket's end if that is nil.
//
// An index follows the disk, so a job that is listed may have changed or gone.
func (s *Spool) scan(bucket, first, end []byte, limit int) (ids []reply.JobID, err error) {
	err = s.db.View(func(tx *bolt.Tx) error {
		c := tx.Bucket(bucket).Cursor()
		for key, _ := c.Seek(first); key != nil && (end == nil || bytes.Compare(key, end) < 0) && len(ids) < limit; key, _ = c.Next() {
			ids = append(ids, reply.JobID(binary.BigEndian.Uint64(key[len(key)-idLength:])))
		}
		return nil
	})
	return ids, err
}

// All lists up to limit jobs, starting with first.
func (s *Spool) All(first reply.JobID, limit int) ([]reply.JobID, error) {
	return s.scan(jobsBucket, withID(nil, first), nil, limit)
}

// Active is All for the jobs that are queued or have output to send.
func (s *Spool) Active(first reply.JobID, limit int) ([]reply.JobID, error) {
	return s.scan(activeBucket, withID(nil, first), nil, limit)
}

// Owned is All for one user's jobs.
func (s *Spool) Owned(user string, first reply.JobID, limit int) ([]reply.JobID, error) {
	return s.scan(ownersBucket, withID(ownerPrefix(user), first), append([]byte(user), 1), limit)
}

// Unclaimed lists up to limit jobs whose output has lain since before t.
func (s *Spool) Unclaimed(t time.Time, limit int) ([]reply.JobID, error) {
	if t.Unix() < 0 {
		return nil, nil
	}
	return s.scan(claimedBucket, nil, timePrefix(t), limit)
}
