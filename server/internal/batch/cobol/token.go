package cobol

import (
	"slices"
	"strings"

	"tipsim/server/internal/batch/source"
)

// Offsets in a card.
const (
	indicator = 6
	areaA     = 7
	areaB     = 11
	margin    = 72
)

// Beyond these sizes the compiler would refuse the text in any case.
const (
	maxLiteral = 8192
	maxOperand = 100 // tokens
)

type position struct{ card, offset int }

// A token is a word in upper case, a literal with its quotes, a parenthesis or
// a period.
type token struct {
	text     string
	from, to position
	division string
}

func (t token) isLiteral() bool { return t.text != "" && (t.text[0] == '\'' || t.text[0] == '"') }

// An edit puts words in the place of the text between two positions.
type edit struct {
	from, to position
	words    []string
}

// A program is source text being rewritten.
type program struct {
	cards   []string // cut at the margin
	tokens  []token
	edits   []edit
	library Library
	defined map[string]bool // the names of data items and files
}

func isCode(card string) bool {
	return len(card) > areaA && strings.IndexByte("*/Dd", card[indicator]) < 0
}

func isSeparator(card string, i int) bool {
	return strings.IndexByte(".,;", card[i]) >= 0 && (i+1 == len(card) || card[i+1] == ' ')
}

func read(cards []string) *program {
	p := &program{defined: map[string]bool{}}
	started := false
	for _, card := range cards {
		card = source.Columns(card, 1, margin)
		if !started && optionsPattern.MatchString(card) {
			card = ""
		}
		started = started || isCode(card) && strings.TrimSpace(card[areaA:]) != ""
		p.cards = append(p.cards, card)
	}
	division := ""
	for at, ok := p.skip(position{}); ok; at, ok = p.skip(at) {
		t := p.token(at)
		if at = t.to; t.text == "DIVISION" && len(p.tokens) > 0 && p.tokens[len(p.tokens)-1].from.offset < areaB+4 {
			division = p.word(len(p.tokens) - 1)
		}
		if t.division = division; t.text == "NOTE" && division == "PROCEDURE" && !p.defined["NOTE"] && p.isNote(t) {
			at = p.dropNote(t)
			continue
		}
		p.add(t)
	}
	return p
}

var listingControls = []string{"EJECT", "SKIP1", "SKIP2", "SKIP3"}

func (p *program) add(t token) {
	n := len(p.tokens)
	switch {
	case slices.Contains(listingControls, t.text):
		return
	case t.division == "ENVIRONMENT" && p.word(n-1) == "SELECT":
		p.defined[t.text] = true
	case t.division != "DATA" || p.word(n-3) != "." || !isNumber(p.word(n-2)):
	case !isNumber(t.text) && t.text != "PLUS" && t.text != "WHEN": // as in a report's 05 COL 10
		p.defined[p.word(n-1)] = true
	}
	p.tokens = append(p.tokens, t)
}

func isNumber(word string) bool { return word != "" && strings.Trim(word, "0123456789") == "" }

// word returns the text of a token, or "" if there is none.
func (p *program) word(i int) string {
	if i < 0 || i >= len(p.tokens) {
		return ""
	}
	return p.tokens[i].text
}

// skip finds the start of the next token.
func (p *program) skip(at position) (position, bool) {
	for ; at.card < len(p.cards); at = (position{card: at.card + 1}) {
		card := p.cards[at.card]
		for at.offset = max(at.offset, areaA); isCode(card) && at.offset < len(card); at.offset++ {
			if strings.HasPrefix(card[at.offset:], "*>") {
				break
			}
			if c := card[at.offset]; c > ' ' && (c == '.' || !isSeparator(card, at.offset)) {
				return at, true
			}
		}
	}
	return at, false
}

// continuation returns where the text of a card is continued, if it is.
func (p *program) continuation(card int) (position, bool) {
	at, ok := p.skip(position{card: card + 1})
	return at, ok && p.cards[at.card][indicator] == '-'
}

