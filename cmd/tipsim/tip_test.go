package main

import (
	"bufio"
	"fmt"
	"io"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"
)

// A standingTIP is "tipsim tip" in a site's working folder.
type standingTIP struct {
	*site
	process *exec.Cmd
	ready   map[string]string
	said    lockedBuffer
}

// startTIP starts a TIP on free ports, unless flags name others. LOCAL is s.
func (s *site) startTIP(flags ...string) *standingTIP {
	s.t.Helper()
	tip := &standingTIP{site: s, ready: map[string]string{}}
	tip.process = s.command(append([]string{"tip", "--base", "0", "--terminals", "127.0.0.1:0"}, flags...)...)
	tip.process.Env = append(os.Environ(), "TIPSIM_PASSWORD=dorwssap", "TIPSIM_SERVER_RJE="+s.rje)
	tip.process.Stderr = &tip.said
	stdout, err := tip.process.StdoutPipe()
	noError(s.t, err)
	noError(s.t, tip.process.Start())
	s.t.Cleanup(func() {
		_ = tip.signal(syscall.SIGKILL)
		if log := tip.said.String(); s.t.Failed() || strings.Contains(log, "DATA RACE") {
			s.t.Errorf("the TIP's log:\n%.8000s", log)
		}
	})
	line, _ := bufio.NewReader(stdout).ReadString('\n')
	if !strings.HasPrefix(line, "ready ") {
		s.t.Fatalf("tip printed %q", line)
	}
	for field := range strings.FieldsSeq(line) {
		key, value, _ := strings.Cut(field, "=")
		tip.ready[key] = value
	}
	return tip
}

func (tip *standingTIP) signal(signal syscall.Signal) error {
	_ = tip.process.Process.Signal(signal) // Wait reports one that has ended
	return tip.process.Wait()
}

// drop puts a deck in the hopper, with no closing card after its last job.
func (tip *standingTIP) drop(name, deck string) {
	tip.t.Helper()
	path := filepath.Join(tip.dir, "hopper", name)
	noError(tip.t, os.WriteFile(path+".part", []byte(strings.TrimSuffix(deck, "//\n")), 0o600))
	noError(tip.t, os.Rename(path+".part", path))
}

func (tip *standingTIP) glob(pattern string) []string {
	names, _ := filepath.Glob(filepath.Join(tip.dir, pattern))
	return names
}

// file waits for a file that holds the text, and returns all of it.
func (tip *standingTIP) file(pattern, text string) (content string) {
	tip.t.Helper()
	eventually(tip.t, fmt.Sprintf("%s with %q", pattern, text), func() bool {
		return slices.ContainsFunc(tip.glob(pattern), func(name string) bool {
			data, err := os.ReadFile(name)
			content = string(data)
			return err == nil && strings.Contains(content, text)
		})
	})
	return content
}

// A tipTerminal is a person at the terminal port.
type tipTerminal struct {
	t      testing.TB
	keys   io.Writer
	screen *bufio.Reader
}

func (tip *standingTIP) terminal() tipTerminal {
	conn, err := net.Dial("tcp", tip.ready["terminals"])
	noError(tip.t, err)
	tip.t.Cleanup(func() { conn.Close() })
	noError(tip.t, conn.SetDeadline(time.Now().Add(patience)))
	term := tipTerminal{tip.t, conn, bufio.NewReader(conn)}
	term.sees("HELLO")
	return term
}

func (term tipTerminal) sees(start string) {
	term.t.Helper()
	for passed := ""; ; {
		line, err := term.screen.ReadString('\n')
		if strings.HasPrefix(line, start) {
			return
		}
		if passed += line; err != nil {
			term.t.Fatalf("want %q, saw %q and then %v", start, passed, err)
		}
	}
}

func (term tipTerminal) types(line, answer string) {
	term.t.Helper()
	_, err := io.WriteString(term.keys, line+"\r\n")
	noError(term.t, err)
	term.sees(answer)
}

// tipWithReader configures a printer on port 7 and a reader with more keys on 5.
func tipWithReader(keys string) string {
	return "tip: {devices: [{port: 7, kind: printer}, {port: 5, kind: reader, settle: 0s, " + keys + "}]}"
}

// tipScenario acts out RFC 407's TIP scenarios as far as INPUT.
func tipScenario(t *testing.T, readerKeys string) (*standingTIP, tipTerminal) {
	t.Parallel()
	s := startSite(t, tipWithReader(readerKeys))
	tip := s.startTIP()
	s.stop() // each has to be told the port that the other picked
	noError(t, os.WriteFile(filepath.Join(s.home, "tipsim.yaml"), []byte("tip: {base: "+tip.ready["base"]+"}"), 0o600))
	s.start()

	term := tip.terminal()
	term.types("@L LOCAL", "T R OPEN")
	term.sees("300 ")
	term.types("USER=myself", "230 ")
	term.types("PASS=dorwssap", "230 ")
	term.types("OUT=H70002", "200 ")
	term.types("INPUT=H50003", "240 ")
	return tip, term
}

