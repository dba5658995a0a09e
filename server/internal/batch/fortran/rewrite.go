package fortran

import (
	"slices"
	"strings"

	"tipsim/server/internal/batch/source"
)

const (
	name  = `[A-Z$][A-Z0-9$_]*`
	types = `(?:INTEGER|REAL|COMPLEX|LOGICAL|CHARACTER|DOUBLEPRECISION|BYTE)`
)

var (
	typePattern        = source.Pattern(`^(?:IMPLICIT)?` + types + `$`)
	declarationPattern = source.Pattern(`^(?:` + types + `|DIMENSION|COMMON|FUNCTION|SUBROUTINE|ENTRY)`)
	functionPattern    = source.Pattern(`^` + types + `(FUNCTION` + name + `)(\*\d+)\((?:/?[A-Z$]|\))`)
	headingPattern     = source.Pattern(`^(?:SUBROUTINE|ENTRY|(?:` + types + `(?:\*\d+)?)?FUNCTION)` + name + `(\([A-Z0-9$_,*/]*\))$`)
	dataPattern        = source.Pattern(`^(?:DATA|` + types + `)`)
	hexPattern         = source.Pattern(`^(?:\d+\*)?Z([0-9A-F]+)$`)
	returnPattern      = source.Pattern(`[(,][&$]\d+`)
	transferPattern    = source.Pattern(`^(?:(?:PRINT|READ)(,)|PUNCH(\d+|\*|` + name + `|)(?:,|$))`)
	pausePattern       = source.Pattern(`^PAUSE(?:\d*|\x01)$`)
	intrinsicPattern   = source.Pattern(`D?AR(?:SIN|COS)\(`)
	libraryPattern     = source.Pattern(`(FUNCTION|SUBROUTINE|ENTRY)?(D?AR(?:SIN|COS)|ERRSET|TRAPS)(\()?`)
	namePattern        = source.Pattern(name)
	comparisonPattern  = source.Pattern(`\x01\.(?:EQ|NE)\.\x01|(\x01)\.(?:EQ|NE)\.|\.(?:EQ|NE)\.(\x01)`)
	servicePattern     = source.Pattern(`^CALL(ERRSET|TRAPS)\(`)
	targetPattern      = source.Pattern(`^` + name + `(?:\(.*\))?$`)
)

// A rewriter holds what the rules need to know of the whole program.
type rewriter struct {
	own        map[string]bool    // the library's names that it uses for things of its own
	characters bool               // it has FORTRAN 77's character type
	constants  bool               // it has PARAMETER statements
	words      bool               // it reads or writes text with an A format
	holds      map[string]holding // for the names of this subprogram
	truths     map[string]bool    // the names that are seen to hold true or false
	structure
}

// Each rule matches only what FORTRAN 77 would refuse, but for PAUSE.
var rules = []func(*rewriter, *statement){
	(*rewriter).functionLength,
	(*rewriter).argumentsByName,
	(*rewriter).implicitDollar,
	(*rewriter).hexadecimal,
	(*rewriter).logicalText,
	(*rewriter).alternateReturn,
	(*rewriter).transfer,
	(*rewriter).pause,
	(*rewriter).intrinsics,
	(*rewriter).comparedText,
	(*rewriter).errorService,
	(*rewriter).multipleAssignment,
}

// Rewrite turns the FORTRAN IV and WATFIV statements that gfortran refuses into
// ones that it takes. Every other card is passed on as it is.
func Rewrite(cards []string) *source.Text {
	cards = untabbed(cards)
	statements := arrange(split(cards))
	r := newRewriter(statements)
	type madeLine struct {
		card int
		text string
	}
	replaced, made := map[int]bool{}, map[int][]madeLine{}
	for _, s := range statements {
		if !s.isFormat() {
			for _, rule := range rules {
				rule(r, s)
			}
		}
		if lines, changed := r.structured(s); changed {
			for _, card := range s.cards {
				replaced[card] = true
			}
			for _, line := range lines {
				made[s.place] = append(made[s.place], madeLine{s.origin + 1, line})
			}
		}
	}
	text := &source.Text{}
	for i, card := range cards {
		for _, line := range made[i] {
			text.Add(line.card, line.text)
		}
		switch {
		case replaced[i]:
		case isComment(card): // even one that looks like a directive
			text.Add(i+1, "")
		default:
			text.Add(i+1, source.Columns(card, 1, lastColumn))
		}
	}
	return text
}

func newRewriter(statements []*statement) *rewriter {
	r := &rewriter{own: map[string]bool{}, holds: map[string]holding{}, truths: map[string]bool{}}
	for _, s := range statements {
		declared := ""
		if s.assigns() {
			declared, _, _ = strings.Cut(s.code, "(")
			declared, _, _ = strings.Cut(declared, "=")
		} else if declarationPattern().MatchString(s.code) {
			declared = s.code
		}
		for _, m := range libraryPattern().FindAllStringSubmatch(declared, -1) {
			// REAL*8 DARSIN only gives the library's function its type.
			r.own[m[2]] = r.own[m[2]] || m[1] != "" || m[3] != "" || m[2] == declared
		}
		r.characters = r.characters || strings.Contains(s.code, "CHARACTER") || strings.Contains(s.code, "CHAR(")
		r.constants = r.constants || strings.HasPrefix(s.code, "PARAMETER")
		r.words = r.words || strings.HasPrefix(s.code, "FORMAT(") && strings.Contains(s.code[len("FORMAT"):], "A")
	}
	if r.words && slices.ContainsFunc(statements, func(s *statement) bool { return strings.HasPrefix(s.code, logicalBytes) }) {
		for _, s := range statements {
			r.noteTruths(s)
		}
	}
	r.prepare(statements)
	return r
}

