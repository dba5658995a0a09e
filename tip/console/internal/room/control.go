package room

import (
	"context"
	"errors"
	"fmt"
	"regexp"
	"time"

	"tipsim/devices"
	"tipsim/internal/reply"
	"tipsim/tip/console/internal/fanfold"
)

// settleTime bounds the wait for a machine to follow a command.
const settleTime = time.Second

// A restart is the page from which a job's listing was last asked for.
type restart struct {
	page    int
	awaited bool // it has not begun to print
}

// A reprint is a listing being printed from the console's own copy.
type reprint struct {
	job    reply.JobID
	cancel context.CancelFunc
}

// await returns once done does, or has had its time.
func await(ctx context.Context, done func() bool) {
	for end := time.Now().Add(settleTime); !done() && ctx.Err() == nil && time.Now().Before(end); {
		time.Sleep(5 * time.Millisecond)
	}
}

// A pause holds a machine still while the server is told about its output.
// The server is far ahead of a paced machine, by all that lies in the socket.
type pause struct {
	*Machine
	was devices.State
	job reply.JobID
}

// pause stops the machine at which a file is coming out, or returns nil.
func (r *Room) pause(name reply.FileName) *pause {
	for _, job := range r.Jobs.List() {
		if m, file := r.outputs[name], job.File(name); m != nil && file.State == reply.FileSending && r.Jobs.isOurs(file) {
			p := &pause{m, m.Panel.Status().State, job.ID}
			m.Panel.Stop()
			return p
		}
	}
	return nil
}

// resume ends a pause, and first drops what has been sent if it is cut's.
func (r *Room) resume(ctx context.Context, p *pause, cut reply.JobID) {
	if p == nil {
		return
	}
	if p.job == cut && r.tip.HangUp(p.Number) && p.was == devices.Busy {
		await(ctx, func() bool { return p.Panel.Status().Fault != nil }) // for Start to clear
	}
	if p.was != devices.Stopped {
		p.Panel.Start()
	}
}

var cutsOutput = regexp.MustCompile(`(?i)^\s*(RESTART|HOLD|ABORT|CANCEL)\b`)

// Command sends a line to the server. If that breaks off a file, so does the
// machine at which it is coming out.
func (r *Room) Command(ctx context.Context, line string) error {
	pauses := map[reply.FileName]*pause{}
	if cutsOutput.MatchString(line) {
		for _, name := range reply.FileNames {
			pauses[name] = r.pause(name)
		}
	}
	answer, err := r.dialogue.Command(ctx, line)
	for name, p := range pauses {
		id, file := answer.Subject()
		if answer.Code != reply.Cancelled && (answer.Code != reply.ControlDone || file != name) {
			id = 0
		}
		r.resume(ctx, p, id)
	}
	return err
}

func (r *Room) commandf(ctx context.Context, format string, args ...any) error {
	return r.Command(ctx, fmt.Sprintf(format, args...))
}

// page returns the page that the printer has reached in a job's listing.
func (r *Room) page(id reply.JobID) int {
	r.mu.Lock()
	defer r.mu.Unlock()
	if at := r.restarts[id]; at.awaited || r.outputs[reply.Printer] == nil {
		return max(at.page, 1)
	}
	listing, _ := r.outputs[reply.Printer].Paper.Of(id)
	return max(listing.Page, 1)
}

// send has a file sent here: a listing from a page on, or all of a deck.
func (r *Room) send(ctx context.Context, id reply.JobID, file reply.File, page int) error {
	m := r.outputs[file.Name]
	switch {
	case m == nil:
		return fmt.Errorf("this TIP has nowhere for the %s file to come out", file.Name)
	case !r.Jobs.isOurs(file): // it was held, or bound for a console that has gone
		return r.commandf(ctx, "CHANGE %d %s = %s", id, file.Name, r.Jobs.place(file.Name))
	case file.Name == reply.Puncher:
		return r.commandf(ctx, "RESTART %d %s", id, file.Name)
	}
	r.mu.Lock()
	before := r.restarts[id]
	r.restarts[id] = restart{page, true}
	r.mu.Unlock()
	err := r.commandf(ctx, "RESTART %d PAGES %d", page, id)
	if err == nil && file.State == reply.FileSending {
		// The next key must not cut a connection that has printed nothing yet.
		await(ctx, func() bool {
			job, _ := r.Jobs.Job(id)
			r.mu.Lock()
			defer r.mu.Unlock()
			return !r.restarts[id].awaited || !job.File(reply.Printer).State.Kept() || m.Panel.Status().State == devices.Stopped
		})
	} else if err != nil {
		r.mu.Lock()
		defer r.mu.Unlock()
		r.restarts[id] = before
	}
	return err
}

