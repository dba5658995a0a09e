package batch

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"time"

	"tipsim/internal/jobstream"
	"tipsim/internal/record"
	"tipsim/internal/units"
	"tipsim/server/internal/batch/jcl"
	"tipsim/server/internal/batch/scratch"
)

// A run is a job in progress.
type run struct {
	*System
	job     Job
	ctx     context.Context
	out     Output
	log     *jobLog
	control *jcl.Job

	space scratch.Space
	held  map[string]*dataSet // new data sets that are not in the catalog
	// translated keeps, for catalogued data sets, what the catalog cannot.
	translated map[string]bool

	cpuLimit, cpu    time.Duration
	lineLimit, lines int64
	deadline         time.Time

	built  *build // the last program compiled
	warned bool   // that programs are unconfined

	ended    []ending
	abend    *abend // the first
	jclError bool
}

type ending struct {
	step *jcl.Step
	code int
}

func (r *run) result() Result {
	result := Result{Failed: true, CPU: r.cpu}
	switch {
	case r.abend != nil:
		result.Summary = "abend " + string(r.abend.code)
	case r.jclError:
		result.Summary = "JCL error"
	default:
		highest := 0
		for _, e := range r.ended {
			highest = max(highest, e.code)
		}
		result.Summary, result.Failed = fmt.Sprintf("condition code %d", highest), highest > codeWarning
	}
	return result
}

// interrupted returns the abend that ends a job which is cancelled or overdue.
func (r *run) interrupted() error {
	if r.ctx.Err() != nil {
		return errCancelled
	}
	if time.Now().After(r.deadline) {
		return errOverdue
	}
	return nil
}

// listCards is the job of a deck with no JOB card.
func (r *run) listCards() error {
	r.log.heading(jobstream.Title{ID: r.job.ID, User: r.job.User})
	r.log.printf('0', "NO JOB CARD: THE DECK IS LISTED 80/80 (%s)", units.Count(r.job.Cards.Size()/record.CardColumns, "card"))
	cards := jcl.NewCardReader(r.job.Cards)
	paper := &sysout{run: r}
	var censor jcl.Censor
	var hidden int
	for n := 0; ; n++ {
		card, err := cards.ReadRecord()
		if err == nil && n%pollRecords == 0 {
			err = r.interrupted()
		}
		if err == nil {
			if censored := censor.Card(card, r.config.CodePage); censored != nil {
				card, hidden = censored, hidden+1
			}
			err = paper.WriteRecord(card)
		}
		if err == nil {
			continue
		}
		if hidden > 0 {
			r.log.note("Stars hide what looks like a password on " + units.Count(hidden, "card") + ".")
		}
		if errors.As(err, &r.abend) {
			r.log.note(r.abend.reason)
		} else if !errors.Is(err, io.EOF) {
			return err
		}
		return nil
	}
}

func (r *run) runJob(control *jcl.Job) error {
	r.control = control
	r.log.heading(jobstream.Title{ID: r.job.ID, Name: control.Name, User: r.job.User})
	r.log.listing(control)
	if r.jclError = control.Failed(); r.jclError {
		return nil
	}
	if control.ScanOnly {
		r.log.printf('0', "TYPRUN=SCAN: THE JCL IS CORRECT, AND NO STEP IS RUN")
		return nil
	}
	if control.Time > 0 {
		r.cpuLimit = min(r.cpuLimit, control.Time)
	}
	for i, statement := range control.Steps {
		s := &step{run: r, Step: statement, number: i + 1}
		if why := r.passOver(statement); why != "" {
			r.log.step(s, "NOT RUN: "+why)
		} else if err := s.execute(); err != nil {
			return err
		}
	}
	return nil
}

// passOver says why a step is not to be run, if it is not.
func (r *run) passOver(s *jcl.Step) string {
	switch {
	case r.jclError:
		return "AN EARLIER STEP HAD A JCL ERROR"
	case r.abend != nil && (!s.Cond.Even && !s.Cond.Only || r.interrupted() != nil):
		return "AN EARLIER STEP ABENDED"
	case r.abend == nil && s.Cond.Only:
		return "COND=ONLY"
	}
	for _, e := range r.ended {
		if s.Cond.Met(e.step, e.code) || r.control.Cond.Met(e.step, e.code) {
			return "A COND TEST IS MET"
		}
	}
	return ""
}

// A step is a job step in progress.
type step struct {
	*run
	*jcl.Step
	number    int
	allocated []allocation
	stepCPU   time.Duration
	cardsRead int      // into memory
	notes     []string // for the log
}

const maxNotes = 200

// say adds a line to what the log says of the step.
func (s *step) say(format string, args ...any) {
	if len(s.notes) < maxNotes {
		s.notes = append(s.notes, fmt.Sprintf(format, args...))
	} else if len(s.notes) == maxNotes {
		s.notes = append(s.notes, "Further messages are left out.")
	}
}

func (s *step) execute() error {
	if err := s.allocate(); err != nil {
		s.jclError = true
		s.say("%v", err)
		s.log.step(s, "JCL ERROR")
		return nil
	}
	code, err := 0, s.interrupted()
	if err == nil {
		code, err = s.runProgram()
	}
	if f, ok := errors.AsType[*failure](err); ok {
		s.say("%s", f.reason)
		code, err = f.code, nil
	}
	err = s.explain(err)
	end, abended := errors.AsType[*abend](cmp.Or(err, s.explain(s.dispose(err != nil))))
	switch {
	case abended:
		s.abend = cmp.Or(s.abend, end)
		s.notes = append(s.notes, end.reason)
		s.log.step(s, "ABEND "+string(end.code))
	case err != nil:
		return err
	default:
		s.ended = append(s.ended, ending{s.Step, code})
		s.log.step(s, fmt.Sprintf("CONDITION CODE %d", code))
	}
	return nil
}

// explain turns running out of space, which is the job's doing, into an abend.
func (s *step) explain(err error) error {
	if errors.Is(err, scratch.ErrFull) {
		return s.outOfSpace()
	}
	return err
}

func (s *step) outOfSpace() error {
	return abendf(abendSpace, "The job's files outgrew the limit of %v.", s.config.Disk)
}
