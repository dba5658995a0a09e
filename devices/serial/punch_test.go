//go:build unix

package serial_test

import (
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"tipsim/decks"
	"tipsim/devices/serial"
	"tipsim/internal/ebcdic"
	"tipsim/internal/medium"
	"tipsim/internal/serialtest"
)

func keypunch(t *testing.T, verify bool) (*serialtest.Keypunch, *serial.Punch) {
	m := serialtest.NewKeypunch(t)
	return m, open(t, serial.NewPunch, serial.Config{Device: m.Path, Protocol: "kp029", Baud: fast, Verify: verify}, serial.Options{})
}

// send writes a file to a punch, calling remedy after each fault as a device does.
func send(t *testing.T, p *serial.Punch, job string, cards []decks.Image, remedy func(error)) medium.ImageOutput {
	t.Helper()
	out, err := p.OpenImages(bounded(t), job)
	must(t, err)
	for _, card := range cards {
		persist(t, func() error { return out.WriteImage(card) }, remedy)
	}
	return out
}

func persist(t *testing.T, call func() error, remedy func(error)) {
	t.Helper()
	for err := call(); err != nil; err = call() {
		if _, isFault := errors.AsType[*medium.Fault](err); !isFault || remedy == nil {
			t.Fatal(err)
		}
		remedy(err)
	}
}

func punchAll(t *testing.T, p *serial.Punch, cards []decks.Image, remedy func(error)) {
	t.Helper()
	persist(t, send(t, p, "", cards, remedy).Commit, remedy)
}

func wantStacker(t *testing.T, m *serialtest.Keypunch, want ...[]decks.Image) {
	t.Helper()
	if got, want := m.Stacker(), slices.Concat(want...); !slices.Equal(got, want) {
		t.Fatalf("the stacker holds %d cards, and not the %d wanted", len(got), len(want))
	}
}

// steps returns a remedy that takes each fault in turn, and wants them all used.
func steps(t *testing.T, remedies ...func(error)) func(error) {
	t.Cleanup(func() {
		if len(remedies) > 0 {
			t.Errorf("%d faults did not happen", len(remedies))
		}
	})
	return func(err error) {
		t.Helper()
		if len(remedies) == 0 {
			t.Fatalf("one fault too many: %v", err)
		}
		remedies[0](err)
		remedies = remedies[1:]
	}
}

func TestAKeypunchPunchesAnyCard(t *testing.T) {
	t.Parallel()
	m, p := keypunch(t, false)
	deck := slices.Concat(
		serialtest.Cards(`ABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789 &-/#@:'="$*.,<(+|!);%_>?`, "", "_", "_IDLE_R__", strings.Repeat("_", 80)),
		anyHoles(7, 5),
		serialtest.Cards("OK", "READY", "DIAG 0", "WARN VERIFY ERROR COLUMN 1"))
	punchAll(t, p, deck, nil)
	wantStacker(t, m, deck)
}

func TestAVerifyErrorHasTheCardPunchedAgainInItsPlace(t *testing.T) {
	t.Parallel()
	for _, card := range []int{1, 3, 5} {
		m, p := keypunch(t, true)
		m.Fail(card, serialtest.WrongHole)
		punchAll(t, p, numbered(5), steps(t, func(err error) {
			wantFault(t, err, stopped, int64(card), "verify error in column 7; throw away the last two cards")
			if taken := m.Leave(card - 1); len(taken) != 2 {
				t.Errorf("%d cards had to be thrown away", len(taken))
			}
		}))
		wantStacker(t, m, numbered(5), serialtest.Cards(""))
	}
}

