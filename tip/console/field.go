package console

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/gdamore/tcell/v2"

	"tipsim/internal/rjeuser"
	"tipsim/tip/console/internal/canvas"
)

const maxField = 1000

// A field is a line of text being typed.
type field struct {
	text []rune
	at   int
}

func newField(text string) field { return field{[]rune(text), len([]rune(text))} }

func (f field) String() string { return string(f.text) }

func (f *field) typed(key *tcell.EventKey) error {
	switch keyName(key) {
	case "←":
		f.at = max(f.at-1, 0)
	case "→":
		f.at = min(f.at+1, len(f.text))
	case "Home", "^A":
		f.at = 0
	case "End", "^E":
		f.at = len(f.text)
	case "Backspace":
		f.cut(max(f.at-1, 0), f.at)
	case "Del":
		f.cut(f.at, min(f.at+1, len(f.text)))
	case "^U":
		f.cut(0, f.at)
	case "^K":
		f.cut(f.at, len(f.text))
	default:
		if key.Key() == tcell.KeyRune {
			return f.paste(string(key.Rune()))
		}
	}
	return nil
}

func (f *field) cut(from, to int) { f.text, f.at = slices.Delete(f.text, from, to), from }

func (f *field) paste(text string) error {
	chars := []rune(strings.Trim(text, "\n"))
	switch {
	case slices.Contains(chars, '\n'):
		return errors.New("only one line can be pasted here")
	case len(f.text)+len(chars) > maxField:
		return fmt.Errorf("this line takes %d characters at most", maxField)
	}
	f.text, f.at = slices.Insert(f.text, f.at, chars...), f.at+len(chars)
	return nil
}

// masked returns a command as it may be shown.
func (f field) masked() field {
	hidden := rjeuser.HidePassword(f.String())
	if hidden == f.String() {
		return f
	}
	name := []rune(strings.TrimRight(hidden, "*"))
	return field{append(name, []rune(strings.Repeat("*", len(f.text)-len(name)))...), f.at}
}

func (f field) draw(c canvas.Canvas, style tcell.Style) {
	x := c.Text(0, 0, style, canvas.Tail(string(f.text[:f.at]), c.W-2))
	c.Text(x, 0, style, string(f.text[f.at:]))
	c.Cursor(x, 0)
}
