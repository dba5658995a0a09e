//go:build !linux

package socket

import (
	"net"
	"syscall"
)

func resetUnaccepted(_, _ string, _ syscall.RawConn) error { return nil }

// acknowledged has to take it on trust that what was written has arrived.
func acknowledged(net.Conn) bool { return true }
