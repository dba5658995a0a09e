// Package canvas draws clipped text for a tcell screen. Every character that
// the console shows passes through Set, which lets no control character by.
package canvas

import (
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/gdamore/tcell/v2"
	"github.com/rivo/uniseg"
	"golang.org/x/text/unicode/norm"
)

// covered is the cell under the right half of a wide character.
const covered rune = -1

type cell struct {
	char  rune
	style tcell.Style
}

// A Frame is one picture of the whole screen. Drawing straight on tcell's own
// would have it send again every cell that was painted over and then restored.
type Frame struct {
	width, height int
	cells, shown  []cell
	cursor        *[2]int
	targets       []target
}

// A Mouse is a click or a turn of the wheel, in a canvas's own coordinates.
type Mouse struct {
	X, Y  int
	Wheel int // -1 up, 1 down, 0 for a click
}

type target struct {
	area   Canvas
	handle func(Mouse)
}

// Begin starts a new picture, and returns all of it.
func (f *Frame) Begin(width, height int, ground tcell.Style) Canvas {
	if width != f.width || height != f.height {
		*f = Frame{width: width, height: height, cells: make([]cell, width*height), shown: make([]cell, width*height)}
	}
	f.cursor, f.targets = nil, f.targets[:0]
	c := Canvas{frame: f, W: width, H: height}
	c.Fill(' ', ground)
	return c
}

// Forget makes the next Show give the screen every cell.
func (f *Frame) Forget() { clear(f.shown) }

// Show puts the picture on screen.
func (f *Frame) Show(screen tcell.Screen) {
	for i, c := range f.cells {
		x := i % f.width
		halved := c.char != covered && runeWidth(c.char) > 1 && (x+1 == f.width || f.cells[i+1].char != covered)
		if halved || c.char == covered {
			c.char = ' '
		}
		if c != f.shown[i] {
			f.shown[i] = c
			screen.SetContent(x, i/f.width, c.char, nil, c.style)
		}
	}
	if screen.HideCursor(); f.cursor != nil {
		screen.ShowCursor(f.cursor[0], f.cursor[1])
	}
	screen.Show()
}

// Point gives m to the last canvas under it that asked for the mouse.
func (f *Frame) Point(m Mouse) {
	for i := len(f.targets) - 1; i >= 0; i-- {
		if t := f.targets[i]; t.area.holds(m.X-t.area.x, m.Y-t.area.y) {
			t.handle(Mouse{m.X - t.area.x, m.Y - t.area.y, m.Wheel})
			return
		}
	}
}

// A Canvas is a rectangle of a Frame. What falls outside it is not drawn.
type Canvas struct {
	frame *Frame
	x, y  int
	W, H  int
}

func (c Canvas) holds(x, y int) bool { return x >= 0 && x < c.W && y >= 0 && y < c.H }

// Sub returns as much of a rectangle as lies in c.
func (c Canvas) Sub(x, y, w, h int) Canvas {
	left, top := max(x, 0), max(y, 0)
	return Canvas{c.frame, c.x + left, c.y + top, max(min(x+w, c.W)-left, 0), max(min(y+h, c.H)-top, 0)}
}

// Row returns one line of c.
func (c Canvas) Row(y int) Canvas { return c.Sub(0, y, c.W, 1) }

// Centre returns a rectangle in the middle of c.
func (c Canvas) Centre(w, h int) Canvas { return c.Sub((c.W-w)/2, (c.H-h)/2, w, h) }

// CutTop splits c below its first n lines.
func (c Canvas) CutTop(n int) (top, rest Canvas) { return c.Sub(0, 0, c.W, n), c.Sub(0, n, c.W, c.H-n) }

// CutLeft splits c after its first n columns, and leaves one between the parts.
func (c Canvas) CutLeft(n int) (left, rest Canvas) {
	return c.Sub(0, 0, n, c.H), c.Sub(n+1, 0, c.W-n-1, c.H)
}

