//go:build unix

package guard

import "syscall"

func closeOnExec(fd int) { syscall.CloseOnExec(fd) }
