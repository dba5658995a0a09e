package listing

import (
	"bytes"

	"tipsim/internal/carriage"
)

// A Sink takes the lines of one job after another.
type Sink interface {
	// StartJob ends the job before, if any. At least one line follows it.
	StartJob(Job) error
	carriage.Writer
}

// Separator pages are no longer than this, so no more of a page is held back.
const (
	maxHeldLines = 100
	maxHeldBytes = 64 << 10
)

// A Splitter finds where jobs start in an endless listing: at one of tipsim's
// headings, at the top of a page with a JES2 START banner, or at the first
// printed page after JES2's END banner. Empty pages stay with the job before.
//
// The block letters of a JES2 separator come before its banner, so the top of
// each page is held back until it is known whose it is.
type Splitter struct {
	sink  Sink
	job   Job
	stage stage

	holding bool
	inked   bool            // a held line has text
	held    []carriage.Line // their Text is in text
	text    []byte
}

// A stage is how far the current job has come.
type stage int

const (
	idle     stage = iota // there is no job
	bannered              // it began with a START banner
	running               // it began in some other way, or its heading has been seen
	trailing              // this page has its END banner
	ended                 // that page is over
)

// NewSplitter returns a Splitter that writes to sink.
func NewSplitter(sink Sink) *Splitter { return &Splitter{sink: sink, holding: true} }

// WriteLine takes the next line of the listing.
func (s *Splitter) WriteLine(line carriage.Line) error {
	if line.Control == carriage.NewPage {
		if err := s.turnPage(line.Text); err != nil {
			return err
		}
	}
	if job, isEnd, ok := parseSeparator(line.Text); ok {
		if err := s.banner(job, isEnd); err != nil {
			return err
		}
	}
	if !s.holding {
		return s.sink.WriteLine(line)
	}
	s.text = append(s.text, line.Text...)
	line.Text = s.text[len(s.text)-len(line.Text):]
	s.held = append(s.held, line)
	s.inked = s.inked || len(bytes.TrimSpace(line.Text)) > 0
	if len(s.held) > maxHeldLines || len(s.text) > maxHeldBytes {
		return s.release()
	}
	return nil
}

func (s *Splitter) turnPage(first []byte) error {
	if err := s.Flush(); err != nil {
		return err
	}
	if s.holding = true; s.stage == trailing {
		s.stage = ended
	}
	job, ok := ParseHeading(first)
	switch {
	case !ok:
		return nil
	case s.stage == bannered && job.Is(s.job):
		s.stage = running
		return s.release()
	}
	return s.start(job, running)
}

func (s *Splitter) banner(job Job, isEnd bool) error {
	same := job.Is(s.job) && s.stage != idle
	switch {
	case !isEnd && same && s.stage == bannered:
		return nil
	case !isEnd:
		return s.start(job, bannered)
	case !same && (s.stage == idle || s.stage == ended):
		return s.start(job, trailing) // the rest of it came before we were listening
	}
	s.stage = trailing
	return s.release()
}

// start begins a job with the lines that are held.
func (s *Splitter) start(job Job, at stage) error {
	s.job, s.stage = job, at
	if err := s.sink.StartJob(job); err != nil {
		return err
	}
	return s.release()
}

// release gives up waiting for a banner on this page.
func (s *Splitter) release() error {
	if s.stage == idle || s.stage == ended && s.inked {
		return s.start(Job{}, running)
	}
	for _, line := range s.held {
		if err := s.sink.WriteLine(line); err != nil {
			return err
		}
	}
	s.held, s.text, s.holding, s.inked = s.held[:0], s.text[:0], false, false
	return nil
}

// Flush passes on all the text so far; call it after the last line. Empty lines
// alone start no job, and go on waiting.
func (s *Splitter) Flush() error {
	if len(s.held) == 0 || s.stage == idle && !s.inked {
		return nil
	}
	inked := s.inked
	err := s.release()
	s.holding = !inked
	return err
}

// AwaitsTrailer reports whether the job had a START banner, and no END banner yet.
func (s *Splitter) AwaitsTrailer() bool { return s.stage == bannered }

// EndJob flushes, and makes the next text start a job. It is for a printer
// that takes silence to mean that a job is over.
func (s *Splitter) EndJob() error {
	err := s.Flush()
	s.stage, s.holding = idle, true
	return err
}
