package platen

import (
	"strings"
	"unicode/utf8"

	"tipsim/internal/carriage"
)

// A Cell is one column of a row, as near as a screen can come to all that was
// struck there: the heaviest character, bold if there was another.
type Cell struct {
	Char      rune
	Bold      bool
	Underline bool
}

// byInk lists the characters of line printer art from light to heavy. Others
// weigh as much as the question mark.
const byInk = " .`',-:;\"~^!|/\\()+=*?OXH8%&$@BWM#"

func ink(r rune) int {
	if i := strings.IndexRune(byInk, r); i >= 0 {
		return i
	}
	return strings.IndexByte(byInk, '?')
}

func (c *Cell) strike(r rune) {
	switch {
	case r == ' ':
	case c.Char == ' ':
		c.Char = r
	case c.Char == '_' && r != '_':
		*c = Cell{Char: r, Underline: true}
	case r == '_' && c.Char != '_':
		c.Underline = true
	default:
		if c.Bold = true; ink(r) > ink(c.Char) {
			c.Char = r
		}
	}
}

// A Row is one line of the paper, with everything printed on it so far.
type Row struct {
	Page, Line int             // from 1
	Motion     carriage.Motion // from the row before
	Strikes    int             // how many print lines have landed here
	Cells      []Cell
}

// Rows follows the lines that come out of a Fitter onto the paper.
type Rows struct {
	carriage *carriage.Carriage
	row      Row
}

// NewRows starts at the top of form.
func NewRows(form carriage.Form) *Rows { return &Rows{carriage: carriage.New(form)} }

// Print returns the row that line lands on. A row with more than one strike
// replaces the one returned before. Its Cells are valid until the next call.
func (r *Rows) Print(line carriage.Line) Row {
	row := &r.row
	if motion := r.carriage.Move(line.Control); motion != (carriage.Motion{}) || row.Strikes == 0 {
		*row = Row{Motion: motion, Cells: row.Cells[:0]}
		row.Page, row.Line = r.carriage.Position()
	}
	row.Strikes++
	for column, text := 0, line.Text; len(text) > 0; column++ {
		char, size := utf8.DecodeRune(text)
		if text = text[size:]; column == len(row.Cells) {
			row.Cells = append(row.Cells, Cell{Char: ' '})
		}
		row.Cells[column].strike(char)
	}
	return *row
}
