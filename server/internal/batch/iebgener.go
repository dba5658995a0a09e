package batch

import (
	"cmp"
	"errors"
	"fmt"

	"tipsim/internal/ebcdic"
	"tipsim/internal/record"
	"tipsim/internal/units"
	"tipsim/server/internal/batch/jcl"
)

// generate is IEBGENER, which copies SYSUT1 to SYSUT2.
func generate(s *step) error {
	var edit editor
	err := s.controls(codeSevere, []string{"GENERATE", "RECORD", "LABELS"}, func(operation string, operands jcl.Params) error {
		if operation == "RECORD" {
			return edit.parse(operands, s.config.CodePage)
		}
		return nil
	})
	if err != nil {
		return err
	}
	in, err := s.open("SYSUT1")
	if err != nil {
		return err
	}
	defer in.Close()
	natural := in.format
	if edit.fields != nil {
		natural.LRECL = max(natural.LRECL, edit.width)
	}
	out, err := s.create("SYSUT2", natural)
	if err != nil {
		return err
	}
	var dst record.Writer = out
	if edit.fields != nil {
		dst = writerFunc(func(rec []byte) error { return out.WriteRecord(edit.apply(rec)) })
	}
	n, err := record.Copy(dst, in)
	if err := finish(out, err); err != nil {
		return err
	}
	s.say("%s copied.", units.Count(n, "record"))
	return nil
}

// An editor rearranges records as the FIELD operands of a RECORD statement say.
type editor struct {
	fields []editField
	width  int
	buf    []byte
}

type editField struct {
	length, from, to int // offsets
	literal          []byte
	hex              bool
}

func (e *editor) parse(operands jcl.Params, page *ebcdic.CodePage) error {
	if e.fields != nil {
		return errors.New("only one RECORD statement is supported")
	}
	for _, p := range operands {
		if p.Key != "FIELD" {
			return fmt.Errorf("%s is not supported", cmp.Or(p.Key, string(p.Value)))
		}
		f, err := parseField(p.Value, e.width, page)
		if err != nil {
			return fmt.Errorf("FIELD=%s: %w", p.Value, err)
		}
		end := f.to + f.length
		if f.hex {
			end += f.length
		}
		if e.fields, e.width = append(e.fields, f), max(e.width, end); e.width > maxLRECL {
			return fmt.Errorf("the fields make a record longer than %d bytes", maxLRECL)
		}
	}
	return nil
}

const maxLRECL = 32760

// parseField reads (length, input column or 'literal', conversion, output column).
func parseField(v jcl.Value, next int, page *ebcdic.CodePage) (f editField, err error) {
	var faults [3]error
	f.length, faults[0] = cmp.Or(v.Item(0), "80").Number(1, maxLRECL)
	if from := v.Item(1); from.Text() != string(from) {
		f.literal = ebcdic.Pad(appendText(nil, from.Text(), page), f.length)
	} else {
		f.from, faults[1] = cmp.Or(from, "1").Number(1, maxLRECL)
		f.from--
	}
	if f.hex = v.Item(2) == "XE"; !f.hex && v.Item(2) != "" {
		return f, fmt.Errorf("conversion %s is not supported", v.Item(2))
	}
	if f.to = next; v.Item(3) != "" {
		f.to, faults[2] = v.Item(3).Number(1, maxLRECL)
		f.to--
	}
	return f, cmp.Or(faults[:]...)
}

func (e *editor) apply(rec []byte) []byte {
	e.buf = ebcdic.Pad(e.buf[:0], e.width)
	for _, f := range e.fields {
		src := f.literal
		if src == nil {
			src = rec[min(f.from, len(rec)):]
		}
		if src = src[:min(f.length, len(src))]; f.hex {
			appendHex(e.buf[f.to:f.to], src)
		} else {
			copy(e.buf[f.to:], src)
		}
	}
	return e.buf
}

func appendHex(dst, src []byte) []byte {
	const digits = "\xF0\xF1\xF2\xF3\xF4\xF5\xF6\xF7\xF8\xF9\xC1\xC2\xC3\xC4\xC5\xC6"
	for _, b := range src {
		dst = append(dst, digits[b>>4], digits[b&15])
	}
	return dst
}
