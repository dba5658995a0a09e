//go:build unix

package serial_test

import (
	"bytes"
	"context"
	"errors"
	"io"
	"slices"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"tipsim/decks"
	"tipsim/devices/serial"
	"tipsim/internal/ebcdic"
	"tipsim/internal/medium"
	"tipsim/internal/serialtest"
)

func documation(t *testing.T) (*serialtest.Documation, *serial.Reader) {
	m := serialtest.NewDocumation(t)
	return m, open(t, serial.NewReader, serial.Config{Device: m.Path, Protocol: "documation"}, serial.Options{})
}

// read wants some cards, and returns the error that follows them.
func read(t *testing.T, r *serial.Reader, want []decks.Image) error {
	t.Helper()
	for ctx, i := bounded(t), 0; ; i++ {
		card, err := r.ReadImage(ctx)
		switch {
		case err != nil && i < len(want):
			t.Fatalf("after %d of %d cards: %v", i, len(want), err)
		case err != nil:
			return err
		case i >= len(want) || card != want[i]:
			t.Fatalf("card %d of %d is wrong: %v", i+1, len(want), card[:20])
		}
	}
}

func readToEnd(t *testing.T, r *serial.Reader, want []decks.Image) {
	t.Helper()
	if err := read(t, r, want); !errors.Is(err, io.EOF) {
		t.Fatalf("got %v, want the end of the deck", err)
	}
}

func anyHoles(seed, cards int) []decks.Image {
	deck := make([]decks.Image, cards)
	for n := range deck {
		copy(deck[n][:], rapid.SliceOfN(rapid.Map(rapid.Uint16Max(0xFFF), func(h uint16) decks.Column { return decks.Column(h) }), 80, 80).Example(seed+n))
	}
	return deck
}

func TestADocumationReadsAnyHolesDeckAfterDeck(t *testing.T) {
	t.Parallel()
	m, r := documation(t)
	for seed := range 2 {
		deck := anyHoles(100*seed, 25)
		m.LoadDeck(deck)
		readToEnd(t, r, deck)
	}
}

func TestAnEmptyHopperEndsADeckButAStoppedReaderDoesNot(t *testing.T) {
	t.Parallel()
	m, deck := serialtest.NewDocumation(t), numbered(3)
	r := open(t, serial.NewReader, serial.Config{Device: m.Path, Protocol: "documation", EndAfter: 20 * time.Millisecond}, serial.Options{})
	m.Load(deck)
	_, err := r.ReadImage(bounded(t))
	must(t, err)
	m.Stop()
	brief, cancel := context.WithTimeout(t.Context(), 400*time.Millisecond)
	defer cancel()
	if _, err := r.ReadImage(brief); !errors.Is(err, context.DeadlineExceeded) {
		t.Fatalf("a stopped reader gave %v", err)
	}
	m.Reset()
	readToEnd(t, r, deck[1:])
}

func TestADocumationLosesNoCardToAFault(t *testing.T) {
	t.Parallel()
	for name, test := range map[string]struct {
		fault serialtest.Fault
		card  int
		words string
	}{
		"pick error":         {serialtest.PickError, 3, "still in the hopper"},
		"pick error, first":  {serialtest.PickError, 1, "still in the hopper"},
		"read check":         {serialtest.ReadCheck, 3, "read check; put that card back at the front of the hopper, leaving 2 in"},
		"read check, last":   {serialtest.ReadCheck, 5, "leaving 4 in"},
		"hang-up in a card":  {serialtest.HangUp, 3, "leaving 2 in"},
		"hang-up in the end": {serialtest.HangUp, 5, "leaving 4 in"},
		"noise":              {serialtest.Noise, 2, "leaving 1 in"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			m, r := documation(t)
			deck, card := numbered(5), int64(test.card)
			m.Fail(test.card, test.fault)
			m.LoadDeck(deck)
			err := read(t, r, deck[:card-1])
			switch test.fault {
			case serialtest.HangUp:
				wantFault(t, err, offline, card, "unplugged")
				wantFault(t, read(t, r, nil), offline, 0, "is not there")
				m.Plug()
				err = read(t, r, nil)
			case serialtest.Noise:
				wantFault(t, err, offline, card, "noise on the line: column 5")
				err = read(t, r, nil)
			}
			wantFault(t, err, stopped, card, test.words)
			fault, _ := errors.AsType[*medium.Fault](err)
			m.Stop()
			if fault.Restarted(t.Context()) {
				t.Fatal("restarted before the operator did anything")
			}
			m.Leave(test.card - 1)
			m.Reset()
			serialtest.Await(t, "RESET to be noticed", func() bool { return fault.Restarted(t.Context()) })
			readToEnd(t, r, deck[card-1:])
		})
	}
}

