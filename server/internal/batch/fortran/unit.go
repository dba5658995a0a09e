package fortran

import (
	"slices"
	"strings"

	"tipsim/server/internal/batch/source"
)

var (
	specificationPattern = source.Pattern(`^(?:` + types + `(?:\*\d+)?|DOUBLECOMPLEX|DIMENSION|COMMON|EQUIVALENCE|EXTERNAL|INTRINSIC|IMPLICIT|PARAMETER|SAVE)`)
	entryPattern         = source.Pattern(`^(?:PROGRAM|BLOCKDATA|SUBROUTINE|ENTRY|(?:` + types + `(?:\*\d+)?)?FUNCTION)(` + name + `)?(?:\*\d+)?(\([A-Z0-9$&_,*/]*\))?$`)
	endOfUnitPattern     = source.Pattern(`^END(?:$|PROGRAM|SUBROUTINE|FUNCTION|BLOCKDATA)`)
	// With any of these, it takes more than END to tell where a name is known.
	scopePattern = source.Pattern(`^(?:CONTAINS|BLOCK$|END(?:INTERFACE|TYPE|STRUCTURE)|USE|INCLUDE|RECORD/|POINTER|RECURSIVE|PURE|ELEMENTAL|MODULE|` + name + `:)`)
)

// A unit is a main program or a subprogram.
type unit struct {
	head, body []*statement // the body starts at the first statement that specifies nothing
	entries    []string
	arguments  []string
	declarations
}

// arrange mends what depends on a whole unit: the order of its statements, its
// arrays' initial values and its calls.
func arrange(statements []*statement) []*statement {
	var single []*statement
	for _, s := range statements {
		for _, part := range s.separate() {
			single = append(single, part.separateLengths()...)
		}
	}
	if slices.ContainsFunc(single, (*statement).isBeyondUnits) {
		return single
	}
	var units []*unit
	var defined []string // of the names that gfortran has too
	for len(single) > 0 {
		u := &unit{declarations: newDeclarations()}
		single = u.read(single)
		units = append(units, u)
		for _, name := range u.entries {
			if (slices.Contains(extensions, name) || slices.Contains(library, name)) && !slices.Contains(defined, name) {
				defined = append(defined, name)
			}
		}
	}
	var all []*statement
	for _, u := range units {
		all = append(all, u.mend(defined)...)
	}
	return all
}

func (s *statement) isBeyondUnits() bool {
	if s.assigns() && !strings.Contains(s.code, "::") {
		return strings.HasPrefix(s.code, "PARAMETER") // DEC's, with no parentheses
	}
	return strings.Contains(s.code, "::") && !s.isFormat() || scopePattern().MatchString(s.code)
}

// read takes the statements up to END, and returns the rest. FORTRAN IV let a
// specification come at any point before its use, so those go in the head.
func (u *unit) read(statements []*statement) []*statement {
	for i, s := range statements {
		assigns := s.assigns()
		switch m := entryPattern().FindStringSubmatch(s.code); {
		case assigns:
			u.taken[namePattern().FindString(s.code[s.action():])] = true
		case endOfUnitPattern().MatchString(s.code):
			u.body = append(u.body, s)
			return statements[i+1:]
		case m != nil && (i == 0 || strings.HasPrefix(s.code, "ENTRY")):
			u.entries, u.arguments = append(u.entries, m[1]), append(u.arguments, namePattern().FindAllString(m[2], -1)...)
			for _, name := range append(namePattern().FindAllString(m[2], -1), m[1]) {
				u.taken[name] = true
			}
		case m == nil && specificationPattern().MatchString(s.code), m != nil && typePattern().MatchString(dataPattern().FindString(s.code)):
			u.declare(s)
			u.head = append(u.head, s)
			continue
		}
		if u.body == nil && (i == 0 && !assigns && entryPattern().MatchString(s.code) || s.code == "" || s.isFormat() || !assigns && strings.HasPrefix(s.code, "ENTRY")) {
			u.head = append(u.head, s)
		} else {
			u.body = append(u.body, s)
		}
	}
	return nil
}

func (u *unit) mend(defined []string) (all []*statement) {
	for _, s := range u.head {
		all = append(all, u.passedFunctions(s, defined)...)
	}
	for _, s := range slices.Concat(all, u.body) {
		u.fillArrays(s)
	}
	if u.body == nil {
		return all
	}
	first, added := u.body[0], u.externals(defined)
	for _, s := range added {
		s.place = first.place
	}
	for _, s := range all {
		if s.place > first.place {
			s.place = first.place
			s.replace(0, 0, "")
		}
	}
	return slices.Concat(all, added, u.body)
}

// separate makes a statement of each one that a semicolon divides.
func (s *statement) separate() []*statement {
	ends := outside(s.code, ';')
	if ends == nil {
		return []*statement{s}
	}
	var parts []string
	from := 0
	for _, to := range append(ends, len(s.code)) {
		if from < to && isDigit(s.code[from]) { // a label, which is the compiler's to judge
			return []*statement{s}
		} else if from < to {
			parts = append(parts, s.original(from, to))
		}
		from = to + 1
	}
	return s.become(parts)
}
