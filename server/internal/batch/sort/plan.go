// Package sort is the OS/360 sort and merge program: its control statements,
// and a stable sort that holds a bounded number of records in memory.
package sort

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"tipsim/internal/ebcdic"
	"tipsim/server/internal/batch/jcl"
)

// Operations are the control statements that a Plan obeys.
var Operations = []string{"SORT", "MERGE", "INCLUDE", "OMIT", "SUM", "RECORD", "OPTION"}

const maxKeyLength = 4092

// A Fault is a mistake in the control statements or the data.
type Fault string

func (f Fault) Error() string { return string(f) }

// A Plan is what the control statements ask for.
type Plan struct {
	page       *ebcdic.CodePage
	keys       []key
	copying    bool
	filter     condition // nil takes every record
	omit       bool
	unique     bool
	skip, stop int
	reach      int // the last column that any field uses
}

type key struct {
	field
	descending bool
}

// NewPlan returns an empty plan.
func NewPlan(page *ebcdic.CodePage) *Plan { return &Plan{page: page, stop: math.MaxInt} }

// Complete reports whether the plan says what to do.
func (p *Plan) Complete() bool { return p.copying || p.keys != nil }

// Obey adds a control statement to the plan.
func (p *Plan) Obey(operation string, operands jcl.Params) (err error) {
	format := operands.Get("FORMAT")
	switch operation {
	case "SORT", "MERGE":
		if p.keys != nil {
			return errors.New("there may be only one SORT or MERGE statement")
		}
		return cmp.Or(p.fields(operands.Get("FIELDS"), format), p.options(operands))
	case "OPTION":
		return p.options(operands)
	case "INCLUDE", "OMIT":
		if p.filter != nil {
			return errors.New("there may be only one INCLUDE or OMIT statement")
		}
		p.omit = operation == "OMIT"
		p.filter, err = p.condition(operands.Get("COND"), format)
	case "SUM":
		if p.unique = operands.Get("FIELDS").Item(0) == "NONE"; !p.unique {
			return errors.New("only SUM FIELDS=NONE is supported")
		}
	}
	return err
}

// options passes over those that only tuned a real sort, such as SIZE and CKPT.
func (p *Plan) options(operands jcl.Params) (err error) {
	for _, o := range operands {
		switch {
		case o.Key == "SKIPREC":
			p.skip, err = o.Value.Number(0, math.MaxInt32)
		case o.Key == "STOPAFT":
			p.stop, err = o.Value.Number(1, math.MaxInt32)
		case o.Key == "" && o.Value == "COPY":
			p.copying = true
		}
		if err != nil {
			return fmt.Errorf("%s: %w", o.Key, err)
		}
	}
	return nil
}

// A list is the items of FIELDS or COND, being read.
type list jcl.Params

func (l *list) peek() jcl.Value {
	if len(*l) == 0 {
		return ""
	}
	return (*l)[0].Value
}

func (l *list) next() jcl.Value {
	v := l.peek()
	*l = (*l)[min(1, len(*l)):]
	return v
}

func (p *Plan) fields(v, format jcl.Value) error {
	items := list(v.List())
	if p.copying = p.copying || items.peek() == "COPY"; p.copying {
		return nil
	}
	total := 0
	for len(items) > 0 || p.keys == nil {
		f, err := p.field(&items, format)
		if err != nil {
			return fmt.Errorf("FIELDS: %w", err)
		}
		order := items.next()
		if order != "A" && order != "D" {
			return fmt.Errorf("FIELDS: the order must be A or D, and not %q", order)
		}
		if total += f.length; total > maxKeyLength {
			return fmt.Errorf("FIELDS: the keys may have at most %d bytes", maxKeyLength)
		}
		p.keys = append(p.keys, key{f, order == "D"})
	}
	return nil
}

// wholeBytes takes the 7.0 or 7. of OS/360, which is bytes and bits, for 7.
func wholeBytes(v jcl.Value) jcl.Value {
	return jcl.Value(strings.TrimSuffix(strings.TrimSuffix(string(v), ".0"), "."))
}

// field reads a position, a length and perhaps a format.
func (p *Plan) field(items *list, format jcl.Value) (field, error) {
	position, err1 := wholeBytes(items.next()).Number(1, 32760)
	length, err2 := wholeBytes(items.next()).Number(1, maxKeyLength)
	if err := cmp.Or(err1, err2); err != nil {
		return field{}, err
	}
	if next := items.peek(); next != "A" && next != "D" && next != "" && relations[next] == nil && !isConnective(next) {
		format = items.next()
	}
	if !slices.Contains(formats, fieldFormat(format)) {
		return field{}, fmt.Errorf("the format must be CH, ZD, PD, BI or FI, and not %q", format)
	}
	p.reach = max(p.reach, position+length-1)
	return field{position - 1, length, fieldFormat(format)}, nil
}
