package jcl

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"
)

// A Step runs one program.
type Step struct {
	Card    int
	Program string
	Module  *Part // the data set that PGM=*.step.dd names, or nil
	Parm    string
	Cond    Cond
	Time    time.Duration // 0 if the statement sets no limit
	DDs     []*DD

	name, procStep string
	call           int
}

// Name is the step's name, and then that of the step in its procedure.
func (s *Step) Name() string {
	return strings.Trim(s.name+"."+s.procStep, ".")
}

// DD returns the first DD statement with this name, or nil.
func (s *Step) DD(name string) *DD {
	for _, dd := range s.DDs {
		if dd.Name == name {
			return dd
		}
	}
	return nil
}

var execKeywords = keywords(`PGM PARM COND TIME ACCT ADDRSPC CCSID DPRTY DYNAMNBR MEMLIMIT PERFORM RD REGION REGIONX ROLL`)

func keywords(list string) map[string]bool {
	set := map[string]bool{}
	for word := range strings.FieldsSeq(list) {
		set[word] = true
	}
	return set
}

func (e *expander) addStep(d *draftStep) {
	step := &Step{Card: d.card, name: d.name, procStep: d.procStep, call: d.call}
	for _, p := range d.params {
		if err := e.execOperand(step, p); err != nil {
			e.job.fail(d.card, "%s: %v", cmp.Or(p.Key, string(p.Value)), err)
		}
	}
	statements := 0
	for _, dd := range d.dds {
		if statements += len(dd.parts); statements > maxDDs {
			e.job.fail(d.card, "a step may have at most %d DD statements", maxDDs)
			return
		}
	}
	for _, dd := range d.dds {
		if d.dd(dd.name) != dd {
			e.job.warn(dd.parts[0].card, "ignored: the step already has a DD statement %s", dd.name)
		} else if !d.lends(dd.name) {
			step.DDs = append(step.DDs, e.buildDD(step, d, dd))
		}
	}
	e.job.Steps = append(e.job.Steps, step)
}

// lends reports whether a DDNAME operand takes over the named DD statement.
func (d *draftStep) lends(name string) bool {
	return slices.ContainsFunc(d.dds, func(dd *draftDD) bool {
		return dd.name != name && slices.ContainsFunc(dd.parts, func(p draftPart) bool { return p.params.Get("DDNAME") == Value(name) })
	})
}

func (e *expander) execOperand(step *Step, p Param) (err error) {
	switch p.Key {
	case "PGM":
		step.Program = string(p.Value)
		if strings.HasPrefix(step.Program, "*.") {
			step.Module, err = e.referBack(step, step.Program)
		} else if step.Program == "" {
			err = errors.New("the program's name is missing")
		}
	case "PARM":
		step.Parm = parmText(p.Value)
	case "TIME":
		step.Time, err = parseTime(p.Value)
	case "COND":
		step.Cond, err = parseCond(p.Value, func(name string) *Step { return e.earlier(step, name) })
	default:
		if !execKeywords[p.Key] && p != (Param{}) {
			err = errors.New("not a keyword of the EXEC statement")
		}
	}
	return err
}

func parmText(v Value) string {
	if v.IsList() {
		return string(bare(v))
	}
	return strings.ReplaceAll(v.Text(), "&&", "&")
}

// earlier finds the step that "step" or "step.procstep" names, seen from another.
func (e *expander) earlier(from *Step, name string) *Step {
	var loose *Step
	for _, s := range slices.Backward(e.job.Steps) {
		switch {
		case s.Name() == name, s.procStep == name && s.call == from.call:
			return s
		case loose == nil && (s.name == name || s.procStep == name):
			loose = s
		}
	}
	return loose
}

// referBack follows *.dd, *.step.dd or *.step.procstep.dd.
func (e *expander) referBack(from *Step, reference string) (*Part, error) {
	step, name := from, strings.TrimPrefix(reference, "*.")
	if i := strings.LastIndexByte(name, '.'); i >= 0 {
		step, name = e.earlier(from, name[:i]), name[i+1:]
	}
	if step == nil || step.DD(name) == nil {
		return nil, fmt.Errorf("%s names no earlier DD statement", reference)
	}
	return &step.DD(name).Parts[0], nil
}

func parseTime(v Value) (time.Duration, error) {
	if v == "NOLIMIT" || v == "MAXIMUM" {
		return 0, nil
	}
	minutes, err1 := cmp.Or(v.Item(0), "0").Number(0, 357912)
	seconds, err2 := cmp.Or(v.Item(1), "0").Number(0, 99999)
	return time.Duration(minutes)*time.Minute + time.Duration(seconds)*time.Second, cmp.Or(err1, err2)
}

// A Cond says when a step is passed over.
type Cond struct {
	Tests []Test
	Even  bool // it runs even after an abend
	Only  bool // it runs only after an abend
}

// A Test compares a number with the condition code of a step, or with no Step
// that of every earlier one.
type Test struct {
	Code     int
	Operator string
	Step     *Step
}

var operators = map[string]func(a, b int) bool{
	"GT": func(a, b int) bool { return a > b },
	"GE": func(a, b int) bool { return a >= b },
	"EQ": func(a, b int) bool { return a == b },
	"NE": func(a, b int) bool { return a != b },
	"LE": func(a, b int) bool { return a <= b },
	"LT": func(a, b int) bool { return a < b },
}

// Met reports whether any test holds for a step that ended with this code.
func (c Cond) Met(step *Step, code int) bool {
	return slices.ContainsFunc(c.Tests, func(t Test) bool {
		return (t.Step == nil || t.Step == step) && operators[t.Operator](t.Code, code)
	})
}

func parseCond(v Value, find func(name string) *Step) (c Cond, err error) {
	items := v.List()
	if first := v.Item(0); v != "" && !first.IsList() && first != "EVEN" && first != "ONLY" {
		items = Params{{Value: v}}
	}
	for _, item := range items {
		if item.Value == "EVEN" || item.Value == "ONLY" {
			c.Even, c.Only = item.Value == "EVEN", item.Value == "ONLY"
			continue
		}
		t := Test{Operator: string(item.Value.Item(1))}
		if t.Code, err = item.Value.Item(0).Number(0, 4095); err != nil {
			return Cond{}, err
		}
		if operators[t.Operator] == nil {
			return Cond{}, fmt.Errorf("%q is not GT, GE, EQ, NE, LE or LT", t.Operator)
		}
		if name := string(item.Value.Item(2)); name != "" && find != nil {
			if t.Step = find(name); t.Step == nil {
				return Cond{}, fmt.Errorf("no earlier step is named %s", name)
			}
		}
		c.Tests = append(c.Tests, t)
	}
	return c, nil
}
