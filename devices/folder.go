package devices

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"sort"
	"strings"
)

// prepareFolder makes dir if need be, and proves that it can be written.
func prepareFolder(dir string) error {
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return err
	}
	probe, err := os.CreateTemp(dir, ".tipsim-")
	if err != nil {
		return fmt.Errorf("cannot write in %s: %w", dir, errors.Unwrap(err))
	}
	return errors.Join(probe.Close(), os.Remove(probe.Name()))
}

// maxStem leaves room for a number and endings in a name of 255 bytes.
const maxStem = 200

// claim calls take with the path of stem+ending in dir, or if there is such a
// file, with that of stem-2+ending and so on. Take must fail with fs.ErrExist
// rather than overwrite.
func claim(dir, stem, ending string, take func(path string) error) (string, error) {
	if len(stem) > maxStem {
		stem = strings.ToValidUTF8(stem[:maxStem], "")
	}
	path := func(n int) string {
		if n == 1 {
			return filepath.Join(dir, stem+ending)
		}
		return filepath.Join(dir, fmt.Sprintf("%s-%d%s", stem, n, ending))
	}
	isFree := func(n int) bool {
		_, err := os.Lstat(path(n))
		return err != nil
	}
	for n := 1; ; {
		if err := take(path(n)); err == nil {
			return path(n), nil
		} else if !errors.Is(err, fs.ErrExist) {
			return "", err
		}
		// Doubling and then halving finds a free number among thousands in a few looks.
		step := 1
		for ; !isFree(n + step); step *= 2 {
			n += step
		}
		n += 1 + sort.Search(step-1, func(i int) bool { return isFree(n + 1 + i) })
	}
}

// createIn creates a new file in dir.
func createIn(dir, stem, ending string) (f *os.File, err error) {
	_, err = claim(dir, stem, ending, func(path string) (err error) {
		f, err = os.OpenFile(path, os.O_RDWR|os.O_CREATE|os.O_EXCL, 0o666)
		return err
	})
	return f, err
}

// moveInto moves a file into dir, over no other, and returns its new path.
func moveInto(dir, from, name string) (string, error) {
	ending := filepath.Ext(name)
	return claim(dir, strings.TrimSuffix(name, ending), ending, func(to string) error { return renameNew(from, to) })
}

// renameIfFree is renameNew where the system cannot do it in one step.
func renameIfFree(from, to string) error {
	if _, err := os.Lstat(to); err == nil {
		return fs.ErrExist
	}
	return os.Rename(from, to)
}
