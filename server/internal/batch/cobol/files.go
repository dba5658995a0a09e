package cobol

import (
	"bufio"
	"io"
	"strconv"
	"strings"

	"tipsim/server/internal/batch/source"
)

// An Organization is how GnuCOBOL lays out a file. The values are libcob's.
type Organization int

// The organizations that matter here. The others are opaque.
const (
	Sequential Organization = iota
	LineSequential
	sortWork Organization = 4
)

// A File is what a program's SELECT, FD and verbs say of one of its files.
type File struct {
	Name         string // the end of UT-S-NAME, or "" if a data item holds it
	Organization Organization
	Min, Max     int  // record lengths
	Read         bool // opened INPUT or I-O
	Written      bool // opened OUTPUT or EXTEND
	Replaced     bool // opened OUTPUT
	Advancing    bool // it holds paper movement as well as records
}

const maxFiles = 255

var (
	constantPattern = source.Pattern(`cob_field (c_\d+)\s*= \{\d+, \(cob_u8_ptr\)"([^"\\]*)"`)
	fieldPattern    = source.Pattern(`^(h_\w+)->(assign|record_min|record_max|organization) = (?:.*&)?(\w+);`)
	handlePattern   = source.Pattern(`\bh_\w+`)
)

// Files learns a program's files from the C that cobc made of it: the header
// and then the body. That is the one place where lengths are known after COPY,
// REPLACE and every USAGE have had their say.
func Files(c io.Reader) ([]File, error) {
	constants, uses := map[string]string{}, map[string]*File{}
	use := func(handle string) *File {
		if uses[handle] == nil {
			uses[handle] = &File{}
		}
		return uses[handle]
	}
	var files []File
	var handles []string
	lines := bufio.NewScanner(c)
	lines.Buffer(nil, 1<<20)
	for lines.Scan() {
		line := strings.TrimSpace(lines.Text())
		if !strings.Contains(line, "h_") && !strings.Contains(line, "cob_field c_") {
			continue
		}
		if m := constantPattern().FindStringSubmatch(line); m != nil {
			constants[m[1]] = m[2]
		} else if m := fieldPattern().FindStringSubmatch(line); m == nil {
			noteUse(line, use)
		} else if m[2] == "assign" {
			files, handles = append(files, File{Name: constants[m[3]]}), append(handles, m[1])
		} else if len(files) > 0 {
			files[len(files)-1].set(m[2], m[3])
		}
	}
	var named []File
	for i, f := range files {
		if f.addUses(*use(handles[i])); f.Organization != sortWork && f.Max > 0 {
			named = Merge(named, f)
		}
	}
	return named, lines.Err()
}

func (f *File) set(field, value string) {
	n, _ := strconv.Atoi(value)
	switch field {
	case "record_min":
		f.Min = n
	case "record_max":
		f.Max = n
	case "organization":
		f.Organization = Organization(n)
	}
}

func (f *File) addUses(u File) {
	f.Read, f.Written, f.Replaced, f.Advancing = f.Read || u.Read, f.Written || u.Written, f.Replaced || u.Replaced, f.Advancing || u.Advancing
}

func noteUse(line string, use func(handle string) *File) {
	handles := handlePattern().FindAllString(line, -1)
	if handles == nil {
		return
	}
	f, arguments := use(handles[0]), strings.Split(line, ", ")
	switch {
	case strings.HasPrefix(line, "cob_open (") && len(arguments) > 1:
		reads := arguments[1] == "1" || arguments[1] == "3" || strings.HasSuffix(arguments[1], "INPUT") || strings.HasSuffix(arguments[1], "I_O")
		f.Read, f.Written = f.Read || reads, f.Written || !reads
		f.Replaced = f.Replaced || arguments[1] == "2" || strings.HasSuffix(arguments[1], "OUTPUT")
	case strings.HasPrefix(line, "cob_write (") && len(arguments) > 2:
		f.Advancing = f.Advancing || arguments[2] != "0"
	case strings.Contains(line, "report_file"):
		f.Advancing = true
	case strings.HasPrefix(line, "cob_file_sort_"):
		for _, handle := range handles[1:] {
			giving := strings.Contains(line, "_giving")
			use(handle).addUses(File{Read: strings.Contains(line, "_using"), Written: giving, Replaced: giving})
		}
	}
}

// Merge adds a file to a list. Two SELECTs of one name are one file.
func Merge(files []File, f File) []File {
	for i := range files {
		if same := &files[i]; same.Name == f.Name {
			same.addUses(f)
			return files
		}
	}
	if len(files) == maxFiles {
		return files
	}
	return append(files, f)
}
