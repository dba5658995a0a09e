package main

import (
	"bufio"
	"fmt"
	"io"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"
)

// A machineRoom is a folder in which tipsim serve and tipsim tip are running.
type machineRoom struct {
	*testing.T
	dir string
}

const roomPatience = 30 * time.Second

func newMachineRoom(t *testing.T) machineRoom {
	t.Parallel()
	return machineRoom{t, t.TempDir()}
}

func (r machineRoom) must(err error) {
	r.Helper()
	if err != nil {
		r.Fatal(err)
	}
}

func (r machineRoom) write(name, content string) {
	r.Helper()
	temp := filepath.Join(r.dir, "temp")
	r.must(os.WriteFile(temp, []byte(content), 0o600))
	r.must(os.Rename(temp, filepath.Join(r.dir, name)))
}

func (r machineRoom) command(args ...string) *exec.Cmd {
	cmd := exec.Command("tipsim", args...)
	cmd.Dir, cmd.Env = r.dir, append(os.Environ(), "HOME="+r.dir, "XDG_CONFIG_HOME="+r.dir, "TIPSIM_PASSWORD=dorwssap")
	return cmd
}

// A roomProcess is a command that has said it is ready.
type roomProcess struct {
	*exec.Cmd
	ready map[string]string
}

// start runs a command whose log is appended to the file COMMAND.log.
func (r machineRoom) start(args ...string) roomProcess {
	r.Helper()
	p := roomProcess{r.command(args...), map[string]string{}}
	log, err := os.OpenFile(filepath.Join(r.dir, args[0]+".log"), os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o600)
	r.must(err)
	defer log.Close()
	p.Stderr = log
	stdout, err := p.StdoutPipe()
	r.must(err)
	r.must(p.Start())
	r.Cleanup(func() {
		if p.end(os.Kill); r.Failed() {
			text, _ := os.ReadFile(log.Name())
			r.Logf("%s: %.4000s", args[0], text)
		}
	})
	line, err := bufio.NewReader(stdout).ReadString('\n')
	if !strings.HasPrefix(line, "ready ") {
		r.Fatalf("%v said %q, %v", args, line, err)
	}
	for field := range strings.FieldsSeq(line) {
		key, value, _ := strings.Cut(field, "=")
		p.ready[key] = value
	}
	return p
}

func (p roomProcess) end(signal os.Signal) int {
	if p.Process.Signal(signal) != nil {
		_ = p.Process.Kill()
	}
	_ = p.Wait()
	return p.ProcessState.ExitCode()
}

func (r machineRoom) serve(rje string) roomProcess {
	return r.start("serve", "--rje", rje, "--ftp", "127.0.0.1:0", "--ftp-1972", "127.0.0.1:0")
}

// quietAddress returns a free address that no outgoing connection will take
// while its server is down.
func (r machineRoom) quietAddress() string {
	tip := r.start("tip", "--base", "0", "--terminals", "off")
	tip.end(os.Kill)
	return tip.ready["printer7"]
}

func (r machineRoom) glob(pattern string) []string {
	names, _ := filepath.Glob(filepath.Join(r.dir, pattern))
	return names
}

func (r machineRoom) await(what string, is func() bool) {
	r.Helper()
	for deadline := time.Now().Add(roomPatience); !is(); time.Sleep(5 * time.Millisecond) {
		if time.Now().After(deadline) {
			r.Fatalf("waited in vain for %s among %q", what, r.glob("site/[hpc][oa]*/*"))
		}
	}
}

// file waits for a file that holds the text, and returns all of it.
func (r machineRoom) file(pattern, text string) (content string) {
	r.Helper()
	r.await(fmt.Sprintf("%s with %q", pattern, text), func() bool {
		return slices.ContainsFunc(r.glob(pattern), func(name string) bool {
			data, _ := os.ReadFile(name)
			content = string(data)
			return strings.Contains(content, text)
		})
	})
	return content
}

// A tipTerminal is a person at the terminal port.
type tipTerminal struct {
	machineRoom
	keys   io.Writer
	screen *bufio.Reader
}

