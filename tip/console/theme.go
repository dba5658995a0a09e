package console

import (
	"os"

	"github.com/gdamore/tcell/v2"

	"tipsim/devices"
)

// A theme has a style for everything. Nothing is told by colour alone.
type theme struct {
	ground, faint, strong, good, warn, bad, sent tcell.Style
	title, header, focused, selected, key        tcell.Style
	news, alarm, dialog                          tcell.Style
	card, cardForm, cardMark, cardEdge           tcell.Style
	white, bar, tractor, found                   tcell.Style
	lamps                                        map[devices.State]tcell.Style
}

func themeFor(screen tcell.Screen) theme {
	addFallbacks(screen)
	switch colours := screen.Colors(); {
	case colours < 8 || os.Getenv("NO_COLOR") != "":
		return plainTheme()
	case colours < 256:
		return basicTheme()
	}
	return colourTheme()
}

func ink(fore, back int) tcell.Style {
	return tcell.StyleDefault.Foreground(tcell.PaletteColor(fore)).Background(tcell.PaletteColor(back))
}

func colourTheme() theme {
	const floor, steel, ibmBlue, manila, paper = 234, 238, 25, 223, 231
	return theme{
		ground: ink(252, floor), faint: ink(245, floor), strong: ink(231, floor).Bold(true),
		good: ink(114, floor), warn: ink(221, floor), bad: ink(210, floor), sent: ink(117, floor).Bold(true),
		title: ink(250, 232), header: ink(252, steel), focused: ink(231, ibmBlue), selected: ink(231, 240), key: ink(221, 232).Bold(true),
		news: ink(231, 23), alarm: ink(231, 124).Bold(true), dialog: ink(252, 236),
		card: ink(16, manila), cardForm: ink(180, manila), cardMark: ink(16, 215), cardEdge: ink(manila, floor),
		white: ink(16, paper), bar: ink(16, 194), tractor: ink(244, 255), found: ink(16, 220),
		lamps: lamps(ink(16, 114), ink(16, 221), ink(231, 160), ink(16, 248)),
	}
}

// basicTheme keeps to the eight colours that every colour terminal has.
func basicTheme() theme {
	const black, red, green, yellow, blue, cyan, white = 0, 1, 2, 3, 4, 6, 7
	ground := ink(white, black)
	return theme{
		ground: ground, faint: ground.Dim(true), strong: ground.Bold(true),
		good: ink(green, black), warn: ink(yellow, black), bad: ink(red, black).Bold(true), sent: ink(cyan, black),
		title: ground, header: ink(white, blue), focused: ink(black, cyan), selected: ink(white, blue), key: ink(yellow, black).Bold(true),
		news: ink(black, green), alarm: ink(white, red).Bold(true), dialog: ground,
		card: ink(black, yellow), cardForm: ink(white, yellow), cardMark: ink(black, white), cardEdge: ink(yellow, black),
		white: ink(black, white), bar: ink(black, green), tractor: ink(black, white), found: ink(black, yellow),
		lamps: lamps(ink(black, green), ink(black, yellow), ink(white, red), ink(black, white)),
	}
}

func plainTheme() theme {
	plain := tcell.StyleDefault
	bold, dim, reverse := plain.Bold(true), plain.Dim(true), plain.Reverse(true)
	return theme{
		faint: dim, strong: bold, bad: bold, sent: bold,
		header: plain.Underline(true), focused: reverse, selected: reverse, key: bold,
		news: reverse, alarm: reverse.Bold(true),
		cardForm: dim, cardMark: reverse, cardEdge: dim, tractor: dim, found: reverse,
		lamps: lamps(plain, bold, reverse.Bold(true), plain),
	}
}

func lamps(ready, busy, halted, empty tcell.Style) map[devices.State]tcell.Style {
	return map[devices.State]tcell.Style{
		devices.Ready: ready, devices.Busy: busy, devices.Stopped: halted, devices.Offline: halted, devices.Empty: empty,
	}
}

// on returns style with the background of another.
func on(style, ground tcell.Style) tcell.Style {
	_, back, attrs := ground.Decompose()
	return style.Background(back).Reverse(attrs&tcell.AttrReverse != 0)
}

// addFallbacks is for a terminal that is not UTF-8.
func addFallbacks(screen tcell.Screen) {
	for chars, plain := range map[string]string{
		"▮▌": "#", "▘": "'", "▖": ",", "●": "o", "…·": ".", "›»▸": ">", "‹": "<", "▟╱": "/", "╌": "-", "╭╮╰╯": "+", "▲": "^", "━": "=",
	} {
		for _, char := range chars {
			screen.RegisterRuneFallback(char, plain)
		}
	}
	for dots := rune(1); dots <= 0xFF; dots++ {
		screen.RegisterRuneFallback(braille+dots, ":")
	}
}
