package line

import (
	"errors"

	"golang.org/x/sys/unix"
)

const getTermios, setTermios = unix.TCGETS, unix.TCSETS

// writable reports whether a burst can be written without waiting.
func (c *control) writable() (bool, error) {
	fds := []unix.PollFd{{Fd: int32(c.fd), Events: unix.POLLOUT}}
	_, err := unix.Poll(fds, 0)
	if errors.Is(err, unix.EINTR) {
		return false, nil
	}
	return fds[0].Revents != 0, err
}

// transmitting reports whether the chip still has characters, if its driver says.
func (c *control) transmitting() bool {
	status, err := unix.IoctlGetInt(c.fd, unix.TIOCSERGETLSR)
	return err == nil && status&unix.TIOCSER_TEMT == 0
}
