package batch

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"tipsim/internal/ebcdic"
	"tipsim/internal/record"
	"tipsim/internal/units"
	"tipsim/server/internal/catalog"
)

func TestEveryByteIsPunched(t *testing.T) {
	var data []byte
	for b := range 320 {
		data = append(data, byte(b))
	}
	deck := slices.Concat(jobs(t, "//J JOB\n//A EXEC PGM=IEBGENER\n//SYSUT2 DD SYSOUT=B\n//SYSUT1 DD *")[0], data)
	var punched []byte
	punch := writerFunc(func(card []byte) error { punched = append(punched, card...); return nil })
	if _, err := newSite(t).Run(t.Context(), Job{Cards: section(deck)}, Output{discard{}, discard{}, punch}); err != nil || !bytes.Equal(punched, data) {
		t.Errorf("punched % X, %v", punched, err)
	}
}

func TestNamedDataSets(t *testing.T) {
	s := newSite(t, withCatalog(t))
	w, err := s.config.Catalog.User("ada").Create(t.Context(), "upload.txt", catalog.Attributes{Form: catalog.Form{Code: catalog.Image}})
	if err != nil {
		t.Fatal(err)
	}
	if _, err := w.ReadFrom(strings.NewReader("by FTP ¢\r\n")); errors.Join(err, w.Commit()) != nil {
		t.Fatal(err)
	}
	copyStep := func(from, to string) string {
		return fmt.Sprintf("//J JOB\n// EXEC PGM=IEBGENER\n//SYSUT2 DD %s\n//SYSUT1 DD %s", to, from)
	}
	show := func(name string) string { return copyStep("DISP=SHR,DSN="+name, "SYSOUT=B") }
	for _, step := range [][2]string{
		{show("UPLOAD.TXT"), "punch:by FTP ¢"},
		{copyStep("*\nONE", "DSN=A.B"), "has:A.B is deleted, because"},
		{show("A.B"), "has:AT CARD 4: SYSUT1: data set A.B not found\nends:JCL error"},
		{copyStep("*\nONE", "DSN=A.B,DISP=(NEW,CATLG)"), "has:A.B is catalogued"},
		{copyStep("*\nLOST", "DSN=A.B,DISP=(NEW,CATLG)"), "has:already exists\nends:JCL error"},
		{copyStep("*\nTWO", "DSN=A.B,DISP=MOD"), "has:1 record"},
		{copyStep("*\nA\nTOO LONG", "DSN=A.B,DISP=OLD,LRECL=2"), "ends:abend S002"},
		{show("A.B"), "punch:ONE\npunch:TWO\nhas:2 records"},
		{copyStep("*\nNEW", "DSN=A.B,DISP=OLD"), "has:1 record"},
		{copyStep("DSN=A.B,DISP=(OLD,DELETE)", "DSN=LIB(M),DISP=(,KEEP)"), "has:A.B is deleted"},
		{show("LIB(M)"), "punch:NEW\nhas:1 record"},
		{show("LIB(X)"), "ends:abend S013"},
		{copyStep("DSN=LIB(X),DISP=SHR", "DSN=C,DISP=(NEW,CATLG,DELETE)"), "never:catalogued\nexit:1"},
		{"//J JOB\n// EXEC PGM=IEFBR14\n//A DD DSN=LIB,DISP=(OLD,DELETE)\n//B DD DSN=GONE,DISP=(MOD,DELETE)", "has:LIB is deleted"},
		{show("LIB(M)"), "ends:JCL error"},
		{show("'../../../etc/passwd'"), "ends:JCL error"},
	} {
		s.run(step[0]).check(t, step[1])
	}
	s.runAs(t.Context(), Job{User: "bob"}, show("UPLOAD.TXT")).check(t, "ends:JCL error")
}

