package console

import (
	"bytes"
	"context"
	"fmt"
	"slices"

	"tipsim/tip/console/internal/canvas"
	"tipsim/tip/console/internal/fanfold"
)

const (
	wideTractor = 3 // columns of the strip with the feed holes
	wheelRows   = 3
	sideStep    = 20
)

// A printerPane is a window on the paper.
type printerPane struct {
	machinePane
	paper *fanfold.Paper // that the rest is about
	// end is the row below the window, or 0 if the window follows the printer.
	end, left     int
	rows, columns int // of the window
	anchor        int // a row in it, whose listing is the one being read

	sought     string
	match      int // row
	stopSearch context.CancelFunc
}

func (p *printerPane) bindings() []binding {
	searching := ""
	if p.sought != "" {
		searching = "next"
	}
	following := ""
	if p.end > 0 {
		following = "follow"
	}
	return slices.Concat(p.machineBindings(), []binding{
		{"End G", following, "follow the printer again", func() { p.end, p.left = 0, 0 }},
		{"/", "find", "search the paper, in any letter case", p.askToSearch},
		{"n", searching, "find the next match", func() { p.search(1) }},
		{"N", "", "find the match before", func() { p.search(-1) }},
	}, p.jobBindings(), []binding{
		{"↑", "", "scroll; so do ↓ ← → PgUp PgDn and the wheel", func() { p.scroll(-1) }},
		{"[", "", "go to the start of this listing, or the one before", func() { p.turnToListing(-1) }},
		{"]", "", "go to the next listing", func() { p.turnToListing(1) }},
		{"Home g", "", "go to the start of the paper", func() { p.showAtTop(0) }},
		{keys: "↓", do: func() { p.scroll(1) }},
		{keys: "PgUp", do: func() { p.scroll(-max(p.rows-1, 1)) }},
		{keys: "PgDn", do: func() { p.scroll(max(p.rows-1, 1)) }},
		{keys: "←", do: func() { p.left = max(p.left-sideStep, 0) }},
		{keys: "→", do: func() { p.left = max(min(p.left+sideStep, p.width()-p.columns), 0) }},
		{keys: "Enter", do: p.pickDeck},
	})
}

func (p *printerPane) width() int {
	if p.paper == nil {
		return 0
	}
	return max(p.paper.Config().Width, widePaper-2*wideTractor)
}

func (p *printerPane) length() int {
	if p.paper == nil {
		return 0
	}
	return p.paper.Len()
}

// bottom returns the row below the window.
func (p *printerPane) bottom() int {
	if p.end == 0 {
		return p.length()
	}
	return min(max(p.end, p.rows), p.length())
}

func (p *printerPane) showAtTop(row int) {
	p.anchor = max(row, 0) + p.rows/2
	if p.end = max(row, 0) + max(p.rows, 1); p.end >= p.length() {
		p.end = 0
	}
}

func (p *printerPane) scroll(rows int) { p.showAtTop(p.bottom() - p.rows + rows) }

func (p *printerPane) turnToListing(direction int) {
	if p.paper == nil {
		return
	}
	if l, ok := p.paper.Beside(p.reading(), direction); ok {
		p.showListing(l)
	} else if direction > 0 {
		p.end = 0
	}
}

func (p *printerPane) showListing(l fanfold.Listing) {
	p.anchor, p.end, p.left = l.Row(), l.Row()+max(p.rows, 1), 0
}

// reading returns the row that the user is taken to be looking at.
func (p *printerPane) reading() int {
	if p.end == 0 {
		return p.length() - 1
	}
	return p.anchor
}

func (p *printerPane) inView() (fanfold.Listing, bool) {
	if p.paper == nil {
		return fanfold.Listing{}, false
	}
	return p.paper.At(p.reading())
}

func (p *printerPane) askToSearch() {
	p.ask("Find on the paper", "", func(text string) {
		p.focus, p.sought, p.match = p, text, p.bottom()-p.rows-1
		if p.end == 0 { // the listing that was last printed is the likeliest
			l, _ := p.inView()
			p.match = l.Row() - 1
		}
		p.search(1)
	})
}

func (p *printerPane) search(direction int) {
	if p.sought == "" || p.paper == nil {
		return
	}
	if p.stopSearch != nil {
		p.stopSearch()
	}
	ctx, stop := context.WithCancel(p.ctx)
	p.stopSearch = stop
	paper, sought, from := p.paper, p.sought, p.match
	p.workers.Go(func() {
		at, found, err := paper.Find(ctx, sought, from, direction)
		p.post(func() {
			switch {
			case ctx.Err() != nil || paper != p.paper:
			case err != nil:
				p.complain(err)
			case !found:
				p.complain(fmt.Errorf("%q is not on the paper", sought))
			default:
				p.showMatch(at, (at.Row-from)*direction <= 0)
			}
		})
	})
}

