package sort

import (
	"bytes"
	"encoding/hex"
	"errors"
	"fmt"
	"math/big"
	"slices"
	"strings"

	"tipsim/internal/ebcdic"
	"tipsim/server/internal/batch/jcl"
)

// A condition is the COND of INCLUDE or OMIT.
type condition func(rec []byte, l Layout) bool

var relations = map[jcl.Value][]int{ // the results of a comparison for which each holds
	"EQ": {0}, "NE": {-1, 1}, "GT": {1}, "GE": {0, 1}, "LT": {-1}, "LE": {-1, 0},
}

func isConnective(v jcl.Value) bool { return v == "AND" || v == "&" || v == "OR" || v == "|" }

// condition reads tests joined by AND and OR. AND binds the tighter.
func (p *Plan) condition(v, format jcl.Value) (condition, error) {
	items := list(v.List())
	if word := items.peek(); word == "ALL" || word == "NONE" {
		return func([]byte, Layout) bool { return word == "ALL" }, nil
	}
	alternatives := [][]condition{nil}
	for {
		test, err := p.test(&items, format)
		if err != nil {
			return nil, err
		}
		last := len(alternatives) - 1
		if alternatives[last] = append(alternatives[last], test); len(items) == 0 {
			break
		}
		if word := items.next(); !isConnective(word) {
			return nil, fmt.Errorf("expected AND or OR, and found %q", word)
		} else if word == "OR" || word == "|" {
			alternatives = append(alternatives, nil)
		}
	}
	return func(rec []byte, l Layout) bool {
		return slices.ContainsFunc(alternatives, func(all []condition) bool {
			return !slices.ContainsFunc(all, func(test condition) bool { return !test(rec, l) })
		})
	}, nil
}

func (p *Plan) test(items *list, format jcl.Value) (condition, error) {
	if items.peek().IsList() {
		return p.condition(items.next(), format)
	}
	left, err := p.field(items, format)
	if err != nil {
		return nil, err
	}
	relation := items.next()
	holds := relations[relation]
	if holds == nil {
		return nil, fmt.Errorf("%q is not EQ, NE, GT, GE, LT or LE", relation)
	}
	compare, err := p.comparison(left, items, format)
	return func(rec []byte, l Layout) bool { return slices.Contains(holds, compare(rec, l)) }, err
}

// comparison reads what a field is compared with: another field, a string or a number.
func (p *Plan) comparison(left field, items *list, format jcl.Value) (func([]byte, Layout) int, error) {
	if len(*items) > 1 && !isConnective((*items)[1].Value) {
		right, err := p.field(items, format)
		return func(rec []byte, l Layout) int {
			if left.format != character && right.format != character {
				return left.number(rec, l).Cmp(right.number(rec, l))
			}
			width := max(left.length, right.length)
			return bytes.Compare(ebcdic.Pad(left.appendBytes(nil, rec, l), width), ebcdic.Pad(right.appendBytes(nil, rec, l), width))
		}, err
	}
	word := items.next()
	if n, ok := new(big.Int).SetString(string(word), 10); ok {
		if left.format == character {
			return nil, fmt.Errorf("a CH field is compared with a string, such as C'%s'", word)
		}
		return func(rec []byte, l Layout) int { return left.number(rec, l).Cmp(n) }, nil
	}
	constant, err := p.constant(word, left.length)
	var buf []byte
	return func(rec []byte, l Layout) int {
		buf = left.appendBytes(buf[:0], rec, l)
		return bytes.Compare(buf, constant)
	}, err
}

// constant reads C'text' or X'hex', and fits it to a field.
func (p *Plan) constant(v jcl.Value, length int) (codes []byte, err error) {
	switch {
	case strings.HasPrefix(string(v), "C'"):
		codes, err = p.page.AppendEBCDIC(nil, []byte(v[1:].Text()))
		codes = ebcdic.Pad(codes, length)
	case strings.HasPrefix(string(v), "X'"):
		codes, err = hex.DecodeString(v[1:].Text())
		codes = append(codes, make([]byte, length)...)
	default:
		err = errors.New("not C'text', X'hex' or a number")
	}
	if err != nil {
		return nil, fmt.Errorf("%q: %w", v, err)
	}
	return codes[:length], nil
}