func TestADeckDoesNotEndWhileACardIsOwed(t *testing.T) {
	t.Parallel()
	m, r := documation(t)
	deck := numbered(2)
	m.Fail(2, serialtest.ReadCheck)
	m.LoadDeck(deck)
	wantFault(t, read(t, r, deck[:1]), stopped, 2, "read check")
	m.Reset() // with the hopper empty and END OF FILE lit
	brief, cancel := context.WithTimeout(t.Context(), 300*time.Millisecond)
	defer cancel()
	if _, err := r.ReadImage(brief); !errors.Is(err, context.DeadlineExceeded) {
		t.Fatalf("got %v, want it to wait", err)
	}
	m.Leave(1)
	readToEnd(t, r, deck[1:])
}

func TestUnpluggingBetweenCardsNeedsNoOperator(t *testing.T) {
	t.Parallel()
	m, r := documation(t)
	deck := numbered(4)
	m.LoadDeck(deck)
	_, err := r.ReadImage(bounded(t))
	must(t, err)
	m.Unplug()
	wantFault(t, read(t, r, nil), offline, 0, "unplugged")
	wantFault(t, r.Check(t.Context()), offline, 0, "plug it in")
	m.Plug()
	readToEnd(t, r, deck[1:])
}

func TestAnInterruptionLosesNoCard(t *testing.T) {
	t.Parallel()
	m, r := documation(t)
	deck := numbered(40)
	m.LoadDeck(deck)
	must(t, r.Check(bounded(t)))
	for got, patience := 0, time.Duration(0); got < len(deck); patience += 200 * time.Microsecond {
		ctx, cancel := context.WithTimeout(t.Context(), patience)
		card, err := r.ReadImage(ctx)
		cancel()
		if err == nil && card == deck[got] {
			got, patience = got+1, patience/2
		} else if !errors.Is(err, context.DeadlineExceeded) || m.Stacked() != got {
			t.Fatalf("after %d cards, with %d stacked: %v", got, m.Stacked(), err)
		}
	}
}

func TestAMachineThatDoesNotAnswerIsOffline(t *testing.T) {
	t.Parallel()
	m := serialtest.NewTerminal(t, serialtest.Model{})
	r := open(t, serial.NewReader, serial.Config{Device: m.Path, Protocol: "documation"}, serial.Options{})
	wantFault(t, r.Check(bounded(t)), offline, 0, "does not answer")
}

func texts(t *testing.T, deck medium.Deck, most int) (cards []string, err error) {
	t.Helper()
	for len(cards) < most {
		card, err := deck.ReadRecord()
		if err != nil {
			return cards, err
		}
		cards = append(cards, ebcdic.CP037.Decode(ebcdic.TrimBlanks(card)))
	}
	return cards, nil
}

func wantDeck(t *testing.T, r *serial.Reader, most int, want ...string) (medium.Deck, error) {
	t.Helper()
	deck, err := r.NextDeck(bounded(t))
	must(t, err)
	got, err := texts(t, deck, most)
	if !slices.Equal(got, want) {
		t.Fatalf("got %q (%v), want %q", got, err, want)
	}
	return deck, err
}

func TestAReturnedDeckComesAgainWithoutBeingReadAgain(t *testing.T) {
	t.Parallel()
	m, r := documation(t)
	m.LoadDeck(serialtest.Cards("A", "B", "C"))
	deck, _ := wantDeck(t, r, 2, "A", "B")
	deck.Return()
	deck, _ = wantDeck(t, r, 9, "A", "B", "C")
	deck.Return()
	deck, _ = wantDeck(t, r, 9, "A", "B", "C")
	must(t, deck.Done())
	m.LoadDeck(serialtest.Cards("D"))
	_, _ = wantDeck(t, r, 9, "D")
}

func TestHolesThatAreNoCodeStopADeck(t *testing.T) {
	t.Parallel()
	m, r := documation(t)
	cards := serialtest.Cards("FIRST", "TORN")
	cards[1][4] = 0x1C0
	m.LoadDeck(cards)
	deck, err := wantDeck(t, r, 9, "FIRST")
	wantFault(t, err, stopped, 2, "column 5: holes 1-2-3")
	m.LoadDeck(serialtest.Cards("MENDED"))
	if got, err := texts(t, deck, 9); !slices.Equal(got, []string{"MENDED"}) || !errors.Is(err, io.EOF) {
		t.Fatalf("got %q, %v", got, err)
	}
}

func textReader(t *testing.T, c serial.Config, o serial.Options) (*serialtest.Terminal, *serial.Reader) {
	m := serialtest.NewTerminal(t, serialtest.Model{})
	c.Device = m.Path
	r := open(t, serial.NewReader, c, o)
	must(t, r.Check(bounded(t)))
	return m, r
}

func TestTheRestOfARejectedDeckIsNoDeck(t *testing.T) {
	t.Parallel()
	m, r := textReader(t, serial.Config{}, serial.Options{})
	m.Send("A\nB\nC\n\x04NEXT\n\x04")
	deck, _ := wantDeck(t, r, 1, "A")
	must(t, deck.Reject(errors.New("refused")))
	_, _ = wantDeck(t, r, 9, "NEXT")
}

