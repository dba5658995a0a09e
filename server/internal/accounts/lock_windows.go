package accounts

import (
	"os"

	"golang.org/x/sys/windows"
)

const isWindows = true

// lock waits for an exclusive lock, which closing f gives up.
func lock(f *os.File) error {
	return windows.LockFileEx(windows.Handle(f.Fd()), windows.LOCKFILE_EXCLUSIVE_LOCK, 0, 1, 0, new(windows.Overlapped))
}

// giveToOwnerOf has nothing to do where files inherit their folder's access list.
func giveToOwnerOf(string, ...*os.File) error { return nil }
