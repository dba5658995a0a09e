package sandbox

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"time"
)

const (
	nobody     = 65534
	searchPath = "/usr/local/bin:/usr/bin:/bin"
)

// The descriptors that bubblewrap is given, after the usual three.
const (
	handshakeFD = 3 + iota
	infoFD
	firstInputFD

	spareFD = infoFD // once bubblewrap has done with it
)

type bubblewrap struct {
	path string
	view view
	// What this system allows.
	asNobody bool // root is not bound by the limit on processes
	recent   bool // version 0.8 can size a tmpfs and forbid further namespaces
	counted  bool // from Linux 5.14 that limit counts only the sandbox's own
}

func attributes() *syscall.SysProcAttr {
	return &syscall.SysProcAttr{Setpgid: true, Pdeathsig: syscall.SIGKILL}
}

func findBubblewrap(config Config) (*bubblewrap, error) {
	path, err := exec.LookPath(config.Bubblewrap)
	if err != nil {
		return nil, fmt.Errorf("%s is not installed (on Debian: apt install bubblewrap)", config.Bubblewrap)
	}
	return &bubblewrap{path: path, view: newView(config), asNobody: os.Geteuid() == 0, recent: true, counted: true}, nil
}

// probe finds the strictest way to run a program that works here.
func (b *bubblewrap) probe() (_ *bubblewrap, err error) {
	trial := Command{
		Args:   []string{"/bin/sh", "-c", ":"},
		Limits: Limits{CPU: time.Minute, Wall: time.Minute, Memory: 1 << 30, Disk: 1 << 20, Processes: 8},
	}
	for without := range 8 {
		way := &bubblewrap{path: b.path, view: b.view, recent: without&1 == 0, counted: without&2 == 0, asNobody: without&4 == 0}
		if way.asNobody && !b.asNobody {
			continue
		}
		var exit *Exit
		if exit, err = run(context.Background(), trial, way.start); err != nil {
			continue
		}
		if exit.Close(); exit.Status == 0 {
			return way, nil
		}
		err = errors.New(strings.TrimSpace(exit.Stderr))
	}
	return nil, fmt.Errorf("bubblewrap does not work here: %w", err)
}

// script is the sandbox's first process. The program is its child, because the
// kernel sends a first process no fatal signal.
func (b *bubblewrap) script(c Command) string {
	processes := ":"
	if b.counted {
		processes = fmt.Sprintf("ulimit -u %d || ulimit -p %[1]d", c.Limits.Processes)
	}
	return fmt.Sprintf(`input=$1; shift
exec %[2]d>&2 2>/dev/null
echo 1000 >/proc/self/oom_score_adj
%[3]s
%[4]s(echo >&%[1]d && read go <&%[1]d && exec "$@" <"$input" 2>&%[2]d %[1]d>&- %[2]d>&-)
exit`, handshakeFD, spareFD, processes, ulimits(c.Limits))
}

func (b *bubblewrap) command(c Command) *exec.Cmd {
	args := slices.Concat([]string{
		"--unshare-all", "--unshare-user", "--cap-drop", "ALL", "--hostname", "tipsim",
		"--die-with-parent", "--as-pid-1", "--info-fd", strconv.Itoa(infoFD),
	}, b.view.args)
	if b.recent {
		args = append(args, "--disable-userns", "--size", strconv.FormatInt(c.Limits.Disk, 10))
	}
	args = append(args, "--tmpfs", workDir, "--chdir", workDir)
	for i, in := range c.Inputs {
		if in.Executable {
			args = append(args, "--perms", "0700")
		}
		args = append(args, "--file", strconv.Itoa(firstInputFD+i), workDir+"/"+in.Name)
	}
	args = append(args, "--remount-ro", "/", "--", "/bin/sh", "-c", b.script(c), "sh", cmp.Or(c.Stdin, os.DevNull))
	cmd := exec.Command(b.path, append(args, c.Args...)...)
	cmd.Dir, cmd.Env, cmd.SysProcAttr = "/", append(environment(workDir, searchPath), c.Env...), attributes()
	if b.asNobody {
		cmd.SysProcAttr.Credential = &syscall.Credential{Uid: nobody, Gid: nobody}
	}
	return cmd
}

