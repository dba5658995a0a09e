package pdf

import (
	"fmt"
	"strconv"
)

const (
	barHeight  = 3 * rowHeight
	holePitch  = inch / 2
	holeRadius = inch * 5 / 64
	scaleWidth = 13.0 // the column of line numbers
	scaleInset = strip + 5
)

// A drawing is a content stream in the making.
type drawing []byte

func (d *drawing) op(format string, args ...any) { *d = append(fmt.Appendf(*d, format, args...), '\n') }

// draw writes the blank form.
func (s Stock) draw(f *file) ref {
	var d drawing
	s.drawBars(&d)
	// As on real stock, one side counts lines at six an inch and the other at eight.
	s.drawScale(&d, scaleInset, rowHeight)
	s.drawScale(&d, s.width()-scaleInset-scaleWidth, inch/8)
	s.drawEdges(&d)
	return f.stream(fmt.Sprintf("/Subtype/Form/BBox[0 0 %.2f %.2f]/Resources<<>>", s.width(), s.height()), d)
}

func (s Stock) drawBars(d *drawing) {
	left, right := scaleInset+scaleWidth, s.width()-scaleInset-scaleWidth
	d.op("%s RG 0.25 w", s.Tint.rule)
	if s.Tint.bar != "" {
		d.op("%s rg", s.Tint.bar)
		for top := s.height(); top > 0; top -= 2 * barHeight {
			d.op("%.2f %.2f %.2f %.2f re B", left, top-barHeight, right-left, barHeight)
		}
	}
	d.op("0.5 w")
	for _, x := range []float64{scaleInset, left, right, right + scaleWidth} {
		d.op("%.2f 0 m %.2f %.2f l S", x, x, s.height())
	}
}

// digits are strokes on a grid of 4 by 8. As shapes and not text, the line
// numbers stay out of whatever is searched or copied. A viewer goes through the
// form for every page, even to search, so the strokes are few.
var digits = [10]string{
	"2 8 m 0 8 0 6 0 4 c 0 2 0 0 2 0 c 4 0 4 2 4 4 c 4 6 4 8 2 8 c",
	"1 7 m 2 8 l 2 0 l",
	"0 7 m 1 9 4 8 4 6 c 4 4 0 2 0 0 c 4 0 l",
	"0 8 m 4 8 l 2 5 l 5 5 5 -2 0 1 c",
	"3 0 m 3 8 l 0 2 l 4 2 l",
	"4 8 m 1 8 l 0 4 l 5 8 6 -3 0 1 c",
	"3 8 m 0 7 -1 0 2 0 c 5 0 5 7 0 4 c",
	"0 8 m 4 8 l 1 0 l",
	"2 8 m -3 7 5 4 4 2 c 4 -1 0 -1 0 2 c -1 4 7 7 2 8 c",
	"1 0 m 4 1 5 8 2 8 c -1 8 -1 1 4 4 c",
}

// drawScale numbers the lines.
func (s Stock) drawScale(d *drawing, left, pitch float64) {
	const grid, digitPitch = 0.55, 6
	d.op("1 J 1 j 0.9 w")
	for line := 1; float64(line)*pitch <= s.height(); line++ {
		number := strconv.Itoa(line)
		x := left + (scaleWidth-float64(len(number)*digitPitch-2)*grid)/2
		y := s.height() - (float64(line)-0.5)*pitch - 4*grid
		d.op("q %g 0 0 %[1]g %.2f %.2f cm", grid, x, y)
		for _, digit := range number {
			d.op("%s S 1 0 0 1 %d 0 cm", digits[digit-'0'], digitPitch)
		}
		d.op("Q")
	}
}

// drawEdges draws the sprocket holes and the perforations. A hole is a line of
// no length with round ends: a dark one for its rim, and a light one within.
func (s Stock) drawEdges(d *drawing) {
	for _, pen := range []struct{ grey, width float64 }{{0.62, 2 * holeRadius}, {0.86, 2*holeRadius - 1.2}} {
		d.op("1 J %g G %.2f w", pen.grey, pen.width)
		for y := s.height() - holePitch/2; y > holeRadius; y -= holePitch {
			for _, x := range []float64{strip / 2, s.width() - strip/2} {
				d.op("%.2f %.2f m %.2f %.2f l S", x, y, x+0.01, y)
			}
		}
	}
	d.op("0 J 0.7 G 0.5 w [1.5 2] 0 d")
	for _, x := range []float64{strip, s.width() - strip} {
		d.op("%.2f 0 m %.2f %.2f l S", x, x, s.height())
	}
	d.op("[6 2] 0 d 0 0.25 m %.2[1]f 0.25 l 0 %.2[2]f m %.2[1]f %.2[2]f l S", s.width(), s.height()-0.25)
	if s.Sheet != (Sheet{}) {
		d.op("[] 0 d 0.25 0 m 0.25 %.2[2]f l %.2[1]f 0 m %.2[1]f %.2[2]f l S", s.width()-0.25, s.height())
	}
}
