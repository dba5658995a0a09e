package batch

import (
	"bufio"
	"bytes"
	"context"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"tipsim/internal/testenv"
	"tipsim/internal/units"
)

// withShell gives a site the program SH, and limits that are quickly reached.
// Every script below also ends by itself, in case a limit should not hold.
func withShell(c *Config) {
	c.Programs = []Program{{Name: "sh", Command: []string{"sh", "SYSIN"}, Input: "data"}}
	c.Memory, c.Disk, c.Processes, c.Lines = 64*units.MiB, 2*units.MiB, 8, 1000
}

func shellJob(script, more string) string {
	return "//J JOB\n//S EXEC PGM=SH" + more + "\n//SYSIN DD *\n" + strings.ReplaceAll(script, ";; ", "\n") + "\n"
}

func TestSiteProgram(t *testing.T) {
	s := newSite(t, withShell).needs()
	s.run(shellJob(`printf '%s\t|\n' "$1";; tr a-z A-Z;; printf '\342\202\254 ¬' >CARDS;; echo oh >&2;; exit 3`,
		",PARM='$(id); ''q'' &&'\n//DATA DD *\nquiet\n//CARDS DD SYSOUT=B")).
		check(t, "print: $(id); 'q' &    |\nprint: QUIET\npunch:? ¬\nhas:question mark\nhas:    oh\nends:condition code 3")

	// A string is continued from column 71 to column 16.
	first := "//S EXEC PGM=SH,PARM='" + strings.Repeat("A", 48) + " X00000010"
	s.run("//J JOB\n"+first+"\n//              B'\n//SYSIN DD *\necho \"$1\"").check(t, "print: "+strings.Repeat("A", 48)+"  B")

	script := filepath.Join(t.TempDir(), "own")
	if err := os.WriteFile(script, []byte("#!/bin/sh\necho from a private folder"), 0o700); err != nil {
		t.Fatal(err)
	}
	s = newSite(t, func(c *Config) { c.Programs = []Program{{Name: "OWN", Command: []string{script}}} })
	s.run("//J JOB\n// EXEC PGM=OWN").check(t, "print: from a private folder")

	if err := os.Rename(script, filepath.Join(filepath.Dir(script), "sh")); err != nil {
		t.Fatal(err)
	}
	t.Setenv("PATH", filepath.Dir(script)+":"+os.Getenv("PATH"))
	newSite(t, withShell).run(shellJob("echo not the shim", "")).check(t, "print: not the shim")
}

func TestOverruns(t *testing.T) {
	const spin = "echo BEFORE;; timeout 30 sh -c 'while :; do :; done'"
	for name, c := range map[string]struct{ deck, expect string }{
		"step time":  {shellJob(spin, ",TIME=(,1)"), "print: BEFORE\nhas:1s of CPU\nends:abend S322"},
		"lines":      {shellJob("seq 100000", ""), "print: 1000\nnever: 1100\nends:abend S722"},
		"OUTLIM":     {shellJob("seq 20000 >CARDS;; sleep 20;; echo NOT STOPPED", "\n//CARDS DD SYSOUT=B,OUTLIM=2"), "punch:2\nnever:NOT STOPPED\nends:abend S722"},
		"one line":   {shellJob("head -c 9000000 /dev/zero", ""), "ends:abend S722"},
		"memory":     {shellJob("echo BEFORE;; head -c 300000000 /dev/zero | tail -n 1 >/dev/null", ""), "print: BEFORE\nends:abend S80A"},
		"disk":       {shellJob("for f in 1 2 3 4 5 6; do head -c 900000 /dev/zero >$f; done", ""), "ends:abend SB37"},
		"big input":  {shellJob("true", "\n//DATA DD *"+strings.Repeat("\n"+strings.Repeat("X", 80), 30000)), "ends:abend SB37"},
		"processes":  {shellJob("for i in $(seq 20); do sleep 20 & done;; echo ALL STARTED", ""), "never:ALL STARTED\nends:abend S80A"},
		"background": {shellJob("setsid sleep 20 &;; echo DONE", ""), "print: DONE"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			newSite(t, withShell).needs().run(c.deck).check(t, c.expect)
		})
	}
	t.Run("wall time", func(t *testing.T) {
		t.Parallel()
		newSite(t, withShell, func(c *Config) { c.WallTime = time.Second }).needs().run(shellJob("sleep 20", "")).check(t, "has:elapsed\nends:abend S322")
	})
	t.Run("user's time", func(t *testing.T) {
		t.Parallel()
		deck := fortranJob("PRINT *, 'BEFORE'|PUNCH, 1|5     CALL CPU_TIME(T)|IF (T .LT. 30) GO TO 5", "")
		newSite(t).needs("gfortran").runAs(t.Context(), Job{Time: time.Second}, deck).check(t, "print: BEFORE\npunch:           1\nends:abend S322")
	})
}

