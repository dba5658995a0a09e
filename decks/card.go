// Package decks reads and writes decks of 80-column punched cards.
//
// A card has two views. Its [Image] is its holes, which is what a deck file
// stands for in any format. Its record is the 80 EBCDIC bytes that a job sees.
// The [Keypunch] says which characters the holes mean. On the default, the 029,
// each of the 256 bytes has its own holes, so object decks pass unchanged.
//
// Nothing is changed unless [Options] allow it: a card that cannot be read or
// written as it is gives a [*CardError].
package decks

import (
	"strings"

	"tipsim/internal/record"
)

// Columns is the width of a card.
const Columns = record.CardColumns

// Rows is the height of a card.
const Rows = 12

// A Column holds the holes of one column, the top row in the highest bit:
//
//	row  12  11  0   1   2   3   4   5   6   7   8   9
//	bit  800 400 200 100 080 040 020 010 008 004 002 001
type Column uint16

const allRows Column = 1<<Rows - 1

var rowNames = [Rows]string{"12", "11", "0", "1", "2", "3", "4", "5", "6", "7", "8", "9"}

// Punched reports whether there is a hole in a row, counted from 0 at the top.
func (c Column) Punched(row int) bool { return c>>(Rows-1-row)&1 != 0 }

// String names the punched rows, as in "12-3-8".
func (c Column) String() string {
	var rows []string
	for row, name := range rowNames {
		if c.Punched(row) {
			rows = append(rows, name)
		}
	}
	if rows == nil {
		return "blank"
	}
	return strings.Join(rows, "-")
}

// An Image is the holes of a card.
type Image [Columns]Column

// EndOfFile returns the Image that stands for an end-of-file mark, which SIMH's
// text and cbn files can hold between cards. See [Options.Marks].
func EndOfFile() Image { return Image{allRows + 1} }

// IsEndOfFile reports whether m is an end-of-file mark and not a card.
func (m *Image) IsEndOfFile() bool { return m[0] == allRows+1 }

// An ImageReader yields cards until io.EOF.
type ImageReader interface {
	ReadImage() (Image, error)
}

// An ImageWriter takes cards.
type ImageWriter interface {
	WriteImage(Image) error
}

// A view says how a card is held on its way to or from a file.
type view int

const (
	asChars view = iota // bytes: characters, in the code page
	asCodes             // bytes: holes, by the EBCDIC card code
	asHoles             // image
)

// A card is kept in the view it came in, so that text and EBCDIC never pay for
// the making of holes.
type card struct {
	view  view
	bytes []byte
	image Image
}

func (c *card) isMark() bool { return c.view == asHoles && c.image.IsEndOfFile() }
