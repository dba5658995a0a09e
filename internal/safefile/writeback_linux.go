package safefile

import (
	"os"

	"golang.org/x/sys/unix"
)

// startWriteback must not ask to wait: that would take the report of a failed
// write away from the sync.
func startWriteback(f *os.File) {
	_ = unix.SyncFileRange(int(f.Fd()), 0, 0, unix.SYNC_FILE_RANGE_WRITE)
}