func TestTIPHotReaderScenario(t *testing.T) {
	tip, term := tipScenario(t, "")
	for i, name := range []string{"FIRST", "SECOND"} {
		tip.drop(name, copyJob(name, "A", "DATA OF "+name))
		term.sees(fmt.Sprintf("260 Job %d ", i+1))
		term.sees(fmt.Sprintf("060 Job %d,printer delivered", i+1))
		tip.file(fmt.Sprintf("paper/JOB%05d-%s.txt", i+1, name), "DATA OF "+name)
		tip.file("hopper/done/"+name, name)
	}
	term.types("ABORT", "201 ")
	term.types("BYE", "231 ")
	term.sees("R T CLOSED")
	noError(t, tip.signal(syscall.SIGTERM))
	term.sees("TIP GOING DOWN")
}

func TestTIPJobAtATimeScenario(t *testing.T) {
	tip, term := tipScenario(t, "close_after_deck: true")
	tip.drop("1", copyJob("FIRST", "A", "ONE"))
	tip.drop("2", copyJob("SECOND", "A", "TWO"))
	term.sees("060 Input ended")
	tip.file("paper/JOB00001-FIRST.txt", "ONE")
	tip.file("hopper/2", "TWO")
	term.types("INPUT", "240 ")
	tip.file("paper/JOB00002-SECOND.txt", "TWO")
	tip.file("hopper/done/2", "TWO")
}

func TestTIPThatIsKilledLosesNoOutput(t *testing.T) {
	tip, term := tipScenario(t, "")
	term.types("@7 DEVICE RATE 0.1x\r\n@7 STATUS", "printer H70002")
	tip.drop("deck", copyJob("SLOW", "A", "LAST LINE"))
	tip.file("paper/JOB00001-SLOW.txt.part", "JOB 1")
	_ = tip.signal(syscall.SIGKILL) // with the whole listing read from its socket
	if whole := tip.glob("paper/*.txt"); whole != nil {
		t.Fatalf("%v passes for whole", whole)
	}
	tip.startTIP("--base", tip.ready["base"]).file("paper/JOB00001-SLOW.txt", "LAST LINE")
}

func TestTIPNetworkReader(t *testing.T) {
	t.Parallel()
	s := startSite(t, "")
	s.addUser("ann", "dorwssap")
	s.addUser("bob", "dorwssap")
	tip := s.startTIP("--server", "local", "--user", "ann", "--trace")
	tip.drop("1", copyJob("PRINT", "A", "ON PAPER")+copyJob("PUNCH", "B", "ON A CARD"))
	tip.drop("2", "/*LOGON LOCAL bob wrong\n"+copyJob("NEVER", "A", "X"))
	tip.drop("3", "/*LOGON LOCAL bob dorwssap\nJUST CARDS\n")

	tip.file("paper/JOB00001-PRINT.txt", "ON PAPER")
	if cards := tip.file("cards/JOB00002-PUNCH.txt", ""); cards != "ON A CARD\n" {
		t.Errorf("punched %q", cards)
	}
	tip.file("hopper/done/1", "")
	tip.file("hopper/rejected/2.reason.txt", "431")
	shown := tip.file("paper/JOB00003-LIST.txt", "JUST CARDS") + tip.said.String() + s.log.String()
	if strings.Contains(shown, "dorwssap") || !strings.Contains(shown, "USER bob") || !strings.Contains(shown, "> USER=bob") {
		t.Errorf("this was shown:\n%s", shown)
	}
}

func TestTIPNetworkReaderOutlastsItsServer(t *testing.T) {
	for name, end := range map[string]func(*site){"killed": (*site).kill, "stopped": (*site).stop} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			const jobs = 30
			s := startSite(t, tipWithReader("speed: real, rje: {server: LOCAL, user: ann}"))
			tip := s.startTIP()
			term := tip.terminal()
			var deck string
			for n := range jobs {
				deck += copyJob(fmt.Sprint("J", n), "A", "DATA")
			}
			tip.drop("deck", deck)
			tip.file("paper/JOB00001-J0.txt", "DATA")
			term.types("@5 PAUSE", "reader H50003 stopped")
			end(s)
			term.types("@5 DEVICE RATE max\r\n@5 GO", "reader H50003")
			eventually(t, "the reader to go offline", func() bool { return strings.Contains(tip.said.String(), "offline") })
			tip.file("hopper/deck", "")

			s.start()
			tip.file("hopper/done/deck", "")
			for n := range jobs {
				tip.file(fmt.Sprintf("paper/JOB*-J%d.txt", n), "DATA")
			}
			if copies := tip.glob("paper/JOB*-J0.txt"); len(copies) != 1 {
				t.Errorf("a job that was accepted ran again: %v", copies)
			}
		})
	}
}

func TestTIPUsage(t *testing.T) { runScripts(t, "tip") }