func TestProgramSeesOnlyItsOwn(t *testing.T) {
	public, err := os.MkdirTemp("/var/tmp", "tipsim-test-") //nolint:usetesting // the sandbox's user must be able to reach it
	if err != nil {
		t.Fatal(err)
	}
	defer os.RemoveAll(public)
	spool := filepath.Join(public, "spool")
	secret := filepath.Join(spool, "secret")
	for _, err := range []error{os.Chmod(public, 0o755), os.Mkdir(spool, 0o755), os.WriteFile(secret, []byte("      SESAME\n"), 0o644),
		os.WriteFile(filepath.Join(public, "notice"), []byte("FOR ALL\n"), 0o644)} {
		if err != nil {
			t.Fatal(err)
		}
	}
	t.Setenv("TIPSIM_PASSWORD", "SESAME")
	s := newSite(t, withShell, func(c *Config) { c.ReadOnly, c.Hide = []string{public}, []string{spool} }).needs("gfortran", "cobc", "bash")
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer listener.Close()
	script := fmt.Sprintf(`cd %s;; cat notice spool/secret;; cd;; env;; test -e /etc/passwd || echo NO ETC;; `+
		`touch /new /usr/new || echo READ ONLY;; bash -c ': >/dev/tcp/%s' || echo NO NETWORK;; test $(nice) -gt 0 && echo NICE;; `+
		`ln -s %s LINK;; mkfifo PIPE`, public, strings.Replace(listener.Addr().String(), ":", "/", 1), secret)
	s.run(shellJob(script, "\n//LINK DD SYSOUT=A\n//PIPE DD SYSOUT=A")).
		check(t, "never:SESAME\nprint: FOR ALL\nprint: NO ETC\nprint: READ ONLY\nprint: NO NETWORK\nprint: NICE\nhas:LINK is left out\nhas:PIPE is left out")
	s.run(fortranJob("INCLUDE '"+secret+"'", "")).check(t, "has:included file\nexit:1")
	s.run(cobolJob(storage, "COPY '"+secret+"'.", "")).check(t, "has:No such file\nexit:1")
}

// sleeper is a job that prints a line and then waits in processes that have a
// mark in their arguments.
func sleeper(mark string) string {
	return shellJob("setsid sleep "+mark+" &;; echo STARTED;; sleep "+mark, "")
}

func sleeping(mark string) bool {
	files, _ := filepath.Glob("/proc/[0-9]*/cmdline")
	return slices.ContainsFunc(files, func(file string) bool {
		args, _ := os.ReadFile(file)
		return bytes.HasPrefix(args, []byte("sleep\x00"+mark+"\x00"))
	})
}

func await(t *testing.T, what string, done func() bool) {
	t.Helper()
	for deadline := time.Now().Add(15 * time.Second); !done(); time.Sleep(10 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatal("gave up waiting for " + what)
		}
	}
}

func TestCancelLeavesNoProcess(t *testing.T) {
	s, mark := newSite(t, withShell).needs(), fmt.Sprintf("40.%d1", os.Getpid())
	ctx, cancel := context.WithCancel(t.Context())
	ended := make(chan *listing, 1)
	go func() { ended <- s.runAs(ctx, Job{}, sleeper(mark)) }()
	await(t, "the program", func() bool { return sleeping(mark) })
	cancel()
	if (<-ended).check(t, "ends:abend S222"); sleeping(mark) {
		t.Error("a process outlived its job")
	}
}

func TestKilledServerLeavesNoProcess(t *testing.T) {
	s := newSite(t, withShell).needs()
	if mark := os.Getenv("TIPSIM_TEST_SLEEPER"); mark != "" {
		announce := writerFunc(func([]byte) error { _, err := fmt.Println(); return err })
		_, err := s.Run(t.Context(), Job{Cards: section(jobs(t, sleeper(mark))[0])}, Output{discard{}, announce, discard{}})
		t.Fatal("not killed:", err)
	}
	mark := fmt.Sprintf("40.%d2", os.Getpid())
	server := exec.Command(os.Args[0], "-test.run=^"+t.Name()+"$")
	server.Env = append(os.Environ(), "TIPSIM_TEST_SLEEPER="+mark, "TMPDIR="+t.TempDir())
	stdout, err := server.StdoutPipe()
	if err == nil {
		err = server.Start()
	}
	if err != nil {
		t.Fatal(err)
	}
	_, _ = bufio.NewReader(stdout).ReadString('\n')
	await(t, "the program", func() bool { return sleeping(mark) })
	_, _ = server.Process.Kill(), server.Wait()
	await(t, "the program to end", func() bool { return !sleeping(mark) })
}

func TestWithoutBubblewrap(t *testing.T) {
	testenv.Program(t, "gfortran")
	var notices []string
	without := func(c *Config) {
		c.Bubblewrap, c.Notice = "no-such-bwrap", func(text string) { notices = append(notices, text) }
	}
	deck := fortranJob("READ *, I|PUNCH, I + 1", "//GO.SYSIN DD *\n1")
	newSite(t, without).run(deck).check(t, "has:Programs are refused\nhas:allow_unconfined\nends:condition code 16")
	s := newSite(t, without, withShell, func(c *Config) { c.AllowUnconfined = true })
	s.run(deck).check(t, "has:Programs run unconfined\npunch:           2")
	s.run(shellJob("seq 100000", "")).check(t, "ends:abend S722")
	if len(notices) != 2 || !strings.Contains(notices[1], "apt install bubblewrap") {
		t.Errorf("notices: %q", notices)
	}
}
