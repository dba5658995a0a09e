package record

import "io"

const (
	firstWindow = 8 << 10
	lastWindow  = 128 << 10 // holds the longest block
)

// A window is a bufio.Reader that starts small and grows while its stream keeps
// it full, because most files are a few lines long and there are thousands of
// them a second.
type window struct {
	src    io.Reader
	space  []byte
	unread []byte // part of space
	err    error  // follows unread, and is reported once
}

func buffered(r io.Reader) *window {
	if w, already := r.(*window); already {
		return w
	}
	return &window{src: r}
}

// Buffered returns how many bytes can be had without waiting.
func (w *window) Buffered() int { return len(w.unread) }

// Peek returns the next n bytes, which is at most lastWindow, or fewer and why.
// They are good until the next Peek or Read.
func (w *window) Peek(n int) ([]byte, error) {
	if len(w.unread) < n {
		return w.await(n)
	}
	return w.unread[:n], nil
}

// Discard passes over bytes that Peek has returned.
func (w *window) Discard(n int) { w.unread = w.unread[n:] }

func (w *window) await(n int) (_ []byte, err error) {
	for len(w.unread) < n && w.err == nil {
		w.fill()
	}
	if len(w.unread) >= n {
		return w.unread[:n], nil
	}
	err, w.err = w.err, nil
	return w.unread, err
}

func (w *window) fill() {
	if wasFull := len(w.unread) == cap(w.unread); wasFull && len(w.space) < lastWindow {
		w.space = make([]byte, max(2*len(w.space), firstWindow))
	}
	kept := copy(w.space, w.unread)
	n, err := w.src.Read(w.space[kept:])
	w.unread, w.err = w.space[:kept+n], err
}

func (w *window) Read(p []byte) (int, error) {
	if _, err := w.Peek(1); err != nil {
		return 0, err
	}
	n := copy(p, w.unread)
	w.Discard(n)
	return n, nil
}

func (w *window) ReadByte() (byte, error) {
	next, err := w.Peek(1)
	if err != nil {
		return 0, err
	}
	w.Discard(1)
	return next[0], nil
}
