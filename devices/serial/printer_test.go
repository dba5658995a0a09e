//go:build unix

package serial_test

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"tipsim/devices/paper"
	"tipsim/devices/serial"
	"tipsim/internal/carriage"
	"tipsim/internal/medium"
	"tipsim/internal/serialtest"
)

// list writes lines, each starting with its ASA control.
func list(t *testing.T, p *serial.Printer, remedy func(error), lines ...string) medium.LineOutput {
	t.Helper()
	out, err := p.OpenLines(bounded(t), "")
	must(t, err)
	for _, line := range lines {
		persist(t, func() error {
			return out.WriteLine(carriage.Line{Control: carriage.Control(line[0]), Text: []byte(line[1:])})
		}, remedy)
	}
	return out
}

func awaitText(t *testing.T, got func() string, want string) {
	t.Helper()
	defer func() {
		if t.Failed() {
			t.Logf("got %q\nwant %q", got(), want)
		}
	}()
	serialtest.Await(t, "the paper", func() bool { return got() == want })
}

func TestEachProfileGetsWhatItCanPrint(t *testing.T) {
	t.Parallel()
	long := strings.Repeat("x", 72) + "yz"
	for profile, want := range map[string]string{
		"la120": "Top |^e?\r___\r\n\r\n" + long + "\r\n\fnext?\r\n\f",
		"la36":  "Top |^e?\r___\r\n\r\n" + long + "\r\n\r\n\r\nnext?\r\n\r\n\r\n\r\n\r\n",
		"tty33": strings.NewReplacer("\n", "\r\n\x00", "\r", "\r\x00").Replace("TOP !^E?\r___\n\n" + strings.Repeat("X", 72) + "\nYZ\n\nNEXT?\n\n\n\n\n"),
	} {
		m := serialtest.NewTerminal(t, serialtest.Model{})
		var notes string
		p := open(t, serial.NewPrinter, serial.Config{Device: m.Path, Profile: profile, Baud: fast},
			serial.Options{Paper: paper.Config{Lines: 5}, Note: func(s string) { notes += s }})
		must(t, list(t, p, nil, "1Top |¬é→", "+___", "0"+long, "1next\x1b").Commit())
		awaitText(t, m.Received, want)
		if !strings.Contains(notes, "characters that the printer lacks") {
			t.Errorf("%s: notes %q", profile, notes)
		}
	}
}

func TestAFullPageIsNotFollowedByABlankOne(t *testing.T) {
	t.Parallel()
	m := serialtest.NewTerminal(t, serialtest.Model{})
	p := open(t, serial.NewPrinter, serial.Config{Device: m.Path, Baud: fast}, serial.Options{Paper: paper.Config{Lines: 2}})
	must(t, list(t, p, nil, "1A", " B", "1C").Commit())
	awaitText(t, m.Paper, "A\nB\nC\n\f")
}

func rows(n int) (lines []string, paper string) {
	for i := range n {
		text := fmt.Sprintf("%03d %s", i, strings.Repeat("ABCDEFGH", 16))
		lines, paper = append(lines, " "+text), paper+text+"\n"
	}
	return lines, paper + "\f"
}

func TestA400CharacterBufferIsNotOverrun(t *testing.T) {
	t.Parallel()
	lines, want := rows(12)
	for name, c := range map[string]serial.Config{"XOFF": {Flow: "xonxoff", Baud: 19200}, "pacing": {CPS: 450}, "neither": {Baud: fast}} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			m := serialtest.NewTerminal(t, serialtest.Model{Buffer: 400, CPS: 500, XONXOFF: true})
			c.Device = m.Path
			must(t, list(t, open(t, serial.NewPrinter, c, serial.Options{}), nil, lines...).Commit())
			if name == "neither" {
				serialtest.Await(t, "an overrun", func() bool { lost, _ := m.Counts(); return lost > 0 })
				return
			}
			awaitText(t, m.Paper, want)
			if _, xoffs := m.Counts(); name == "XOFF" && xoffs == 0 {
				t.Error("the printer never said XOFF")
			}
		})
	}
}

func TestAListingIsNotDeliveredWhileThePrinterHoldsIt(t *testing.T) {
	t.Parallel()
	m := serialtest.NewTerminal(t, serialtest.Model{})
	p := open(t, serial.NewPrinter, serial.Config{Device: m.Path, Profile: "la120"}, serial.Options{})
	must(t, p.Check(bounded(t)))
	m.Send("\x13")
	m.AwaitHeard()
	ctx, cancel := context.WithTimeout(t.Context(), 500*time.Millisecond)
	defer cancel()
	out, err := p.OpenLines(ctx, "")
	must(t, err)
	must(t, out.WriteLine(carriage.Line{Control: carriage.Single, Text: []byte(strings.Repeat("X", 100))}))
	if err := out.Commit(); !errors.Is(err, context.DeadlineExceeded) {
		t.Fatalf("Commit gave %v", err)
	}
}

func TestUnpluggingInALineLosesAndRepeatsNothing(t *testing.T) {
	t.Parallel()
	m := serialtest.NewTerminal(t, serialtest.Model{})
	p := open(t, serial.NewPrinter, serial.Config{Device: m.Path, Baud: 4800}, serial.Options{})
	lines, want := rows(3)
	m.HangUpAfter(134 + 5)
	remedy := steps(t,
		func(err error) { wantFault(t, err, offline, 0, "unplugged") },
		func(err error) { wantFault(t, err, offline, 0, "not there"); m.Plug() },
	)
	persist(t, list(t, p, remedy, lines...).Commit, remedy)
	awaitText(t, m.Paper, want)
}

func TestAListingAfterACutOffOneStartsOnANewPage(t *testing.T) {
	t.Parallel()
	m := serialtest.NewTerminal(t, serialtest.Model{})
	p := open(t, serial.NewPrinter, serial.Config{Device: m.Path, Baud: fast}, serial.Options{})
	out := list(t, p, nil, "1ONE")
	must(t, out.Flush())
	out.Abort()
	must(t, list(t, p, nil, "1ONE", " TWO").Commit())
	awaitText(t, m.Paper, "ONE\n\fONE\nTWO\n\f")
}
