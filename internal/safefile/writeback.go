package safefile

import "os"

const writebackStep = 4 << 20

// A Writeback sets the disk going on each few megabytes of a file as they are
// written, so that the sync at the end has little left to wait for. It is only
// a hint, and takes the place of no sync. The zero value is ready to use.
type Writeback struct{ waiting int }

// Wrote notes that n more bytes have been written to f.
func (w *Writeback) Wrote(f *os.File, n int) {
	if w.waiting += n; w.waiting >= writebackStep {
		w.waiting = 0
		startWriteback(f)
	}
}
