package batch

// A program carries out a step and returns its condition code. Its error is an
// *abend, a *failure, or a fault of the system.
type program func(*step) (int, error)

func programTable(site []Program) map[string]program {
	return map[string]program{
		"IEFBR14":  func(*step) (int, error) { return 0, nil },
		"IEBGENER": utility(generate, "SYSPRINT"),
		"ICEGENER": utility(generate, "SYSPRINT"),
		"IEBPTPCH": utility(printOrPunch, "SYSPRINT"),
	}
}

func (s *step) runProgram() (int, error) {
	if p := s.programs[s.Program]; p != nil {
		return p(s)
	}
	return 0, abendf(abendNotFound, "This site has no program %s.", s.Program)
}
