package ftp

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"tipsim/internal/units"
	"tipsim/server/internal/catalog"
)

// The short form of a listing is after TSS's PC? command, and the long form
// after DSS?.
const (
	shortForm = ",SHORT"
	longForm  = ",LONG"
)

// dataSets lists all that a name qualifies. Only the whole catalog may be empty.
func (s *session) dataSets(name string) ([]catalog.Info, error) {
	level := s.path(strings.TrimSuffix(name, "."))
	list, err := s.files.List(level)
	if err == nil && len(list) == 0 && level != "/" {
		err = fmt.Errorf("%s: %w", name, catalog.ErrNotFound)
	}
	return slices.DeleteFunc(list, func(info catalog.Info) bool { return info.Kind == catalog.Folder && info.Owner == s.user }), err
}

// describe returns the lines of STAT or LIST, and whether the name was a fully
// qualified one.
func (s *session) describe(argument, form string) (lines []string, full bool, err error) {
	name := argument
	if at := strings.LastIndexByte(argument, ','); at >= 0 {
		if suffix := strings.ToUpper(argument[at:]); suffix == shortForm || suffix == longForm {
			name, form = argument[:at], suffix
		}
	}
	list, err := s.dataSets(name)
	if err != nil {
		return nil, false, err
	}
	permits, err := s.files.Permits()
	level := s.path(strings.TrimSuffix(name, "."))[1:]
	for _, info := range list {
		shown := info.Name
		if rest, ok := catalog.Below(level, info.Name); ok {
			shown = rest
		} else {
			full = len(list) == 1 && info.Kind == catalog.DataSet
		}
		sharing := s.sharing(info, permits)
		if form == longForm {
			lines = append(lines, longDescription(info, sharing)...)
		} else {
			lines = append(lines, strings.TrimSpace(fmt.Sprintf("%-24s %s", shown, sharing)))
		}
	}
	return lines, full, err
}

func (s *session) sharing(info catalog.Info, permits []catalog.Permit) string {
	switch {
	case info.Access == catalog.NoAccess:
		return fmt.Sprintf("shared from %s, who has withdrawn it", info.Owner)
	case info.Owner != s.user:
		return fmt.Sprintf("shared from %s (%s), %s", info.Owner, cmp.Or(info.OwnerName, wholeCatalog), info.Access)
	}
	var users []string
	for _, p := range catalog.InForce(permits, info.Name) {
		users = append(users, fmt.Sprintf("%s (%s access)", permitUser(p), p.Access))
	}
	if users == nil {
		return ""
	}
	return "permitted to " + strings.Join(users, ", ")
}

func longDescription(info catalog.Info, sharing string) []string {
	if info.Kind != catalog.DataSet {
		return []string{info.Name, "  sharing:   " + sharing}
	}
	content := strings.ToUpper(string(info.Code))
	if info.ASA {
		content += " with ASA carriage control"
	}
	size, structure := units.Count(info.DataSize(), "byte"), "no records"
	if info.Records {
		size, structure = size+" in "+units.Count(info.Count, "record"), describeLayout(info.Layout)
	}
	if info.Indexed && info.KeyLength == 0 {
		structure += fmt.Sprintf(", a line data set ending at line %07d", info.Count*lineStep)
	}
	return []string{
		info.Name,
		"  type:      " + content,
		"  structure: " + structure,
		"  size:      " + size + ", on public storage",
		"  created:   " + info.Created.UTC().Format(time.DateTime) + " UTC",
		"  changed:   " + info.Modified.UTC().Format(time.DateTime) + " UTC",
		"  sharing:   " + cmp.Or(sharing, "none"),
	}
}

func (s *session) status1972(argument string) error {
	lines, full, err := s.describe(argument, shortForm)
	switch {
	case err != nil:
		return err
	case full:
		s.report(fileStatus, "Data set", lines)
	default:
		s.report(groupStatus, "Data sets", lines)
	}
	return nil
}

func (s *session) list1972(argument string) error {
	lines, _, err := s.describe(argument, longForm)
	if err != nil {
		return err
	}
	return s.sendList("LIST", argument, lines)
}