// bringProgram makes an input of a program that the sandbox would not see.
func (b *bubblewrap) bringProgram(c Command) Command {
	host := c.Args[0]
	if !filepath.IsAbs(host) {
		return c
	}
	path, seen := b.view.program(host)
	// What comes first in the server's PATH is often a shim in its home folder.
	if first, _ := exec.LookPath(filepath.Base(host)); first == host {
		for _, dir := range filepath.SplitList(searchPath) {
			if !seen {
				path, seen = b.view.program(filepath.Join(dir, filepath.Base(host)))
			}
		}
	}
	if !seen {
		in := Input{Name: ".program", Executable: true, Write: func(w io.Writer) error {
			file, err := os.Open(host)
			if err != nil {
				return err
			}
			defer file.Close()
			_, err = io.Copy(w, file)
			return err
		}}
		path, c.Inputs = "./"+in.Name, append(slices.Clip(c.Inputs), in)
	}
	c.Args = append([]string{path}, c.Args[1:]...)
	return c
}

// channels are the two ends of each descriptor from handshakeFD on.
type channels struct{ ours, theirs []*os.File }

func (c *channels) open(n int) error {
	for range n {
		pair, err := syscall.Socketpair(syscall.AF_UNIX, syscall.SOCK_STREAM|syscall.SOCK_CLOEXEC, 0)
		if err != nil {
			return os.NewSyscallError("socketpair", err)
		}
		c.ours = append(c.ours, os.NewFile(uintptr(pair[0]), "sandbox"))
		c.theirs = append(c.theirs, os.NewFile(uintptr(pair[1]), "sandbox"))
	}
	return nil
}

func (c *channels) end(fd int) *os.File { return c.ours[fd-handshakeFD] }

func closeAll(files []*os.File) {
	for _, f := range files {
		_ = f.Close()
	}
}

func (b *bubblewrap) start(c Command, stdout *os.File, stderr *excerpt) (*process, error) {
	c = b.bringProgram(c)
	var ch channels
	err := ch.open(firstInputFD - handshakeFD + len(c.Inputs))
	cmd := b.command(c)
	if err == nil {
		cmd.Stdout, cmd.Stderr, cmd.ExtraFiles = stdout, stderr, ch.theirs
		err = cmd.Start()
	}
	closeAll(ch.theirs)
	defer closeAll(ch.ours)
	if err != nil {
		return nil, err
	}
	box := &box{group: cmd.Process.Pid}
	if err = box.prepare(c, &ch); err == nil {
		return &process{cmd: cmd, folder: box.folder, kill: box.kill, usage: box.usage, release: box.release}, nil
	}
	closeAll(ch.ours) // the shell then ends without running anything
	_ = cmd.Wait()
	box.release()
	box.folder.Close()
	switch said := strings.TrimSpace(stderr.String()); {
	case strings.Contains(said, "No space left") && strings.Contains(said, workDir+"/"):
		return nil, ErrNoSpace
	case said != "":
		return nil, errors.New(said)
	}
	return nil, err
}

// prepare fills the work folder, takes hold of the sandbox and lets it go on.
func (x *box) prepare(c Command, ch *channels) (err error) {
	var info struct {
		PID int `json:"child-pid"`
	}
	if err := json.NewDecoder(ch.end(infoFD)).Decode(&info); err != nil {
		return fmt.Errorf("bubblewrap did not start: %w", err)
	}
	for i, in := range c.Inputs {
		if err := in.writeTo(ch.end(firstInputFD + i)); err != nil {
			return err
		}
	}
	if _, err := ch.end(handshakeFD).Read(make([]byte, 1)); err != nil {
		return fmt.Errorf("the sandbox did not start: %w", err)
	}
	if err := x.attach(info.PID); err != nil {
		return err
	}
	if err := x.folder.date(c.Inputs); err != nil {
		return err
	}
	_, err = ch.end(handshakeFD).WriteString("\n")
	return err
}
