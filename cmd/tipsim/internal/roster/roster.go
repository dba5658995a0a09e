// Package roster reads a class list as a spreadsheet saves it, and writes the
// sheet of passwords that is handed round.
package roster

import (
	"bytes"
	"cmp"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"
	"unicode"

	"tipsim/internal/textfile"
	"tipsim/internal/units"
)

// The limits of a roster.
const (
	MaxSize   = 4 * units.MiB
	MaxPeople = 5000
	maxFaults = 20 // that are listed
)

// A Person is a row of a roster. A zero limit was not given.
type Person struct {
	Row      int
	User     string
	FullName string
	Operator bool
	Jobs     int
	Time     time.Duration
	Lines    int64
	Storage  units.Size
}

// A Roster is everyone in a file.
type Roster struct {
	People   []Person
	UserBy   string // the heading of the column that gave the user names
	Encoding textfile.Encoding
	Ignored  []string // the headings of the columns that gave nothing
}

// Read reads a whole roster, or reports every bad row. canonical checks a user
// name and returns its usual form.
func Read(r io.Reader, canonical func(string) (string, error)) (Roster, error) {
	text, encoding, err := readText(r)
	if err != nil {
		return Roster{}, err
	}
	lines := strings.SplitAfter(text, "\n")
	h, err := findHeader(lines)
	if err != nil {
		return Roster{}, err
	}
	rows, err := h.split(strings.Join(lines[h.row:], ""))
	if err != nil {
		return Roster{}, err
	}
	if len(rows) == 0 || len(rows) > MaxPeople {
		return Roster{}, fmt.Errorf("there are %d rows below the header; a roster has from 1 to %d", len(rows), MaxPeople)
	}
	roster := Roster{UserBy: h.cells[h.columns[h.userBy]], Ignored: h.ignored(), Encoding: encoding}
	var faults []string
	firstRow := map[string]int{}
	for _, row := range rows {
		p, err := h.person(row, canonical)
		if first, seen := firstRow[p.User]; err == nil && seen {
			err = fmt.Errorf("user %s is in row %d too", p.User, first)
		}
		if err != nil {
			faults = append(faults, fmt.Sprintf("row %d: %v", row.number, err))
			continue
		}
		roster.People, firstRow[p.User] = append(roster.People, p), row.number
	}
	if len(faults) > maxFaults {
		faults = append(faults[:maxFaults], fmt.Sprintf("and %d more", len(faults)-maxFaults))
	}
	if faults != nil {
		return Roster{}, errors.New(strings.Join(faults, "\n  "))
	}
	return roster, nil
}

// readText returns the file with LF line ends.
func readText(r io.Reader) (string, textfile.Encoding, error) {
	data, err := io.ReadAll(io.LimitReader(r, int64(MaxSize)+1))
	if err != nil {
		return "", "", err
	}
	if kind := textfile.Foreign(data); kind != "" {
		return "", "", fmt.Errorf("this is %s; save the roster as CSV", kind)
	}
	if len(data) > int(MaxSize) {
		return "", "", fmt.Errorf("a roster can be up to %s", MaxSize)
	}
	decoder := textfile.NewReader(bytes.NewReader(data))
	data, err = io.ReadAll(decoder)
	text := strings.NewReplacer("\r\r\n", "\n", "\r\n", "\n", "\r", "\n").Replace(string(data))
	if err != nil {
		return "", "", fmt.Errorf("row %d: %w", strings.Count(text, "\n")+1, err)
	}
	return text, decoder.Encoding(), nil
}

// A row is cells and the line of the file where they start.
type row struct {
	number int
	cells  []string
}

func newCSVReader(text string, separator rune, lazy bool) *csv.Reader {
	r := csv.NewReader(strings.NewReader(text))
	r.Comma, r.FieldsPerRecord, r.LazyQuotes, r.TrimLeadingSpace = separator, -1, lazy, separator != '\t'
	return r
}

// split returns the rows that hold people.
func (h *header) split(text string) ([]row, error) {
	rows, err := h.splitQuoted(text, false)
	if errors.Is(err, csv.ErrBareQuote) { // Robert "Bob" Kahn, as some programs write him
		rows, err = h.splitQuoted(text, true)
	}
	if e, ok := errors.AsType[*csv.ParseError](err); ok {
		return nil, fmt.Errorf("row %d: a quotation mark is not closed, or text follows it", h.row+e.StartLine)
	}
	return rows, err
}

func (h *header) splitQuoted(text string, lazy bool) (rows []row, err error) {
	for r := newCSVReader(text, h.separator, lazy); ; {
		cells, err := r.Read()
		if errors.Is(err, io.EOF) {
			return rows, nil
		}
		if err != nil {
			return nil, err
		}
		line, _ := r.FieldPos(0)
		if lazy && strings.Contains(strings.Join(cells, ""), "\n") { // it may have swallowed people
			return nil, &csv.ParseError{StartLine: line, Err: csv.ErrQuote}
		}
		if cells = tidy(cells); len(cells) > 0 && !slices.EqualFunc(cells, h.cells, strings.EqualFold) {
			rows = append(rows, row{h.row + line, cells})
		}
	}
}

// tidy drops stray spaces and invisible marks from cells, and empty cells from
// the end of the row.
func tidy(cells []string) []string {
	for i, cell := range cells {
		cell = strings.Map(func(r rune) rune {
			if r == '\u200B' || r == '\uFEFF' || unicode.Is(unicode.Bidi_Control, r) {
				return -1
			}
			return r
		}, cell)
		cells[i] = strings.Join(strings.Fields(cell), " ")
	}
	for len(cells) > 0 && cells[len(cells)-1] == "" {
		cells = cells[:len(cells)-1]
	}
	return cells
}

func (h *header) person(r row, canonical func(string) (string, error)) (p Person, err error) {
	if len(r.cells) > len(h.cells) {
		return p, fmt.Errorf("it has %d cells and the header has %d; put a cell that holds %q in quotation marks", len(r.cells), len(h.cells), h.separator)
	}
	cell := func(f field) string {
		if i, ok := h.columns[f]; ok && i < len(r.cells) {
			return r.cells[i]
		}
		return ""
	}
	p.Row = r.number
	p.FullName = cmp.Or(cell(fullName), strings.TrimSpace(cell(firstName)+" "+cell(lastName)))
	if len(p.FullName) > maxFullName || strings.ContainsFunc(p.FullName, unicode.IsControl) {
		return p, fmt.Errorf("the name %.40q has a control character or more than %d bytes", p.FullName, maxFullName)
	}
	if p.User, err = h.userName(cell(h.userBy), p.FullName); err != nil {
		return p, err
	}
	if p.User, err = canonical(p.User); err != nil {
		return p, err
	}
	for _, f := range []field{operator, jobs, cpuTime, lines, storage} {
		if text := cell(f); text != "" {
			if err := h.set(&p, f, text); err != nil {
				return p, fmt.Errorf("column %q: %w", h.cells[h.columns[f]], err)
			}
		}
	}
	return p, nil
}
