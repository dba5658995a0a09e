package catalog

import (
	"fmt"
	"path"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"
)

const (
	maxName    = 255 // bytes, folders included
	shortLevel = 8
)

// clean returns a name without its leading slash, dots and member brackets.
// The top of the catalog is the empty name, and ".." goes no higher.
func clean(name string) (string, error) {
	if !utf8.ValidString(name) || strings.ContainsFunc(name, unicode.IsControl) {
		return "", fmt.Errorf("%q: %w: it must be UTF-8 without control characters", name, ErrName)
	}
	name = path.Clean("/" + members(name))[1:]
	if len(name) > maxName {
		return "", fmt.Errorf("%.20s...: %w: longer than %d bytes", name, ErrName, maxName)
	}
	return norm.NFC.String(name), nil
}

// members turns NAME(MEMBER) into NAME/MEMBER. It leaves "deck (1)" and
// "deck(2)" alone, which is how browsers name a second download.
func members(name string) string {
	library, member, _ := strings.Cut(name, "(")
	member, closed := strings.CutSuffix(member, ")")
	if !closed || library == "" || strings.HasSuffix(library, " ") || member == "" ||
		unicode.IsDigit(rune(member[0])) || strings.ContainsAny(member, "()/ .") {
		return name
	}
	return library + "/" + member
}

// checkNew applies the rules that only a new name must keep.
func (c *Catalog) checkNew(name string) error {
	if _, err := clean(name); err != nil {
		return err // renaming its folder can make a name too long
	}
	for level := range strings.FieldsFuncSeq(name, isSeparator) {
		if c.opts.ShortNames && utf8.RuneCountInString(level) > shortLevel {
			return fmt.Errorf("%s: %w: %s is longer than %d characters", name, ErrName, level, shortLevel)
		}
	}
	return nil
}

func isSeparator(r rune) bool { return r == '.' || r == '/' }

// fold gives the form in which names are compared. It keeps each character's
// length, so that an offset in a key is the same offset in the name.
func fold(name string) string {
	return strings.Map(func(r rune) rune {
		if upper := unicode.ToUpper(r); utf8.RuneLen(upper) == utf8.RuneLen(r) {
			return upper
		}
		return r
	}, name)
}

// covers reports whether name is level itself or is qualified by it.
func covers(level, name string) bool {
	rest, ok := strings.CutPrefix(fold(name), fold(level))
	return ok && (level == "" || rest == "" || isSeparator(rune(rest[0])))
}

// Below returns what name adds to a level that qualifies it.
func Below(level, name string) (rest string, ok bool) {
	if !covers(level, name) || len(name) == len(level) {
		return "", false
	}
	return rebase(name, level, ""), true
}

// within reports whether name is folder itself or somewhere inside it.
func within(folder, name string) bool {
	return folder == "" || strings.HasPrefix(fold(name)+"/", fold(folder)+"/")
}

// levels lists what covers name, from name itself up to the empty name.
func levels(name string) []string {
	all := []string{name}
	for name != "" {
		name = name[:max(strings.LastIndexFunc(name, isSeparator), 0)]
		all = append(all, name)
	}
	return all
}

// rebase replaces the level from, which covers name, with the level to.
func rebase(name, from, to string) string {
	rest := name[len(from):]
	switch {
	case rest == "":
		return to
	case from == "":
		return path.Join(to, rest)
	case to == "":
		return rest[1:]
	}
	return to + rest
}

// parent returns the folder that name is in.
func parent(name string) string { return name[:max(strings.LastIndexByte(name, '/'), 0)] }
