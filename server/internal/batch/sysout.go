package batch

import (
	"tipsim/internal/ebcdic"
	"tipsim/internal/record"
)

// Carriage control in EBCDIC.
const (
	singleSpace = ebcdic.Blank
	doubleSpace = 0xF0
	tripleSpace = 0x60
	newPage     = 0xF1
)

// A sysout writes a SYSOUT data set straight to the job's output. Only one may
// be printing, and one punching, at a time.
type sysout struct {
	*run
	punch        bool
	asa          bool  // records start with carriage control
	limit, count int64 // OUTLIM
	buf          []byte
}

func (w *sysout) WriteRecord(rec []byte) error {
	if err := w.charge(rec); err != nil {
		return err
	}
	if w.punch {
		return w.punchCards(rec)
	}
	rec = ebcdic.TrimBlanks(rec)
	if !w.asa || len(rec) == 0 {
		w.buf = append(append(w.buf[:0], singleSpace), rec...)
		rec = w.buf
	}
	if w.count == 1 && rec[0] != newPage {
		if err := w.out.Print.WriteRecord([]byte{newPage}); err != nil {
			return err
		}
	}
	return w.out.Print.WriteRecord(rec[:min(len(rec), record.MaxLength)])
}

// charge counts a record against the limits. A very long one counts as the
// lines it would fill, so that the limit bounds the spool.
func (w *sysout) charge(rec []byte) error {
	const longLine = 256
	w.count++
	w.lines += 1 + int64(len(rec)/longLine)
	switch {
	case w.limit > 0 && w.count > w.limit:
		return abendf(abendOutput, "The output went past OUTLIM=%d.", w.limit)
	case w.lines > w.lineLimit:
		return abendf(abendOutput, "The job's output went past its limit of %d lines and cards.", w.lineLimit)
	}
	return nil
}

// punchCards punches a record on as many cards as it needs.
func (w *sysout) punchCards(rec []byte) error {
	if w.asa && len(rec) > 0 {
		rec = rec[1:]
	}
	if len(rec) > record.CardColumns {
		rec = ebcdic.TrimBlanks(rec)
	}
	for len(rec) > record.CardColumns {
		if err := w.out.Punch.WriteRecord(rec[:record.CardColumns]); err != nil {
			return err
		}
		rec = rec[record.CardColumns:]
	}
	if len(rec) < record.CardColumns {
		w.buf = ebcdic.Pad(append(w.buf[:0], rec...), record.CardColumns)
		rec = w.buf
	}
	return w.out.Punch.WriteRecord(rec)
}

func (*sysout) commit() error { return nil }
func (*sysout) abandon()      {}
