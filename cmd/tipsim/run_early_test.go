package main

import (
	"bufio"
	"io"
	"os"
	"regexp"
	"strings"
	"testing"
	"time"
)

// runUntil starts a traced run, and calls then at the first line of the trace
// that starts with prefix. It returns what the run said besides its trace.
func (s *site) runUntil(prefix string, then func(*os.Process), args ...string) (said string, status int) {
	cmd := s.command(append([]string{"run", "--trace", "--server", s.rje, "--user", "ann"}, args...)...)
	stderr, err := cmd.StderrPipe()
	noError(s.t, err)
	noError(s.t, cmd.Start())
	for lines := bufio.NewScanner(stderr); lines.Scan(); {
		if line := lines.Text(); strings.HasPrefix(line, "tipsim:") {
			said += line + "\n"
		} else if then != nil && strings.HasPrefix(line, prefix) {
			then(cmd.Process)
			then = nil
		}
	}
	_ = cmd.Wait() // the status tells
	return said, cmd.ProcessState.ExitCode()
}

func TestARunThatLosesItsServerSaysWhereTheOutputIs(t *testing.T) {
	t.Parallel()
	s, slowJob := slowSite(t)
	s.write("slow.jcl", slowJob)
	stop := func(*os.Process) { s.stop() }

	said, _ := s.runUntil("< 260", stop, "slow.jcl")
	wantIn(t, said, "tipsim jobs fetch 1 --server "+s.rje+" --user ann\n")
	s.start()
	s.logOn(t, "ann", "").say("CANCEL 1", 262)

	said, status := s.runUntil("< 260", stop, "slow.jcl", "--via", "ftp")
	name := regexp.MustCompile(`tipsim\.\w+\.printer`).FindString(said)
	if status != 3 || name == "" || strings.Contains(said, "jobs fetch") {
		t.Fatalf("status %d, and it said: %s", status, said)
	}
	s.start()
	d := s.logOn(t, "ann", "")
	eventually(t, "the job to run again", func() bool { return strings.HasPrefix(d.ask("ALTER 2 TERMINATE"), "263") })
	d.hear(60, "delivered")
	file, err := ftpSession(t, s.ftp, "ann", "").Retr(name)
	noError(t, err)
	defer file.Close()
	if listing, err := io.ReadAll(file); err != nil || len(listing) == 0 {
		t.Errorf("%s has %d bytes: %v", name, len(listing), err)
	}
}

func TestCtrlCCancelsEveryOneOfManyJobs(t *testing.T) {
	t.Parallel()
	s, slowJob := slowSite(t)
	s.write("many.jcl", slowJob+strings.Repeat(copyJob("QUICK", "A", "A CARD"), 1000))
	said, status := s.runUntil("< 060 Input ended", func(p *os.Process) { noError(t, p.Signal(os.Interrupt)) }, "many.jcl", "--via", "ftp")
	wantIn(t, said, "cancelling 1001 jobs")
	if names, _ := ftpSession(t, s.ftp, "ann", "").NameList(""); status != 130 || len(names) > 0 {
		t.Errorf("status %d, leaving %v", status, names)
	}
	s.logOn(t, "ann", "").say("STATUS", 160, "you have 0 jobs")
}

func TestCtrlCUnderAPagerCleansUp(t *testing.T) {
	t.Parallel()
	s, temp := newSite(t, ""), t.TempDir()
	s.write("long.txt", strings.Repeat(strings.Repeat("X", 80)+"\n", 20_000))
	for _, via := range []string{"socket", "ftp"} {
		cmd := s.command("run", "long.txt", "--via", via)
		cmd.Env = append(os.Environ(), "TMPDIR="+temp)
		stdout, err := cmd.StdoutPipe()
		noError(t, err)
		noError(t, cmd.Start())
		_, err = io.ReadFull(stdout, make([]byte, 100_000)) // and no more
		noError(t, err)
		noError(t, cmd.Process.Signal(os.Interrupt))
		stuck := time.AfterFunc(patience, func() { _ = cmd.Process.Kill() })
		_ = cmd.Wait() // the status tells
		stuck.Stop()
		if left, _ := os.ReadDir(temp); cmd.ProcessState.ExitCode() != 130 || len(left) > 0 {
			t.Errorf("by %s: %v, leaving %v", via, cmd.ProcessState, left)
		}
	}
}
