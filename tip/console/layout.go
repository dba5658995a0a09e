package console

import (
	"fmt"
	"slices"

	"tipsim/devices"
	"tipsim/tip"
	"tipsim/tip/console/internal/canvas"
)

// A pane is one part of the machine room.
type pane interface {
	keyboard
	draw(canvas.Canvas)
}

type panes struct {
	reader, punch *cardPane
	printer       *printerPane
	jobs          *jobsPane
	dialogue      *dialoguePane
}

func newPanes(u *ui) panes {
	return panes{
		reader:   &cardPane{machinePane{ui: u, kind: tip.Reader}},
		punch:    &cardPane{machinePane{ui: u, kind: tip.Punch}},
		printer:  &printerPane{machinePane: machinePane{ui: u, kind: tip.Printer}},
		jobs:     &jobsPane{ui: u},
		dialogue: &dialoguePane{ui: u},
	}
}

// all returns the panes in the order of their numbers.
func (p panes) all() []pane { return []pane{p.reader, p.punch, p.jobs, p.printer, p.dialogue} }

func (u *ui) moveFocus(by int) {
	all := u.panes.all()
	u.focus = all[(slices.Index(all, u.focus)+by+len(all))%len(all)]
}

func (u *ui) roomBindings() []binding {
	bindings := []binding{
		{"l", "load", "load a deck from the samples or a file", u.pickDeck},
		{"k", "keypunch", "go to the keypunch", func() { u.atDesk = true }},
		{":", "command", "type an RJE command", func() { u.focus = u.panes.dialogue }},
		{"+ =", "faster", "run every machine faster", func() { u.changeSpeed(1) }},
		{"- _", "slower", "run every machine slower", func() { u.changeSpeed(-1) }},
		{"z", "zoom", "give this pane the whole screen, or give it back", func() { u.zoomed = !u.zoomed }},
		{"? F1", "help", "show this help", u.showHelp},
		{"Tab", "next pane", "go to the next pane; 1 to 5 go straight to one", func() { u.moveFocus(1) }},
		{"q", "quit", "quit; Ctrl-C does so without asking", u.askToQuit},
		{keys: "Shift-Tab", do: func() { u.moveFocus(-1) }},
		{keys: "Esc", do: func() { u.zoomed = false }},
		{keys: "/", do: u.panes.printer.askToSearch},
	}
	for i, p := range u.panes.all() {
		bindings = append(bindings, binding{keys: fmt.Sprint(i + 1), do: func() { u.focus = p }})
	}
	for _, b := range u.jobBindings() {
		bindings = append(bindings, binding{keys: b.keys, do: b.do})
	}
	return bindings
}

// typingBindings are the room's while letters go to the command line.
func (u *ui) typingBindings() []binding {
	return []binding{
		{keys: "Esc", hint: "leave the command line", do: func() { u.focus = u.panes.printer }},
		{keys: "Tab", hint: "next pane", do: func() { u.moveFocus(1) }},
		{keys: "Shift-Tab", do: func() { u.moveFocus(-1) }},
		{keys: "F1", hint: "help", do: u.showHelp},
		{keys: "^C", hint: "quit", do: u.quit},
	}
}

func (u *ui) askToQuit() {
	if !u.room.Busy() {
		u.quit()
		return
	}
	u.confirm("Quit", "Some decks or jobs are not finished, and will not come out here. Quit all the same?", u.quit)
}

var speeds = []devices.Speed{0.1, 0.25, 0.5, devices.Real, 2, 5, 20, 100, devices.FlatOut}

// changeSpeed steps from the speed of the machine in focus, or of the printer.
func (u *ui) changeSpeed(by int) {
	m := u.panes.printer.machine()
	if p, ok := u.focus.(*cardPane); ok && p.machine() != nil {
		m = p.machine()
	} else if m == nil {
		m = u.panes.reader.machine()
	}
	now, i := m.Panel.Status().Speed, len(speeds)-1
	if at := slices.IndexFunc(speeds, func(s devices.Speed) bool { return s >= now }); at >= 0 && now != devices.FlatOut {
		i = at
	}
	if by < 0 || speeds[i] == now {
		i = min(max(i+by, 0), len(speeds)-1)
	}
	for _, all := range u.room.Machines {
		for _, m := range all {
			m.Panel.SetSpeed(speeds[i])
		}
	}
}