func (r machineRoom) terminal(tip roomProcess) tipTerminal {
	conn, err := net.Dial("tcp", tip.ready["terminals"])
	r.must(err)
	r.Cleanup(func() { conn.Close() })
	r.must(conn.SetDeadline(time.Now().Add(2 * roomPatience)))
	term := tipTerminal{r, conn, bufio.NewReader(conn)}
	term.sees("HELLO")
	return term
}

func (t tipTerminal) sees(start string) {
	t.Helper()
	for passed := ""; ; {
		line, err := t.screen.ReadString('\n')
		if strings.HasPrefix(line, start) {
			return
		}
		if passed += line; err != nil {
			t.Fatalf("want %q, saw %q and then %v", start, passed, err)
		}
	}
}

func (t tipTerminal) types(line, answer string) {
	t.Helper()
	_, err := io.WriteString(t.keys, line+"\r\n")
	t.must(err)
	t.sees(answer)
}

func generJob(name, class, data string) string {
	return fmt.Sprintf("//%s JOB\n//COPY EXEC PGM=IEBGENER\n//SYSPRINT DD DUMMY\n//SYSIN DD DUMMY\n"+
		"//SYSUT2 DD SYSOUT=%s\n//SYSUT1 DD *\n%s\n/*\n", name, class, data)
}

// tipScenario sets up RFC 407's TIP scenarios as far as INPUT.
func tipScenario(t *testing.T, readerKeys string) (machineRoom, roomProcess, tipTerminal) {
	r := newMachineRoom(t)
	rje := r.quietAddress()
	r.write("tipsim.yaml", fmt.Sprintf(`server: {rje: %q}
tip:
  devices:
    - {port: 5, kind: reader, settle: 0s%s}
    - {port: 7, kind: printer}
`, rje, readerKeys))
	tip := r.start("tip", "--base", "0", "--terminals", "127.0.0.1:0")
	r.write("tipsim.yaml", "tip: {base: "+tip.ready["base"]+"}")
	r.serve(rje)
	term := r.terminal(tip)
	term.types("@L LOCAL", "T R OPEN")
	term.sees("300 ")
	term.types("USER=myself", "230 ")
	term.types("PASS=dorwssap", "230 ")
	term.types("OUT=H70002", "200 ")
	term.types("INPUT=H50003", "240 ")
	return r, tip, term
}

func TestTIPHotReaderScenario(t *testing.T) {
	r, tip, term := tipScenario(t, "")
	for i, name := range []string{"FIRST", "SECOND"} {
		r.write("site/hopper/"+name, generJob(name, "A", "DATA OF "+name))
		term.sees(fmt.Sprintf("260 Job %d ", i+1))
		term.sees(fmt.Sprintf("060 Job %d,printer delivered", i+1))
		r.file(fmt.Sprintf("site/paper/JOB%05d-%s.txt", i+1, name), "DATA OF "+name)
		r.file("site/hopper/done/"+name, name)
	}
	term.types("ABORT", "201 ")
	term.types("BYE", "231 ")
	term.sees("R T CLOSED")
	if runtime.GOOS != "windows" {
		if status := tip.end(syscall.SIGTERM); status != 0 {
			t.Errorf("exit status %d", status)
		}
		term.sees("TIP GOING DOWN")
	}
}

func TestTIPJobAtATimeScenario(t *testing.T) {
	r, _, term := tipScenario(t, ", close_after_deck: true")
	r.write("site/hopper/1", generJob("FIRST", "A", "ONE"))
	r.write("site/hopper/2", generJob("SECOND", "A", "TWO"))
	term.sees("060 Input ended")
	r.file("site/paper/JOB00001-FIRST.txt", "ONE")
	r.file("site/hopper/2", "TWO")
	term.types("INPUT", "240 ")
	r.file("site/paper/JOB00002-SECOND.txt", "TWO")
	r.file("site/hopper/done/2", "TWO")
}

