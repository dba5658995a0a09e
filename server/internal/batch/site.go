package batch

import (
	"cmp"
	"io"
	"os"
	"slices"
	"strings"
	"unicode/utf8"

	"tipsim/internal/ebcdic"
	"tipsim/server/internal/batch/jcl"
	"tipsim/server/internal/batch/sandbox"
)

// run runs a site's own program. Each DD statement is a file of UTF-8 lines
// that has its name.
func (p Program) run(s *step) (int, error) {
	path, err := lookPath(p.Command[0], "It is needed for PGM="+s.Program+".")
	if err != nil {
		return 0, err
	}
	c := sandbox.Command{Args: slices.Concat([]string{path}, p.Command[1:]), Env: []string{"LC_ALL=C.UTF-8"}}
	if s.Parm != "" {
		c.Args = append(c.Args, s.Parm)
	}
	stdin, stdout := strings.ToUpper(cmp.Or(p.Input, "SYSIN")), strings.ToUpper(cmp.Or(p.Output, "SYSPRINT"))
	for _, dd := range s.DDs {
		capOutput(&c, dd.Name, dd)
		if part := &dd.Parts[0]; s.hasData(part) && part.Status != jcl.Mod {
			c.Inputs = append(c.Inputs, sandbox.Input{Name: dd.Name, Write: s.stage(dd, func(dst, rec []byte) []byte {
				return append(s.config.CodePage.AppendUTF8(dst, ebcdic.TrimBlanks(rec)), '\n')
			})})
			if dd.Name == stdin {
				c.Stdin = stdin
			}
		}
	}
	c.Stdout = func(r io.Reader) error { return s.saveText(stdout, s.partOr(stdout, jcl.Printer), r) }
	collect := func(exit *sandbox.Exit) (err error) {
		for _, dd := range s.DDs {
			if err == nil && isWritable(&dd.Parts[0]) {
				err = s.collect(exit, dd.Name, func(file *os.File) error { return s.saveText(dd.Name, &dd.Parts[0], file) })
			}
		}
		return err
	}
	return s.runUser(c, collect, func(stderr string) string { return stderr }, outcome)
}

func (s *step) saveText(name string, part *jcl.Part, r io.Reader) error {
	const tabStop = 8
	lost := 0
	err := s.saveAs(name, part, s.outputFormat(part, format{}), newLineReader(r), func(dst, line []byte) []byte {
		for len(line) > 0 {
			char, size := utf8.DecodeRune(line)
			if size == 1 {
				char = rune(line[0]) // ASCII, or else Latin-1
			}
			line = line[size:]
			switch code, ok := s.config.CodePage.Byte(char); {
			case char == '\t' && part.Kind == jcl.Printer && len(dst) < maxLRECL:
				dst = ebcdic.Pad(dst, (len(dst)/tabStop+1)*tabStop)
			case ok:
				dst = append(dst, code)
			default:
				dst, lost = append(dst, s.code.toEBCDIC['?']), lost+1
			}
		}
		return dst
	})
	if lost > 0 {
		s.say("%s: a question mark stands for each character that code page %v lacks (%d in all).", name, s.config.CodePage, lost)
	}
	return err
}
