package main

import (
	"bufio"
	"bytes"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"syscall"
	"time"
)

// command prepares a program that sees none of the user's tipsim settings,
// keeps its files in dir and ends with the trial.
func (t *trial) command(dir, name string, args ...string) *exec.Cmd {
	cmd := exec.CommandContext(t.ctx, name, args...)
	cmd.Dir, cmd.Env = dir, []string{"PATH=" + os.Getenv("PATH"), "HOME=" + dir, "TMPDIR=" + dir, "USER=bench"}
	cmd.Cancel = func() error { return cmd.Process.Signal(syscall.SIGTERM) }
	cmd.WaitDelay = 10 * time.Second
	return cmd
}

const launchVariable = "BENCH_LAUNCH"

// launchIfAsked makes this process the one that runs and measures another.
// Linux starts a child's peak memory at its parent's, and the harness is big.
func launchIfAsked() {
	if os.Getenv(launchVariable) == "" {
		return
	}
	cmd := exec.Command(os.Args[1], os.Args[2:]...)
	cmd.Stdout, cmd.Stderr, cmd.SysProcAttr = os.Stdout, os.Stderr, endWithParent()
	start := time.Now()
	if err := cmd.Run(); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
	fmt.Fprintln(os.Stderr, int64(time.Since(start)), peakMemory(cmd.ProcessState))
	os.Exit(0)
}

// execute runs a program in dir, with its standard output in the file "stdout".
// The program must succeed in silence.
func (t *trial) execute(dir string, args ...string) (c cost) {
	self, err := os.Executable()
	t.check(err)
	stdout, err := os.Create(filepath.Join(dir, "stdout"))
	t.check(err)
	defer stdout.Close()
	var stderr bytes.Buffer
	cmd := t.command(dir, self, args...)
	cmd.Env, cmd.Stdout, cmd.Stderr = append(cmd.Env, launchVariable+"=1"), stdout, &stderr
	syncDisks() // so that it does not pay for what was written before it
	err = cmd.Run()
	if _, scanErr := fmt.Sscanln(stderr.String(), &c.time, &c.memory); err != nil || scanErr != nil {
		t.Fatalf("%s: %s", strings.Join(args, " "), &stderr)
	}
	return c
}

func (t *trial) write(dir, name string, data []byte) string {
	path := filepath.Join(dir, name)
	t.check(os.WriteFile(path, data, 0o700))
	return path
}

func (t *trial) read(dir, name string) []byte {
	data, err := os.ReadFile(filepath.Join(dir, name))
	t.check(err)
	return data
}

func (t *trial) list(dir string) []os.DirEntry {
	entries, err := os.ReadDir(dir)
	t.check(err)
	return entries
}

// A daemon is a running "tipsim serve" or "tipsim tip".
type daemon struct {
	t       *trial
	cmd     *exec.Cmd
	dir     string
	addrs   map[string]string // from its line "ready"
	startUp time.Duration
}

func (t *trial) serve(dir string) *daemon {
	return t.start(dir, "serve", "--rje", anyPort, "--ftp", anyPort, "--ftp-1972", anyPort)
}

// The ports of a TIP's nth reader and printer.
func readerPort(n int) int  { return 2*n + 1 }
func printerPort(n int) int { return 2*n + 2 }

// tip starts a TIP with that many pairs of a reader and a printer.
func (t *trial) tip(pairs int) *daemon {
	dir, config := t.TempDir(), []byte("tip:\n  devices:\n")
	for n := range pairs {
		config = fmt.Appendf(config, "  - {port: %d, kind: reader, hopper: hopper%d, settle: 10ms}\n", readerPort(n), n)
		config = fmt.Appendf(config, "  - {port: %d, kind: printer, stacker: paper%d}\n", printerPort(n), n)
	}
	t.write(dir, "tipsim.yaml", config)
	return t.start(dir, "tip", "--base", "0", "--terminals", "off")
}

func (d *daemon) reader(n int) string  { return d.addrs[fmt.Sprint("reader", readerPort(n))] }
func (d *daemon) printer(n int) string { return d.addrs[fmt.Sprint("printer", printerPort(n))] }
func (d *daemon) hopper(n int) string  { return filepath.Join(d.dir, fmt.Sprint("hopper", n)) }
func (d *daemon) paper(n int) string   { return filepath.Join(d.dir, fmt.Sprint("paper", n)) }

func (t *trial) start(dir string, args ...string) *daemon {
	d := &daemon{t: t, cmd: t.command(dir, t.tipsim, args...), dir: dir, addrs: map[string]string{}}
	log, err := os.Create(filepath.Join(dir, "log"))
	t.check(err)
	defer log.Close()
	d.cmd.Stderr, d.cmd.SysProcAttr = log, endWithParent()
	stdout, err := d.cmd.StdoutPipe()
	t.check(err)
	start := time.Now()
	t.check(d.cmd.Start())
	t.Cleanup(func() { _ = d.cmd.Wait() }) // it has been told to end
	line, err := bufio.NewReader(stdout).ReadString('\n')
	if d.startUp = time.Since(start); err != nil {
		t.Fatalf("tipsim %s did not start: %s", args[0], t.read(dir, "log"))
	}
	for field := range strings.FieldsSeq(line) {
		name, addr, _ := strings.Cut(field, "=")
		d.addrs[name] = addr
	}
	return d
}

func (d *daemon) stop() {
	d.t.check(d.cmd.Process.Signal(syscall.SIGTERM))
	if err := d.cmd.Wait(); err != nil {
		d.t.Fatalf("tipsim %s: %v: %s", d.cmd.Args[1], err, d.t.read(d.dir, "log"))
	}
}

func (d *daemon) proc() string { return fmt.Sprint("/proc/", d.cmd.Process.Pid) }

var highWater = regexp.MustCompile(`VmHWM:\s*(\d+) kB`)

// peakMemory is the most that has been resident, mapped files included.
func (d *daemon) peakMemory() int64 {
	m := highWater.FindSubmatch(d.t.read(d.proc(), "status"))
	if m == nil {
		d.t.Fatalf("tipsim %s has died: %s", d.cmd.Args[1], d.t.read(d.dir, "log"))
	}
	kiB, err := strconv.ParseInt(string(m[1]), 10, 64)
	d.t.check(err)
	return kiB << 10
}

func (d *daemon) descriptors() int { return len(d.t.list(d.proc() + "/fd")) }

// quit ends the daemon with Go's dump of its goroutines, and returns how many
// of them the program had started.
func (d *daemon) quit() (goroutines int) {
	d.t.check(d.cmd.Process.Signal(syscall.SIGQUIT))
	_ = d.cmd.Wait() // it fails, as it was told to
	log := d.t.read(d.dir, "log")
	return bytes.Count(log, []byte("\ncreated by ")) - bytes.Count(log, []byte("\ncreated by runtime."))
}
