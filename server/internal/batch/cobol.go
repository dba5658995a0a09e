package batch

import (
	"bytes"
	"cmp"
	"fmt"
	"io"
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"tipsim/server/internal/batch/cobol"
	"tipsim/server/internal/batch/jcl"
	"tipsim/server/internal/batch/sandbox"
	"tipsim/server/internal/batch/source"
)

type cobolU struct{}

func (cobolU) String() string { return "COBOL" }

func (cobolU) copies(cards []string) []string { return cobol.Prepare(cards, nil).Copies }

func (cobolU) entry(cards []string) string {
	return source.Upper(source.Columns(cobol.Prepare(cards, nil).Name, 1, 8))
}

func (cobolU) compile(s *step, b *build) error {
	c, err := compileCommand(s.config.Cobol, "gnucobol", cobol.Flags, "-Q", "-fuse-ld=gold")
	if err != nil {
		return err
	}
	c.Inputs = append(c.Inputs, textInput(cobol.HeaderName, cobol.Header))
	var mains, others, names []string
	for i, m := range b.modules {
		name, prepared := sourceName(i, ".cob"), cobol.Prepare(m.cards, m.member)
		b.addText(&c, name, prepared.Text)
		c.Args, b.undefined, names = append(c.Args, prepared.Flags...), append(b.undefined, prepared.Calls...), append(names, prepared.Name)
		if prepared.Parameters {
			others = append(others, name)
		} else {
			mains = append(mains, name)
		}
		for _, copied := range m.members {
			if text := prepared.Members[copied.name]; text != nil {
				b.addText(&c, copied.name, text)
			}
		}
		for _, remark := range prepared.Remarks {
			remark.File = name
			b.diagnostics = append(b.diagnostics, remark)
		}
	}
	b.undefined = slices.DeleteFunc(b.undefined, func(name string) bool { return slices.Contains(names, name) })
	if mains == nil {
		mains = []string{"start.cob"}
		c.Inputs = append(c.Inputs, textInput(mains[0], cobol.Starter(names[0])))
	}
	c.Args = slices.Concat(c.Args, mains, others)
	exit, err := s.external(c, func(exit *sandbox.Exit) error { return cmp.Or(s.keepProgram(exit, b), s.learnFiles(exit, b)) })
	if err != nil {
		return err
	}
	b.diagnostics = append(b.diagnostics, cobol.Diagnostics(exit.Stderr)...)
	b.unexplained(exit)
	return nil
}

