// Package progress shows how long work is going, on a terminal only.
package progress

import (
	"fmt"
	"io"
	"os"
	"sync"
	"time"

	"golang.org/x/term"
)

const (
	quietFor = 500 * time.Millisecond // quick work shows nothing
	interval = 200 * time.Millisecond
)

// Show keeps one line of w up to date with describe, which is called from
// another goroutine, until stop is called. It does nothing unless w is a terminal.
func Show(w io.Writer, describe func() string) (stop func()) {
	if !IsTerminal(w) {
		return func() {}
	}
	done := make(chan struct{})
	var wg sync.WaitGroup
	wg.Go(func() {
		const clearLine = "\r\x1b[K"
		for wait, erase := quietFor, ""; ; wait, erase = interval, clearLine {
			select {
			case <-done:
				_, _ = io.WriteString(w, erase)
				return
			case <-time.After(wait):
				_, _ = fmt.Fprint(w, clearLine, describe(), "\r")
			}
		}
	})
	return sync.OnceFunc(func() {
		close(done)
		wg.Wait()
	})
}

// IsTerminal reports whether w is a terminal.
func IsTerminal(w io.Writer) bool {
	f, ok := w.(*os.File)
	return ok && term.IsTerminal(int(f.Fd()))
}
