package jcl

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"

	"tipsim/internal/ebcdic"
	"tipsim/internal/record"
	"tipsim/internal/units"
)

// A Procedure is a catalogued or in-stream procedure. Jobs can share one.
type Procedure struct {
	defaults   *statement // its PROC statement, if any
	body       []*statement
	catalogued bool
}

// ParseProcedure reads a catalogued procedure from its 80-byte cards.
func ParseProcedure(cards *io.SectionReader, page *ebcdic.CodePage) (*Procedure, error) {
	var notes Job
	s := newScanner(cards, page, &notes)
	p := &Procedure{body: s.statements(), catalogued: true}
	for _, r := range notes.Remarks {
		s.err = errors.Join(s.err, fmt.Errorf("line %d: %s", r.Card, r.Text))
	}
	if len(p.body) > 0 && p.body[0].operation == "PROC" {
		p.defaults, p.body = p.body[0], p.body[1:]
	}
	p.body = slices.DeleteFunc(p.body, func(s *statement) bool { return s.operation == "PEND" })
	return p, s.err
}

// A draftStep is an EXEC PGM= with its DD statements, still open to overrides.
type draftStep struct {
	card           int
	name, procStep string
	call           int // the card that called its procedure, or 0
	params         Params
	dds            []*draftDD
}

// A draftDD is a DD statement and those concatenated to it.
type draftDD struct {
	name  string
	parts []draftPart
}

type draftPart struct {
	card      int
	params    Params
	data      *io.SectionReader
	generated bool
}

func (d *draftStep) dd(name string) *draftDD {
	for _, dd := range d.dds {
		if dd.name == name {
			return dd
		}
	}
	return nil
}

type expander struct {
	Options
	job            *Job
	symbols        symbols
	inStream       map[string]*Procedure
	steps, work    int // steps and procedure statements so far
	showProcedures bool
	expansions     map[int][]Line // by the last card of the calling EXEC
}

// operands substitutes symbols in a statement and splits it.
func (e *expander) operands(s *statement, syms symbols) Params {
	field := syms.substitute(s.operands)
	params, err := Split(field)
	if len(field) > maxOperands {
		err = errors.New(unfinished(false, len(field)))
	}
	if err != nil {
		e.job.fail(s.card, "%v", err)
	}
	return params
}

// expand turns the statements of a job or a procedure into steps.
func (e *expander) expand(list []*statement, syms symbols, depth int) []*draftStep {
	var steps []*draftStep
	for len(list) > 0 {
		s := list[0]
		list = list[1:]
		switch s.operation {
		case "EXEC":
			var dds []*statement
			dds, list = leadingDDs(list)
			steps = append(steps, e.exec(s, dds, syms, depth)...)
		case "DD":
			var dds []*statement
			dds, list = leadingDDs(list)
			e.looseDDs(append([]*statement{s}, dds...), syms)
		case "PROC":
			list = e.define(s, list)
		case "SET":
			syms.set(e.operands(s, syms))
		case "OUTPUT", "JCLLIB":
		case "IF", "ELSE", "ENDIF", "INCLUDE":
			e.job.fail(s.card, "the %s statement is later than MVS 3.8 and is not supported", s.operation)
		case "PEND", "JOB":
			e.job.fail(s.card, "this %s statement is out of place", s.operation)
		default:
			e.job.fail(s.card, "%s", unknownOperation(s))
		}
	}
	return steps
}

func unknownOperation(s *statement) string {
	switch {
	case s.name == "EXEC" || s.name == "DD":
		return fmt.Sprintf("a blank must come between // and %s", s.name)
	case s.operation == "":
		return "the statement has no operation, such as EXEC or DD"
	case strings.ContainsAny(s.operation, "=,'(") && s.name == "":
		return "this looks like a continuation, but the operands before it do not end in a comma"
	case strings.ContainsAny(s.operation, "=,'("):
		return "the operation, such as EXEC or DD, is missing"
	}
	return fmt.Sprintf("%s is not a JCL operation, such as EXEC or DD", s.operation)
}

func (s symbols) set(params Params) {
	for _, p := range params {
		if p.Key != "" {
			s[p.Key] = p.Value.Text()
		}
	}
}

// leadingDDs takes the DD statements at the head of list. It passes over a
// faulty statement among them, so that one mistake gives one message.
func leadingDDs(list []*statement) (dds, rest []*statement) {
	for i, s := range list {
		switch s.operation {
		case "DD":
			dds = append(dds, s)
		case "EXEC", "PROC":
			return dds, append(rest, list[i:]...)
		default:
			rest = append(rest, s)
		}
	}
	return dds, rest
}

