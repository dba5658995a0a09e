package main

import (
	"bufio"
	"bytes"
	"fmt"
	"io"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"tipsim/internal/testenv"
)

// patience bounds every wait. Nothing should come near it, even on a loaded machine.
const patience = 90 * time.Second

func noError(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// eventually polls until done.
func eventually(t testing.TB, what string, done func() bool) {
	t.Helper()
	for deadline := time.Now().Add(patience); !done(); time.Sleep(10 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting for %s", what)
		}
	}
}

// A lockedBuffer can be read while a process writes to it.
type lockedBuffer struct {
	mu sync.Mutex
	b  bytes.Buffer
}

func (l *lockedBuffer) Write(p []byte) (int, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.b.Write(p)
}

func (l *lockedBuffer) String() string {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.b.String()
}

// A site is "tipsim serve" in a process of its own.
type site struct {
	t                 testing.TB
	home              string // its working folder, with tipsim.yaml
	dir               string // home/site
	rje, ftp, ftp1972 string
	cmd               *exec.Cmd
	log               lockedBuffer
}

// newSite makes a site's folder, with config as its tipsim.yaml.
func newSite(t testing.TB, config string) *site {
	t.Helper()
	s := &site{t: t, home: t.TempDir(), rje: testenv.Address(t), ftp: testenv.Address(t), ftp1972: testenv.Address(t)}
	s.dir = filepath.Join(s.home, "site")
	noError(t, os.WriteFile(filepath.Join(s.home, "tipsim.yaml"), []byte(config), 0o600))
	t.Cleanup(func() {
		s.kill()
		if log := s.log.String(); t.Failed() || strings.Contains(log, "DATA RACE") {
			t.Errorf("the site's log:\n%.8000s", log)
		}
	})
	return s
}

// startSite is newSite and start.
func startSite(t testing.TB, config string) *site {
	t.Helper()
	s := newSite(t, config)
	s.start()
	return s
}

// command returns tipsim, to be run in the site's working folder.
func (s *site) command(args ...string) *exec.Cmd {
	cmd := exec.Command("tipsim", args...)
	cmd.Dir = s.home
	return cmd
}

// tipsim runs a command there, with TIPSIM_PASSWORD set to password.
func (s *site) tipsim(password string, args ...string) (stdout, stderr string, status int) {
	var out, errOut strings.Builder
	cmd := s.command(args...)
	cmd.Env, cmd.Stdout, cmd.Stderr = append(os.Environ(), "TIPSIM_PASSWORD="+password), &out, &errOut
	if err := cmd.Start(); err != nil {
		return "", err.Error(), -1
	}
	defer time.AfterFunc(2*patience, func() { _ = cmd.Process.Kill() }).Stop()
	_ = cmd.Wait() // the status tells
	return out.String(), errOut.String(), cmd.ProcessState.ExitCode()
}

func (s *site) addUser(name, password string, flags ...string) {
	s.t.Helper()
	if _, stderr, status := s.tipsim(password, append([]string{"user", "add", name}, flags...)...); status != 0 {
		s.t.Fatal(stderr)
	}
}

// start runs the server, on the ports that it had before if it has run.
func (s *site) start() {
	s.t.Helper()
	s.launch(s.command("serve", "--rje", s.rje, "--ftp", s.ftp, "--ftp-1972", s.ftp1972))
}

func (s *site) launch(cmd *exec.Cmd) {
	s.t.Helper()
	s.cmd, cmd.Stderr = cmd, &s.log
	stdout, err := cmd.StdoutPipe()
	noError(s.t, err)
	noError(s.t, cmd.Start())
	ready, _ := bufio.NewReader(stdout).ReadString('\n')
	if _, err := fmt.Sscanf(ready, "ready rje=%s ftp=%s ftp-1972=%s", &s.rje, &s.ftp, &s.ftp1972); err != nil {
		s.t.Fatalf("serve printed %q", ready)
	}
}

// kill is kill -9.
func (s *site) kill() { _ = s.end(syscall.SIGKILL) }

// stop is a clean stop.
func (s *site) stop() {
	s.t.Helper()
	noError(s.t, s.end(syscall.SIGTERM))
}

func (s *site) end(signal syscall.Signal) error {
	cmd := s.cmd
	if s.cmd = nil; cmd == nil || cmd.Process == nil {
		return nil
	}
	_ = cmd.Process.Signal(signal)
	defer time.AfterFunc(patience, func() { _ = cmd.Process.Kill() }).Stop()
	return cmd.Wait()
}

// A dialogue is a control connection, worked as by hand.
type dialogue struct {
	t       testing.TB
	conn    net.Conn
	in      *bufio.Reader
	backlog []string // unprompted replies that nobody has asked for yet
}

// provoked has each reply code that a test has asked for and heard.
var provoked sync.Map

// connect opens a control connection from a loopback address, and reads nothing.
func (s *site) connect(t testing.TB, from string) *dialogue {
	t.Helper()
	conn, err := (&net.Dialer{LocalAddr: &net.TCPAddr{IP: net.ParseIP(from)}}).Dial("tcp", s.rje)
	noError(t, err)
	t.Cleanup(func() { conn.Close() })
	return &dialogue{t: t, conn: conn, in: bufio.NewReader(conn)}
}

// dial connects and takes the greeting.
func (s *site) dial(t testing.TB) *dialogue {
	t.Helper()
	d := s.connect(t, "127.0.0.1")
	d.hear(300, "")
	return d
}

