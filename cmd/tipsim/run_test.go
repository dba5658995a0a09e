package main

import (
	"bufio"
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"net"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"tipsim/internal/ebcdic"
	"tipsim/internal/reply"
	"tipsim/internal/testenv"
)

func TestRunScripts(t *testing.T)    { runScripts(t, "run") }
func TestConfigScripts(t *testing.T) { runScripts(t, "config") }
func TestUserScripts(t *testing.T)   { runScripts(t, "user") }

func (s *site) write(name, content string) {
	s.t.Helper()
	noError(s.t, os.WriteFile(filepath.Join(s.home, name), []byte(content), 0o600))
}

func (s *site) read(name string) string {
	data, _ := os.ReadFile(filepath.Join(s.home, name)) // what is missing compares as empty
	return string(data)
}

// expect is tipsim for a command that must end with status.
func (s *site) expect(status int, password string, args ...string) (stdout, stderr string) {
	s.t.Helper()
	stdout, stderr, got := s.tipsim(password, args...)
	if got != status {
		s.t.Fatalf("tipsim %s: status %d, want %d\n%s", strings.Join(args, " "), got, status, stderr)
	}
	return stdout, stderr
}

func TestAllByteValuesComeOutOfThePunch(t *testing.T) {
	t.Parallel()
	s := newSite(t, "")
	var deck, cards []byte
	for line := range strings.Lines(strings.TrimSuffix(copyJob("OBJECT", "B"), "\n//\n")) {
		codes, _ := ebcdic.CP037.AppendEBCDIC(nil, []byte(strings.TrimSpace(line)))
		deck = append(deck, ebcdic.Pad(codes, 80)...)
	}
	for i := range 256 * 80 { // every value in every column
		cards = append(cards, byte(i/80+i%80*3))
	}
	s.write("object.deck", string(slices.Concat(deck, cards)))
	for _, via := range []string{"socket", "ftp"} {
		for _, code := range []string{"ebcdic", "ascii"} {
			s.expect(0, "", "run", "object.deck", "--via", via, "--code", code, "--punch", via+code+".ebc")
			if s.read(via+code+".ebc") != string(cards) {
				t.Errorf("by %s in %s the cards changed", via, code)
			}
		}
	}
	s.write("short.ebc", string(deck[:len(deck)-3]))
	_, stderr := s.expect(2, "", "run", "short.ebc")
	wantIn(t, stderr, "short.ebc: card 6", "77")
}

func TestRunAndJobsAgainstAServer(t *testing.T) {
	t.Parallel()
	s := newSite(t, "")
	s.addUser("ann", "pw")
	s.start()
	s.write("punch.jcl", copyJob("PUNCH", "B", "A CARD"))
	s.write("hold.jcl", "NET OUT=(H)\nNET OUT B=(H)\n"+copyJob("HELD", "B", "A HELD CARD"))
	as := func(args ...string) []string { return append(args, "--server", s.rje, "--user", "ann") }
	list := func() (jobs []reply.Job) {
		stdout, _ := s.expect(0, "pw", as("jobs", "--json")...)
		noError(t, json.Unmarshal([]byte(stdout), &jobs))
		return jobs
	}

	for _, via := range []string{"socket", "ftp"} {
		listing, _ := s.expect(0, "pw", as("run", "punch.jcl", "--via", via, "--punch", via+".txt")...)
		wantIn(t, listing+s.read(via+".txt"), "PUNCH  USER ann", "\nA CARD\n")

		s.expect(0, "pw", as("run", "hold.jcl", "--via", via)...)
		jobs := list()
		if len(jobs) != 1 || jobs[0].Name != "HELD" || jobs[0].Files[1] != (reply.File{Name: "puncher", State: "held", Records: 1}) {
			t.Fatalf("the jobs are %+v", jobs)
		}
		id := fmt.Sprint(jobs[0].ID)
		first, _ := s.expect(0, "pw", as("jobs", "fetch", id, "--via", via, "--keep")...)
		described, _ := s.expect(0, "pw", as("jobs", "fetch", id, "--json", "--out", "again.txt", "--punch", "held.txt")...)
		wantIn(t, s.read("again.txt")+s.read("held.txt")+described, first, "A HELD CARD", `"name": "HELD"`)
		s.expect(2, "pw", as("jobs", "fetch", id)...)
	}
	if names, err := ftpSession(t, s.ftp, "ann", "pw").NameList(""); len(names)+len(list()) > 0 {
		t.Errorf("left on the server: %v, %v, %v", names, list(), err)
	}

	if _, err := os.Stat("/dev/full"); err == nil {
		_, stderr := s.expect(3, "pw", as("run", "punch.jcl", "--punch", "/dev/full")...)
		id := fmt.Sprint(list()[0].ID)
		wantIn(t, stderr, "the punch cannot write", "tipsim jobs fetch "+id)
		stdout, _ := s.expect(2, "pw", as("jobs", "cancel", "999", id)...)
		wantIn(t, stdout, "job "+id+" PUNCH cancelled")
	}

	_, stderr := s.expect(3, "wrong", as("run")...)
	wantIn(t, stderr, "431")
	s.stop()
	_, stderr = s.expect(3, "pw", as("run")...)
	wantIn(t, stderr, "cannot reach the RJE server")
}

