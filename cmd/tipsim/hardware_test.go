//go:build unix

package main

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/creack/pty"

	"tipsim/decks"
	"tipsim/internal/hercules/herculestest"
	"tipsim/internal/serialtest"
)

func serialDevice(port int, kind, path, keys string) string {
	return fmt.Sprintf("port: %d, kind: %s, serial: {device: %s, %s}", port, kind, path, keys)
}

func cardLines(n int) (lines []string) {
	for i := 1; i <= n; i++ {
		lines = append(lines, fmt.Sprintf("%-72s%08d", fmt.Sprint("THIS IS CARD_", i), i))
	}
	return lines
}

func deckText(lines []string) string { return strings.Join(lines, "\n") + "\n" }

// listAndPunchJob lists and punches its data.
func listAndPunchJob(data []string) []decks.Image {
	step := func(name, class string) []string {
		return slices.Concat([]string{"//" + name + " EXEC PGM=IEBGENER", "//SYSPRINT DD DUMMY", "//SYSIN DD DUMMY",
			"//SYSUT2 DD SYSOUT=" + class, "//SYSUT1 DD *"}, data, []string{"/*"})
	}
	return serialtest.Cards(slices.Concat([]string{"//COPY JOB"}, step("LIST", "A"), step("PUNCH", "B"))...)
}

func (w workshop) wantStacker(keypunch *serialtest.Keypunch, want []decks.Image) {
	w.Helper()
	if got := keypunch.Stacker(); !slices.Equal(got, want) {
		w.Fatalf("the stacker holds %d cards, and not the %d wanted", len(got), len(want))
	}
}

func TestADeckGoesFromADocumationThroughTheServerToAnLA120AndAn029(t *testing.T) {
	reader, printer, keypunch := serialtest.NewDocumation(t), serialtest.NewTerminal(t, serialtest.LA120), serialtest.NewKeypunch(t)
	w := newWorkshop(t,
		serialDevice(5, "reader", reader.Path, "protocol: documation"),
		serialDevice(6, "punch", keypunch.Path, "protocol: kp029, baud: 115200"),
		// With a pace as well, a late XOFF from a starved simulator loses nothing.
		serialDevice(7, "printer", printer.Path, "profile: la120, baud: 38400, cps: 3800"))
	printer.Unplug()
	tip := w.run("tip", "--server", startSite(t, "").rje, "--user", "ann")
	tip.await(`offline.*ttyUSB0 is not there; plug it in`)

	data := cardLines(12)
	reader.Fail(9, serialtest.PickError)
	reader.LoadDeck(listAndPunchJob(data))
	tip.await(`stopped.*card 9: pick error`)
	reader.Reset()

	tip.await(`punched .*cards=12`)
	w.wantStacker(keypunch, serialtest.Cards(data...))

	printer.Plug()
	tip.await(`printed .*JOB00001-COPY`)
	eventually(t, "the last form feed", func() bool { return strings.HasSuffix(printer.Paper(), deckText(data)+"\f") })
	if lost, _ := printer.Counts(); lost > 0 || strings.Count(printer.Paper(), "TIPSIM JOB LOG") != 1 {
		t.Errorf("the printer lost %d characters of:\n%s", lost, printer.Paper())
	}
	tip.interrupt()
	tip.end(statusOK)
}

func TestAFileThatTheServerSendsAgainIsNotPunchedTwice(t *testing.T) {
	keypunch, terminal := serialtest.NewKeypunch(t), serialtest.NewTerminal(t, serialtest.Model{})
	w := newWorkshop(t, "port: 5, kind: reader, settle: 0s",
		serialDevice(6, "punch", keypunch.Path, "protocol: kp029, baud: 115200"),
		serialDevice(9, "terminal", terminal.Path, "baud: 115200"))
	data := cardLines(6)
	w.write("site/hopper/copy.jcl", copyJob("COPY", "B", data...))
	keypunch.Fail(4, serialtest.HangUp)
	args := []string{"tip", "--server", startSite(t, "").rje, "--user", "ann"}
	tip := w.run(args...)
	base := tip.await(`ready base=(\d+)`)
	tip.await(`offline.*unplugged`)
	tip.interrupt()
	tip.end(statusOK)

	keypunch.Plug()
	tip = w.run(append(args, "--base", base)...)
	tip.await(`going on after the 3 cards`)
	tip.await(`stopped.*card 4: .*throw it away`)
	keypunch.Leave(3)
	terminal.Send("@6 GO\r")
	tip.await(`punched .*cards=6`)
	w.wantStacker(keypunch, serialtest.Cards(data...))
	if !strings.Contains(terminal.Paper(), "HELLO") {
		t.Errorf("the serial terminal shows %q", terminal.Paper())
	}
}

