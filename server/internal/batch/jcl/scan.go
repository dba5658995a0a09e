package jcl

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strings"
	"unicode/utf8"

	"tipsim/internal/ebcdic"
	"tipsim/internal/record"
	"tipsim/internal/units"
)

const (
	fieldColumns = 71 // then a continuation mark and a sequence number
	stringColumn = 16 // where a continued string resumes
	maxOperands  = 8192
	slash        = 0x61
)

// A statement is one JCL statement, or a run of cards that are not JCL.
type statement struct {
	card, lastCard  int
	name, operation string
	operands        string
	data            *io.SectionReader
	stray           bool
}

type scanner struct {
	cards  *CardReader
	page   *ebcdic.CodePage
	job    *Job // takes the listing and the remarks
	censor Censor
	next   []byte // nil at the end
	number int    // of next
	err    error
}

func newScanner(cards *io.SectionReader, page *ebcdic.CodePage, job *Job) *scanner {
	s := &scanner{cards: NewCardReader(cards), page: page, job: job}
	s.advance()
	return s
}

func (s *scanner) advance() {
	var err error
	if s.next, err = s.cards.ReadRecord(); err != nil && !errors.Is(err, io.EOF) {
		s.err = err
	}
	s.number++
}

// peek returns the text of the next card, with tabs and other controls as blanks.
func (s *scanner) peek() string {
	text := s.page.Decode(ebcdic.TrimBlanks(s.next))
	return strings.TrimRight(strings.Map(func(r rune) rune { return max(r, ' ') }, text), " ")
}

// take lists the next card, whose text is given, and moves on.
func (s *scanner) take(text string) {
	if s.list(text); s.next != nil {
		s.advance()
	}
}

func (s *scanner) list(text string) {
	s.job.Listing = append(s.job.Listing, Line{s.number, s.censor.Text(text)})
	if len(s.job.Listing) > maxListed {
		s.job.fail(s.number, "a job may have at most %d cards of JCL", maxListed)
		s.next = nil
	}
}

// columns returns the first n columns of text.
func columns(text string, n int) string {
	if len(text) <= n {
		return text
	}
	for i := range text {
		if n--; n < 0 {
			return text[:i]
		}
	}
	return text
}

// fields returns the name and operation of a statement's first card, and where
// in the text its operands start.
func fields(text string) (name, operation string, operands int) {
	head := columns(text, fieldColumns)
	rest, ok := strings.CutPrefix(head, "//")
	if !ok || strings.HasPrefix(rest, "*") {
		return "", "", 0
	}
	name, rest, _ = strings.Cut(rest, " ")
	operation, rest, _ = strings.Cut(strings.TrimLeft(rest, " "), " ")
	return strings.ToUpper(name), strings.ToUpper(operation), len(head) - len(strings.TrimLeft(rest, " "))
}

// isFiller reports whether a card says nothing: it is blank, a comment, a
// delimiter, or a JES2 control card.
func isFiller(text string) bool {
	head := strings.TrimSpace(columns(text, fieldColumns))
	return head == "" || head == "/*" || strings.HasPrefix(text, "/*") || strings.HasPrefix(text, "//*")
}

func (s *scanner) statements() []*statement {
	var all []*statement
	for s.next != nil {
		switch text := s.peek(); {
		case text == "":
			s.advance()
		case isFiller(text):
			s.take(text)
		case !strings.HasPrefix(text, "//"):
			all = append(all, s.strayCards(text))
		case strings.TrimRight(columns(text, fieldColumns), " ") == "//":
			s.take(text)
			return all
		default:
			all = append(all, s.statement(text))
		}
	}
	return all
}

// strayCards reads cards that no DD statement announced.
func (s *scanner) strayCards(text string) *statement {
	st := &statement{card: s.number, name: "SYSIN", operation: "DD", operands: "*", stray: true}
	s.list(text)
	st.data = s.data([]byte{slash, 0x5C}, true)
	return st
}

func (s *scanner) statement(text string) *statement {
	st := &statement{card: s.number}
	if censor := s.censor; censor.continued { // what is left of a password must not be quoted in an error
		text = censor.Text(text)
	}
	var at int
	st.name, st.operation, at = fields(text)
	st.operands = s.operands(st, text, at)
	st.lastCard = s.number - 1
	if st.operation != "DD" {
		return st
	}
	if first, _, _ := strings.Cut(st.operands, ","); first == "*" || first == "DATA" {
		st.data = s.data(s.delimiter(st), first == "*")
		cards := units.Count(st.data.Size()/record.CardColumns, "card")
		s.job.Listing = append(s.job.Listing, Line{Text: fmt.Sprintf("(%s of data)", cards)})
	}
	return st
}