func (s *step) learnFiles(exit *sandbox.Exit, b *build) error {
	for i := 0; i < len(b.modules) && exit.Status == 0; i++ {
		err := s.collect(exit, sourceName(i, ".c.h"), func(header *os.File) error {
			return s.collect(exit, sourceName(i, ".c"), func(body *os.File) error {
				files, err := cobol.Files(io.MultiReader(header, body))
				if err != nil {
					return failf(codeFatal, "The compiler's output cannot be read: %v.", err)
				}
				for _, f := range files {
					b.files = cobol.Merge(b.files, f)
				}
				return nil
			})
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// The files that stand for ACCEPT and for DISPLAY UPON SYSPUNCH.
const (
	acceptFile = "accept.in"
	punchFile  = "display.punch"
)

// A cobolFile is a program's file, and where the step says that it is.
type cobolFile struct {
	cobol.File
	host string  // in the work folder
	dd   *jcl.DD // nil if there is none
}

// isStaged reports whether the program is given what the data set holds. If it
// only adds records to a file that has them, it need not see the others.
func (f cobolFile) isStaged() bool {
	if f.Organization > cobol.LineSequential && !f.Replaced {
		return true
	}
	return f.Read && (f.dd.Parts[0].Status != jcl.Mod || !f.Written)
}

// accumulates reports whether every OPEN OUTPUT adds to what was written before.
func (f cobolFile) accumulates() bool {
	part := f.dd.Parts[0]
	return f.Organization <= cobol.LineSequential && !f.Read && (part.Kind != jcl.DataSet || part.Status == jcl.Mod)
}

func (cobolU) execute(s *step, b *build, parm string) (int, error) {
	c, err := s.command(b, parm)
	if err != nil {
		return 0, err
	}
	c.Env = []string{"COB_DISPLAY_PUNCH_FILE=" + punchFile, "COB_STACKTRACE=false", "COB_DISABLE_WARNINGS=true"}
	files := s.bindFiles(b.files)
	for _, f := range files {
		if f.dd == nil {
			continue
		}
		capOutput(&c, f.host, f.dd)
		c.Env = append(c.Env, "DD_"+f.Name+"=./"+f.host)
		if f.accumulates() {
			c.Env = append(c.Env, "EXTEND_"+f.Name+"=1")
		}
		if f.isStaged() && s.hasData(&f.dd.Parts[0]) {
			c.Inputs = append(c.Inputs, sandbox.Input{Name: f.host, Write: s.stage(f.dd, s.fitTo(f))})
		} else if f.Organization <= cobol.LineSequential {
			c.Inputs = append(c.Inputs, textInput(f.host, ""))
		}
	}
	if dd := s.DD("SYSIN"); dd != nil && s.hasData(&dd.Parts[0]) {
		c.Stdin = acceptFile
		c.Inputs = append(c.Inputs, sandbox.Input{Name: acceptFile, Write: s.stage(dd, s.code.appendLine)})
	}
	c.Stdout = func(r io.Reader) error { return s.saveDisplay("SYSOUT", jcl.Printer, r) }
	collect := func(exit *sandbox.Exit) error {
		for _, f := range files {
			if err := s.collect(exit, f.host, func(file *os.File) error { return s.saveFile(f, file) }); err != nil {
				return err
			}
		}
		return s.collect(exit, punchFile, func(file *os.File) error { return s.saveDisplay("SYSPUNCH", jcl.Punch, file) })
	}
	return s.runUser(c, collect, func(stderr string) string { return s.text(b.rewordCobol(stderr)) }, cobolOutcome)
}

// bindFiles finds each file's DD statement. A lone input file that has none
// reads SYSIN, and an output file that has none is printed.
func (s *step) bindFiles(files []cobol.File) []cobolFile {
	bound := make([]cobolFile, len(files))
	var unfed []*cobolFile
	spareInput := s.DD("SYSIN")
	for i, f := range files {
		name := strings.ToUpper(f.Name)
		bound[i] = cobolFile{f, fmt.Sprintf("file-%d", i+1), s.DD(name)}
		switch {
		case name == "":
			s.say("A file whose name is in a data item has no DD statement, so it is a scratch file.")
		case name == "SYSIN" && spareInput != nil:
			spareInput = nil
		case bound[i].dd != nil, !f.Read && !f.Written:
		case f.Read && !f.Written:
			unfed = append(unfed, &bound[i])
		case f.Advancing || !f.Read && f.Replaced && f.Organization <= cobol.LineSequential:
			s.say("The DD statement %s is missing, so what is written to that file is printed.", name)
			bound[i].dd = &jcl.DD{Name: name, Parts: []jcl.Part{{Kind: jcl.Printer}}}
		default:
			s.say("The DD statement %s is missing, so that file is a scratch file.", name)
		}
	}
	for _, f := range unfed {
		if len(unfed) == 1 && spareInput != nil {
			s.say("The DD statement %s is missing, so that file is read from SYSIN.", f.Name)
			f.dd = spareInput
		} else {
			s.say("The DD statement %s is missing.", f.Name)
		}
	}
	return bound
}

// fitTo returns a function that makes a record the length that an FD wants.
func (s *step) fitTo(f cobolFile) func(dst, rec []byte) []byte {
	var host []byte
	told := false
	return func(dst, rec []byte) []byte {
		if host = translate(host[:0], rec, &s.code.toHost); !told && len(bytes.TrimRight(host, " ")) > f.Max {
			told = true
			s.say("%s: the FD reads only the first %d columns of each record.", f.dd.Name, f.Max)
		}
		return f.AppendRecord(dst, host)
	}
}

// saveDisplay takes the lines of DISPLAY, which have no carriage control
// whatever the DD statement says.
func (s *step) saveDisplay(name string, kind jcl.Kind, r io.Reader) error {
	part := s.partOr(name, kind)
	f := s.outputFormat(part, format{})
	lines := newLineReader(r)
	if _, err := lines.Peek(1); err != nil {
		return nil //nolint:nilerr // nothing was displayed, so the data set is not touched
	}
	return s.saveAs(name, part, f, lines, func(dst, rec []byte) []byte {
		if f.ASA() {
			dst = append(dst, singleSpace)
		}
		return translate(dst, rec, &s.code.toEBCDIC)
	})
}

func (s *step) saveFile(f cobolFile, file *os.File) error {
	if f.dd == nil || !isWritable(&f.dd.Parts[0]) && !f.Written || f.dd.Parts[0].Kind == jcl.Dummy {
		return nil
	}
	name, part := f.dd.Name, f.dd.Parts[0]
	if !f.Written {
		part.Status = jcl.Old // it was updated in place
	} else if !f.Read && !f.Replaced {
		part.Status = jcl.Mod // OPEN EXTEND
	}
	if f.Organization > cobol.LineSequential {
		return s.saveImage(name, part, file)
	}
	natural := format{Format: jcl.Format{RECFM: "VB"}, translated: true}
	if f.Min == f.Max && f.Organization == cobol.Sequential && !f.Advancing {
		natural.Format = jcl.Format{RECFM: "FB", LRECL: f.Max}
	}
	reserved := part.Kind != jcl.Punch && reservesControl(f.File, file)
	if f.Advancing || reserved && part.Kind == jcl.Printer {
		natural.RECFM += "A"
	}
	out := s.outputFormat(&part, natural)
	if !f.Advancing {
		return s.save(name, &part, out, f.NewReader(file))
	}
	if part.Kind != jcl.DataSet {
		out.RECFM = natural.RECFM
	} else if out.ASA() && !reserved && out.LRECL == f.Max {
		out.LRECL++
	}
	return s.saveAs(name, &part, out, f.NewReader(file), func(dst, rec []byte) []byte {
		control, text := rec[:1], rec[1:]
		if !out.ASA() {
			control = nil
		} else if reserved && len(text) > 0 {
			text = text[1:]
		}
		return translate(translate(dst, control, &s.code.toEBCDIC), text, &s.code.toEBCDIC)
	})
}

// reservesControl reports whether a file keeps the first byte of its records
// for carriage control: they are one longer than a printer's line, and none
// has text there.
func reservesControl(f cobol.File, file *os.File) bool {
	if f.Max != 121 && f.Max != 133 {
		return false
	}
	first := 0
	if f.Advancing {
		first = 1
	}
	records := f.NewReader(io.NewSectionReader(file, 0, 1<<62))
	for {
		rec, err := records.ReadRecord()
		if err != nil {
			return true
		}
		if len(rec) > first && strings.IndexByte(" 01-+\x00", rec[first]) < 0 {
			return false
		}
	}
}

var (
	cobolPlacePattern = regexp.MustCompile(`(?m)^(?:libcob: )?(module-\d+\.cob): ?(\d+): (?:error: )?`)
	cobolTrailPattern = regexp.MustCompile(`(?m)^ (?:Last statement of|Started by) .*$| => \./file-\d+`)
)

// rewordCobol makes a run-time message speak of cards.
func (b *build) rewordCobol(stderr string) string {
	return cobolPlacePattern.ReplaceAllStringFunc(cobolTrailPattern.ReplaceAllString(stderr, ""), func(place string) string {
		m := cobolPlacePattern.FindStringSubmatch(place)
		line, _ := strconv.Atoi(m[2])
		if text := b.texts[m[1]]; text != nil {
			line = text.Card(line)
		}
		return fmt.Sprintf("At source card %d: ", line)
	})
}

// cobolOutcome tells RETURN-CODE 1 from a run-time error, which has the same status.
func cobolOutcome(exit *sandbox.Exit) (int, error) {
	said := func(text string) bool { return exit.Status != 0 && strings.Contains(exit.Stderr, text) }
	switch {
	case said("not numeric"):
		return 0, abendf(abendData, "A numeric item holds something other than a number.")
	case said("error: module '"):
		return 0, abendf(abendNotFound, "A program that is called was not found.")
	case said("(signal SIGSEGV)"), said("(signal SIGBUS)"):
		return 0, errAddress
	case said("libcob: "):
		return codeFatal, nil
	}
	return outcome(exit)
}
