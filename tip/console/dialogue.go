package console

import (
	"errors"
	"strings"

	"github.com/gdamore/tcell/v2"

	"tipsim/internal/reply"
	"tipsim/internal/rjeuser"
	"tipsim/tip/console/internal/canvas"
	"tipsim/tip/console/internal/room"
)

const (
	maxHistory = 100
	// lowPane is the height below which there is no line to spare.
	lowPane = 4
)

// A dialoguePane is the control connection, with a line to type commands on.
type dialoguePane struct {
	*ui
	line     field
	history  []string
	recalled int // how far back in the history
	end      int // of the transcript in view, or 0 to follow it
	page     int // lines that were last in view
}

func (p *dialoguePane) bindings() []binding {
	return []binding{
		{"Enter", "send", "send the command; HELP lists them", p.send},
		{"↑", "earlier command", "recall an earlier command; ↓ a later one", func() { p.recall(1) }},
		{keys: "↓", do: func() { p.recall(-1) }},
		{"PgUp", "scroll", "scroll; so do PgDn and the wheel", func() { p.scroll(-max(p.page-1, 1)) }},
		{keys: "PgDn", do: func() { p.scroll(max(p.page-1, 1)) }},
	}
}

func (p *dialoguePane) typed(key *tcell.EventKey) { p.complain(p.line.typed(key)) }
func (p *dialoguePane) paste(text string)         { p.complain(p.line.paste(text)) }

func (p *dialoguePane) send() {
	line := strings.TrimSpace(p.line.String())
	if p.line, p.recalled, p.end = (field{}), 0, 0; line == "" {
		return
	}
	if rjeuser.HidePassword(line) == line {
		p.history = append(p.history[max(len(p.history)+1-maxHistory, 0):], line)
	}
	p.start(p.commands, func() (string, error) {
		err := p.room.Command(p.ctx, line)
		if _, refused := errors.AsType[reply.Reply](err); refused {
			return "", nil // it is there to be read
		}
		return "", err
	})
}

func (p *dialoguePane) recall(by int) {
	if p.recalled, p.line = min(max(p.recalled+by, 0), len(p.history)), (field{}); p.recalled > 0 {
		p.line = newField(p.history[len(p.history)-p.recalled])
	}
}

func (p *dialoguePane) bottom() int {
	if p.end == 0 {
		return p.room.Transcript.Len()
	}
	return p.end
}

func (p *dialoguePane) scroll(lines int) {
	total := p.room.Transcript.Len()
	if p.end = max(p.bottom()+lines, max(total-room.MaxTranscript, 0)+1); p.end >= total {
		p.end = 0
	}
}

func (p *dialoguePane) draw(c canvas.Canvas) {
	h, body := p.drawHeader(c, p, "DIALOGUE")
	if p.end > 0 {
		h.fill("", "scrolled back")
	} else {
		h.fill("", "RFC 407")
	}
	body.OnMouse(func(m canvas.Mouse) {
		if p.scroll(m.Wheel); m.Wheel == 0 {
			p.focus = p
		}
	})
	if p.focus != p && body.H < lowPane {
		p.drawTranscript(body)
		return
	}
	talk, prompt := body.CutTop(body.H - 1)
	p.drawTranscript(talk)
	_, line := prompt.CutLeft(prompt.Text(1, 0, p.theme.sent, ">"))
	if p.focus == p {
		p.line.masked().draw(line, p.theme.strong)
	} else {
		line.Text(0, 0, p.theme.faint, "press : to type a command, such as STATUS or HELP")
	}
}

// drawTranscript works up from the foot. In a low pane, lines are cut, not folded.
func (p *dialoguePane) drawTranscript(c canvas.Canvas) {
	said := p.room.Transcript.Before(p.bottom(), c.H)
	y := c.H
	for p.page = 0; p.page < len(said) && y > 0; p.page++ {
		line := said[len(said)-1-p.page]
		style, sign := p.voice(line)
		rows := []string{line.Text}
		if c.H >= lowPane {
			rows = canvas.Wrap(line.Text, c.W-4)
		}
		y -= len(rows)
		c.Set(1, y, sign, style)
		for i, row := range rows {
			c.Text(3, y+i, style, row)
		}
	}
}

func (p *dialoguePane) voice(line room.Utterance) (tcell.Style, rune) {
	news, isReply := reply.Parse(line.Text)
	switch {
	case line.Voice == room.User:
		return p.theme.sent, '>'
	case line.Voice == room.Aside:
		return p.theme.bad, '!'
	case !isReply:
		return p.theme.ground, ' '
	case news.Code.Failed():
		return p.theme.bad, '<'
	case news.Code == reply.Commentary:
		return p.theme.faint, '<'
	case news.Code == reply.Accepted, news.Code == reply.Completed:
		return p.theme.good, '<'
	}
	return p.theme.ground, '<'
}
