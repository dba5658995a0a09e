package cardart

import (
	"image"
	"image/color"
	"image/draw"
	"image/png"
	"io"
	"math"
	"strings"

	"golang.org/x/image/font"
	"golang.org/x/image/font/gofont/gomono"
	"golang.org/x/image/font/opentype"
	"golang.org/x/image/math/fixed"
	"golang.org/x/image/vector"

	"tipsim/decks"
)

// scale is pixels to the thousandth of an inch. It makes a column 20 pixels, so
// that all columns are drawn alike.
const scale = 20.0 / colPitch

func pixels(length float64) int { return int(math.Round(length * scale)) }

// PNG draws cards at 230 pixels an inch, one below another, on a clear ground.
func PNG(w io.Writer, cards []decks.Image, code *decks.Code) error {
	typeface, err := opentype.Parse(gomono.TTF)
	if err != nil {
		return err
	}
	width, height := pictureSize(len(cards))
	c := canvas{
		RGBA:     image.NewRGBA(image.Rect(0, 0, pixels(width), pixels(height))),
		typeface: typeface,
		faces:    map[float64]font.Face{},
	}
	printed := form()
	for i := range printed { // the font slashes its zero, and the card does not
		printed[i].text = strings.ReplaceAll(printed[i].text, "0", "O")
	}
	for i := range cards {
		c.origin = origin(i)
		c.fill(outline(edgeWidth), stockEdge)
		c.fill(outline(0), stock)
		if err := c.print(printed, formInk); err != nil {
			return err
		}
		if err := c.print(topEdge(&cards[i], code), ribbonInk); err != nil {
			return err
		}
		for _, p := range holes(&cards[i]) {
			hole := image.Rect(0, 0, pixels(holeWidth), pixels(holeHeight)).Add(image.Pt(pixels(c.origin.x+p.x), pixels(c.origin.y+p.y)))
			draw.Draw(c.RGBA, hole, image.NewUniform(holeShadow), image.Point{}, draw.Src)
		}
	}
	return png.Encode(w, c.RGBA)
}

type canvas struct {
	*image.RGBA
	origin   point // of the card being drawn
	typeface *opentype.Font
	faces    map[float64]font.Face
}

func (c *canvas) fill(polygon []point, paint color.RGBA) {
	width, height := pictureSize(1)
	area := image.Rect(0, 0, pixels(width), pixels(height)).Add(image.Pt(0, pixels(c.origin.y-margin)))
	r := vector.NewRasterizer(area.Dx(), area.Dy())
	for i, p := range polygon {
		to := r.LineTo
		if i == 0 {
			to = r.MoveTo
		}
		to(float32((p.x+margin)*scale), float32((p.y+margin)*scale))
	}
	r.ClosePath()
	r.Draw(c.RGBA, area.Intersect(c.Rect), image.NewUniform(paint), image.Point{})
}

func (c *canvas) print(labels []label, ink color.RGBA) error {
	for _, l := range labels {
		if c.faces[l.size] == nil {
			face, err := opentype.NewFace(c.typeface, &opentype.FaceOptions{Size: l.size * scale, DPI: 72})
			if err != nil {
				return err
			}
			c.faces[l.size] = face
		}
		pen := font.Drawer{Dst: c.RGBA, Src: image.NewUniform(ink), Face: c.faces[l.size]}
		pen.Dot = fixed.P(pixels(c.origin.x+l.x), pixels(c.origin.y+l.y))
		pen.Dot.X -= pen.MeasureString(l.text) / 2
		pen.DrawString(l.text)
	}
	return nil
}