// OnMouse has handle called for the mouse over c, until the next picture.
func (c Canvas) OnMouse(handle func(Mouse)) {
	c.frame.targets = append(c.frame.targets, target{c, handle})
}

// OnClick is OnMouse for a button.
func (c Canvas) OnClick(handle func()) {
	c.OnMouse(func(m Mouse) {
		if m.Wheel == 0 {
			handle()
		}
	})
}

// Cursor shows the terminal's cursor at a cell, or hides it if that is outside c.
func (c Canvas) Cursor(x, y int) {
	if c.frame.cursor = nil; c.holds(x, y) {
		c.frame.cursor = &[2]int{c.x + x, c.y + y}
	}
}

// Fill covers c with a narrow character.
func (c Canvas) Fill(char rune, style tcell.Style) {
	for y := range c.H {
		for x := range c.W {
			c.put(x, y, char, style)
		}
	}
}

func (c Canvas) put(x, y int, char rune, style tcell.Style) {
	if c.holds(x, y) {
		c.frame.cells[(c.y+y)*c.frame.width+c.x+x] = cell{char, style}
	}
}

// Set draws a character, and returns the column after it.
func (c Canvas) Set(x, y int, char rune, style tcell.Style) int {
	char = visible(char)
	c.put(x, y, char, style)
	if runeWidth(char) == 1 {
		return x + 1
	}
	c.put(x+1, y, covered, style)
	return x + 2
}

// Text draws text, and returns the column after it. If it is cut it ends in "…".
func (c Canvas) Text(x, y int, style tcell.Style, text string) int {
	start := x
	for _, char := range norm.NFC.String(text) {
		if x >= c.W {
			if start < c.W && char != ' ' {
				c.put(c.W-1, y, '…', style)
			}
			continue
		}
		x = c.Set(x, y, char, style)
	}
	return x
}

// Overprint draws narrow text in the style of what is there.
func (c Canvas) Overprint(x, y int, text string) {
	for _, char := range text {
		if c.holds(x, y) {
			c.frame.cells[(c.y+y)*c.frame.width+c.x+x].char = visible(char)
		}
		x++
	}
}

// visible returns what stands for a character that would act, or take no room.
func visible(char rune) rune {
	switch {
	case char >= ' ' && char <= '~':
		return char
	case char == '\u00AD':
		return '-'
	case unicode.IsSpace(char):
		return ' '
	case !unicode.IsGraphic(char) || runeWidth(char) < 1 || runeWidth(char) > 2:
		return utf8.RuneError
	}
	return char
}

func runeWidth(char rune) int {
	if char < utf8.RuneSelf || char >= '─' && char <= '▯' { // the lines and blocks that fill the screen
		return 1
	}
	return uniseg.StringWidth(string(char))
}

// Width returns the columns that text fills.
func Width(text string) (columns int) {
	for _, char := range norm.NFC.String(text) {
		columns += runeWidth(visible(char))
	}
	return columns
}

// Tail returns as much of the end of text as fits in width.
func Tail(text string, width int) string {
	excess := Width(text) - width
	if excess <= 0 {
		return text
	}
	for i, char := range text {
		if excess < 0 {
			return "…" + text[i:]
		}
		excess -= runeWidth(visible(char))
	}
	return "…"
}

// Wrap breaks text into lines no wider than width, at blanks where it can.
func Wrap(text string, width int) (lines []string) {
	for line := range strings.SplitSeq(text, "\n") {
		start, blank, used := 0, 0, 0
		for i, char := range line {
			w := runeWidth(visible(char))
			if char == ' ' {
				blank = i + 1
			} else if used+w > width && i > start {
				if blank <= start || Width(line[blank:i])+w > width {
					blank = i
				}
				lines = append(lines, strings.TrimRight(line[start:blank], " "))
				start, used = blank, Width(line[blank:i])
			}
			used += w
		}
		lines = append(lines, line[start:])
	}
	return lines
}
