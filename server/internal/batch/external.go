package batch

import (
	"cmp"
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"time"

	"tipsim/server/internal/batch/jcl"
	"tipsim/server/internal/batch/sandbox"
)

// lookPath finds a command, or says what to install.
func lookPath(command, remedy string) (string, error) {
	path, err := exec.LookPath(command)
	if err != nil {
		return "", failf(codeFatal, "%s is not installed on the server. %s", filepath.Base(command), remedy)
	}
	return filepath.Abs(path)
}

// permitUnconfined decides what becomes of a step where bubblewrap does not work.
func (s *step) permitUnconfined(why error) error {
	text := "Programs run unconfined, with the rights of tipsim's user, because " + why.Error()
	if !s.config.AllowUnconfined {
		text = "Programs are refused, because " + why.Error() + ". The operator can mend that, or set server.batch.allow_unconfined."
	}
	if s.config.Notice != nil {
		s.noticed.Do(func() { s.config.Notice(text) })
	}
	if !s.config.AllowUnconfined {
		return failf(codeFatal, "%s", text)
	}
	if !s.warned {
		s.warned = true
		s.say("%s", text)
	}
	return nil
}

// limits are what is left of the job's limits and the step's.
func (s *step) limits() sandbox.Limits {
	cpu := s.cpuLimit - s.cpu
	if s.Time > 0 {
		cpu = min(cpu, s.Time-s.stepCPU)
	}
	return sandbox.Limits{
		CPU: cpu,
		// A program that only waits should not hold a place far longer than one that loops.
		Wall:      min(time.Until(s.deadline), 15*time.Second+10*cpu),
		Memory:    int64(s.config.Memory),
		Disk:      int64(s.config.Disk),
		Processes: s.config.Processes,
	}
}

// external runs a command, and gives what it leaves to collect. If the command
// overran a limit that is the error, but its output is collected all the same.
func (s *step) external(c sandbox.Command, collect func(*sandbox.Exit) error) (*sandbox.Exit, error) {
	if err := s.interrupted(); err != nil {
		return nil, err
	}
	if c.Limits = s.limits(); c.Limits.CPU <= 0 {
		return nil, s.outOfTime()
	}
	exit, err := s.sandbox.Run(s.ctx, c, s.permitUnconfined)
	if errors.Is(err, sandbox.ErrNoSpace) {
		err = s.outOfSpace()
	}
	if err != nil {
		return nil, err
	}
	defer exit.Close()
	s.cpu, s.stepCPU = s.cpu+exit.CPU, s.stepCPU+exit.CPU
	if exit.Overrun == sandbox.Cancelled {
		return nil, errCancelled
	}
	// Too much output comes first, since on a real system it would have.
	err = cmp.Or(exit.StdoutErr, collect(exit), s.overrun(exit))
	return exit, err
}

// runUser is external for a user's program, whose standard error goes in the
// log as reword has it, and whose end is judged by judge.
func (s *step) runUser(c sandbox.Command, collect func(*sandbox.Exit) error, reword func(string) string, judge func(*sandbox.Exit) (int, error)) (int, error) {
	exit, err := s.external(c, collect)
	if exit != nil {
		for line := range strings.Lines(reword(exit.Stderr)) {
			if line = strings.TrimRight(line, " \r\n"); line != "" {
				s.say("%.500s", line)
			}
		}
	}
	if err != nil {
		return 0, err
	}
	return judge(exit)
}

// capOutput ends a program once a file is plainly past the OUTLIM of its DD
// statement. The lines themselves are counted only when it has ended.
func capOutput(c *sandbox.Command, file string, dd *jcl.DD) {
	const longLine = 512
	if part := dd.Parts[0]; part.Limit > 0 && (part.Kind == jcl.Printer || part.Kind == jcl.Punch) {
		if c.Caps == nil {
			c.Caps = map[string]int64{}
		}
		c.Caps[file] = int64(part.Limit)*longLine + maxLRECL
	}
}

var (
	noMemoryPattern = regexp.MustCompile(`(?i)cannot allocate|out of memory|memory exhausted|exceed memory limit|MemoryError|bad_alloc|relocation (overflow|truncated)`)
	noForkPattern   = regexp.MustCompile(`(?i)cannot fork|fork: |Resource temporarily unavailable`)
)

func (s *step) overrun(exit *sandbox.Exit) error {
	failed := exit.Status != 0
	switch over := exit.Overrun; {
	case over == sandbox.CPU:
		return s.outOfTime()
	case over == sandbox.Output:
		return abendf(abendOutput, "The output went past its OUTLIM.")
	case over == sandbox.Wall:
		return errOverdue
	case over == sandbox.Disk, failed && strings.Contains(exit.Stderr, "No space left on device"):
		return s.outOfSpace()
	case over == sandbox.Memory, failed && noMemoryPattern.MatchString(exit.Stderr):
		return s.outOfMemory()
	case over == sandbox.Processes, failed && noForkPattern.MatchString(exit.Stderr):
		return abendf(abendMemory, "The step reached its limit of %d processes.", s.config.Processes)
	}
	return nil
}

func (s *step) outOfTime() error {
	limit := s.cpuLimit
	if s.Time > 0 && s.cpu-s.stepCPU+s.Time < limit {
		limit = s.Time
	}
	return abendf(abendTime, "The limit of %v of CPU time is used up.", limit)
}

func (s *step) outOfMemory() error {
	return abendf(abendMemory, "The step needs more than its limit of %v of memory.", s.config.Memory)
}

// outcome is the condition code of a program, or the abend for its signal.
func outcome(exit *sandbox.Exit) (int, error) {
	switch exit.Signal {
	case syscall.SIGSEGV, syscall.SIGBUS:
		return 0, errAddress
	case syscall.SIGFPE:
		return 0, abendf(abendDivide, "The program divided an integer by zero.")
	case syscall.SIGILL, syscall.SIGTRAP, syscall.SIGABRT, syscall.SIGKILL, syscall.SIGTERM:
		return 0, abendf(abendOperation, "The program was ended by a signal: %v.", exit.Signal)
	}
	if exit.Status < 0 {
		return codeFatal, nil
	}
	return exit.Status, nil
}

// collect calls save with a file of the work folder, if the program wrote it.
func (s *step) collect(exit *sandbox.Exit, name string, save func(*os.File) error) error {
	file, err := exit.Written(name)
	if errors.Is(err, sandbox.ErrNotFile) {
		s.say("%s is left out: it is %v.", name, err)
		return nil
	}
	if file == nil || err != nil {
		return err
	}
	defer file.Close()
	return save(file)
}