// logOn dials and logs on, with a password unless that is empty.
func (s *site) logOn(t testing.TB, user, password string) *dialogue {
	t.Helper()
	d := s.dial(t)
	if password == "" {
		d.say("USER="+user, 230)
	} else {
		d.say("USER="+user, 330)
		d.say("PASS="+password, 230)
	}
	return d
}

var linesFollow = regexp.MustCompile(`^1.*; (\d+) lines? follows?\r\n$`)

// read returns the next reply, with its continuation lines.
func (d *dialogue) read() (string, error) {
	_ = d.conn.SetReadDeadline(time.Now().Add(patience))
	text, err := d.in.ReadString('\n')
	if m := linesFollow.FindStringSubmatch(text); m != nil {
		for n, _ := strconv.Atoi(m[1]); n > 0 && err == nil; n-- {
			var more string
			if more, err = d.in.ReadString('\n'); !strings.HasPrefix(more, "   ") {
				err = fmt.Errorf("%q is not a continuation line", more)
			}
			text += more
		}
	}
	return strings.TrimSuffix(text, "\r\n"), err
}

var unpromptedCode = regexp.MustCompile(`^(0..|26[01]|43[4-6]|44[3-5]|45.|46[0-36]|50[7-9]|51.) `)

// ask sends a command and returns its reply.
func (d *dialogue) ask(command string) string {
	d.t.Helper()
	_, err := io.WriteString(d.conn, command+"\r\n")
	noError(d.t, err)
	for {
		text, err := d.read()
		if err != nil {
			d.t.Fatalf("%.80s: %v, after %q", command, err, d.backlog)
		}
		if !unpromptedCode.MatchString(text) {
			return text
		}
		d.backlog = append(d.backlog, text)
	}
}

// say is ask for a reply that must have the code, and all of the words.
func (d *dialogue) say(command string, code int, words ...string) {
	d.t.Helper()
	text := d.ask(command)
	if !strings.HasPrefix(text, fmt.Sprintf("%03d ", code)) || slices.ContainsFunc(words, func(w string) bool { return !strings.Contains(text, w) }) {
		d.t.Fatalf("%.80s: got %q, want %03d %q", command, text, code, words)
	}
	provoked.Store(code, true)
}

// hear waits for an unprompted reply with the code and the words, or takes one
// that has come already.
func (d *dialogue) hear(code int, words string) string {
	d.t.Helper()
	for i := 0; ; i++ {
		if i == len(d.backlog) {
			text, err := d.read()
			if err != nil {
				d.t.Fatalf("waiting for %03d %q: %v, after %q", code, words, err, d.backlog)
			}
			d.backlog = append(d.backlog, text)
		}
		if text := d.backlog[i]; strings.HasPrefix(text, fmt.Sprintf("%03d ", code)) && strings.Contains(text, words) {
			d.backlog = slices.Delete(d.backlog, i, i+1)
			provoked.Store(code, true)
			return text
		}
	}
}

// accepted waits for the next 260 and returns its job number.
func (d *dialogue) accepted() string {
	d.t.Helper()
	return strings.Fields(d.hear(260, " accepted for processing"))[2]
}

// submit has the server read a text deck of one job from a socket.
func (d *dialogue) submit(deck string) (job string) {
	d.t.Helper()
	reader := d.input("")
	go func() {
		_, _ = io.WriteString(reader, deck)
		reader.Close()
	}()
	job = d.accepted()
	d.hear(60, "Input ended")
	return job
}

// input starts input with the given attributes, and returns the reader's end.
func (d *dialogue) input(attributes string) *net.TCPConn {
	d.t.Helper()
	reader := listenAsDevice(d.t, "127.0.0.1:0")
	d.say("INPUT="+reader.socket+attributes, 240)
	return reader.accept()
}

// hungUp waits for the server to close the connection.
func (d *dialogue) hungUp() {
	d.t.Helper()
	for {
		if _, err := d.read(); err == io.EOF { //nolint:errorlint // a reset will not do
			return
		} else if err != nil {
			d.t.Fatalf("waiting for the server to close: %v", err)
		}
	}
}

// A bareDevice is a listening socket, as nc would be.
type bareDevice struct {
	*net.TCPListener
	t      testing.TB
	socket string // for a file-id
}

func listenAsDevice(t testing.TB, address string) bareDevice {
	t.Helper()
	l, err := net.Listen("tcp", address)
	noError(t, err)
	t.Cleanup(func() { l.Close() })
	return bareDevice{l.(*net.TCPListener), t, strconv.Itoa(l.Addr().(*net.TCPAddr).Port)}
}

func (b bareDevice) accept() *net.TCPConn {
	b.t.Helper()
	noError(b.t, b.SetDeadline(time.Now().Add(patience)))
	conn, err := b.AcceptTCP()
	noError(b.t, err)
	noError(b.t, conn.SetDeadline(time.Now().Add(patience)))
	b.t.Cleanup(func() { conn.Close() })
	return conn
}

// receive takes one output file.
func (b bareDevice) receive() string {
	b.t.Helper()
	conn := b.accept()
	defer conn.Close()
	data, err := io.ReadAll(conn)
	noError(b.t, err)
	return string(data)
}

// copyJob is a job that copies cards to SYSOUT of a class, and ends with "//".
func copyJob(name, class string, cards ...string) string {
	return "//" + name + " JOB\n//COPY EXEC PGM=IEBGENER\n//SYSPRINT DD DUMMY\n//SYSIN DD DUMMY\n//SYSUT2 DD SYSOUT=" + class +
		"\n//SYSUT1 DD *\n" + strings.Join(cards, "\n") + "\n//\n"
}
