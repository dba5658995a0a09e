package pdf

import (
	"fmt"
	"strconv"

	"golang.org/x/image/font/sfnt"
	"golang.org/x/image/math/fixed"
)

const (
	barHeight  = 3 * rowHeight
	holePitch  = inch / 2
	holeRadius = inch * 5 / 64
	scaleWidth = 13.0 // the column of line numbers
	scaleInset = strip + 5
	numberSize = 6.0
)

// A drawing is a content stream in the making.
type drawing []byte

func (d *drawing) op(format string, args ...any) { *d = append(fmt.Appendf(*d, format, args...), '\n') }

// draw writes the blank form.
func (s Stock) draw(f *file, face *sfnt.Font) (ref, error) {
	digits := ""
	for digit := '0'; digit <= '9'; digit++ {
		shape, err := outlineOf(face, digit)
		if err != nil {
			return 0, fmt.Errorf("reading the font: %w", err)
		}
		digits += fmt.Sprintf("/D%c %v", digit, f.stream("/Subtype/Form/BBox[0 -1 1 1]/Resources<<>>", shape))
	}
	var d drawing
	s.drawBars(&d)
	// As on real stock, one side counts lines at six an inch and the other at eight.
	s.drawScale(&d, scaleInset, rowHeight)
	s.drawScale(&d, s.width()-scaleInset-scaleWidth, inch/8)
	s.drawEdges(&d)
	return f.stream(fmt.Sprintf("/Subtype/Form/BBox[0 0 %.2f %.2f]/Resources<</XObject<<%s>>>>", s.width(), s.height(), digits), d), nil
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

// drawScale numbers the lines. The digits are shapes and not text, so that they
// stay out of whatever is searched or copied.
func (s Stock) drawScale(d *drawing, left, pitch float64) {
	d.op("%s rg", s.Tint.rule)
	for line := 1; float64(line)*pitch <= s.height(); line++ {
		number := strconv.Itoa(line)
		x := left + (scaleWidth-float64(len(number))*numberSize*advance)/2
		y := s.height() - (float64(line)-0.5)*pitch - numberSize*0.36
		d.op("q %g 0 0 %g %.2f %.2f cm", numberSize, numberSize, x, y)
		for _, digit := range number {
			d.op("/D%c Do 1 0 0 1 %g 0 cm", digit, advance)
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

// outlineOf fills the shape of r, one unit to the em.
func outlineOf(face *sfnt.Font, r rune) (drawing, error) {
	const em = 1000
	glyph, err := face.GlyphIndex(nil, r)
	if err != nil {
		return nil, err
	}
	segments, err := face.LoadGlyph(nil, glyph, fixed.I(em), nil)
	if err != nil {
		return nil, err
	}
	var d drawing
	var from fixed.Point26_6
	d.op("%g 0 0 %g 0 0 cm", 1.0/em, -1.0/em)
	for _, segment := range segments {
		to := segment.Args[0]
		switch segment.Op {
		case sfnt.SegmentOpMoveTo:
			d.op("%d %d m", to.X.Round(), to.Y.Round())
		case sfnt.SegmentOpLineTo:
			d.op("%d %d l", to.X.Round(), to.Y.Round())
		default: // TrueType has only quadratic curves, and PDF only cubic ones
			control := to.Add(to)
			to = segment.Args[1]
			a, b := from.Add(control).Div(fixed.I(3)), to.Add(control).Div(fixed.I(3))
			d.op("%d %d %d %d %d %d c", a.X.Round(), a.Y.Round(), b.X.Round(), b.Y.Round(), to.X.Round(), to.Y.Round())
		}
		from = to
	}
	d.op("f")
	return d, nil
}
