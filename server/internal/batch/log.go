package batch

import (
	"cmp"
	"fmt"
	"strconv"
	"strings"
	"unicode"

	"tipsim/internal/ebcdic"
	"tipsim/internal/jobstream"
	"tipsim/internal/record"
	"tipsim/server/internal/batch/jcl"
)

const noteIndent = "       "

// A jobLog writes the first part of a listing. It keeps its first error.
type jobLog struct {
	out  record.Writer
	page *ebcdic.CodePage
	buf  []byte
	err  error
}

// appendText adds text in EBCDIC, with a question mark for what has no code.
func appendText(codes []byte, text string, page *ebcdic.CodePage) []byte {
	if all, err := page.AppendEBCDIC(codes, []byte(text)); err == nil {
		return all
	}
	for _, r := range text {
		b, ok := page.Byte(r)
		if !ok {
			b, _ = page.Byte('?')
		}
		codes = append(codes, b)
	}
	return codes
}

func (l *jobLog) printf(control rune, format string, args ...any) {
	l.buf = appendText(l.buf[:0], string(control)+fmt.Sprintf(format, args...), l.page)
	if l.err == nil {
		l.err = l.out.WriteRecord(ebcdic.TrimBlanks(l.buf))
	}
}

func (l *jobLog) heading(title jobstream.Title) { l.printf('1', "%s", jobstream.Heading(title)) }

func (l *jobLog) ending(result Result) {
	l.printf('0', "JOB ENDED: %s", strings.ToUpper(result.Summary))
}

// note writes indented text, folded to the paper's width.
func (l *jobLog) note(text string) {
	rest := []rune(strings.Map(func(r rune) rune {
		if unicode.IsControl(r) {
			return ' '
		}
		return r
	}, text))
	for len(rest) > 0 {
		n := min(len(rest), record.PrintColumns-len(noteIndent))
		for i := n; n < len(rest) && i > n/2; i-- {
			if rest[i-1] == ' ' {
				n = i
				break
			}
		}
		l.printf(' ', "%s%s", noteIndent, string(rest[:n]))
		rest = rest[n:]
	}
}

// listing writes the JCL, with each remark under its card.
func (l *jobLog) listing(job *jcl.Job) {
	remarks, control := job.Remarks, '0'
	for i, line := range job.Listing {
		if line.Card == 0 {
			l.note(line.Text)
		} else {
			l.printf(control, "%5d  %s", line.Card, line.Text)
		}
		for control = ' '; len(remarks) > 0 && (remarks[0].Card <= line.Card || i == len(job.Listing)-1); remarks = remarks[1:] {
			kind := "WARNING"
			if remarks[0].Fatal {
				kind = "JCL ERROR"
			}
			l.note(fmt.Sprintf("***** %s AT CARD %d: %s", kind, remarks[0].Card, remarks[0].Text))
		}
	}
}

// step says how a step ended, and then what there is to say about it.
func (l *jobLog) step(s *step, outcome string) {
	control := ' '
	if s.number == 1 {
		control = '0'
	}
	l.printf(control, "STEP %-17s PGM=%-14s %s", cmp.Or(s.Name(), strconv.Itoa(s.number)), s.Program, outcome)
	for _, text := range s.notes {
		l.note(text)
	}
}
