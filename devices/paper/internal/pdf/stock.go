package pdf

import (
	"fmt"

	"tipsim/internal/carriage"
)

// Lengths are in points. With 132 columns and 66 lines they come to the
// standard form of 14⅞ by 11 inches.
const (
	inch        = 72.0
	columnWidth = inch / 10
	rowHeight   = inch / 6
	strip       = inch / 2 // the edge with the sprocket holes
	margin      = 60.3     // from the edge of the paper to column 1
	sheetMargin = inch / 4 // what an office printer cannot reach
)

// A Tint is the colours of the bars and of the rules and numbers beside them.
type Tint struct{ bar, rule string }

// The tints.
var (
	Green = Tint{bar: "0.85 0.94 0.85", rule: "0.42 0.68 0.48"}
	Blue  = Tint{bar: "0.85 0.92 0.98", rule: "0.42 0.6 0.82"}
	Plain = Tint{rule: "0.66 0.66 0.66"}
)

// A Sheet is cut paper onto which the form is scaled. The zero Sheet is the form itself.
type Sheet struct{ short, long float64 }

// The sheets.
var (
	Letter = Sheet{8.5 * inch, 11 * inch}
	A4     = Sheet{595.28, 841.89}
)

// Stock is the paper to print on.
type Stock struct {
	Form    carriage.Form // with Lines set
	Columns int
	Tint    Tint
	Sheet   Sheet
}

func (s Stock) width() float64  { return float64(s.Columns)*columnWidth + 2*margin }
func (s Stock) height() float64 { return float64(s.Form.Lines) * rowHeight }

// pageSize turns a sheet the way that the form lies.
func (s Stock) pageSize() (width, height float64) {
	switch {
	case s.Sheet == Sheet{}:
		return s.width(), s.height()
	case s.width() > s.height():
		return s.Sheet.long, s.Sheet.short
	}
	return s.Sheet.short, s.Sheet.long
}

// placement returns the matrix that puts the form in the middle of the page.
func (s Stock) placement() string {
	width, height := s.pageSize()
	scale := 1.0
	if s.Sheet != (Sheet{}) {
		scale = min(scale, (width-2*sheetMargin)/s.width(), (height-2*sheetMargin)/s.height())
	}
	return fmt.Sprintf("%.4f 0 0 %.4f %.2f %.2f", scale, scale, (width-scale*s.width())/2, (height-scale*s.height())/2)
}
