package line

import (
	"context"
	"errors"
	"io"
	"time"
)

// listen moves input from the port until the line fails.
func (l *Line) listen() {
	buf := make([]byte, 4096)
	asked := false // the device to pause
	for l.failure() == nil {
		waiting := l.Waiting()
		if l.settings.SendXOFF && (waiting > maxInput/2 && !asked || waiting < maxInput/4 && asked) {
			asked = l.askToPause(asked)
		}
		if waiting >= maxInput {
			time.Sleep(readTime)
			continue
		}
		start := time.Now()
		n, err := l.port.Read(buf)
		switch {
		case n > 0:
			l.change(func() { l.receive(buf[:n]) })
		case err != nil && !errors.Is(err, io.EOF):
			l.hangUp()
		case l.Err() == nil:
			// A timeout and a hang-up both read as the end of the file. Should
			// some driver hide a hang-up from Err too, this still does not spin.
			time.Sleep(readTime/10 - time.Since(start))
		}
	}
}

// askToPause sends XOFF, or XON if it has asked before, and returns the new state.
func (l *Line) askToPause(asked bool) bool {
	code := byte(XOFF)
	if asked {
		code = XON
	}
	sent, _ := l.offer([]byte{code}) // listen meets the failure
	return asked != sent
}

func (l *Line) receive(data []byte) {
	mask := byte(1<<l.settings.DataBits - 1) // some adapters pass the parity bit up
	for _, b := range data {
		switch b &= mask; {
		case l.settings.ObeyXOFF && (b == XON || b == XOFF):
			l.held = b == XOFF
		case !l.settings.Deaf:
			l.input.WriteByte(b)
		}
	}
}

// Waiting returns how many bytes can be read at once, even after a hang-up.
func (l *Line) Waiting() int {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.input.Len()
}

// Read waits for input, and returns ErrSilent if none comes within patience.
// Zero is for ever. All that came before a hang-up is read before its error.
func (l *Line) Read(ctx context.Context, p []byte, patience time.Duration) (n int, err error) {
	err = l.withInput(ctx, patience, func() { n, _ = l.input.Read(p) })
	return n, err
}

// Next is Read for one byte.
func (l *Line) Next(ctx context.Context, patience time.Duration) (b byte, err error) {
	err = l.withInput(ctx, patience, func() { b, _ = l.input.ReadByte() })
	return b, err
}

// Peek is Next, but leaves the byte to be read.
func (l *Line) Peek(ctx context.Context, patience time.Duration) (b byte, err error) {
	err = l.withInput(ctx, patience, func() { b = l.input.Bytes()[0] })
	return b, err
}

// withInput calls use, under the lock, once there is input.
func (l *Line) withInput(ctx context.Context, patience time.Duration, use func()) error {
	var timeout <-chan time.Time
	if patience > 0 {
		timeout = time.After(patience)
	}
	try := func() bool {
		if l.input.Len() == 0 {
			return false
		}
		use()
		return true
	}
	err := l.await(ctx, timeout, try)
	if err != nil && l.failure() != nil {
		l.listening.Wait() // it may hold the last bytes
		err = l.await(ctx, nil, try)
	}
	return err
}
