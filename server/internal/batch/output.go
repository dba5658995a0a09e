package batch

import (
	"cmp"
	"strings"

	"tipsim/internal/ebcdic"
	"tipsim/internal/record"
	"tipsim/server/internal/batch/jcl"
	"tipsim/server/internal/batch/scratch"
	"tipsim/server/internal/catalog"
)

// An output writes a data set. It must be given to finish.
type output interface {
	record.Writer
	commit() error
	abandon()
}

// finish closes an output whose writing ended with err. What a data set held
// before is replaced only if all went well.
func finish(out output, err error) error {
	if err != nil {
		out.abandon()
		return err
	}
	return out.commit()
}

// outputFormat is the format that a DD statement or its data set already has,
// filled in from the one that the program would choose.
func (s *step) outputFormat(part *jcl.Part, natural format) format {
	known := part.Format
	if held := s.held[part.Name]; held != nil {
		known = known.Or(held.format.Format)
	} else if part.Kind == jcl.DataSet && s.isCatalogued(part.FullName()) {
		if info, err := s.files().Stat(part.FullName()); err == nil && info.Records {
			known = known.Or(formatOf(info.Attributes))
		}
	}
	natural.Format = known.Or(natural.Format)
	return natural
}

// create opens a DD statement for writing.
func (s *step) create(name string, natural format) (output, error) {
	dd := s.DD(name)
	if dd == nil {
		return nil, missingDD(name)
	}
	return s.createPart(name, &dd.Parts[0], s.outputFormat(&dd.Parts[0], natural))
}

func (s *step) createPart(name string, part *jcl.Part, f format) (output, error) {
	switch held := s.held[part.Name]; {
	case part.Kind == jcl.Dummy:
		return discard{}, nil
	case part.Kind == jcl.InStream:
		return nil, abendf(abendOpen, "%s is in-stream data, and cannot be written.", name)
	case part.Kind != jcl.DataSet:
		return &sysout{run: s.run, punch: part.Kind == jcl.Punch, asa: f.ASA(), limit: int64(part.Limit)}, nil
	case held != nil && held.library && part.Member == "":
		return nil, abendf(abendOpen, "%s: %s is a library, so a member must be named.", name, part.Name)
	case held != nil:
		file := held.members[part.Member]
		if file == nil || part.Status != jcl.Mod || part.Member != "" {
			file = s.space.New() // the old one may still be being read
		}
		held.library = held.library || part.Member != ""
		return &heldOutput{fitter{name: name, Format: f.Format}, file, held, part.Member, f}, nil
	case !s.isCatalogued(part.Name):
		return nil, abendf(abendDenied, "%s: this system has no %s, and a job cannot make it.", name, part.Name)
	}
	return s.createCatalogued(part, f)
}

func (s *step) createCatalogued(part *jcl.Part, f format) (output, error) {
	open := s.files().Create
	if part.Status == jcl.Mod && part.Member == "" {
		open = s.files().Append
	}
	w, err := open(s.ctx, part.FullName(), catalog.JobAttributes(f.ASA(), catalog.Layout{RecordLength: f.LRECL, Fixed: f.Fixed()}))
	if err != nil {
		return nil, cmp.Or(s.interrupted(), catalogAbend(err))
	}
	if s.translated == nil {
		s.translated = map[string]bool{}
	}
	s.translated[part.FullName()] = f.translated
	return &cataloguedOutput{fitter{name: part.FullName(), Format: f.Format}, w}, nil
}

type discard struct{}

func (discard) WriteRecord([]byte) error { return nil }
func (discard) commit() error            { return nil }
func (discard) abandon()                 {}

// A fitter makes records suit a format, by adding or dropping blanks only.
type fitter struct {
	jcl.Format
	name  string
	count int64
	buf   []byte
}

func (f *fitter) fit(rec []byte) ([]byte, error) {
	f.count++
	switch {
	case f.LRECL == 0 || len(rec) == f.LRECL:
	case len(rec) > f.LRECL:
		if n := len(ebcdic.TrimBlanks(rec)); n > f.LRECL {
			return nil, abendf(abendRecord, "%s: record %d has %d bytes, but LRECL is %d.", f.name, f.count, n, f.LRECL)
		}
		rec = rec[:f.LRECL]
	case strings.HasPrefix(f.RECFM, "F"):
		f.buf = ebcdic.Pad(append(f.buf[:0], rec...), f.LRECL)
		rec = f.buf
	}
	return rec, nil
}

type heldOutput struct {
	fitter
	file   *scratch.File
	set    *dataSet
	member string
	format format
}

func (w *heldOutput) WriteRecord(rec []byte) error {
	rec, err := w.fit(rec)
	if err != nil {
		return err
	}
	return w.file.WriteRecord(rec)
}

func (w *heldOutput) abandon() {
	if old := w.set.members[w.member]; old == nil || old == w.file {
		_ = w.commit() // the step has already failed
	} else {
		w.file.Remove()
	}
}

func (w *heldOutput) commit() error {
	if err := w.file.Flush(); err != nil {
		w.file.Remove() // it ends in part of a record
		return err
	}
	if old := w.set.members[w.member]; old != nil && old != w.file {
		old.Remove()
	}
	w.set.members[w.member], w.set.format = w.file, w.format
	return nil
}

type cataloguedOutput struct {
	fitter
	writer *catalog.Writer
}

func (w *cataloguedOutput) WriteRecord(rec []byte) error {
	rec, err := w.fit(rec)
	if err != nil {
		return err
	}
	return catalogAbend(w.writer.WriteRecord(rec))
}

func (w *cataloguedOutput) abandon()      { w.writer.Discard() }
func (w *cataloguedOutput) commit() error { return catalogAbend(w.writer.Commit()) }