func TestAKeypunchLosesNoCardToItsLine(t *testing.T) {
	t.Parallel()
	m, p := keypunch(t, false)
	m.Fail(2, serialtest.HangUp)
	m.Fail(4, serialtest.Noise)
	punchAll(t, p, numbered(5), steps(t,
		func(err error) { wantFault(t, err, offline, 2, "unplugged") },
		func(err error) { wantFault(t, err, offline, 0, "not there"); m.Plug() },
		func(err error) { wantFault(t, err, stopped, 2, "throw it away"); m.Leave(1) },
		func(err error) { wantFault(t, err, stopped, 4, "noise"); m.Leave(3) },
	))
	m.Unplug()
	punchAll(t, p, numbered(1), steps(t, func(err error) { wantFault(t, err, offline, 0, "unplugged"); m.Plug() }))
	wantStacker(t, m, numbered(5), numbered(1))
}

func TestACardThatEscapesVerifyingIsNamed(t *testing.T) {
	t.Parallel()
	m := serialtest.NewKeypunch(t)
	var notes []string
	p := open(t, serial.NewPunch, serial.Config{Device: m.Path, Protocol: "kp029", Baud: fast, Verify: true},
		serial.Options{Note: func(s string) { notes = append(notes, s) }})
	out := send(t, p, "", numbered(2), nil)
	m.Plug()
	persist(t, out.Commit, steps(t, func(err error) { wantFault(t, err, offline, 0, "unplugged") }))
	if len(notes) != 1 || !strings.HasPrefix(notes[0], "card 2 was not verified") {
		t.Errorf("notes: %q", notes)
	}
}

func TestAKeypunchWaitsForBlankCards(t *testing.T) {
	t.Parallel()
	m, p := keypunch(t, false)
	m.SetOutOfBlanks(true)
	asked := 0
	punchAll(t, p, numbered(2), func(err error) {
		wantFault(t, err, offline, 0, "register a blank card")
		asked++
		m.SetOutOfBlanks(asked < 3)
	})
	wantStacker(t, m, numbered(2))
}

func TestARefusedCommandIsReportedInTheKeypunchsWords(t *testing.T) {
	t.Parallel()
	m, p := keypunch(t, true)
	m.RemoveReadCable()
	wantFault(t, send(t, p, "", nil, nil).WriteImage(decks.Image{}), offline, 0, "No read cable")
	wantStacker(t, m)
}

func TestAFileSentAgainGoesOnWhereItStopped(t *testing.T) {
	t.Parallel()
	deck := numbered(6)
	other := slices.Concat(deck[:2], serialtest.Cards("ANOTHER"))
	for name, test := range map[string]struct {
		job        string
		next, more []decks.Image
	}{
		"the same":              {"JOB1", deck, deck[4:]},
		"the same, unnamed":     {"", deck, deck[4:]},
		"all punched already":   {"", deck[:4], nil},
		"another job's":         {"JOB2", deck, deck},
		"one that begins alike": {"", other, other},
		"one that is its start": {"", deck[:3], deck[:3]},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			m, p := keypunch(t, false)
			send(t, p, "JOB1", deck[:4], nil).Abort()
			send(t, p, "JOB1", deck[:2], nil).Abort()
			must(t, send(t, p, test.job, test.next, nil).Commit())
			wantStacker(t, m, deck[:4], test.more)
			punchAll(t, p, test.next, nil) // a whole file is never taken for a resent one
			wantStacker(t, m, deck[:4], test.more, test.next)
		})
	}
}

func TestAPunchKeepsItsPlaceAcrossARestart(t *testing.T) {
	t.Parallel()
	m, deck := serialtest.NewKeypunch(t), numbered(5)
	c, o := serial.Config{Device: m.Path, Protocol: "kp029", Baud: fast}, serial.Options{Journal: filepath.Join(t.TempDir(), "new", "journal")}
	m.Fail(3, serialtest.HangUp)
	p := open(t, serial.NewPunch, c, o)
	wantFault(t, send(t, p, "", deck[:2], nil).WriteImage(deck[2]), offline, 3, "unplugged")
	must(t, p.Close()) // with no Abort, as when it is killed

	m.Plug()
	p = open(t, serial.NewPunch, c, o)
	punchAll(t, p, deck, steps(t, func(err error) { wantFault(t, err, stopped, 3, "throw it away"); m.Leave(2) }))
	wantStacker(t, m, deck)
	must(t, p.Close())
	if _, err := os.Stat(o.Journal); err == nil {
		t.Error("the journal outlasts a whole deck")
	}
}

