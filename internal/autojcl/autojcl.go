// Package autojcl supplies the JCL for a source file that comes without any.
package autojcl

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"strings"

	"tipsim/internal/ebcdic"
	"tipsim/internal/jobstream"
	"tipsim/internal/record"
)

// delimiter ends the source and the data, so that they may hold cards that
// start with // or /*. Its characters are the same in every code page.
const delimiter = "?%"

type language struct{ procedure, step string }

var (
	fortran   = language{"FORTGCLG", "FORT"}
	cobol     = language{"COBUCLG", "COB"}
	languages = map[string]language{
		".f": fortran, ".for": fortran, ".ftn": fortran, ".f66": fortran, ".f77": fortran,
		".cob": cobol, ".cbl": cobol, ".cobol": cobol,
	}
)

// splitName looks past the ".txt" that Notepad adds to a name.
func splitName(file string) (stem, extension string) {
	name := strings.TrimSuffix(strings.ToLower(filepath.Base(file)), ".txt")
	extension = filepath.Ext(name)
	return strings.TrimSuffix(name, extension), extension
}

// IsSource reports whether a file's name is that of FORTRAN or COBOL source.
func IsSource(name string) bool {
	_, extension := splitName(name)
	_, ok := languages[extension]
	return ok
}

// Job returns the cards of a job that compiles source and runs it on data,
// which may be nil. The name must satisfy IsSource. Source that turns out to
// start with JCL is returned as it is.
func Job(name string, source, data record.Reader) (record.Reader, error) {
	stem, extension := splitName(name)
	lang, ok := languages[extension]
	if !ok {
		return nil, fmt.Errorf("%s: the name of a source file ends in .f or .cob", name)
	}
	first, err := source.ReadRecord()
	if errors.Is(err, io.EOF) {
		return nil, fmt.Errorf("%s: the file is empty", name)
	} else if err != nil {
		return nil, err
	}
	source = &chain{&cards{bytes.Clone(first)}, source}
	if bytes.HasPrefix(first, codes("//")) {
		if data != nil {
			return nil, fmt.Errorf("%s has its own JCL, so its data must be in the deck too", name)
		}
		return source, nil
	}
	job := chain{punch("//%-8s JOB CLASS=A", jobName(stem)), punch("//RUN      EXEC %s", lang.procedure)}
	job = append(job, inStream(lang.step, name, source)...)
	if data != nil {
		job = append(job, inStream("GO", "the data", data)...)
	}
	job = append(job, punch("//"))
	return &job, nil
}

func inStream(step, name string, src record.Reader) chain {
	return chain{
		punch("//%s.SYSIN DD DATA,DLM='%s'", step, delimiter),
		&guard{Reader: src, name: name, delimiter: codes(delimiter), endOfDeck: jobstream.EndOfDeck()},
		punch("%s", delimiter),
	}
}

// jobName is the first letters and digits of the file's name.
func jobName(stem string) string {
	var name []byte
	for _, c := range []byte(strings.ToUpper(stem)) {
		if len(name) < 8 && ('A' <= c && c <= 'Z' || '0' <= c && c <= '9' && name != nil) {
			name = append(name, c)
		}
	}
	if name == nil {
		return "PROGRAM"
	}
	return string(name)
}

func codes(text string) []byte {
	out, _ := ebcdic.CP037.AppendEBCDIC(nil, []byte(text)) // it is ASCII
	return out
}

func punch(format string, args ...any) record.Reader {
	return &cards{ebcdic.Pad(codes(fmt.Sprintf(format, args...)), record.CardColumns)}
}

type cards [][]byte

func (c *cards) ReadRecord() ([]byte, error) {
	if len(*c) == 0 {
		return nil, io.EOF
	}
	card := (*c)[0]
	*c = (*c)[1:]
	return card, nil
}

// A chain reads its readers one after another.
type chain []record.Reader

func (c *chain) ReadRecord() ([]byte, error) {
	for ; len(*c) > 0; *c = (*c)[1:] {
		if card, err := (*c)[0].ReadRecord(); !errors.Is(err, io.EOF) {
			return card, err
		}
	}
	return nil, io.EOF
}

// A guard refuses a card that would cut the deck short.
type guard struct {
	record.Reader
	name                 string
	delimiter, endOfDeck []byte
	count                int
}

func (g *guard) ReadRecord() ([]byte, error) {
	card, err := g.Reader.ReadRecord()
	if g.count++; err == nil && (bytes.HasPrefix(card, g.delimiter) || bytes.Equal(card, g.endOfDeck)) {
		return nil, fmt.Errorf("%s: card %d, column 1: a card that starts with %s or is /*EOF would end the deck", g.name, g.count, delimiter)
	}
	return card, err
}
