package console

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/gdamore/tcell/v2"

	"tipsim/internal/reply"
	"tipsim/internal/units"
	"tipsim/tip/console/internal/canvas"
	"tipsim/tip/console/internal/fanfold"
	"tipsim/tip/console/internal/room"
)

// A jobsPane lists the user's jobs.
type jobsPane struct {
	*ui
	chosen reply.JobID // 0 until the user has moved
	top    int
}

func (p *jobsPane) bindings() []binding {
	return append([]binding{
		{"↑", "", "choose a job; so do ↓ and the mouse", func() { p.move(-1) }},
		{keys: "↓", do: func() { p.move(1) }},
		{keys: "PgUp", do: func() { p.move(-10) }},
		{keys: "PgDn", do: func() { p.move(10) }},
		{"Enter", "view", "turn the paper to this job's listing", p.view},
	}, p.jobBindings()...)
}

// selection returns the index of the chosen job, or else of the one that most
// wants attention, or -1.
func (p *jobsPane) selection(jobs []room.Job) int {
	for _, is := range []func(room.Job) bool{
		func(j room.Job) bool { return j.ID == p.chosen && p.focus == p },
		func(j room.Job) bool {
			return j.File(reply.Printer).State == reply.FileSending || p.room.Reprinting(j.ID)
		},
		func(j room.Job) bool { return j.File(reply.Puncher).State == reply.FileSending },
		room.Job.Unfinished,
	} {
		if i := slices.IndexFunc(jobs, is); i >= 0 {
			return i
		}
	}
	return len(jobs) - 1
}

func (p *jobsPane) move(by int) {
	if jobs := p.room.Jobs.List(); len(jobs) > 0 {
		p.chosen = jobs[min(max(p.selection(jobs)+by, 0), len(jobs)-1)].ID
	}
}

// subject returns the job that the keys act on, which is the one marked in the
// list, or 0.
func (u *ui) subject() reply.JobID {
	if l, ok := u.panes.printer.inView(); ok && u.focus == u.panes.printer && u.panes.printer.end > 0 {
		return l.Job
	}
	if jobs := u.room.Jobs.List(); len(jobs) > 0 {
		return jobs[u.panes.jobs.selection(jobs)].ID
	}
	return 0
}

var errNoJob = errors.New("there is no job to do that to; l loads a deck")

// listing returns what the printer has of the subject. Output that is from no
// job of the user's is chosen by having it in view.
func (u *ui) listing() (*room.Machine, fanfold.Listing, error) {
	p, id := u.panes.printer, u.subject()
	if l, ok := p.inView(); ok && (l.Job == id || u.focus == p && u.stranger(l)) {
		return p.machine(), l, nil
	}
	if m := u.room.Output(reply.Printer); m != nil && id != 0 {
		if l, ok := m.Paper.Of(id); ok {
			return m, l, nil
		}
		return nil, fanfold.Listing{}, fmt.Errorf("nothing of job %d has been printed here", id)
	}
	return nil, fanfold.Listing{}, errors.New("nothing has been printed yet")
}

func (u *ui) stranger(l fanfold.Listing) bool {
	_, known := u.room.Jobs.Job(l.Job)
	return !known || u.panes.printer.machine() != u.room.Output(reply.Printer)
}

func (p *jobsPane) view() {
	m, l, err := p.listing()
	if p.complain(err); err == nil {
		printer := p.panes.printer
		printer.shown, printer.paper = slices.Index(p.room.Machines[m.Kind], m), m.Paper
		p.focus = printer
		printer.showListing(l)
	}
}

type control func(context.Context, reply.JobID) (string, error)

func (u *ui) jobBindings() []binding {
	hold := "hold"
	if job, _ := u.room.Jobs.Job(u.subject()); job.Held() {
		hold = "release"
	}
	turn := func(pages int) control {
		return func(ctx context.Context, id reply.JobID) (string, error) { return u.room.Turn(ctx, id, pages) }
	}
	return []binding{
		{"h", hold, "hold the marked job or its output, or release it", func() { u.control(u.subject(), u.room.Hold) }},
		{"c", "cancel", "cancel it, and discard its output", u.askToCancel},
		{"r", "restart", "print it again from the start", u.restart},
		{"b", "back", "back up a page", func() { u.control(u.subject(), turn(-1)) }},
		{"s", "skip", "skip to the next page", func() { u.control(u.subject(), turn(1)) }},
		{"p", "PDF", "save its listing as PDF, or as .txt or .asa", u.askToSaveListing},
	}
}

func (u *ui) control(id reply.JobID, do control) {
	if id == 0 {
		u.complain(errNoJob)
		return
	}
	if u.focus == u.panes.jobs {
		u.panes.jobs.chosen = id
	}
	u.start(u.commands, func() (string, error) { return do(u.ctx, id) })
}

