package platen

import (
	"unicode/utf8"

	"tipsim/internal/carriage"
)

// A Fit is what to do with a line that is wider than the paper.
type Fit int

// The ways to fit a line.
const (
	Fold Fit = iota // go on in the next line
	Mark            // cut it, and put CutMark in the last column
)

// CutMark ends a line that Mark has cut.
const CutMark = "»"

// maxHeld bounds the bytes kept for one row, however often it is overprinted.
const maxHeld = 1 << 20

// A Fitter cleans lines and fits them to the width of the paper.
//
// The rest of a folded line waits until the paper next moves, so that what
// overprints the line can be folded with it and land on the right columns.
type Fitter struct {
	out     carriage.Writer
	width   int
	fit     Fit
	cleaner Cleaner
	cut     int64
	marked  []byte

	held   []byte   // backs rests
	rests  [][]byte // what is still to print of each strike of the row
	folded bool     // the paper has left the row where the last line began
}

// NewFitter returns a Fitter that writes to out.
func NewFitter(out carriage.Writer, width int, fit Fit) *Fitter {
	return &Fitter{out: out, width: width, fit: fit}
}

// Cut returns how many lines Mark has cut.
func (f *Fitter) Cut() int64 { return f.cut }

// WriteLine prints line, or as much of it as fits for now.
func (f *Fitter) WriteLine(line carriage.Line) error {
	if len(f.rests) > 0 && (line.Control != carriage.Overprint || len(f.held) > maxHeld) {
		if err := f.Flush(); err != nil {
			return err
		}
	}
	if f.folded && line.Control == carriage.Overprint {
		line.Control = carriage.Single // better below its line than over the wrong part of it
	}
	f.folded = false

	var columns int
	if line.Text, columns = f.cleaner.Clean(line.Text); columns <= f.width {
		return f.out.WriteLine(line)
	}
	if f.fit == Mark {
		f.cut++
		head, _ := cutColumns(line.Text, f.width-1)
		f.marked = append(append(f.marked[:0], head...), CutMark...)
		return f.out.WriteLine(carriage.Line{Control: line.Control, Text: f.marked})
	}
	head, rest := cutColumns(line.Text, f.width)
	f.held = append(f.held, rest...)
	f.rests = append(f.rests, f.held[len(f.held)-len(rest):])
	return f.out.WriteLine(carriage.Line{Control: line.Control, Text: trimBlanks(head)})
}

// Flush prints the rest of a folded line. Call it after the last line.
func (f *Fitter) Flush() error {
	for len(f.rests) > 0 {
		f.folded = true
		control, left := carriage.Single, f.rests[:0]
		for _, text := range f.rests {
			head, rest := cutColumns(text, f.width)
			if err := f.out.WriteLine(carriage.Line{Control: control, Text: trimBlanks(head)}); err != nil {
				return err
			}
			if control = carriage.Overprint; len(rest) > 0 {
				left = append(left, rest)
			}
		}
		f.rests = left
	}
	f.held = f.held[:0]
	return nil
}

func cutColumns(text []byte, columns int) (head, rest []byte) {
	at := 0
	for ; columns > 0 && at < len(text); columns-- {
		_, size := utf8.DecodeRune(text[at:])
		at += size
	}
	return text[:at], text[at:]
}