// translator passes connections on from another address, as NAT does.
func translator(t *testing.T, to string) string {
	l := listenAsDevice(t, "127.0.0.1:0")
	go func() {
		for {
			inside, err := l.Accept()
			if err != nil {
				return
			}
			outside, err := (&net.Dialer{LocalAddr: &net.TCPAddr{IP: net.IPv4(127, 0, 0, 9)}}).Dial("tcp", to)
			if err != nil {
				return
			}
			for _, pair := range [][2]net.Conn{{inside, outside}, {outside, inside}} {
				go func() {
					_, _ = io.Copy(pair[0], pair[1])
					pair[0].Close()
				}()
			}
		}
	}()
	return l.Addr().String()
}

func TestBehindNATTheMessageSaysToUseFTP(t *testing.T) {
	t.Parallel()
	s := startSite(t, "")
	outside := translator(t, s.rje)
	_, stderr := s.expect(3, "", "run", "--server", outside)
	wantIn(t, stderr, "use --via ftp", "442")
	listing, _ := s.expect(0, "", "run", "--server", outside, "--via", "ftp")
	wantIn(t, listing, "GREETINGS")
}

func TestCtrlCCleansUp(t *testing.T) {
	t.Parallel()
	s, slowJob := slowSite(t)
	s.write("slow.jcl", slowJob)
	for _, flags := range [][]string{{}, {"--server", s.rje}, {"--server", s.rje, "--via", "ftp"}} {
		temp := t.TempDir()
		cmd := s.command(append([]string{"run", "slow.jcl", "--user", "ann", "--trace", "--out", "slow.txt"}, flags...)...)
		cmd.Env = append(os.Environ(), "TMPDIR="+temp)
		stderr, err := cmd.StderrPipe()
		noError(t, err)
		noError(t, cmd.Start())
		for lines := bufio.NewScanner(stderr); lines.Scan(); {
			if bytes.HasPrefix(lines.Bytes(), []byte("< 260")) {
				noError(t, cmd.Process.Signal(os.Interrupt))
			}
		}
		_ = cmd.Wait()
		left, _ := os.ReadDir(temp)
		home, _ := os.ReadDir(s.home)
		names, _ := ftpSession(t, s.ftp, "ann", "").NameList("")
		if status := cmd.ProcessState.ExitCode(); status != 130 || len(left)+len(names) > 0 || len(home) != 3 {
			t.Errorf("%s: status %d, leaving %v, %v and %v", flags, status, left, home, names)
		}
		s.logOn(t, "ann", "").say("STATUS", 160, "you have 0 jobs")
	}
}

func TestLongLinesTravelEveryWay(t *testing.T) {
	t.Parallel()
	config := fmt.Sprintf(`server:
  batch:
    allow_unconfined: true
    programs: [{name: WIDE, command: [%s, -c, "printf '%%040000d' 7"]}]`, testenv.Program(t, "sh"))
	for _, ftp := range []string{"127.0.0.1:0", "off"} { // with it off, LOCAL is the port of 1972
		s := newSite(t, config)
		s.ftp = ftp
		s.start()
		s.write("wide.jcl", "//WIDE JOB\n//S EXEC PGM=WIDE\n//SYSPRINT DD SYSOUT=A\n//SYSIN DD DUMMY\n")
		for _, via := range []string{"socket", "ftp"} {
			for _, code := range []string{"ebcdic", "ascii"} {
				s.expect(0, "", "run", "wide.jcl", "--server", s.rje, "--via", via, "--code", code, "--out", "wide.asa")
				if joined := strings.ReplaceAll(s.read("wide.asa"), "\n ", ""); !strings.Contains(joined, strings.Repeat("0", 39999)+"7\n") {
					t.Errorf("with ftp %s, by %s in %s, the line changed", ftp, via, code)
				}
			}
		}
	}
}

func TestAPipedPasswordLosesItsByteOrderMark(t *testing.T) {
	t.Parallel()
	s := newSite(t, "")
	cmd := s.command("user", "add", "ann")
	cmd.Stdin = strings.NewReader("\uFEFFsesame\r\n")
	noError(t, cmd.Run())
	s.start()
	s.logOn(t, "ann", "sesame")
}

func TestARunOverQuotaLeavesNoFileAndClaimsNone(t *testing.T) {
	s := newSite(t, "")
	s.addUser("ann", "pw", "--storage", "50B")
	s.start()
	t.Setenv("TIPSIM_SERVER_RJE", s.rje)
	_, stderr := s.expect(3, "pw", "run", "--server", "local", "--user", "ann", "--via", "ftp")
	if !strings.Contains(stderr, "quota exceeded") || strings.Contains(stderr, "left on the server") {
		t.Errorf("it said %q", stderr)
	}
}
