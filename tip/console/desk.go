package console

import (
	"fmt"

	"github.com/gdamore/tcell/v2"

	"tipsim/decks"
	"tipsim/internal/cardart"
	"tipsim/tip/console/internal/canvas"
	"tipsim/tip/console/internal/keypunch"
)

// A desk is the keypunch's screen.
type desk struct {
	*ui
	punch     *keypunch.Machine
	file      deskFile
	top, rows int // of the list of cards
}

func newDesk(u *ui) (*desk, error) {
	punch, err := keypunch.New(u.deckOptions(aDraft))
	return &desk{ui: u, punch: punch}, err
}

// edit makes a binding's action of one of the keypunch's.
func (d *desk) edit(change func() error) func() {
	return func() {
		if err := change(); err != nil {
			d.complain(err)
			_ = d.screen.Beep() // a typist's next key takes the message away
		}
		d.keepSoon()
	}
}

func (d *desk) bindings() []binding {
	m := d.punch
	return []binding{
		{"Enter", "feed", "feed a blank card after this one", d.edit(m.Feed)},
		{"Tab", "skip", "skip to the next stop; Shift-Tab goes back", func() { m.Tab(1) }},
		{"^D", "dup", "duplicate this column from the card before; hold it down", d.edit(m.Duplicate)},
		{"^R", "repeat", "repeat this whole card", d.edit(m.CopyCard)},
		{"^N", "insert", "insert a blank card before this one", d.edit(m.InsertCard)},
		{"^K", "delete", "delete this card", d.edit(m.DeleteCard)},
		{"^Z", "undo", "undo", d.edit(m.Undo)},
		{"Ins ^E", "", "insert columns, or punch over them again; also Ctrl-E", func() { m.Inserting = !m.Inserting }},
		{"Del", "", "delete this column", d.edit(m.Delete)},
		{"Backspace", "", "rub out the column before", d.edit(m.Backspace)},
		{"↑", "", "move; so do ↓ ← → Home End PgUp PgDn and the mouse", func() { m.Move(-1, 0) }},
		{keys: "↓", do: func() { m.Move(1, 0) }},
		{keys: "←", do: func() { m.Move(0, -1) }},
		{keys: "→", do: func() { m.Move(0, 1) }},
		{keys: "PgUp", do: func() { m.Move(-max(d.rows, 1), 0) }},
		{keys: "PgDn", do: func() { m.Move(max(d.rows, 1), 0) }},
		{keys: "Home", do: func() { m.Move(0, -decks.Columns) }},
		{keys: "End", do: m.End},
		{keys: "Shift-Tab", do: func() { m.Tab(-1) }},
	}
}

func (d *desk) fileBindings() []binding {
	return []binding{
		{"^G", "to reader", "send the deck to the reader, with JCL if it is bare source", d.send},
		{"^T", "drum", "change the tab stops: FORTRAN, COBOL or JCL", d.punch.NextDrum},
		{"^O", "open", "open a file, a sample, or cards left unsaved", d.pickDeck},
		{"^S", "save", "save the deck", d.save},
		{"^W", "save as", "save it under another name; the extension sets the format", d.saveAs},
		{"F1", "help", "show this help", d.showHelp},
		{"^X", "new", "start a new deck", func() { d.replace(nil, "", "") }},
		{"Esc", "back", "go back to the machine room; the cards stay here", func() { d.atDesk = false }},
	}
}

func (d *desk) typed(key *tcell.EventKey) {
	if key.Key() == tcell.KeyRune && key.Modifiers()&tcell.ModAlt == 0 {
		d.edit(func() error { return d.punch.Type(key.Rune()) })()
	}
}

func (d *desk) paste(text string) { d.edit(func() error { return d.punch.Paste(text) })() }

// deskRows is what the desk needs besides the card: its header, the ruler, and
// a few cards of the list.
const deskRows = 6

func (d *desk) draw(c canvas.Canvas) {
	card, column := d.punch.Cursor()
	image := &d.punch.Cards()[card]
	top, body := c.CutTop(1)
	d.drawCounter(top)
	if c.H >= tallRoom-6 {
		_, body = body.CutTop(1)
	}
	if c.W < decks.Columns {
		d.drawList(body)
		return
	}
	height := fullCardHeight
	if c.H < fullCardHeight+deskRows {
		height = halfCardHeight
	}
	face, body := body.CutTop(height)
	face = d.drawCard(face, image, column)
	face.OnMouse(func(m canvas.Mouse) {
		if d.punch.Move(m.Wheel, 0); m.Wheel == 0 {
			d.punch.MoveTo(card, m.X)
		}
	})
	ruler, list := body.CutTop(1)
	d.drawRuler(ruler.Centre(decks.Columns, 1))
	d.drawList(list)
}

func (d *desk) drawCounter(c canvas.Canvas) {
	c.Fill(' ', d.theme.focused)
	card, column := d.punch.Cursor()
	counter, mode := fmt.Sprintf(" column %2d ", column+1), ""
	if column == decks.Columns {
		counter = " card full "
	} else if holes := d.punch.Cards()[card][column]; holes != 0 {
		mode = "  holes " + holes.String()
	}
	if d.punch.Inserting {
		mode += "  INSERT"
	}
	x := c.Text(0, 0, d.theme.cardMark.Bold(true), counter)
	x = c.Text(x+1, 0, d.theme.focused, fmt.Sprintf("card %s of %s  ", figures(card+1), figures(max(len(d.punch.Deck()), card+1))))
	drum := d.punch.Drum.Name + " drum"
	c.Sub(x, 0, len(drum), 1).OnClick(d.punch.NextDrum)
	x = c.Text(x, 0, d.theme.focused, drum+mode)
	name := d.name()
	if d.unsaved() {
		name += " (unsaved)"
	}
	name = canvas.Tail(name, c.W-x-3)
	c.Text(c.W-canvas.Width(name)-1, 0, d.theme.focused.Bold(true), name)
}

func (d *desk) drawRuler(c canvas.Canvas) {
	c.Text(0, 0, d.theme.faint, cardart.Ruler())
	for _, stop := range d.punch.Drum.Stops {
		c.Set(stop-1, 0, '▲', d.theme.warn)
	}
}

// drawList shows the deck as text, each column under its holes.
func (d *desk) drawList(c canvas.Canvas) {
	cards := d.punch.Cards()
	card, column := d.punch.Cursor()
	d.rows = c.H
	d.top = max(min(max(d.top, card+1-c.H), card, len(cards)-c.H), 0)
	margin := max((c.W-decks.Columns)/2, 0)
	shift := max(min(column, decks.Columns-1)+1-c.W, 0) // in a window narrower than a card
	for y := range min(c.H, len(cards)-d.top) {
		style := d.theme.ground
		if d.top+y == card {
			style = d.theme.selected.Bold(true)
		}
		if number := figures(d.top + y + 1); len(number)+2 <= margin {
			c.Text(margin-len(number)-2, y, d.theme.faint, number)
		}
		line := c.Sub(margin, y, decks.Columns, 1)
		line.Fill(' ', style)
		for x, holes := range cards[d.top+y][shift:] {
			char := cardart.Printed(holes, d.holes.code)
			if char == ' ' && holes != 0 {
				char = '·'
			}
			line.Set(x, 0, char, style)
		}
	}
	c.Cursor(min(margin+column-shift, c.W-1), card-d.top)
	c.OnMouse(func(m canvas.Mouse) {
		if d.punch.Move(m.Wheel, 0); m.Wheel == 0 {
			d.punch.MoveTo(d.top+m.Y, m.X-margin+shift)
		}
	})
}
