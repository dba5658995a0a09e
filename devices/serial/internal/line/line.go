// Package line makes a serial port fit to run machines on.
//
// tarm/serial opens, reads and writes a port, and no more. A Line adds what
// else is needed: calls that end with a context, XON/XOFF, RTS/CTS, pacing,
// draining, a lock, and telling a hang-up from a pause.
package line

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"sync"
	"time"

	"github.com/tarm/serial"
)

// The flow control characters.
const (
	XON  = 0x11
	XOFF = 0x13
)

// Settings describe a port and the way it is driven.
type Settings struct {
	Device   string
	Baud     int
	DataBits int
	Parity   serial.Parity
	StopBits int
	RTSCTS   bool
	// ObeyXOFF takes XON and XOFF out of the input, and lets them halt the output.
	ObeyXOFF bool
	// SendXOFF asks the device to pause while too much input is waiting.
	SendXOFF bool
	// Deaf drops the input, such as keys pressed at a printer.
	Deaf bool
	// Pace is the most characters a second. Zero is as many as the line carries.
	Pace int
	// ResetWait is how long the device takes to start once the port is open.
	ResetWait time.Duration
}

// characterTime returns how long one character has the line to itself.
func (s Settings) characterTime() time.Duration {
	bits := 1 + s.DataBits + s.StopBits
	if s.Parity != serial.ParityNone {
		bits++
	}
	t := time.Duration(bits) * time.Second / time.Duration(s.Baud)
	if s.Pace > 0 {
		t = max(t, time.Second/time.Duration(s.Pace))
	}
	return t
}

const (
	// readTime is the shortest read timeout that a port has. It bounds Close.
	readTime = 100 * time.Millisecond
	// maxInput is how much input is kept for a caller that is not reading.
	maxInput = 1 << 20
)

// ErrSilent reports that nothing came in the time allowed.
var ErrSilent = errors.New("the device is silent")

// A Line is an open port. One goroutine may read while another writes.
type Line struct {
	settings  Settings
	port      *serial.Port
	control   *control
	listening sync.WaitGroup
	closing   sync.Once

	// writing is held for each system call that writes or asks, so that Close
	// never takes a descriptor from under one.
	writing sync.Mutex
	due     time.Time // when all that was written will have left

	mu      sync.Mutex
	input   bytes.Buffer
	held    bool          // by the device's XOFF
	err     error         // why the line is of no more use
	changed chan struct{} // closed and replaced at every change
}

// Open locks and opens a port. Its errors say what to do about them.
func Open(ctx context.Context, s Settings) (*Line, error) {
	control, err := openControl(s.Device)
	if err != nil {
		return nil, explain(s.Device, err)
	}
	port, err := serial.OpenPort(&serial.Config{
		Name: s.Device, Baud: s.Baud, Size: byte(s.DataBits), Parity: s.Parity, StopBits: serial.StopBits(s.StopBits), ReadTimeout: readTime,
	})
	if err != nil {
		control.close()
		return nil, explain(s.Device, err)
	}
	l := &Line{settings: s, port: port, control: control, changed: make(chan struct{})}
	l.listening.Go(l.listen)
	if s.RTSCTS {
		if err = control.useRTSCTS(); err != nil {
			err = fmt.Errorf("%s has no RTS/CTS (%w); use flow: xonxoff, or pace it with cps", s.Device, err)
		}
	}
	if err == nil && s.ResetWait > 0 {
		err = l.Pause(ctx, s.ResetWait)
		l.change(l.input.Reset) // a boot message is not a card
	}
	if err != nil {
		l.Close()
		return nil, err
	}
	return l, nil
}

// Close drops what has not left, and ends every call that is waiting.
func (l *Line) Close() {
	l.closing.Do(func() {
		l.fail(fmt.Errorf("%s: %w", l.settings.Device, io.ErrClosedPipe))
		l.listening.Wait()
		l.writing.Lock()
		defer l.writing.Unlock()
		if unsent, _ := l.control.unsent(); unsent {
			_ = l.port.Flush() // or closing would wait for a device that has stopped
		}
		_ = l.port.Close()
		l.control.close()
	})
}

// Err returns why the line is of no more use, or nil. It asks the system, so it
// knows of a hang-up before a read has met it.
func (l *Line) Err() error {
	return l.call(func() error {
		_, err := l.port.Write(nil)
		return err
	})
}

// call makes a system call, any failure of which is a hang-up.
func (l *Line) call(f func() error) error {
	l.writing.Lock()
	defer l.writing.Unlock()
	if err := l.failure(); err != nil {
		return err
	}
	if f() != nil {
		l.hangUp()
		return l.failure()
	}
	return nil
}

func (l *Line) hangUp() {
	l.fail(fmt.Errorf("%s was unplugged or hung up; plug it in again", l.settings.Device))
}

func (l *Line) fail(err error) {
	l.change(func() {
		if l.err == nil {
			l.err = err
		}
	})
}

func (l *Line) failure() error {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.err
}

func (l *Line) change(f func()) {
	l.mu.Lock()
	defer l.mu.Unlock()
	f()
	close(l.changed)
	l.changed = make(chan struct{})
}

// await waits until ready, which runs under the lock, is true. It gives up with
// ErrSilent when timeout fires, and when the line fails or ctx is done.
func (l *Line) await(ctx context.Context, timeout <-chan time.Time, ready func() bool) error {
	for late := false; ; {
		l.mu.Lock()
		ok, err, changed := ready(), l.err, l.changed
		l.mu.Unlock()
		switch {
		case ok:
			return nil
		case err != nil:
			return err
		case late:
			return ErrSilent
		}
		select {
		case <-changed:
		case <-timeout:
			late = true
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}

// Pause waits for a time, unless the line fails or ctx is done.
func (l *Line) Pause(ctx context.Context, d time.Duration) error {
	if d <= 0 {
		return ctx.Err()
	}
	if err := l.await(ctx, time.After(d), func() bool { return false }); !errors.Is(err, ErrSilent) {
		return err
	}
	return nil
}