func TestTIPThatIsKilledLosesNoOutput(t *testing.T) {
	r, tip, term := tipScenario(t, "")
	term.types("@7 DEVICE RATE 0.1x\r\n@7 STATUS", "printer H70002")
	r.write("site/hopper/deck", generJob("SLOW", "A", "LAST LINE"))
	r.file("site/paper/JOB00001-SLOW.txt.part", "JOB 1")
	tip.end(os.Kill) // with the whole listing read from its socket
	if whole := r.glob("site/paper/*.txt"); whole != nil {
		t.Fatalf("%v passes for whole", whole)
	}
	r.start("tip", "--terminals", "off")
	r.file("site/paper/JOB00001-SLOW.txt", "LAST LINE")
}

func (r machineRoom) addUser(name string) {
	r.Helper()
	cmd := r.command("user", "add", name)
	cmd.Stdin = strings.NewReader("dorwssap\n")
	if out, err := cmd.CombinedOutput(); err != nil {
		r.Fatalf("%v: %s", err, out)
	}
}

func TestTIPNetworkReader(t *testing.T) {
	r := newMachineRoom(t)
	r.addUser("ann")
	r.addUser("bob")
	rje := r.serve("127.0.0.1:0").ready["rje"]
	r.write("tipsim.yaml", fmt.Sprintf("server: {rje: %q}", rje))
	r.start("tip", "--base", "0", "--terminals", "off", "--server", "local", "--user", "ann", "--trace")
	r.write("site/hopper/1", generJob("PRINT", "A", "ON PAPER")+generJob("PUNCH", "B", "ON A CARD"))
	r.write("site/hopper/2", "/*LOGON LOCAL bob wrong\n"+generJob("NEVER", "A", "X"))
	r.write("site/hopper/3", "/*LOGON LOCAL bob dorwssap\nJUST CARDS\n")

	r.file("site/paper/JOB00001-PRINT.txt", "ON PAPER")
	if cards := r.file("site/cards/JOB00002-PUNCH.txt", ""); cards != "ON A CARD\n" {
		t.Errorf("punched %q", cards)
	}
	r.file("site/hopper/done/1", "")
	r.file("site/hopper/rejected/2.reason.txt", "431")
	shown := r.file("site/paper/JOB00003-LIST.txt", "USER bob") + r.file("tip.log", "260 Job 3") + r.file("serve.log", "")
	if strings.Contains(shown, "dorwssap") || !strings.Contains(shown, "JUST CARDS") {
		t.Errorf("this was shown:\n%s", shown)
	}
}

func TestTIPNetworkReaderOutlastsItsServer(t *testing.T) {
	for name, signal := range map[string]os.Signal{"killed": os.Kill, "stopped": syscall.SIGTERM} {
		t.Run(name, func(t *testing.T) {
			const jobs = 12
			r := newMachineRoom(t)
			rje := r.quietAddress()
			r.write("tipsim.yaml", fmt.Sprintf("tip: {devices: [{port: 5, kind: reader, speed: 0.5x, settle: 0s, rje: {server: %q, user: ann}}, {port: 7, kind: printer}]}", rje))
			term := r.terminal(r.start("tip", "--base", "0", "--terminals", "127.0.0.1:0"))
			var deck string
			for n := range jobs {
				deck += generJob(fmt.Sprint("J", n), "A", "DATA")
			}
			r.write("site/hopper/deck", deck)
			r.file("tip.log", "offline")

			server := r.serve(rje)
			r.file("site/paper/JOB00001-J0.txt", "DATA")
			term.types("@5 PAUSE", "reader H50003 stopped")
			server.end(signal)
			r.file("site/hopper/deck", "")
			term.types("@5 DEVICE RATE max\r\n@5 GO", "reader H50003")
			r.serve(rje)
			r.file("site/hopper/done/deck", "")
			for n := range jobs {
				r.file(fmt.Sprintf("site/paper/JOB*-J%d.txt", n), "DATA")
			}
			if copies := r.glob("site/paper/JOB*-J0.txt"); len(copies) != 1 {
				t.Errorf("a job that was accepted ran again: %v", copies)
			}
		})
	}
}

func TestTIPUsage(t *testing.T) { runScripts(t, "tip") }
