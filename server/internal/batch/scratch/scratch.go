// Package scratch holds the data that lasts no longer than a job.
package scratch

import (
	"bytes"
	"errors"
	"io"
	"os"

	"tipsim/internal/record"
)

// A file stays in memory up to this size, so that small jobs touch no disk.
const memoryLimit = 64 << 10

// ErrFull reports that a job has used all its space.
var ErrFull = errors.New("out of space")

// A Space is one job's share of a folder. It is not safe for concurrent use.
type Space struct {
	Dir   string // "" is the system's temporary folder
	Limit int64
	used  int64
	files map[*File]bool
}

// A File holds bytes or records, and grows only at its end.
type File struct {
	space   *Space
	size    int64
	memory  []byte
	disk    *os.File
	linked  bool // the system would not remove it while it was open
	records *record.BlockWriter
}

// New returns an empty file.
func (s *Space) New() *File {
	f := &File{space: s}
	if s.files == nil {
		s.files = map[*File]bool{}
	}
	s.files[f] = true
	return f
}

// Close removes the files that are left.
func (s *Space) Close() {
	for f := range s.files {
		f.Remove()
	}
}

func (f *File) Write(p []byte) (int, error) {
	if f.space.used+int64(len(p)) > f.space.Limit {
		return 0, ErrFull
	}
	if f.disk == nil && len(f.memory)+len(p) > memoryLimit {
		if err := f.spill(); err != nil {
			return 0, err
		}
	}
	if f.disk == nil {
		f.memory = append(f.memory, p...)
	} else if _, err := f.disk.Write(p); err != nil {
		return 0, err
	}
	f.size += int64(len(p))
	f.space.used += int64(len(p))
	return len(p), nil
}

// spill moves the file to a disk file with no name, which no crash can leave behind.
func (f *File) spill() (err error) {
	if f.disk, err = os.CreateTemp(f.space.Dir, "tipsim-scratch-"); err != nil {
		return err
	}
	f.linked = os.Remove(f.disk.Name()) != nil
	_, err = f.disk.Write(f.memory)
	f.memory = nil
	return err
}

// Bytes returns what has been written so far.
func (f *File) Bytes() *io.SectionReader {
	if f.disk == nil {
		return io.NewSectionReader(bytes.NewReader(f.memory), 0, f.size)
	}
	return io.NewSectionReader(f.disk, 0, f.size)
}

// WriteRecord adds a record, through a buffer.
func (f *File) WriteRecord(rec []byte) error {
	if f.records == nil {
		f.records = record.NewBlockWriter(f, record.Blocks959)
	}
	return f.records.WriteRecord(rec)
}

// Flush writes out the records in the buffer, and frees it.
func (f *File) Flush() error {
	w := f.records
	if f.records = nil; w == nil {
		return nil
	}
	return w.Flush()
}

// Records reads the records that have been flushed so far.
func (f *File) Records() record.Reader {
	end := bytes.NewReader([]byte{byte(record.EndOfFile), 0, 0})
	return record.NewBlockReader(io.MultiReader(f.Bytes(), end), record.Blocks959)
}

// Remove gives back the file's space.
func (f *File) Remove() {
	if f.disk != nil {
		_ = f.disk.Close() // nothing in it is wanted
		if f.linked {
			_ = os.Remove(f.disk.Name())
		}
	}
	f.space.used -= f.size
	delete(f.space.files, f)
	*f = File{space: f.space}
}
