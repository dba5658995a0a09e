package cobol

import (
	"regexp"
	"slices"
	"strings"
)

var optionsPattern = regexp.MustCompile(`^(?:[ \d]{6})? *(?i:CBL|PROCESS)(?: |$)`)

// A rule rewrites what starts at token i, and returns how many tokens it has used.
type rule func(p *program, i int) int

var rules = map[string]map[string]rule{
	"ENVIRONMENT": {
		"RESERVE":    (*program).reserve,
		"PROCESSING": (*program).processingMode,
		"UTILITY":    (*program).deviceClass, "UNIT-RECORD": (*program).deviceClass, "DIRECT-ACCESS": (*program).deviceClass,
	},
	"DATA": {"COPY": (*program).copyRecord},
	"PROCEDURE": {
		"EQUALS":       becomes("EQUAL"),
		"EXAMINE":      (*program).examine,
		"TRANSFORM":    (*program).transform,
		"WRITE":        (*program).positioning,
		"STOP":         (*program).stopLiteral,
		"ENTER":        (*program).enter,
		"OTHERWISE":    becomes("ELSE"),
		"THEN":         becomes(""), // it could separate any two statements
		"TIME-OF-DAY":  becomes("FUNCTION CURRENT-DATE(9:6)"),
		"CURRENT-DATE": becomes("FUNCTION CONCATENATE(FUNCTION CURRENT-DATE(5:2) '/' FUNCTION CURRENT-DATE(7:2) '/' FUNCTION CURRENT-DATE(3:2))"),
	},
}

func (p *program) rewrite() {
	paragraphs, marks := p.paragraphs(), 0
	for i := 0; i < len(p.tokens); i++ {
		t := p.tokens[i]
		if !t.isLiteral() {
			marks += strings.Count(t.text, "==")
		}
		if marks%2 == 1 { // the pseudo-text of COPY or REPLACE must still match
			continue
		}
		if rule := rules[t.division][t.text]; rule != nil && !p.defined[t.text] && !paragraphs[t.text] && p.word(i-1) != "FUNCTION" {
			i += max(rule(p, i)-1, 0)
		}
	}
}

// paragraphs returns the names of paragraphs and sections.
func (p *program) paragraphs() map[string]bool {
	names := map[string]bool{}
	for i, t := range p.tokens {
		if next := p.word(i + 1); t.division == "PROCEDURE" && t.from.offset < areaB && p.word(i-1) == "." && (next == "." || next == "SECTION") {
			names[t.text] = true
		}
	}
	return names
}

func becomes(text string) rule {
	return func(p *program, i int) int {
		p.replace(i, i+1, strings.Fields(text)...)
		return 1
	}
}

// A cursor reads the tokens of a statement.
type cursor struct {
	*program
	at int
}

// accept passes the next word if it is one of these, and returns it.
func (c *cursor) accept(words ...string) string {
	if word := c.word(c.at); slices.Contains(words, word) {
		c.at++
		return word
	}
	return ""
}

var nesting = map[string]int{"(": 1, ")": -1}

// operand reads a literal, or a name with its qualifiers and subscripts.
func (c *cursor) operand() []string {
	words := []string{c.word(c.at)}
	for c.at++; (c.word(c.at) == "OF" || c.word(c.at) == "IN") && len(words) < maxOperand; c.at += 2 {
		words = append(words, "OF", c.word(c.at+1))
	}
	for depth := 0; (c.word(c.at) == "(" || depth > 0) && c.at < len(c.tokens) && len(words) < maxOperand; c.at++ {
		depth += nesting[c.word(c.at)]
		words = append(words, c.word(c.at))
	}
	return words
}

// character reads an operand that stands for a character, which 0 may.
func (c *cursor) character() []string {
	words := c.operand()
	if isNumber(words[0]) {
		words[0] = "'" + words[0] + "'"
	}
	return words
}

func phrase(text string) []string { return strings.Fields(text) }

func (p *program) examine(i int) int {
	c := &cursor{p, i + 1}
	inspect := append(phrase("INSPECT"), c.operand()...)
	verb, until := c.accept("TALLYING", "REPLACING"), c.accept("UNTIL") != ""
	which := phrase(c.accept("ALL", "LEADING", "FIRST"))
	if verb == "" || len(which) == 0 {
		return 0
	}
	sought := c.character()
	var limit, words []string
	if which = append(which, sought...); until {
		which, limit = phrase("CHARACTERS"), append(phrase("BEFORE INITIAL"), sought...)
	}
	if verb == "TALLYING" {
		words = slices.Concat(phrase("MOVE 0 TO TALLY"), inspect, phrase("TALLYING TALLY FOR"), which, limit)
		c.accept("REPLACING")
	}
	if c.accept("BY") != "" {
		words = slices.Concat(words, inspect, phrase("REPLACING"), which, phrase("BY"), c.character(), limit)
	}
	if words == nil {
		return 0
	}
	p.replace(i, c.at, words...)
	return c.at - i
}

