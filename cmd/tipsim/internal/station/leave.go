package station

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"tipsim/internal/reply"
	"tipsim/internal/rjeuser"
	"tipsim/internal/units"
)

const (
	// tidyTime bounds each step of tidying up, and not the whole, which may be
	// a step for each of thousands of jobs.
	tidyTime = 5 * time.Second
	// manyJobs take long enough to cancel that the user should know why.
	manyJobs = 1000
	// jobsNamed is the most that a message lists.
	jobsNamed = 10
)

// tidy gives a command that is not worth a long wait.
func (l Login) tidy(ctx context.Context, command string) error {
	ctx, cancel := context.WithTimeout(ctx, tidyTime)
	defer cancel()
	_, err := l.Do(ctx, command)
	return err
}

// outOfReach tells a lost server from one that refused a command.
func outOfReach(err error) bool {
	_, refused := errors.AsType[reply.Reply](err)
	return err != nil && (!refused || errors.Is(err, rjeuser.ErrClosed))
}

// leave deals with the jobs that are still on the server when the station
// stops early: it cancels them, or has their output held for a later fetch.
func (s *Station) leave(ctx context.Context, login Login, r route, abandon bool) {
	if s.book.readingInput() {
		_ = login.tidy(ctx, "ABORT") // if this fails, so will the next
		ctx, cancel := context.WithTimeout(ctx, tidyTime)
		s.book.awaitEndOfInput(ctx, login.Done())
		cancel()
	}
	s.book.silence()
	if abandon {
		s.cancelJobs(ctx, login)
	} else {
		s.holdOutput(ctx, login, r)
	}
}

// cancelJobs starts with the last, or each would make way for the next to run.
func (s *Station) cancelJobs(ctx context.Context, login Login) {
	ids := jobsOf(s.book.undelivered())
	if len(ids) >= manyJobs {
		s.opts.Notice(fmt.Sprintf("cancelling %s; Ctrl-C again leaves them on the server", units.Count(len(ids), "job")))
	}
	for i, id := range slices.Backward(ids) {
		if outOfReach(login.tidy(ctx, fmt.Sprint("CANCEL ", id))) {
			s.opts.Notice("the server still has jobs of this run; end them with: " + login.advice("cancel", ids[:i+1]))
			return
		}
	}
}

func (s *Station) holdOutput(ctx context.Context, login Login, r route) {
	var kept []file
	for _, f := range slices.Backward(s.book.undelivered()) {
		err := login.tidy(ctx, fmt.Sprintf("CHANGE %d %s=(H)", f.id, f.name))
		if outOfReach(err) && r.unattended() != "" {
			s.opts.Notice("the server will put the output in " + r.unattended())
			break
		} else if err == nil || outOfReach(err) {
			kept = append(kept, f)
		}
	}
	if slices.Reverse(kept); len(kept) > 0 {
		s.opts.Notice("the server keeps the output; get it with: " + login.advice("fetch", jobsOf(kept)))
	}
}

// jobsOf returns the jobs of files that are in job order.
func jobsOf(files []file) (ids []reply.JobID) {
	for _, f := range files {
		ids = append(ids, f.id)
	}
	return slices.Compact(ids)
}

// advice returns the "tipsim jobs" command that does verb to the jobs.
func (l Login) advice(verb string, ids []reply.JobID) string {
	named := strings.Trim(fmt.Sprint(ids[:min(len(ids), jobsNamed)]), "[]")
	text := fmt.Sprintf("tipsim jobs %s %s --server %s --user %s", verb, named, l.Server, l.User)
	if len(ids) > jobsNamed {
		text += fmt.Sprintf(" (and %d more, which 'tipsim jobs' lists)", len(ids)-jobsNamed)
	}
	return text
}
