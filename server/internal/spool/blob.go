package spool

import (
	"bytes"
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	bolt "go.etcd.io/bbolt"

	"tipsim/internal/safefile"
)

const (
	// A blob up to this size lies in the ledger, and so shares its sync with
	// all the other jobs of a commit.
	maxInline = 16 << 10
	chunkSize = 256 << 10
)

// ErrLost reports a blob that the ledger lists and the disk does not have.
var ErrLost = errors.New("its data is missing from the spool")

// A Blob is a deck, or part of an output file.
type Blob struct {
	Size int64  `json:"size"`
	File string `json:"file,omitempty"` // else it is in the ledger

	fresh []byte // its bytes, until they are
}

// A BlobWriter makes a Blob.
type BlobWriter struct {
	dir       string
	pending   []byte
	size      int64
	file      *os.File
	writeback safefile.Writeback
}

// NewBlob starts a blob. Until a job that has it is stored, the caller must
// Discard it rather than drop it.
func (s *Spool) NewBlob() *BlobWriter { return &BlobWriter{dir: s.filesDir} }

// Size returns how much has been written.
func (w *BlobWriter) Size() int64 { return w.size }

func (w *BlobWriter) Write(p []byte) (int, error) {
	w.size += int64(len(p))
	if len(w.pending) == 0 && len(p) > maxInline {
		return len(p), w.spill(p)
	}
	if w.pending = append(w.pending, p...); len(w.pending) < chunkSize {
		return len(p), nil
	}
	full := w.pending
	w.pending = w.pending[:0]
	return len(p), w.spill(full)
}

func (w *BlobWriter) spill(p []byte) (err error) {
	if w.file == nil {
		if w.file, err = os.OpenFile(filepath.Join(w.dir, rand.Text()), os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600); err != nil {
			return err
		}
	}
	n, err := w.file.Write(p)
	w.writeback.Wrote(w.file, n)
	return err
}

// Finish returns the blob. If it is a file, that is now on disk.
func (w *BlobWriter) Finish() (Blob, error) {
	if w.file == nil && w.size <= maxInline {
		return Blob{Size: w.size, fresh: w.pending}, nil
	}
	if err := w.spill(w.pending); err != nil {
		return Blob{}, err
	}
	err := errors.Join(w.file.Sync(), w.file.Close(), safefile.SyncDir(w.dir))
	return Blob{Size: w.size, File: filepath.Base(w.file.Name())}, err
}

// Discard removes what was written, finished or not.
func (w *BlobWriter) Discard() {
	if w.file != nil {
		_ = w.file.Close()
		_ = os.Remove(w.file.Name()) // else the next start sweeps it up
	}
}

// A BlobReader reads a blob.
type BlobReader struct {
	*io.SectionReader
	file *os.File
}

// Close releases the blob.
func (r BlobReader) Close() error {
	if r.file == nil {
		return nil
	}
	return r.file.Close()
}

// Read opens b, which points into job.
func (s *Spool) Read(job *Job, b *Blob) (BlobReader, error) {
	if b.File != "" {
		return s.readFile(b)
	}
	data := b.fresh
	for slot, own := range job.blobs() {
		if own != b || int64(len(data)) == b.Size {
			continue
		}
		if err := s.db.View(func(tx *bolt.Tx) error {
			data = bytes.Clone(tx.Bucket(dataBucket).Get(dataKey(job.ID, slot)))
			return nil
		}); err != nil {
			return BlobReader{}, err
		}
	}
	if int64(len(data)) != b.Size {
		return BlobReader{}, ErrLost
	}
	return BlobReader{SectionReader: io.NewSectionReader(bytes.NewReader(data), 0, b.Size)}, nil
}

func (s *Spool) readFile(b *Blob) (BlobReader, error) {
	path := filepath.Join(s.filesDir, b.File)
	if info, err := os.Stat(path); errors.Is(err, fs.ErrNotExist) || err == nil && info.Size() != b.Size {
		return BlobReader{}, ErrLost
	}
	f, err := os.Open(path)
	if err != nil {
		return BlobReader{}, err
	}
	return BlobReader{io.NewSectionReader(f, 0, b.Size), f}, nil
}

// A Secret is a password kept with jobs. It lies in a file of its own, which
// goes with the last of them, since bbolt leaves deleted values in its free pages.
type Secret struct {
	File string `json:"file"`

	fresh string
}

// String keeps the password out of anything that is printed.
func (Secret) String() string { return "(secret)" }

// NewSecret wraps a password. Jobs with the same one share its file, and its sync.
func (s *Spool) NewSecret(password string) Secret {
	if password == "" {
		return Secret{}
	}
	mac := hmac.New(sha256.New, s.secretKey)
	mac.Write([]byte(password))
	return Secret{"secret-" + hex.EncodeToString(mac.Sum(nil)[:16]), password}
}

// Reveal returns a secret's password.
func (s *Spool) Reveal(secret Secret) (string, error) {
	if secret.File == "" || secret.fresh != "" {
		return secret.fresh, nil
	}
	password, err := os.ReadFile(filepath.Join(s.filesDir, secret.File))
	if err != nil {
		return "", fmt.Errorf("the FTP password kept with the job: %w", err)
	}
	return string(password), nil
}

func (s *Spool) storeSecret(secret Secret) error {
	path := filepath.Join(s.filesDir, secret.File)
	if _, err := os.Stat(path); err == nil {
		return nil
	}
	return safefile.Write(path, []byte(secret.fresh), 0o600)
}
