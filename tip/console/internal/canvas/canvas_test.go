package canvas_test

import (
	"slices"
	"strings"
	"testing"
	"unicode"

	"github.com/gdamore/tcell/v2"
	"pgregory.net/rapid"

	"tipsim/tip/console/internal/canvas"
)

func drawn(width int, draw func(canvas.Canvas)) string {
	screen := tcell.NewSimulationScreen("")
	if err := screen.Init(); err != nil {
		panic(err)
	}
	defer screen.Fini()
	screen.SetSize(width, 1)
	var f canvas.Frame
	draw(f.Begin(width, 1, tcell.StyleDefault))
	f.Show(screen)
	var line strings.Builder
	cells, _, _ := screen.GetContents()
	for _, c := range cells {
		line.Write(c.Bytes)
	}
	return line.String()
}

func TestText(t *testing.T) {
	for text, want := range map[string]string{
		"abc":            "|abc   |",
		"abcdefg":        "|abcde…|",
		"a\x1b[2Jb":      "|a\uFFFD[2Jb|",
		"a\tb\u202Ec":    "|a b\uFFFDc |",
		"e\u0301\u00AD!": "|é-!   |",
		"日本":             "|日本  |",
		"abcde日":         "|abcde |",
	} {
		got := drawn(8, func(c canvas.Canvas) {
			c.Text(0, 0, tcell.StyleDefault, "|      |")
			c.Sub(1, 0, 6, 1).Text(0, 0, tcell.StyleDefault, text)
		})
		if got != want {
			t.Errorf("%q is drawn as %q, want %q", text, got, want)
		}
	}
}

func TestNoControlReachesTheScreen(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		text := rapid.String().Draw(t, "text")
		got := drawn(20, func(c canvas.Canvas) { c.Text(0, 0, tcell.StyleDefault, text) })
		if strings.ContainsFunc(got, func(r rune) bool { return !unicode.IsGraphic(r) }) {
			t.Fatalf("drawn as %q", got)
		}
	})
}

func TestWrapFitsAndLosesNothing(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		text, width := rapid.StringOf(rapid.SampledFrom([]rune("ab 日\n"))).Draw(t, "text"), rapid.IntRange(2, 12).Draw(t, "width")
		lines := canvas.Wrap(text, width)
		if slices.ContainsFunc(lines, func(line string) bool { return canvas.Width(strings.TrimRight(line, " ")) > width }) {
			t.Fatalf("%q is too wide", lines)
		}
		if squeeze := strings.NewReplacer(" ", "", "\n", "").Replace; squeeze(strings.Join(lines, "")) != squeeze(text) {
			t.Fatalf("wrapped as %q", lines)
		}
	})
}
