package batch

import (
	"cmp"
	"debug/elf"
	"fmt"
	"io"
	"os"
	"os/exec"
	"runtime"
	"slices"
	"strings"
	"sync"

	"tipsim/internal/units"
	"tipsim/server/internal/batch/cobol"
	"tipsim/server/internal/batch/jcl"
	"tipsim/server/internal/batch/sandbox"
	"tipsim/server/internal/batch/scratch"
	"tipsim/server/internal/batch/source"
)

// A language knows its compiler, and how its programs reach their data sets.
type language interface {
	fmt.Stringer
	// copies names the library members that some source brings in.
	copies(cards []string) []string
	// entry is the name by which some source can be made the main program, or "".
	entry(cards []string) string
	// compile compiles and links b.modules.
	compile(s *step, b *build) error
	// execute runs the result.
	execute(s *step, b *build, parm string) (int, error)
}

var languages = map[string]language{"FORTRAN": fortranIV{}, "COBOL": cobolU{}}

// A build is the outcome of compiling and linking some modules. The compile
// step does both at once, so that in the usual job the linkage editor and the
// loader find their work done.
type build struct {
	modules     []module
	texts       map[string]*source.Text // what the compiler saw, by file name
	diagnostics []source.Diagnostic
	program     *scratch.File // nil if it did not link
	undefined   []string      // subprograms to look for in libraries
	linkFaults  []string
	files       []cobol.File
}

func (b *build) errors() (n int) {
	for _, d := range b.diagnostics {
		if d.Error {
			n++
		}
	}
	return n
}

var programFile = map[bool]string{true: "main.exe", false: "main"}[runtime.GOOS == "windows"]

// hasGold reports whether the gold linker is installed. It takes a sixth off
// the time to compile a small program.
var hasGold = sync.OnceValue(func() bool {
	path, err := exec.LookPath("ld.gold")
	return err == nil && strings.HasPrefix(path, "/usr/")
})

// hugeHeap has glibc grow a compiler's heap in huge pages. Compiling a small
// program is mostly page faults, and this saves a fifth of it.
const hugeHeap = "GLIBC_TUNABLES=glibc.malloc.hugetlb=1:glibc.malloc.top_pad=8388608"

// compileCommand returns the command that makes programFile, but for its sources.
func compileCommand(compiler, debianPackage string, flags []string, goldFlags ...string) (sandbox.Command, error) {
	path, err := lookPath(compiler, "On Debian: apt install "+debianPackage)
	if !hasGold() {
		goldFlags = nil
	}
	return sandbox.Command{
		Args: slices.Concat([]string{path}, flags, []string{"-o", programFile}, goldFlags),
		Env:  []string{hugeHeap},
	}, err
}

// build compiles modules, unless they are what the job compiled last.
func (s *step) build(modules ...module) (*build, error) {
	if s.built != nil && slices.EqualFunc(s.built.modules, modules, module.equal) {
		return s.built, nil
	}
	if s.built != nil && s.built.program != nil {
		s.built.program.Remove()
	}
	s.built = nil
	members := 0
	for _, m := range modules {
		if members += 1 + len(m.members); members > maxMembers {
			return nil, failf(codeSevere, "A program may have at most %d modules and copied members.", maxMembers)
		}
		if m.language != modules[0].language {
			return nil, failf(codeSevere, "FORTRAN and COBOL cannot be linked together here.")
		}
	}
	b := &build{modules: modules, texts: map[string]*source.Text{}}
	if err := modules[0].language.compile(s, b); err != nil {
		return nil, err
	}
	s.built = b
	return b, nil
}

// addText gives the compiler a file, unless it has one of that name.
func (b *build) addText(c *sandbox.Command, name string, text *source.Text) {
	if b.texts[name] == nil {
		b.texts[name] = text
		c.Inputs = append(c.Inputs, textInput(name, text.String()))
	}
}

func textInput(name, text string) sandbox.Input {
	return sandbox.Input{Name: name, Write: func(w io.Writer) error {
		_, err := io.WriteString(w, text)
		return err
	}}
}

// keepProgram takes what the compiler made, if it succeeded.
func (s *step) keepProgram(exit *sandbox.Exit, b *build) error {
	if exit.Status != 0 {
		return nil
	}
	return s.collect(exit, programFile, func(file *os.File) error {
		b.program = s.space.New()
		_, err := io.Copy(b.program, file)
		return err
	})
}

// command returns the command that runs a built program.
func (s *step) command(b *build, parm string) (sandbox.Command, error) {
	// A program whose arrays do not fit would die before it could say why.
	if file, err := elf.NewFile(b.program.Bytes()); err == nil {
		for _, segment := range file.Progs {
			if segment.Memsz > uint64(s.config.Memory) {
				return sandbox.Command{}, s.outOfMemory()
			}
		}
	}
	c := sandbox.Command{Args: []string{"./" + programFile}}
	if parm != "" {
		c.Args = append(c.Args, parm)
	}
	c.Inputs = []sandbox.Input{{Name: programFile, Executable: true, Write: func(w io.Writer) error {
		_, err := io.Copy(w, b.program.Bytes())
		return err
	}}}
	return c, nil
}

