package batch

import (
	"errors"
	"io"

	"tipsim/internal/record"
	"tipsim/server/internal/batch/jcl"
	"tipsim/server/internal/catalog"
)

// pollRecords is how often a loop over records looks for a cancellation.
const pollRecords = 4096

// A format describes a data set's records.
type format struct {
	jcl.Format
	// Programs work in ASCII, so every byte that one writes is translated, even
	// those of packed and binary fields. SORT has to know.
	translated bool
}

var cardFormat = jcl.Format{RECFM: "FB", LRECL: record.CardColumns}

func formatOf(a catalog.Attributes) jcl.Format {
	f := jcl.Format{LRECL: a.RecordLength}
	if a.Fixed {
		f.RECFM = "FB"
	}
	if a.ASA {
		f.RECFM += "A"
	}
	return f
}

// An input reads the data sets of a DD statement, one after another.
type input struct {
	format // of the first
	step   *step
	name   string
	rest   []jcl.Part
	src    record.Reader // nil for an empty data set
	file   *catalog.Input
	count  int64
}

func missingDD(name string) error { return failf(codeSevere, "The DD statement %s is missing.", name) }

// open opens a DD statement for reading.
func (s *step) open(name string) (*input, error) {
	dd := s.DD(name)
	if dd == nil {
		return nil, missingDD(name)
	}
	return s.openParts(name, dd.Parts...)
}

func (s *step) openParts(name string, parts ...jcl.Part) (_ *input, err error) {
	in := &input{step: s, name: name, rest: parts}
	if in.format, err = in.next(); err != nil {
		return nil, err
	}
	return in, nil
}

func (in *input) next() (format, error) {
	in.Close()
	part, s := &in.rest[0], in.step
	in.rest, in.src = in.rest[1:], nil
	switch held := s.held[part.Name]; {
	case part.Kind == jcl.InStream:
		in.src = jcl.NewCardReader(part.Data)
		return format{Format: jcl.Format{RECFM: part.RECFM}.Or(cardFormat)}, nil
	case part.Kind == jcl.Dummy:
	case part.Kind != jcl.DataSet:
		return format{}, abendf(abendOpen, "%s is SYSOUT, and cannot be read.", in.name)
	case held != nil:
		if file := held.members[part.Member]; file != nil {
			in.src = file.Records()
		} else if held.library {
			return format{}, abendf(abendOpen, "%s: %s is not a member of a library.", in.name, part.FullName())
		}
		return format{part.Or(held.format.Format), held.format.translated}, nil
	case s.isCatalogued(part.Name):
		file, err := s.files().OpenInput(part.FullName(), part.LRECL)
		if err != nil {
			return format{}, catalogAbend(err)
		}
		in.src, in.file = file.Reader, file
		return format{part.Or(formatOf(file.Attributes)), s.translated[part.FullName()]}, nil
	default:
		s.say("%s: this system has no %s, so it reads as empty.", in.name, part.FullName())
	}
	return format{Format: part.Format}, nil
}

func (in *input) ReadRecord() ([]byte, error) {
	if in.count++; in.count%pollRecords == 0 {
		if err := in.step.interrupted(); err != nil {
			return nil, err
		}
	}
	for {
		if in.src != nil {
			rec, err := in.src.ReadRecord()
			switch {
			case err == nil:
				return rec, nil
			case errors.Is(err, io.EOF):
			case in.file != nil:
				return nil, abendf(abendRead, "%s cannot be read: %v", in.name, err)
			default:
				return nil, err
			}
		}
		if len(in.rest) == 0 {
			return nil, io.EOF
		}
		if _, err := in.next(); err != nil {
			return nil, err
		}
	}
}

func (in *input) Close() {
	if in.file != nil {
		_ = in.file.Close() // it was only read
		in.file = nil
	}
}

// each calls f with every record of src.
func each(src record.Reader, f func(rec []byte) error) error {
	_, err := record.Copy(writerFunc(f), src)
	return err
}

type writerFunc func(rec []byte) error

func (f writerFunc) WriteRecord(rec []byte) error { return f(rec) }
