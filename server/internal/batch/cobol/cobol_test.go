package cobol

import (
	"bytes"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"
)

func cards(text string) []string {
	return strings.Split("       "+strings.ReplaceAll(text, "|", "\n       "), "\n")
}

func TestRewrite(t *testing.T) {
	for old, want := range map[string]string{
		"EXAMINE A (I, 2) TALLYING ALL SPACES.":     "MOVE 0 TO TALLY INSPECT A ( I 2 ) TALLYING TALLY FOR ALL SPACES .",
		"examine a replacing until first '.' by 0.": "INSPECT A REPLACING CHARACTERS BY '0' BEFORE INITIAL '.' .",
		"EXAMINE A|  REPLACING FIRST 'a' BY 'b' X":  "INSPECT A REPLACING FIRST 'a' BY 'b' X",
		"WRITE R FROM S AFTER POSITIONING 3 LINES":  "WRITE R FROM S AFTER 3",
		"P.|    X. NOTE A.B 'C. Y.":                 "P. X. Y.",
		"MOVE 9000 TO SORT-CORE-SIZE.":              "CONTINUE .",
		"P. NOTE A.|    B.|Q. C.":                   "P. Q. C.",
	} {
		if got := strings.Join(strings.Fields(Prepare(cards("PROCEDURE DIVISION.|"+old), nil).String())[2:], " "); got != want {
			t.Errorf("%s became\n%s\nwant\n%s", old, got, want)
		}
	}
}

func TestLaterCobolIsLeftAlone(t *testing.T) {
	for _, valid := range []string{
		"PROCEDURE DIVISION.|    DISPLAY 'EXAMINE A TALLYING ALL 0. NOTE THEN'|    FUNCTION CURRENT-DATE.",
		"DATA DIVISION.|01 CURRENT-DATE PIC X.|01 NOTE PIC X.|PROCEDURE DIVISION.|    MOVE NOTE TO CURRENT-DATE.",
		"PROCEDURE DIVISION.|    PERFORM EXAMINE.|NOTE.|EXAMINE.|    STOP RUN.",
		"PROCEDURE DIVISION.|    COPY A REPLACING ==IF X THEN Y== BY ==Z==. *> THEN",
		"ENVIRONMENT DIVISION.|SELECT F RESERVE 2 ALTERNATE RECORD KEY K RESERVE 1 AREA.",
		"IDENTIFICATION DIVISION.|PROCESS .",
		"PROCEDURE DIVISION.|    REPLACE ==X THEN== BY ==Y==.|    IF X THEN STOP RUN.",
		"PROCEDURE DIVISION.|DISPLAY '" + strings.Repeat("A", 55) + "'\n      -    '' THEN B'.",
		">>SOURCE FORMAT FREE|PROCEDURE DIVISION.|IF A THEN DISPLAY '" + strings.Repeat("A", 55) + "'.",
		"DATA DIVISION.|01 A.|05 BINARY PIC 9.|PROCEDURE DIVISION.",
		"DATA DIVISION.|01 TYPE DETAIL.|05 COL 10 PIC X.|PROCEDURE DIVISION.|CONTINUE.",
	} {
		if got := Prepare(cards(valid), nil); got.String() != strings.Join(cards(valid), "\n")+"\n" || got.Flags != nil {
			t.Errorf("%s became\n%s%v", valid, got, got.Flags)
		}
	}
}

func TestPrepare(t *testing.T) {
	s := Prepare(cards("ID DIVISION.|PROGRAM-ID. 'Top'.|DATA DIVISION.|77 COUNT PIC 9.|COPY book.|PROCEDURE DIVISION USING X.|"+
		"    CALL 'IN' CALL 'OUT' CALL COUNT GO TO CONTINUE.|CONTINUE.|ID DIVISION.|PROGRAM-ID. IN."), nil)
	if s.Name != "Top" || !s.Parameters || !slices.Equal(s.Copies, []string{"BOOK"}) || !slices.Equal(s.Calls, []string{"OUT"}) ||
		!slices.Equal(s.Flags, []string{"-fnot-reserved=CONTINUE", "-fnot-reserved=COUNT"}) {
		t.Errorf("%+v", s)
	}
}

func TestCommentEntriesAreNotCode(t *testing.T) {
	s := Prepare(cards("ID DIVISION.|PROGRAM-ID. P.|REMARKS. A COPY OF THE|    PROCEDURE DIVISION.|PROCEDURE DIVISION USING X."), nil)
	if !s.Parameters || s.Copies != nil {
		t.Errorf("%+v", s)
	}
}

func TestAnyCardsKeepTheirNumbers(t *testing.T) {
	pieces := rapid.SampledFrom(strings.Split("\n       |\n           |\n      -    |\n      *|\n| |\t|. |, |(|)|'|'A'|0 |A |OF |NOTE |EXAMINE |TALLYING |ALL |BY |"+
		"TRANSFORM |FROM |TO |WRITE |AFTER |POSITIONING |THEN|STOP |CURRENT-DATE |ENTER COBOL|COPY |REPLACING |ID DIVISION. |PROGRAM-ID. |REMARKS. |ENVIRONMENT DIVISION. |ASSIGN |DATA DIVISION. ", "|"))
	rapid.Check(t, func(t *rapid.T) {
		text := strings.Split("       PROCEDURE DIVISION. "+strings.Join(rapid.SliceOfN(pieces, 0, 60).Draw(t, "text"), ""), "\n")
		if Prepare(text, func(string) []string { return text }).Card(1<<30) != len(text) {
			t.Fatal("the last line is not of the last card")
		}
	})
}

func TestRecordsRoundTrip(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		f := File{Min: rapid.IntRange(1, 5).Draw(t, "min"), Max: 5}
		records := rapid.SliceOf(rapid.SliceOfN(rapid.Byte(), f.Min, f.Max)).Draw(t, "records")
		var file []byte
		for _, rec := range records {
			file = f.AppendRecord(file, rec)
		}
		r := f.NewReader(bytes.NewReader(file))
		for _, want := range records {
			if got, err := r.ReadRecord(); err != nil || !bytes.Equal(got, want) {
				t.Fatalf("got %q, %v; want %q", got, err, want)
			}
		}
		if _, err := r.ReadRecord(); err == nil {
			t.Fatal("there is a record too many")
		}
	})
}
