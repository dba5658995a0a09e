package jes

import (
	"context"
	"errors"
	"net"
	"time"

	"golang.org/x/sys/unix"
)

// awaitAcknowledgement waits until the far end has taken every byte. A busy
// Hercules closes a connection unread, and that looks clean until its reset
// comes back.
func awaitAcknowledgement(ctx context.Context, conn *net.TCPConn) error {
	raw, err := conn.SyscallConn()
	if err != nil {
		return err
	}
	for wait := time.Millisecond; ; wait = min(2*wait, time.Second) {
		var unacknowledged, pending int
		var queueErr, pendingErr error
		err := raw.Control(func(fd uintptr) {
			unacknowledged, queueErr = unix.IoctlGetInt(int(fd), unix.SIOCOUTQ)
			pending, pendingErr = unix.GetsockoptInt(int(fd), unix.SOL_SOCKET, unix.SO_ERROR)
		})
		switch err := errors.Join(err, queueErr, pendingErr); {
		case err != nil:
			return err
		case pending != 0:
			return unix.Errno(pending)
		case unacknowledged <= 1: // our FIN counts as a byte
			return nil
		}
		select {
		case <-time.After(wait):
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}
