package attended

import (
	"errors"
	"fmt"
	"io"

	"tipsim/decks"
	"tipsim/internal/units"
)

// maxListed is how many differing cards are described. After a card that one
// reading missed, every card differs.
const maxListed = 20

// Compare describes how two readings of a deck differ, a line for each way.
func Compare(first, second decks.ImageReader) (differences []string, err error) {
	var cards [2]int64
	var differing int64
	for {
		var pair [2]decks.Image
		got := 0
		for i, reading := range [...]decks.ImageReader{first, second} {
			if pair[i], err = reading.ReadImage(); err == nil {
				cards[i]++
				got++
			} else if !errors.Is(err, io.EOF) {
				return nil, err
			}
		}
		if got == 0 {
			break
		}
		if got == 2 && pair[0] != pair[1] {
			if differing++; differing <= maxListed {
				differences = append(differences, fmt.Sprintf("card %d, %s", cards[0], difference(&pair[0], &pair[1])))
			}
		}
	}
	if differing > maxListed {
		differences = append(differences, "and "+units.Count(differing-maxListed, "more card"))
	}
	if cards[0] != cards[1] {
		differences = append(differences, fmt.Sprintf("%s the first time, and %d the second", units.Count(cards[0], "card"), cards[1]))
	}
	return differences, nil
}

func difference(a, b *decks.Image) string {
	var columns []int
	for i := range a {
		if a[i] != b[i] {
			columns = append(columns, i)
		}
	}
	i := columns[0]
	text := fmt.Sprintf("column %d: %s the first time, and %s the second", i+1, a[i], b[i])
	if len(columns) > 1 {
		text += "; and " + units.Count(len(columns)-1, "more column")
	}
	return text
}
