package cobol

import (
	"cmp"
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

// A module is what a program's own cards and the members that it copies share.
type module struct {
	library    Library
	members    map[string]*program
	defined    map[string]bool // the names of data items, files and the like
	paragraphs map[string]bool // and sections
	noSpace    string          // the mnemonic name of CSP
}

func newModule(library Library) *module {
	return &module{library: library, members: map[string]*program{}, defined: map[string]bool{}, paragraphs: map[string]bool{}}
}

// A program is source text being rewritten.
type program struct {
	*module
	cards    []string // cut at the margin
	tokens   []token
	edits    []edit
	optional int  // the first card with an option letter, counted from 1
	matched  bool // REPLACE or REPLACING looks for its words, so they must stay
}

func isCode(card string) bool {
	return len(card) > areaA && strings.IndexByte("*/Dd", card[indicator]) < 0
}

func isSeparator(card string, i int) bool {
	return strings.IndexByte(".,;", card[i]) >= 0 && (i+1 == len(card) || card[i+1] == ' ')
}

// isOptional reports whether a card is one of the NIST suite's optional lines,
// which are numbered at both ends and have a letter for an indicator.
func isOptional(card string) bool {
	return len(card) > margin && 'A' <= card[indicator] && card[indicator] <= 'Z' && card[indicator] != 'D' &&
		isNumber(card[:indicator]) && strings.HasSuffix(card, "4.2")
}

var commentEntries = phrase("AUTHOR INSTALLATION DATE-WRITTEN DATE-COMPILED SECURITY REMARKS")

// read reads cards that start in a division.
func (p *program) read(cards []string, division string) *program {
	started := false
	for i, card := range cards {
		if isOptional(card) {
			mark := "*"
			if card[indicator] == 'T' { // a record needs either its T lines or its U lines
				mark = " "
			}
			card, p.optional = card[:indicator]+mark+card[areaA:], cmp.Or(p.optional, i+1)
		}
		card = source.Columns(card, 1, margin)
		if !started && optionsPattern().MatchString(card) || strings.HasPrefix(card, "*HEADER,") || strings.HasPrefix(card, "*END-OF,") {
			card = ""
		}
		started = started || isCode(card) && strings.TrimSpace(card[areaA:]) != ""
		p.cards = append(p.cards, card)
	}
	for at, ok := p.skip(position{}); ok; at, ok = p.skip(at) {
		t := p.token(at)
		if at = t.to; t.text == "DIVISION" && len(p.tokens) > 0 && p.tokens[len(p.tokens)-1].from.offset < areaB+4 {
			division = p.word(len(p.tokens) - 1)
		}
		if t.division = division; t.text == "NOTE" && division == "PROCEDURE" && !p.defined["NOTE"] && p.isNote(t) {
			at = p.dropNote(t)
			continue
		}
		if strings.HasPrefix(division, "ID") && p.word(len(p.tokens)-1) == "." && slices.Contains(commentEntries, t.text) {
			at = p.nextHeading(at)
			continue
		}
		p.add(t)
	}
	return p
}

// nextHeading finds the next card that has text in area A.
func (p *program) nextHeading(at position) position {
	for ok := true; ok; {
		if at, ok = p.skip(position{card: at.card + 1}); at.offset < areaB {
			break
		}
	}
	return at
}

// member reads a member, the first time that it is copied.
func (p *program) member(name token) *program {
	key := source.Upper(strings.Trim(name.text, `'" `))
	if p.members[key] == nil && p.library != nil {
		if cards := p.library(key); cards != nil {
			p.members[key] = &program{module: p.module}
			p.members[key].read(cards, name.division)
		}
	}
	return p.members[key]
}

var listingControls = []string{"EJECT", "SKIP1", "SKIP2", "SKIP3"}

func (p *program) add(t token) {
	n := len(p.tokens)
	switch {
	case slices.Contains(listingControls, t.text):
		return
	case p.word(n-1) == "COPY":
		p.member(t)
	case t.division == "PROCEDURE":
		if (t.text == "." || t.text == "SECTION") && n > 0 && p.tokens[n-1].from.offset < areaB && p.startsSentence(n-1) {
			p.paragraphs[p.word(n-1)] = true
		}
	case p.word(n-1) == "SELECT", p.word(n-2) == "INDEXED" && p.word(n-1) == "BY", p.word(n-2) == "C01" && p.word(n-1) == "IS":
		p.defined[t.text] = true
	case p.word(n-2) == "CSP" && p.word(n-1) == "IS" && t.division == "ENVIRONMENT":
		p.noSpace = t.text
	case t.division != "DATA" || !p.startsSentence(n-2) || !isNumber(p.word(n-2)):
	case !isNumber(t.text) && t.text != "PLUS" && t.text != "WHEN": // as in a report's 05 COL 10
		p.defined[p.word(n-1)] = true
	}
	p.tokens = append(p.tokens, t)
}

func (p *program) startsSentence(i int) bool { return i == 0 || p.word(i-1) == "." }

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
		card, halved := p.cards[at.card], false
		for i := at.offset + 1; i < len(card); i++ {
			if text = append(text, card[i]); card[i] != quote {
				continue
			}
			if i == margin-1 { // the card may end between the two halves of a doubled quote
				if next, ok := p.continuation(at.card); ok && strings.HasPrefix(p.cards[next.card][next.offset:], string([]byte{quote, quote})) {
					halved = true
					break
				}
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
		if text, at = append(text, strings.Repeat(" ", margin-len(card))...), next; halved {
			text, at.offset = append(text, quote), at.offset+1
		}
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
