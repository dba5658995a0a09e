// Package sandbox runs a program that is not trusted, within limits.
//
// Under bubblewrap the program has its own namespaces, in which it sees the
// read-only system and a work folder. That folder is a tmpfs of fixed size, so
// the disk limit is exact and no crash leaves anything behind. Its first
// process is a shell, which waits while this package takes hold of the folder
// and of the sandbox's /proc, and whose end is the end of all the others. The
// kernel's resource limits bind each process, and a watchdog binds their sum.
package sandbox

import (
	"cmp"
	"context"
	"errors"
	"io"
	"os"
	"os/exec"
	"runtime"
	"sync"
	"sync/atomic"
	"syscall"
	"time"
)

const watchInterval = 50 * time.Millisecond

// Config says how programs are confined.
type Config struct {
	Bubblewrap string   // the command
	ReadOnly   []string // to be seen besides the system
	Hide       []string // not to be seen, wherever they are
}

// Limits bind a program and all that it starts.
type Limits struct {
	CPU, Wall    time.Duration
	Memory, Disk int64
	Processes    int
}

// An Overrun is the limit that ended a program.
type Overrun int

// The overruns.
const (
	None Overrun = iota
	Cancelled
	CPU
	Wall
	Memory
	Disk
	Processes
	Output // a file in Command.Caps
)

// An Input is a file that a program finds in its work folder.
type Input struct {
	Name       string
	Executable bool
	Write      func(io.Writer) error
}

// A Command is a program to run.
type Command struct {
	Args   []string
	Env    []string
	Inputs []Input
	Stdin  string // the name of an input, or "" for none
	// Stdout reads the output as it comes. If it fails the program is ended.
	Stdout func(io.Reader) error
	Caps   map[string]int64 // sizes past which these files end the program
	Limits Limits
}

// An Exit is what a program leaves. It must be closed.
type Exit struct {
	Folder
	Status  int
	Signal  syscall.Signal // a guess under bubblewrap, which reports status 128+n
	Overrun Overrun
	CPU     time.Duration
	Stderr  string // its start and its end, if it is long
	// StdoutErr is the error of Command.Stdout.
	StdoutErr error
}

// ErrNoSpace reports that the inputs alone are over the disk limit.
var ErrNoSpace = errors.New("the inputs do not fit the work folder")

// A Sandbox runs commands. It is safe for concurrent use.
type Sandbox struct {
	strictest, probe func() (*bubblewrap, error)
	probed           atomic.Bool
}

// New returns a Sandbox. It looks for bubblewrap when that is first needed.
func New(config Config) *Sandbox {
	s := &Sandbox{strictest: sync.OnceValues(func() (*bubblewrap, error) { return findBubblewrap(config) })}
	s.probe = sync.OnceValues(func() (*bubblewrap, error) {
		defer s.probed.Store(true)
		b, err := s.strictest()
		if err != nil {
			return nil, err
		}
		return b.probe()
	})
	return s
}

// Unconfined returns the reason why a program cannot be confined here, or nil.
func (s *Sandbox) Unconfined() error {
	_, err := s.probe()
	return err
}

// Run runs a command to its end. No process of it is left on return. If it
// cannot be confined, it is run only if permit, given the reason, returns nil.
func (s *Sandbox) Run(ctx context.Context, c Command, permit func(why error) error) (*Exit, error) {
	// Most systems never need the probe. A start that fails has run nothing.
	if b, err := s.strictest(); err == nil && !s.probed.Load() {
		if exit, err := run(ctx, c, b.start); err == nil {
			return exit, nil
		}
	}
	b, why := s.probe()
	if why == nil {
		return run(ctx, c, b.start)
	}
	if err := permit(why); err != nil {
		return nil, err
	}
	return run(ctx, c, startUnconfined)
}

// A process is a command that has been started.
type process struct {
	cmd     *exec.Cmd
	folder  Folder
	kill    func()
	usage   func() usage
	release func()
}

type usage struct {
	cpu          time.Duration
	memory, disk int64
	processes    int
}

