package ftp

import (
	"net"
	"syscall"
)

// keepUrgentInline keeps TCP's urgent byte in the stream, where the system
// would take it out. It is part of a SYNCH or, from Python's ftplib, the line
// feed after ABOR.
func keepUrgentInline(conn net.Conn) {
	if c, ok := conn.(syscall.Conn); ok {
		if raw, err := c.SyscallConn(); err == nil {
			_ = raw.Control(setUrgentInline) // without it, only such an ABOR is missed
		}
	}
}
