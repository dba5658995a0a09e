package pdf

import (
	"bytes"
	"fmt"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"

	"tipsim/internal/platen"
)

const (
	inkColour = "0.13 0.13 0.16 rg"
	// The type is a little wider than the font draws it, like a 1403's: ten
	// characters an inch, with room between the lines.
	typeHeight    = 10.5
	typeWidth     = columnWidth / advance
	baseline      = 9.6 // below the top of a row
	underlineDrop = 1.2 // the font's underscore would touch the letters
)

// slips are how far each strike of a row lands from the first. A hammer never
// hit the same spot twice, which is what made overprinted text bold.
var slips = [...]struct{ x, y float64 }{{0, 0}, {0.4, 0}, {0.1, 0.3}, {-0.3, -0.1}}

// A typesetter collects the text operators of a page.
type typesetter struct {
	top         float64 // of the form
	content     []byte
	row, strike int  // of the last text
	inStep      bool // the next row is one leading below the text matrix
	beyondLatin bool // the second font has been used
	codes       []byte
}

// print adds a strike to a row. Rows come in order.
func (t *typesetter) print(row int, text []byte) {
	if len(t.content) == 0 {
		t.content, t.inStep = fmt.Appendf(t.content, "BT/Latin 1 Tf %.6f TL\n", rowHeight/typeHeight), false
	}
	feed := row - t.row
	if t.strike++; feed != 0 {
		t.strike = 0
	}
	if t.row = row; t.inStep && feed > 0 {
		for range feed {
			t.content = append(t.content, "T*\n"...)
		}
	} else {
		slip := slips[t.strike%len(slips)]
		if t.strike > 0 && len(bytes.Trim(text, "_ ")) == 0 {
			slip.y = -underlineDrop
		}
		t.content = fmt.Appendf(t.content, "%g 0 0 %g %.1f %.1f Tm", typeWidth, typeHeight,
			margin+slip.x, t.top-float64(row-1)*rowHeight-baseline+slip.y)
		t.inStep = t.strike == 0
	}
	if platen.IsPlain(text) {
		t.show(text)
	} else {
		t.showMixed(text)
	}
}

// show prints codes of the current font.
func (t *typesetter) show(codes []byte) {
	t.content = append(t.content, '(')
	if bytes.IndexByte(codes, '(') < 0 && bytes.IndexByte(codes, ')') < 0 && bytes.IndexByte(codes, '\\') < 0 {
		t.content = append(t.content, codes...)
	} else {
		for _, b := range codes {
			if b == '(' || b == ')' || b == '\\' {
				t.content = append(t.content, '\\')
			}
			t.content = append(t.content, b)
		}
	}
	t.content = append(t.content, ")Tj "...)
}

// showMixed changes to the second font for each character that the first lacks.
func (t *typesetter) showMixed(text []byte) {
	codes := t.codes[:0]
	for len(text) > 0 {
		r, size := utf8.DecodeRune(text)
		text = text[size:]
		if code, ok := charmap.Windows1252.EncodeRune(r); ok {
			codes = append(codes, code)
			continue
		}
		if len(codes) > 0 {
			t.show(codes)
			codes = codes[:0]
		}
		if r > lastCID {
			r = platen.Unprintable
		}
		t.content = fmt.Appendf(t.content, "/Wide 1 Tf<%04X>Tj/Latin 1 Tf ", r)
		t.beyondLatin = true
	}
	t.show(codes)
	t.codes = codes
}

// take returns the operators so far, which are valid until the next print.
func (t *typesetter) take() []byte {
	if len(t.content) == 0 {
		return nil
	}
	t.content = append(t.content, "ET\n"...)
	content := t.content
	t.content = content[:0]
	return content
}
