package hercules

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"time"

	"tipsim/internal/carriage"
	"tipsim/internal/listing"
	"tipsim/internal/medium"
)

// DefaultJobGap is the silence that ends a job.
const DefaultJobGap = 500 * time.Millisecond

// trailerTime is the least silence that ends a job whose END banner is still to come.
const trailerTime = 30 * time.Second

// A Printer is a 1403 with the option "sockdev".
type Printer struct {
	Socket
	JobGap time.Duration // zero is DefaultJobGap
}

// Collect prints what Hercules does, an output to a job, until ctx is done.
func (p Printer) Collect(ctx context.Context, sink medium.LineSink) {
	for {
		c, err := p.dial(ctx)
		if err != nil {
			return
		}
		s := &stream{ctx: ctx, printer: p, call: c, sink: sink}
		if !p.pause(ctx, s.collect()) {
			return
		}
	}
}

// A stream is one connection's endless listing.
type stream struct {
	ctx     context.Context
	grace   context.Context // the sink's, which outlasts ctx by a little
	printer Printer
	call    call
	sink    medium.LineSink
	jobs    *listing.Splitter
	out     medium.LineOutput // nil between jobs
	kept    bool              // the connection has outlasted its probation
}

// collect returns why the connection ended.
func (s *stream) collect() error {
	defer s.call.Close()
	var endGrace context.CancelFunc
	s.grace, endGrace = context.WithCancel(context.WithoutCancel(s.ctx))
	defer endGrace()
	defer context.AfterFunc(s.ctx, func() {
		_ = s.call.SetReadDeadline(time.Unix(1, 0))
		time.AfterFunc(retryTime, endGrace)
	})()
	s.jobs = listing.NewSplitter(s)
	_, err := carriage.Copy(s.jobs, carriage.NewStreamReader(s))
	// Hercules sends nothing twice, so all that has come is kept.
	if whole := err == nil && s.ctx.Err() == nil && !s.jobs.AwaitsTrailer(); whole {
		err = s.endJob()
	} else if err == nil {
		err = s.jobs.Flush()
	}
	if s.out != nil {
		s.out.Abort()
	}
	return cmp.Or(err, s.printer.hungUp())
}

// Read reads the connection, and ends the job whenever that falls silent. However
// the connection ends, that is the end of the stream.
func (s *stream) Read(p []byte) (int, error) {
	if s.out != nil {
		if err := s.out.Flush(); err != nil {
			return 0, err
		}
	}
	for {
		_ = s.call.SetReadDeadline(time.Now().Add(s.patience())) // Read reports a dead connection
		if s.ctx.Err() != nil {
			break
		}
		n, err := s.call.Read(p)
		if n == 0 && (s.ctx.Err() != nil || !errors.Is(err, os.ErrDeadlineExceeded)) {
			break
		}
		if !s.kept {
			s.kept = true
			s.printer.Away(nil)
		}
		if n > 0 {
			return n, nil
		}
		if err := s.endJob(); err != nil {
			return 0, err
		}
	}
	return 0, io.EOF
}

func (s *stream) patience() time.Duration {
	gap := cmp.Or(s.printer.JobGap, DefaultJobGap)
	switch {
	case !s.kept:
		return s.call.probation
	case s.jobs.AwaitsTrailer():
		return max(gap, trailerTime)
	}
	return gap
}

func (s *stream) endJob() error {
	if err := s.jobs.EndJob(); err != nil {
		return err
	}
	return s.commit()
}

func (s *stream) commit() error {
	if s.out == nil {
		return nil
	}
	err := s.out.Commit()
	if err == nil {
		s.out = nil
	}
	return err
}

// StartJob is for the Splitter.
func (s *stream) StartJob(job listing.Job) error {
	if err := s.commit(); err != nil {
		return err
	}
	name := ""
	if job.Name != "" {
		name = fmt.Sprintf("%s%05d-%s", job.Kind, job.ID, job.Name)
	}
	out, err := s.sink.OpenLines(s.grace, name)
	if err == nil {
		s.out = out
	}
	return err
}

// WriteLine is for the Splitter.
func (s *stream) WriteLine(line carriage.Line) error { return s.out.WriteLine(line) }
