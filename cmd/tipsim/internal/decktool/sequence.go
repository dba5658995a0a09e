package decktool

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"

	"tipsim/decks"
)

// The sequence field is columns 73 to 80: an optional name, then a number.
const (
	fieldStart = 72
	fieldWidth = decks.Columns - fieldStart
)

// MaxSorted is the most cards that Sort takes.
const MaxSorted = 5_000_000

// A field is what a card's sequence field holds.
type field struct {
	holes  [fieldWidth]decks.Column
	id     [fieldWidth]decks.Column // the columns before the number, without blanks
	number int64
}

// digits holds the holes of 0 to 9, which are alike on every keypunch.
var digits = []decks.Column{0x200, 0x100, 0x080, 0x040, 0x020, 0x010, 0x008, 0x004, 0x002, 0x001}

// fieldOf returns a card's sequence field, and whether it ends in a number.
func fieldOf(image *decks.Image) (f field, numbered bool) {
	f.holes = [fieldWidth]decks.Column(image[fieldStart:])
	rest := f.holes[:]
	for len(rest) > 0 && rest[len(rest)-1] == 0 {
		rest = rest[:len(rest)-1]
	}
	for place := int64(1); len(rest) > 0; place *= 10 {
		digit := slices.Index(digits, rest[len(rest)-1])
		if digit < 0 {
			break
		}
		f.number += place * int64(digit)
		rest, numbered = rest[:len(rest)-1], true
	}
	id := f.id[:0]
	for _, holes := range rest {
		if holes != 0 {
			id = append(id, holes)
		}
	}
	return f, numbered
}

func (f *field) isBlank() bool { return f.holes == [fieldWidth]decks.Column{} }

func (f *field) text(code *decks.Code) string {
	var b strings.Builder
	for _, holes := range f.holes {
		r, ok := code.Char(holes)
		if !ok {
			r = '?'
		}
		b.WriteRune(r)
	}
	return strings.TrimSpace(b.String())
}

// A Numbering says what to punch in the sequence field.
type Numbering struct {
	ID          string
	Start, Step int64
	Replace     bool // even what is not a sequence number
}

// Number copies the deck to dst with new sequence numbers.
func (d Deck) Number(dst decks.ImageWriter, n Numbering) error {
	id, err := n.punchID(d.Code)
	if err != nil {
		return err
	}
	card, next := int64(0), n.Start
	_, err = decks.Copy(WriterFunc(func(image decks.Image) error {
		if image.IsEndOfFile() {
			return dst.WriteImage(image)
		}
		card++
		if old, numbered := fieldOf(&image); !numbered && !old.isBlank() && !n.Replace {
			return d.fieldError(card, "--replace would punch over it", "%q is not a sequence number", old.text(d.Code))
		}
		rest := next
		for i := decks.Columns - 1; i >= fieldStart+len(id); i-- {
			image[i], rest = digits[rest%10], rest/10
		}
		if rest > 0 {
			return d.fieldError(card, "use a smaller --step or a shorter --id", "%s%d does not fit in columns 73-80", n.ID, next)
		}
		copy(image[fieldStart:], id)
		next += n.Step
		return dst.WriteImage(image)
	}), d)
	return err
}

// punchID checks n and returns the holes of its ID.
func (n Numbering) punchID(code *decks.Code) ([]decks.Column, error) {
	const largest = 99_999_999
	if n.Start < 0 || n.Start > largest || n.Step < 1 || n.Step > largest {
		return nil, fmt.Errorf("--start must be from 0 and --step from 1, up to %d", largest)
	}
	var id []decks.Column
	for _, r := range n.ID {
		holes, ok := code.Punch(r)
		if !ok {
			return nil, fmt.Errorf("--id: %q has no punch code on the %s keypunch", r, code.Keypunch())
		}
		id = append(id, holes)
	}
	if len(id) >= fieldWidth {
		return nil, fmt.Errorf("--id %q leaves no room for a number; use up to %d characters", n.ID, fieldWidth-1)
	}
	return id, nil
}

func (d Deck) fieldError(card int64, remedy, format string, args ...any) error {
	return &decks.CardError{File: d.Name, Card: card, Column: fieldStart + 1, Reason: fmt.Sprintf(format, args...), Remedy: remedy}
}

// A sortKey places a card. The name is packed a character to the byte.
type sortKey struct {
	id           uint64
	number, card uint32
}

// Sort copies the deck to dst in the order of its sequence fields: by name, then
// by number. Cards that tie stay in the order they came.
func (d Deck) Sort(ctx context.Context, dst decks.ImageWriter) error {
	cards, err := newSpool()
	if err != nil {
		return err
	}
	defer cards.close()
	keys, err := d.sortKeys(cards)
	if err != nil {
		return err
	}
	slices.SortFunc(keys, func(a, b sortKey) int {
		return cmp.Or(cmp.Compare(a.id, b.id), cmp.Compare(a.number, b.number), cmp.Compare(a.card, b.card))
	})
	for _, key := range keys {
		image, err := cards.fetch(int64(key.card))
		if err = cmp.Or(err, ctx.Err()); err != nil {
			return err
		}
		if err := dst.WriteImage(image); err != nil {
			return err
		}
	}
	return nil
}

func (d Deck) sortKeys(cards *spool) (keys []sortKey, err error) {
	_, err = decks.Copy(WriterFunc(func(image decks.Image) error {
		f, numbered := fieldOf(&image)
		switch {
		case !numbered:
			return d.fieldError(cards.count+1, "", "the card has no sequence number to sort it by")
		case len(keys) == MaxSorted:
			return fmt.Errorf("%s: a deck of more than %d cards cannot be sorted", d.Name, MaxSorted)
		}
		key := sortKey{number: uint32(f.number), card: uint32(cards.count)}
		for _, holes := range f.id {
			r, _ := d.Code.Char(holes)
			key.id = key.id<<8 | uint64(min(r, 0xFF))
		}
		keys = append(keys, key)
		return cards.WriteImage(image)
	}), d)
	return keys, err
}