func TestATextReaderTakesLinesAsMachinesSendThem(t *testing.T) {
	t.Parallel()
	want := serialtest.Cards("ONE", "", "        TWO")
	for name, sent := range map[string]string{
		"LF":              "ONE\n\n        TWO\n\x04",
		"CR LF":           "ONE\r\n\r\n        TWO\r\n\x1A\r\n",
		"CR":              "ONE\r\r        TWO\r\x04",
		"Teletype":        "\x00\x00ONE\r\r\n\x7F\r\r\n\x7F        TWO\r\r\n\x13\x04",
		"padded, tab":     "ONE" + strings.Repeat(" ", 80) + "\n \n\tTWO\n~\n",
		"no last end":     "\x04ONE\n\n        TWO\x04",
		"byte-order mark": "\uFEFFONE\n\n        TWO\n\x04",
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			m, r := textReader(t, serial.Config{}, serial.Options{})
			m.Send(sent + sent)
			readToEnd(t, r, want)
			readToEnd(t, r, want)
		})
	}
}

func TestATextReaderStopsAtABadCard(t *testing.T) {
	t.Parallel()
	m, r := textReader(t, serial.Config{EndAfter: 500 * time.Millisecond}, serial.Options{})
	m.Send("ONE\n" + strings.Repeat("X", 81) + "\nT→O\n" + strings.Repeat("\xFE", 5000) + "\nTWO\nTHR")
	wantFault(t, read(t, r, serialtest.Cards("ONE")), stopped, 2, "column 81")
	wantFault(t, read(t, r, nil), stopped, 2, "column 2")
	wantFault(t, read(t, r, nil), stopped, 2, "baud rate")
	wantFault(t, read(t, r, serialtest.Cards("TWO")), stopped, 3, "silent 3 bytes into the card")
	m.Send("THREE\n")
	readToEnd(t, r, serialtest.Cards("THREE"))
}

func TestATextReaderSaysWhatItsOptionsCut(t *testing.T) {
	t.Parallel()
	var notes []string
	m, r := textReader(t, serial.Config{}, serial.Options{Decks: decks.Options{Truncate: true}, Note: func(s string) { notes = append(notes, s) }})
	m.Send("A\n" + strings.Repeat("X", 81) + "\n\x04")
	readToEnd(t, r, serialtest.Cards("A", strings.Repeat("X", 80)))
	if len(notes) != 1 || !strings.HasPrefix(notes[0], "card 2: ") {
		t.Errorf("notes: %q", notes)
	}
}

func TestCardsSentBeforeAHangUpAreKept(t *testing.T) {
	t.Parallel()
	m, r := textReader(t, serial.Config{}, serial.Options{})
	m.Send("ONE\nTWO\nTHR")
	m.AwaitHeard()
	m.Unplug()
	must(t, r.Check(t.Context()))
	wantFault(t, read(t, r, serialtest.Cards("ONE", "TWO")), offline, 3, "unplugged")
	m.Plug()
	wantFault(t, read(t, r, nil), stopped, 3, "put that card back")
	m.Send("THREE\n\x04")
	readToEnd(t, r, serialtest.Cards("THREE"))
}

func TestARecordReaderPassesEveryByte(t *testing.T) {
	t.Parallel()
	m, r := textReader(t, serial.Config{Protocol: "ebcdic", Flow: "xonxoff", EndAfter: time.Second}, serial.Options{})
	sent := make([]byte, 320)
	for i := range sent {
		sent[i] = byte(i)
	}
	m.Send(string(sent))
	deck, err := r.NextDeck(bounded(t))
	var got []byte
	for err == nil {
		var card []byte
		card, err = deck.ReadRecord()
		got = append(got, card...)
	}
	if !errors.Is(err, io.EOF) || !bytes.Equal(got, sent) {
		t.Fatalf("got % X, %v", got, err)
	}
}

func TestAKeypunchReads(t *testing.T) {
	t.Parallel()
	m := serialtest.NewKeypunch(t)
	c := serial.Config{Device: m.Path, Protocol: "kp029", Baud: fast, EndAfter: 100 * time.Millisecond}
	deck := slices.Concat(anyHoles(1, 3), serialtest.Cards("", "OK"))
	m.Fail(2, serialtest.HangUp)
	m.Load(deck)
	r := open(t, serial.NewReader, c, serial.Options{})
	wantFault(t, read(t, r, deck[:1]), offline, 2, "unplugged")
	m.Plug()
	wantFault(t, read(t, r, nil), stopped, 2, "leaving 1 in")
	must(t, r.Close())

	m = serialtest.NewKeypunch(t)
	c.Device = m.Path
	// The second program finds the interface still waiting on the first one's command.
	for range 2 {
		r := open(t, serial.NewReader, c, serial.Options{})
		must(t, r.Check(bounded(t)))
		m.Load(deck)
		readToEnd(t, r, deck)
		must(t, r.Close())
	}
}
