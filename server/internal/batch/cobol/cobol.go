// Package cobol fits the COBOL of OS/360 to GnuCOBOL, and GnuCOBOL's files to
// data sets.
//
// A card is a string with one byte to a column.
package cobol

import (
	_ "embed"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"tipsim/server/internal/batch/source"
)

// Flags are cobc's options for old programs. The C is kept for Files to read.
var Flags = []string{
	"-x", "-std=mvs", "-fcorrect-numeric", "-fsign=EBCDIC", "-debug", "--save-temps", "-ffold-copy=UPPER",
	"-fmove-figurative-space-to-numeric=ok", "-fmax-errors=100", "-A", "-g0 -include " + HeaderName,
}

// HeaderName is the file in which cobc must find Header.
const HeaderName = "os360.h"

// Header makes OPEN and ACCEPT behave as on OS/360. OPEN OUTPUT adds to the
// file NAME if the variable EXTEND_NAME is set.
//
//go:embed os360.h
var Header string

// laterWords were free for a programmer to use in 1968, and cannot start a
// clause of a data description.
var laterWords = phrase(`ABSENT ADDRESS ALIGNED ALLOCATE ALPHABET ALPHANUMERIC ALSO ANY AS AUTOMATIC BIT BOOLEAN BOTTOM CHAIN CHAR CHARACTER
	CLASS COL COLOR COLS COLUMNS COMMIT COMMON CONDITION CONTENT CONTINUE CONVERTING COUNT CRT CURSOR DATE DATE-RECORD DAY DAY-OF-WEEK
	DEFAULT DELIMITER DESTINATION DISABLE DUPLICATES DYNAMIC ECHO EMI ENABLE ESCAPE EVALUATE EVENT EXCEPTION EXCLUSIVE EXTEND FACTORY
	FALSE FILE-ID FIXED FLOATING FONT FORMAT FREE FUNCTION GET IGNORE INITIAL INITIALIZE INQUIRE INSERT INTERFACE KEPT LENGTH LIKE
	LOCALE MANUAL MENU MERGE MESSAGE METHOD MINUS MODIFY NATIVE NESTED NEW NOTHING NUMBERS OBJECT ONLY OPTIONS ORDER ORGANIZATION
	OTHER OVERFLOW OVERRIDE PADDING PASSWORD PHYSICAL POS PRESENT PRINTING PRIORITY PROMPT PROPERTY PURGE QUEUE RAISE RECEIVE
	REFERENCE RELATIVE REPLACE RESUME RETRY REVERSE ROLLBACK SCREEN SEGMENT SELF SEND SEQUENCE SERVICE SHARING SOURCES START
	STATUS SUPER SYMBOL TABLE TERMINAL TEST TEXT THREAD TIME TIME-RECORD TIMESTAMP TITLE TOP TRAILING TRUE UNIVERSAL UNLOCK UPDATE VALID
	VALIDATE VARIANT WAIT WINDOW END-READ END-WRITE END-ADD END-SEARCH END-RETURN END-START END-CALL END-DISPLAY END-PERFORM END-IF
	END-ACCEPT END-COMPUTE END-DELETE END-DIVIDE END-EVALUATE END-MULTIPLY END-RECEIVE END-REWRITE END-STRING END-SUBTRACT END-UNSTRING
	BLOB CHAINING DELIMITED DESTROY EC EO INHERITS INSPECT INVOKE JSON LINAGE NULL NULLS PROTOTYPE RAISING REMOVAL REPOSITORY RETURNING
	ROWID SEPARATE SQL STRING THREADS UNSTRING XML BAR BOX CAPACITY CENTER CENTERED CLASSIFICATION INDEPENDENT PARSE SCROLL SHADOW TAB WRAP`)

// laterClauses were free too, but may follow the level of an item with no name.
var laterClauses = phrase(`BASED BELL BINARY BLINK CONSTANT DOUBLE EXTERNAL FLOAT FULL GLOBAL HANDLE HIGHLIGHT NATIONAL POINTER SECURE SIGNED
	UNDERLINE UNSIGNED`)

var freePattern = source.Pattern(`(?i)^.{0,6} *(?:>> *SOURCE|[$>]+ *SET +SOURCE).*\b(?:FREE|VARIABLE)\b`)

// A Source is a program made ready for cobc.
type Source struct {
	*source.Text
	Name       string                  // its first PROGRAM-ID
	Parameters bool                    // that program's PROCEDURE DIVISION has USING
	Flags      []string                // to free the reserved words that it uses as names
	Copies     []string                // the members that it names in COPY statements
	Calls      []string                // the programs that it calls by a literal and does not contain
	Members    map[string]*source.Text // those that the library has
	Remarks    []source.Diagnostic     // on its lines, of which cobc will say nothing
}

// A Library returns the cards of a member, or nil.
type Library func(member string) []string