func (p *printerPane) showMatch(at fanfold.Place, wrapped bool) {
	p.match, p.anchor, p.end, p.left = at.Row, at.Row, at.Row+(p.rows+1)/2, 0
	if end := at.Column + canvas.Width(p.sought); end >= p.columns {
		p.left = min(at.Column, end-p.columns+sideStep)
	}
	if wrapped {
		p.sayf("The search went on from the other end of the paper")
	}
}

func (p *printerPane) draw(c canvas.Canvas) {
	h, body, s := p.drawPanel(c, p)
	m := p.machine()
	if m == nil {
		return
	}
	if p.paper != m.Paper {
		p.paper, p.end, p.left = m.Paper, 0, 0
	}
	body.OnMouse(func(m canvas.Mouse) {
		if p.scroll(m.Wheel * wheelRows); m.Wheel == 0 {
			p.focus = p
		}
	})
	p.drawPaper(body.Centre(min(p.width()+2*wideTractor, body.W), body.H))
	status := fmt.Sprintf("%s lines  %s", figures(s.Total), speedText(s.Speed))
	if l, ok := p.inView(); p.end > 0 {
		h.fill(l.Name, fmt.Sprintf("row %s of %s", figures(p.bottom()), figures(p.length())))
	} else if ok {
		h.fill(fmt.Sprintf("%s  page %s", l.Name, figures(l.Page)), status)
	} else {
		h.fill("", status)
	}
	if err := p.paper.Err(); err != nil {
		body.Row(0).Fill(' ', p.theme.alarm)
		body.Text(1, 0, p.theme.alarm, "The screen's copy of the paper has stopped: "+err.Error())
	}
	p.drawFault(body, s)
}

// welcome is on the paper until something is printed.
var welcome = []string{
	"THIS IS A TERMINAL IMP ON THE ARPANET, WITH A READER, PUNCH AND PRINTER.",
	"",
	"PRESS  L  AND THEN  ENTER  TO RUN A SAMPLE DECK.",
	"PRESS  K  TO PUNCH CARDS OF YOUR OWN, OR  ?  FOR ALL THE KEYS.",
}

// patience takes its place once cards are being read.
var patience = []string{
	"THE LISTING WILL COME OUT HERE WHEN THE JOB HAS RUN.",
	"",
	"PRESS  +  TO HURRY THE MACHINES.",
}

func (p *printerPane) drawPaper(c canvas.Canvas) {
	tractor, hole := wideTractor, '●'
	if c.W < widePaper {
		tractor, hole = 1, '·' // the columns are better spent on print
	}
	p.rows, p.columns = c.H, c.W-2*tractor
	top := p.bottom() - c.H
	rows, err := p.paper.Rows(top, top+c.H)
	p.complain(err)
	blank := c.H - len(rows)
	for y := range c.H {
		row := fanfold.Row{Stock: fanfold.StockAt(1 + (y-blank+c.H*6)%6)}
		if y >= blank {
			row = rows[y-blank]
		}
		c.Row(y).Fill(' ', p.theme.tractor)
		if (top+y)%2 == 0 {
			c.Set(tractor/2, y, hole, p.theme.tractor)
			c.Set(c.W-1-tractor/2, y, hole, p.theme.tractor)
		}
		p.drawRow(c.Sub(tractor, y, p.columns, 1), row, top+y == p.match)
	}
	if len(rows) == 0 {
		lines := welcome
		if p.panes.reader.machine().Panel.Status().Total > 0 {
			lines = patience
		}
		for y, line := range lines {
			c.Centre(len(line), len(lines)).Overprint(0, y, line)
		}
	}
}

func (p *printerPane) drawRow(c canvas.Canvas, row fanfold.Row, isMatch bool) {
	style := p.theme.white
	if row.Stock == fanfold.Bar {
		style = p.theme.bar
	}
	if row.Stock == fanfold.Perforation {
		style = on(p.theme.tractor, style)
		c.Fill('╌', style)
		c.Text(max(c.W-len(row.Cells)-5, 0), 0, style, " "+row.Text()+" ")
		return
	}
	c.Fill(' ', style)
	x, lit := 0, highlights(row, p.sought)
	for i := p.left; i < len(row.Cells) && x < c.W; i++ {
		cell, s := row.Cells[i], style
		if lit != nil && lit[i] {
			s, cell.Bold = p.theme.found, isMatch
		}
		if x = c.Set(x, 0, cell.Char, s.Bold(cell.Bold).Underline(cell.Underline)); x >= c.W && i+1 < len(row.Cells) {
			c.Set(c.W-1, 0, '›', on(p.theme.tractor, style))
		}
	}
}

// highlights marks the cells of a row that hold sought, or returns nil.
func highlights(row fanfold.Row, sought string) (lit []bool) {
	if sought == "" {
		return nil
	}
	text, want := bytes.Runes(fanfold.Fold([]byte(row.Text()))), bytes.Runes(fanfold.Fold([]byte(sought)))
	lit = make([]bool, len(text))
	for i := 0; i+len(want) <= len(text); i++ {
		if slices.Equal(text[i:i+len(want)], want) {
			for j := range want {
				lit[i+j] = true
			}
		}
	}
	return lit
}
