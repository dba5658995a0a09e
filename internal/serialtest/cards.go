//go:build unix

package serialtest

import (
	"strings"

	"tipsim/decks"
)

// chart is the 029's keyboard. Each string is one zone (none, 12, 11, 0): the
// zone alone, with 1 to 9, and with 8 and 2 to 7. A tilde is a key it lacks here.
var chart = [...]string{
	` 123456789:#@'="`,
	`&ABCDEFGHI~.<(+|`,
	`-JKLMNOPQR!$*);~`,
	`0/STUVWXYZ~,%_>?`,
}

func holesOf(char byte) (decks.Column, bool) {
	for zone, keys := range chart {
		holes := [...]decks.Column{0, 0x800, 0x400, 0x200}[zone]
		switch i := strings.IndexByte(keys, char); {
		case i < 0 || char == '~':
		case i == 0:
			return holes, true
		case i <= 9:
			return holes | 0x200>>i, true
		default:
			return holes | 0x002 | 0x200>>(i-8), true
		}
	}
	return 0, false
}

// Cards returns a card for each line, which holds only the 029's characters.
func Cards(lines ...string) []decks.Image {
	cards := make([]decks.Image, len(lines))
	for n, line := range lines {
		for i := range len(line) {
			holes, ok := holesOf(line[i])
			if !ok {
				panic("serialtest: the 029 has no key for " + line[i:i+1])
			}
			cards[n][i] = holes
		}
	}
	return cards
}

func withWrongHole(card decks.Image) decks.Image {
	card[6] ^= 1
	return card
}
