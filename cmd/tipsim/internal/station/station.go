// Package station is the user process behind "tipsim run" and "tipsim jobs
// fetch": a reader, a printer and a punch on a TIP of their own, for the length
// of one dialogue with an RJE server.
package station

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"tipsim/devices"
	"tipsim/internal/ebcdic"
	"tipsim/internal/medium"
	"tipsim/internal/record"
	"tipsim/internal/reply"
	"tipsim/internal/rjeuser"
)

// A Via is how cards and lines travel.
type Via string

// The two ways.
const (
	Socket Via = "socket" // the server connects to the devices
	FTP    Via = "ftp"    // through files on the server's own FTP server
)

// Options describe a station.
type Options struct {
	Via      Via
	EBCDIC   bool
	CodePage *ebcdic.CodePage
	Speed    devices.Speed
	Printer  medium.LineSink
	Punch    medium.CardSink
	// Private says that the server will vanish with all that is left on it.
	Private bool
	// Notice is told what the user should know, from any goroutine.
	Notice   func(text string)
	TraceFTP func(sent bool, line string)
}

// A Login is a control connection, with what FTP needs to log on likewise.
type Login struct {
	*rjeuser.Conn
	Server, User, Password string
}

// A Station is good for one Submit or Fetch.
type Station struct {
	opts Options
	book *book
}

// New returns a station. Its Unprompted must be given to the control connection.
func New(opts Options) *Station { return &Station{opts, newBook(opts)} }

// Unprompted takes the server's news of jobs.
func (s *Station) Unprompted(r reply.Reply) { s.book.hear(r) }

// Progress returns how many jobs have been accepted, and how many have run.
func (s *Station) Progress() (accepted, completed int) { return s.book.progress() }

// An Outcome is how the jobs ended.
type Outcome struct {
	Jobs    int
	Failed  int // jobs that ended badly, or that the server would not run
	Strayed int // output files that could not go where NET cards sent them
	// Fetched is the jobs of a Fetch, as they were when they had run.
	Fetched []reply.Job
}

// A route carries cards to the server and its output back.
type route interface {
	// input returns the file-id of the cards, once the server can read them.
	input(ctx context.Context) (string, error)
	output(name reply.FileName) string
	// collect finishes printing and punching the files that the server has delivered.
	collect(ctx context.Context, delivered map[reply.FileName]bool) error
	// unattended says where output goes once the station has gone, if not back
	// to the spool.
	unattended() string
	// close tidies up, leaving on the server what was not collected if keep is set.
	close(ctx context.Context, keep bool)
}

func (s *Station) coding(t record.Transmission) record.Coding {
	return record.Coding{Transmission: t, EBCDIC: s.opts.EBCDIC}
}

func (s *Station) outputCoding(name reply.FileName) record.Coding {
	if name == reply.Printer {
		return s.coding(record.A)
	}
	return s.coding(record.N)
}

// Submit reads the decks of source into the server, and waits for all their
// output. Ending ctx with no cause of its own, as Ctrl-C does, cancels the jobs.
func (s *Station) Submit(ctx context.Context, login Login, source medium.Source) (Outcome, error) {
	return s.converse(ctx, login, source, func(ctx context.Context, r route) error {
		for _, name := range reply.FileNames {
			if _, err := login.Do(ctx, fmt.Sprintf("OUT %s=%s", name, r.output(name))); err != nil {
				return s.unreachable(err)
			}
		}
		from, err := r.input(ctx)
		if err != nil {
			return err
		}
		s.book.setReading(true) // first, since its end may be heard before Do returns
		if _, err = login.Do(ctx, "INPUT="+from); err != nil {
			s.book.setReading(false)
		}
		return s.unreachable(err)
	})
}

// Fetch brings the output of jobs, waiting for those that have yet to run. With
// keep, the server saves its copy.
func (s *Station) Fetch(ctx context.Context, login Login, ids []reply.JobID, keep bool) (Outcome, error) {
	action := ""
	if keep {
		action = "(S)"
	}
	return s.converse(ctx, login, nil, func(ctx context.Context, r route) error {
		for _, id := range ids {
			if err := checkFetchable(ctx, login, id); err != nil {
				return err
			}
		}
		for _, id := range slices.Sorted(slices.Values(ids)) {
			if err := s.sendFor(ctx, login, r, id, action); err != nil {
				return err
			}
		}
		return nil
	})
}