// looseDDs deals with DD statements that follow no EXEC.
func (e *expander) looseDDs(dds []*statement, syms symbols) {
	var libraries draftStep
	for _, s := range dds {
		switch {
		case s.stray:
			e.ignore(s)
		case s.name == "JOBLIB" || s.name == "JOBCAT" || s.name == "PROCLIB" || s.name == "JOBPROC" || s.name == "" && libraries.dds != nil:
			e.addDDs(&libraries, []*statement{s}, syms)
		case !e.job.Failed():
			e.job.fail(s.card, "a DD statement must follow an EXEC statement")
		}
	}
	if dd := libraries.dd("JOBLIB"); dd != nil {
		e.job.Library = e.buildDD(&Step{}, &libraries, dd)
	}
}

func (e *expander) ignore(s *statement) {
	e.job.warn(s.card, "not JCL and not the data of a DD statement: %s ignored", units.Count(s.data.Size()/record.CardColumns, "card"))
}

// define takes an in-stream procedure and returns what follows it.
func (e *expander) define(proc *statement, list []*statement) []*statement {
	end := slices.IndexFunc(list, func(s *statement) bool { return s.operation == "PEND" })
	if end < 0 {
		e.job.fail(proc.card, "the procedure has no PEND statement")
		return nil
	}
	if proc.name == "" {
		e.job.fail(proc.card, "an in-stream procedure needs a name")
	}
	if e.inStream == nil {
		e.inStream = map[string]*Procedure{}
	}
	e.inStream[proc.name] = &Procedure{defaults: proc, body: list[:end]}
	return list[end+1:]
}

func (e *expander) exec(s *statement, dds []*statement, syms symbols, depth int) []*draftStep {
	params := e.operands(s, syms)
	if _, ok := params.Lookup("PGM"); ok {
		if e.steps++; e.steps > maxSteps {
			e.job.fail(s.card, "a job may have at most %d steps", maxSteps)
			return nil
		}
		step := &draftStep{card: s.card, name: s.name, params: params}
		e.addDDs(step, dds, syms)
		return []*draftStep{step}
	}
	name := string(cmp.Or(params.Get("PROC"), params.Get("")))
	if name == "" {
		if params != nil || s.operands == "" {
			e.job.fail(s.card, "EXEC needs PGM= or the name of a procedure")
		}
		return nil
	}
	steps := e.call(s, name, params, depth)
	for _, step := range steps {
		step.name, step.procStep, step.call = s.name, cmp.Or(step.procStep, step.name), s.card
	}
	if len(steps) > 0 {
		e.overrideExec(s, steps, params)
		e.overrideDDs(steps, dds, syms)
	}
	return steps
}

// call expands a procedure.
func (e *expander) call(s *statement, name string, params Params, depth int) []*draftStep {
	proc, err := e.inStream[name], error(nil)
	if proc == nil {
		if proc, err = e.Procedure(name); err != nil {
			e.job.fail(s.card, "%v", err)
			return nil
		}
	}
	if e.work += len(proc.body) + len(e.symbols); depth >= maxNesting || e.work > maxListed {
		e.job.fail(s.card, "procedures may nest %d deep and expand to %d statements", maxNesting, maxListed)
		return nil
	}
	syms := maps.Clone(e.symbols)
	if proc.defaults != nil {
		syms.set(e.operands(proc.place(proc.defaults, s), e.symbols))
	}
	syms.set(params)
	body := make([]*statement, len(proc.body))
	for i, b := range proc.body {
		body[i] = proc.place(b, s)
		e.show(s, b, syms)
	}
	steps := e.expand(body, syms, depth+1)
	if len(steps) == 0 && !e.job.Failed() {
		e.job.fail(s.card, "procedure %s has no steps", name)
	}
	return steps
}

// place gives a statement of a catalogued procedure the card of its caller,
// which is the one that the user can see.
func (p *Procedure) place(s, caller *statement) *statement {
	if !p.catalogued {
		return s
	}
	placed := *s
	placed.card, placed.lastCard = caller.card, caller.lastCard
	return &placed
}

func (e *expander) show(caller, s *statement, syms symbols) {
	if !e.showProcedures {
		return
	}
	if e.expansions == nil {
		e.expansions = map[int][]Line{}
	}
	text := fmt.Sprintf("XX%-8s %s %s", s.name, s.operation, syms.substitute(s.operands))
	e.expansions[caller.lastCard] = append(e.expansions[caller.lastCard], Line{Text: new(Censor).Text(text)})
}

func (e *expander) listExpansions() {
	if e.expansions == nil {
		return
	}
	var listing []Line
	for _, line := range e.job.Listing {
		listing = append(append(listing, line), e.expansions[line.Card]...)
	}
	e.job.Listing = listing
}
