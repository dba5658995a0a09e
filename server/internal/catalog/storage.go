package catalog

import (
	"bufio"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math/rand/v2"
	"os"

	"go.etcd.io/bbolt"

	"tipsim/internal/safefile"
	"tipsim/internal/units"
)

// A stored record comes after a mark and a 16-bit length. The mark is never
// zero, so the zeros that a power failure can leave do not pass for records.
const (
	recordMark   = 0x80
	recordHeader = 3
	bufferSize   = 256 << 10
)

var errDamaged = errors.New("the stored file is damaged")

// storedRecords reads the records of a data file.
type storedRecords struct {
	r *bufio.Reader
}

func newStoredRecords(r *io.SectionReader) storedRecords {
	return storedRecords{bufio.NewReaderSize(r, int(min(r.Size()+recordHeader, bufferSize)))}
}

func (s storedRecords) ReadRecord() ([]byte, error) {
	head, err := s.r.Peek(recordHeader)
	if len(head) == 0 {
		return nil, err
	}
	if err == nil && head[0] == recordMark {
		var rec []byte
		if rec, err = s.r.Peek(recordHeader + int(binary.BigEndian.Uint16(head[1:]))); err == nil {
			_, err = s.r.Discard(len(rec))
			return rec[recordHeader:], err
		}
	}
	if err == nil || errors.Is(err, io.EOF) || errors.Is(err, bufio.ErrBufferFull) {
		err = errDamaged
	}
	return nil, err
}

// wholeRecords measures the records in r, up to the first that is torn.
func wholeRecords(r *io.SectionReader, each func(rec []byte)) (size, count int64, err error) {
	for records := newStoredRecords(r); ; count++ {
		rec, err := records.ReadRecord()
		if errors.Is(err, io.EOF) || errors.Is(err, errDamaged) {
			return size, count, nil
		}
		if err != nil {
			return 0, 0, err
		}
		size += int64(recordHeader + len(rec))
		each(rec)
	}
}

func appendRecord(dst, rec []byte) []byte {
	return append(append(dst, recordMark, byte(len(rec)>>8), byte(len(rec))), rec...)
}

// createData makes an empty data file. Its number is random, so that a restart
// marker from before a crash cannot name another file after it.
func (c *Catalog) createData() (dataID, *os.File, error) {
	id := dataID(rand.Uint64()>>11 + 1) // exact as a JSON number in any reader
	f, err := c.data.OpenFile(id.String(), os.O_RDWR|os.O_CREATE|os.O_EXCL, 0o600)
	return id, f, err
}

func (c *Catalog) syncData() error { return safefile.SyncDir(c.data.Name()) }

// free removes data that the index does not point to. If that fails, the next
// repair will do it.
func (c *Catalog) free(owner string, e entry) {
	_ = c.data.Remove(e.Data.String())
	c.release(owner, e.Size)
}

func (c *Catalog) quota(user string) units.Size {
	if c.opts.Quota == nil {
		return 0
	}
	return c.opts.Quota(user)
}

// reserve charges n bytes to owner, who is about to get back credit bytes.
func (c *Catalog) reserve(owner string, n, credit int64) error {
	quota := c.quota(owner)
	for {
		c.mu.Lock()
		fits := quota == 0 || c.used[owner]+n-credit <= int64(quota)
		if fits {
			c.used[owner] += n
		}
		c.mu.Unlock()
		if fits {
			return nil
		}
		if !c.dropIntermediates(owner, func(intermediate) bool { return true }) {
			return fmt.Errorf("%w: %s may keep %s", ErrQuota, owner, quota)
		}
	}
}

func (c *Catalog) release(owner string, n int64) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.used[owner] -= n
}

// repair counts each user's storage, takes in appends that a crash cut short
// and removes data that never got into the index.
func (c *Catalog) repair() error {
	known := map[string]bool{}
	grown := map[string][]entry{}
	err := c.view(func(t *txn) error {
		return t.tx.ForEach(func(owner []byte, _ *bbolt.Bucket) error {
			for _, e := range scan[entry](t, string(owner), namePrefix) {
				if e.Kind != DataSet {
					continue
				}
				if info, err := c.data.Lstat(e.Data.String()); err == nil && info.Mode().IsRegular() && info.Size() > e.Size {
					t.check(c.adoptTail(&e, info))
					grown[string(owner)] = append(grown[string(owner)], e)
				}
				known[e.Data.String()] = true
				c.used[string(owner)] += e.Size
			}
			return nil
		})
	})
	if err != nil {
		return err
	}
	for owner, entries := range grown {
		err = errors.Join(err, c.update(func(t *txn) error {
			for _, e := range entries {
				t.put(owner, e)
			}
			return nil
		}))
	}
	files, readErr := fs.ReadDir(c.data.FS(), ".")
	for _, f := range files {
		if !known[f.Name()] && f.Type().IsRegular() {
			err = errors.Join(err, c.data.Remove(f.Name()))
		}
	}
	return errors.Join(err, readErr)
}

// adoptTail makes what lies past the end of e part of it.
func (c *Catalog) adoptTail(e *entry, info fs.FileInfo) error {
	f, err := c.data.OpenFile(e.Data.String(), os.O_RDWR, 0)
	if err != nil {
		return err
	}
	defer f.Close()
	size, count := info.Size()-e.Size, int64(0)
	if e.Records {
		if size, count, err = wholeRecords(io.NewSectionReader(f, e.Size, size), func([]byte) {}); err != nil {
			return err
		}
	}
	e.Size, e.Count, e.Modified = e.Size+size, e.Count+count, info.ModTime().UTC()
	return errors.Join(f.Truncate(e.Size), f.Sync())
}
