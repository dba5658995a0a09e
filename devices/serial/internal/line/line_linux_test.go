package line

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/creack/pty"
	"github.com/tarm/serial"
	"go.uber.org/goleak"
	"golang.org/x/sys/unix"

	"tipsim/internal/serialtest"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func wantError(t *testing.T, err error, words string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), words) {
		t.Errorf("got %v, want %q", err, words)
	}
}

func settings(device string) Settings {
	return Settings{Device: device, Baud: 4000000, DataBits: 8, Parity: serial.ParityNone, StopBits: 1}
}

func open(t *testing.T, s Settings) *Line {
	t.Helper()
	l, err := Open(t.Context(), s)
	must(t, err)
	t.Cleanup(l.Close)
	return l
}

func TestThePortIsSetUpAndLocked(t *testing.T) {
	m := serialtest.NewTerminal(t, serialtest.Model{})
	s := settings(m.Path)
	s.Baud, s.StopBits, s.Parity, s.RTSCTS = 300, 2, serial.ParityOdd, true
	first := open(t, s)
	_, err := Open(t.Context(), settings(m.Path))
	wantError(t, err, "is in use; stop the other")
	// A pseudo-terminal keeps no character size, and no PARENB.
	const want = unix.B300 | unix.CSTOPB | unix.PARODD | unix.CRTSCTS
	if got := m.Termios().Cflag & (want | unix.CBAUD); got != want {
		t.Errorf("control flags %o, want %o", got, want)
	}
	first.Close()
	open(t, settings(m.Path))
}

func TestAPortThatCannotBeUsedGetsARemedy(t *testing.T) {
	dir := t.TempDir()
	_, err := Open(t.Context(), settings(filepath.Join(dir, "ttyUSB9")))
	wantError(t, err, "ttyUSB9 is not there; plug it in")
	_, err = Open(t.Context(), settings(dir))
	wantError(t, err, "is not a serial port")

	m := serialtest.NewTerminal(t, serialtest.Model{})
	terminal, err := filepath.EvalSymlinks(m.Path)
	must(t, err)
	defer func(usual string) { lockDir = usual }(lockDir)
	lockDir = dir
	lock := filepath.Join(dir, "LCK.."+filepath.Base(terminal))
	must(t, os.WriteFile(lock, fmt.Appendf(nil, "%10d\n", os.Getpid()), 0o600))
	_, err = Open(t.Context(), settings(m.Path))
	wantError(t, err, fmt.Sprint("in use by process ", os.Getpid()))
	must(t, os.Remove(lock))

	must(t, os.Chmod(terminal, 0))
	err = explain(m.Path, fs.ErrPermission) // root is forbidden nothing
	if os.Geteuid() != 0 {
		_, err = Open(t.Context(), settings(m.Path))
	}
	wantError(t, err, "you may not open "+m.Path+"; have its owner")
}

func TestPacingNeverRunsAhead(t *testing.T) {
	m := serialtest.NewTerminal(t, serialtest.Model{})
	for _, test := range []struct{ baud, pace int }{{9600, 0}, {115200, 960}} {
		s := settings(m.Path)
		s.Baud, s.Pace = test.baud, test.pace
		l, start := open(t, s), time.Now()
		must(t, l.Send(t.Context(), make([]byte, 192)))
		if took := time.Since(start); took < 199*time.Millisecond {
			t.Errorf("%+v: 192 characters drained in %v", test, took)
		}
		l.Close()
	}
}

func TestXOFFHaltsOutputInTheMiddleOfALine(t *testing.T) {
	m := serialtest.NewTerminal(t, serialtest.Model{})
	s := settings(m.Path)
	s.ObeyXOFF = true
	l := open(t, s)
	must(t, l.Send(t.Context(), []byte("HALF ")))
	m.Send("\x13K")
	if key, err := l.Next(t.Context(), 0); err != nil || key != 'K' {
		t.Fatalf("read %q, %v", key, err)
	}
	brief, cancel := context.WithTimeout(t.Context(), 100*time.Millisecond)
	defer cancel()
	if n, err := l.Write(brief, []byte("NEVER")); n > 0 || !errors.Is(err, context.DeadlineExceeded) {
		t.Fatalf("wrote %d, %v", n, err)
	}
	m.Send("\x11")
	must(t, l.Send(t.Context(), []byte("A LINE")))
	serialtest.Await(t, "the line", func() bool { return m.Received() == "HALF A LINE" })
}

