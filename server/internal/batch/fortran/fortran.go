// Package fortran fits the FORTRAN of the 1960s and 1970s to gfortran.
//
// A card is a string with one byte to a column.
package fortran

import (
	"regexp"
	"slices"
	"strconv"
	"strings"

	"tipsim/server/internal/batch/source"
)

// Flags are gfortran's options for old programs.
var Flags = []string{
	"-w", "-O1", "-pipe", "-std=legacy", "-fdec", "-fno-automatic", "-finit-local-zero", "-fno-range-check",
	"-fno-sign-zero", "-ffpe-summary=none", "-fno-backtrace", "-fallow-invalid-boz",
	"-fno-aggressive-loop-optimizations", // DIMENSION A(1) does not mean that a loop runs once
	"-fno-diagnostics-show-caret", "-fmax-errors=100",
}

// Environment keeps a program from losing output when it is killed.
var Environment = []string{"GFORTRAN_UNBUFFERED_ALL=y", "GFORTRAN_UNBUFFERED_PRECONNECTED=y"}

// A Scan is what can be seen of a program without compiling it.
type Scan struct {
	Includes []string // the files that it names in INCLUDE lines
	Rereads  bool     // it could read back what it writes
}

var (
	includePattern = source.Pattern(`^ *(?i:INCLUDE) *['"]([^'"]+)['"]`)
	rereadPattern  = source.Pattern(`^(?:REWIND|BACKSPACE|OPEN\(|CLOSE\()`)
)

// Inspect scans a program.
func Inspect(cards []string) (scan Scan) {
	for _, s := range split(cards) {
		scan.Rereads = scan.Rereads || rereadPattern().MatchString(s.code[s.action():])
		if m := includePattern().FindStringSubmatch(s.text); m != nil {
			scan.Includes = append(scan.Includes, m[1])
		}
	}
	return scan
}

var (
	messagePattern   = source.Pattern(`^(?:(?:\./)?([^: ]+):(\d+)(?::(\d+))?[-\d]*|f951): (?:Fatal )?(?i:(error|warning)): (.*)$`)
	undefinedPattern = source.Pattern("undefined reference to [`']([^']+?)_?'")
	doubledPattern   = source.Pattern("multiple definition of [`']([^']+?)_?'")
	endPattern       = source.Pattern(`Unexpected end of file in '(?:\./)?([^']+)'`)
)

// Diagnostics reads the compiler's messages, and leaves out the linker's.
func Diagnostics(stderr string) (all []source.Diagnostic) {
	for line := range strings.Lines(stderr) {
		m := messagePattern().FindStringSubmatch(strings.TrimRight(line, "\r\n"))
		if m == nil {
			continue
		}
		d := source.Diagnostic{File: m[1], Error: strings.EqualFold(m[4], "error"), Text: strings.ReplaceAll(m[5], " at (1)", "")}
		d.Line, _ = strconv.Atoi(m[2])
		d.Column, _ = strconv.Atoi(m[3])
		if end := endPattern().FindStringSubmatch(d.Text); end != nil {
			d.File, d.Line, d.Text = end[1], 1<<30, "The program ends too soon: an END, END IF or the last statement of a DO is missing"
		}
		if d.Text != "(1)" && !slices.Contains(all, d) {
			all = append(all, d)
		}
	}
	return all
}

// LinkFaults reads the linker's messages. A main program is called MAIN.
func LinkFaults(stderr string) (undefined, doubled []string) {
	names := func(pattern *regexp.Regexp) (names []string) {
		for _, m := range pattern.FindAllStringSubmatch(stderr, -1) {
			names = append(names, strings.ToUpper(m[1]))
		}
		slices.Sort(names)
		return slices.Compact(names)
	}
	return names(undefinedPattern()), names(doubledPattern())
}

// Control returns the word on a WATFIV control card, such as "JOB", or "".
func Control(card string) string {
	upper := source.Upper(source.Columns(card, 1, 12))
	if strings.HasPrefix(upper, "C$") {
		upper = upper[1:]
	}
	if rest, ok := strings.CutPrefix(upper, "$"); ok {
		return rest[:len(rest)-len(strings.TrimLeft(rest, "ABCDEFGHIJKLMNOPQRSTUVWXYZ"))]
	}
	return ""
}
