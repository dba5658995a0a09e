package jcl

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// A Value is an operand as it was punched: a word, a quoted string or a list
// in parentheses.
type Value string

// A Param is a keyword operand, or with no Key a positional one.
type Param struct {
	Key   string
	Value Value
}

// Params are the operands of a statement, or the items of a list.
type Params []Param

// Split cuts an operand field at its commas.
func Split(field string) (Params, error) {
	if field == "" {
		return nil, nil
	}
	params := make(Params, 0, strings.Count(field, ",")+1)
	key, start, depth, quoted := "", 0, 0, false
	for i := 0; i < len(field) && depth >= 0; i++ {
		switch c := field[i]; {
		case c == '\'':
			quoted = !quoted
		case quoted:
		case c == '(':
			depth++
		case c == ')':
			depth--
		case depth > 0:
		case c == '=' && key == "" && !strings.ContainsAny(field[start:i], "'("):
			key, start = field[start:i], i+1
		case c == ',':
			params = append(params, Param{key, Value(field[start:i])})
			key, start = "", i+1
		}
	}
	switch {
	case quoted:
		return nil, errors.New("an apostrophe is not closed")
	case depth != 0:
		return nil, errors.New("the parentheses do not balance")
	}
	return append(params, Param{key, Value(field[start:])}), nil
}

// Lookup returns the value of a keyword.
func (ps Params) Lookup(key string) (Value, bool) {
	for _, p := range ps {
		if p.Key == key {
			return p.Value, true
		}
	}
	return "", false
}

// Get returns the value of a keyword, or "".
func (ps Params) Get(key string) Value {
	v, _ := ps.Lookup(key)
	return v
}

func (ps Params) without(keys ...string) Params {
	return slices.DeleteFunc(slices.Clone(ps), func(p Param) bool { return slices.Contains(keys, p.Key) })
}

// with sets a keyword. An empty value removes it.
func (ps Params) with(key string, v Value) Params {
	if ps = ps.without(key); v != "" {
		ps = append(ps, Param{key, v})
	}
	return ps
}

// IsList reports whether v is in parentheses.
func (v Value) IsList() bool { return len(v) >= 2 && v[0] == '(' && v[len(v)-1] == ')' }

// List returns the items of a list. Any other value is a list of one.
func (v Value) List() Params {
	text := string(v)
	if v.IsList() {
		text = text[1 : len(text)-1]
	}
	items, err := Split(text)
	if err != nil { // as in (A)(B)
		return Params{{Value: v}}
	}
	return items
}

// Item returns a positional item of a list, or "".
func (v Value) Item(i int) Value {
	if items := v.List(); i < len(items) && items[i].Key == "" {
		return items[i].Value
	}
	return ""
}

// Text returns v without its enclosing apostrophes.
func (v Value) Text() string {
	if len(v) < 2 || v[0] != '\'' || v[len(v)-1] != '\'' {
		return string(v)
	}
	return strings.ReplaceAll(string(v[1:len(v)-1]), "''", "'")
}

// Number returns v as a number from low to high.
func (v Value) Number(low, high int) (int, error) {
	n, err := strconv.Atoi(string(v))
	if err != nil || n < low || n > high {
		return 0, fmt.Errorf("%q is not a number from %d to %d", v, low, high)
	}
	return n, nil
}

// OperandField returns text up to the first blank outside apostrophes, with
// its unquoted letters in upper case. It starts inside a string if quoted is
// set, and reports whether it ended in one.
func OperandField(text string, quoted bool) (field string, stillQuoted bool) {
	out := []byte(text)
	for i, c := range out {
		switch {
		case c == '\'':
			quoted = !quoted
		case quoted:
		case c == ' ':
			return string(out[:i]), false
		case 'a' <= c && c <= 'z':
			out[i] -= 'a' - 'A'
		}
	}
	return string(out), quoted
}

// IsName reports whether text can name a step, DD statement, program or member.
func IsName(text string) bool {
	return text != "" && len(text) <= 8 && nameLength(text) == len(text) && (text[0] < '0' || text[0] > '9')
}

// nameLength counts the name characters at the start of text.
func nameLength(text string) int {
	for i := range len(text) {
		if c := text[i]; (c < 'A' || c > 'Z') && (c < '0' || c > '9') && c != '$' && c != '#' && c != '@' {
			return i
		}
	}
	return len(text)
}

type symbols map[string]string

// substitute replaces each &NAME that has a value. The others stay, because
// in OS/360 &NAME is also a temporary data set.
func (s symbols) substitute(field string) string {
	if s == nil || !strings.Contains(field, "&") {
		return field
	}
	var out strings.Builder
	for {
		before, rest, found := strings.Cut(field, "&")
		out.WriteString(before)
		if !found || out.Len() > maxOperands {
			return out.String()
		}
		n := nameLength(rest)
		switch value, defined := s[rest[:n]]; {
		case strings.HasPrefix(rest, "&"):
			out.WriteString("&&")
			field = rest[1:]
		case defined:
			out.WriteString(value)
			field = strings.TrimPrefix(rest[n:], ".")
		default:
			out.WriteByte('&')
			field = rest
		}
	}
}
