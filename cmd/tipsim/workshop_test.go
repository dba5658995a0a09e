//go:build unix

package main

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
)

// A workshop is a folder with a configuration of devices.
type workshop struct {
	*testing.T
	dir string
}

func newWorkshop(t *testing.T, devices ...string) workshop {
	t.Parallel()
	w := workshop{t, t.TempDir()}
	w.configure(devices...)
	return w
}

func (w workshop) configure(devices ...string) {
	w.write("tipsim.yaml", "tip:\n  base: 0\n  terminals: 'off'\n  devices:\n    - {"+strings.Join(devices, "}\n    - {")+"}\n")
}

func (w workshop) write(name, content string) {
	w.Helper()
	path := filepath.Join(w.dir, name)
	noError(w, os.MkdirAll(filepath.Dir(path), 0o700))
	noError(w, os.WriteFile(path, []byte(content), 0o600))
}

// files returns the contents of the files that match a pattern.
func (w workshop) files(pattern string) (contents []string) {
	paths, _ := filepath.Glob(filepath.Join(w.dir, pattern))
	for _, path := range paths {
		content, _ := os.ReadFile(path)
		contents = append(contents, string(content))
	}
	return contents
}

func (w workshop) wantFiles(pattern string, want ...string) {
	w.Helper()
	if got := w.files(pattern); !slices.Equal(got, want) {
		w.Fatalf("%s holds %q, want %q", pattern, got, want)
	}
}

// A shift is one tipsim command at work, and what it has said on both streams.
type shift struct {
	workshop
	cmd   *exec.Cmd
	ended chan struct{}

	said lockedBuffer
	read int // by await
}

func (w workshop) start(keyboard *os.File, args ...string) *shift {
	w.Helper()
	s := &shift{workshop: w, cmd: exec.CommandContext(w.Context(), "tipsim", args...), ended: make(chan struct{})}
	s.cmd.Dir, s.cmd.Stdout, s.cmd.Stderr = w.dir, &s.said, &s.said
	if keyboard != nil {
		s.cmd.Stdin = keyboard
	}
	noError(w, s.cmd.Start())
	go func() {
		defer close(s.ended)
		_ = s.cmd.Wait() // end looks at the status
	}()
	w.Cleanup(func() {
		if <-s.ended; w.Failed() || strings.Contains(s.said.String(), "DATA RACE") {
			w.Errorf("tipsim %s said:\n%s", strings.Join(args, " "), &s.said)
		}
	})
	return s
}

// await waits for the command to go on to say something, and returns the pattern's last group.
func (s *shift) await(pattern string) (found string) {
	s.Helper()
	re := regexp.MustCompile(pattern)
	eventually(s, pattern, func() bool {
		unread := s.said.String()[s.read:]
		at := re.FindStringSubmatchIndex(unread)
		if at != nil {
			found, s.read = unread[at[len(at)-2]:at[len(at)-1]], s.read+at[1]
		}
		return at != nil
	})
	return found
}

// end waits for an exit status, and wants the command to have said some things in order.
func (s *shift) end(status exitStatus, patterns ...string) {
	s.Helper()
	eventually(s, "the command to end", func() bool {
		select {
		case <-s.ended:
			return true
		default:
			return false
		}
	})
	if got := s.cmd.ProcessState.ExitCode(); got != int(status) {
		s.Fatalf("exit status %d, want %d", got, status)
	}
	for _, pattern := range patterns {
		s.await(pattern)
	}
}

func (s *shift) interrupt() { noError(s, s.cmd.Process.Signal(os.Interrupt)) }

func (w workshop) run(args ...string) *shift { return w.start(nil, args...) }
