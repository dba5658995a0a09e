package paper

import (
	"bufio"
	"fmt"
	"io"
	"os"
	"strings"
	"unicode/utf8"

	"golang.org/x/term"

	"tipsim/internal/carriage"
	"tipsim/internal/platen"
)

const (
	styleReset     = "\x1b[0m"
	styleBold      = "\x1b[1m"
	styleFaint     = "\x1b[2m"
	styleUnderline = "\x1b[4m"
)

// A terminal shows each row once it is complete, and a perforation in place of
// the empty end of a page.
type terminal struct {
	out     *bufio.Writer
	rows    *platen.Rows
	columns int // of the window
	rule    int // the width of a perforation

	text  []byte // the current row, while it is not on the screen
	due   bool
	cells int // its length
	shown int // how many lines of the screen an earlier state of it fills
}

func newTerminal(out *bufio.Writer, config Config, columns int) *terminal {
	if columns <= 0 {
		columns = config.Width
	}
	return &terminal{out: out, rows: platen.NewRows(config.Form()), columns: columns, rule: min(columns, config.Width)}
}

// columnsOf returns the width of a terminal's window, or 0.
func columnsOf(w io.Writer) int {
	f, ok := w.(*os.File)
	if !ok {
		return 0
	}
	columns, _, _ := term.GetSize(int(f.Fd()))
	return columns
}

func (t *terminal) WriteLine(line carriage.Line) error {
	row := t.rows.Print(line)
	if row.Strikes == 1 {
		if err := t.flush(); err != nil {
			return err
		}
		t.move(row)
	}
	t.text, t.cells, t.due = appendCells(t.text[:0], row.Cells), len(row.Cells), true
	return nil
}

// move goes to a new row. Errors wait in the bufio.Writer for the next flush.
func (t *terminal) move(row platen.Row) {
	empty := row.Motion.Feed
	if row.Motion.Eject {
		label := fmt.Sprintf(" page %d ", row.Page)
		dashes := strings.Repeat("- ", max(t.rule-len(label), 0)/4)
		_, _ = t.out.WriteString(styleFaint + dashes + label + " " + strings.TrimSpace(dashes) + styleReset + "\n")
	} else if t.shown > 0 {
		empty-- // showing the last row fed one line
	}
	for range empty {
		_ = t.out.WriteByte('\n')
	}
	t.shown = 0
}

// flush shows the current row, over any earlier state of it.
func (t *terminal) flush() error {
	if !t.due {
		return nil
	}
	if t.shown > 0 {
		_, _ = fmt.Fprintf(t.out, "\x1b[%dA", t.shown)
	}
	t.due, t.shown = false, max(t.cells-1, 0)/t.columns+1
	_, _ = t.out.Write(t.text)
	return t.out.WriteByte('\n')
}

func appendCells(text []byte, cells []platen.Cell) []byte {
	var last platen.Cell
	for _, cell := range cells {
		if cell.Bold != last.Bold || cell.Underline != last.Underline {
			if last.Bold || last.Underline {
				text = append(text, styleReset...)
			}
			if cell.Bold {
				text = append(text, styleBold...)
			}
			if cell.Underline {
				text = append(text, styleUnderline...)
			}
		}
		text, last = utf8.AppendRune(text, cell.Char), cell
	}
	if last.Bold || last.Underline {
		text = append(text, styleReset...)
	}
	return text
}
