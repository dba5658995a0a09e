package room

import (
	"cmp"
	"slices"
	"strings"
	"sync"

	"tipsim/internal/reply"
)

const (
	// pollCommand is spelt as nobody would type it, so it can be left out of the transcript.
	pollCommand = "STATUS JOBS 01"
	// maxJobs is how many jobs are shown, and also a page of STATUS JOBS.
	maxJobs = 1000
)

// A Job is what the dialogue has told of a job.
type Job struct {
	reply.Job
	// Gone is set if it left the spool and its output did not come out here.
	Gone, Cancelled bool

	heard int // the poll during or after which there was last news of it
}

// File returns one of the job's output files.
func (j Job) File(name reply.FileName) reply.File {
	if i := slices.IndexFunc(j.Files, func(f reply.File) bool { return f.Name == name }); i >= 0 && !j.Gone {
		return j.Files[i]
	}
	return reply.File{Name: name}
}

// Unfinished reports whether the job has yet to end, or has output in the spool.
func (j Job) Unfinished() bool {
	return !j.Gone && (j.State != reply.JobCompleted || slices.ContainsFunc(j.Files, func(f reply.File) bool {
		return f.State.Kept() && f.State != reply.FileSaved
	}))
}

// Held reports whether the job, or any of its output, is held.
func (j Job) Held() bool {
	return !j.Gone && j.State == reply.JobHeld || j.File(reply.Printer).State == reply.FileHeld || j.File(reply.Puncher).State == reply.FileHeld
}

// HasOutput reports whether the server has any of the job's output.
func (j Job) HasOutput() bool {
	return j.File(reply.Printer).State.Kept() || j.File(reply.Puncher).State.Kept()
}

// A Queue follows the user's jobs by listening to the dialogue.
type Queue struct {
	mu     sync.Mutex
	jobs   []Job                     // in order
	places map[reply.FileName]string // the file-ids of this TIP's printer and punch

	polls   int
	polling bool // the command awaiting a reply is pollCommand
	listing int  // lines of that reply yet to come
	cutOff  bool // it does not list every job
}

// List returns the jobs, oldest first.
func (q *Queue) List() []Job {
	q.mu.Lock()
	defer q.mu.Unlock()
	return slices.Clone(q.jobs)
}

// Unfinished counts the jobs that are.
func (q *Queue) Unfinished() int {
	return len(slices.DeleteFunc(q.List(), func(j Job) bool { return !j.Unfinished() }))
}

// Job returns one job.
func (q *Queue) Job(id reply.JobID) (Job, bool) {
	q.mu.Lock()
	defer q.mu.Unlock()
	if i, found := q.find(id); found {
		return q.jobs[i], true
	}
	return Job{}, false
}

func (q *Queue) find(id reply.JobID) (int, bool) {
	return slices.BinarySearchFunc(q.jobs, id, func(j Job, id reply.JobID) int { return cmp.Compare(j.ID, id) })
}

func (q *Queue) place(name reply.FileName) string {
	q.mu.Lock()
	defer q.mu.Unlock()
	return q.places[name]
}

func (q *Queue) isOurs(f reply.File) bool { return f.To == q.place(f.Name) }

func (q *Queue) active() bool {
	return slices.ContainsFunc(q.List(), func(j Job) bool {
		return !j.Gone && (j.State == reply.JobQueued || j.State == reply.JobRunning)
	})
}

// hear takes in a line. It reports whether the line is for the transcript, and
// whether it shows that more has changed than it tells.
func (q *Queue) hear(sent bool, line string) (shown, stale bool) {
	q.mu.Lock()
	defer q.mu.Unlock()
	if sent {
		return q.hearCommand(line)
	}
	if rest, more := strings.CutPrefix(line, reply.Continuation); more {
		return q.hearListed(rest), false
	}
	news, ok := reply.Parse(line)
	if ok && q.polling && (news.Code == reply.ServerStatus || news.Code >= reply.Unrecognized && news.Code <= reply.NotImplemented) {
		q.polling, q.listing = false, news.Follow()
		if q.cutOff = q.listing >= maxJobs || news.Code.Failed(); q.listing == 0 {
			q.sweep()
		}
		return false, false
	}
	return true, ok && q.hearReply(news)
}

func (q *Queue) hearCommand(line string) (shown, stale bool) {
	if q.polling = line == pollCommand; q.polling {
		q.polls++
		return false, false
	}
	for _, name := range reply.FileNames {
		// The reader's own OUT is the first, and comes once it is logged on.
		if place, ok := strings.CutPrefix(line, "OUT "+string(name)+" = "); ok && q.places[name] == "" {
			if q.places == nil {
				q.places = map[reply.FileName]string{}
			}
			q.places[name] = place
		}
	}
	return true, false
}

// hearListed takes a further line of a reply. What it says may be older than
// news that came since the question.
func (q *Queue) hearListed(line string) (shown bool) {
	if q.listing == 0 {
		return true
	}
	if listed, ok := reply.ParseJob(line); ok {
		if job := q.entry(listed.ID); job.heard < q.polls {
			*job = Job{Job: listed, heard: q.polls}
		} else {
			job.Name = listed.Name
		}
	}
	if q.listing--; q.listing == 0 {
		q.sweep()
	}
	return false
}

// sweep marks the jobs that the server no longer lists.
func (q *Queue) sweep() {
	for i, job := range q.jobs {
		if job.heard < q.polls && job.Unfinished() && !q.cutOff {
			q.jobs[i].Gone = true
		}
	}
}

// entry returns a job's entry, which it makes if need be.
func (q *Queue) entry(id reply.JobID) *Job {
	i, found := q.find(id)
	if !found {
		if len(q.jobs) == maxJobs {
			q.jobs, i = q.jobs[1:], max(i-1, 0)
		}
		q.jobs = slices.Insert(q.jobs, i, Job{Job: reply.Job{ID: id, State: reply.JobQueued}, heard: -1})
	}
	return &q.jobs[i]
}

func (q *Queue) hearReply(news reply.Reply) (stale bool) {
	id, _ := news.Subject()
	if id == 0 {
		return news.Code == reply.LoggedOn
	}
	told, isStatus := reply.ParseJob(news.Text)
	_, file, moved := news.MovedFile()
	_, known := q.find(id)
	switch {
	case isStatus && (news.Code == reply.Completed || news.Code == reply.JobStatus):
		*q.entry(id) = Job{Job: told, heard: q.polls}
	case moved && known:
		job := q.entry(id)
		job.Files = slices.DeleteFunc(slices.Clone(job.Files), func(f reply.File) bool { return f.Name == file.Name })
		job.Files, job.heard = append(job.Files, file), q.polls
	case known && (news.Code == reply.Cancelled || news.IsJobCancelled()):
		job := q.entry(id)
		job.Gone, job.Cancelled, job.heard = true, true, q.polls
	case news.Code == reply.Accepted:
		q.entry(id).heard = q.polls
		return true
	default:
		return true
	}
	return false
}
