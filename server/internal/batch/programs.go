package batch

import (
	"maps"
	"slices"
	"strings"
)

// A program carries out a step and returns its condition code. Its error is an
// *abend, a *failure, or a fault of the system.
type program func(*step) (int, error)

func programTable(site []Program) map[string]program {
	table := map[string]program{}
	add := func(p program, names string) {
		for name := range strings.FieldsSeq(names) {
			table[name] = p
		}
	}
	add(func(*step) (int, error) { return 0, nil }, "IEFBR14")
	add(utility(generate, "SYSPRINT"), "IEBGENER ICEGENER")
	add(utility(printOrPunch, "SYSPRINT"), "IEBPTPCH")
	add(utility(sortRecords, "SYSOUT"), "SORT IERRCO00 IGHRCO00 ICEMAN")
	add(compiler(fortranIV{}), "IEYFORT IEKAA00 IGIFORT IFEAAB")
	add(compiler(cobolU{}), "IKFCBL00 IEPCBL00 IEQCBL00")
	add(watfiv, "WATFIV")
	add(linkEdit, "IEWL HEWL LINKEDIT IEWLF440 IEWLF880 IEWLF128")
	add(load, "LOADER IEWLDRGO HEWLDRGO")
	for _, p := range site {
		add(p.run, strings.ToUpper(p.Name))
	}
	return table
}

// runProgram looks for the step's program where MVS would: in the job's own
// libraries and then in the system's.
func (s *step) runProgram() (int, error) {
	if s.Module != nil {
		return s.runModule(*s.Module)
	}
	if part, ok := s.findMember(s.Program, s.DD("STEPLIB"), s.control.Library); ok {
		return s.runModule(part)
	}
	if p := s.programs[s.Program]; p != nil {
		return p(s)
	}
	return 0, abendf(abendNotFound, "There is no program %s in a STEPLIB or JOBLIB, or among the site's: %s.",
		s.Program, strings.Join(slices.Sorted(maps.Keys(s.programs)), " "))
}