func (u usage) over(l Limits) Overrun {
	switch {
	case u.cpu >= l.CPU:
		return CPU
	case u.memory > l.Memory:
		return Memory
	case u.disk >= l.Disk:
		return Disk
	case u.processes >= l.Processes:
		return Processes
	}
	return None
}

type starter func(c Command, stdout *os.File, stderr *excerpt) (*process, error)

func run(ctx context.Context, c Command, start starter) (*Exit, error) {
	// The signal that ends a child with its parent comes when the thread that
	// started it ends, so that thread must not be given to another goroutine.
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()

	stdout, childOut, err := os.Pipe()
	if err != nil {
		return nil, err
	}
	defer stdout.Close()
	var stderr excerpt
	p, err := start(c, childOut, &stderr)
	_ = childOut.Close()
	if err != nil {
		return nil, err
	}
	defer p.release()

	exit, ended := &Exit{Folder: p.folder}, make(chan struct{})
	var watching, reading sync.WaitGroup
	watching.Go(func() { exit.Overrun, exit.CPU = p.watch(ctx, c, ended) })
	reading.Go(func() {
		if c.Stdout != nil {
			exit.StdoutErr = c.Stdout(stdout)
		}
		if exit.StdoutErr != nil {
			p.kill()
		}
		_, _ = io.Copy(io.Discard, stdout)
	})
	_ = p.cmd.Wait() // ProcessState tells how it ended
	close(ended)
	watching.Wait()
	p.kill()
	if p.folder.path != "" { // an unconfined program can leave a child that holds the pipe
		_ = stdout.SetReadDeadline(time.Now().Add(5 * time.Second))
	}
	reading.Wait()
	if errors.Is(exit.StdoutErr, os.ErrDeadlineExceeded) {
		exit.StdoutErr = nil
	}
	exit.Stderr = stderr.String()
	p.account(exit, c.Limits)
	return exit, nil
}

func (p *process) watch(ctx context.Context, c Command, ended <-chan struct{}) (over Overrun, cpu time.Duration) {
	tick, wall := time.NewTicker(watchInterval), time.NewTimer(c.Limits.Wall)
	defer tick.Stop()
	defer wall.Stop()
	for over == None {
		select {
		case <-ended:
			return None, cpu
		case <-ctx.Done():
			over = Cancelled
		case <-wall.C:
			over = Wall
		case <-tick.C:
			u := p.usage()
			over, cpu = cmp.Or(u.over(c.Limits), p.folder.over(c.Caps)), max(cpu, u.cpu)
		}
	}
	p.kill()
	return over, cpu
}

// account works out how the program ended, where the kernel beat the watchdog.
func (p *process) account(exit *Exit, l Limits) {
	state := p.cmd.ProcessState
	if state == nil {
		exit.Signal = syscall.SIGKILL
		return
	}
	exit.CPU = max(exit.CPU, state.UserTime()+state.SystemTime())
	exit.Status = state.ExitCode()
	if status, ok := state.Sys().(syscall.WaitStatus); ok && status.Signaled() {
		exit.Signal = status.Signal()
	} else if exit.Status > 128 && exit.Status < 128+32 {
		exit.Signal = syscall.Signal(exit.Status - 128)
	}
	last := usage{disk: p.usage().disk}
	if exit.Signal != 0 {
		last.cpu = exit.CPU
	}
	exit.Overrun = cmp.Or(exit.Overrun, last.over(l))
}

// An excerpt keeps the start and the end of what is written to it.
type excerpt struct{ head, tail []byte }

func (e *excerpt) Write(p []byte) (int, error) {
	const headSize, tailSize = 128 << 10, 2 << 10
	n := min(len(p), headSize-len(e.head))
	e.head, e.tail = append(e.head, p[:n]...), append(e.tail, p[n:]...)
	if over := len(e.tail) - tailSize; over > 0 {
		e.tail = append(e.tail[:0], e.tail[over:]...)
	}
	return len(p), nil
}

func (e *excerpt) String() string { return string(e.head) + string(e.tail) }
