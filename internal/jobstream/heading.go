package jobstream

import (
	"bytes"
	"cmp"
	"fmt"
	"regexp"
	"strconv"
)

// A Title is what the first line of a listing says of its job. It is all that
// a printer, which sees nothing but lines, knows of whose output it has.
type Title struct {
	ID   uint64
	Name string // of the job; it has no blanks, but may hold any other character
	User string
}

// Unnamed is the name of a job with no JOB card.
const Unnamed = "LIST"

// Heading returns the first line of a listing, without its carriage control.
func Heading(t Title) string {
	return fmt.Sprintf("JOB %d  %s  USER %s  TIPSIM JOB LOG", t.ID, cmp.Or(t.Name, Unnamed), t.User)
}

var headingPattern = regexp.MustCompile(`^JOB (\d+)  (\S+)  USER (\S*)  TIPSIM JOB LOG *$`)

// ParseHeading reads what Heading wrote.
func ParseHeading(line []byte) (Title, bool) {
	if !bytes.HasPrefix(line, []byte("JOB ")) {
		return Title{}, false
	}
	m := headingPattern.FindSubmatch(line)
	if m == nil {
		return Title{}, false
	}
	id, err := strconv.ParseUint(string(m[1]), 10, 64)
	return Title{id, string(m[2]), string(m[3])}, err == nil
}
