package main

import (
	"fmt"
	"io"
	"net"
	"os"
	"os/exec"
	"regexp"
	"strings"
	"testing"

	"github.com/creack/pty"

	"tipsim/internal/testenv"
)

// A step is a command from a lesson, and the lines shown under it.
type step struct {
	command string
	lines   []string
}

func stepsOf(lesson string) (steps []step) {
	for _, block := range regexp.MustCompile("(?s)```console\n(.*?)\n```").FindAllStringSubmatch(lesson, -1) {
		for line := range strings.SplitSeq(block[1], "\n") {
			if command, ok := strings.CutPrefix(line, "$ "); ok {
				steps = append(steps, step{command: command})
			} else {
				steps[len(steps)-1].lines = append(steps[len(steps)-1].lines, line)
			}
		}
	}
	return steps
}

// TestLessons does as the lessons say, but on free ports.
func TestLessons(t *testing.T) {
	t.Parallel()
	text, err := os.ReadFile("../../docs/lessons.md")
	noError(t, err)
	lessons := strings.Split(string(text), "\n## ")[1:]
	if len(lessons) != 4 {
		t.Fatalf("there are %d lessons", len(lessons))
	}
	for _, lesson := range lessons {
		t.Run(lesson[:1], func(t *testing.T) {
			t.Parallel()
			testenv.Program(t, "sh")
			if strings.Contains(lesson, "$ telnet") {
				testenv.Program(t, "telnet")
				testenv.Program(t, "nc")
				if _, err := os.Stat("/proc/net/tcp"); err != nil {
					testenv.Missing(t, "there is no telling when nc listens")
				}
			}
			var ports []string
			var spare []bareDevice
			for _, usual := range []string{"4070", "9000", "9001"} {
				spare = append(spare, listenAsDevice(t, testenv.Address(t)))
				ports = append(ports, usual, spare[len(spare)-1].socket)
			}
			lesson = strings.NewReplacer(append(ports, "tipsim serve", "tipsim serve --ftp off --ftp-1972 off --rje 127.0.0.1:"+ports[1])...).Replace(lesson)
			dir := t.TempDir()
			for _, s := range stepsOf(lesson) {
				s.follow(t, dir, spare)
			}
		})
	}
}

// follow runs the step. Each of spare holds a port until a command wants it.
func (s step) follow(t *testing.T, dir string, spare []bareDevice) {
	command, background := strings.CutSuffix(s.command, " &")
	cmd := exec.CommandContext(t.Context(), "sh", "-c", "exec "+command)
	cmd.Dir = dir
	switch {
	case background:
		for _, port := range spare {
			if strings.Contains(command, port.socket) {
				port.Close()
				noError(t, cmd.Start())
				t.Cleanup(func() { _ = cmd.Wait() })
				awaitListener(t, port.Addr().(*net.TCPAddr).Port)
			}
		}
	case strings.HasPrefix(command, "telnet"):
		s.converse(t, cmd)
	default:
		cmd.Args[2] = command
		out, err := cmd.CombinedOutput()
		rest := string(out)
		for _, want := range s.lines {
			var found bool
			if _, rest, found = strings.Cut(rest, want); !found {
				err = fmt.Errorf("%q is missing", want)
			}
		}
		if err != nil {
			t.Fatalf("%s: %v\n%s", command, err, out)
		}
	}
}

// awaitListener does not try the port, since nc takes only one connection.
func awaitListener(t *testing.T, port int) {
	listening := regexp.MustCompile(fmt.Sprintf(`:%04X 0+:0000 0A`, port))
	eventually(t, fmt.Sprint("port ", port), func() bool {
		sockets, _ := os.ReadFile("/proc/net/tcp")
		return listening.Match(sockets)
	})
}

// converse types the lines that are commands, and waits for those that are replies.
func (s step) converse(t *testing.T, cmd *exec.Cmd) {
	terminal, err := pty.Start(cmd)
	noError(t, err)
	defer terminal.Close()
	var screen lockedBuffer
	go func() { _, _ = io.Copy(&screen, terminal) }()
	for _, line := range s.lines {
		if line[0] > '9' {
			feed(t, terminal, line+"\r")
		} else {
			eventually(t, line, func() bool { return strings.Contains(screen.String(), line) })
		}
	}
	_ = cmd.Wait() // telnet's status is 1 when the server closes
}
