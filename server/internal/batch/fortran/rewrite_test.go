package fortran

import (
	"fmt"
	"strings"
	"testing"

	"pgregory.net/rapid"
)

// punch sets statements, separated by |, on cards.
func punch(statements string) (cards []string) {
	for text := range strings.SplitSeq(statements, "|") {
		cards = append(cards, (&statement{text: text}).lines()...)
	}
	return cards
}

func TestRewrite(t *testing.T) {
	for old, want := range map[string]string{
		"COMPLEX FUNCTION F * 16 (X)":      "COMPLEX*16 FUNCTIONF(X)",
		"IMPLICIT REAL*8 (A-H,O-Z,$)":      "IMPLICITREAL*8(A-H,O-Z)",
		"DATA I, J /Z40404040, 3HZ1,/":     "DATAI,J/Z'40404040',3HZ1,/",
		"DATA I /ZC1404040/|FORMAT (A4)":   "DATAI/4HA   /|FORMAT (A4)",
		"CHARACTER L|DATA L/Z5C/, I/Z5C/":  "CHARACTER L|DATAL/1H*/,I/Z'5C'/",
		"LOGICAL*1 L/Z01/":                 "LOGICAL*1L/.TRUE./",
		"IF (A) CALL S(& 1, '&2 ', $3)":    "IF(A)CALLS(*1,'&2 ',*3)",
		"PUNCH FMT, (A(I), I = 1, 2)":      "WRITE(7,FMT)(A(I),I=1,2)",
		"PUNCH 10":                         "WRITE(7,10)",
		"if (x) print, 'It''s', y":         "if(x)print*,'It''s',y",
		"REAL*8 DARCOS|X=DARCOS(ARSIN(Y))": "REAL*8 DARCOS|X=DACOS(ASIN(Y))",
		"ELSE IF (A) THEN DO":              "ELSEIF(A)THEN",
		"A(1) = B = 0":                     "B=0;A(1)=B",
		"DATA K/1/|X=1|INTEGER K,X":        "INTEGERK,X|DATA K/1/|X=1",
		"REAL*8 A*4(2)/1.,2./, B":          "REAL*4 A(2)/1.,2./|REAL*8 B",
		"CHARACTER A*5(2)":                 "CHARACTER*5 A(2)",
		"REAL A(2,3)/1., 2*2./":            "REALA(2,3)/1.,2*2.,3*0/",
		"INTEGER*2 T(4)|DATA T/'IT''S X'/": "INTEGER*2 T(4)|DATAT/2HIT,2H'S,2H X,1*0/",
		"X=RAND(1)|END|FUNCTION RAND(I)":   "EXTERNAL RAND|X=RAND(1)|END|FUNCTION RAND(I)",
		"EXTERNAL F, SIN":                  "EXTERNAL F|INTRINSIC SIN",
		"N = 1; PRINT, N":                  "N=1|PRINT*,N",
		"PRINT *,|  1 N":                   "PRINT *,\n     1 N",
		"PAUSE 12":                         "WRITE(0,'(2A)')'PAUSE ','12'",
	} {
		if got, want := Rewrite(punch(old)).String(), strings.Join(punch(want), "\n")+"\n"; got != want {
			t.Errorf("%s became\n%swant\n%s", old, got, want)
		}
	}
}