// hasOption reports whether the step's PARM has a word.
func (s *step) hasOption(word string) bool {
	return slices.Contains(strings.FieldsFunc(strings.ToUpper(s.Parm), func(r rune) bool { return strings.ContainsRune(",' ", r) }), word)
}

// compiler makes the program that compiles SYSIN.
func compiler(lang language) program {
	return func(s *step) (int, error) {
		dd := s.DD("SYSIN")
		if dd == nil {
			return 0, missingDD("SYSIN")
		}
		cards, err := s.readCards("SYSIN", dd.Parts...)
		if err != nil {
			return 0, err
		}
		m := module{language: lang, cards: cards}
		if err := s.compile(&m, cards, "SYSPRINT", s.partOr("SYSPRINT", jcl.Printer)); err != nil {
			return 0, err
		}
		if deck := s.partOr("SYSPUNCH", jcl.Punch); s.hasOption("DECK") || deck.Kind == jcl.DataSet && !s.hasOption("NODECK") {
			err = s.writeModules("SYSPUNCH", deck, m)
		}
		return 0, cmp.Or(err, s.writeModules("SYSLIN", s.partOr("SYSLIN", jcl.Dummy), m))
	}
}

// compile builds one module and lists the cards that it came from.
func (s *step) compile(m *module, listed []string, name string, part *jcl.Part) error {
	if !slices.ContainsFunc(m.cards, func(card string) bool { return strings.TrimSpace(card) != "" }) {
		return failf(codeSevere, "SYSIN holds no source program.")
	}
	if err := s.addMembers(m); err != nil {
		return err
	}
	b, err := s.build(*m)
	if err != nil {
		return err
	}
	if err := s.listSource(s.newPager(name, part), b, listed); err != nil {
		return err
	}
	if n := b.errors(); n > 0 {
		return failf(codeError, "%s in the source, marked ***** in its listing.", units.Count(n, "error"))
	}
	return nil
}

// sourceName is the file that a module is compiled from. No member can have such a name.
func sourceName(i int, extension string) string { return fmt.Sprintf("module-%d%s", i+1, extension) }

// listSource prints the numbered source, with each diagnostic under its card.
func (s *step) listSource(p *pager, b *build, cards []string) error {
	byCard := map[int][]string{}
	for _, d := range b.diagnostics {
		card, text := b.describe(d, cards)
		byCard[card] = append(byCard[card], text)
	}
	quiet := s.hasOption("NOSOURCE")
	if quiet && len(byCard) == 0 {
		return p.close()
	}
	p.printf('1', "%s SOURCE LISTING", b.modules[0].language)
	p.printf('0', " CARD")
	for i, card := range cards {
		if !quiet || byCard[i+1] != nil {
			p.printf(' ', "%5d  %s", i+1, card)
		}
		for _, text := range byCard[i+1] {
			p.printf(' ', "*****  %s", text)
		}
	}
	for _, text := range byCard[0] {
		p.printf(' ', "*****  %s", text)
	}
	if n := b.errors(); n > 0 {
		p.printf('0', "%s", strings.ToUpper(units.Count(n, "error")))
	}
	return p.close()
}

// describe words a diagnostic, and says which of the cards it belongs under.
func (b *build) describe(d source.Diagnostic, cards []string) (card int, text string) {
	kind := "WARNING"
	if d.Error {
		kind = "ERROR"
	}
	if from := b.texts[d.File]; from != nil {
		card = from.Card(d.Line)
	}
	switch {
	case card == 0:
		return 0, fmt.Sprintf("%s: %s", kind, d.Text)
	case !strings.HasPrefix(d.File, "module-"):
		return 0, fmt.Sprintf("%s AT CARD %d OF MEMBER %s: %s", kind, card, d.File, d.Text)
	case d.Column > 0 && b.texts[d.File].Line(d.Line) == source.Columns(cards[card-1], 1, 72): // not rewritten
		return card, fmt.Sprintf("%s AT CARD %d, COLUMN %d: %s", kind, card, d.Column, d.Text)
	}
	return card, fmt.Sprintf("%s AT CARD %d: %s", kind, card, d.Text)
}

// unexplained reports a compiler that failed and gave no reason that is understood.
func (b *build) unexplained(exit *sandbox.Exit) {
	if exit.Status == 0 || b.errors() > 0 || b.linkFaults != nil {
		return
	}
	lines := strings.Split(strings.TrimSpace(exit.Stderr), "\n")
	for _, line := range lines[:min(len(lines), 20)] {
		b.diagnostics = append(b.diagnostics, source.Diagnostic{Error: true, Text: cmp.Or(line, "the compiler failed")})
	}
}
