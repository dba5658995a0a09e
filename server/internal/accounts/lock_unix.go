//go:build unix

package accounts

import (
	"os"

	"golang.org/x/sys/unix"
)

const isWindows = false

// lock waits for an exclusive lock, which closing f gives up.
func lock(f *os.File) error { return unix.Flock(int(f.Fd()), unix.LOCK_EX) }

// giveToOwnerOf lets "sudo tipsim user add" leave files that a server running
// as the folder's owner can still read.
func giveToOwnerOf(dir string, files ...*os.File) error {
	if os.Geteuid() != 0 {
		return nil
	}
	var stat unix.Stat_t
	if err := unix.Stat(dir, &stat); err != nil {
		return err
	}
	for _, f := range files {
		if err := f.Chown(int(stat.Uid), int(stat.Gid)); err != nil {
			return err
		}
	}
	return nil
}