func (u *ui) draw() {
	width, height := u.screen.Size()
	title, rest := u.frame.Begin(width, height, u.theme.ground).CutTop(1)
	body, hints := rest.CutTop(rest.H - 2)
	u.drawTitle(title)
	if u.atDesk {
		u.desk.draw(body)
	} else {
		u.drawRoom(body)
	}
	if u.dialog != nil {
		body.Cursor(-1, -1)
		for _, c := range []canvas.Canvas{title, body} {
			c.OnClick(u.closeDialog)
		}
		u.dialog.draw(body)
	}
	u.drawMessage(body)
	u.drawHints(hints.Row(0), u.keyboard().bindings())
	u.drawHints(hints.Row(1), u.sharedBindings())
	u.frame.Show(u.screen)
}

func (u *ui) drawTitle(c canvas.Canvas) {
	c.Fill(' ', u.theme.title)
	x := c.Text(1, 0, on(u.theme.strong, u.theme.title), "tipsim") + 2
	for i, name := range []string{" Machine room ", " Keypunch "} {
		style, desk := u.theme.title, i == 1
		if desk == u.atDesk {
			style = u.theme.selected.Bold(true)
		}
		c.Sub(x, 0, len(name), 1).OnClick(func() { u.atDesk = desk })
		x = c.Text(x, 0, style, name) + 1
	}
	who := u.room.Logon.User + " at " + u.config.Site
	if terminals := u.tip.TerminalAddr(); terminals.IsValid() && c.W >= 2*smallCardWidth+x {
		who = fmt.Sprintf("terminals %v · %s", terminals, who)
	}
	c.Text(max(c.W-canvas.Width(who)-1, x), 0, u.theme.title, who)
}

// The least room in which the panes are shown together, and what they need to grow.
const (
	minRoomWidth, minRoomHeight = 70, 19
	tallRoom                    = 36
	sideWidth                   = 28
	widePaper                   = 132 + 2*wideTractor
)

// drawRoom lays the panes out: cards above, paper in the middle, dialogue below.
func (u *ui) drawRoom(c canvas.Canvas) {
	p := u.panes
	if u.zoomed || c.W < minRoomWidth || c.H < minRoomHeight {
		u.drawPane(c, u.focus)
		return
	}
	cardRows, cardColumns := 2+halfCardHeight, smallCardWidth
	if c.W > fullCardWidth+smallCardWidth {
		if cardColumns = fullCardWidth; c.H >= tallRoom {
			cardRows = 3 + fullCardHeight
		}
	}
	talkRows := max(3, (c.H-cardRows)/4)
	if u.focus == p.dialogue {
		talkRows = max(talkRows, (c.H-cardRows)*2/3)
	}
	cards, rest := c.CutTop(cardRows)
	paper, talk := rest.CutTop(rest.H - talkRows)
	var reader, punch, jobs canvas.Canvas
	if c.W > widePaper+sideWidth {
		reader, punch = cards.CutLeft(c.W / 2)
		paper, jobs = paper.CutLeft(max(widePaper, c.W-2*sideWidth))
	} else {
		reader, jobs = cards.CutLeft(cardColumns)
		punchRows := 2
		if cardRows > fullCardHeight && jobs.W >= smallCardWidth {
			punchRows = 2 + halfCardHeight
		}
		punch, jobs = jobs.CutTop(punchRows)
	}
	for i, area := range []canvas.Canvas{reader, punch, jobs, paper, talk} {
		u.drawPane(area, p.all()[i])
	}
}

func (u *ui) drawPane(c canvas.Canvas, p pane) {
	c.OnClick(func() { u.focus = p })
	p.draw(c)
}

// drawHeader starts a pane's top line. It returns the rest of that line with
// its style, and the rest of the pane.
func (u *ui) drawHeader(c canvas.Canvas, p pane, name string) (h header, body canvas.Canvas) {
	top, body := c.CutTop(1)
	h.style = u.theme.header
	if u.focus == p {
		h.style = u.theme.focused
	}
	top.Fill(' ', h.style)
	x := top.Text(1, 0, h.style, fmt.Sprint(slices.Index(u.panes.all(), p)+1))
	_, h.Canvas = top.CutLeft(top.Text(x+1, 0, h.style.Bold(true), name))
	return h, body
}
