//go:build unix

package serialtest

import (
	"encoding/binary"
	"slices"
	"testing"

	"tipsim/decks"
)

// A Documation is a card reader with Brian Knittel's interface.
type Documation struct {
	Cable
	hopper, stacker    []decks.Image
	faults             faults
	stopped, fail, eof bool
	settling           int // status requests for which ready is still low
}

// NewDocumation returns a reader that is plugged in and empty.
func NewDocumation(t testing.TB) *Documation {
	d := &Documation{faults: faults{}}
	d.attach(t, d.run)
	return d
}

// Load puts cards at the back of the hopper.
func (d *Documation) Load(cards []decks.Image) {
	d.locked(func() { d.hopper, d.eof = append(d.hopper, cards...), false })
}

// LoadDeck empties the stacker, loads cards and presses END OF FILE.
func (d *Documation) LoadDeck(cards []decks.Image) {
	d.locked(func() { d.hopper, d.stacker, d.eof = append(d.hopper, cards...), nil, true })
}

// Fail arranges a PickError, ReadCheck, WrongHole, HangUp or Noise.
func (d *Documation) Fail(card int, f Fault) { d.locked(func() { d.faults[card] = f }) }

// Leave moves cards from the stacker back to the front of the hopper, until n are left.
func (d *Documation) Leave(n int) {
	d.locked(func() { d.hopper, d.stacker = slices.Concat(d.stacker[n:], d.hopper), d.stacker[:n:n] })
}

// Stop presses STOP.
func (d *Documation) Stop() { d.locked(func() { d.stopped = true }) }

// Reset presses RESET.
func (d *Documation) Reset() { d.locked(func() { d.stopped, d.fail = false, false }) }

// Stacked returns how many cards are in the stacker.
func (d *Documation) Stacked() (n int) {
	d.locked(func() { n = len(d.stacker) })
	return n
}

func (d *Documation) status() byte {
	s := byte(0x40) // the host must ignore the top bits
	empty := len(d.hopper) == 0
	for bit, set := range []bool{!empty && !d.stopped && !d.fail && d.settling == 0, d.fail, empty, d.eof} {
		if set {
			s |= 1 << bit
		}
	}
	d.settling = max(d.settling-1, 0)
	return s
}

func (d *Documation) run(w *wire) {
	for {
		command, err := w.ReadByte()
		if err != nil {
			return
		}
		var answer []byte
		var cut bool
		d.locked(func() {
			switch command {
			case 'S', 'X':
				answer = []byte{d.status()}
			case 'P':
				answer, cut = d.pick()
			default:
				d.t.Errorf("the Documation was sent %q", command)
			}
		})
		if w.say(string(answer)); cut {
			d.AwaitHeard()
			d.Unplug()
		}
	}
}

func (d *Documation) pick() (answer []byte, cut bool) {
	const picking = 0x10
	status := d.status()
	answer = []byte{status | picking}
	fault := d.faults.take(len(d.stacker)+1, PickError, ReadCheck, WrongHole, HangUp, Noise)
	if d.fail = d.fail || fault == PickError; d.fail || status&1 == 0 {
		return append(answer, '!', d.status()), false
	}
	card := d.hopper[0]
	d.hopper, d.stacker = d.hopper[1:], append(d.stacker, card)
	if d.fail = fault == ReadCheck; d.fail || fault == WrongHole {
		card = withWrongHole(card)
	}
	answer = append(answer, '=')
	for _, holes := range card {
		answer = binary.LittleEndian.AppendUint16(answer, uint16(holes)<<4)
	}
	switch d.settling = 2; fault {
	case HangUp:
		return answer[:len(answer)/2], true
	case Noise:
		answer[10] |= 1
	}
	return append(answer, d.status()), false
}
