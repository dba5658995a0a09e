package batch

import (
	"cmp"
	"errors"
	"io"
	"slices"

	"tipsim/server/internal/batch/fortran"
	"tipsim/server/internal/batch/jcl"
	"tipsim/server/internal/batch/scratch"
)

// A watfivBatch is the programs of one WATFIV step, each with its data.
type watfivBatch struct {
	*step
	printer jcl.Part
	highest int
	ran     bool

	listed, source []string // the source has blanks for the control cards
	data           *scratch.File
}

// watfiv compiles and runs each program from $JOB to $ENTRY. One that fails
// does not stop those after it.
func watfiv(s *step) (int, error) {
	dd := cmp.Or(s.DD(unitDD(readerUnit)), s.DD("SYSIN"))
	if dd == nil {
		return 0, missingDD("SYSIN")
	}
	in, err := s.openParts("SYSIN", dd.Parts...)
	if err != nil {
		return 0, err
	}
	defer in.Close()
	w := &watfivBatch{step: s, printer: *s.partOr(unitDD(printerUnit), jcl.Printer)}
	if err = each(in, w.take); err == nil {
		err = w.finishProgram()
	}
	if err == nil && !w.ran {
		err = failf(codeSevere, "SYSIN holds no source program.")
	}
	return w.highest, err
}

func (w *watfivBatch) take(rec []byte) (err error) {
	card := w.card(rec)
	control := fortran.Control(card)
	switch {
	case slices.Contains([]string{"STOP", "IBSYS", "END", "EOF"}, control):
		return w.finishProgram()
	case control == "JOB" || control == "WATFIV" || control == "COMPILE":
		err = w.finishProgram()
	case w.data != nil:
		return w.data.WriteRecord(rec)
	case control == "ENTRY" || control == "DATA":
		w.data = w.space.New()
	case len(w.source) == maxSourceCards:
		return failf(codeFatal, "A program may have at most %d cards.", maxSourceCards)
	}
	if w.listed = append(w.listed, card); control != "" {
		card = ""
	}
	w.source = append(w.source, card)
	return err
}

func (w *watfivBatch) finishProgram() error {
	listed, source, data := w.listed, w.source, cmp.Or(w.data, w.space.New())
	defer data.Remove()
	if w.listed, w.source, w.data = nil, nil, nil; !slices.ContainsFunc(source, func(card string) bool { return card != "" }) {
		return nil
	}
	w.ran = true
	code, err := w.compileAndGo(listed, source, data)
	if f, ok := errors.AsType[*failure](err); ok {
		w.say("%s", f.reason)
		code, err = f.code, nil
	}
	w.highest = max(w.highest, code)
	return err
}

func (w *watfivBatch) compileAndGo(listed, source []string, data *scratch.File) (int, error) {
	m := module{language: fortranIV{}, cards: source}
	err := w.compile(&m, listed, unitDD(printerUnit), &w.printer)
	if w.printer.Status = jcl.Mod; err != nil {
		return 0, err
	}
	b, err := w.link([]module{m})
	if err := cmp.Or(err, data.Flush()); err != nil {
		return 0, err
	}
	cards := func(file io.Writer) error {
		return each(data.Records(), func(rec []byte) error {
			_, err := file.Write(w.code.appendLine(nil, rec))
			return err
		})
	}
	return w.runFortran(b, "", cards, &w.printer)
}
