//go:build !linux

package main

import (
	"errors"
	"os"
	"syscall"
)

func checkDisk(string) error { return errors.New("the benchmarks run only on Linux") }

func syncDisks()                          {}
func peakMemory(*os.ProcessState) int64   { return 0 }
func endWithParent() *syscall.SysProcAttr { return nil }
