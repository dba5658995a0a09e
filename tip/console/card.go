package console

import (
	"bytes"
	"strings"

	"tipsim/decks"
	"tipsim/internal/cardart"
	"tipsim/internal/ebcdic"
	"tipsim/tip/console/internal/canvas"
)

// A holeTable gives the holes and the printing of each byte of a card.
type holeTable struct {
	code  *decks.Code
	page  *ebcdic.CodePage
	holes [256]decks.Column
}

func newHoleTable(options decks.Options) (*holeTable, error) {
	code, err := options.Code()
	if err != nil {
		return nil, err
	}
	t := &holeTable{code: code}
	t.page, _ = ebcdic.Lookup(options.CodePage) // Code has
	for b := range t.holes {
		var punchable bool
		if t.holes[b], punchable = code.Punch(t.page.Rune(byte(b))); punchable {
			continue
		}
		deck, err := decks.NewReader(bytes.NewReader(ebcdic.Pad([]byte{byte(b)}, decks.Columns)), "", decks.Options{Format: decks.EBCDIC})
		if err != nil {
			return nil, err
		}
		image, err := deck.ReadImage()
		if err != nil {
			return nil, err
		}
		t.holes[b] = image[0]
	}
	return t, nil
}

func (t *holeTable) image(card []byte) (image decks.Image) {
	for i, b := range card[:min(len(card), decks.Columns)] {
		image[i] = t.holes[b]
	}
	return image
}

func (t *holeTable) punch(text string) decks.Image {
	card, _ := t.page.AppendEBCDIC(nil, []byte(text)) // it is the console's own
	return t.image(card)
}

// printed returns the line along the top of a card.
func (t *holeTable) printed(image *decks.Image) string {
	var b strings.Builder
	for _, column := range image {
		b.WriteRune(cardart.Printed(column, t.code))
	}
	return strings.TrimRight(b.String(), " ")
}

// The sizes of a card on the screen, with its printed line.
const (
	fullCardHeight = 1 + decks.Rows
	halfCardHeight = 1 + decks.Rows/2
	fullCardWidth  = decks.Columns + 2
	smallCardWidth = decks.Columns/2 + 2
	noColumn       = -1
	braille        = '\u2800'
)

// drawCard draws a card as large as fits, with one column marked or noColumn.
// It returns where the columns are.
func (u *ui) drawCard(c canvas.Canvas, image *decks.Image, mark int) canvas.Canvas {
	width, height := fullCardWidth, fullCardHeight
	if c.W < decks.Columns {
		width, height = smallCardWidth, halfCardHeight
	} else if c.H < fullCardHeight {
		height = halfCardHeight
	}
	if width > c.W { // there is no room for its edges
		c = c.Sub(0, 0, width-2, height)
	} else {
		c = c.Sub((c.W-width)/2, 0, width, height)
	}
	c.Fill(' ', u.theme.card)
	if c.W == width {
		u.drawEdges(c)
		c = c.Sub(1, 0, width-2, height)
	}
	c.Text(0, 0, u.theme.card, u.holes.printed(image))
	for y := 1; y < height; y++ {
		for x := range c.W {
			char, punched := cardCell(image, x, y-1, width, height)
			style := u.theme.cardForm
			if punched {
				style = u.theme.card
			}
			if x == mark {
				style = on(style, u.theme.cardMark)
			}
			c.Set(x, y, char, style)
		}
	}
	return c
}

// drawEdges cuts the corner. With no colour to show the card, it rules the sides.
func (u *ui) drawEdges(c canvas.Canvas) {
	if u.theme.card != u.theme.ground {
		c.Set(0, 0, '▟', u.theme.cardEdge)
		return
	}
	c.Sub(0, 0, 1, c.H).Fill('│', u.theme.cardEdge)
	c.Sub(c.W-1, 0, 1, c.H).Fill('│', u.theme.cardEdge)
	c.Set(0, 0, '╱', u.theme.cardEdge)
}

// cardCell returns what shows in a cell below the printed line. It covers one
// punching position, or two rows, or two rows of two columns.
func cardCell(image *decks.Image, x, y, width, height int) (char rune, punched bool) {
	pair := func(column, upper, lower int) (bits int) {
		if image[column].Punched(2 * y) {
			bits |= upper
		}
		if image[column].Punched(2*y + 1) {
			bits |= lower
		}
		return bits
	}
	switch {
	case width == smallCardWidth:
		if dots := pair(2*x, 0x03, 0x44) | pair(2*x+1, 0x18, 0xA0); dots != 0 {
			return braille + rune(dots), true
		}
		return ' ', false
	case height == halfCardHeight:
		return []rune(" ▘▖▌")[pair(x, 1, 2)], true
	case image[x].Punched(y):
		return '▮', true
	}
	return cardart.Cell(0, y), false
}
