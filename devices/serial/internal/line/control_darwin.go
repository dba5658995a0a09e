package line

import "golang.org/x/sys/unix"

const getTermios, setTermios = unix.TIOCGETA, unix.TIOCSETA

// writable reports whether a burst can be written without waiting. Here poll
// does not work on devices.
func (c *control) writable() (bool, error) {
	queued, err := unix.IoctlGetInt(c.fd, unix.TIOCOUTQ)
	return err == nil && queued < maxBurst, err
}

func (*control) transmitting() bool { return false }