func (p *program) transform(i int) int {
	c := &cursor{p, i + 1}
	subject := c.operand()
	if c.accept("CHARACTERS"); c.accept("FROM") == "" {
		return 0
	}
	from := c.operand()
	if c.accept("TO") == "" {
		return 0
	}
	to := c.operand()
	if len(to[0]) == len("'X'") && p.tokens[c.at-1].isLiteral() && len(from[0]) > len(to[0]) && strings.ContainsAny(from[0], `'"`) {
		to[0] = to[0][:1] + strings.Repeat(to[0][1:2], len(from[0])-2) + to[0][2:]
	}
	p.replace(i, c.at, slices.Concat(phrase("INSPECT"), subject, phrase("CONVERTING"), from, phrase("TO"), to)...)
	return c.at - i
}

// positioning rewrites WRITE ... AFTER POSITIONING, whose operand is a number
// of lines, 0 for a new page, or an item that holds an ASA control character.
func (p *program) positioning(i int) int {
	c := &cursor{p, i + 1}
	write := append(phrase("WRITE"), c.operand()...)
	if c.accept("FROM") != "" {
		write = slices.Concat(write, phrase("FROM"), c.operand())
	}
	if c.accept("AFTER") == "" || c.accept("POSITIONING") == "" || p.defined["POSITIONING"] {
		return 0
	}
	write = append(write, "AFTER")
	how := c.operand()
	c.accept("LINES", "LINE")
	var words []string
	switch {
	case strings.Trim(how[0], "0") == "":
		words = slices.Concat(write, phrase("PAGE"))
	case isNumber(how[0]):
		words = slices.Concat(write, how)
	default:
		test := slices.Concat(phrase("IF"), how, phrase("="))
		for _, choice := range [][2]string{{"'1'", "PAGE"}, {"'0'", "2"}, {"'-'", "3"}, {"'+'", "0"}} {
			words = slices.Concat(words, test, choice[:1], write, choice[1:], phrase("ELSE"))
		}
		words = slices.Concat(words, write, phrase("1 END-IF END-IF END-IF END-IF"))
	}
	p.replace(i, c.at, words...)
	return c.at - i
}

// stopLiteral shows the message and goes on, as there is no operator to answer.
func (p *program) stopLiteral(i int) int {
	if next := p.word(i + 1); next != "RUN" && next != "" {
		p.replace(i, i+1, "DISPLAY")
	}
	return 1
}

func (p *program) enter(i int) int {
	if language := p.word(i + 1); language != "LINKAGE" && language != "COBOL" || p.word(i+2) != "." || p.word(i-1) != "." {
		return 0
	}
	p.replace(i, i+3)
	return 3
}

func (p *program) reserve(i int) int {
	c := &cursor{p, i + 2}
	alternate := c.accept("ALTERNATE") != ""
	// Without AREA, ALTERNATE may be the start of the next clause.
	ended := c.accept("AREA", "AREAS") != "" || c.word(c.at) == "."
	if p.word(i+1) != "NO" && (!alternate || !ended) {
		return 0
	}
	p.replace(i, c.at)
	return c.at - i
}

func (p *program) processingMode(i int) int {
	c := &cursor{p, i + 1}
	c.accept("MODE")
	if c.accept("IS"); c.accept("SEQUENTIAL") == "" {
		return 0
	}
	p.replace(i, c.at)
	return c.at - i
}

// deviceClass drops the end of COBOL E's ASSIGN TO 'SYSIN' UNIT-RECORD 2540R UNIT.
func (p *program) deviceClass(i int) int {
	if i == 0 || !p.tokens[i-1].isLiteral() {
		return 0
	}
	c := &cursor{p, i + 1}
	if model := c.word(c.at); model != "" && isNumber(model[:1]) {
		c.at++
	}
	c.accept("UNIT", "UNITS")
	p.replace(i, c.at)
	return c.at - i
}

// copyRecord rewrites 01 NAME COPY MEMBER, in which the name replaces the one
// that the member gives its record.
func (p *program) copyRecord(i int) int {
	level, name := p.word(i-2), p.word(i-1)
	if p.library == nil || p.word(i-3) != "." || !isNumber(level) || p.word(i+2) != "." {
		return 0
	}
	cards := p.library(strings.Trim(p.word(i+1), `'"`))
	member := read(cards[:min(len(cards), maxOperand)])
	switch first := member.word(0); {
	case !isNumber(first):
	case strings.TrimLeft(first, "0") == strings.TrimLeft(level, "0"):
		p.replace(i-2, i+2, "COPY", p.word(i+1), "REPLACING", "=="+first, member.word(1)+"==", "BY", "=="+level, name+"==")
	default:
		p.replace(i, i+1, ".", "COPY")
	}
	return 2
}