func (p *program) token(from position) token {
	card := p.cards[from.card]
	switch c := card[from.offset]; {
	case c == '\'' || c == '"':
		return p.literal(from)
	case c == '(' || c == ')' || isSeparator(card, from.offset):
		return token{text: string(c), from: from, to: position{from.card, from.offset + 1}}
	}
	t := token{from: from}
	for at, more := from, true; more; at, more = p.continuation(at.card) {
		card, end := p.cards[at.card], at.offset
		for end < len(card) && strings.IndexByte(" \t()'\"", card[end]) < 0 && !isSeparator(card, end) {
			end++
		}
		t.text, t.to = t.text+source.Upper(card[at.offset:end]), position{at.card, end}
		if t.to == from {
			t.to.offset++
		}
		if strings.TrimSpace(card[end:]) != "" || len(t.text) > margin {
			break
		}
	}
	return t
}

func (p *program) literal(from position) token {
	quote := p.cards[from.card][from.offset]
	text := []byte{quote}
	for at := from; ; {
		card := p.cards[at.card]
		for i := at.offset + 1; i < len(card); i++ {
			if text = append(text, card[i]); card[i] != quote {
				continue
			}
			if i++; i == len(card) || card[i] != quote {
				return token{text: string(text), from: from, to: position{at.card, i}}
			}
			text = append(text, quote)
		}
		next, ok := p.continuation(at.card)
		if !ok || len(text) > maxLiteral {
			return token{text: string(text), from: from, to: position{at.card, len(card)}}
		}
		text, at = append(text, strings.Repeat(" ", margin-len(card))...), next
	}
}

// isNote tells the verb NOTE from a paragraph of that name, or a reference to one.
func (p *program) isNote(t token) bool {
	rest := p.cards[t.to.card][t.to.offset:]
	return p.word(len(p.tokens)-1) == "." && !strings.HasPrefix(rest, ".") && !strings.HasPrefix(source.Upper(strings.TrimSpace(rest)), "SECTION.")
}

// dropNote removes a NOTE, which is a sentence of any characters or, at the
// head of a paragraph, the whole paragraph. It returns what follows.
func (p *program) dropNote(t token) position {
	n := len(p.tokens)
	paragraph := p.word(n-3) == "." && p.tokens[n-2].from.offset < areaB
	end := t.to
	for at, ok := p.skip(end); ok; at, ok = p.skip(end) {
		if paragraph && at.offset < areaB && at.card > t.from.card {
			break
		}
		if end = (position{at.card, at.offset + 1}); !paragraph && isSeparator(p.cards[at.card], at.offset) {
			break
		}
	}
	p.edits = append(p.edits, edit{from: t.from, to: end})
	return end
}

// replace puts words in the place of tokens[from:to].
func (p *program) replace(from, to int, words ...string) {
	if to = min(to, len(p.tokens)); from < to {
		p.edits = append(p.edits, edit{p.tokens[from].from, p.tokens[to-1].to, words})
	}
}

// text makes the edits. New words go on lines of their own, and what is left of
// a card stays in its columns, on which continued literals depend.
func (p *program) text() *source.Text {
	slices.SortStableFunc(p.edits, func(a, b edit) int {
		return (a.from.card-b.from.card)*margin*2 + a.from.offset - b.from.offset
	})
	text, edits := &source.Text{}, p.edits
	for i, card := range p.cards {
		line := []byte(card)
		for len(edits) > 0 && edits[0].from.card <= i && isCode(card) {
			e, from, to := edits[0], indicator, len(line)
			if e.from.card == i {
				from = e.from.offset
			}
			if e.to.card == i {
				to = e.to.offset
			}
			if e.from.card == i && len(e.words) > 0 {
				text.Add(i+1, string(line[:from]))
				for _, made := range fill(e.words) {
					text.Add(i+1, made)
				}
				from = 0
			}
			copy(line[from:], strings.Repeat(" ", max(to-from, 0)))
			if e.to.card > i {
				break
			}
			edits = edits[1:]
		}
		text.Add(i+1, string(line))
	}
	return text
}

// fill sets words on lines in area B, continuing a literal that is too long.
func fill(words []string) (lines []string) {
	const start = "          " // a blank short of area B
	line := start
	for _, word := range words {
		if len(line)+1+len(word) > margin && line != start {
			lines, line = append(lines, line), start
		}
		for line += " " + word; len(line) > margin; {
			lines, line = append(lines, line[:margin]), "      -    "+word[:1]+line[margin:]
		}
	}
	return append(lines, line)
}
