package decks

import (
	"errors"
	"fmt"
	"io"
	"unicode"
)

// A converter moves cards between views, for a Reader or a Writer.
type converter struct {
	options Options
	code    *Code
	name    string
	number  int64 // of the card in hand
	changes Changes
	scratch [Columns]byte
}

// fault returns the error for a column of the card in hand.
func (v *converter) fault(column int, remedy, format string, args ...any) error {
	return &CardError{File: v.name, Card: v.number, Column: column, Reason: fmt.Sprintf(format, args...), Remedy: remedy}
}

// substitute counts a substitution, if they are allowed.
func (v *converter) substitute() bool {
	if v.options.Substitute {
		v.changes.Substituted++
	}
	return v.options.Substitute
}

func (v *converter) tableFor(view view) *table {
	if view == asChars {
		return v.code.table
	}
	return ebcdicTable
}

// convert puts c into a view. It changes no bytes that c pointed to.
func (v *converter) convert(c *card, to view) error {
	if c.view != asHoles && to != asHoles && v.code.table == ebcdicTable {
		c.view = to
	}
	if c.view == to {
		return nil
	}
	if c.view != asHoles {
		if err := v.punch(c); err != nil || to == asHoles {
			return err
		}
	}
	return v.sense(c, to)
}

// punch turns bytes into holes.
func (v *converter) punch(c *card) error {
	t := v.tableFor(c.view)
	for i, b := range c.bytes[:Columns] {
		if c.image[i] = t.holes[b]; c.image[i] != noHoles {
			continue
		}
		if !v.substitute() {
			r, remedy := v.code.page.Rune(b), useSubstitute
			if _, ok := v.code.Punch(unicode.ToUpper(r)); ok {
				remedy = "--upper would make it a capital"
			}
			return v.fault(i+1, remedy, "%q (%U) has no punch code on the %s keypunch", r, r, v.code.keypunch)
		}
		c.image[i] = t.holes[v.code.byteOf('?')]
	}
	c.view = asHoles
	return nil
}

// sense turns holes into bytes.
func (v *converter) sense(c *card, to view) error {
	t := v.tableFor(to)
	for i, holes := range &c.image {
		b := t.bytes[holes&allRows]
		switch {
		case b != noByte:
		case v.substitute():
			b = uint16(v.code.byteOf('?'))
		case t == ebcdicTable:
			return v.fault(i+1, keepHoles, "holes %s are no EBCDIC code", holes)
		default:
			return v.fault(i+1, keepHoles, "holes %s are no character on the %s keypunch", holes, v.code.keypunch)
		}
		v.scratch[i] = byte(b)
	}
	c.view, c.bytes = to, v.scratch[:]
	return nil
}

const keepHoles = "--substitute would replace them, and the bin, cbn, octal and h80 formats hold any holes"

// Copy writes the rest of src to dst and returns the number of cards.
func Copy(dst ImageWriter, src ImageReader) (cards int64, err error) {
	step := func() (bool, error) {
		image, err := src.ReadImage()
		if err != nil {
			return false, err
		}
		return !image.IsEndOfFile(), dst.WriteImage(image)
	}
	r, _ := src.(*Reader)
	w, _ := dst.(*Writer)
	if r != nil && w != nil && r.code.table == ebcdicTable && w.code.table == ebcdicTable && r.code.page == w.code.page {
		step = func() (bool, error) { // the same result, without making holes
			if err := r.next(r.options.Marks); err != nil {
				return false, err
			}
			return !r.card.isMark(), w.write(&r.card)
		}
	}
	for {
		isCard, err := step()
		switch {
		case err == nil && isCard:
			cards++
		case err == nil:
		case errors.Is(err, io.EOF):
			return cards, nil
		default:
			if e, ok := errors.AsType[*CardError](err); ok && r != nil && e.File == "" {
				e.File, e.Card = r.name, r.number // where the user can find the card
			}
			return cards, err
		}
	}
}
