package console

import (
	"fmt"
	"slices"
	"strings"

	"github.com/gdamore/tcell/v2"

	"tipsim/tip/console/internal/canvas"
)

const dialogWidth = 76

// A dialog lies over the room or the keypunch, and has the keys.
type dialog = pane

func (u *ui) closeDialog() { u.dialog = nil }

// drawBox draws a frame in the middle of c, and returns its inside.
func (u *ui) drawBox(c canvas.Canvas, title string, width, rows int) canvas.Canvas {
	c = c.Centre(width, rows+2)
	edge := on(u.theme.sent, u.theme.dialog).Bold(false)
	c.Fill('│', edge)
	c.Sub(1, 0, c.W-2, c.H).Fill('─', edge)
	for i, corner := range []rune("╭╮╰╯") {
		c.Set(i%2*(c.W-1), i/2*(c.H-1), corner, edge)
	}
	c.Sub(2, 0, c.W-4, 1).Text(0, 0, on(u.theme.strong, u.theme.dialog), " "+title+" ")
	c.Sub(1, 1, c.W-2, c.H-2).Fill(' ', u.theme.dialog)
	c.OnClick(func() {}) // only a click outside closes it
	return c.Sub(2, 1, c.W-4, c.H-2)
}

// A question wants yes or no.
type question struct {
	*ui
	title, text string
	yes         func()
}

func (u *ui) confirm(title, text string, yes func()) { u.dialog = &question{u, title, text, yes} }

func (q *question) bindings() []binding {
	return []binding{
		{keys: "y", hint: "yes", do: func() {
			q.closeDialog()
			q.yes()
		}},
		{keys: "n Esc", hint: "no", do: q.closeDialog},
	}
}

func (q *question) draw(c canvas.Canvas) {
	width := min(c.W, 60)
	lines := canvas.Wrap(q.text, width-4)
	c = q.drawBox(c, q.title, width, len(lines)+3)
	for y, line := range lines {
		c.Text(0, y+1, q.theme.dialog, line)
	}
	q.drawHints(c.Sub(c.W-13, c.H-1, 13, 1), q.bindings())
}

// A prompt wants a line of text.
type prompt struct {
	*ui
	title  string
	line   field
	answer func(string)
}

func (u *ui) ask(title, suggestion string, answer func(string)) {
	u.dialog = &prompt{u, title, newField(suggestion), answer}
}

func (p *prompt) bindings() []binding {
	return []binding{
		{keys: "Enter", hint: "OK", do: func() {
			p.closeDialog()
			p.answer(p.line.String())
		}},
		{keys: "^U", hint: "clear", do: func() { p.line = field{} }},
		{keys: "Esc", hint: "never mind", do: p.closeDialog},
	}
}

func (p *prompt) typed(key *tcell.EventKey) { p.complain(p.line.typed(key)) }
func (p *prompt) paste(text string)         { p.complain(p.line.paste(text)) }

func (p *prompt) draw(c canvas.Canvas) {
	p.line.draw(p.drawBox(c, p.title, min(c.W, 60), 1), on(p.theme.strong, p.theme.dialog))
}

// A helpPage lists the keys.
type helpPage struct {
	*ui
	lines     []helpLine
	top, rows int
}

type helpLine struct{ key, text string } // with no key, a heading

func (u *ui) showHelp() {
	h := &helpPage{ui: u}
	if u.atDesk {
		h.add("Keypunch", u.desk.bindings())
		h.add("Its deck", u.desk.fileBindings())
	} else {
		h.add("Machine room", u.roomBindings())
		h.add("Jobs", u.panes.jobs.bindings())
		h.add("Machines", u.panes.printer.machineBindings())
		h.add("Paper", u.panes.printer.bindings())
		h.add("Dialogue", u.panes.dialogue.bindings())
	}
	u.dialog = h
}

func (h *helpPage) add(heading string, bindings []binding) {
	if h.lines != nil {
		h.lines = append(h.lines, helpLine{})
	}
	h.lines = append(h.lines, helpLine{text: heading})
	for _, b := range bindings {
		line := helpLine{strings.Replace(strings.Fields(b.keys)[0], "^", "Ctrl-", 1), b.help}
		if b.help != "" && !slices.Contains(h.lines, line) {
			h.lines = append(h.lines, line)
		}
	}
}

func (h *helpPage) bindings() []binding {
	return []binding{
		{keys: "Space PgDn", hint: "more", do: func() { h.top += h.rows - 1 }},
		{keys: "PgUp", hint: "back", do: func() { h.top -= h.rows - 1 }},
		{keys: "↓", do: func() { h.top++ }},
		{keys: "↑", do: func() { h.top-- }},
		{keys: "Esc q ? F1 Enter", hint: "close", do: h.closeDialog},
	}
}

func (h *helpPage) draw(c canvas.Canvas) {
	h.rows = max(min(len(h.lines), c.H-2), 1)
	h.top = max(min(h.top, len(h.lines)-h.rows), 0)
	title := "Keys"
	if more := len(h.lines) - h.top - h.rows; more > 0 {
		title = fmt.Sprintf("Keys (Space shows %d more lines)", more)
	}
	c = h.drawBox(c, title, dialogWidth, h.rows)
	c.OnMouse(func(m canvas.Mouse) { h.top += m.Wheel * wheelRows })
	for y, line := range h.lines[h.top : h.top+h.rows] {
		if line.key == "" {
			c.Text(0, y, on(h.theme.sent, h.theme.dialog), line.text)
		} else {
			c.Text(2, y, on(h.theme.key, h.theme.dialog), line.key)
			c.Text(13, y, h.theme.dialog, line.text)
		}
	}
}
