package fortran

import (
	"slices"
	"strings"

	"tipsim/server/internal/batch/source"
)

const (
	firstColumn, lastColumn = 7, 72
	width                   = lastColumn - firstColumn + 1

	maxCards = 256 // in a statement that is rewritten

	// In a statement's code, one byte stands for each constant of these kinds.
	quoted    = '\x01'
	hollerith = '\x02'
)

// A statement is the text of an initial card and its continuations.
type statement struct {
	cards []int // indexes
	// The card that its diagnostics belong to, and the one that it stands before.
	origin, place int
	label         string // columns 1 to 5
	text          string // columns 7 to 72 of each card
	// code is text in upper case, without blanks, and with its character
	// constants hidden. code[i] is text[start[i]:end[i]].
	code       string
	start, end []int
	changed    bool
}

func isComment(card string) bool {
	text := strings.TrimLeft(source.Columns(card, 1, lastColumn), " ")
	return text == "" || strings.IndexByte("Cc*Dd#", card[0]) >= 0 || text[0] == '!' && source.Columns(card, 6, 6) != "!"
}

func isContinuation(card string) bool {
	return len(card) >= 6 && card[5] != ' ' && card[5] != '0' && strings.TrimSpace(card[:5]) == ""
}

// untabbed mends tab format, whose tab has become blanks up to column 9 on the
// way here. A digit there marks a continuation, and a full line ends in column 74.
func untabbed(cards []string) []string {
	const tab = "        "
	cards = slices.Clone(cards)
	for i, card := range cards {
		if len(card) <= len(tab) || card[5:len(tab)] != tab[5:] || isComment(card) {
			continue
		}
		switch rest := card[len(tab):]; {
		case card[:5] == tab[:5] && '1' <= rest[0] && rest[0] <= '9':
			cards[i] = card[:5] + rest
		case len(card) > lastColumn && len(rest) <= width && card[lastColumn-2:lastColumn] != "  " && !strings.HasSuffix(card, "&"):
			cards[i] = card[:firstColumn-1] + rest
		}
	}
	return cards
}

// split groups cards into statements.
func split(cards []string) []*statement {
	var all []*statement
	for i, card := range cards {
		if isComment(card) {
			continue
		}
		if !isContinuation(card) || all == nil {
			all = append(all, &statement{origin: i, place: i, label: source.Columns(card, 1, 5)})
		}
		last := all[len(all)-1]
		last.cards = append(last.cards, i)
	}
	for _, s := range all {
		if len(s.cards) > maxCards {
			continue
		}
		var text strings.Builder
		for _, i := range s.cards {
			field := source.Columns(cards[i], firstColumn, lastColumn)
			text.WriteString(field + strings.Repeat(" ", width-len(field)))
		}
		s.text = text.String()
		s.scan()
		// Cards that are out of their columns are the compiler's to judge.
		if strings.Trim(s.label, " 0123456789") != "" || strings.Trim(source.Columns(cards[s.cards[0]], 6, 6), " 0") != "" {
			s.code = ""
		}
	}
	return all
}

func (s *statement) scan() {
	var code []byte
	s.start, s.end = s.start[:0], s.end[:0]
	upper := source.Upper(s.text)
	for i := 0; i < len(upper); {
		c, from := upper[i], i
		i++
		switch c {
		case ' ':
			continue
		case '!': // a comment, to the end of the card
			i = (from/width + 1) * width
			continue
		case '\'', '"':
			c, i = quoted, stringEnd(upper, from)
		case 'H':
			if digits, count := hollerithCount(code); count > 0 {
				n := len(code) - digits
				c, from, i = hollerith, s.start[n], min(i+count, len(upper))
				code, s.start, s.end = code[:n], s.start[:n], s.end[:n]
			}
		}
		code, s.start, s.end = append(code, c), append(s.start, from), append(s.end, i)
	}
	s.code = string(code)
}

func stringEnd(text string, open int) int {
	for i := open + 1; i < len(text); i++ {
		if text[i] != text[open] {
			continue
		}
		if i++; i == len(text) || text[i] != text[open] {
			return i
		}
	}
	return len(text)
}

