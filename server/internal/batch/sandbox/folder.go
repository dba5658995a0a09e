package sandbox

import (
	"bufio"
	"cmp"
	"errors"
	"io"
	"io/fs"
	"os"
	"time"
)

// Inputs are dated thus, to tell them from files that the program wrote.
var inputTime = time.Unix(1_000_000_000, 0)

// ErrNotFile reports something other than a file that can be read, such as a
// link or a pipe.
var ErrNotFile = errors.New("not an ordinary file")

// A Folder is the work folder of a program that has ended.
type Folder struct {
	root *os.Root
	path string // on the host, if it is there
}

// Written opens a file that the program made or changed. It returns nil if
// there is no such file.
func (f Folder) Written(name string) (*os.File, error) {
	info, err := f.root.Lstat(name)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return nil, nil
	case err != nil || !info.Mode().IsRegular():
		return nil, ErrNotFile
	case info.ModTime().Equal(inputTime):
		return nil, nil
	}
	file, err := f.root.Open(name)
	if errors.Is(err, fs.ErrPermission) {
		err = ErrNotFile
	}
	return file, err
}

// Names lists the folder, in order.
func (f Folder) Names() []string {
	entries, _ := fs.ReadDir(f.root.FS(), ".") // the program may have spoilt it, which is its own loss
	names := make([]string, len(entries))
	for i, entry := range entries {
		names[i] = entry.Name()
	}
	return names
}

// Close deletes the folder.
func (f Folder) Close() {
	if f.root != nil {
		_ = f.root.Close()
	}
	if f.path != "" {
		_ = os.RemoveAll(f.path)
	}
}

func (f Folder) over(caps map[string]int64) Overrun {
	for name, size := range caps {
		if info, err := f.root.Lstat(name); err == nil && info.Size() > size {
			return Output
		}
	}
	return None
}

func (f Folder) date(inputs []Input) error {
	for _, in := range inputs {
		if err := f.root.Chtimes(in.Name, inputTime, inputTime); err != nil {
			return err
		}
	}
	return nil
}

func (in Input) writeTo(w io.WriteCloser) error {
	buffer := bufio.NewWriterSize(w, 32<<10)
	return cmp.Or(in.Write(buffer), buffer.Flush(), w.Close())
}