// The TIP has the whole file and its end long before a keypunch is done with it.
func TestAServerThatRestartsWhileTheKeypunchWorksDoublesNoCard(t *testing.T) {
	keypunch, data := serialtest.NewKeypunch(t), cardLines(4)
	w := newWorkshop(t, "port: 5, kind: reader, settle: 0s", serialDevice(6, "punch", keypunch.Path, "protocol: kp029, baud: 115200"))
	w.write("site/hopper/copy.jcl", copyJob("COPY", "B", data...))
	keypunch.SetOutOfBlanks(true)
	host := startSite(t, "")
	tip := w.run("tip", "--server", host.rje, "--user", "ann")
	tip.await(`register a blank card`)
	host.kill()
	keypunch.SetOutOfBlanks(false)
	eventually(t, "the cards", func() bool { return len(keypunch.Stacker()) == len(data) })
	host.start()
	tip.await(`going on after the 4 cards`)
	tip.await(`punched .*cards=4`)
	w.wantStacker(keypunch, serialtest.Cards(data...))
}

func TestThreeDecksInARowPassThroughHercules(t *testing.T) {
	for _, coding := range []string{"T", "E"} {
		t.Run(coding, func(t *testing.T) {
			lister := herculestest.Start(t, herculestest.Options{EBCDIC: coding == "E"})
			w := newWorkshop(t,
				"port: 5, kind: reader, settle: 0s, coding: "+coding+", dial: '"+lister.Reader+"'",
				"port: 7, kind: printer, dial: '"+lister.Printer+"'")
			tip := w.run("tip")
			lister.AwaitPrinter(t)
			var all string
			for i, lines := range [][]string{cardLines(300), {"//ONE JOB", "", "  IF a ¬= b | c"}, cardLines(7)} {
				w.write(fmt.Sprintf("deck%d", i), deckText(lines))
				all += deckText(lines)
			}
			for i := range 3 {
				name := fmt.Sprintf("deck%d", i)
				noError(w, os.Rename(filepath.Join(w.dir, name), filepath.Join(w.dir, "site/hopper", name)))
			}
			tip.await(`read .*name=deck2 cards=7`)
			// The lister prints no banners, so where its listings part is a matter of time.
			eventually(t, "the listings", func() bool {
				listings := w.files("site/paper/*.txt")
				return len(strings.Join(listings, "")) == len(all) && !slices.ContainsFunc(listings, func(l string) bool { return !strings.Contains(all, l) })
			})
			if done := strings.Join(w.files("site/hopper/done/*"), ""); done != all {
				t.Errorf("done/ holds %q", done)
			}
		})
	}
}

func TestAnArchivistKeepsHalfABoxAndVerifiesTheWhole(t *testing.T) {
	reader, lines := serialtest.NewDocumation(t), cardLines(9)
	w := newWorkshop(t, serialDevice(5, "reader", reader.Path, "protocol: documation"))
	box := serialtest.Cards(lines...)
	reader.Fail(5, serialtest.HangUp)
	reader.LoadDeck(box)
	w.run("deck", "convert", "port:5", "box.txt").end(statusUnreachable, `4 cards safe in box.txt.part.bin; .*from card 5 on and add --resume`, `card 5: .*unplugged`)
	w.wantFiles("box.txt")
	w.run("deck", "convert", "--resume", "port:5", "box.txt").end(statusUnreachable, `is not there`)
	reader.Plug()
	w.run("deck", "convert", "port:5", "box.txt").end(statusBadInput, `holds 4 cards from an earlier reading`)

	reader.Leave(4)
	reader.Fail(7, serialtest.PickError)
	w.run("deck", "convert", "--resume", "port:5", "box.txt").end(statusUnreachable, `6 cards safe`, `card 7: pick error`)
	reader.Reset()
	convert := w.run("deck", "convert", "--resume", "--verify", "port:5", "box.txt")
	convert.await(`9 cards read into box.txt\n.*load the deck again`)
	reader.Fail(3, serialtest.WrongHole)
	reader.LoadDeck(box[:8])
	convert.end(statusJobFailed, `second in box.txt.2.bin`, `card 3, column 7: 0-2 the first time, and 0-2-9 the second`, `9 cards the first time, and 8 the second`)

	reader.LoadDeck(box)
	w.run("deck", "convert", "port:5", "box.txt").end(statusBadInput, `box.txt already exists; .*--verify`)
	w.run("deck", "convert", "--verify", "port:5", "box.txt").end(statusOK, `both readings of 9 cards agree`)
	w.wantFiles("box.txt", deckText(lines))
	w.wantFiles("*.part.bin")
}