// hollerithCount reads the number at the end of code, if an H after it would
// start a Hollerith constant.
func hollerithCount(code []byte) (digits, count int) {
	before := code
	for len(before) > 0 && isDigit(before[len(before)-1]) {
		before = before[:len(before)-1]
	}
	digits = len(code) - len(before)
	if digits == 0 || digits > 4 || len(before) == 0 {
		return 0, 0
	}
	switch c := before[len(before)-1]; {
	case strings.HasPrefix(string(before[:min(len(before), 7)]), "FORMAT("):
	case c == '*' && len(before) < 20 && typePattern().Match(before[:len(before)-1]): // REAL*8 HEIGHT
		return 0, 0
	case isNameByte(c):
		return 0, 0
	}
	for _, d := range code[len(before):] {
		count = count*10 + int(d-'0')
	}
	return digits, count
}

func isDigit(c byte) bool    { return '0' <= c && c <= '9' }
func isNameByte(c byte) bool { return isDigit(c) || 'A' <= c && c <= 'Z' || c == '$' || c == '_' }

// original returns the text of code[from:to], without the blanks between tokens.
func (s *statement) original(from, to int) string {
	var text strings.Builder
	for i := from; i < to; i++ {
		text.WriteString(s.text[s.start[i]:s.end[i]])
	}
	return text.String()
}

// An edit puts text in the place of code[from:to].
type edit struct {
	from, to int
	text     string
}

// apply makes edits, which must be in order. The statement loses its layout,
// which only the compiler will see.
func (s *statement) apply(edits ...edit) {
	if len(edits) == 0 {
		return
	}
	var text strings.Builder
	at := 0
	for _, e := range edits {
		text.WriteString(s.original(at, e.from) + e.text)
		at = e.to
	}
	s.text, s.changed = text.String()+s.original(at, len(s.code)), true
	s.scan()
}

func (s *statement) replace(from, to int, text string) { s.apply(edit{from, to, text}) }

// derive makes a new statement in the same place.
func (s *statement) derive(text string) *statement {
	made := &statement{origin: s.origin, place: s.place, text: text, changed: true}
	made.scan()
	return made
}

// become puts several statements in the place of one. The first has its label.
func (s *statement) become(texts []string) (all []*statement) {
	if texts == nil {
		return []*statement{s}
	}
	for _, text := range texts {
		all = append(all, s.derive(text))
	}
	all[0].cards, all[0].label = s.cards, s.label
	return all
}

// lines punches the statement again, filling each line so that no constant
// gains a blank.
func (s *statement) lines() []string {
	var lines []string
	prefix := s.label + strings.Repeat(" ", 6-len(s.label))
	for chunk := range slices.Chunk([]byte(s.text), width) {
		lines, prefix = append(lines, prefix+string(chunk)), "     1"
	}
	return lines
}

// closing returns the index after the parenthesis that matches code[open].
func closing(code string, open int) int {
	depth := 0
	for i := open; i < len(code); i++ {
		switch code[i] {
		case '(':
			depth++
		case ')':
			if depth--; depth == 0 {
				return i + 1
			}
		}
	}
	return len(code)
}

// outside returns where c occurs outside parentheses.
func outside(code string, c byte) (at []int) {
	for i := 0; i < len(code); i++ {
		switch code[i] {
		case '(':
			i = closing(code, i) - 1
		case c:
			at = append(at, i)
		}
	}
	return at
}

// action returns where the statement proper starts, after any logical IF.
func (s *statement) action() int {
	if !strings.HasPrefix(s.code, "IF(") {
		return 0
	}
	if at := closing(s.code, len("IF")); at < len(s.code) && s.code[at] != '=' {
		return at
	}
	return 0
}

func (s *statement) isFormat() bool { return strings.HasPrefix(s.code, "FORMAT(") && !s.assigns() }

// assigns reports whether the statement is an assignment, a statement function or a DO.
func (s *statement) assigns() bool { return outside(s.code, '=') != nil }
