package batch

import (
	"cmp"
	"encoding/binary"
	"fmt"
	"io"
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"tipsim/server/internal/batch/fortran"
	"tipsim/server/internal/batch/jcl"
	"tipsim/server/internal/batch/sandbox"
)

// The units that need no DD statement.
const (
	readerUnit  = 5
	printerUnit = 6
	punchUnit   = 7
)

type fortranIV struct{}

func (fortranIV) String() string { return "FORTRAN" }

func (fortranIV) copies(cards []string) []string { return fortran.Inspect(cards).Includes }

func (fortranIV) entry([]string) string { return "" }

func (fortranIV) compile(s *step, b *build) error {
	c, err := compileCommand(s.config.Fortran, "gfortran", fortran.Flags, "-fuse-ld=gold")
	if err != nil {
		return err
	}
	for i, m := range b.modules {
		name := sourceName(i, ".f")
		c.Args = append(c.Args, name)
		b.addText(&c, name, fortran.Rewrite(m.cards))
		for _, included := range m.members {
			b.addText(&c, included.name, fortran.Rewrite(included.cards))
		}
	}
	exit, err := s.external(c, func(exit *sandbox.Exit) error { return s.keepProgram(exit, b) })
	if err != nil {
		return err
	}
	b.diagnostics = fortran.Diagnostics(exit.Stderr)
	var doubled []string
	b.undefined, doubled = fortran.LinkFaults(exit.Stderr)
	for _, name := range b.undefined {
		if name == "MAIN" {
			b.linkFaults = append(b.linkFaults, "There is no main program.")
		} else {
			b.linkFaults = append(b.linkFaults, fmt.Sprintf("%s is not defined: a subprogram is missing, or an array has no DIMENSION.", name))
		}
	}
	for _, name := range doubled {
		b.linkFaults = append(b.linkFaults, name+" is defined twice.")
	}
	b.unexplained(exit)
	return nil
}

func unitDD(unit int) string   { return fmt.Sprintf("FT%02dF001", unit) }
func unitFile(unit int) string { return fmt.Sprintf("fort.%d", unit) }

func (fortranIV) execute(s *step, b *build, parm string) (int, error) {
	var cards func(io.Writer) error
	if dd := cmp.Or(s.DD(unitDD(readerUnit)), s.DD("SYSIN")); dd != nil {
		cards = s.stage(dd, s.code.appendLine)
	}
	return s.runFortran(b, parm, cards, s.partOr(unitDD(printerUnit), jcl.Printer))
}

// runFortran runs a program with its reader on standard input, its printer on
// standard output, and each other unit in a file.
func (s *step) runFortran(b *build, parm string, cards func(io.Writer) error, printer *jcl.Part) (int, error) {
	c, err := s.command(b, parm)
	if err != nil {
		return 0, err
	}
	c.Env = fortran.Environment
	if cards != nil {
		c.Stdin = unitFile(readerUnit)
		c.Inputs = append(c.Inputs, sandbox.Input{Name: c.Stdin, Write: cards})
	}
	for _, dd := range s.DDs {
		unit, _ := strconv.Atoi(strings.TrimSuffix(strings.TrimPrefix(dd.Name, "FT"), "F001"))
		if dd.Name != unitDD(unit) || unit == readerUnit || unit == printerUnit {
			continue
		}
		if capOutput(&c, unitFile(unit), dd); s.hasData(&dd.Parts[0]) && dd.Parts[0].Status != jcl.Mod {
			c.Inputs = append(c.Inputs, sandbox.Input{Name: unitFile(unit), Write: s.stage(dd, s.code.appendLine)})
		}
	}
	c.Stdout = func(r io.Reader) error {
		return s.save(unitDD(printerUnit), printer, s.unitFormat(printerUnit, printer), newLineReader(r))
	}
	collect := func(exit *sandbox.Exit) error { return s.saveUnits(exit, b) }
	return s.runUser(c, collect, func(stderr string) string { return s.text(b.rewordFortran(stderr)) }, fortranOutcome)
}

