package jes

import (
	"errors"
	"io"
	"io/fs"

	"tipsim/internal/record"
	"tipsim/internal/reply"
	"tipsim/internal/units"
	"tipsim/server/internal/spool"
)

// A Deck is the cards of one job.
type Deck interface {
	record.Reader
	// NamesDataSets is asked once they are read.
	NamesDataSets() bool
}

// A Request is what a job is submitted with.
type Request struct {
	User, Name       string
	Op               string
	Printer, Puncher spool.Disposition
	Series           *spool.Series
}

// Submit reads a job into the spool. Unless it returns an error, it later calls
// done, which must not wait, when the job is safe on disk or has failed to be.
//
// An error of type reply.Reply is 461 if the fault is this job's alone, and 460
// if the next would meet it too. Any other is the deck's own.
func (s *System) Submit(req Request, deck Deck, done func(reply.JobID, error)) error {
	job := spool.Job{
		User: req.User, Name: req.Name, Op: req.Op, State: reply.JobQueued, Priority: DefaultPriority,
		Printer: spool.File{Disposition: req.Printer, State: reply.FilePending},
		Puncher: spool.File{Disposition: req.Puncher, State: reply.FilePending},
	}
	blob := s.Spool.NewBlob()
	if err := s.readDeck(&job, blob, deck); err != nil {
		blob.Discard()
		return err
	}
	s.Spool.Add(job, req.Series, func(job spool.Job, err error) {
		if err != nil {
			blob.Discard()
			done(0, spoolFailure(job.Name, err))
			return
		}
		done(job.ID, nil)
		s.mu.Lock()
		defer s.mu.Unlock()
		// Read it again: its owner may have been quick to change or cancel it.
		if job, err := s.Spool.Get(job.ID); err == nil {
			s.schedule(&job)
		}
	})
	return nil
}

func (s *System) readDeck(job *spool.Job, blob *spool.BlobWriter, deck Deck) error {
	limits := s.Limits(job.User)
	used := s.Spool.User(job.User)
	if used.Jobs >= limits.Jobs {
		return reply.New(reply.InputIncomplete, "Input stopped at job %s: you have %s in the spool, which is your limit; fetch or cancel some",
			job.Name, units.Count(used.Jobs, "job"))
	}
	for {
		card, err := deck.ReadRecord()
		switch {
		case errors.Is(err, io.EOF) && job.Cards == 0:
			return unacceptable(job.Name, "its NET cards have no job after them")
		case errors.Is(err, io.EOF):
			job.InOrder = deck.NamesDataSets()
			job.Deck, err = blob.Finish()
			return spoolFailure(job.Name, err)
		case err != nil && card != nil:
			return unacceptable(job.Name, err.Error())
		case err != nil:
			return err
		case job.Cards == s.MaxCards:
			return unacceptable(job.Name, "it has more than "+units.Count(s.MaxCards, "card"))
		case used.Bytes+blob.Size()+int64(len(card)) > int64(limits.Storage):
			return reply.New(reply.InputIncomplete, "Input stopped at job %s: it would pass your limit of %v in the spool", job.Name, limits.Storage)
		}
		if _, err := blob.Write(card); err != nil {
			return spoolFailure(job.Name, err)
		}
		job.Cards++
	}
}

func unacceptable(name, why string) error {
	return reply.New(reply.JobUnacceptable, "Cancelled job %s: %s", name, why)
}

func spoolFailure(name string, err error) error {
	if err == nil {
		return nil
	}
	return reply.New(reply.InputIncomplete, "Input stopped at job %s: the spool cannot take it: %v", name, withoutPath(err))
}

// withoutPath keeps the server's file names out of a reply.
func withoutPath(err error) error {
	if e, ok := errors.AsType[*fs.PathError](err); ok {
		return e.Err
	}
	return err
}
