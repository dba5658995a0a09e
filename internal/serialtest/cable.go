//go:build unix

package serialtest

import (
	"bufio"
	"os"
	"path/filepath"
	"sync"
	"testing"
	"time"

	"github.com/creack/pty"
	"golang.org/x/sys/unix"
	"golang.org/x/term"

	"tipsim/internal/testenv"
)

// A Cable joins a machine to a port. As with a USB adapter, Path is there only
// while it is plugged in, and leads to a new terminal each time.
type Cable struct {
	Path string

	t        testing.TB
	firmware func(*wire)
	running  sync.WaitGroup

	mu   sync.Mutex // guards the machine too
	wire *wire
}

// A wire is the machine's end of one plugging-in.
type wire struct {
	*bufio.Reader
	master, slave *os.File
	gone          chan struct{}
}

// say sends text. A machine does not know whether anyone hears it.
func (w *wire) say(text string) { _, _ = w.master.WriteString(text) }

// pause takes the time that a machine takes, and reports whether it is still plugged in.
func (w *wire) pause(d time.Duration) bool {
	select {
	case <-time.After(d):
		return true
	case <-w.gone:
		return false
	}
}

func (c *Cable) attach(t testing.TB, firmware func(*wire)) {
	t.Helper()
	c.t, c.firmware, c.Path = t, firmware, filepath.Join(t.TempDir(), "ttyUSB0")
	c.Plug()
	t.Cleanup(func() {
		c.Unplug()
		c.running.Wait()
	})
}

func (c *Cable) check(err error) {
	c.t.Helper()
	if err != nil {
		c.t.Fatal(err)
	}
}

// Plug plugs the machine in, which starts its firmware.
func (c *Cable) Plug() {
	c.t.Helper()
	c.Unplug()
	c.running.Wait()
	blocking, slave, err := pty.Open()
	if err != nil {
		testenv.Missing(c.t, "there are no pseudo-terminals: "+err.Error())
	}
	defer blocking.Close()
	// Only a descriptor that does not block can be closed under a read.
	fd, err := unix.FcntlInt(blocking.Fd(), unix.F_DUPFD_CLOEXEC, 0)
	c.check(err)
	c.check(unix.SetNonblock(fd, true))
	_, err = term.MakeRaw(int(slave.Fd()))
	c.check(err)
	master := os.NewFile(uintptr(fd), "pty")
	w := &wire{bufio.NewReader(master), master, slave, make(chan struct{})}
	c.locked(func() { c.wire = w })
	c.running.Go(func() { c.firmware(w) })
	c.check(os.Symlink(slave.Name(), c.Path))
}

// Unplug hangs the port up and takes its name away.
func (c *Cable) Unplug() {
	var w *wire
	if c.locked(func() { w, c.wire = c.wire, nil }); w != nil {
		_ = os.Remove(c.Path)
		close(w.gone)
		_ = w.master.Close()
		_ = w.slave.Close()
	}
}

// Plugged reports whether the machine is plugged in.
func (c *Cable) Plugged() (is bool) {
	c.locked(func() { is = c.wire != nil })
	return is
}

// Send sends text from the machine, as a keyboard or a simple reader does.
func (c *Cable) Send(text string) {
	var w *wire
	if c.locked(func() { w = c.wire }); w != nil {
		w.say(text)
	}
}

// AwaitHeard waits until the computer has read all that the machine has sent,
// since unplugging loses the rest.
func (c *Cable) AwaitHeard() {
	var w *wire
	if c.locked(func() { w = c.wire }); w == nil {
		return
	}
	// Asking also makes the system finish moving what was written.
	fds := []unix.PollFd{{Fd: int32(w.slave.Fd()), Events: unix.POLLIN}}
	for start := time.Now(); time.Since(start) < patience && w.pause(time.Millisecond); {
		if n, err := unix.Poll(fds, 0); err == nil && n == 0 {
			return
		}
	}
}

// Termios returns the settings that the port has been given.
func (c *Cable) Termios() (settings *unix.Termios) {
	c.t.Helper()
	var err error
	c.locked(func() { settings, err = unix.IoctlGetTermios(int(c.wire.slave.Fd()), getTermios) })
	c.check(err)
	return settings
}

func (c *Cable) locked(f func()) {
	c.mu.Lock()
	defer c.mu.Unlock()
	f()
}

const patience = 30 * time.Second

// Await fails the test unless something comes to be true.
func Await(t testing.TB, what string, happened func() bool) {
	t.Helper()
	for start := time.Now(); !happened(); time.Sleep(5 * time.Millisecond) {
		if time.Since(start) > patience {
			t.Fatalf("gave up waiting for %s", what)
		}
	}
}

// A Fault is something that goes wrong with a card.
type Fault int

// The faults.
const (
	PickError Fault = iota + 1 // the card stays in the hopper
	ReadCheck                  // the card passes, and the reader says that it misread it
	WrongHole                  // column 7 gains or loses a 9 punch, and the machine does not know
	HangUp                     // the cable comes out half way through the card
	Noise                      // a byte changes on the line
)

type faults map[int]Fault

// take returns the fault that card is to meet, if it is one of kinds.
func (f faults) take(card int, kinds ...Fault) Fault {
	for _, kind := range kinds {
		if f[card] == kind {
			delete(f, card)
			return kind
		}
	}
	return 0
}
