package fanfold

import (
	"bytes"
	"unicode/utf8"

	"tipsim/internal/platen"
)

// A Stock is what the paper itself looks like at a row.
type Stock byte

// The kinds of row.
const (
	White       Stock = 'w'
	Bar         Stock = 'b'
	Perforation Stock = 'p' // its cells name the page below
)

const barLines = 3

// StockAt returns the paper at a line of a page, counted from 1.
func StockAt(line int) Stock {
	if (line-1)/barLines%2 == 0 {
		return Bar
	}
	return White
}

// A Row is one line of the screen.
type Row struct {
	Stock Stock
	Cells []platen.Cell
}

// A stored row is its stock, its text, and a line end. If it was overprinted,
// the text is followed by marksFollow and a digit for each cell.
const (
	marksFollow = '\t'
	bold        = 1
	underline   = 2
)

func appendRow(b []byte, stock Stock, cells []platen.Cell) []byte {
	b = append(b, byte(stock))
	marked := false
	for _, c := range cells {
		b, marked = utf8.AppendRune(b, c.Char), marked || c.Bold || c.Underline
	}
	if marked {
		b = append(b, marksFollow)
		for _, c := range cells {
			mark := byte('0')
			if c.Bold {
				mark |= bold
			}
			if c.Underline {
				mark |= underline
			}
			b = append(b, mark)
		}
	}
	return append(b, '\n')
}

func splitRow(stored []byte) (text, marks []byte) {
	text, marks, _ = bytes.Cut(stored[1:len(stored)-1], []byte{marksFollow})
	return text, marks
}

func parseRow(stored []byte) Row {
	text, marks := splitRow(stored)
	row := Row{Stock(stored[0]), cellsOf(string(text))}
	for i, mark := range marks {
		row.Cells[i].Bold, row.Cells[i].Underline = mark&bold != 0, mark&underline != 0
	}
	return row
}

func cellsOf(text string) []platen.Cell {
	cells := make([]platen.Cell, 0, len(text))
	for _, char := range text {
		cells = append(cells, platen.Cell{Char: char})
	}
	return cells
}

// Text returns a character for each cell.
func (r Row) Text() string {
	chars := make([]rune, len(r.Cells))
	for i, c := range r.Cells {
		chars[i] = c.Char
	}
	return string(chars)
}