func TestAJournalThatIsNotOursIsLeftAlone(t *testing.T) {
	t.Parallel()
	for content, want := range map[string]string{"tipsim tray\n\x02\x00\x00\x00" + strings.Repeat("\x00", 200): "newer tipsim", "notes": "not a record"} {
		path := filepath.Join(t.TempDir(), "journal")
		must(t, os.WriteFile(path, []byte(content), 0o600))
		_, err := serial.NewPunch(serial.Config{Device: "X"}, serial.Options{Journal: path})
		if after, _ := os.ReadFile(path); err == nil || !strings.Contains(err.Error(), want) || string(after) != content {
			t.Errorf("got %v, want %q and the file unchanged", err, want)
		}
	}
}

// An operator who does as each fault says ends with the deck, whatever goes
// wrong and however often the file is cut off.
func TestNoCardIsSkippedOrDoubled(t *testing.T) {
	t.Parallel()
	deck := numbered(8)
	kinds := rapid.SampledFrom([]serialtest.Fault{serialtest.WrongHole, serialtest.Noise, serialtest.HangUp})
	for seed := range 8 {
		m, p := keypunch(t, true)
		// A card is verified only while the next is punched, so a wrong hole
		// directly before another fault is out of the keypunch's sight.
		for card, fault := range rapid.MapOfN(rapid.SampledFrom([]int{1, 3, 5, 8}), kinds, 2, 4).Example(seed) {
			m.Fail(card, fault)
		}
		operator := func(err error) {
			if fault, _ := errors.AsType[*medium.Fault](err); !fault.Offline {
				m.Leave(int(fault.Card) - 1)
			} else if !m.Plugged() {
				m.Plug()
			}
		}
		for _, cut := range rapid.SliceOfN(rapid.IntRange(1, len(deck)), 0, 3).Example(seed) {
			send(t, p, "", deck[:cut], operator).Abort()
		}
		punchAll(t, p, deck, operator)
		wantStacker(t, m, deck, serialtest.Cards(""))
	}
}

func TestATextPunchTakesALineACard(t *testing.T) {
	t.Parallel()
	m := serialtest.NewTerminal(t, serialtest.Model{})
	p := open(t, serial.NewPunch, serial.Config{Device: m.Path, Baud: 2400, Fill: new(2)}, serial.Options{})
	m.HangUpAfter(len("ONE\r\n\x00\x00\r\n\x00\x00TH"))
	last := "THREE" + strings.Repeat(".", 75)
	punchAll(t, p, serialtest.Cards("ONE", "", last), steps(t,
		func(err error) { wantFault(t, err, offline, 3, "unplugged"); m.Plug() },
		func(err error) { wantFault(t, err, stopped, 3, "throw it away") },
	))
	serialtest.Await(t, "the cards", func() bool { return m.Received() == "ONE\r\n\x00\x00\r\n\x00\x00TH"+last+"\r\n\x00\x00" })

	for record, want := range map[string]string{"\xC1\x02": "card 1, column 2: holes 12-2-9", "\xC1\xC1\x5F": "card 1, column 3: '¬' is not ASCII"} {
		out := send(t, p, "", nil, nil)
		if err := out.WriteRecord(ebcdic.Pad([]byte(record), 80)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
		out.Abort()
	}
}

func TestARecordPunchPassesEveryByte(t *testing.T) {
	t.Parallel()
	m := serialtest.NewTerminal(t, serialtest.Model{})
	out := send(t, open(t, serial.NewPunch, serial.Config{Device: m.Path, Protocol: "ebcdic", Baud: fast}, serial.Options{}), "", nil, nil)
	sent := make([]byte, 320)
	for i := range sent {
		sent[i] = byte(i)
	}
	for record := range slices.Chunk(sent, 80) {
		must(t, out.WriteRecord(record))
	}
	must(t, out.Commit())
	serialtest.Await(t, "the records", func() bool { return m.Received() == string(sent) })
}
