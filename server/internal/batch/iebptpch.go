package batch

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"tipsim/internal/ebcdic"
	"tipsim/internal/record"
	"tipsim/internal/units"
	"tipsim/server/internal/batch/jcl"
)

// A printPunch is what IEBPTPCH's control statements ask for.
type printPunch struct {
	page                  *ebcdic.CodePage
	operation             string // PRINT or PUNCH
	preformatted, hex     bool
	after, stop, every    int // STRTAFT, STOPAFT, SKIP
	spacing, linesPerPage int
	sequence, increment   int // sequence is -1 if cards are not numbered
	titles                [][]byte
	edit                  editor // a member may have its own
	library               bool   // TYPORG=PO
	members               []printedMember

	out   output
	lines int // used on this page
	buf   []byte
}

// A printedMember is one member of a library, or with no name a whole data set.
type printedMember struct {
	name string
	edit editor
}

// printOrPunch is IEBPTPCH.
func printOrPunch(s *step) error {
	p := &printPunch{page: s.config.CodePage, stop: math.MaxInt, every: 1, spacing: 1, linesPerPage: 60, sequence: -1, increment: 10}
	if err := s.controls(codeSevere, []string{"PRINT", "PUNCH", "TITLE", "MEMBER", "RECORD", "LABELS"}, p.obey); err != nil {
		return err
	}
	if p.operation == "" {
		return failf(codeSevere, "SYSIN needs a PRINT or PUNCH statement.")
	}
	from, dd := s.DD("SYSUT1"), s.DD("SYSUT2")
	if from == nil {
		return missingDD("SYSUT1")
	} else if dd == nil {
		return missingDD("SYSUT2")
	}
	err := p.chooseMembers(s, from)
	if err != nil {
		return err
	}
	f, put := format{Format: jcl.Format{RECFM: "VBA"}}, p.print
	if p.operation == "PUNCH" {
		f.Format, put = cardFormat, p.punch
	}
	if p.out, err = s.createPart("SYSUT2", &dd.Parts[0], f); err != nil {
		return err
	}
	for _, m := range p.members {
		if err == nil {
			err = p.copy(s, from, m, put)
		}
	}
	return finish(p.out, err)
}

// chooseMembers takes a whole library if no MEMBER statement names a part of it.
func (p *printPunch) chooseMembers(s *step, from *jcl.DD) error {
	switch first := from.Parts[0]; {
	case p.members != nil:
	case p.library && first.Member == "" && s.isLibrary(first.Name):
		names, err := s.memberNames(first.Name)
		for _, name := range names {
			p.members = append(p.members, printedMember{name: name})
		}
		return err
	default:
		p.members = []printedMember{{}}
	}
	return nil
}

func (p *printPunch) copy(s *step, from *jcl.DD, m printedMember, put func([]byte) error) error {
	parts, prefix := from.Parts, ""
	if m.edit.fields != nil {
		defer func(common editor) { p.edit = common }(p.edit)
		p.edit = m.edit
	}
	if m.name != "" {
		part, ok := s.findMember(m.name, from)
		if !ok {
			return failf(codeError, "SYSUT1 has no member %s.", m.name)
		}
		parts, prefix, p.lines = []jcl.Part{part}, m.name+": ", 0
	}
	in, err := s.openParts("SYSUT1", parts...)
	if err != nil {
		return err
	}
	defer in.Close()
	if m.name != "" && p.operation == "PRINT" && !p.preformatted {
		if err := p.line(appendText(nil, "MEMBER NAME  "+m.name, p.page)); err != nil {
			return err
		}
	}
	read, written := 0, 0
	err = each(in, func(rec []byte) error {
		if read++; read <= p.after || (read-p.after)%p.every != 0 || written == p.stop {
			return nil
		}
		written++
		return put(rec)
	})
	if err == nil {
		s.say("%s%s read, %d written.", prefix, units.Count(read, "record"), written)
	}
	return err
}

func (p *printPunch) obey(operation string, operands jcl.Params) (err error) {
	switch operation {
	case "MEMBER":
		name := string(operands.Get("NAME"))
		if !jcl.IsName(name) {
			return errors.New("MEMBER takes NAME=member")
		}
		p.members = append(p.members, printedMember{name: name})
	case "RECORD":
		if n := len(p.members); n > 0 {
			return p.members[n-1].edit.parse(operands, p.page)
		}
		return p.edit.parse(operands, p.page)
	case "TITLE":
		return p.title(operands)
	case "PRINT", "PUNCH":
		p.operation = operation
		for _, operand := range operands {
			if err := p.option(operand); err != nil {
				return fmt.Errorf("%s=%s: %w", operand.Key, operand.Value, err)
			}
		}
	}
	return nil
}

