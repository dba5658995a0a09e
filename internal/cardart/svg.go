package cardart

import (
	"bufio"
	"fmt"
	"html"
	"image/color"
	"io"
	"strings"

	"tipsim/decks"
)

// SVG draws cards at their true size, one below another.
func SVG(w io.Writer, cards []decks.Image, code *decks.Code) error {
	out := bufio.NewWriter(w)
	width, height := pictureSize(len(cards))
	fmt.Fprintf(out, `<svg xmlns="http://www.w3.org/2000/svg" xmlns:xlink="http://www.w3.org/1999/xlink" width="%gin" height="%gin" viewBox="0 0 %g %g" text-anchor="middle">`+"\n",
		width/1000, height/1000, width, height)

	fmt.Fprint(out, `<defs><g id="card" font-family="Helvetica, Arial, sans-serif"><polygon points="`)
	for _, p := range outline(edgeWidth / 2.0) {
		fmt.Fprintf(out, "%.1f,%.1f ", p.x, p.y)
	}
	fmt.Fprintf(out, `" fill="%s" stroke="%s" stroke-width="%d"/>`+"\n", hex(stock), hex(stockEdge), edgeWidth)
	writeLabels(out, form(), formInk)
	fmt.Fprintln(out, "</g></defs>")

	for i := range cards {
		var title strings.Builder
		for _, column := range &cards[i] {
			title.WriteRune(Printed(column, code))
		}
		fmt.Fprintf(out, `<g transform="translate(%g %g)" font-family="'DejaVu Sans Mono', Menlo, Consolas, monospace"><title>%s</title><use xlink:href="#card"/>`+"\n",
			origin(i).x, origin(i).y, html.EscapeString(strings.TrimRight(title.String(), " ")))
		writeLabels(out, topEdge(&cards[i], code), ribbonInk)
		for _, p := range holes(&cards[i]) {
			fmt.Fprintf(out, `<rect x="%g" y="%g" width="%d" height="%d" fill="%s"/>`+"\n", p.x, p.y, holeWidth, holeHeight, hex(holeShadow))
		}
		fmt.Fprintln(out, "</g>")
	}
	fmt.Fprintln(out, "</svg>")
	return out.Flush()
}

func writeLabels(out io.Writer, labels []label, ink color.RGBA) {
	fmt.Fprintf(out, `<g fill="%s">`+"\n", hex(ink))
	for _, l := range labels {
		fmt.Fprintf(out, `<text x="%g" y="%g" font-size="%g">%s</text>`+"\n", l.x, l.y, l.size, html.EscapeString(l.text))
	}
	fmt.Fprintln(out, "</g>")
}

func hex(c color.RGBA) string { return fmt.Sprintf("#%02x%02x%02x", c.R, c.G, c.B) }
