package socket

import (
	"cmp"
	"net"
	"syscall"

	"golang.org/x/sys/unix"
)

// resetUnaccepted has connections inherit a zero linger time from their
// listener, so that there is no moment at which a kill would close one cleanly.
func resetUnaccepted(_, _ string, raw syscall.RawConn) error {
	var err error
	return cmp.Or(raw.Control(func(fd uintptr) {
		err = unix.SetsockoptLinger(int(fd), unix.SOL_SOCKET, unix.SO_LINGER, &unix.Linger{Onoff: 1})
	}), err)
}

// acknowledged reports whether the far host has received all that was written.
func acknowledged(conn net.Conn) bool {
	tcp, ok := conn.(*net.TCPConn)
	if !ok {
		return true
	}
	outstanding := -1
	if raw, err := tcp.SyscallConn(); err == nil {
		_ = raw.Control(func(fd uintptr) {
			if n, err := unix.IoctlGetInt(int(fd), unix.SIOCOUTQ); err == nil {
				outstanding = n
			}
		})
	}
	return outstanding == 0
}
