package spool

import (
	"net/netip"
	"time"

	"tipsim/internal/fileid"
	"tipsim/internal/ftpuser"
	"tipsim/internal/reply"
)

// A Job is one entry of the ledger. It is a value: change a copy and Put it.
type Job struct {
	ID    reply.JobID `json:"id"`
	User  string      `json:"user"`
	Name  string      `json:"name"`
	Cards int64       `json:"cards"`
	Deck  Blob        `json:"deck,omitzero"` // 80-byte cards, until the job has run

	State     reply.JobState `json:"state"` // never running: after a crash, such a job is queued
	Priority  int            `json:"priority,omitempty"`
	TimeLimit time.Duration  `json:"time_limit,omitempty"`
	// InOrder keeps the job from running beside its owner's others of the kind,
	// since it may read what they write.
	InOrder bool   `json:"in_order,omitempty"`
	Op      string `json:"op,omitempty"`

	Result string `json:"result,omitempty"`
	Failed bool   `json:"failed,omitempty"`
	// Claimed is when the job ended, or its owner last did anything with its output.
	Claimed time.Time `json:"claimed,omitzero"`

	Printer File `json:"printer"`
	Puncher File `json:"puncher"`
}

// A File is an output file of a job.
type File struct {
	Disposition Disposition     `json:"disposition,omitzero"`
	State       reply.FileState `json:"state"` // never sending, likewise
	Records     int64           `json:"records,omitempty"`
	// The records are RFC 354 blocks: those of Head, then those of Body. A job
	// log is written last and printed first, and this saves copying the rest.
	Head Blob `json:"head,omitzero"`
	Body Blob `json:"body,omitzero"`

	Start   int64              `json:"start,omitempty"`   // records that the next transmission leaves out
	Stopped int64              `json:"stopped,omitempty"` // where the last one was cut off
	Resume  ftpuser.Checkpoint `json:"resume,omitzero"`
	Problem *reply.Reply       `json:"problem,omitempty"` // why it has not been delivered
}

// An Action is what becomes of an output file.
type Action string

// The actions of RFC 407.
const (
	Hold     Action = ""
	Transmit Action = "transmit" // and then discard
	Save     Action = "save"     // after transmitting
	Discard  Action = "discard"
)

// A Disposition is an action, and all that transmitting takes.
type Disposition struct {
	Action Action     `json:"action,omitempty"`
	To     fileid.ID  `json:"to,omitzero"`
	Origin netip.Addr `json:"origin,omitzero"` // of the user who named To
	Login  Login      `json:"login,omitzero"`
}

// Transmits reports whether the file has somewhere to go.
func (d Disposition) Transmits() bool { return d.Action == Transmit || d.Action == Save }

// A Login is what an FTP server asks for.
type Login struct {
	User     string `json:"user,omitempty"`
	Account  string `json:"account,omitempty"`
	Password Secret `json:"password,omitzero"`
}

// File returns the output file of that name.
func (j *Job) File(name reply.FileName) *File {
	if name == reply.Puncher {
		return &j.Puncher
	}
	return &j.Printer
}

// Finished reports whether nothing is left of the job to run or to keep.
func (j *Job) Finished() bool {
	return j.State == reply.JobCompleted && !j.Printer.State.Kept() && !j.Puncher.State.Kept()
}

// active reports whether the server has work to do for the job unasked.
func (j *Job) active() bool {
	return j.State == reply.JobQueued || j.Printer.State == reply.FileWaiting || j.Puncher.State == reply.FileWaiting
}

// blobs lists the job's blobs. Their order is part of the stored format.
func (j *Job) blobs() [5]*Blob {
	return [...]*Blob{&j.Deck, &j.Printer.Head, &j.Printer.Body, &j.Puncher.Head, &j.Puncher.Body}
}

func (j *Job) secrets() [2]Secret {
	return [...]Secret{j.Printer.Disposition.Login.Password, j.Puncher.Disposition.Login.Password}
}

// files names the files in the spool folder that the job needs.
func (j *Job) files() []string {
	var names []string
	for _, b := range j.blobs() {
		if b.File != "" {
			names = append(names, b.File)
		}
	}
	for _, s := range j.secrets() {
		if s.File != "" {
			names = append(names, s.File)
		}
	}
	return names
}

func (j *Job) size() (bytes int64) {
	for _, b := range j.blobs() {
		bytes += b.Size
	}
	return bytes
}