func (u *ui) askToCancel() {
	switch job, known := u.room.Jobs.Job(u.subject()); {
	case !known:
		u.complain(errNoJob)
	case u.room.Reprinting(job.ID):
		u.control(job.ID, u.room.Cancel)
	case !job.Unfinished() && !job.HasOutput():
		u.complain(fmt.Errorf("job %d is over, so there is nothing to cancel", job.ID))
	default:
		u.confirm("Cancel", fmt.Sprintf("Cancel job %d %s, and discard what has not come out?", job.ID, job.Name), func() {
			u.control(job.ID, u.room.Cancel)
		})
	}
}

// restart asks the server while it has the output, and otherwise reprints.
func (u *ui) restart() {
	m, l, err := u.listing()
	if job, _ := u.room.Jobs.Job(u.subject()); job.File(reply.Printer).State.Kept() || err != nil && job.HasOutput() {
		u.control(job.ID, u.room.Restart)
	} else if u.complain(err); err == nil {
		u.sayf("Printing %s again, from the console's copy", l.Name)
		u.workers.Go(func() {
			err := m.Reprint(u.ctx, l)
			u.post(func() { u.complain(err) })
		})
	}
	u.panes.printer.end = 0
}

// standing says in a word or two where a job is.
func (p *jobsPane) standing(job room.Job) (string, tcell.Style) {
	printer, puncher := job.File(reply.Printer).State, job.File(reply.Puncher).State
	switch {
	case p.room.Reprinting(job.ID):
		return "printing", p.theme.warn
	case job.Cancelled:
		return "cancelled", p.theme.faint
	case job.Gone:
		return "gone", p.theme.faint
	case job.Held():
		return "held", p.theme.bad
	case job.State == reply.JobRunning:
		return "running", p.theme.warn
	case job.State != reply.JobCompleted:
		return string(job.State), p.theme.ground
	case printer == reply.FileSending:
		return "printing", p.theme.warn
	case puncher == reply.FileSending:
		return "punching", p.theme.warn
	case job.Unfinished():
		return "waiting", p.theme.ground
	case job.Failed:
		return "failed", p.theme.bad
	}
	return "done", p.theme.good
}

// roomyList is the width from which a job's result fits on its own line.
const roomyList = 48

func (p *jobsPane) draw(c canvas.Canvas) {
	h, body := p.drawHeader(c, p, "JOBS")
	jobs := p.room.Jobs.List()
	if len(jobs) == 0 {
		body.Text(1, 0, p.theme.faint, "No jobs yet.")
		return
	}
	h.fill("", fmt.Sprintf("%d of %d in hand", p.room.Jobs.Unfinished(), len(jobs)))
	height := 1
	if body.W < roomyList && body.H >= 12 {
		height = 2
	}
	rows, subject := max(body.H/height, 1), p.subject()
	at := max(slices.IndexFunc(jobs, func(j room.Job) bool { return j.ID == subject }), 0)
	p.top = max(min(max(p.top, at+1-rows), at, len(jobs)-rows), 0)
	for i, job := range jobs[p.top:min(p.top+rows, len(jobs))] {
		p.drawJob(body.Sub(0, i*height, body.W, height), job, job.ID == subject, len(fmt.Sprint(jobs[len(jobs)-1].ID)))
	}
	body.OnMouse(func(m canvas.Mouse) {
		again := p.focus == p
		if p.focus = p; m.Wheel != 0 {
			p.move(m.Wheel)
		} else if i := p.top + m.Y/height; i < len(jobs) {
			if again = again && p.chosen == jobs[i].ID; again {
				p.view()
			}
			p.chosen = jobs[i].ID
		}
	})
}

func (p *jobsPane) drawJob(c canvas.Canvas, job room.Job, marked bool, digits int) {
	ground := p.theme.ground
	if marked && p.focus == p {
		ground = p.theme.selected
	}
	c.Fill(' ', ground)
	if marked {
		c.Set(0, 0, '▸', on(p.theme.warn, ground))
	}
	state, style := p.standing(job)
	x := c.Text(1, 0, ground, fmt.Sprintf("%*d %-8.8s ", digits, job.ID, job.Name))
	x = c.Text(x, 0, on(style, ground), fmt.Sprintf("%-10s", state))
	result := job.Result
	if c.W >= roomyList+16 && job.File(reply.Printer).Records > 0 {
		result += ", " + units.Count(job.File(reply.Printer).Records, "line")
	}
	if c.H > 1 {
		c.Text(digits+2, 1, on(p.theme.faint, ground), result)
	} else {
		c.Text(x, 0, on(p.theme.faint, ground), abbreviate(result, c.W-x))
	}
}

func abbreviate(result string, width int) string {
	var code int
	if _, err := fmt.Sscanf(result, "condition code %d", &code); err == nil && len(result) > width {
		return fmt.Sprint("code ", code)
	}
	return result
}
