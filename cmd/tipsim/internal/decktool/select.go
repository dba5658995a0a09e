package decktool

import (
	"errors"
	"fmt"
	"io"
	"math"
	"strconv"
	"strings"

	"tipsim/decks"
	"tipsim/internal/units"
)

// A Range is the cards from First to Last, counted from 1.
type Range struct{ First, Last int64 }

// ParseRange reads "3", "3-5" or "3-".
func ParseRange(text string) (Range, error) {
	from, to, dashed := strings.Cut(text, "-")
	switch {
	case !dashed:
		to = from
	case to == "":
		to = strconv.FormatInt(math.MaxInt64, 10)
	}
	first, firstErr := strconv.ParseInt(from, 10, 64)
	last, lastErr := strconv.ParseInt(to, 10, 64)
	if firstErr != nil || lastErr != nil || first < 1 || last < first {
		return Range{}, fmt.Errorf("%q is not a card's number from 1, or a range such as 3-5 or 3-", text)
	}
	return Range{first, last}, nil
}

// Select passes the cards in r to use, and reads no further. It is an error if
// the deck has none of them.
func (d Deck) Select(r Range, use func(number int64, image decks.Image) error) error {
	for number := int64(1); number <= r.Last; number++ {
		image, err := d.ReadImage()
		switch {
		case errors.Is(err, io.EOF) && number > r.First:
			return nil
		case errors.Is(err, io.EOF):
			return fmt.Errorf("%s has no card %d: it has %s", d.Name, r.First, units.Count(number-1, "card"))
		case err == nil && number >= r.First:
			err = use(number, image)
		}
		if err != nil {
			return err
		}
	}
	return nil
}