func (p *printPunch) option(o jcl.Param) (err error) {
	switch o.Key {
	case "PREFORM":
		p.preformatted = o.Value == "A"
		return supported(p.preformatted)
	case "TOTCONV":
		p.hex = o.Value == "XE"
		return supported(p.hex)
	case "TYPORG":
		p.library = o.Value == "PO"
		return supported(p.library || o.Value == "PS")
	case "STRTAFT":
		p.after, err = o.Value.Number(0, math.MaxInt32)
	case "STOPAFT":
		p.stop, err = o.Value.Number(1, math.MaxInt32)
	case "SKIP":
		p.every, err = o.Value.Number(1, math.MaxInt32)
	case "CNTRL":
		p.spacing, err = o.Value.Number(1, 3)
	case "MAXLINE":
		p.linesPerPage, err = o.Value.Number(1, math.MaxInt32)
	case "CDSEQ":
		p.sequence, err = o.Value.Number(0, 99999999)
	case "CDINCR":
		p.increment, err = o.Value.Number(1, 99999999)
	default:
		return supported(slices.Contains([]string{"MAXFLDS", "MAXNAME", "MAXGPS", "MAXLITS", "INITPG"}, o.Key))
	}
	return err
}

func supported(ok bool) error {
	if ok {
		return nil
	}
	return errors.New("not supported")
}

func (p *printPunch) title(operands jcl.Params) error {
	var line []byte
	for _, o := range operands {
		column, err := cmp.Or(o.Value.Item(1), "1").Number(1, record.PrintColumns)
		if o.Key != "ITEM" || err != nil {
			return errors.New("TITLE takes ITEM=('text',column)")
		}
		text := appendText(nil, o.Value.Item(0).Text(), p.page)
		line = ebcdic.Pad(line, column-1+len(text))
		copy(line[column-1:], text)
	}
	p.titles = append(p.titles, line)
	return nil
}

// print writes a record. With no RECORD statement it has the standard layout:
// groups of 8 characters, 12 to a line.
func (p *printPunch) print(rec []byte) error {
	switch {
	case p.preformatted:
		return p.out.WriteRecord(rec)
	case p.edit.fields != nil:
		return p.line(p.edit.apply(rec))
	case p.hex:
		rec = appendHex(nil, rec)
	}
	if len(rec) == 0 {
		return p.line(nil)
	}
	for part := range slices.Chunk(rec, 96) {
		var text []byte
		for group := range slices.Chunk(part, 8) {
			text = append(append(text, group...), ebcdic.Blank, ebcdic.Blank)
		}
		if err := p.line(text); err != nil {
			return err
		}
	}
	return nil
}

func (p *printPunch) line(text []byte) error {
	control := []byte{singleSpace, doubleSpace, tripleSpace}[p.spacing-1]
	if p.lines += p.spacing; p.lines == p.spacing || p.lines > p.linesPerPage {
		p.lines, control = 1, newPage
		for _, title := range p.titles {
			if err := p.out.WriteRecord(append([]byte{control}, title...)); err != nil {
				return err
			}
			p.lines, control = p.lines+2, doubleSpace
		}
	}
	p.buf = append(append(p.buf[:0], control), text...)
	return p.out.WriteRecord(p.buf)
}

func (p *printPunch) punch(rec []byte) error {
	switch {
	case p.preformatted && len(rec) > 0:
		rec = rec[1:]
	case p.edit.fields != nil:
		rec = p.edit.apply(rec)
	}
	width := record.CardColumns
	if p.sequence >= 0 {
		width -= 8
		if len(rec) == record.CardColumns {
			rec = rec[:width] // the new numbers replace the old
		}
	}
	for piece := range slices.Chunk(ebcdic.Pad(slices.Clip(rec), 1), width) {
		if p.buf = ebcdic.Pad(append(p.buf[:0], piece...), width); p.sequence >= 0 {
			p.buf = appendText(p.buf, fmt.Sprintf("%08d", p.sequence), p.page)
			p.sequence = (p.sequence + p.increment) % 1e8
		}
		if err := p.out.WriteRecord(p.buf); err != nil {
			return err
		}
	}
	return nil
}
