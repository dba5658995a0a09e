package station

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync"

	"tipsim/internal/reply"
)

type file struct {
	id   reply.JobID
	name reply.FileName
}

// A book follows the station's jobs through the server's unprompted replies.
type book struct {
	opts Options
	news chan struct{}

	mu           sync.Mutex
	destinations map[reply.FileName]string // the station's own file-ids
	reading      bool
	fetching     bool
	silent       bool
	running      map[reply.JobID]bool // accepted, and not yet completed
	awaited      map[file]bool
	delivered    map[reply.FileName]bool // to the station
	rescues      []file                  // to be sent to the station instead
	result       Outcome
	err          error
}

func newBook(opts Options) *book {
	return &book{
		opts: opts, news: make(chan struct{}, 1), destinations: map[reply.FileName]string{},
		running: map[reply.JobID]bool{}, awaited: map[file]bool{}, delivered: map[reply.FileName]bool{},
	}
}

func (b *book) locked(f func()) {
	b.mu.Lock()
	defer b.mu.Unlock()
	f()
}

func (b *book) own(r route) {
	b.locked(func() {
		for _, name := range reply.FileNames {
			b.destinations[name] = r.output(name)
		}
	})
}

func (b *book) setReading(reading bool) { b.locked(func() { b.reading = reading }) }
func (b *book) silence()                { b.locked(func() { b.silent = true }) }

// claim follows a job that was submitted earlier.
func (b *book) claim(id reply.JobID) {
	b.locked(func() {
		b.fetching = true
		b.follow(id)
	})
}

// catchUp notes what became of a claimed job before the book followed it.
func (b *book) catchUp(job reply.Job) {
	if job.State == reply.JobCompleted {
		b.locked(func() { b.complete(job) })
	}
}

func (b *book) follow(id reply.JobID) {
	b.result.Jobs++
	b.running[id] = true
	for _, name := range reply.FileNames {
		b.awaited[file{id, name}] = true
	}
}

func (b *book) notice(format string, args ...any) {
	if !b.silent {
		b.opts.Notice(fmt.Sprintf(format, args...))
	}
}

func (b *book) hear(r reply.Reply) {
	b.mu.Lock()
	defer b.mu.Unlock()
	id, name := r.Subject()
	known := b.running[id] || b.awaited[file{id, reply.Printer}] || b.awaited[file{id, reply.Puncher}]
	switch {
	case r.Code == reply.Accepted:
		b.follow(id)
	case r.IsInputEnded():
		b.reading = false
	case r.Code == reply.InputIncomplete:
		b.err = cmp.Or(b.err, error(r))
	case r.Code == reply.JobUnacceptable:
		b.result.Jobs++
		b.result.Failed++
		b.notice("%v", r)
	case !known:
		if r.Code == reply.Notice || id != 0 && r.Code.Failed() {
			b.notice("%v", r)
		}
	case r.Code == reply.Completed:
		if job, ok := reply.ParseJob(r.Text); ok {
			b.complete(job)
		}
	case r.IsJobCancelled(), r.Code == reply.JobLost, r.Code == reply.JobIncomplete, r.Code == reply.OutputDiscarded:
		b.notice("%v", r)
		b.result.Failed++
		delete(b.running, id)
		delete(b.awaited, file{id, reply.Printer})
		delete(b.awaited, file{id, reply.Puncher})
	case name != "" && r.Code.Failed():
		b.setBack(file{id, name}, r)
	case name != "":
		if _, f, ok := r.MovedFile(); ok {
			b.move(id, f)
		}
	default:
		b.notice("%v", r)
	}
	select {
	case b.news <- struct{}{}:
	default:
	}
}

func (b *book) complete(job reply.Job) {
	if !b.running[job.ID] {
		return
	}
	delete(b.running, job.ID)
	if b.fetching {
		b.result.Fetched = append(b.result.Fetched, job)
	}
	if job.Failed {
		b.result.Failed++
		b.notice("job %d %s ended with %s", job.ID, job.Name, job.Result)
	}
	for _, f := range job.Files {
		if !b.fetching || !f.State.Kept() { // a fetch sends for whatever is kept
			b.move(job.ID, f)
		}
	}
}

// move notes that a file has come to a state.
func (b *book) move(id reply.JobID, f reply.File) {
	key := file{id, f.Name}
	switch ours := f.To == b.destinations[f.Name]; {
	case f.State == reply.FileWaiting, f.State == reply.FileSending, !b.awaited[key]:
		return
	case f.State == reply.FileEmpty:
	case f.State == reply.FileHeld && b.opts.Private:
		b.notice("job %d asked for its %s file to be held, which takes --server; it comes here instead", id, f.Name)
		b.rescues = append(b.rescues, key)
		return
	case f.State != reply.FileDelivered && f.State != reply.FileSaved:
		if !b.fetching || f.Records > 0 && f.State == reply.FileHeld {
			b.notice("job %d: %v", id, f)
		}
	case ours:
		b.delivered[f.Name] = true
	case f.To != "":
		b.notice("job %d: %v", id, f)
	}
	delete(b.awaited, key)
}

// setBack notes that a file could not be delivered.
func (b *book) setBack(f file, r reply.Reply) {
	switch {
	case strings.Contains(r.Text, " to "+b.destinations[f.name]+":"):
		b.err = cmp.Or(b.err, error(r))
	case b.fetching: // an old failure, on the way to somewhere else
	case b.opts.Private:
		b.result.Strayed++
		b.notice("job %d: its %s file comes here, since it cannot go where its NET card says: %v", f.id, f.name, r)
		b.rescues = append(b.rescues, f)
	default:
		b.result.Strayed++
		b.notice("%v", r)
		delete(b.awaited, f)
	}
}

// review returns what there is to do, and whether all is done.
func (b *book) review() (rescues []file, finished bool, err error) {
	b.locked(func() {
		rescues, b.rescues = b.rescues, nil
		finished, err = !b.reading && len(b.running)+len(b.awaited) == 0, b.err
	})
	return rescues, finished, err
}

func (b *book) readingInput() (reading bool) {
	b.locked(func() { reading = b.reading })
	return reading
}

func (b *book) awaitEndOfInput(ctx context.Context, closed <-chan struct{}) {
	for b.readingInput() {
		select {
		case <-b.news:
		case <-closed:
			return
		case <-ctx.Done():
			return
		}
	}
}

// undelivered lists the files still awaited, in job order.
func (b *book) undelivered() (files []file) {
	b.locked(func() {
		files = slices.SortedFunc(maps.Keys(b.awaited), func(f, g file) int { return cmp.Compare(f.id, g.id) })
	})
	return files
}

func (b *book) deliveries() (delivered map[reply.FileName]bool) {
	b.locked(func() { delivered = maps.Clone(b.delivered) })
	return delivered
}

func (b *book) progress() (accepted, completed int) {
	b.locked(func() { accepted, completed = b.result.Jobs, b.result.Jobs-len(b.running) })
	return accepted, completed
}

func (b *book) outcome() (o Outcome) {
	b.locked(func() { o = b.result })
	return o
}
