//go:build unix

package serialtest

import (
	"strings"
	"testing"
	"time"
)

// A Model says how a Terminal takes characters. The zero Model takes any number at once.
type Model struct {
	Buffer int // characters held; more are lost
	CPS    int // at which they leave the buffer
	// XONXOFF sends XOFF when the buffer is a quarter full, and XON when it is
	// nearly empty.
	XONXOFF bool
}

// LA120 has the buffer of an LA100, and prints twenty times as fast as the real one.
var LA120 = Model{Buffer: 400, CPS: 3600, XONXOFF: true}

// A Terminal takes a stream and can send one: it is a printer, a terminal, or a
// reader or punch with no commands.
type Terminal struct {
	Cable
	model    Model
	received []byte
	buffered float64
	lost     int
	xoffs    int
	cutAt    int
}

// NewTerminal returns a terminal that is plugged in.
func NewTerminal(t testing.TB, model Model) *Terminal {
	m := &Terminal{model: model}
	m.attach(t, m.run)
	return m
}

// HangUpAfter has the cable come out once n characters in all have arrived.
func (m *Terminal) HangUpAfter(n int) { m.locked(func() { m.cutAt = n }) }

// Received returns the characters that have arrived and were not lost.
func (m *Terminal) Received() (text string) {
	m.locked(func() { text = string(m.received) })
	return text
}

// Counts returns how many characters the buffer has lost, and how many XOFFs were sent.
func (m *Terminal) Counts() (lost, xoffs int) {
	m.locked(func() { lost, xoffs = m.lost, m.xoffs })
	return lost, xoffs
}

// Paper returns what has been printed, with LF after each row and FF for each
// form feed. Where different characters were struck in one place, it shows the last.
func (m *Terminal) Paper() string {
	var paper strings.Builder
	var row []byte
	column := 0
	for _, char := range []byte(m.Received()) {
		switch char {
		case 0:
		case '\r':
			column = 0
		case '\n', '\f':
			paper.WriteString(strings.TrimRight(string(row), " ") + string(char))
			row = nil
		default:
			for len(row) <= column {
				row = append(row, ' ')
			}
			if char != ' ' {
				row[column] = char
			}
			column++
		}
	}
	return paper.String() + string(row)
}

func (m *Terminal) run(w *wire) {
	buf := make([]byte, 4096)
	for last, held := time.Now(), false; ; {
		// A hold is ended by time, so the clock has to be looked at.
		var deadline time.Time
		if held {
			deadline = time.Now().Add(2 * time.Millisecond)
		}
		_ = w.master.SetReadDeadline(deadline)
		n, _ := w.master.Read(buf)
		now := time.Now()
		var code string
		var cut bool
		m.locked(func() {
			// What a busy computer hands over in a heap came over that time.
			m.buffered -= now.Sub(last).Seconds() * float64(m.model.CPS)
			cut = m.take(buf[:n])
			m.buffered = max(m.buffered, 0)
			code = m.flowControl(held)
		})
		last, held = now, held != (code != "")
		if w.say(code); cut {
			m.Unplug()
		}
		select {
		case <-w.gone:
			return
		default:
		}
	}
}

func (m *Terminal) take(chars []byte) (cut bool) {
	for _, char := range chars {
		if m.model.Buffer > 0 && m.buffered >= float64(m.model.Buffer) {
			m.lost++
			continue
		}
		m.buffered++
		if m.received = append(m.received, char); len(m.received) == m.cutAt {
			return true
		}
	}
	return false
}

func (m *Terminal) flowControl(held bool) string {
	switch {
	case !m.model.XONXOFF:
	case !held && m.buffered > float64(m.model.Buffer)/4:
		m.xoffs++
		return xoff
	case held && m.buffered < float64(m.model.Buffer)/20:
		return xon
	}
	return ""
}
