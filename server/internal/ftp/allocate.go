package ftp

import (
	"cmp"
	"fmt"
	"path"
	"strconv"
	"strings"

	"tipsim/internal/record"
	"tipsim/server/internal/catalog"
)

const maxDefinitions = 64 // in a session

// operands splits a TSS command at the commas that are outside brackets.
func operands(text string) (list []string) {
	depth, start := 0, 0
	for i, c := range text + "," {
		switch {
		case c == '(':
			depth++
		case c == ')':
			depth--
		case c == ',' && (depth <= 0 || i == len(text)):
			list, start = append(list, strings.TrimSpace(text[start:i])), i+1
		}
	}
	return list
}

func sublist(text string) []string {
	return operands(strings.TrimSuffix(strings.TrimPrefix(text, "("), ")"))
}

// define is ALLO as a TSS DDEF command, or as RFC 354's count of bytes.
func (s *session) define(argument string) error {
	if _, err := strconv.ParseUint(argument, 10, 63); err == nil {
		return s.allocate(argument)
	}
	fields := operands(argument)
	if len(fields) < 3 || fields[0] == "" || fields[2] == "" || strings.Contains(strings.Join(fields[:3], ""), "=") {
		return refuse(badSyntax, "DDNAME, DSORG and DSNAME must come first, without keywords")
	}
	var layout catalog.Layout
	switch dsorg := strings.ToUpper(fields[1]); dsorg {
	case "VS", "VI":
		layout.Indexed = dsorg == "VI"
	default:
		return refuse(badParameter, "DSORG %s is not supported; use VS or VI", dsorg)
	}
	for _, field := range fields[3:] {
		if err := applyKeyword(&layout, strings.ToUpper(field)); err != nil {
			return err
		}
	}
	switch length := cmp.Or(layout.RecordLength, s.cfg.RecordLength); {
	case layout.Fixed && layout.RecordLength == 0:
		return refuse(badCombination, "RECFM=F needs LRECL")
	case !layout.Indexed && layout.KeyLength > 0, layout.KeyLength == 0 && layout.KeyPosition > 0:
		return refuse(badCombination, "A key needs DSORG VI and KEYLEN")
	case layout.KeyPosition+layout.KeyLength > length:
		return refuse(badCombination, "The key ends past the end of the record")
	case len(s.layouts) >= maxDefinitions:
		return refuse(busy, "At most %d data sets can be defined at once; USER forgets them", maxDefinitions)
	default:
		layout.RecordLength = length
	}
	s.layouts[strings.ToUpper(s.path(fields[2]))] = layout
	s.reply(okay, "%s defined: %s", fields[2], describeLayout(layout))
	return nil
}

func applyKeyword(layout *catalog.Layout, field string) error {
	numbers := map[string]*int{"LRECL": &layout.RecordLength, "KEYLEN": &layout.KeyLength, "RKP": &layout.KeyPosition}
	switch key, value, _ := strings.Cut(field, "="); key {
	case "DCB":
		for _, sub := range sublist(value) {
			if err := applyKeyword(layout, sub); err != nil {
				return err
			}
		}
	case "RECFM":
		if value == "" || !strings.ContainsAny(value[:1], "FVU") {
			return refuse(badSyntax, "RECFM starts with F, V or U")
		}
		layout.Fixed = value[0] == 'F'
	case "LRECL", "KEYLEN", "RKP":
		n, err := strconv.ParseUint(value, 10, 16)
		if err != nil || n == 0 && key == "LRECL" {
			return refuse(badSyntax, "%s is a number up to %d", key, record.MaxLength)
		}
		*numbers[key] = int(n)
	case "UNIT", "VOLUME", "VOL", "LABEL":
		return refuse(badParameter, "%s: there are no tapes or private volumes here", key)
	case "", "DISP", "SPACE", "BLKSIZE", "PAD", "RET", "OPTION", "DSORG": // these change nothing here
	default:
		return refuse(badSyntax, "%s is not a keyword of DDEF", key)
	}
	return nil
}

func describeLayout(l catalog.Layout) string {
	dsorg, recfm := "VS", "V"
	if l.Indexed {
		dsorg = "VI"
	}
	if l.Fixed {
		recfm = "F"
	}
	text := fmt.Sprintf("DSORG=%s RECFM=%s LRECL=%d", dsorg, recfm, l.MaxRecord())
	if l.KeyLength > 0 {
		text += fmt.Sprintf(" KEYLEN=%d RKP=%d", l.KeyLength, l.KeyPosition)
	}
	return text
}

// allocate is ALLO with a count of bytes, which need not be set aside.
func (s *session) allocate(argument string) error {
	words := strings.Fields(strings.ToUpper(argument))
	if _, err := strconv.ParseUint(words[0], 10, 63); err != nil || len(words) != 1 && (len(words) != 3 || words[1] != "R") {
		return s.usage("ALLO")
	}
	if len(words) == 1 {
		s.reply(superfluous, "No storage need be set aside")
		return nil
	}
	var layout catalog.Layout
	if err := applyKeyword(&layout, "LRECL="+words[2]); err != nil {
		return err
	}
	s.layouts[""] = layout
	s.reply(okay, "The next file has records of up to %d bytes", layout.RecordLength)
	return nil
}

// attributes are those of a file about to be stored. Its layout is what ALLO
// gave, or else that of the version it replaces, or else the site's.
func (s *session) attributes(name string) catalog.Attributes {
	attrs := catalog.Attributes{Form: s.form()}
	key := strings.ToUpper(path.Clean(name))
	defined := cmp.Or(s.layouts[key], s.layouts[""])
	delete(s.layouts, "")
	switch old, err := s.files.Stat(name); {
	case !s.records:
	case defined != catalog.Layout{}:
		attrs.Layout = defined
	case err == nil && old.Records:
		attrs.Layout = old.Layout
	default:
		attrs.RecordLength = s.cfg.RecordLength
	}
	return attrs
}
