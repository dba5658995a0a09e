package fortran

import (
	"encoding/hex"
	"strconv"
	"strings"

	"tipsim/internal/ebcdic"
	"tipsim/server/internal/batch/source"
)

// FORTRAN IV had no character type, so programs kept text in other variables.
// The rules in this file keep such programs working.

// A holding is what a variable is for.
type holding int

const (
	holdsNumber holding = iota
	holdsText
	holdsTruth
)

// noteHoldings learns from a LOGICAL or CHARACTER statement.
func (r *rewriter) noteHoldings(s *statement, keyword string) {
	for _, name := range namePattern().FindAllString(s.code[len(keyword):], -1) {
		if r.holds[name] = holdsTruth; keyword == "CHARACTER" || r.words && strings.HasPrefix(s.code, logicalBytes) && !r.truths[name] {
			r.holds[name] = holdsText
		}
	}
}

// hexadecimal mends DATA I/Z0000FFFF/.
func (r *rewriter) hexadecimal(s *statement) {
	if s.code == "END" {
		clear(r.holds)
	}
	keyword := dataPattern().FindString(s.code)
	if keyword == "" || s.assigns() {
		return
	}
	if keyword == "LOGICAL" || keyword == "CHARACTER" {
		r.noteHoldings(s, keyword)
	}
	var edits []edit
	slashes, from := outside(s.code, '/'), len(keyword)
	for ; len(slashes) >= 2; slashes, from = slashes[2:], slashes[1] {
		at, names := slashes[0]+1, s.code[from:slashes[0]]
		if commas := outside(names, ','); commas != nil {
			names = names[commas[len(commas)-1]:]
		}
		holds := r.holds[namePattern().FindString(names)]
		for value := range strings.SplitSeq(s.code[at:slashes[1]], ",") {
			// With PARAMETER about, ZED could be the name of a constant.
			if m := hexPattern().FindStringSubmatch(value); m != nil && (!r.constants || len(m[1]) >= 8) {
				edits = append(edits, edit{at + len(value) - len(m[1]) - 1, at + len(value), r.hexConstant(m[1], holds)})
			}
			at += len(value) + 1
		}
	}
	s.apply(edits...)
}

// hexConstant keeps the bits of a number. EBCDIC text, such as Z40404040,
// becomes the same text here, so that it still matches what is read from cards.
func (r *rewriter) hexConstant(digits string, holds holding) string {
	codes, err := hex.DecodeString(digits)
	text := ebcdic.CP037.Decode(codes)
	isText := err == nil && !strings.ContainsFunc(text, func(c rune) bool { return c < ' ' || c > '~' })
	switch {
	case holds == holdsTruth && strings.Trim(digits, "0") == "":
		return ".FALSE."
	case holds == holdsTruth:
		return ".TRUE."
	case isText && (holds == holdsText || r.words && len(text) >= 2 && strings.HasSuffix(text, " ")):
		return hollerithConstant(text)
	}
	return "Z'" + digits + "'"
}

func hollerithConstant(text string) string { return strconv.Itoa(len(text)) + "H" + text }

// comparedText mends IF (K .EQ. 'A'), where there are no character variables
// for K to be.
func (r *rewriter) comparedText(s *statement) {
	if r.characters || strings.IndexByte(s.code, quoted) < 0 || strings.Contains(s.code, "//") {
		return
	}
	var edits []edit
	for _, m := range comparisonPattern().FindAllStringSubmatchIndex(s.code, -1) {
		at := max(m[2], m[4])
		if at < 0 {
			continue
		}
		if text := s.original(at, at+1); len(text) > 2 && text[0] == '\'' && text[len(text)-1] == '\'' {
			edits = append(edits, edit{at, at + 1, hollerithConstant(strings.ReplaceAll(text[1:len(text)-1], "''", "'"))})
		}
	}
	s.apply(edits...)
}

const logicalBytes = "LOGICAL*1"

var (
	subscriptPattern = source.Pattern(`([A-Z0-9$_])\([^().]*\)`)
	truthPattern     = source.Pattern(`\.(?:NOT|AND|OR|N?EQV)\.\(*(` + name + `)|(` + name + `)\)*\.(?:AND|OR|N?EQV)\.|(` + name + `)[=/][^/]*\.[A-Z]+\.`)
	conditionPattern = source.Pattern(`^(?:IF|ELSEIF|WHILE|DOWHILE)\((` + name + `)[()]`)
)

// noteTruths finds the names that a statement uses as truth values.
func (r *rewriter) noteTruths(s *statement) {
	if m := conditionPattern().FindStringSubmatch(s.code); m != nil {
		r.truths[m[1]] = true
	}
	at := s.action()
	for _, code := range []string{s.code[:at], strings.TrimPrefix(strings.TrimPrefix(s.code[at:], "DATA"), logicalBytes)} {
		for _, m := range truthPattern().FindAllStringSubmatch(subscriptPattern().ReplaceAllString(code, "$1"), -1) {
			r.truths[m[1]+m[2]+m[3]] = true
		}
	}
}

// logicalText makes INTEGER*1 of the LOGICAL*1 variables that may hold text,
// of which gfortran would keep one bit.
func (r *rewriter) logicalText(s *statement) {
	if !r.words || !strings.HasPrefix(s.code, logicalBytes) || s.assigns() || strings.HasPrefix(s.code, logicalBytes+"FUNCTION") {
		return
	}
	var texts, truths []string
	for _, item := range items(s.code, len(logicalBytes), len(s.code)) {
		if r.truths[namePattern().FindString(s.code[item.from:item.to])] {
			truths = append(truths, s.original(item.from, item.to))
		} else {
			texts = append(texts, s.original(item.from, item.to))
		}
	}
	if texts == nil {
		return
	}
	text := "INTEGER*1 " + strings.Join(texts, ",")
	if truths != nil {
		text += ";" + logicalBytes + " " + strings.Join(truths, ",")
	}
	s.replace(0, len(s.code), text)
}