func TestCardsOutlastAnInterruptionAndAFormatThatCannotHoldThem(t *testing.T) {
	reader := serialtest.NewDocumation(t)
	w := newWorkshop(t, serialDevice(5, "reader", reader.Path, "protocol: documation"))
	reader.Load(serialtest.Cards("ONE", "TWO"))
	convert := w.run("deck", "convert", "port:5", "box.txt")
	eventually(t, "two cards", func() bool { return reader.Stacked() == 2 })
	convert.interrupt()
	convert.end(statusInterrupted, `2 cards safe`)

	reader.LoadDeck([]decks.Image{{0xFFF}})
	w.run("deck", "convert", "--resume", "port:5", "box.txt").end(statusBadInput, `the whole deck is safe in box.txt.part.bin`, `card 3, column 1`)
	w.run("deck", "convert", "--raw", "box.txt.part.bin", "-").end(statusOK, "^ONE\nTWO\n~raw7777")
}

func TestAReadersOwnKeypunchGivesTheCharacters(t *testing.T) {
	reader := serialtest.NewDocumation(t)
	w := newWorkshop(t, "decks: {keypunch: '026'}, "+serialDevice(5, "reader", reader.Path, "protocol: documation"))
	reader.LoadDeck(serialtest.Cards("A#%B&C<"))
	w.run("deck", "convert", "port:5", "-").end(statusOK, `^A=\(B\+C\)\n$`)
	reader.LoadDeck(serialtest.Cards("A#%B&C<"))
	w.run("deck", "convert", "--keypunch", "029", "port:5", "-").end(statusOK, `^A#%B&C<\n$`)
}

func TestAnOperatorAtATerminalPutsThingsRight(t *testing.T) {
	reader, lines := serialtest.NewDocumation(t), cardLines(6)
	w := newWorkshop(t, serialDevice(5, "reader", reader.Path, "protocol: documation"))
	keys, keyboard, err := pty.Open()
	noError(w, err)
	defer keys.Close()
	defer keyboard.Close()
	press := func(text string) { _, err := keys.WriteString(text); noError(w, err) }

	box := serialtest.Cards(lines...)
	reader.Fail(2, serialtest.HangUp)
	reader.LoadDeck(box[:4])
	press("\n") // too early to mean anything
	convert := w.start(keyboard, "deck", "convert", "port:5", "box.txt")
	convert.await(`waiting: .*unplugged`)
	reader.Plug()
	convert.await(`stopped at card 2: .*leaving 1 in the stacker\nPress Enter`)
	reader.Leave(1)
	press("\n")
	convert.await(`4 cards read. Press Enter`)
	reader.LoadDeck(box[4:])
	press("m\n")
	convert.await(`6 cards read. Press Enter`)
	press("\n")
	convert.end(statusOK)
	w.wantFiles("box.txt", deckText(lines))
}

func TestAFileIsPunchedAndReadBackOnAn029(t *testing.T) {
	keypunch, lines := serialtest.NewKeypunch(t), cardLines(5)
	w := newWorkshop(t, serialDevice(6, "punch", keypunch.Path, "protocol: kp029, baud: 115200, verify: true, end_after: 100ms"))
	w.write("long.txt", deckText(lines)+strings.Repeat("X", 81))
	w.run("deck", "convert", "long.txt", "port:6").end(statusBadInput, `card 6, column 81`)
	w.wantStacker(keypunch, nil)

	w.write("deck.txt", deckText(lines))
	keypunch.Fail(3, serialtest.WrongHole)
	w.run("deck", "convert", "deck.txt", "port:6").end(statusUnreachable, `after the first 2 and add --from-card 3`, `card 3: verify error in column 7`)
	keypunch.Leave(2)
	w.run("deck", "convert", "--from-card", "3", "deck.txt", "port:6").end(statusOK, `5 cards punched`)
	w.wantStacker(keypunch, serialtest.Cards(append(lines, "")...))

	keypunch.Load(keypunch.Leave(0)[:5])
	w.run("deck", "convert", "port:6", "-").end(statusOK, "^"+deckText(lines)+"$")
}