// sendFor directs a job's output to the station.
func (s *Station) sendFor(ctx context.Context, login Login, r route, id reply.JobID, action string) error {
	s.book.claim(id)
	job, err := login.Job(ctx, id)
	if err != nil {
		return err
	}
	s.book.catchUp(job)
	for _, f := range job.Files {
		if f.State != reply.FilePending && !f.State.Kept() {
			continue
		}
		// A pending punch file may turn out empty, and its job be gone, by now.
		_, err := login.Do(ctx, fmt.Sprintf("CHANGE %d %s=%s%s", id, f.Name, action, r.output(f.Name)))
		if err != nil && (f.State != reply.FilePending || f.Name == reply.Printer) {
			return s.unreachable(err)
		}
	}
	if job.State == reply.JobCompleted {
		return nil
	}
	// If it ended before the first CHANGE, its 261 went to another connection.
	if job, err = login.Job(ctx, id); err != nil {
		return err
	}
	// The news of its other files comes here, though perhaps after this answer.
	job.Files = slices.DeleteFunc(job.Files, func(f reply.File) bool { return f.State != reply.FileEmpty })
	s.book.catchUp(job)
	return nil
}

func checkFetchable(ctx context.Context, login Login, id reply.JobID) error {
	job, err := login.Job(ctx, id)
	if err != nil {
		return err
	}
	for _, f := range job.Files {
		if f.State.Kept() || f.State == reply.FilePending && job.State != reply.JobHeld {
			return nil
		}
	}
	return fmt.Errorf("%w: %v", ErrNoOutput, job)
}

// ErrNoOutput reports a job whose output has gone, or that is held from running.
var ErrNoOutput = errors.New("there is no output to fetch")

// ErrUnreachable marks the failure of a server to connect to the station's devices.
var ErrUnreachable = errors.New("the server cannot reach this machine's sockets, as happens behind NAT or a firewall; use --via ftp")

func (s *Station) unreachable(err error) error {
	r, _ := errors.AsType[reply.Reply](err)
	if s.opts.Via == Socket && (r.Code == reply.InputSocket || r.Code == reply.OutputSocket || r.Code == reply.NotNow) {
		return fmt.Errorf("%w\n%w", ErrUnreachable, err)
	}
	return err
}

func (s *Station) converse(ctx context.Context, login Login, source medium.Source, start func(context.Context, route) error) (Outcome, error) {
	r, err := s.open(ctx, login, source)
	if err != nil {
		return Outcome{}, err
	}
	s.book.own(r)
	if err = start(ctx, r); err == nil {
		err = s.await(ctx, login, r)
	}
	if err == nil {
		err = r.collect(ctx, s.book.deliveries())
	}
	if ctx.Err() != nil {
		err = context.Cause(ctx)
	}

	_, deviceFailed := errors.AsType[*DeviceError](err)
	abandon := source != nil && ctx.Err() != nil && (!deviceFailed || errors.Is(err, context.Canceled))
	ctx = context.WithoutCancel(ctx)
	if err != nil && !s.opts.Private {
		s.leave(ctx, login, r, abandon)
	}
	r.close(ctx, err != nil && !abandon && !s.opts.Private)
	_ = login.tidy(ctx, "BYE") // a dropped connection means the same
	return s.book.outcome(), err
}

func (s *Station) open(ctx context.Context, login Login, source medium.Source) (route, error) {
	if s.opts.Via == FTP {
		return s.openFTP(login, source)
	}
	return s.openSockets(ctx, login, source)
}

// await waits until every job has run and its output has been delivered.
func (s *Station) await(ctx context.Context, login Login, r route) error {
	for {
		rescues, finished, err := s.book.review()
		for _, f := range rescues {
			if _, err := login.Do(ctx, fmt.Sprintf("CHANGE %d %s=%s", f.id, f.name, r.output(f.name))); err != nil {
				return err
			}
		}
		if finished || err != nil {
			return s.unreachable(err)
		}
		select {
		case <-s.book.news:
		case <-ctx.Done():
			return context.Cause(ctx)
		case <-login.Done():
			if _, finished, _ := s.book.review(); !finished {
				return login.Err()
			}
		}
	}
}