func TestCloseEndsAReadAndAWriteThatAreStuck(t *testing.T) {
	master, slave, err := pty.Open() // whose master nobody reads
	must(t, err)
	defer master.Close()
	defer slave.Close()
	l := open(t, settings(slave.Name()))
	ended := make(chan error)
	go func() { _, err := l.Next(t.Context(), 0); ended <- err }()
	go func() { _, err := l.Write(t.Context(), make([]byte, 1<<20)); ended <- err }()
	serialtest.Await(t, "the port to fill", func() bool { room, _ := l.control.writable(); return !room })
	l.Close()
	for range 2 {
		if err := <-ended; !errors.Is(err, io.ErrClosedPipe) {
			t.Errorf("got %v", err)
		}
	}
}

func TestAHangUpEndsEverythingAndNothingSpins(t *testing.T) {
	m := serialtest.NewTerminal(t, serialtest.Model{})
	l := open(t, settings(m.Path))
	if _, err := l.Next(t.Context(), 3*readTime); !errors.Is(err, ErrSilent) {
		t.Fatalf("a pause gave %v", err)
	}
	m.Unplug()
	l.listening.Wait()
	_, err := l.Next(t.Context(), 0)
	wantError(t, err, "unplugged")
	wantError(t, l.Send(t.Context(), []byte("X")), "unplugged")
}

func TestAReaderThatNobodyReadsIsAskedToPause(t *testing.T) {
	m := serialtest.NewTerminal(t, serialtest.Model{})
	s := settings(m.Path)
	s.SendXOFF = true
	l := open(t, s)
	const size = maxInput * 3 / 4
	m.Send(strings.Repeat("X", size))
	serialtest.Await(t, "XOFF", func() bool { return m.Received() == "\x13" && l.Waiting() == size })
	if n, err := l.Read(t.Context(), make([]byte, size), 0); n != size {
		t.Fatalf("read %d, %v", n, err)
	}
	serialtest.Await(t, "XON", func() bool { return m.Received() == "\x13\x11" })
}

func TestWhatADeviceSaysAsItStartsIsDropped(t *testing.T) {
	m := serialtest.NewTerminal(t, serialtest.Model{})
	s := settings(m.Path)
	s.ResetWait = 500 * time.Millisecond
	m.Send("Card reader 1.0\r\n")
	l := open(t, s)
	m.Send("A")
	if first, err := l.Next(t.Context(), 0); first != 'A' {
		t.Errorf("read %q, %v", first, err)
	}
}

func TestListFindsStableNames(t *testing.T) {
	root := t.TempDir()
	for path, content := range map[string]string{
		"sys/usb/1-1/idVendor": "0403\n", "sys/usb/1-1/idProduct": "6001\n", "sys/usb/1-1/serial": "A5\n",
		"sys/usb/1-1/manufacturer": "FTDI\n", "sys/usb/1-1/product": "FT232R\x1bUART\n", "sys/usb/1-1/1.0/ttyUSB0/x": "",
		"sys/usb/1-2/idVendor": "1a86\n", "sys/usb/1-2/idProduct": "7523\n", "sys/usb/1-2/1.0/x": "",
		"sys/platform/x": "", "sys/class/tty/tty1/x": "", "sys/class/tty/ttyS0/type": "4\n", "sys/class/tty/ttyS1/type": "0\n",
		"sys/class/tty/ttyUSB0/device": "->../../../usb/1-1/1.0/ttyUSB0", "sys/class/tty/ttyACM0/device": "->../../../usb/1-2/1.0",
		"sys/class/tty/ttyS0/device": "->../../../platform", "sys/class/tty/ttyS1/device": "->../../../platform",
		"dev/serial/by-id/usb-FTDI_A5": "->../../ttyUSB0", "dev/serial/by-path/pci-1": "->../../ttyUSB0",
		"dev/serial/by-id/usb-1a86": "->../../ttyACM0", "dev/serial/by-path/pci-2": "->../../ttyACM0",
	} {
		path = filepath.Join(root, path)
		must(t, os.MkdirAll(filepath.Dir(path), 0o700))
		if target, isLink := strings.CutPrefix(content, "->"); isLink {
			must(t, os.Symlink(target, path))
		} else {
			must(t, os.WriteFile(path, []byte(content), 0o600))
		}
	}
	want := []Port{
		{root + "/dev/ttyACM0", root + "/dev/serial/by-path/pci-2", "(USB 1a86:7523)"},
		{root + "/dev/ttyS0", "", "built in"},
		{root + "/dev/ttyUSB0", root + "/dev/serial/by-id/usb-FTDI_A5", "FTDI FT232R UART (USB 0403:6001)"},
	}
	if got := listLinux(root); !slices.Equal(got, want) {
		t.Errorf("got %q\nwant %q", got, want)
	}
}
