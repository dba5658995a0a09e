package fortran

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"tipsim/server/internal/batch/source"
)

var (
	typeHeadPattern = source.Pattern(`^(` + types + `)(?:\*(\d+))?,?`)
	lengthPattern   = source.Pattern(`^` + name + `(?:\([^()]*\))?(\*\d+)(\([^()]*\))?(?:/|$)`)
	arrayPattern    = source.Pattern(`(` + name + `)\(([^()]*)`)
	implicitPattern = source.Pattern(`(` + types + `)(?:\*(\d+))?\(([A-Z$,-]+)\)`)
	repeatPattern   = source.Pattern(`^([^*]*)\*`)
)

// declarations are what a unit's specifications say of its names.
type declarations struct {
	lengths    map[string]int  // in bytes, or 0 for CHARACTER
	implicit   map[byte]int    // the same, by first letter
	sizes      map[string]int  // of arrays, or 0 if that is not plain
	taken      map[string]bool // it has a meaning, even before a parenthesis
	noImplicit bool
}

func newDeclarations() declarations {
	return declarations{lengths: map[string]int{}, implicit: map[byte]int{}, sizes: map[string]int{}, taken: map[string]bool{}}
}

func lengthOf(keyword, digits string) int {
	switch n, _ := strconv.Atoi(digits); keyword {
	case "CHARACTER":
		return 0
	case "BYTE":
		return 1
	case "DOUBLEPRECISION", "COMPLEX":
		return cmp.Or(n, 8)
	default:
		return cmp.Or(n, 4)
	}
}

func (d *declarations) length(name string) int {
	if n, ok := d.lengths[name]; ok {
		return n
	}
	if n, ok := d.implicit[name[0]]; ok {
		return n
	}
	return 4
}

func (d *declarations) declare(s *statement) {
	keyword := specificationPattern().FindString(s.code)
	list := s.code[len(keyword):]
	switch keyword {
	case "IMPLICIT":
		d.noImplicit = d.noImplicit || list == "NONE"
		for _, m := range implicitPattern().FindAllStringSubmatch(list, -1) {
			for letters := range strings.FieldsFuncSeq(strings.ReplaceAll(m[3], "-$", "-Z"), func(r rune) bool { return r == ',' }) {
				for c := letters[0]; c <= letters[len(letters)-1]; c++ {
					d.implicit[c] = lengthOf(m[1], m[2])
				}
			}
		}
		return
	case "EXTERNAL", "INTRINSIC", "PARAMETER", "EQUIVALENCE", "SAVE":
		for _, name := range namePattern().FindAllString(list, -1) {
			d.taken[name] = true
		}
		return
	}
	for _, m := range arrayPattern().FindAllStringSubmatch(list, -1) {
		d.taken[m[1]], d.sizes[m[1]] = true, 1
		for bound := range strings.SplitSeq(m[2], ",") {
			n, _ := strconv.ParseUint(bound, 10, 24)
			d.sizes[m[1]] = min(d.sizes[m[1]]*int(n), 1<<30)
		}
	}
	if m := typeHeadPattern().FindStringSubmatch(s.code); m != nil {
		for _, item := range items(s.code, len(m[0]), len(s.code)) {
			name := namePattern().FindString(s.code[item.from:item.to])
			d.lengths[name], d.taken[name] = lengthOf(m[1], m[2]), d.taken[name] || m[1] == "CHARACTER"
		}
	}
}

// A span is code[from:to].
type span struct{ from, to int }

// items cuts a list at the commas that are outside parentheses and slashes.
func items(code string, from, to int) (all []span) {
	inValues := false
	for i := from; i < to; i++ {
		switch c := code[i]; {
		case c == '(':
			i = closing(code, i) - 1
		case c == '/':
			inValues = !inValues
		case c == ',' && !inValues:
			all, from = append(all, span{from, i}), i+1
		}
	}
	return append(all, span{from, to})
}

// separateLengths mends INTEGER I*2, J*4(10), by making a statement of each.
func (s *statement) separateLengths() []*statement {
	head := typeHeadPattern().FindStringSubmatch(s.code)
	if head == nil || s.assigns() || strings.HasPrefix(s.code[len(head[0]):], "FUNCTION") {
		return []*statement{s}
	}
	var parts []string
	refused := false
	for _, item := range items(s.code, len(head[0]), len(s.code)) {
		m := lengthPattern().FindStringSubmatchIndex(s.code[item.from:item.to])
		if m == nil {
			parts = append(parts, s.original(0, len(head[0]))+" "+s.original(item.from, item.to))
			continue
		}
		from, to := item.from+m[2], item.from+m[3]
		parts = append(parts, head[1]+s.code[from:to]+" "+s.original(item.from, from)+s.original(to, item.to))
		refused = refused || head[1] != "CHARACTER" || m[4] >= 0
	}
	if !refused {
		return []*statement{s}
	}
	return s.become(parts)
}

// fillArrays mends an array that has fewer initial values than elements. Text
// ran on from one element into the next, and the rest were left unset.
func (d *declarations) fillArrays(s *statement) {
	keyword := cmp.Or(typeHeadPattern().FindString(s.code), dataPattern().FindString(s.code))
	if keyword == "" || s.assigns() {
		return
	}
	var edits []edit
	slashes, from := outside(s.code, '/'), len(keyword)
	for ; len(slashes) >= 2; slashes, from = slashes[2:], slashes[1]+1 {
		array := strings.TrimPrefix(s.code[from:slashes[0]], ",")
		if keyword != "DATA" {
			names := items(array, 0, len(array))
			array, _, _ = strings.Cut(array[names[len(names)-1].from:], "(")
		}
		if size := d.sizes[array]; size > 0 {
			edits = append(edits, s.fill(span{slashes[0] + 1, slashes[1]}, size, d.length(array))...)
		}
	}
	s.apply(edits...)
}

func (s *statement) fill(values span, size, length int) (edits []edit) {
	count, more := 0, 0
	for _, v := range items(s.code, values.from, values.to) {
		times := 1
		if m := repeatPattern().FindStringSubmatch(s.code[v.from:v.to]); m != nil {
			if times, _ = strconv.Atoi(m[1]); times <= 0 {
				return nil
			}
		} else if text := s.constant(v); length > 0 && len(text) > length {
			var pieces []string
			for piece := range slices.Chunk([]byte(text), length) {
				pieces = append(pieces, hollerithConstant(string(piece)))
			}
			edits, more = append(edits, edit{v.from, v.to, strings.Join(pieces, ",")}), more+len(pieces)-1
		}
		count += times
	}
	switch left := size - count - more; {
	case count >= size:
		return nil
	case left > 0 && length == 0:
		return append(edits, edit{values.to, values.to, fmt.Sprintf(",%d*' '", left)})
	case left > 0:
		return append(edits, edit{values.to, values.to, fmt.Sprintf(",%d*0", left)})
	}
	return edits
}

// constant returns what a span holds, if it is one character constant.
func (s *statement) constant(v span) string {
	switch text := s.original(v.from, v.to); s.code[v.from:v.to] {
	case string(quoted):
		return strings.ReplaceAll(strings.TrimSuffix(text[1:], text[:1]), text[:1]+text[:1], text[:1])
	case string(hollerith):
		return text[strings.IndexAny(text, "Hh")+1:]
	}
	return ""
}
