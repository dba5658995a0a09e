package sandbox

import (
	"bytes"
	"fmt"
	"os"
	"strconv"
	"syscall"
	"time"
)

// A box is a sandbox, seen from outside.
type box struct {
	group  int // of its processes
	first  *os.Process
	folder Folder
	work   *os.File // the folder again, to ask how full it is
	proc   *os.Root // the sandbox's own, which lists just its processes
}

func (x *box) attach(pid int) (err error) {
	if x.first, err = os.FindProcess(pid); err != nil {
		return err
	}
	// The raw call gives 20 minus the niceness.
	if own, err := syscall.Getpriority(syscall.PRIO_PROCESS, pid); err == nil {
		_ = syscall.Setpriority(syscall.PRIO_PGRP, x.group, 20-own+niceness) // only a courtesy
	}
	root := fmt.Sprintf("/proc/%d/root", pid)
	if x.folder.root, err = os.OpenRoot(root + workDir); err != nil {
		return err
	}
	if x.work, err = x.folder.root.Open("."); err != nil {
		return err
	}
	x.proc, err = os.OpenRoot(root + "/proc")
	return err
}

// kill ends the first process, and with it the kernel ends the others.
func (x *box) kill() { _ = x.first.Kill() }

func (x *box) release() {
	if x.first != nil {
		_ = x.first.Release()
	}
	if x.work != nil {
		_ = x.work.Close()
	}
	if x.proc != nil {
		_ = x.proc.Close()
	}
}

func (x *box) usage() (u usage) {
	const inodeCost = 4096 // so that empty files are not free
	var disk syscall.Statfs_t
	if syscall.Fstatfs(int(x.work.Fd()), &disk) == nil {
		u.disk = int64(disk.Blocks-disk.Bfree)*int64(disk.Bsize) + int64(disk.Files-disk.Ffree)*inodeCost //nolint:unconvert // Bsize is narrower on some systems
	}
	dir, err := x.proc.Open(".")
	if err != nil {
		return u
	}
	defer dir.Close()
	names, _ := dir.Readdirnames(0) // none once the sandbox has ended
	for _, name := range names {
		if name[0] >= '0' && name[0] <= '9' {
			stat, _ := x.proc.ReadFile(name + "/stat")
			u.add(stat)
		}
	}
	return u
}

// add counts in a process, from its stat file. The fields are numbered as in proc(5).
func (u *usage) add(stat []byte) {
	const (
		state, utime, stime, cutime, cstime, threads, rss = 3, 14, 15, 16, 17, 20, 24
		tick                                              = 10 * time.Millisecond
	)
	fields := bytes.Fields(stat[bytes.LastIndexByte(stat, ')')+1:])
	if len(fields) <= rss-state {
		return
	}
	field := func(n int) int64 {
		v, _ := strconv.ParseInt(string(fields[n-state]), 10, 64)
		return v
	}
	u.cpu += time.Duration(field(utime)+field(stime)+field(cutime)+field(cstime)) * tick
	u.memory += field(rss) * int64(os.Getpagesize())
	u.processes += int(field(threads))
}