// Hold holds a job that has not run, or its output, or lets it go again. A
// listing goes on from the top of its page, and a deck from its first card.
func (r *Room) Hold(ctx context.Context, id reply.JobID) (string, error) {
	job, _ := r.Jobs.Job(id)
	held, released := fmt.Sprintf("Job %d is held; h releases it", id), fmt.Sprintf("Job %d is released", id)
	switch {
	case !job.Unfinished():
		return "", fmt.Errorf("job %d has nothing left to hold", id)
	case job.State == reply.JobHeld:
		return released, r.commandf(ctx, "ALTER %d RELEASE", id)
	case job.State != reply.JobCompleted:
		return held, r.commandf(ctx, "ALTER %d HOLD", id)
	}
	releasing := job.Held()
	var errs []error
	for _, name := range reply.FileNames {
		switch file := job.File(name); {
		case releasing && file.State == reply.FileHeld:
			errs = append(errs, r.send(ctx, id, file, r.page(id)))
		case !releasing && (file.State == reply.FileWaiting || file.State == reply.FileSending):
			errs = append(errs, r.commandf(ctx, "HOLD %d %s", id, name))
		}
	}
	if releasing {
		return released, errors.Join(errs...)
	}
	return held, errors.Join(errs...)
}

// Cancel ends a job and discards its output, or stops its reprint.
func (r *Room) Cancel(ctx context.Context, id reply.JobID) (string, error) {
	if cancel := r.reprinting(id); cancel != nil {
		cancel()
		return fmt.Sprintf("The reprint of job %d is cancelled", id), nil
	}
	return fmt.Sprintf("Job %d is cancelled", id), r.commandf(ctx, "CANCEL %d", id)
}

// Turn backs up or skips a job's listing by pages, from where the printer is.
func (r *Room) Turn(ctx context.Context, id reply.JobID, pages int) (string, error) {
	job, _ := r.Jobs.Job(id)
	file := job.File(reply.Printer)
	if !file.State.Kept() || !r.Jobs.isOurs(file) {
		return "", fmt.Errorf("the server is not sending job %d to this printer", id)
	}
	page := max(r.page(id)+pages, 1)
	return fmt.Sprintf("Job %d goes on from page %d", id, page), r.send(ctx, id, file, page)
}

// Restart has a job's listing sent again from the start, or if only its cards
// are left, those.
func (r *Room) Restart(ctx context.Context, id reply.JobID) (string, error) {
	job, _ := r.Jobs.Job(id)
	for _, name := range reply.FileNames {
		if file := job.File(name); file.State.Kept() {
			return fmt.Sprintf("Job %d starts again at the %s", id, name), r.send(ctx, id, file, 1)
		}
	}
	return "", fmt.Errorf("the server has no output of job %d", id)
}

func (r *Room) reprinting(id reply.JobID) context.CancelFunc {
	m := r.outputs[reply.Printer]
	if m == nil {
		return nil
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.reprint.job != id {
		return nil
	}
	return m.reprint.cancel
}

// Reprinting reports whether Reprint is at work on a job.
func (r *Room) Reprinting(id reply.JobID) bool { return r.reprinting(id) != nil }

// Reprint prints one of the machine's listings again, and returns when it has.
func (m *Machine) Reprint(outer context.Context, listing fanfold.Listing) error {
	ctx, cancel := context.WithCancel(outer)
	defer cancel()
	if !m.setReprint(reprint{listing.Job, cancel}) {
		return errors.New("a reprint is under way; c cancels it")
	}
	defer m.setReprint(reprint{})
	out, err := m.Printer.OpenLines(ctx, listing.Name)
	if err == nil {
		if _, err = m.Paper.Copy(ctx, out, listing); err == nil {
			err = out.Commit()
		}
		if err != nil {
			out.Abort()
		}
	}
	if errors.Is(err, context.Canceled) {
		return nil
	}
	return err
}

func (m *Machine) setReprint(r reprint) bool {
	m.mu.Lock()
	defer m.mu.Unlock()
	if r.cancel != nil && m.reprint.cancel != nil {
		return false
	}
	m.reprint = r
	return true
}
