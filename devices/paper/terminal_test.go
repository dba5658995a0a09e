package paper_test

import (
	"strings"
	"testing"

	"tipsim/devices/paper"
)

func TestTerminal(t *testing.T) {
	const bold, under, faint, plain = "\x1b[1m", "\x1b[4m", "\x1b[2m", "\x1b[0m"
	for want, asa := range map[string][]string{
		"\nA\n\n\nB\n\nC\n":                                          {"0A", "-B", " ", " C"},
		bold + "A" + plain + " B\n":                                  {"1A B", "+A"},
		under + "A" + plain + "_\n":                                  {"1A", "+__"},
		bold + under + "M" + plain + "\n":                            {"1-", "+M", "+_"},
		"A\n" + faint + "- - -  page 2  - - -" + plain + "\n\n\nB\n": {"1A", "1", "0B"},
	} {
		if got := printed(t, paper.Terminal, paper.Config{Width: 20}, asa...); got != want {
			t.Errorf("%q gave %q, want %q", asa, got, want)
		}
	}
}

func TestTerminalRedrawsARowThatIsOverprintedLater(t *testing.T) {
	var out strings.Builder
	p := load(t, &out, paper.Terminal, paper.Config{})
	feed(t, p, " A")
	must(t, p.Flush())
	feed(t, p, "+ B", "0C")
	must(t, p.Close())
	if want := "A\n\x1b[1AAB\n\nC\n"; out.String() != want {
		t.Errorf("%q, want %q", out.String(), want)
	}
}
