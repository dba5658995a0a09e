// Package source holds what the FORTRAN and COBOL front ends have in common.
package source

import (
	"regexp"
	"slices"
	"strings"
	"sync"
)

// A Text is a program as its compiler is given it. Rewriting a statement can
// add lines, so each line is kept with the number of the card it came from.
type Text struct {
	lines []string
	cards []int
}

// Add adds a line that came from a card, counted from 1.
func (t *Text) Add(card int, line string) {
	t.lines, t.cards = append(t.lines, line), append(t.cards, card)
}

// Card returns the card of a line, counted from 1. Past the end it is the last.
func (t *Text) Card(line int) int {
	if len(t.cards) == 0 || line < 1 {
		return 0
	}
	return t.cards[min(line, len(t.cards))-1]
}

// FirstLine returns the first line that came from a card, or 0.
func (t *Text) FirstLine(card int) int { return slices.Index(t.cards, card) + 1 }

// Line returns the text of a line, counted from 1, or "".
func (t *Text) Line(line int) string {
	if line < 1 || line > len(t.lines) {
		return ""
	}
	return t.lines[line-1]
}

func (t *Text) String() string { return strings.Join(t.lines, "\n") + "\n" }

// A Diagnostic is a compiler's message.
type Diagnostic struct {
	File         string // "" if it concerns no file
	Line, Column int    // 0 if not known
	Error        bool
	Text         string
}

// Columns returns columns from to to of a card, counted from 1. A card has one
// byte to a column, in Latin-1.
func Columns(card string, from, to int) string {
	return card[min(from-1, len(card)):min(to, len(card))]
}

// Pattern compiles a regular expression when it is first used. Most jobs need
// few of them, and every start of the program would pay for all.
func Pattern(text string) func() *regexp.Regexp {
	return sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(text) })
}

// Upper returns text with its ASCII letters in upper case, and its length unchanged.
func Upper(text string) string {
	out := []byte(text)
	for i, c := range out {
		if 'a' <= c && c <= 'z' {
			out[i] -= 'a' - 'A'
		}
	}
	return string(out)
}
