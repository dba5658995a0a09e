package keypunch_test

import (
	"bytes"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"tipsim/decks"
	"tipsim/tip/console/internal/keypunch"
)

// keys has a character for each key that is not one.
func keys(m *keypunch.Machine) map[rune]func() error {
	move := func(f func()) func() error { return func() error { f(); return nil } }
	return map[rune]func() error{
		'↵': m.Feed, '⌫': m.Backspace, '⌦': m.Delete, '″': m.Duplicate, '®': m.CopyCard, '↥': m.InsertCard, '✗': m.DeleteCard,
		'→': move(func() { m.Tab(1) }), '←': move(func() { m.Tab(-1) }), '↑': move(func() { m.Move(-1, 0) }),
		'⊙': move(m.NextDrum), '⎀': move(func() { m.Inserting = !m.Inserting }),
	}
}

func press(m *keypunch.Machine, typing string) (last error) {
	for _, key := range typing {
		if do := keys(m)[key]; do != nil {
			last = do()
		} else {
			last = m.Type(key)
		}
	}
	return last
}

func text(m *keypunch.Machine) string {
	var b strings.Builder
	if err := m.Write(&b, decks.Text); err != nil {
		return err.Error()
	}
	return b.String()
}

func TestTyping(t *testing.T) {
	numbered := "ABC" + strings.Repeat(" ", 69) + "00000010"
	for _, test := range []struct{ typing, want, fault string }{
		{"10→go to 10↵→end↵", "10    GO TO 10\n      END\n", ""},
		{"⊙→a→b", "       A   B\n", ""},
		{"⊙⊙//a→job→x", "//A        JOB X\n", ""},
		{"abc↵″″x", "ABC\nABX\n", ""},
		{"a®↵b↥c", "A\nA\nC\nB\n", ""},
		{"a↵b↑✗", "B\n", ""},
		{"abc←⌦", "BC\n", ""},
		{"abc⌫d", "ABD\n", ""},
		{"abc←⎀x", "XABC\n", ""},
		{numbered + "←←←⌦⎀xy", "XYBC" + numbered[4:] + "\n", ""},
		{strings.Repeat("x", 81), strings.Repeat("X", 80) + "\n", "past column 80"},
		{strings.Repeat("x", 72) + "00000010←←←⎀y", strings.Repeat("X", 72) + "00000010\n", "column 72 is punched"},
		{"a☃", "A\n", "has no '☃'"},
		{"″", "", "no card before"},
	} {
		m, _ := keypunch.New(decks.Options{})
		err := press(m, test.typing)
		if got := text(m); got != test.want || (err == nil) != (test.fault == "") || err != nil && !strings.Contains(err.Error(), test.fault) {
			t.Errorf("%q gives %q and %v, want %q and %q", test.typing, got, err, test.want, test.fault)
		}
	}
}

func TestUndoTakesBackEverything(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		m, _ := keypunch.New(decks.Options{})
		file, _ := keypunch.Read(strings.NewReader("ONE\n\nTHREE\n"), "", decks.Options{})
		m.Load(file.Cards, "")
		_ = press(m, rapid.StringOf(rapid.SampledFrom([]rune("ab↵⌫⌦″®↥✗→←↑⊙⎀"))).Draw(t, "typing")) // some keys are refused
		for err := error(nil); err == nil; {
			err = m.Undo()
		}
		if got := text(m); got != "ONE\n\nTHREE\n" {
			t.Fatalf("left with %q", got)
		}
	})
}

func TestAnyHolesSurviveADraft(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		cards := make([]decks.Image, 3) // the last is blank, and a card all the same
		for i, holes := range rapid.SliceOfN(rapid.Uint16Max(0xFFF), 1, 160).Draw(t, "holes") {
			cards[i/80][i%80] = decks.Column(holes)
		}
		m, _ := keypunch.New(decks.Options{})
		m.Load(slices.Clone(cards), "")
		var draft bytes.Buffer
		if err := m.Write(&draft, decks.Text); err != nil {
			t.Fatal(err)
		}
		if file, err := keypunch.Read(&draft, "", decks.Options{Format: decks.Text}); err != nil || !slices.Equal(file.Cards, cards) {
			t.Fatalf("read back %v, %v", file.Cards, err)
		}
	})
}

func TestPasteIsAllOrNothing(t *testing.T) {
	m, _ := keypunch.New(decks.Options{})
	for _, paste := range []struct{ text, fault string }{
		{"ONE\nTWO\n", ""},
		{"OK\n" + strings.Repeat("X", 81), "card 2, column 81"},
		{"ok ☃", "has no"},
		{strings.Repeat("A\n", keypunch.MaxCards), "at most"},
		{"three", ""},
	} {
		if err := m.Paste(paste.text); (err == nil) != (paste.fault == "") || err != nil && !strings.Contains(err.Error(), paste.fault) {
			t.Errorf("pasting %.20q: %v, want %q", paste.text, err, paste.fault)
		}
	}
	if got := text(m); got != "ONE\nTWO\nTHREE\n" {
		t.Errorf("left with %q", got)
	}
}
