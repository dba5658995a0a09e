package console

import (
	"errors"
	"slices"
	"strings"

	"github.com/gdamore/tcell/v2"

	"tipsim/tip/console/internal/canvas"
)

// maxPaste is in characters, and is more than a keypunch holds.
const maxPaste = 2 << 20

// A binding is what some keys do. The hints, the help and the mouse all work
// from these.
type binding struct {
	keys string // their names, between blanks; the first is the one shown
	hint string // empty for a key that is only in the help
	help string // empty for a key that needs none
	do   func()
}

// A keyboard is whatever has the user's keys.
type keyboard interface {
	bindings() []binding
}

// A typist is a keyboard that also takes text.
type typist interface {
	keyboard
	// typed takes a key that has no binding.
	typed(*tcell.EventKey)
	paste(text string)
}

var keyNames = map[tcell.Key]string{
	tcell.KeyUp: "↑", tcell.KeyDown: "↓", tcell.KeyLeft: "←", tcell.KeyRight: "→",
	tcell.KeyBacktab: "Shift-Tab", tcell.KeyInsert: "Ins", tcell.KeyDelete: "Del",
}

func keyName(key *tcell.EventKey) string {
	switch k := key.Key(); {
	case k == tcell.KeyRune && key.Modifiers()&tcell.ModAlt != 0:
		return "Alt-" + string(key.Rune())
	case k == tcell.KeyRune && key.Rune() == ' ':
		return "Space"
	case k == tcell.KeyRune:
		return string(key.Rune())
	case k == tcell.KeyCtrlH:
		return "Backspace"
	case k == tcell.KeyCtrlJ:
		return "Enter"
	case k >= tcell.KeyCtrlA && k <= tcell.KeyCtrlZ:
		return "^" + string(rune('A'+k-tcell.KeyCtrlA))
	case keyNames[k] != "":
		return keyNames[k]
	}
	return tcell.KeyNames[key.Key()]
}

// keyboard returns what is in front.
func (u *ui) keyboard() keyboard {
	switch {
	case u.dialog != nil:
		return u.dialog
	case u.atDesk:
		return u.desk
	}
	return u.focus
}

// sharedBindings returns those that hold besides the keyboard's own.
func (u *ui) sharedBindings() []binding {
	_, typing := u.focus.(typist)
	switch {
	case u.dialog != nil:
		return nil
	case u.atDesk:
		return u.desk.fileBindings()
	case typing:
		return u.typingBindings()
	}
	return u.roomBindings()
}

func press(bindings []binding, name string) bool {
	i := slices.IndexFunc(bindings, func(b binding) bool { return slices.Contains(strings.Fields(b.keys), name) })
	if i >= 0 {
		bindings[i].do()
	}
	return i >= 0
}

func (u *ui) handle(event tcell.Event) {
	switch e := event.(type) {
	case *tcell.EventResize:
		u.frame.Forget()
		u.screen.Sync()
	case *tcell.EventMouse:
		u.handleMouse(e)
	case *tcell.EventPaste:
		u.handlePaste(e)
	case *tcell.EventKey:
		if u.pasted == nil {
			u.handleKey(e)
		} else if len(*u.pasted) <= maxPaste {
			*u.pasted = append(*u.pasted, pastedChar(e))
		}
	}
}

func (u *ui) handleKey(key *tcell.EventKey) {
	u.setMessage(message{})
	name, front := keyName(key), u.keyboard()
	bindings := slices.Concat(front.bindings(), u.sharedBindings(), []binding{
		{keys: "^C", do: u.quit},
		{keys: "^L", do: u.screen.Sync},
	})
	if press(bindings, name) {
		return
	}
	if t, ok := front.(typist); ok {
		t.typed(key)
	} else if key.Key() == tcell.KeyRune {
		press(bindings, strings.ToLower(name)) // Caps Lock is left on by those who punch cards
	}
}

func pastedChar(key *tcell.EventKey) rune {
	switch key.Key() {
	case tcell.KeyEnter:
		return '\r'
	case tcell.KeyCtrlJ, tcell.KeyLF:
		return '\n'
	case tcell.KeyTab:
		return '\t'
	case tcell.KeyRune:
		return key.Rune()
	}
	return '\uFFFD'
}

// handlePaste gathers a paste, so that none of it is taken for commands.
func (u *ui) handlePaste(e *tcell.EventPaste) {
	pasted := u.pasted
	if u.pasted = nil; e.Start() {
		u.pasted = new([]rune)
		return
	}
	t, typing := u.keyboard().(typist)
	switch u.setMessage(message{}); {
	case pasted == nil:
	case len(*pasted) > maxPaste:
		u.complain(errors.New("that is too much to paste; open it as a file"))
	case typing:
		t.paste(strings.NewReplacer("\r\n", "\n", "\r", "\n").Replace(string(*pasted)))
	default:
		u.sayf("To paste cards, press k for the keypunch first")
	}
}

func (u *ui) handleMouse(e *tcell.EventMouse) {
	var m canvas.Mouse
	m.X, m.Y = e.Position()
	down := e.Buttons()&tcell.Button1 != 0
	click := down && !u.pressed
	switch u.pressed = down; {
	case e.Buttons()&tcell.WheelUp != 0:
		m.Wheel = -1
	case e.Buttons()&tcell.WheelDown != 0:
		m.Wheel = 1
	case click:
		u.setMessage(message{})
	default:
		return
	}
	u.frame.Point(m)
	u.draw() // the next click is on what this one has made
}

// drawHints shows as many of the bindings as fit, and the last whatever else does.
func (u *ui) drawHints(c canvas.Canvas, bindings []binding) {
	c.Fill(' ', u.theme.title)
	bindings = slices.DeleteFunc(bindings, func(b binding) bool { return b.hint == "" })
	width := func(b binding) int { return canvas.Width(strings.Fields(b.keys)[0]+b.hint) + 3 }
	x := 1
	for i, b := range bindings {
		if last := len(bindings) - 1; i < last && x+width(b)+width(bindings[last])-2 > c.W {
			continue
		}
		c.Text(c.Text(x, 0, u.theme.key, strings.Fields(b.keys)[0])+1, 0, u.theme.title, b.hint)
		c.Sub(x, 0, width(b)-1, 1).OnClick(b.do)
		x += width(b)
	}
}
