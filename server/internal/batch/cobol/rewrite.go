package cobol

import (
	"slices"
	"strings"

	"tipsim/server/internal/batch/source"
)

var optionsPattern = source.Pattern(`^(?:[ \d]{6})? *(?i:CBL|PROCESS)(?: |$)`)

// A rule rewrites what starts at token i, and returns how many tokens it has used.
type rule func(p *program, i int) int

var rules = map[string]map[string]rule{
	"ENVIRONMENT": {
		"ASSIGN":     (*program).assign,
		"RESERVE":    (*program).reserve,
		"PROCESSING": (*program).processingMode,
		"UTILITY":    (*program).deviceClass, "UNIT-RECORD": (*program).deviceClass, "DIRECT-ACCESS": (*program).deviceClass,
	},
	"DATA": {"COPY": (*program).copyRecord, "RECORDING": (*program).recordingMode},
	"PROCEDURE": {
		"EQUALS":    becomes("EQUAL"),
		"EXAMINE":   (*program).examine,
		"TRANSFORM": (*program).transform,
		"WRITE":     (*program).positioning,
		"AFTER":     (*program).suppressSpace, "BEFORE": (*program).suppressSpace,
		"MOVE":         (*program).sortSize,
		"STOP":         (*program).stopLiteral,
		"ENTER":        (*program).enter,
		"OTHERWISE":    becomes("ELSE"),
		"THEN":         becomes(""), // it could separate any two statements
		"TIME-OF-DAY":  becomes("FUNCTION CURRENT-DATE(9:6)"),
		"CURRENT-DATE": becomes("FUNCTION CONCATENATE(FUNCTION CURRENT-DATE(5:2) '/' FUNCTION CURRENT-DATE(7:2) '/' FUNCTION CURRENT-DATE(3:2))"),
	},
}

func (p *program) rewrite() {
	marks := 0
	for i := 0; i < len(p.tokens); i++ {
		t := p.tokens[i]
		if !t.isLiteral() {
			marks += strings.Count(t.text, "==")
		}
		if marks%2 == 1 || p.matched && t.division == "PROCEDURE" { // the pseudo-text of COPY or REPLACE must still match
			continue
		}
		if rule := rules[t.division][t.text]; rule != nil && !p.defined[t.text] && !p.paragraphs[t.text] && p.word(i-1) != "FUNCTION" {
			i += max(rule(p, i)-1, 0)
		}
	}
}

// noteMatches marks the text that REPLACE and COPY ... REPLACING work on.
func (p *program) noteMatches() {
	var copied *program
	for i, t := range p.tokens {
		switch {
		case p.word(i-1) == "COPY":
			copied = p.member(t)
		case t.text == ".":
			copied = nil
		case t.text == "REPLACING" && copied != nil:
			copied.matched = true
		case t.text == "REPLACE" && strings.HasPrefix(p.word(i+1), "=="):
			p.matched = true
		}
	}
}

// finish returns the words that a program lacks at its end, and ends each one
// of a batch that has no END PROGRAM.
func (p *program) finish() (words []string) {
	var starts, names []int
	for i, t := range p.tokens {
		switch {
		case t.text == "END" && p.word(i+1) == "PROGRAM":
			return nil
		case t.text == "DIVISION" && strings.HasPrefix(p.word(i-1), "ID"):
			starts = append(starts, i-1)
		case t.text == "PROGRAM-ID" && p.word(i+1) == ".":
			names = append(names, i+2)
		}
	}
	if names != nil && !strings.Contains(p.word(len(p.tokens)-1), ".") {
		words = phrase(".")
	}
	if len(names) < 2 || len(starts) != len(names) {
		return words
	}
	for n, start := range starts[1:] {
		p.replace(start, start+1, "END", "PROGRAM", p.spelling(names[n]), ".", p.word(start))
	}
	return append(words, "END", "PROGRAM", p.spelling(names[len(names)-1]), ".")
}

// spelling returns a word in the case that it was punched in.
func (p *program) spelling(i int) string {
	if i >= len(p.tokens) || p.tokens[i].from.card != p.tokens[i].to.card {
		return p.word(i)
	}
	t := p.tokens[i]
	return p.cards[t.from.card][t.from.offset:t.to.offset]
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

// suppressSpace mends ADVANCING by CSP, which GnuCOBOL takes for a new page.
func (p *program) suppressSpace(i int) int {
	c := &cursor{p, i + 1}
	if c.accept("ADVANCING"); p.noSpace != "" && c.word(c.at) == p.noSpace {
		p.replace(c.at, c.at+1, "0")
	}
	return 1
}

// sortSize drops the hints that a program gave the sort.
func (p *program) sortSize(i int) int {
	c := &cursor{p, i + 1}
	if c.operand(); c.accept("TO") == "" || c.accept("SORT-CORE-SIZE", "SORT-FILE-SIZE", "SORT-MODE-SIZE") == "" {
		return 0
	}
	p.replace(i, c.at, "CONTINUE")
	return c.at - i
}

var (
	// DOS names a logical unit first, and cobc would take the last part.
	unitPattern    = source.Pattern(`^(SYS\d{3})-(?:UR|UT|DA)-\w+-S$`)
	notNamePattern = source.Pattern(`^\d|[^\w#@]`)
)

// assign gives a file a name that libcob will look up. It would take
// 'REPORT.LOG' for a path, and what was written there would be lost.
func (p *program) assign(i int) int {
	c := &cursor{p, i + 1}
	c.accept("TO")
	c.accept("EXTERNAL")
	c.accept("DISK", "PRINTER", "PRINT", "INPUT", "OUTPUT", "RANDOM", "TAPE")
	name := c.word(c.at)
	if m := unitPattern().FindStringSubmatch(name); m != nil {
		p.replace(c.at, c.at+1, m[1])
	} else if len(name) > 2 && p.tokens[c.at].isLiteral() {
		text := strings.TrimSpace(name[1 : len(name)-1])
		plain := notNamePattern().ReplaceAllStringFunc(text, func(odd string) string {
			if isNumber(odd) {
				return "_" + odd
			}
			return "_"
		})
		if plain != name[1:len(name)-1] {
			p.replace(c.at, c.at+1, "'"+plain+"'")
		}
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

// recordingMode drops the clause if a mode is also a name, since cobc reserves
// them all from here on. The records' lengths tell the mode as well.
func (p *program) recordingMode(i int) int {
	c, modes := &cursor{p, i + 1}, phrase("F V U S FIXED VARIABLE")
	c.accept("MODE")
	c.accept("IS")
	if c.accept(modes...) == "" || !slices.ContainsFunc(modes, func(name string) bool { return p.defined[name] || p.paragraphs[name] }) {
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
	end := i + 2
	if p.word(end) == "REPLACING" {
		end++
	}
	if p.word(i-3) != "." || !isNumber(level) || p.word(end) != "." && end == i+2 {
		return 0
	}
	member := p.member(p.tokens[i+1])
	if member == nil {
		return 0
	}
	switch first := member.word(0); {
	case !isNumber(first):
	case strings.TrimLeft(first, "0") == strings.TrimLeft(level, "0"):
		p.replace(i-2, end, "COPY", p.word(i+1), "REPLACING", "=="+first, member.word(1)+"==", "BY", "=="+level, name+"==")
	default:
		p.replace(i, i+1, ".", "COPY")
	}
	return 2
}
