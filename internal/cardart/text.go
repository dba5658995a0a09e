// Package cardart draws punched cards: as characters for a terminal, and as SVG
// and PNG pictures of an IBM 5081.
package cardart

import (
	"fmt"
	"strings"

	"tipsim/decks"
)

// Hole is what Cell gives for a hole.
const Hole = '█'

// Cell returns what shows in a row of a column, counted from 0 at the top: a
// Hole, the digit printed on the card, or a blank.
func Cell(column decks.Column, row int) rune {
	switch {
	case column.Punched(row):
		return Hole
	case row < zoneRows:
		return ' '
	}
	return rune('0' + row - zoneRows)
}

// zoneRows are rows 12 and 11, which have no digits.
const zoneRows = 2

// Printed returns what the keypunch prints above a column, which is a blank for
// holes that are no character. It is always one cell wide.
func Printed(column decks.Column, code *decks.Code) rune {
	switch r, ok := code.Char(column); {
	case !ok:
		return ' '
	case r == '\u00AD': // a soft hyphen has no width
		return '-'
	default:
		return r
	}
}

// Ruler returns a line that numbers every tenth column.
func Ruler() string {
	var b strings.Builder
	for column := 10; column <= decks.Columns; column += 10 {
		fmt.Fprintf(&b, "····+···%d", column)
	}
	return b.String()
}

// EdgedWidth is the width of a card drawn with its edges.
const EdgedWidth = decks.Columns + 4

// A Style says what a terminal can show.
type Style struct {
	Color  bool
	Narrow bool // less than EdgedWidth, so the side edges are left out
}

const (
	stockColor = "\x1b[48;5;223;38;5;137m"
	inkColor   = "\x1b[38;5;16m"
	noColor    = "\x1b[0m"
)

// Text draws a card as lines of characters.
func Text(image *decks.Image, code *decks.Code, style Style) string {
	var b strings.Builder
	line := func(left, middle, right string) {
		if style.Narrow {
			left, right = "", ""
		}
		b.WriteString(left + middle + right + "\n")
	}
	row := func(left string, cell func(decks.Column) (r rune, inked bool)) {
		line(left, paint(image, style.Color, cell), " │")
	}
	rule := strings.Repeat("─", decks.Columns)
	line(" ╭", rule, "─╮")
	row("╱ ", func(c decks.Column) (rune, bool) { return Printed(c, code), true })
	for i := range decks.Rows {
		row("│ ", func(c decks.Column) (rune, bool) { return Cell(c, i), c.Punched(i) })
	}
	line("╰─", Ruler(), "─╯")
	return b.String()
}

// paint returns a cell for each column, with colours if asked.
func paint(image *decks.Image, color bool, cell func(decks.Column) (r rune, inked bool)) string {
	var b strings.Builder
	wasInked := false
	for _, column := range image {
		r, inked := cell(column)
		switch {
		case !color || inked == wasInked:
		case inked:
			b.WriteString(inkColor)
		default:
			b.WriteString(stockColor)
		}
		b.WriteRune(r)
		wasInked = inked
	}
	if color {
		return stockColor + b.String() + noColor
	}
	return b.String()
}
