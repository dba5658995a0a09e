// Package batch runs jobs, as OS/360's initiator and its programs did.
//
// A job's JCL is read by package jcl. Each step then has its data sets
// allocated (allocate.go), runs one of the programs in the table in programs.go
// and has its data sets disposed of. Utilities run in this process. Compilers
// and the programs they make run in package sandbox, with files standing in for
// their DD statements (external.go).
package batch

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"runtime/debug"
	"sync"
	"time"

	"tipsim/internal/ebcdic"
	"tipsim/internal/record"
	"tipsim/server/internal/batch/jcl"
	"tipsim/server/internal/batch/sandbox"
	"tipsim/server/internal/batch/scratch"
)

// A Job is one job's cards, and who it runs for.
type Job struct {
	ID    uint64
	User  string
	Cards *io.SectionReader // 80-byte EBCDIC cards
	// The user's own limits, which take the place of the site's unless they are 0.
	Time  time.Duration
	Lines int64
}

// Output takes what a job produces. The print file is all of Log and then all
// of Print; each of their records starts with ASA carriage control.
type Output struct {
	Log, Print, Punch record.Writer
}

// A Result says how a job ended.
type Result struct {
	Summary string // "condition code 4", "JCL error", "abend S322"
	Failed  bool   // a JCL error, an abend or a condition code over 4
	CPU     time.Duration
}

// A System runs jobs. It is safe for concurrent use.
type System struct {
	config   Config
	programs map[string]program
	procs    library
	code     *hostCode
	sandbox  *sandbox.Sandbox
	noticed  sync.Once
}

// New checks config and returns a System. It starts nothing.
func New(config Config) (*System, error) {
	if err := config.Validate(); err != nil {
		return nil, err
	}
	config.CodePage = cmp.Or(config.CodePage, ebcdic.CP037)
	s := &System{config: config, procs: library{dir: config.Procedures, page: config.CodePage}}
	s.programs, s.code = programTable(config.Programs), newHostCode(config.CodePage)
	s.sandbox = sandbox.New(sandbox.Config{Bubblewrap: config.Bubblewrap, ReadOnly: config.ReadOnly, Hide: config.Hide})
	return s, nil
}

// Run runs a job to its end. If ctx is cancelled the job ends at once, with
// abend S222. An error means that the system failed, and not the job.
func (s *System) Run(ctx context.Context, job Job, out Output) (_ Result, err error) {
	// A spooled job is run again after a crash, so one that panicked would keep
	// the whole site down.
	defer func() {
		if fault := recover(); fault != nil {
			err = fmt.Errorf("job %d: internal error: %v\n%s", job.ID, fault, debug.Stack())
		}
	}()
	r := &run{
		System: s, job: job, ctx: ctx, out: out,
		log:       &jobLog{out: out.Log, page: s.config.CodePage},
		space:     scratch.Space{Dir: s.config.Dir, Limit: int64(s.config.Disk)},
		cpuLimit:  cmp.Or(job.Time, s.config.CPUTime),
		lineLimit: cmp.Or(job.Lines, s.config.Lines+job.Cards.Size()/record.CardColumns),
		deadline:  time.Now().Add(max(s.config.WallTime, 2*job.Time)),
	}
	defer r.space.Close()
	control, err := jcl.Parse(job.Cards, jcl.Options{CodePage: s.config.CodePage, User: job.User, Procedure: s.procs.find})
	if err == nil && control == nil {
		err = r.listCards()
	} else if err == nil {
		err = r.runJob(control)
	}
	result := r.result()
	r.log.ending(result)
	if err := errors.Join(err, r.log.err); err != nil {
		return Result{}, fmt.Errorf("job %d: %w", job.ID, err)
	}
	return result, nil
}