// functionLength mends REAL FUNCTION F*8(X).
func (*rewriter) functionLength(s *statement) {
	if m := functionPattern().FindStringSubmatchIndex(s.code); m != nil && !s.assigns() {
		s.apply(edit{m[2], m[2], s.code[m[4]:m[5]] + " "}, edit{m[4], m[5], ""})
	}
}

// argumentsByName mends SUBROUTINE S(/X/).
func (*rewriter) argumentsByName(s *statement) {
	if !strings.Contains(s.code, "/") {
		return
	}
	if m := headingPattern().FindStringSubmatchIndex(s.code); m != nil {
		s.replace(m[2], m[3], strings.ReplaceAll(s.code[m[2]:m[3]], "/", ""))
	}
}

// implicitDollar mends IMPLICIT REAL*8 (A-H,O-$), in which $ follows Z.
func (*rewriter) implicitDollar(s *statement) {
	if strings.HasPrefix(s.code, "IMPLICIT") && strings.Contains(s.code, "$") && !s.assigns() {
		s.replace(0, len(s.code), strings.NewReplacer("-$", "-Z", ",$", "", "$,", "").Replace(s.original(0, len(s.code))))
	}
}

// alternateReturn mends CALL S(&10).
func (*rewriter) alternateReturn(s *statement) {
	if !strings.HasPrefix(s.code[s.action():], "CALL") || s.assigns() {
		return
	}
	var edits []edit
	for _, m := range returnPattern().FindAllStringIndex(s.code, -1) {
		if rest := s.code[m[1]:]; strings.HasPrefix(rest, ",") || rest == ")" {
			edits = append(edits, edit{m[0] + 1, m[0] + 2, "*"})
		}
	}
	s.apply(edits...)
}

// transfer mends PUNCH, and WATFIV's PRINT, and READ, with no format.
func (*rewriter) transfer(s *statement) {
	at := s.action()
	switch m := transferPattern().FindStringSubmatch(s.code[at:]); {
	case m == nil || s.assigns():
	case m[1] != "":
		s.replace(at+len(m[0])-1, at+len(m[0])-1, "*")
	case m[2] == "":
		s.replace(at, at+len(m[0]), "WRITE(7,*)")
	default:
		s.replace(at, at+len(m[0]), "WRITE(7,"+m[2]+")")
	}
}

// pause tells the log and goes on. gfortran's would take a card as the
// operator's answer.
func (*rewriter) pause(s *statement) {
	if at := s.action(); pausePattern().MatchString(s.code[at:]) {
		text := s.original(at+len("PAUSE"), len(s.code))
		if !strings.HasSuffix(s.code, string(quoted)) {
			text = "'" + text + "'"
		}
		s.replace(at, len(s.code), "WRITE(0,'(2A)')'PAUSE ',"+text)
	}
}

// intrinsics renames ARSIN and ARCOS, unless they are the program's own.
func (r *rewriter) intrinsics(s *statement) {
	if !strings.Contains(s.code, "AR") {
		return
	}
	var edits []edit
	for _, m := range intrinsicPattern().FindAllStringIndex(s.code, -1) {
		if old := s.code[m[0] : m[1]-1]; m[0] > 0 && !isNameByte(s.code[m[0]-1]) && !r.own[old] {
			edits = append(edits, edit{m[0], m[1] - 1, strings.Replace(old, "AR", "A", 1)})
		}
	}
	s.apply(edits...)
}

// errorService drops the calls that tuned the library's error handling.
func (r *rewriter) errorService(s *statement) {
	at := s.action()
	if m := servicePattern().FindStringSubmatch(s.code[at:]); m != nil && !s.assigns() && !r.own[m[1]] {
		s.replace(at, len(s.code), "CONTINUE")
	}
}

// multipleAssignment mends WATFIV's A = B = 0.
func (*rewriter) multipleAssignment(s *statement) {
	signs := outside(s.code, '=')
	if len(signs) < 2 || s.action() > 0 || strings.Contains(s.code, ";") || outside(s.code, ',') != nil {
		return
	}
	value := s.original(signs[len(signs)-1]+1, len(s.code))
	var steps []string
	for i := len(signs) - 1; i >= 0; i-- {
		from := 0
		if i > 0 {
			from = signs[i-1] + 1
		}
		target := s.code[from:signs[i]]
		if !targetPattern().MatchString(target) {
			return
		}
		steps, value = append(steps, s.original(from, signs[i])+"="+value), s.original(from, signs[i])
	}
	s.replace(0, len(s.code), strings.Join(steps, ";"))
}
