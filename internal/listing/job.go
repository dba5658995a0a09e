// Package listing reads printer output from files, and finds the jobs in it.
package listing

import (
	"bytes"
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"unicode/utf8"

	"tipsim/internal/jobstream"
)

// A Job is what a listing says of the job that printed it. The zero Job stands
// for output that names none. Name and User may hold any character but a blank.
type Job struct {
	Kind string // JOB; from JES2 also STC, a started task, or TSU, a TSO user
	ID   uint64
	Name string
	User string // JES2 does not say
}

// Is reports whether j and other are the same job.
func (j Job) Is(other Job) bool {
	return j.Kind == other.Kind && j.ID == other.ID && j.Name == other.Name
}

func (j Job) String() string {
	if j.User == "" {
		return fmt.Sprintf("%s %d %s", j.Kind, j.ID, j.Name)
	}
	return fmt.Sprintf("%s %d %s (%s)", j.Kind, j.ID, j.Name, j.User)
}

// ParseHeading reads the first line of one of tipsim's own listings.
func ParseHeading(text []byte) (Job, bool) {
	title, ok := jobstream.ParseHeading(text)
	if !ok {
		return Job{}, false
	}
	return Job{Kind: "JOB", ID: title.ID, Name: title.Name, User: title.User}, true
}

// JES2 prints these lines on the pages that it puts before and after a job:
//
//	****A  START  JOB   13  HELLO     ...
//	****A   END   JOB   13  HELLO     ...
var separatorLine = regexp.MustCompile(`^ ?\*{4}[A-Z0-9] +(START|END) +(JOB|STC|TSU) *(\d+) +(\S+)(?:  USER (\S+))?`)

func parseSeparator(text []byte) (job Job, isEnd, ok bool) {
	if len(text) < 5 || !bytes.HasPrefix(text[1:], []byte("***")) {
		return Job{}, false, false
	}
	m := separatorLine.FindSubmatch(text)
	if m == nil {
		return Job{}, false, false
	}
	id, err := strconv.ParseUint(string(m[3]), 10, 64)
	return Job{Kind: string(m[2]), ID: id, Name: string(m[4]), User: string(m[5])}, string(m[1]) == "END", err == nil
}

// ParseBanner reads a line of the separator page before a job.
func ParseBanner(text []byte) (Job, bool) {
	if job, isEnd, ok := parseSeparator(text); ok && !isEnd {
		return job, true
	}
	return Job{}, false
}

// Banner returns a line for a separator page, which fills width if it can.
// It starts as JES2's does, so tools that burst JES2 output know it.
func Banner(job Job, width int) string {
	left := fmt.Sprintf("****A  START  %s %4d  %s", job.Kind, job.ID, job.Name)
	if job.User != "" {
		left += "  USER " + job.User
	}
	right := fmt.Sprintf("  SYS TIPSIM  JOB %4d  START  A****", job.ID)
	if gap := width - utf8.RuneCountInString(left) - len(right); gap >= 0 {
		return left + strings.Repeat(" ", gap) + right
	}
	return left
}
