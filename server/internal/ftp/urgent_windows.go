package ftp

import "syscall"

func setUrgentInline(fd uintptr) {
	const soOOBInline = 0x100
	_ = syscall.SetsockoptInt(syscall.Handle(fd), syscall.SOL_SOCKET, soOOBInline, 1)
}
