//go:build linux || darwin

package line

import (
	"errors"
	"io/fs"
	"os"
	"os/user"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"

	"golang.org/x/sys/unix"
	"golang.org/x/term"
)

// A control is a second descriptor of a port, for what tarm/serial cannot do.
type control struct{ fd int }

// lockDir is where minicom and its like note the ports that they hold.
var lockDir = "/var/lock"

// openControl locks the port before its settings are touched, so that a second
// program does not change the speed under the first.
func openControl(device string) (*control, error) {
	if info, err := os.Stat(device); err != nil {
		return nil, err
	} else if info.Mode()&fs.ModeCharDevice == 0 {
		return nil, errNotPort
	}
	if pid := lockHolder(device); pid != 0 {
		return nil, busyError{pid}
	}
	fd, err := unix.Open(device, unix.O_RDWR|unix.O_NOCTTY|unix.O_NONBLOCK|unix.O_CLOEXEC, 0)
	if errors.Is(err, unix.EBUSY) {
		return nil, busyError{}
	} else if err != nil {
		return nil, err
	}
	c := &control{fd}
	if !term.IsTerminal(fd) {
		err = errNotPort
	} else if errors.Is(unix.Flock(fd, unix.LOCK_EX|unix.LOCK_NB), unix.EWOULDBLOCK) {
		err = busyError{}
	}
	if err != nil {
		c.close()
		return nil, err
	}
	return c, nil
}

// lockHolder returns the live process that has a UUCP lock on device, or 0.
func lockHolder(device string) int {
	target, _ := filepath.EvalSymlinks(device)
	text, _ := os.ReadFile(filepath.Join(lockDir, "LCK.."+filepath.Base(target)))
	first, _, _ := strings.Cut(strings.TrimSpace(string(text)), " ")
	pid, err := strconv.Atoi(first)
	if err != nil || pid <= 0 || errors.Is(unix.Kill(pid, 0), unix.ESRCH) {
		return 0
	}
	return pid
}

func (c *control) close() { _ = unix.Close(c.fd) }

func (c *control) useRTSCTS() error {
	t, err := unix.IoctlGetTermios(c.fd, getTermios)
	if err != nil {
		return err
	}
	t.Cflag |= unix.CRTSCTS
	if err := unix.IoctlSetTermios(c.fd, setTermios, t); err != nil {
		return err
	}
	// A driver without it says nothing, and clears the flag.
	if t, err = unix.IoctlGetTermios(c.fd, getTermios); err == nil && t.Cflag&unix.CRTSCTS == 0 {
		return errors.ErrUnsupported
	}
	return err
}

// unsent reports whether output is still on its way. Unlike tcdrain, it returns
// while the device holds CTS low.
func (c *control) unsent() (bool, error) {
	queued, err := unix.IoctlGetInt(c.fd, unix.TIOCOUTQ)
	return queued > 0 || c.transmitting(), err
}

// permit says how to get the use of a forbidden port.
func permit(device string) string {
	if info, err := os.Stat(device); err == nil {
		if stat, ok := info.Sys().(*syscall.Stat_t); ok && stat.Gid != 0 && info.Mode()&0o060 == 0o060 {
			if group, err := user.LookupGroupId(strconv.Itoa(int(stat.Gid))); err == nil {
				return "join its group (sudo usermod -aG " + group.Name + " $USER) and log in again"
			}
		}
	}
	return "have its owner give you read and write access, usually through the group dialout or uucp"
}
