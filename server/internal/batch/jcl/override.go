package jcl

import (
	"slices"
	"strings"
)

func partOf(s *statement, params Params) draftPart {
	for i := range params {
		if params[i].Key == "DSNAME" {
			params[i].Key = "DSN"
		}
	}
	return draftPart{card: s.card, params: params, data: s.data, generated: s.stray}
}

// withoutStrays drops cards that are not JCL, unless they can be the SYSIN
// that the step lacks, as they would be in MVS.
func (e *expander) withoutStrays(dds []*statement) []*statement {
	isInput := func(s *statement) bool {
		return !s.stray && (s.name == "SYSIN" || strings.HasSuffix(s.name, ".SYSIN") && s.name != "GO.SYSIN" && s.name != "LKED.SYSIN")
	}
	hasInput := slices.ContainsFunc(dds, func(s *statement) bool { return isInput(s) && (s.data == nil || s.data.Size() > 0) })
	var kept []*statement
	var input *statement
	for _, s := range dds {
		switch {
		case !s.stray:
			kept = append(kept, s)
		case hasInput || input != nil:
			e.ignore(s)
		default:
			e.job.warn(s.card, "not JCL: taken as the data of //SYSIN DD *")
			input = s
		}
	}
	if input != nil {
		kept = append(slices.DeleteFunc(kept, isInput), input)
	}
	return kept
}

// addDDs gives a step its own DD statements.
func (e *expander) addDDs(step *draftStep, dds []*statement, syms symbols) {
	for _, s := range e.withoutStrays(dds) {
		// People leave the qualifier on when they change a procedure call to PGM=.
		if name := s.name[strings.LastIndexByte(s.name, '.')+1:]; name != "" {
			step.dds = append(step.dds, &draftDD{name: name})
		} else if len(step.dds) == 0 {
			e.job.fail(s.card, "the first DD statement of a step needs a name")
			continue
		}
		last := step.dds[len(step.dds)-1]
		last.parts = append(last.parts, partOf(s, e.operands(s, syms)))
	}
}

// procStep finds the step that an override names. Decks often carry LKED and GO
// cards that were meant for a sister procedure, and those do no harm.
func (e *expander) procStep(card int, steps []*draftStep, name string) *draftStep {
	var names []string
	for _, step := range steps {
		if step.procStep == name {
			return step
		}
		names = append(names, step.procStep)
	}
	if name == "LKED" || name == "GO" {
		e.job.warn(card, "ignored: the procedure has no step %s", name)
	} else {
		e.job.fail(card, "the procedure has no step %s, only %s", name, strings.Join(names, ", "))
	}
	return nil
}

// overrideExec applies PARM, COND and TIME, with or without a step's name.
func (e *expander) overrideExec(s *statement, steps []*draftStep, params Params) {
	for _, p := range params {
		if p.Key != "PARM" && p.Key != "COND" && p.Key != "TIME" {
			continue
		}
		for i, step := range steps {
			if step.params = step.params.with(p.Key, p.Value); p.Key == "PARM" && i > 0 {
				step.params = step.params.without(p.Key)
			}
		}
	}
	for _, p := range params {
		if key, name, qualified := strings.Cut(p.Key, "."); qualified {
			if !execKeywords[key] {
				e.job.warn(s.card, "ignored: %s is not a keyword of the EXEC statement", key)
			} else if step := e.procStep(s.card, steps, name); step != nil {
				step.params = step.params.with(key, p.Value)
			}
		}
	}
}

// overrideDDs applies the DD statements after a procedure call, in any order.
func (e *expander) overrideDDs(steps []*draftStep, dds []*statement, syms symbols) {
	step, target, place := steps[0], (*draftDD)(nil), 0
	given := map[*draftDD]bool{}
	for _, s := range e.withoutStrays(dds) {
		if place++; s.name != "" {
			stepName, name, qualified := strings.Cut(s.name, ".")
			switch {
			case qualified:
				if step = e.procStep(s.card, steps, stepName); step == nil {
					step = &draftStep{}
				}
			case s.name == "SYSIN" && !given[steps[0].dd("SYSIN")]:
				step, name = steps[0], s.name
			default:
				name = s.name
			}
			if target, place = step.dd(name), 0; target == nil || given[target] {
				target = &draftDD{name: name}
				step.dds = append(step.dds, target)
			}
			given[target] = true
		}
		switch part := partOf(s, e.operands(s, syms)); {
		case target == nil:
			e.job.fail(s.card, "the first DD statement of a step needs a name")
		case place < len(target.parts):
			target.parts[place] = target.parts[place].overriddenBy(part)
		case len(part.params) == 0: // it leaves alone a library that the real procedure had
			target.parts = append(target.parts, draftPart{card: s.card, params: Params{{Value: "DUMMY"}}})
		default:
			target.parts = append(target.parts, part)
		}
	}
}

// overriddenBy merges two DD statements. Whichever operand says where the data
// is displaces the others that do.
func (old draftPart) overriddenBy(over draftPart) draftPart {
	if len(over.params) == 0 {
		return old
	}
	params := old.params
	if slices.ContainsFunc(over.params, func(p Param) bool {
		return p.Key == "" || p.Key == "DSN" || p.Key == "SYSOUT" || p.Key == "DDNAME" || p.Key == "DISP" && params.Get("SYSOUT") != ""
	}) {
		params = params.without("", "DSN", "SYSOUT", "DDNAME")
	} else {
		over.data = old.data
	}
	for _, p := range over.params {
		if was := params.Get("DCB"); p.Key == "DCB" && was != "" && p.Value != "" {
			p.Value = "(" + bare(was) + "," + bare(p.Value) + ")" // of two subparameters the later wins
		}
		params = params.with(p.Key, p.Value)
	}
	over.params = params
	return over
}

func bare(v Value) Value {
	if v.IsList() {
		return v[1 : len(v)-1]
	}
	return v
}
