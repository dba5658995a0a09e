package decktool

import (
	"io"
	"os"

	"golang.org/x/sync/errgroup"
)

// syncEvery is how much is written before the disk is set going on it.
const syncEvery = 2 << 20

// WriteSyncing has fill write to file, and syncs the file meanwhile. The sync
// that makes a large deck safe would otherwise take as long as converting it.
func WriteSyncing(file *os.File, fill func(io.Writer) error) error {
	if info, err := file.Stat(); err != nil || !info.Mode().IsRegular() {
		return fill(file)
	}
	w := &syncingWriter{file: file}
	w.syncs.SetLimit(1)
	err := fill(w)
	if syncErr := w.syncs.Wait(); err == nil {
		return syncErr // the system reports a failed write to one sync only
	}
	return err
}

type syncingWriter struct {
	file     *os.File
	unsynced int
	syncs    errgroup.Group
}

func (w *syncingWriter) Write(p []byte) (int, error) {
	if w.unsynced >= syncEvery && w.syncs.TryGo(w.file.Sync) {
		w.unsynced = 0
	}
	w.unsynced += len(p)
	return w.file.Write(p)
}
