package listing

import (
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"

	"tipsim/internal/carriage"
	"tipsim/internal/safefile"
)

// MaxBurst is the most jobs that a Burster takes from one listing.
const MaxBurst = 100_000

// Paper is what a Burster prints a job on.
type Paper interface {
	carriage.Writer
	Close() error
}

// A Burster tears a listing apart into a file for each job, with names such as
// 0001-JOB13-HELLO.pdf. It overwrites nothing.
type Burster struct {
	Folder    string
	Extension string
	Load      func(io.Writer) (Paper, error)
	Done      func(path string) // a file is complete

	count int
	path  string
	file  *safefile.File
	paper Paper
}

// Burst reads all of in. After an error, the jobs that were complete remain.
func (b *Burster) Burst(in carriage.Reader) error {
	defer func() {
		if b.file != nil {
			b.file.Discard()
		}
	}()
	jobs := NewSplitter(b)
	if _, err := carriage.Copy(jobs, in); err != nil {
		return err
	}
	if err := jobs.Flush(); err != nil {
		return err
	}
	return b.finish()
}

// StartJob is for the Splitter.
func (b *Burster) StartJob(job Job) (err error) {
	if err := b.finish(); err != nil {
		return err
	}
	if b.count++; b.count > MaxBurst {
		return fmt.Errorf("a listing of more than %d jobs cannot be split", MaxBurst)
	}
	b.path = filepath.Join(b.Folder, fmt.Sprintf("%04d-%s%s", b.count, job.stem(), b.Extension))
	if _, err := os.Lstat(b.path); err == nil {
		return fmt.Errorf("%s already exists; name another folder", b.path)
	}
	if err := os.MkdirAll(b.Folder, 0o777); err != nil {
		return err
	}
	if b.file, err = safefile.Create(b.path, 0o666); err != nil {
		return err
	}
	b.paper, err = b.Load(b.file)
	return err
}

// WriteLine is for the Splitter.
func (b *Burster) WriteLine(line carriage.Line) error { return b.paper.WriteLine(line) }

func (b *Burster) finish() error {
	if b.file == nil {
		return nil
	}
	err := b.paper.Close()
	if err == nil {
		err = b.file.Commit()
	}
	if err != nil {
		return fmt.Errorf("%s: %w", b.path, err)
	}
	b.Done(b.path)
	return nil
}

// stem names a job in a way that is safe in any file system and shell.
func (j Job) stem() string {
	if j.Name == "" {
		return "LISTING"
	}
	return fmt.Sprintf("%s%d-%.32s", j.Kind, j.ID, safefile.Name(strings.ToUpper(j.Name)))
}
