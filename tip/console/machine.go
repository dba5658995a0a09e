package console

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/gdamore/tcell/v2"

	"tipsim/decks"
	"tipsim/devices"
	"tipsim/internal/units"
	"tipsim/tip"
	"tipsim/tip/console/internal/canvas"
	"tipsim/tip/console/internal/room"
)

// A header is what is left of a pane's top line.
type header struct {
	canvas.Canvas
	style tcell.Style
}

// fill writes left, and right if there is room for both.
func (h header) fill(left, right string) {
	if x := h.W - canvas.Width(right) - 1; h.Text(0, 0, h.style, left) < x {
		h.Text(x, 0, h.style, right)
	}
}

// figures writes a count with its thousands marked.
func figures[N int | int64](n N) string {
	text := strconv.FormatInt(int64(n), 10)
	for i := len(text) - 3; i > 0; i -= 3 {
		text = text[:i] + "," + text[i:]
	}
	return text
}

// A machinePane shows one of the TIP's devices of a kind.
type machinePane struct {
	*ui
	kind  tip.Kind
	shown int
}

// machine returns nil if the TIP has none of the kind.
func (p *machinePane) machine() *room.Machine {
	if all := p.room.Machines[p.kind]; len(all) > 0 {
		return all[p.shown%len(all)]
	}
	return nil
}

func (p *machinePane) startOrStop() {
	switch m := p.machine(); {
	case m == nil:
	case m.Panel.Status().State == devices.Stopped:
		m.Panel.Start()
	default:
		m.Panel.Stop()
	}
}

func (p *machinePane) machineBindings() []binding {
	hint, several := "stop", ""
	if m := p.machine(); m != nil && m.Panel.Status().State == devices.Stopped {
		hint = "start"
	}
	if len(p.room.Machines[p.kind]) > 1 {
		several = "other " + string(p.kind)
	}
	return []binding{
		{"Space", hint, "stop or start this machine", p.startOrStop},
		{"o", several, "show another machine of this kind, if the TIP has one", func() { p.shown++ }},
	}
}

// drawPanel draws the header with the machine's lamp, which is also its key.
func (p *machinePane) drawPanel(c canvas.Canvas, self pane) (h header, body canvas.Canvas, s devices.Status) {
	m, name := p.machine(), strings.ToUpper(string(p.kind))
	if len(p.room.Machines[p.kind]) > 1 {
		name += fmt.Sprint(" port ", m.Number)
	}
	if h, body = p.drawHeader(c, self, name); m == nil {
		body.Text(1, 0, p.theme.faint, "This TIP has no "+string(p.kind)+".")
		return h, body, s
	}
	s = m.Panel.Status()
	lamp, rest := h.CutLeft(len(" STOPPED "))
	lamp.Fill(' ', p.theme.lamps[s.State])
	lamp.Text((lamp.W-len(s.State))/2, 0, p.theme.lamps[s.State], strings.ToUpper(string(s.State)))
	lamp.OnClick(func() {
		p.focus = self
		p.startOrStop()
	})
	h.Canvas = rest
	return h, body, s
}

// drawFault lays the reason why a machine is halted over its foot.
func (p *machinePane) drawFault(c canvas.Canvas, s devices.Status) {
	if s.Fault == nil || s.State != devices.Offline && s.State != devices.Stopped {
		return
	}
	lines := canvas.Wrap(s.Fault.Error(), c.W-2)
	_, c = c.CutTop(max(c.H-len(lines), 0))
	c.Fill(' ', p.theme.alarm)
	for y, line := range lines {
		c.Text(1, y, p.theme.alarm, line)
	}
}

func speedText(s devices.Speed) string { return "speed " + s.String() }

// A cardPane is the reader or the punch.
type cardPane struct{ machinePane }

func (p *cardPane) bindings() []binding {
	bindings := p.machineBindings()
	if p.kind == tip.Reader {
		bindings = append(bindings, binding{keys: "Enter", hint: "load a deck", do: p.pickDeck})
	}
	return bindings
}

func (p *cardPane) draw(c canvas.Canvas) {
	h, body, s := p.drawPanel(c, p)
	if p.machine() == nil {
		return
	}
	defer p.drawFault(body, s)
	image, counts := p.holes.image(p.machine().Card(s)), "stacker "+figures(s.Total)
	if p.kind == tip.Reader {
		if counts = hopperText(s) + "  " + counts; s.Total == 0 {
			image = p.holes.punch("PRESS L TO LOAD A DECK")
		}
	}
	if body.H < halfCardHeight {
		h.fill(counts, speedText(s.Speed))
		p.drawSlip(body, &image, s)
		return
	}
	if body.H >= fullCardHeight+2 {
		_, body = body.CutTop(1)
	}
	card := p.drawCard(body, &image, noColumn)
	foot := body.Sub((body.W-card.W)/2, card.H, card.W, 1)
	if card.W < decks.Columns {
		h.fill(s.Name, speedText(s.Speed))
		foot.Text(0, 0, p.theme.ground, counts)
	} else {
		h.fill(counts, speedText(s.Speed))
		p.drawProgress(foot, s)
	}
}

// cardsLeft returns how many cards of a reader's deck are still in its hopper.
func cardsLeft(s devices.Status) int64 {
	if s.State == devices.Empty || s.State == devices.Ready { // the deck was rejected, if it was not read
		return 0
	}
	return max(s.Length-s.Count, 0)
}

func hopperText(s devices.Status) string {
	switch left := cardsLeft(s); {
	case s.Waiting == 0:
		return "hopper " + figures(left)
	case left == 0:
		return "hopper " + units.Count(s.Waiting, "deck")
	default:
		return fmt.Sprintf("hopper %s + %s", figures(left), units.Count(s.Waiting, "deck"))
	}
}

// drawSlip shows only the top edge of a card.
func (p *cardPane) drawSlip(c canvas.Canvas, image *decks.Image, s devices.Status) {
	if c = c.Row(0); s.Total == 0 {
		c.Text(1, 0, p.theme.faint, "No cards yet.")
		return
	}
	c.Fill(' ', p.theme.card)
	p.drawEdges(c)
	c.Text(1, 0, p.theme.card, p.holes.printed(image))
}

func (p *cardPane) drawProgress(c canvas.Canvas, s devices.Status) {
	switch {
	case s.Total == 0 && s.Name == "":
	case p.kind == tip.Punch || s.Count == s.Length:
		x := c.Text(0, 0, p.theme.ground, strings.TrimSpace(s.Name+"  "+units.Count(s.Count, "card")))
		if folder := p.machine().Folder; folder != "" && p.kind == tip.Punch && c.W-x > smallCardWidth/2 {
			c.Text(x, 0, p.theme.faint, " in "+canvas.Tail(folder, c.W-x-4))
		}
	case s.Length <= 0:
		c.Text(0, 0, p.theme.ground, fmt.Sprintf("%s  card %s", s.Name, figures(s.Count)))
	default:
		text, bar := c.CutLeft(c.W / 2)
		text.Text(0, 0, p.theme.ground, fmt.Sprintf("%s  card %s of %s", s.Name, figures(s.Count), figures(s.Length)))
		if cardsLeft(s) > 0 {
			bar.Fill('─', p.theme.faint)
			bar.Sub(0, 0, int(int64(bar.W)*s.Count/s.Length), 1).Fill('━', p.theme.warn)
		}
	}
}