// Prepare rewrites the statements that GnuCOBOL refuses. The library may be nil.
func Prepare(cards []string, library Library) Source {
	p := (&program{module: newModule(library)}).read(cards, "")
	s := Source{Members: map[string]*source.Text{}}
	p.noteMatches()
	for _, member := range p.members {
		member.noteMatches()
	}
	for name, member := range p.members {
		member.matched = member.matched || p.matched
		member.rewrite()
		s.Members[name] = member.text()
	}
	if slices.ContainsFunc(cards, isFree) {
		p.cards = cards // it has no margin, and is from no System/360
		s.Text = p.text()
	} else {
		p.rewrite()
		last := p.finish()
		if s.Text = p.text(); last != nil {
			for _, line := range fill(last) {
				s.Add(len(cards), line)
			}
		}
	}
	s.Flags = p.freedWords()
	s.noteNames(p)
	s.noteRemarks(p)
	return s
}

var floatingPattern = source.Pattern(`(?i)^\S*E[-+]99(?:[.,;]? |\.?$)`)

func (s *Source) noteRemarks(p *program) {
	if p.optional > 0 {
		s.Remarks = append(s.Remarks, source.Diagnostic{
			Line: s.FirstLine(p.optional), Text: "cards with an option letter in column 7 are comments, unless it is T",
		})
	}
	for i, t := range p.tokens {
		keyword := p.word(i - 1)
		if keyword == "IS" {
			keyword = p.word(i - 2)
		}
		// cobc takes such an item, and gives it wrong values.
		if (keyword == "PIC" || keyword == "PICTURE") && floatingPattern().MatchString(p.cards[t.from.card][t.from.offset:]) {
			s.Remarks = append(s.Remarks, source.Diagnostic{
				Line: s.FirstLine(t.from.card + 1), Error: true, Text: "a floating-point PICTURE is not supported; COMP-1 and COMP-2 are",
			})
		}
	}
}

func isFree(card string) bool {
	return strings.ContainsAny(card, ">$") && freePattern().MatchString(card)
}

func (s *Source) noteNames(p *program) {
	var programs []string
	procedures := 0
	for i, t := range p.tokens {
		next := strings.Trim(p.word(i+1), `'" `)
		switch t.text {
		case "PROGRAM-ID":
			if next == "." {
				next = strings.Trim(p.word(i+2), `'" `)
			}
			programs = append(programs, next)
		case "COPY":
			s.Copies = append(s.Copies, source.Upper(next))
		case "CALL":
			if next != p.word(i+1) {
				s.Calls = append(s.Calls, next)
			}
		case "DIVISION":
			if p.word(i-1) == "PROCEDURE" {
				procedures++
				s.Parameters = s.Parameters || procedures == 1 && next == "USING"
			}
		}
	}
	if programs != nil {
		s.Name = programs[0]
	}
	slices.Sort(s.Calls)
	s.Calls = slices.DeleteFunc(slices.Compact(s.Calls), func(name string) bool { return slices.Contains(programs, name) })
}

// freedWords returns a flag for each reserved word that is used as a name.
func (p *program) freedWords() (flags []string) {
	used := func(word string, after ...string) bool {
		for i, t := range p.tokens {
			if t.text == word && t.division == "PROCEDURE" && (after == nil || slices.Contains(after, p.word(i-1))) {
				return true
			}
		}
		return false
	}
	for _, word := range laterWords {
		// CONTINUE or END-IF alone in area A may be a badly indented statement.
		statement := word == "CONTINUE" || strings.HasPrefix(word, "END-")
		if p.defined[word] || p.paragraphs[word] && (!statement || used(word, "TO", "PERFORM", "THRU")) {
			flags = append(flags, "-fnot-reserved="+word)
		}
	}
	for _, word := range laterClauses {
		if p.paragraphs[word] || p.defined[word] && used(word) {
			flags = append(flags, "-fnot-reserved="+word)
		}
	}
	return flags
}

// Starter returns a main program that calls another with the step's PARM, as
// MVS does: a halfword length and then the text.
func Starter(name string) string {
	return fmt.Sprintf(`       IDENTIFICATION DIVISION.
       PROGRAM-ID. TIPSIM-START.
       DATA DIVISION.
       WORKING-STORAGE SECTION.
       01  PARM.
           05 PARM-LENGTH PIC S9(4) COMP VALUE 0.
           05 PARM-TEXT   PIC X(100).
       PROCEDURE DIVISION.
           ACCEPT PARM-TEXT FROM COMMAND-LINE
           MOVE FUNCTION STORED-CHAR-LENGTH(PARM-TEXT) TO PARM-LENGTH
           CALL '%.31s' USING PARM
           STOP RUN.
`, strings.ReplaceAll(name, "'", ""))
}

var messagePattern = source.Pattern(`^(?:cobc|(?:\./)?([^: ]+):?(?: ?(\d+))?): (error|warning): (.*?)(?: \[-W[-a-z]+\])?$`)

// Diagnostics reads the compiler's messages.
func Diagnostics(stderr string) (all []source.Diagnostic) {
	for line := range strings.Lines(stderr) {
		m := messagePattern().FindStringSubmatch(strings.TrimRight(line, "\r\n"))
		// The C compiler's warnings and the standard's opinions are no help.
		if m == nil || m[3] == "warning" && (m[2] == "" || strings.Contains(m[4], " is obsolete in ") || strings.Contains(m[4], " is archaic in ")) {
			continue
		}
		d := source.Diagnostic{File: m[1], Error: m[3] == "error", Text: m[4]}
		d.Line, _ = strconv.Atoi(m[2])
		all = append(all, d)
	}
	return all
}
