package autojcl

import (
	"errors"
	"io"
	"strings"
	"testing"

	"tipsim/internal/ebcdic"
	"tipsim/internal/record"
)

func deck(text string) record.Reader {
	if text == "" {
		return nil
	}
	var all chain
	for line := range strings.SplitSeq(text, "|") {
		all = append(all, punch("%s", line))
	}
	return &all
}

func read(name, source, data string) (string, error) {
	job, err := Job(name, deck(source), deck(data))
	var lines []string
	for err == nil {
		var card []byte
		if card, err = job.ReadRecord(); err == nil {
			lines = append(lines, ebcdic.CP037.Decode(ebcdic.TrimBlanks(card)))
		}
	}
	if errors.Is(err, io.EOF) {
		err = nil
	}
	return strings.Join(lines, "|"), err
}

func TestJob(t *testing.T) {
	for _, c := range []struct{ name, source, data, want, fault string }{
		{name: "dir/2nd try-version3.F", source: "      END",
			want: "//NDTRYVER JOB CLASS=A|//RUN      EXEC FORTGCLG|//FORT.SYSIN DD DATA,DLM='?%'|      END|?%|//"},
		{name: "é.cob", source: "A|B", data: "//|/*",
			want: "//PROGRAM  JOB CLASS=A|//RUN      EXEC COBUCLG|//COB.SYSIN DD DATA,DLM='?%'|A|B|?%|//GO.SYSIN DD DATA,DLM='?%'|//|/*|?%|//"},
		{name: "own.f", source: "//A JOB|//", want: "//A JOB|//"},
		{name: "own.f", source: "//A JOB", data: "1", fault: "its own JCL"},
		{name: "a.f", source: "A", data: "1|?%2", fault: "the data: card 2"},
		{name: "a.f", source: "/*EOF", fault: "a.f: card 1"},
		{name: "a.txt", source: "A", fault: "ends in .f"},
	} {
		got, err := read(c.name, c.source, c.data)
		if c.fault != "" {
			if err == nil || !strings.Contains(err.Error(), c.fault) {
				t.Errorf("%s: error %v, want %q", c.name, err, c.fault)
			}
		} else if err != nil || got != c.want {
			t.Errorf("%s: got %q, %v\nwant %q", c.name, got, err, c.want)
		}
	}
	if _, err := Job("a.f", &cards{}, nil); err == nil {
		t.Error("an empty source file made a job")
	}
	if !IsSource("PAY.CBL") || !IsSource("pay.f.TXT") || IsSource("pay.jcl") || IsSource("f.txt") {
		t.Error("IsSource is wrong")
	}
}
