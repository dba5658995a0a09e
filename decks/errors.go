package decks

import (
	"fmt"
	"strings"

	"tipsim/internal/units"
)

// A CardError reports a card that cannot be read or written as it is.
type CardError struct {
	File   string // empty from a Writer
	Card   int64  // from 1; in a text file, the line
	Column int    // from 1; 0 for the card as a whole
	Reason string
	Remedy string // the options that would allow it, if any
}

func (e *CardError) Error() string {
	var b strings.Builder
	if e.File != "" {
		b.WriteString(e.File + ": ")
	}
	fmt.Fprintf(&b, "card %d", e.Card)
	if e.Column > 0 {
		fmt.Fprintf(&b, ", column %d", e.Column)
	}
	b.WriteString(": " + e.Reason)
	if e.Remedy != "" {
		b.WriteString("; " + e.Remedy)
	}
	return b.String()
}

const (
	useSubstitute = "--substitute would replace it"
	useRaw        = "--raw would keep the card as a ~raw line, and " + useSubstitute
	useFormat     = "if the file is in another format, name it with --format"
)

// Changes counts what was changed or left out, so that it can be said.
type Changes struct {
	Truncated   int64 // cards
	Wrapped     int64 // lines
	Substituted int64 // columns
	Uppercased  int64 // letters
	Marks       int64 // end-of-file marks left out
	FormFeeds   int64 // left out from the start or end of a line of text
	// Windows1252 is set if text was taken to be in that encoding, which no
	// file declares and others resemble.
	Windows1252 bool
}

// String describes the changes, and is empty if there were none.
func (c Changes) String() string {
	var parts []string
	for _, change := range []struct {
		count      int64
		noun, verb string
	}{
		{c.Truncated, "card", "truncated"},
		{c.Wrapped, "line", "wrapped"},
		{c.Substituted, "column", "substituted"},
		{c.Uppercased, "letter", "made upper case"},
		{c.Marks, "end-of-file mark", "left out"},
		{c.FormFeeds, "form feed", "left out"},
	} {
		if change.count > 0 {
			parts = append(parts, units.Count(change.count, change.noun)+" "+change.verb)
		}
	}
	if c.Windows1252 {
		parts = append(parts, "read as Windows-1252, since it is not UTF-8")
	}
	return strings.Join(parts, ", ")
}
