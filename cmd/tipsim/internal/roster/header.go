package roster

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"unicode"
)

// A field is what a column holds.
type field int

// The first five can give the user name, the earliest by preference.
const (
	user field = iota
	email
	studentID
	fullName
	lastName
	firstName
	operator
	jobs
	cpuTime
	lines
	storage
)

// headings holds each field's headings, as fieldOf reduces them.
var headings = map[field][]string{
	user:      {"user", "username", "userid", "login", "loginid", "loginname", "sisloginid", "logon", "netid", "account"},
	email:     {"email", "emailaddress", "mail"},
	studentID: {"id", "studentid", "studentnumber", "idnumber"},
	fullName:  {"name", "fullname", "student", "studentname", "displayname"},
	lastName:  {"last", "lastname", "surname", "familyname"},
	firstName: {"first", "firstname", "givenname", "forename"},
	operator:  {"operator"},
	jobs:      {"jobs", "job"},
	cpuTime:   {"time", "cputime"},
	lines:     {"lines", "line"},
	storage:   {"storage"},
}

// unitPattern finds the unit in a heading such as "Storage (MB)".
var unitPattern = regexp.MustCompile(`\((.*)\)$`)

func fieldOf(heading string) (field, bool) {
	key := strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) {
			return unicode.ToLower(r)
		}
		return -1
	}, unitPattern.ReplaceAllString(heading, ""))
	key = strings.TrimSuffix(strings.TrimPrefix(key, "max"), "limit")
	for f, names := range headings {
		if slices.Contains(names, key) {
			return f, true
		}
	}
	return 0, false
}

// A header says how to read the rows below it.
type header struct {
	row       int // from 1
	separator rune
	cells     []string
	columns   map[field]int
	userBy    field
	fault     error
}

// maxTitleRows is how far down the header is looked for.
const maxTitleRows = 50

// findHeader returns the row, and the separator, that give the most headings.
func findHeader(lines []string) (*header, error) {
	var best *header
	for i, line := range lines[:min(len(lines), maxTitleRows)] {
		for _, separator := range ",;\t|" {
			cells, _ := newCSVReader(line, separator, true).Read() // a blank line has none
			h := newHeader(i+1, separator, tidy(cells))
			if h != nil && (best == nil || len(h.columns) > len(best.columns) ||
				len(h.columns) == len(best.columns) && len(h.cells) > len(best.cells)) {
				best = h
			}
		}
	}
	if best == nil {
		return nil, errors.New(`there is no header: a row above the people must name a column "user", "email", "id" or "name"`)
	}
	return best, best.fault
}

// newHeader returns nil if cells name no column that can give a user name.
func newHeader(row int, separator rune, cells []string) *header {
	h := &header{row: row, separator: separator, cells: cells, columns: map[field]int{}, userBy: firstName}
	for i, cell := range cells {
		f, known := fieldOf(cell)
		if first, twice := h.columns[f]; known && twice {
			h.fault = cmp.Or(h.fault, fmt.Errorf("row %d: columns %q and %q mean the same; rename one", row, cells[first], cell))
		} else if known {
			h.columns[f], h.userBy = i, min(h.userBy, f)
		}
	}
	if h.userBy > lastName {
		return nil
	}
	return h
}

func (h *header) ignored() (names []string) {
	for _, cell := range h.cells {
		if f, known := fieldOf(cell); cell != "" && (!known || f < fullName && f != h.userBy) {
			names = append(names, cell)
		}
	}
	return names
}

// unit returns the unit that a field's heading gives, if any.
func (h *header) unit(f field) string {
	if m := unitPattern.FindStringSubmatch(h.cells[h.columns[f]]); m != nil {
		return m[1]
	}
	return ""
}