// operands joins the operand fields of a statement's cards.
func (s *scanner) operands(st *statement, text string, at int) string {
	var joined string
	for quoted := false; ; {
		var field string
		field, quoted = operandsOf(text, at, quoted)
		joined += field
		last := s.number
		s.take(text)
		if st.operation == "PEND" || !quoted && !strings.HasSuffix(field, ",") {
			s.skipComment(text)
			return joined
		}
		for text = s.peek(); s.next != nil && isFiller(text); text = s.peek() {
			s.take(text)
		}
		if !isContinuation(text, quoted) || len(joined) > maxOperands {
			s.job.fail(last, "%s", unfinished(quoted, len(joined)))
			return strings.TrimSuffix(joined, ",")
		}
		at = len(text) - len(strings.TrimLeft(text[len("//"):], " "))
		if quoted {
			at = min(at, stringColumn-1)
		}
	}
}

func unfinished(quoted bool, length int) string {
	switch {
	case length > maxOperands:
		return fmt.Sprintf("the operands are longer than %d characters", maxOperands)
	case quoted:
		return "an apostrophe is not closed"
	}
	return "the operands end in a comma, but the next card does not continue them"
}

var sequencePattern = regexp.MustCompile(`^.\S{5}\d{3}$`)

// operandsOf returns the operand field that starts at text[at]. It ends by
// column 71, unless someone with a text editor has plainly typed on past it.
func operandsOf(text string, at int, quoted bool) (field string, stillQuoted bool) {
	head := columns(text, fieldColumns)
	at = min(at, len(head))
	field, stillQuoted = OperandField(head[at:], quoted)
	tail := text[len(head):]
	if tail != "" && at < len(head) && at+len(field) == len(head) && (stillQuoted || !strings.HasSuffix(field, ",")) {
		if sequencePattern.MatchString(tail) {
			text = columns(text, fieldColumns+1)
		}
		if long, open := OperandField(text[at:], quoted); !open {
			return long, false
		}
	}
	if stillQuoted {
		field += strings.Repeat(" ", fieldColumns-utf8.RuneCountInString(head))
	}
	return field, stillQuoted
}

func isContinuation(text string, quoted bool) bool {
	_, operation, _ := fields(text)
	return strings.HasPrefix(text, "// ") && operation != "" && (quoted || operation != "DD" && operation != "EXEC")
}

// skipComment passes the cards on to which a mark in column 72 continues a
// statement's comment. One that looks like operands is left to be an error.
func (s *scanner) skipComment(text string) {
	for {
		mark := text[len(columns(text, fieldColumns)):]
		if mark == "" || mark[0] == ' ' {
			return
		}
		text = s.peek()
		if _, word, _ := fields(text); !isContinuation(text, false) || word == "PEND" || strings.Contains(word, "=") {
			return
		}
		s.take(text)
	}
}

func (s *scanner) delimiter(st *statement) []byte {
	text := "/*"
	if params, _ := Split(st.operands); params.Get("DLM") != "" { // a fault is reported when the step is built
		text = strings.ReplaceAll(params.Get("DLM").Text(), "&&", "&")
	}
	if text == "" {
		s.job.fail(st.card, "DLM is empty")
		text = "/*"
	}
	codes, _ := s.page.AppendEBCDIC(nil, []byte(text)) // it came from a card
	return codes
}

// data passes in-stream data and its delimiter, and returns the data's place.
func (s *scanner) data(delimiter []byte, endsAtJCL bool) *io.SectionReader {
	first, delimited := s.number, false
	for ; s.next != nil; s.advance() {
		if c := s.next[0]; c != slash && c != delimiter[0] {
			continue
		}
		delimited = bytes.HasPrefix(s.next, delimiter)
		if delimited || endsAtJCL && s.next[0] == slash && s.next[1] == slash {
			break
		}
	}
	data := io.NewSectionReader(s.cards.deck, int64(first-1)*record.CardColumns, int64(s.number-first)*record.CardColumns)
	if delimited {
		s.advance()
	}
	return data
}
