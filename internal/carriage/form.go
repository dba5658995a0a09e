package carriage

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"
)

const (
	// StandardLines is the length of an 11-inch page at 6 lines an inch.
	StandardLines = 66
	// Channels is how many columns of holes a carriage tape has.
	Channels = 12
)

// A Form is the paper in a printer and the tape that goes with it. The zero
// Form is standard paper with the standard tape.
type Form struct {
	Lines    int  // from one perforation to the next
	Tape     Tape // has no hole beyond Lines
	Overflow int  // spacing past this line starts a new page; 0 prints over the perforation
}

// A Hole in a carriage tape stops a skip to Channel at Line.
type Hole struct{ Line, Channel int }

// A Tape is the holes of a carriage tape in order of line.
type Tape []Hole

// StandardTape returns as much of Hercules's default tape as fits a page.
func StandardTape(lines int) Tape {
	tape := Tape{{1, 1}, {7, 2}, {13, 3}, {19, 4}, {25, 5}, {31, 6}, {37, 7}, {43, 8}, {49, 10}, {55, 11}, {61, 12}, {63, 9}}
	return slices.DeleteFunc(tape, func(h Hole) bool { return h.Line > lines })
}

// next returns the line of the first hole in channel after line, going round
// the loop of tape, or 0 if there is none.
func (t Tape) next(channel, line int) int {
	first := 0
	for _, h := range t {
		switch {
		case h.Channel != channel:
		case h.Line > line:
			return h.Line
		case first == 0:
			first = h.Line
		}
	}
	return first
}

// ParseTape reads LINE:CHANNEL pairs, as in the fcb option of Hercules:
// "1:1,7:2,61:12". The empty string is the empty tape.
func ParseTape(text string) (Tape, error) {
	var tape Tape
	for pair := range strings.FieldsFuncSeq(text, func(r rune) bool { return r == ',' || r == ' ' }) {
		before, after, _ := strings.Cut(pair, ":")
		line, lineErr := strconv.Atoi(before)
		channel, channelErr := strconv.Atoi(after)
		if lineErr != nil || channelErr != nil || line < 1 || channel < 1 || channel > Channels {
			return nil, fmt.Errorf("%q is not LINE:CHANNEL with a channel from 1 to %d, as in 1:1,7:2,61:12", pair, Channels)
		}
		tape = append(tape, Hole{line, channel})
	}
	slices.SortStableFunc(tape, func(a, b Hole) int { return cmp.Compare(a.Line, b.Line) })
	return tape, nil
}
