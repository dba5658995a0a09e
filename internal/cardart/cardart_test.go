package cardart_test

import (
	"bytes"
	"encoding/xml"
	"image/png"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"github.com/rivo/uniseg"

	"tipsim/decks"
	"tipsim/internal/cardart"
	"tipsim/internal/testenv"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

var code = must(decks.Options{}.Code())

func punch(text string) decks.Image {
	return must(must(decks.NewReader(strings.NewReader(text+"\n"), "card", decks.Options{})).ReadImage())
}

// scattered has holes in every row and column.
func scattered() (image decks.Image) {
	for i := range image {
		image[i] = decks.Column(i*53+1) & 0xFFF
	}
	return image
}

// wantHoles senses the second card of a picture where IBM's standard puts the holes.
func wantHoles(t *testing.T, data []byte, want decks.Image) {
	t.Helper()
	picture := must(png.Decode(bytes.NewReader(data)))
	const margin = 0.06
	dpi := float64(picture.Bounds().Dx()) / (7.375 + 2*margin)
	var got decks.Image
	for column := range got {
		for row := range decks.Rows {
			x, y := margin+0.251+0.087*float64(column), 2*margin+3.25+0.25*float64(row+1)
			r, _, _, _ := picture.At(int(x*dpi), int((y-0.05)*dpi)).RGBA() // above the printed digit
			if got[column] <<= 1; r < 0x2000 {
				got[column]++
			}
		}
	}
	if got != want {
		t.Errorf("the picture has holes %v\nwant %v", got, want)
	}
}

func TestPicturesCanBeSensed(t *testing.T) {
	cards := []decks.Image{punch("FIRST"), scattered()}
	t.Run("PNG", func(t *testing.T) {
		var out bytes.Buffer
		if err := cardart.PNG(&out, cards, code); err != nil {
			t.Fatal(err)
		}
		wantHoles(t, out.Bytes(), cards[1])
	})
	t.Run("SVG", func(t *testing.T) {
		var out bytes.Buffer
		if err := cardart.SVG(&out, cards, code); err != nil {
			t.Fatal(err)
		}
		render := exec.Command(testenv.Program(t, "rsvg-convert"), "--width", "1500")
		render.Stdin = &out
		wantHoles(t, must(render.Output()), cards[1])
	})
}

func TestTextInAnSVGStaysText(t *testing.T) {
	const text = `</title><script>"&'é`
	var out bytes.Buffer
	if err := cardart.SVG(&out, []decks.Image{punch(text)}, code); err != nil {
		t.Fatal(err)
	}
	var svg struct {
		Title   string   `xml:"g>title"`
		Printed []string `xml:"g>g>text"`
	}
	if err := xml.Unmarshal(out.Bytes(), &svg); err != nil || svg.Title != text || strings.Join(svg.Printed, "") != text {
		t.Errorf("got %+v, %v", svg, err)
	}
}

func TestText(t *testing.T) {
	image := punch("A0é")
	image[3], image[4] = 0x205, 0xA83 // an escape and a soft hyphen
	lines := strings.Split(cardart.Text(&image, code, cardart.Style{Narrow: true}), "\n")
	var got []string
	for _, line := range lines[1:6] {
		got = append(got, string([]rune(line)[:6]))
	}
	if want := []string{"A0é - ", "█ █ █ ", "  █   ", "0█0██0", "█1█111"}; !slices.Equal(got, want) {
		t.Errorf("got %q", got)
	}
	for style, width := range map[cardart.Style]int{{}: cardart.EdgedWidth, {Narrow: true}: decks.Columns} {
		for line := range strings.Lines(cardart.Text(&image, code, style)) {
			if uniseg.StringWidth(line) != width || strings.Contains(line, "\x1b") {
				t.Errorf("%q is not %d plain cells", line, width)
			}
		}
	}
}