func TestUtilities(t *testing.T) {
	job := func(program, out, controls, data string) string {
		return fmt.Sprintf("//J JOB\n// EXEC PGM=%s\n//SYSUT2 DD %s\n//SORTOUT DD %[2]s\n//SYSIN DD *\n%s\n//SYSUT1 DD *\n%s\n//SORTIN DD *\n%[4]s", program, out, controls, data)
	}
	for _, c := range [][2]string{
		{job("IEBGENER", "SYSOUT=B", " GENERATE MAXFLDS=2\nEDIT RECORD FIELD=(2,3,,1),\n  FIELD=(3,'a b',,4),FIELD=(1,1,XE)", "ABCD"), "punch:CD a bC1"},
		{job("IEBGENER", "SYSOUT=B", " MEMBER NAME=A", "X"), "has:SYSIN card 1\nends:condition code 12"},
		{job("IEBPTPCH", "SYSOUT=A", " PRINT", "ABCDEFGHIJ"), "print:1ABCDEFGH  IJ"},
		{job("IEBPTPCH", "SYSOUT=A", " PRINT PREFORM=A", "1A\n+B"), "print:1A\nprint:+B"},
		{job("IEBPTPCH", "SYSOUT=A", " PRINT TOTCONV=XE,STRTAFT=1,STOPAFT=1", "A\nB\nC"), "print:1C2404040  40404040  40404040  40404040  40404040  40404040  40404040  40404040  40404040  40404040  40404040  40404040\nhas:1 written"},
		{job("IEBPTPCH", "SYSOUT=A", " PRINT MAXLINE=3\n TITLE ITEM=('T',3)\n RECORD FIELD=(80)", "A\nB"), "print:1  T\nprint:0A\nprint:1  T\nprint:0B"},
		{job("IEBPTPCH", "SYSOUT=B", " PUNCH CDSEQ=100,CDINCR=5,SKIP=2", "A\nB\nC\nD"), "punch:B" + strings.Repeat(" ", 71) + "00000100\npunch:D" + strings.Repeat(" ", 71) + "00000105"},
		{job("IEBPTPCH", "SYSOUT=A", " PRINT TYPORG=PO\n MEMBER NAME=B", "A"), "has:SYSUT1 has no member B\nends:condition code 8"},
		{job("SORT", "SYSOUT=B", " SORT FIELDS=(2.0,1.,CH,A)", "A2\nB1"), "punch:B1\npunch:A2"},
		{job("SORT", "SYSOUT=B", "* BY AMOUNT\n"+to72(" SORT FIELDS=(1,2,A,", "X")+"               3,1,D),FORMAT=ZD,SIZE=E9\n END", "101\n1K1\n 51\n102"), "punch:1K1\npunch: 51\npunch:102\npunch:101"},
		{job("SORT", "SYSOUT=B", " SORT FIELDS=COPY\n OMIT COND=(1,1,CH,EQ,C'A',AND,2,1,ZD,GT,1,OR,(1,1,CH,EQ,2,1,CH))", "A2\nBB\nB2\nA1"), "punch:B2\npunch:A1\nhas:4 records read, 2 written"},
		{job("SORT", "SYSOUT=B", " SORT FIELDS=(1,1,BI,A)\n INCLUDE COND=(1,1,LT,X'C3'),FORMAT=BI\n SUM FIELDS=NONE", "B1\nC1\nA1\nB2"), "punch:A1\npunch:B1\nhas:2 written"},
		{job("SORT", "SYSOUT=B", " SORT FIELDS=(79,3,CH,A)", "A"), "has:column 81\nends:condition code 16"},
		{job("SORT", "SYSOUT=B", " SORT FIELDS=(1,3,XX,A)", "A"), "has:the format must be\nends:condition code 16"},
		{job("SORT", "SYSOUT=B", " OUTREC FIELDS=(1,3)", "A"), "has:takes only\nends:condition code 16"},
	} {
		newSite(t).run(c[0]).check(t, c[1])
	}
}

