// Package safefile writes a file so that it appears whole and on disk, or not
// at all.
package safefile

import (
	"crypto/rand"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"unicode"
)

// A File collects what will replace its target when Commit is called.
type File struct {
	*os.File
	target    string // empty for a device or pipe, which is written in place
	done      bool
	writeback Writeback
}

// Create starts a file that will take the place of path. A file that is
// already there keeps its permissions, and a link keeps pointing at it.
func Create(path string, perm fs.FileMode) (*File, error) {
	if info, err := os.Stat(path); err == nil {
		if !info.Mode().IsRegular() {
			f, err := os.OpenFile(path, os.O_WRONLY, 0)
			if err != nil {
				return nil, err
			}
			return &File{File: f}, nil
		}
		perm = info.Mode().Perm()
		if path, err = filepath.EvalSymlinks(path); err != nil {
			return nil, err
		}
	}
	temp := filepath.Join(filepath.Dir(path), ".tipsim-"+rand.Text())
	f, err := os.OpenFile(temp, os.O_RDWR|os.O_CREATE|os.O_EXCL, perm)
	if err != nil {
		return nil, &fs.PathError{Op: "create", Path: path, Err: errors.Unwrap(err)}
	}
	return &File{File: f, target: path}, nil
}

func (f *File) Write(p []byte) (int, error) {
	n, err := f.File.Write(p)
	if f.target != "" {
		f.writeback.Wrote(f.File, n)
	}
	return n, err
}

// Commit makes the file durable and gives it its name.
func (f *File) Commit() error {
	f.done = true
	if f.target == "" {
		return f.Close()
	}
	err := errors.Join(f.Sync(), f.Close())
	if err == nil {
		err = os.Rename(f.Name(), f.target)
	}
	if err != nil {
		return errors.Join(err, os.Remove(f.Name()))
	}
	return SyncDir(filepath.Dir(f.target))
}

// Discard drops the file unless it was committed. It is meant to be deferred.
func (f *File) Discard() {
	if f.done {
		return
	}
	f.done = true
	_ = f.Close()
	if f.target != "" {
		_ = os.Remove(f.Name())
	}
}

// Fill replaces path with what fill writes, if that succeeds.
func Fill(path string, perm fs.FileMode, fill func(io.Writer) error) error {
	f, err := Create(path, perm)
	if err != nil {
		return err
	}
	defer f.Discard()
	if err = fill(f); err == nil {
		err = f.Commit()
	}
	if e, ok := errors.AsType[*fs.PathError](err); ok && e.Path == f.Name() {
		e.Path = path // and not its temporary name
	}
	return err
}

// Write replaces path with data.
func Write(path string, data []byte, perm fs.FileMode) error {
	return Fill(path, perm, func(w io.Writer) error {
		_, err := w.Write(data)
		return err
	})
}

// Name makes text from elsewhere into a file name that is harmless on any
// system and in any shell.
func Name(text string) string {
	return strings.TrimLeft(strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) || r == '-' || r == '.' {
			return r
		}
		return '_'
	}, text), ".-")
}

// SyncDir makes the names in a folder durable.
func SyncDir(dir string) error {
	if runtime.GOOS == "windows" {
		return nil // a folder cannot be synced there; NTFS journals its names
	}
	d, err := os.Open(dir)
	if err != nil {
		return err
	}
	return errors.Join(d.Sync(), d.Close())
}
