//go:build unix

package serialtest

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"tipsim/decks"
)

const xon, xoff = "\x11", "\x13"

// A Keypunch is an IBM 029 with Carl Claunch's interface. As on the real one, a
// card is verified while the next is being punched.
type Keypunch struct {
	Cable
	toRead, stacker []decks.Image
	faults          faults
	outOfBlanks     bool
	noReadCable     bool

	// The firmware's own, which it loses when it is unplugged.
	binary, verify bool
	meant          *decks.Image // what the card at the read station should hold
}

// NewKeypunch returns a keypunch that is plugged in, with plenty of blank cards.
func NewKeypunch(t testing.TB) *Keypunch {
	k := &Keypunch{faults: faults{}}
	k.attach(t, k.run)
	return k
}

// Load gives the keypunch cards to read.
func (k *Keypunch) Load(cards []decks.Image) {
	k.locked(func() { k.toRead = append(k.toRead, cards...) })
}

// Fail arranges a WrongHole, HangUp or Noise in punching, or a HangUp in reading.
func (k *Keypunch) Fail(card int, f Fault) { k.locked(func() { k.faults[card] = f }) }

// SetOutOfBlanks takes the blank cards away, or brings them back.
func (k *Keypunch) SetOutOfBlanks(is bool) { k.locked(func() { k.outOfBlanks = is }) }

// RemoveReadCable makes the interface refuse to read or verify.
func (k *Keypunch) RemoveReadCable() { k.locked(func() { k.noReadCable = true }) }

// Leave takes cards out of the stacker until n are left, and returns them.
func (k *Keypunch) Leave(n int) (taken []decks.Image) {
	k.locked(func() {
		n = min(n, len(k.stacker))
		taken, k.stacker = k.stacker[n:], k.stacker[:n:n]
	})
	return taken
}

// Stacker returns the cards that have been punched or read.
func (k *Keypunch) Stacker() (cards []decks.Image) {
	k.locked(func() { cards = slices.Clone(k.stacker) })
	return cards
}

func (k *Keypunch) run(w *wire) {
	k.binary, k.verify, k.meant = false, false, nil
	w.say(xon + "Simulated keypunch interface\r\nREADY\r\n")
	if _, err := w.ReadString('_'); err != nil {
		return
	}
	for command := ""; ; {
		text, err := w.ReadString('_')
		next, _ := w.Peek(1)
		if err != nil || len(next) == 0 {
			return
		}
		if strings.ContainsAny(text, "\r\n"+xon+xoff) {
			k.t.Errorf("the keypunch was sent %q", text)
		}
		if command += text; next[0] == '_' {
			_, _ = w.Discard(1)
			continue
		}
		k.obey(w, command[:len(command)-1])
		command = ""
	}
}

func (k *Keypunch) obey(w *wire, command string) {
	var noReadCable bool
	k.locked(func() {
		noReadCable = k.noReadCable
		if command[0] == 'P' && k.faults.take(len(k.stacker)+1, Noise) != 0 {
			command = "P1" + command[2:]
		}
	})
	w.say("Received command: " + command + "\r\n")
	var act func()
	answer := func(text string) func() { return func() { w.say(text) } }
	switch verb, operand, _ := strings.Cut(command, " "); {
	case command[0] == 'P':
		if card, ok := k.parse(w, command[1:]); ok {
			act = func() { k.punch(w, card) }
		}
	case noReadCable && (command == "R" || command == "VERIFY ON"):
		w.say("No read cable\r\n")
	case command == "R":
		act = func() { k.read(w) }
	case command == "IDLE":
		act = answer("Idle received")
	case command == "DIAG 0" || command == "CODE EBCDIC":
		act = answer("OK " + verb + "\r\n")
	case command == "MODE ASCII" || command == "MODE BINARY":
		k.binary, act = operand == "BINARY", answer("OK Mode is "+operand+"\r\n")
	case command == "VERIFY ON" || command == "VERIFY OFF":
		if k.verify, act = operand == "ON", answer("OK Verify mode is "+operand+"\r\n"); !k.verify {
			k.meant = nil
		}
	default:
		w.say("Malformed command\r\n")
	}
	if act != nil {
		w.say(xoff)
		act()
		w.say(xon)
	}
}

func (k *Keypunch) parse(w *wire, text string) (card decks.Image, ok bool) {
	columns := strings.Split(text, map[bool]string{true: " ", false: ""}[k.binary])
	if len(columns) > len(card) {
		w.say("Excessive input line length\r\n")
		return card, false
	}
	for i, column := range columns {
		if k.binary {
			holes, err := strconv.ParseUint(column, 16, 16)
			card[i], ok = decks.Column(holes&0xFFF), err == nil && holes != 0 && column == fmt.Sprintf("%04x", holes)
		} else {
			card[i], ok = holesOf(column[0])
		}
		if !ok {
			w.say(fmt.Sprintf("Invalid character in column %d during punch\r\n", i+1))
		}
	}
	return card, true
}

// awaitCard asks for a card until there is one.
func (k *Keypunch) awaitCard(w *wire, prompt string, there func() bool) (is bool) {
	for k.locked(func() { is = there() }); !is; k.locked(func() { is = there() }) {
		if w.say(prompt + "\r\n"); !w.pause(50 * time.Millisecond) {
			return false
		}
	}
	return true
}

func (k *Keypunch) punch(w *wire, meant decks.Image) {
	if !k.awaitCard(w, "Register a card at the punch station", func() bool { return !k.outOfBlanks }) {
		return
	}
	card, fault := meant, Fault(0)
	var before decks.Image
	k.locked(func() {
		switch fault = k.faults.take(len(k.stacker)+1, WrongHole, HangUp); fault {
		case WrongHole:
			card = withWrongHole(card)
		case HangUp:
			clear(card[3:])
		}
		if len(k.stacker) > 0 {
			before = k.stacker[len(k.stacker)-1]
		}
		k.stacker = append(k.stacker, card)
	})
	if fault == HangUp {
		k.Unplug()
		return
	}
	for i := 0; k.meant != nil && i < len(before); i++ {
		if before[i] != k.meant[i] {
			w.say(fmt.Sprintf("WARN Verify error column %d\r\n", i+1))
		}
	}
	if k.verify {
		k.meant = &meant
	}
	w.say("OK Punch operation complete\r\n")
}

func (k *Keypunch) read(w *wire) {
	if !k.awaitCard(w, "Register card to be read at dup station", func() bool { return len(k.toRead) > 0 }) {
		return
	}
	if !k.binary {
		k.t.Error("the keypunch was asked to read in ASCII mode, which hides holes")
	}
	text, fault := "OK Read card:", Fault(0)
	k.locked(func() {
		fault = k.faults.take(len(k.stacker)+1, HangUp)
		for _, holes := range k.toRead[0] {
			if holes == 0 {
				holes = 0x1000
			}
			text += fmt.Sprintf("%04X ", uint16(holes))
		}
		k.toRead, k.stacker = k.toRead[1:], append(k.stacker, k.toRead[0])
	})
	if fault != HangUp {
		w.say(text + " \r\n")
		return
	}
	w.say(text[:len(text)/2])
	k.AwaitHeard()
	k.Unplug()
}