func TestLimitsOfUtilities(t *testing.T) {
	cards := strings.Repeat("CARD\n", 20000)
	s := newSite(t, func(c *Config) { c.Disk, c.Lines = units.MiB, 5 })
	s.run("//J JOB\n// EXEC PGM=IEBGENER\n//SYSUT2 DD DSN=&&T\n//SYSUT1 DD *\n"+cards).check(t, "ends:abend SB37")
	s.run("//J JOB\n// "+say+cards).check(t, "has:20000 records copied") // a deck can always be listed
	s.runAs(t.Context(), Job{Lines: 9}, cards).check(t, "ends:abend S722")
	if left, _ := os.ReadDir(s.config.Dir); len(left) > 0 {
		t.Errorf("%s was left behind", left[0].Name())
	}

	ctx, cancel := context.WithCancel(t.Context())
	printed := 0
	out := Output{discard{}, writerFunc(func([]byte) error { cancel(); printed++; return nil }), discard{}}
	result, err := s.Run(ctx, Job{Cards: section(jobs(t, "//J JOB\n// "+say+cards)[0])}, out)
	if err != nil || result.Summary != "abend S222" || printed > pollRecords {
		t.Errorf("cancelled: %+v, %v, %d lines", result, err, printed)
	}
}

func TestFullSpoolIsTheSystemsFault(t *testing.T) {
	full := writerFunc(func([]byte) error { return io.ErrShortWrite })
	for _, deck := range []string{"CARD", "//J JOB\n// " + say + "CARD"} {
		for _, out := range []Output{{full, discard{}, discard{}}, {discard{}, full, discard{}}} {
			if _, err := newSite(t).Run(t.Context(), Job{Cards: section(jobs(t, deck)[0])}, out); !errors.Is(err, io.ErrShortWrite) {
				t.Errorf("%q: %v", deck, err)
			}
		}
	}
}

func TestValidate(t *testing.T) {
	c := DefaultConfig()
	c.Processes, c.Procedures, c.ReadOnly = 0, "no such folder", []string{"."}
	c.Programs = []Program{{Name: "py", Command: []string{"a"}}, {Name: "PY"}, {Name: "TOOLONGNAME", Input: "A/B"}}
	err := c.Validate()
	for key := range strings.FieldsSeq("processes procedures read_only programs[1].name programs[1].command programs[2].name programs[2].input") {
		if err == nil || !strings.Contains(err.Error(), "server.batch."+key+":") {
			t.Errorf("%s is not in %v", key, err)
		}
	}
}

// benchmark runs a job of head and then numbered cards, from a file as the spool would.
func benchmark(b *testing.B, head string, cards int) {
	var deck []byte
	if head != "" {
		deck = jobs(b, head)[0]
	}
	for i := range cards {
		deck = ebcdic.Pad(appendText(deck, fmt.Sprintf("%09d THE QUICK BROWN FOX JUMPS OVER THE LAZY DOG", i*7919%cards), ebcdic.CP037), len(deck)+record.CardColumns)
	}
	path := filepath.Join(b.TempDir(), "deck")
	if err := os.WriteFile(path, deck, 0o600); err != nil {
		b.Fatal(err)
	}
	file, err := os.Open(path)
	if err != nil {
		b.Fatal(err)
	}
	defer file.Close()
	s, job := newSite(b), Job{Cards: io.NewSectionReader(file, 0, int64(len(deck)))}
	b.ReportAllocs()
	for b.Loop() {
		if result, err := s.Run(b.Context(), job, Output{discard{}, discard{}, discard{}}); err != nil || result.Failed {
			b.Fatal(result, err)
		}
	}
}

const copyJob = "//J JOB CLASS=A\n//S EXEC PGM=IEBGENER\n//SYSPRINT DD DUMMY\n//SYSIN DD DUMMY\n//SYSUT2 DD SYSOUT=A\n//SYSUT1 DD *"

func BenchmarkCopyTen(b *testing.B)     { benchmark(b, copyJob, 10) }
func BenchmarkCopyMillion(b *testing.B) { benchmark(b, copyJob, 1e6) }
func BenchmarkListMillion(b *testing.B) { benchmark(b, "", 1e6) }
func BenchmarkSortMillion(b *testing.B) {
	benchmark(b, "//J JOB\n// EXEC PGM=SORT\n//SYSIN DD *\n SORT FIELDS=(1,9,ZD,A)\n//SORTOUT DD SYSOUT=B\n//SORTIN DD *", 1e6)
}
