package ftp

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"path"
	"slices"
	"strings"
	"time"

	"tipsim/internal/record"
	"tipsim/server/internal/catalog"
)

// sendList sends lines over the data connection, in ASCII whatever the type.
func (s *session) sendList(verb, name string, lines []string) error {
	if err := s.checkTransfer(); err != nil {
		return err
	}
	return s.perform(&transfer{verb: verb, name: name, direction: toUser, move: func(data *dataConn) (err error) {
		out := s.newSender(data, catalog.ASCII)
		if s.records {
			for _, line := range lines {
				err = cmp.Or(err, out.WriteRecord([]byte(line)))
			}
		} else {
			_, err = io.WriteString(out, strings.Join(append(lines, ""), "\r\n"))
		}
		if err != nil {
			return err
		}
		return out.Close()
	}})
}

func (s *session) status(argument string) error {
	switch {
	case strings.TrimSpace(argument) == "":
		s.report(systemStatus, "Transfer parameters", s.parameterStatus())
		return nil
	case s.dialect == Dialect1972:
		return s.status1972(argument)
	}
	list, _, err := s.match(argument)
	if err == nil {
		s.report(fileStatus, "Status of "+argument, mapEach(list, longLine))
	}
	return err
}

func mapEach(list []catalog.Info, f func(catalog.Info) string) []string {
	lines := make([]string, len(list))
	for i, info := range list {
		lines[i] = f(info)
	}
	return lines
}

// match finds what the argument of a listing command means: a folder, a file, a
// pattern or a partly qualified name. It also returns the folder as it was given.
func (s *session) match(argument string) (list []catalog.Info, given string, err error) {
	if _, err := s.files.Stat(s.path(argument)); err != nil {
		for strings.HasPrefix(argument, "-") { // options for ls
			_, argument, _ = strings.Cut(argument, " ")
		}
	}
	info, err := s.files.Stat(s.path(argument))
	if err == nil && info.Kind == catalog.Folder {
		list, err = s.files.ReadFolder(s.path(argument))
		return list, argument, err
	}
	given, pattern := path.Split(argument)
	if !errors.Is(err, catalog.ErrNotFound) {
		return []catalog.Info{info}, given, err
	}
	list, _ = s.files.ReadFolder(s.path(given)) // if that fails, nothing matches
	pattern = strings.ToUpper(pattern)
	list = slices.DeleteFunc(list, func(info catalog.Info) bool {
		name := strings.ToUpper(path.Base(info.Name))
		matches, _ := path.Match(pattern, name)
		return !matches && !strings.HasPrefix(name, pattern+".")
	})
	if len(list) == 0 {
		return nil, "", err
	}
	return list, given, nil
}

func (s *session) list959(argument string) error {
	list, _, err := s.match(argument)
	if err != nil {
		return err
	}
	return s.sendList("LIST", argument, mapEach(list, longLine))
}

func (s *session) nameList(argument string) error {
	if s.dialect == Dialect1972 {
		list, err := s.dataSets(argument)
		if err != nil {
			return err
		}
		list = slices.DeleteFunc(list, func(info catalog.Info) bool { return info.Kind != catalog.DataSet })
		return s.sendList("NLST", argument, mapEach(list, func(info catalog.Info) string { return info.Name }))
	}
	list, folder, err := s.match(argument)
	if err != nil {
		return err
	}
	return s.sendList("NLST", argument, mapEach(list, func(info catalog.Info) string {
		return path.Join(folder, path.Base(info.Name))
	}))
}

// imageSize is what RETR sends in TYPE I, but for a listing in EBCDIC that has
// lines wider than a printer.
func imageSize(info catalog.Info) int64 {
	switch size := info.DataSize(); {
	case info.Records && info.Code == catalog.ASCII:
		return size + info.Count*int64(len(info.Code.LineEnd()))
	case info.Records && info.Code == catalog.EBCDIC && info.ASA && !info.Fixed:
		return max(size, info.Count*(1+record.PrintColumns))
	default:
		return size
	}
}

// longLine is a line of ls -l, which is what clients know how to read.
func longLine(info catalog.Info) string {
	mode := []byte("-rw-------")
	if info.Kind == catalog.Folder {
		mode[0], mode[3] = 'd', 'x'
	}
	if info.Access < catalog.ReadWrite {
		mode[2] = '-'
	}
	format := "Jan _2 15:04"
	if time.Since(info.Modified) > 180*24*time.Hour {
		format = "Jan _2  2006"
	}
	return fmt.Sprintf("%s 1 %-8s %-8s %10d %s %s",
		mode, info.Owner, "tipsim", imageSize(info), info.Modified.UTC().Format(format), path.Base(info.Name))
}

// allFacts are those of RFC 3659 that a listing can give.
var allFacts = []string{"type", "size", "modify", "create", "perm"}

func (s *session) factsLine(info catalog.Info, name string) string {
	values := map[string]string{"type": "dir", "perm": [...]string{"", "el", "celm", "cdeflmp"}[info.Access]}
	if info.Kind == catalog.DataSet {
		values["type"], values["perm"] = "file", [...]string{"", "r", "arw", "adfrw"}[info.Access]
		values["size"] = fmt.Sprint(imageSize(info))
	}
	if !info.Created.IsZero() {
		values["create"], values["modify"] = info.Created.UTC().Format(timeFormat), info.Modified.UTC().Format(timeFormat)
	}
	var line strings.Builder
	for _, fact := range s.facts {
		if value, ok := values[fact]; ok {
			fmt.Fprintf(&line, "%s=%s;", fact, value)
		}
	}
	return line.String() + " " + name
}

func (s *session) factsList(folder string) error {
	list, err := s.files.ReadFolder(s.path(folder))
	if errors.Is(err, catalog.ErrFile) {
		return refuse(badSyntax, "%s", err)
	} else if err != nil {
		return err
	}
	return s.sendList("MLSD", folder, mapEach(list, func(info catalog.Info) string {
		return s.factsLine(info, path.Base(info.Name))
	}))
}

func (s *session) factsOfOne(name string) error {
	info, err := s.files.Stat(s.path(name))
	if err == nil {
		s.report(actionDone, "Facts", []string{s.factsLine(info, "/"+info.Name)})
	}
	return err
}
