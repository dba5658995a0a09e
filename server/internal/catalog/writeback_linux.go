package catalog

import (
	"os"

	"golang.org/x/sys/unix"
)

const writebackStep = 4 << 20

// startWriteback sets the disk going on each few megabytes as they are
// written, so that the sync at the end has little left to wait for.
func startWriteback(f *os.File, from, to int64) {
	if from, to = from&^(writebackStep-1), to&^(writebackStep-1); to > from {
		_ = unix.SyncFileRange(int(f.Fd()), from, to-from, unix.SYNC_FILE_RANGE_WRITE) // only a hint
	}
}
