package ftp

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"

	"tipsim/internal/carriage"
	"tipsim/internal/ebcdic"
	"tipsim/internal/record"
	"tipsim/server/internal/catalog"
)

// A file goes back as it came if it is asked for in the form that it came in.
// This is what happens when it is asked for in another.

// sendFile writes all of f, and the end of the file.
func (s *session) sendFile(out *sender, f *catalog.File) error {
	var err error
	if s.records {
		err = s.sendRecords(out, f)
	} else {
		buffered := bufio.NewWriterSize(out, int(min(f.Size+1, bufferSize)))
		if err = s.sendBytes(buffered, f); err == nil {
			err = buffered.Flush()
		}
	}
	if err != nil {
		return err
	}
	return out.Close()
}

func (s *session) sendRecords(out record.Writer, f *catalog.File) error {
	want := catalog.Attributes{Form: s.form()}
	if s.code == catalog.Image {
		want.RecordLength = s.cfg.RecordLength
	}
	records, err := f.As(want)
	if err == nil {
		_, err = record.Copy(out, records)
	}
	return err
}

// sendsAsStored reports whether RETR would send just the stored bytes.
func (s *session) sendsAsStored(f *catalog.File) (bool, error) {
	if s.records || s.mode != streamMode {
		return false, nil
	}
	return s.keepsBytes(f)
}

func (s *session) keepsBytes(f *catalog.File) (bool, error) {
	switch {
	case f.Records, s.effectors && f.ASA:
		return false, nil
	case s.code == catalog.Image, s.code == f.Code:
		return true, nil
	case f.Code != catalog.Image:
		return false, nil
	}
	// Today's clients store text as an image, and expect CR LF in TYPE A.
	content, err := f.Content()
	return content == s.code && (s.dialect == Dialect1972 || content == catalog.EBCDIC), err
}

func (s *session) sendBytes(out *bufio.Writer, f *catalog.File) error {
	if keep, err := s.keepsBytes(f); err != nil {
		return err
	} else if keep {
		_, err = out.ReadFrom(f.Bytes())
		return err
	}
	if s.effectors && f.ASA {
		return s.sendPrinted(out, f)
	}
	if text, isText, err := f.Text(); err != nil {
		return err
	} else if isText {
		return s.sendText(out, text)
	}
	records, err := f.As(catalog.Attributes{Form: s.form()})
	if err == nil {
		_, err = record.Copy(s.newJoiner(out, f), records)
	}
	return err
}

// A joiner makes a string of bytes out of records.
type joiner struct {
	out   *bufio.Writer
	end   []byte
	trim  catalog.Code // its blanks are taken off the end
	width int
}

func (s *session) newJoiner(out *bufio.Writer, f *catalog.File) joiner {
	j := joiner{out: out}
	switch {
	case s.dialect == Dialect1972 && f.Records: // RFC 418 adds nothing
	case s.code != catalog.Image:
		if j.end = s.code.LineEnd(); f.Code != catalog.ASCII || f.Fixed || !f.Records {
			j.trim = s.code
		}
	case f.Code == catalog.ASCII:
		j.end = f.Code.LineEnd()
	case f.Code == catalog.EBCDIC && f.ASA && !f.Fixed:
		j.width = 1 + record.PrintColumns
	}
	return j
}

func (j joiner) WriteRecord(rec []byte) error {
	switch j.trim {
	case catalog.ASCII:
		rec = bytes.TrimRight(rec, " ")
	case catalog.EBCDIC:
		rec = ebcdic.TrimBlanks(rec)
	}
	_, err := j.out.Write(append(ebcdic.Pad(append(j.out.AvailableBuffer(), rec...), j.width), j.end...))
	return err
}

// sendText sends UTF-8 text in the session's code, with CR before each LF.
func (s *session) sendText(out *bufio.Writer, text io.Reader) error {
	in := bufio.NewReaderSize(text, carriage.MaxLine)
	for number := 1; ; number++ {
		line, readErr := in.ReadSlice('\n')
		if errors.Is(readErr, bufio.ErrBufferFull) {
			readErr = carriage.ErrLineTooLong
		}
		if readErr != nil && !errors.Is(readErr, io.EOF) {
			return refuse(badRecord, "Line %d: %s; TYPE I sends the file as it is", number, readErr)
		}
		body, ended := bytes.CutSuffix(line, []byte("\n"))
		if ended {
			body = bytes.TrimSuffix(body, []byte("\r"))
		}
		coded, err := s.appendCoded(out.AvailableBuffer(), body)
		if err != nil {
			return refuse(badRecord, "Line %d, %s", number, err)
		}
		if ended {
			coded = append(coded, s.code.LineEnd()...)
		}
		if _, err := out.Write(coded); err != nil || !ended {
			return err
		}
	}
}

func (s *session) appendCoded(dst, text []byte) ([]byte, error) {
	if s.code == catalog.EBCDIC {
		return s.CodePage.AppendEBCDIC(dst, text)
	}
	return append(dst, text...), nil
}

// sendPrinted turns ASA carriage control into CR, LF and FF.
func (s *session) sendPrinted(out io.Writer, f *catalog.File) error {
	lines, err := printLines(f)
	if err != nil {
		return err
	}
	// CR and FF have the same codes in ASCII and EBCDIC.
	stream := carriage.NewStreamWriter(out, carriage.Codes{NewLine: s.code.LineEnd(), Return: []byte("\r"), FormFeed: []byte("\f")})
	for coded := []byte(nil); ; {
		line, err := lines.ReadLine()
		if errors.Is(err, io.EOF) {
			return stream.Close()
		}
		if err == nil {
			coded, err = s.appendCoded(coded[:0], line.Text)
		}
		if err == nil {
			err = stream.WriteLine(carriage.Line{Control: line.Control, Text: coded})
		}
		if err != nil {
			return err
		}
	}
}

// printLines reads any file as a listing.
func printLines(f *catalog.File) (carriage.Reader, error) {
	if text, isText, err := f.Text(); err != nil {
		return nil, err
	} else if isText && !f.ASA {
		return carriage.NewStreamReader(text), nil
	}
	records, err := f.As(catalog.Attributes{Form: catalog.Form{Code: catalog.ASCII, ASA: f.ASA}})
	return &listing{records: records, asa: f.ASA, numbered: f.Indexed && f.KeyLength == 0}, err
}

// lineStep is the step between the line numbers of a line data set.
const lineStep = 100

type listing struct {
	records       record.Reader
	asa, numbered bool
	count         int64
}

func (l *listing) ReadLine() (carriage.Line, error) {
	text, err := l.records.ReadRecord()
	if err == nil && !utf8.Valid(text) {
		text, err = charmap.ISO8859_1.NewDecoder().Bytes(text)
	}
	if err != nil {
		return carriage.Line{}, err
	}
	l.count++
	line := carriage.Line{Control: carriage.Single, Text: bytes.TrimRight(text, " ")}
	if control, size := utf8.DecodeRune(line.Text); l.asa && size > 0 {
		if line.Text = line.Text[size:]; control < utf8.RuneSelf {
			line.Control = carriage.Control(control)
		}
	}
	if l.numbered {
		line.Text = fmt.Appendf(nil, "%07d %s", l.count*lineStep, line.Text)
	}
	return line, nil
}
