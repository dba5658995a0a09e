package catalog

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path"
	"strings"

	"golang.org/x/text/transform"

	"tipsim/internal/ebcdic"
	"tipsim/internal/record"
	"tipsim/internal/textfile"
)

// A File is a file as it was when it was opened, whatever is stored later.
type File struct {
	Info
	file *os.File
	page *ebcdic.CodePage
	skip int64
}

// Open opens a file for reading.
func (v View) Open(name string) (*File, error) {
	f := &File{page: v.c.opts.CodePage}
	open := func(t *txn) error {
		to, err := t.resolve(v.user, name)
		if err != nil {
			return err
		}
		if err := to.requireExisting(ReadOnly, DataSet); err != nil {
			return err
		}
		f.Info = to.info()
		if f.file, err = v.c.openData(to.entry, os.O_RDONLY); err != nil {
			return refuse(to.given, err)
		}
		return nil
	}
	err := v.c.view(open)
	if errors.Is(err, errDamaged) {
		err = v.c.settled(open) // or it was replaced just as we looked
	}
	if err != nil {
		return nil, err
	}
	f.ASA = f.ASA || !f.Records && strings.EqualFold(path.Ext(f.Name), ".asa")
	return f, nil
}

// openData opens the data of e. It follows no link, and checks that all of the
// data is there, so that a short file cannot pass for a whole one.
func (c *Catalog) openData(e entry, flag int) (*os.File, error) {
	info, err := c.data.Lstat(e.Data.String())
	if err == nil && (!info.Mode().IsRegular() || info.Size() < e.Size) {
		return nil, errDamaged
	}
	var f *os.File
	if err == nil {
		f, err = c.data.OpenFile(e.Data.String(), flag, 0)
	}
	if errors.Is(err, fs.ErrNotExist) {
		err = errDamaged
	}
	return f, err
}

// Close closes the file.
func (f *File) Close() error { return f.file.Close() }

// Bytes returns a file that has no record structure, exactly as it was sent.
func (f *File) Bytes() *io.SectionReader { return io.NewSectionReader(f.file, f.skip, f.Size-f.skip) }

// Skip makes the file seem to start at a marker.
func (f *File) Skip(at Marker) error {
	if at.Offset > f.Size {
		return refuse(f.Name, ErrRestart)
	}
	f.skip = at.Offset
	return nil
}

// Text reads a string of bytes as UTF-8, with its own carriage returns, line
// feeds and form feeds. It reports false if the file is not made of lines.
func (f *File) Text() (io.Reader, bool, error) {
	if f.Records {
		return nil, false, nil
	}
	s, err := inspect(f.Bytes(), f.Code, usualWidths(f.ASA))
	switch {
	case err != nil || s.width > 0:
		return nil, false, err
	case s.code == EBCDIC:
		return transform.NewReader(f.Bytes(), fromEBCDIC{page: f.page}), true, nil
	}
	return textfile.NewReader(f.Bytes()), true, nil
}

// Content returns the code that the file is in: for an Image file, a guess.
func (f *File) Content() (Code, error) {
	if f.Records {
		return f.Code, nil
	}
	s, err := inspect(f.Bytes(), f.Code, usualWidths(f.ASA))
	return s.code, err
}

// As reads the file from its start as records in the code that want gives,
// with carriage control added if want has ASA. A string of bytes is cut at its
// line ends, or else into records of want's RecordLength or a usual one.
func (f *File) As(want Attributes) (record.Reader, error) {
	r := &fileRecords{name: f.Name, recoder: recoder{from: f.Form, to: want.Form, page: f.page}}
	switch {
	case f.Records:
		r.stored = newStoredRecords(f.Bytes())
	case want.Code == Image:
		r.stored = &pieces{r: f.Bytes(), piece: make([]byte, want.MaxRecord())}
	default:
		widths := usualWidths(f.ASA || want.ASA)
		if want.RecordLength > 0 {
			widths = append([]int{want.RecordLength}, widths...)
		}
		s, err := inspect(f.Bytes(), f.Code, widths)
		if err != nil {
			return nil, refuse(f.Name, err)
		}
		r.stored, r.from.Code = s.cut(f.Bytes()), s.code
	}
	return r, nil
}

type fileRecords struct {
	name   string
	stored record.Reader
	count  int64
	recoder
}

func (r *fileRecords) ReadRecord() ([]byte, error) {
	r.count++
	rec, err := r.stored.ReadRecord()
	if err == nil {
		rec, err = r.record(rec)
	}
	if err != nil && !errors.Is(err, io.EOF) {
		err = fmt.Errorf("%s: record %d %w: %w", r.name, r.count, ErrRecord, err)
	}
	return rec, err
}

// pieces cuts bytes into RFC 418's records of arbitrary size.
type pieces struct {
	r     io.Reader
	piece []byte
}

func (p *pieces) ReadRecord() ([]byte, error) {
	n, err := io.ReadFull(p.r, p.piece)
	if errors.Is(err, io.ErrUnexpectedEOF) {
		err = nil
	}
	return p.piece[:n], err
}

// Input is a data set that a job reads.
type Input struct {
	*File
	record.Reader
}

// OpenInput opens a file as EBCDIC records, whatever its form. If Input.ASA is
// set, each starts with carriage control. Lines of text are not padded. The
// record length, or 0 for 80, serves to cut a binary file that has no lines.
func (v View) OpenInput(name string, recordLength int) (*Input, error) {
	f, err := v.Open(name)
	if err != nil {
		return nil, err
	}
	records, err := f.As(JobAttributes(f.ASA, Layout{RecordLength: recordLength}))
	if err != nil {
		return nil, errors.Join(err, f.Close())
	}
	return &Input{f, records}, nil
}