func TestFortran77IsLeftAlone(t *testing.T) {
	for _, valid := range []string{
		"PUNCH = 1", "PUNCH(1) = 2", "IF (A) PUNCH10 = 1", "DO 10 WHILE = 1, 2", "WHILE(1) = DO", "PAUSE1 = 2", "EXECUTEX = 1", "DO CASE = 1, 2",
		"IF(1) = ENDWHILE", "REAL FUNCTIONS(8)", "REAL*8 HEIGHT, PUNCH", "CHARACTER*2 HEAD", "L = A == B", "X = VARSIN(Y)",
		"DIMENSION ARSIN(3)|X = ARSIN(1)", "ARCOS(X) = 1|Y = ARCOS(2.)", "X = ARSIN(Y)|END|FUNCTION ARSIN(Z)",
		"PARAMETER (ZED = 1)|DATA I /ZED/", "DATA ZA/1/, ZB/2/", "COMMON /ZA/ ZB, /ZC/ ZD", "CHARACTER C|IF (C .EQ. 'A') STOP", "IF ('A' .EQ. 'B') STOP",
		"CALL ERRSET(1)|END|SUBROUTINE ERRSET(I)", "READ 10, X", "PRINT *, 'PRINT, X'", "FORMAT (1X3HA'B,'ARSIN(')", "DO WHILE (A)",
		"REAL SUM(2)|X=SUM(1)|END|FUNCTION SUM(I)", "SUM(I)=1|X=SUM(1)|END|FUNCTION SUM(I)", "X=NINT(Y)|END|FUNCTION NINT(Y)",
		"SUBROUTINE S(SIN)|EXTERNAL SIN", "EXTERNAL SIN|END|FUNCTION SIN(X)", "CHARACTER A*5, B(2)*3", "INTEGER T(2)/'ABCDE', 'F'/",
		"REAL A(2)|DATA A(1)/1./", "X=1|END|REAL FUNCTION F(X)|REAL X", "X=1|REALX=2", "X=1|CONTAINS|SUBROUTINE S|REAL Y",
	} {
		cards := punch(valid)
		if got := Rewrite(cards).String(); got != strings.Join(cards, "\n")+"\n" {
			t.Errorf("%s became\n%s", valid, got)
		}
	}
}

func TestFullLineInTabFormat(t *testing.T) {
	text := "X = " + strings.Repeat("1", width-4)
	if got := Rewrite([]string{"10      " + text}).String(); got != "10    "+text+"\n" {
		t.Error(got)
	}
}

// Whatever a constant holds and wherever the cards break it, it is not changed.
func TestConstantsSurvive(t *testing.T) {
	pieces := rapid.SampledFrom([]string{"'", `"`, " ", "   ", ",&1", "ARSIN(", ")", "/Z40/", "=", "!", "3H", "PUNCH", "\xac"})
	rapid.Check(t, func(t *rapid.T) {
		text := strings.Join(rapid.SliceOfN(pieces, 1, 60).Draw(t, "text"), "")
		constants := fmt.Sprintf("%dH%s,'%s'", len(text), text, strings.ReplaceAll(text, "'", "''"))
		cards := punch("CALL S(" + strings.Repeat(" ", rapid.IntRange(0, 70).Draw(t, "gap")) + constants + ", &5)")
		for i, card := range cards {
			if cards[i] = strings.TrimRight(card, " "); rapid.Bool().Draw(t, "numbered") {
				cards[i] += strings.Repeat(" ", 72-len(cards[i])) + "SEQ'0010"
			}
		}
		if got, want := Rewrite(cards).String(), strings.Join(punch("CALLS("+constants+",*5)"), "\n")+"\n"; got != want {
			t.Fatalf("got\n%swant\n%s", got, want)
		}
	})
}

func TestAnyCardsKeepTheirNumbers(t *testing.T) {
	pieces := rapid.SampledFrom(strings.Split("      |\n      |\n      |\n     1|\n|\t|IF(|(|)|'|2H|=|,|/|A|1|Z1|DO|CASE|END|AT|READ|PUNCH|PAUSE|DATA|CALL|&1|WHILE(|EXECUTE|REMOTEBLOCK|.EQ.|!|LOGICAL*1|FORMAT(A|;|*2|REAL|REALA(2)|EXTERNAL|IMPLICIT|-|FUNCTION", "|"))
	rapid.Check(t, func(t *rapid.T) {
		cards := strings.Split(strings.Join(rapid.SliceOfN(pieces, 0, 40).Draw(t, "text"), "")+"\n      END", "\n")
		if Inspect(cards); Rewrite(cards).Card(1<<30) != len(cards) {
			t.Fatal("the last line is not of the last card")
		}
	})
}