func (s *step) unitFormat(unit int, part *jcl.Part) format {
	var natural format
	if part.Kind == jcl.Printer && unit != punchUnit || part.Kind == jcl.DataSet && unit == printerUnit {
		natural.RECFM = "VBA"
	}
	return s.outputFormat(part, natural)
}

// saveUnits sends each file that the program wrote where its DD statement says.
func (s *step) saveUnits(exit *sandbox.Exit, b *build) error {
	for _, name := range exit.Names() {
		unit, _ := strconv.Atoi(strings.TrimPrefix(name, "fort."))
		if name != unitFile(unit) {
			if name != programFile {
				s.say("The file %s is not a unit with a DD statement, so it was a scratch file.", name)
			}
			continue
		}
		err := s.collect(exit, name, func(file *os.File) error {
			dd, image := unitDD(unit), isUnformatted(file)
			part := s.partOr(dd, jcl.Dummy)
			switch {
			case s.DD(dd) != nil:
			case unit == punchUnit:
				part.Kind = jcl.Punch
			case isEmpty(file):
				s.say("Unit %d has no DD statement %s.", unit, dd)
			case image || slices.ContainsFunc(b.modules, func(m module) bool { return fortran.Inspect(m.cards).Rereads }):
				s.say("Unit %d has no DD statement %s, so it was a scratch file.", unit, dd)
			default:
				s.say("Unit %d has no DD statement %s, so what was written on it is printed.", unit, dd)
				part.Kind = jcl.Printer
			}
			switch {
			case part.Kind == jcl.Dummy:
				return nil
			case image:
				return s.saveImage(dd, *part, file)
			}
			return s.save(dd, part, s.unitFormat(unit, part), newLineReader(file))
		})
		if err != nil {
			return err
		}
	}
	return nil
}

func isEmpty(file *os.File) bool {
	n, _ := file.ReadAt(make([]byte, 1), 0) // the end of the file is expected
	return n == 0
}

// isUnformatted reports whether a file starts with a record that has its length
// before and after it, or like a direct-access file has no lines.
func isUnformatted(file *os.File) bool {
	head := make([]byte, maxLRECL)
	n, _ := file.ReadAt(head, 0) // a short file is expected
	if n < 4 {
		return false
	}
	var after [4]byte
	_, err := file.ReadAt(after[:], 4+int64(binary.NativeEndian.Uint32(head)))
	return err == nil && after == [4]byte(head) || slices.Contains(head[:n], 0) && !slices.Contains(head[:n], '\n')
}

var (
	fortranPlacePattern = regexp.MustCompile(`At line (\d+) of file (\S+)(?: \(unit = (\d+), file = '[^']*'\))?\s*`)
	stopPattern         = regexp.MustCompile(`(?m)^STOP (\d+)\s*\z`)
)

// rewordFortran makes a run-time message speak of cards and units.
func (b *build) rewordFortran(stderr string) string {
	return fortranPlacePattern.ReplaceAllStringFunc(stderr, func(place string) string {
		m := fortranPlacePattern.FindStringSubmatch(place)
		line, _ := strconv.Atoi(m[1])
		if text := b.texts[m[2]]; text != nil {
			line = text.Card(line)
		}
		if m[3] == "" {
			return fmt.Sprintf("At source card %d: ", line)
		}
		return fmt.Sprintf("At source card %d, unit %s: ", line, m[3])
	})
}

// fortranOutcome tells STOP 2 from a run-time error, which has the same status.
func fortranOutcome(exit *sandbox.Exit) (int, error) {
	if m := stopPattern.FindStringSubmatch(exit.Stderr); m != nil {
		if code, err := strconv.Atoi(m[1]); err == nil && code%256 == exit.Status%256 {
			return min(code, 4095), nil
		}
	}
	if exit.Status != 0 && exit.Signal == 0 && strings.Contains(strings.ToLower(exit.Stderr), "error") {
		return codeFatal, nil
	}
	return outcome(exit)
}
