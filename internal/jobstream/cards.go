package jobstream

import (
	"bytes"
	"regexp"
	"strings"

	"tipsim/internal/ebcdic"
	"tipsim/internal/record"
)

// EndOfDeck returns the "/*EOF" card, which ends a job whatever its state.
func EndOfDeck() []byte {
	card, _ := ebcdic.CP037.AppendEBCDIC(nil, []byte("/*EOF"))
	return ebcdic.Pad(card, record.CardColumns)
}

type cardKind int

const (
	data      cardKind = iota
	filler             // blank, comment or delimiter: nothing, between jobs
	nullCard           // "//"
	jobCard            //
	netCard            //
	endOfDeck          // "/*EOF"
)

const (
	statementColumns = 72 // the rest is for sequence numbers
	slash            = 0x61
	upperN           = 0xD5
	lowerN           = 0x95
)

// statement returns a card's text. The characters that are looked for have the
// same codes in every code page.
func statement(card []byte) string {
	return ebcdic.CP037.Decode(ebcdic.TrimBlanks(card[:min(len(card), statementColumns)]))
}

// In lower case, "net" is far more often a word, so a command must follow.
var netPattern = regexp.MustCompile(`^(NET( |$)|(?i:NET(\+| *(OUT|OUTPATH|OUTUSER|OUTPASS|OUTACCT|OP)\b)))`)

func classify(card []byte) cardKind {
	if card == nil {
		return data
	}
	text := statement(card)
	switch {
	case text == "//":
		return nullCard
	case strings.EqualFold(text, "/*EOF"):
		return endOfDeck
	case text == "", text == " /*", strings.HasPrefix(text, "/*"), strings.HasPrefix(text, "//*"):
		return filler
	case strings.HasPrefix(text, "//"):
		if _, operation, _ := fields(text); strings.EqualFold(operation, "JOB") {
			return jobCard
		}
	case netPattern.MatchString(text):
		return netCard
	}
	return data
}

// fields splits a JCL statement. The operands still have any comment after them.
func fields(text string) (name, operation, operands string) {
	name, rest, _ := strings.Cut(text[len("//"):], " ")
	operation, rest, _ = strings.Cut(strings.TrimLeft(rest, " "), " ")
	return name, operation, strings.TrimLeft(rest, " ")
}

func jobName(card []byte) string {
	name, _, _ := fields(statement(card))
	return strings.ToUpper(name)
}

// A scanner follows just enough JCL to know when it is inside DD DATA.
type scanner struct {
	operands      string // of a DD DATA statement that is being continued
	inData        bool
	delimiter     []byte
	namesDataSets bool
}

var (
	operandsPattern  = regexp.MustCompile(`^(?:[^ ']|'[^']*')*`)
	dataPattern      = regexp.MustCompile(`^(?i:DATA)(,|$)`)
	delimiterPattern = regexp.MustCompile(`,(?i:DLM)=(?:'((?:[^']|'')+)'|([^,]+))`)
	dataSetPattern   = regexp.MustCompile(`(?i)\bDSN(AME)?=('?[^&']|&[^&])[^, ]*`)
)

// mayMatter is a quick test that most data cards fail.
func (s *scanner) mayMatter(card []byte) bool {
	first := card[0]
	return first == slash || first == upperN || first == lowerN || s.operands != "" || s.inData && first == s.delimiter[0]
}

func (s *scanner) scan(card []byte) {
	if s.inData {
		s.inData = !bytes.HasPrefix(card, s.delimiter)
		return
	}
	text := statement(card)
	if strings.HasPrefix(text, "//*") {
		return
	}
	if s.operands != "" {
		more, continues := strings.CutPrefix(text, "// ")
		if !continues || len(s.operands) > maxHeld {
			s.startData()
			s.scan(card)
			return
		}
		s.operands += operandsPattern.FindString(strings.TrimLeft(more, " "))
	} else if strings.HasPrefix(text, "//") {
		s.scanStatement(text)
	}
	if s.operands != "" && !strings.HasSuffix(s.operands, ",") {
		s.startData()
	}
}

func (s *scanner) scanStatement(text string) {
	upper := strings.ToUpper(text)
	if strings.Contains(upper, "DSN") {
		name := dataSetPattern.FindString(upper)
		s.namesDataSets = s.namesDataSets || name != "" && !strings.Contains(name, "SYS1.")
	}
	if _, operation, operands := fields(text); strings.EqualFold(operation, "DD") && strings.Contains(upper, "DATA") {
		if operands = operandsPattern.FindString(operands); dataPattern.MatchString(operands) {
			s.operands = operands
		}
	}
}

func (s *scanner) startData() {
	delimiter := "/*"
	if m := delimiterPattern.FindStringSubmatch(s.operands); m != nil {
		delimiter = strings.NewReplacer("''", "'", "&&", "&").Replace(m[1]) + m[2]
	}
	s.delimiter, _ = ebcdic.CP037.AppendEBCDIC(nil, []byte(delimiter))
	s.operands, s.inData = "", true
}
