package reply

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"

	"tipsim/internal/record"
	"tipsim/internal/units"
)

// A JobID is a job's number. A server never uses one twice.
type JobID uint64

// A JobState is how far a job has come.
type JobState string

// The states of a job.
const (
	JobQueued    JobState = "queued"
	JobHeld      JobState = "held"
	JobRunning   JobState = "running"
	JobCompleted JobState = "completed"
)

// A FileName is RFC 407's job-file-id.
type FileName string

// The output files of a job.
const (
	Printer FileName = "printer"
	Puncher FileName = "puncher"
)

// FileNames lists the output files in the order they are sent.
var FileNames = [...]FileName{Printer, Puncher}

// Kind says what the file's records are.
func (n FileName) Kind() record.Kind {
	if n == Printer {
		return record.Lines
	}
	return record.Cards
}

// A FileState is how far an output file has come.
type FileState string

// The states of an output file.
const (
	FilePending   FileState = "pending"   // its job has not run yet
	FileEmpty     FileState = "empty"     // its job wrote nothing to it
	FileWaiting   FileState = "waiting"   // for its destination
	FileSending   FileState = "sending"   // now
	FileHeld      FileState = "held"      // until its owner says what to do
	FileSaved     FileState = "saved"     // delivered, and kept too
	FileDelivered FileState = "delivered" // and gone from the spool
	FileDiscarded FileState = "discarded"
)

// Kept reports whether a file in this state has records in the spool.
func (s FileState) Kept() bool {
	return s == FileWaiting || s == FileSending || s == FileHeld || s == FileSaved
}

// A File is what STATUS tells of an output file.
type File struct {
	Name    FileName  `json:"name"`
	State   FileState `json:"state"`
	Records int64     `json:"records"`
	To      string    `json:"to,omitempty"` // a file-id
}

// A Job is what STATUS and reply 261 tell of a job, on one line that both
// people and tipsim's own user process read:
//
//	Job 12 completed; name SQUARES; user ann; cards 22; result condition code 0; printer held (57 records); puncher empty
type Job struct {
	ID     JobID    `json:"id"`
	State  JobState `json:"state"`
	Name   string   `json:"name"`
	User   string   `json:"user"`
	Cards  int64    `json:"cards"`
	Result string   `json:"result,omitempty"`
	Failed bool     `json:"failed"`
	Files  []File   `json:"files"`
}

func (j Job) String() string { return fmt.Sprintf("Job %d %s%s", j.ID, j.State, j.details()) }

// Completion is reply 261.
func (j Job) Completion() Reply {
	return New(Completed, "Job %d completed, awaiting output transfer%s", j.ID, j.details())
}

// field keeps a user's text from being read as more fields.
func field(text string) string { return strings.ReplaceAll(text, ";", "%3B") }

func (j Job) details() string {
	s := fmt.Sprintf("; name %s; user %s; cards %d", field(j.Name), j.User, j.Cards)
	if j.Failed {
		s += "; failed with " + field(j.Result)
	} else if j.Result != "" {
		s += "; result " + field(j.Result)
	}
	for _, f := range j.Files {
		s += "; " + f.String()
	}
	return s
}

func (f File) String() string {
	s := fmt.Sprintf("%s %s", f.Name, f.State)
	if f.Records > 0 {
		s += " (" + units.Count(f.Records, "record") + ")"
	}
	if f.To != "" {
		s += " for " + field(f.To)
	}
	return s
}

var (
	jobPattern     = regexp.MustCompile(`^Job (\d+) (queued|held|running|completed)`)
	filePattern    = regexp.MustCompile(`^(\w+)(?: \((\d+) records?\))?(?: for (.*))?$`)
	subjectPattern = regexp.MustCompile(`^Job (\d+)(?:,(printer|puncher))?`)
)

// ParseJob reads what String or Completion wrote.
func ParseJob(line string) (Job, bool) {
	fields := strings.Split(line, "; ")
	m := jobPattern.FindStringSubmatch(fields[0])
	if m == nil {
		return Job{}, false
	}
	j := Job{ID: JobID(number(m[1])), State: JobState(m[2])}
	for _, f := range fields[1:] {
		key, value, _ := strings.Cut(strings.ReplaceAll(f, "%3B", ";"), " ")
		switch key {
		case "name":
			j.Name = value
		case "user":
			j.User = value
		case "cards":
			j.Cards = number(value)
		case "result":
			j.Result = value
		case "failed":
			j.Result, j.Failed = strings.TrimPrefix(value, "with "), true
		case string(Printer), string(Puncher):
			if m := filePattern.FindStringSubmatch(value); m != nil {
				j.Files = append(j.Files, File{FileName(key), FileState(m[1]), number(m[2]), m[3]})
			}
		}
	}
	return j, true
}

func number(digits string) int64 {
	n, _ := strconv.ParseInt(digits, 10, 64)
	return n
}

// AboutFile formats a reply whose Subject is an output file.
func AboutFile(code Code, id JobID, name FileName, format string, args ...any) Reply {
	return New(code, "Job %d,%s %s", id, name, fmt.Sprintf(format, args...))
}

// Subject returns the job that the reply is about, or zero, and the output
// file if it names one.
func (r Reply) Subject() (JobID, FileName) {
	m := subjectPattern.FindStringSubmatch(r.Text)
	if m == nil {
		return 0, ""
	}
	return JobID(number(m[1])), FileName(m[2])
}

// FileMoved announces that an output file has come to a state.
func FileMoved(id JobID, f File) Reply {
	return AboutFile(Commentary, id, f.Name, "%s", strings.TrimPrefix(f.String(), string(f.Name)+" "))
}

// MovedFile reads what FileMoved wrote.
func (r Reply) MovedFile() (JobID, File, bool) {
	id, name := r.Subject()
	_, rest, _ := strings.Cut(r.Text, string(name)+" ")
	m := filePattern.FindStringSubmatch(rest)
	if r.Code != Commentary || name == "" || m == nil {
		return 0, File{}, false
	}
	return id, File{name, FileState(m[1]), number(m[2]), m[3]}, true
}

const inputEnded = "Input ended"

// InputEnded announces the end of an input file, however it came about. Every
// reply that accepts or refuses one of its jobs comes first.
func InputEnded(cards int64, accepted int) Reply {
	return New(Commentary, "%s; %s read, %s accepted", inputEnded, units.Count(cards, "card"), units.Count(accepted, "job"))
}

// IsInputEnded reports whether InputEnded made the reply.
func (r Reply) IsInputEnded() bool {
	return r.Code == Commentary && strings.HasPrefix(r.Text, inputEnded)
}

const wasCancelled = "was cancelled"

// JobCancelled announces a CANCEL to the connections that follow the job.
func JobCancelled(id JobID, by string) Reply {
	return New(Commentary, "Job %d %s by %s", id, wasCancelled, by)
}

// IsJobCancelled reports whether JobCancelled made the reply.
func (r Reply) IsJobCancelled() bool {
	id, _ := r.Subject()
	return r.Code == Commentary && strings.HasPrefix(r.Text, fmt.Sprintf("Job %d %s", id, wasCancelled))
}