func TestPrintAndSerialTestReachEachKindOfDevice(t *testing.T) {
	printer, keypunch, reader := serialtest.NewTerminal(t, serialtest.Model{}), serialtest.NewKeypunch(t), serialtest.NewDocumation(t)
	w := newWorkshop(t, "port: 5, kind: reader",
		serialDevice(6, "punch", keypunch.Path, "protocol: kp029"),
		serialDevice(7, "printer", printer.Path, "profile: tty33, baud: 115200, form_feed: true"))
	w.write("listing.asa", "1Heading\n0¬ body\n")
	w.run("print", "--from", "asa", "listing.asa", "--out", "port:7").end(statusOK, `1 character that the printer lacks`)
	eventually(t, "the listing", func() bool { return printer.Paper() == "HEADING\n\n^ BODY\n\f" })

	w.run("serial", "test", "port:7").end(statusOK, `printer on .* at 115200 7E2, tty33`)
	eventually(t, "the ruler", func() bool { return strings.Contains(printer.Paper(), "\n"+strings.Repeat("....+....:", 7)+"..\n!") })

	w.run("serial", "test", "port:6").end(statusOK, `1 card punched`)
	reader.Load(keypunch.Stacker())
	direct := []string{"serial", "test", reader.Path, "--kind", "reader", "--protocol", "documation"}
	w.run(direct...).end(statusOK, `feed a card\nTIPSIM 0123456789 .{60} \*\n$`)
	w.run(append(direct, "--wait", "300ms")...).end(statusUnreachable, `nothing came in 300ms`)

	greeting := w.run("serial", "test", printer.Path, "--kind", "terminal")
	eventually(t, "the greeting", func() bool { return strings.Contains(printer.Paper(), "PRESS A KEY") })
	w.run("serial", "test", "port:7").end(statusUnreachable, `is in use; stop the other`)
	printer.Send("K")
	greeting.end(statusOK, `"K"`)
}

func TestMistakesWithDevicesAreExplained(t *testing.T) {
	w := newWorkshop(t, "port: 5, kind: reader", serialDevice(7, "printer", "./absent", "baud: 300"))
	for args, want := range map[string]string{
		"deck convert port:5 out.txt":        "no serial device on that port",
		"deck convert port:7 out.txt":        "port:7 is a printer, not a reader",
		"deck convert port:5 port:6":         "into a file first",
		"deck convert --verify a.txt b.txt":  "are for reading cards into a file",
		"deck convert --from-card 2 a.txt -": "is for punching",
		"run --out port:7":                   "port:7 is a machine",
		"run --punch port:6":                 "port:6 is a machine",
		"deck info port:5":                   "port:5 is a machine",
		"deck join - --out port:6":           "port:6 is a machine",
		"deck show --text A --out port:7":    "port:7 is a machine",
		"deck convert - /dev/serial/none/x":  "is a serial port; .*port:N",
		"print - --out /dev/serial/none/x":   "is a serial port; .*port:N",
		"deck convert /dev/ttyUSB99 a.bin":   "is a serial port; .*port:N",
		"serial test ./absent":               "say with --kind",
	} {
		w.run(strings.Fields(args)...).end(statusBadInput, want)
	}
	w.configure(
		serialDevice(5, "reader", "./a", "baud: 14400, protocol: documation, flow: xonxoff"),
		serialDevice(6, "punch", "a", "verify: true"),
		"port: 7, kind: punch, dial: nowhere",
		"port: 8, kind: reader, dial: '127.0.0.1:0', coding: A, job_gap: 1s")
	w.run("tip").end(statusBadInput, `\[0\].serial.baud: 14400`, `\[0\].serial.flow`, `\[1\].serial.device: a is also on port 5`, `\[1\].serial.verify`,
		`\[2\].dial: "nowhere" is not HOST:PORT`, `\[2\].dial: applies only`, `\[3\].coding: use T`, `\[3\].job_gap`)
}
