// Package jcl reads the job control language of OS/360 and MVS.
//
// Parse works in three passes. The scanner joins cards into statements and
// marks off in-stream data (scan.go); procedure calls are expanded, with their
// symbols and overrides (expand.go); and the operands of each step are given
// their meaning (step.go, dd.go).
package jcl

import (
	"cmp"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"tipsim/internal/ebcdic"
)

// The limits of one job.
const (
	maxListed  = 20000 // cards of JCL, those of procedures included
	maxSteps   = 255
	maxDDs     = 255 // statements in a step
	maxNesting = 15
)

// A Job is a deck's JCL with its procedures expanded.
type Job struct {
	Name     string
	Time     time.Duration // 0 if the JOB card sets no limit
	Cond     Cond
	ScanOnly bool // TYPRUN=SCAN
	Library  *DD  // JOBLIB
	Steps    []*Step
	Listing  []Line
	Remarks  []Remark // in order of card
}

// A Line is a line of the JCL listing. It holds no password.
type Line struct {
	Card int // 0 if it is not a card of the deck
	Text string
}

// A Remark is something to be said about a card.
type Remark struct {
	Card  int
	Fatal bool // a JCL error: the job is not run
	Text  string
}

// Failed reports whether the job has a JCL error.
func (j *Job) Failed() bool {
	return slices.ContainsFunc(j.Remarks, func(r Remark) bool { return r.Fatal })
}

// Options are what a job's JCL depends on besides its cards.
type Options struct {
	CodePage *ebcdic.CodePage
	User     string // the value of &SYSUID
	// Procedure returns a catalogued procedure, or an error that says why not.
	Procedure func(name string) (*Procedure, error)
}

// Parse reads a job of 80-byte cards. It returns nil if the first is not a JOB
// card. An error means that the cards could not be read.
func Parse(cards *io.SectionReader, opts Options) (*Job, error) {
	job := &Job{}
	s := newScanner(cards, opts.CodePage, job)
	if _, operation, _ := fields(s.peek()); operation != "JOB" {
		return nil, s.err
	}
	statements := s.statements()
	if s.err != nil {
		return nil, s.err
	}
	e := expander{Options: opts, job: job, symbols: symbols{"SYSUID": strings.ToUpper(opts.User)}}
	e.jobCard(statements[0])
	drafts := e.expand(statements[1:], e.symbols, 0)
	for _, d := range drafts {
		e.addStep(d)
	}
	if len(drafts) == 0 && !job.Failed() {
		job.fail(1, "the job has no EXEC statement")
	}
	e.listExpansions()
	slices.SortStableFunc(job.Remarks, func(a, b Remark) int { return cmp.Compare(a.Card, b.Card) })
	return job, nil
}

func (j *Job) fail(card int, format string, args ...any) { j.remark(card, true, format, args) }
func (j *Job) warn(card int, format string, args ...any) { j.remark(card, false, format, args) }

func (j *Job) remark(card int, fatal bool, format string, args []any) {
	text := new(Censor).Text("/" + fmt.Sprintf(format, args...))[1:] // censored as JCL is
	if r := (Remark{card, fatal, text}); !slices.Contains(j.Remarks[max(len(j.Remarks)-8, 0):], r) {
		j.Remarks = append(j.Remarks, r)
	}
}

// jobCard takes the few keywords that mean something here. Accounting fields
// differ from site to site, so no other operand is an error.
func (e *expander) jobCard(s *statement) {
	e.job.Name = s.name
	for _, p := range e.operands(s, nil) {
		var err error
		switch p.Key {
		case "TIME":
			e.job.Time, err = parseTime(p.Value)
		case "COND":
			e.job.Cond, err = parseCond(p.Value, nil)
		case "TYPRUN":
			e.job.ScanOnly = p.Value == "SCAN"
		case "MSGLEVEL":
			e.showProcedures = p.Value.Item(0) == "1"
		}
		if err != nil {
			e.job.fail(s.card, "%s: %v", p.Key, err)
		}
	}
}
