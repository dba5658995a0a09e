package main

import (
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"github.com/creack/pty"
	"golang.org/x/sys/unix"
)

// childOf returns the one child of a process.
func childOf(t *testing.T, pid int) int {
	t.Helper()
	stats, _ := filepath.Glob("/proc/[0-9]*/stat")
	for _, path := range stats {
		stat, _ := os.ReadFile(path) // the process may have gone
		if fields := strings.Fields(string(stat[strings.LastIndexByte(string(stat), ')')+1:])); len(fields) > 1 && fields[1] == strconv.Itoa(pid) {
			child, _ := strconv.Atoi(filepath.Base(filepath.Dir(path)))
			return child
		}
	}
	t.Fatalf("process %d has no child", pid)
	return 0
}

func TestConsoleRestoresTheTerminal(t *testing.T) {
	const enterScreen, leaveScreen = "\x1b[?1049h", "\x1b[?1049l"
	for name, test := range map[string]struct {
		signal  syscall.Signal // none is Ctrl-C
		atChild bool
		status  int
		says    string
	}{
		"Ctrl-C":  {says: "1 unsaved card"},
		"SIGTERM": {signal: syscall.SIGTERM, says: "1 unsaved card"},
		"SIGHUP":  {signal: syscall.SIGHUP, atChild: true, says: "1 unsaved card"},
		"panic":   {signal: syscall.SIGABRT, atChild: true, status: 2, says: "goroutine "}, // the runtime dies as of one
		"SIGKILL": {signal: syscall.SIGKILL, atChild: true, status: 2, says: "crashed (signal: killed)"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			window, tty, err := pty.Open()
			noError(t, err)
			defer window.Close()
			defer tty.Close()
			noError(t, pty.Setsize(window, &pty.Winsize{Rows: 24, Cols: 80}))
			before, err := unix.IoctlGetTermios(int(tty.Fd()), unix.TCGETS)
			noError(t, err)

			home := t.TempDir()
			cmd := exec.Command("tipsim", "console")
			cmd.Dir, cmd.Stdin, cmd.Stdout, cmd.Stderr = home, tty, tty, tty
			cmd.Env = append(os.Environ(), "TERM=xterm-256color", "XDG_DATA_HOME="+home, "XDG_CONFIG_HOME="+home, "TMPDIR="+home)
			cmd.SysProcAttr = &syscall.SysProcAttr{Setsid: true, Setctty: true}
			noError(t, cmd.Start())
			defer func() { _ = cmd.Process.Kill() }()
			var shown lockedBuffer
			go func() { _, _ = io.Copy(&shown, window) }()
			eventually(t, "the screen", func() bool { return strings.Contains(shown.String(), "READER") })
			fmt.Fprint(window, "kprecious")
			eventually(t, "a draft", func() bool {
				drafts, _ := filepath.Glob(filepath.Join(home, "tipsim/keypunch/unsaved-*.f"))
				return len(drafts) == 1 && contents(t, drafts[0]) == "PRECIOUS\n"
			})

			switch pid := cmd.Process.Pid; {
			case test.signal == 0:
				fmt.Fprint(window, "\x03")
			case test.atChild:
				noError(t, syscall.Kill(childOf(t, pid), test.signal))
			default:
				noError(t, syscall.Kill(pid, test.signal))
			}
			eventually(t, "its last words on the usual screen", func() bool {
				text := shown.String()
				left := strings.LastIndex(text, leaveScreen)
				return left > strings.LastIndex(text, enterScreen) && strings.Contains(text[left:], test.says)
			})
			if _ = cmd.Wait(); cmd.ProcessState.ExitCode() != test.status {
				t.Errorf("%v, want status %d", cmd.ProcessState, test.status)
			}
			if after, err := unix.IoctlGetTermios(int(window.Fd()), unix.TCGETS); err != nil || *after != *before {
				t.Errorf("the terminal's modes were %+v, and are %+v (%v)", before, after, err)
			}
			for mode, last := range map[string]string{"?1000": "l", "?2004": "l", "?25": "h"} { // the mouse, pasting and the cursor
				if text := shown.String(); !strings.HasPrefix(text[strings.LastIndex(text, "\x1b["+mode):], "\x1b["+mode+last) {
					t.Errorf("mode %s is not left at %s", mode, last)
				}
			}
		})
	}
}
