package batch

import (
	"strings"
	"testing"
)

// fortranJob wraps statements that are given from column 7, or with a label.
func fortranJob(statements, more string) string {
	var source strings.Builder
	for statement := range strings.SplitSeq(statements, "|") {
		if statement[0] > '9' {
			source.WriteString("      ")
		}
		source.WriteString(statement + "\n")
	}
	return "//J JOB\n//S EXEC FORTGCLG\n//FORT.SYSIN DD *\n" + source.String() + "      END\n" + more
}

func cobolJob(data, procedure, more string) string {
	text := "IDENTIFICATION DIVISION.|PROGRAM-ID. P.|" + data + "|PROCEDURE DIVISION.|" + procedure
	return "//J JOB\n//S EXEC COBUCG\n//COB.SYSIN DD *\n       " + strings.ReplaceAll(text, "|", "\n       ") + "\n" + more
}

const (
	storage = "DATA DIVISION.|WORKING-STORAGE SECTION.|"
	oneFile = "ENVIRONMENT DIVISION.|INPUT-OUTPUT SECTION.|FILE-CONTROL.|SELECT F ASSIGN TO UT-S-MINE.|DATA DIVISION.|FILE SECTION.|FD F.|"
)

func TestPrograms(t *testing.T) {
	for name, c := range map[string]struct{ deck, expect string }{
		"STOP 2 is not an error": {fortranJob("STOP 2", ""), "ends:condition code 2"},
		"STOP 139 is no signal":  {fortranJob("STOP 139", ""), "ends:condition code 139"},
		"STOP 256 is not 0":      {fortranJob("STOP 256", ""), "ends:condition code 256\nexit:1"},
		"past the last card":     {fortranJob("PUNCH, 1|READ (5,*) I", ""), "has:At source card 2, unit 5\npunch:           1\nends:condition code 16"},
		"division by zero":       {fortranJob("READ (5,*) I, J|PRINT *, I/J", "//GO.SYSIN DD *\n5 0"), "ends:abend S0C9"},
		"wild subscript":         {fortranJob("DIMENSION A(2)|READ *, I|PRINT *, A(I)", "//GO.SYSIN DD *\n900000000"), "ends:abend S0C4"},
		"undefined subprogram":   {fortranJob("CALL PLOTS", ""), "has:PLOTS is not defined\nhas:PGM=IEWL           CONDITION CODE 8\nexit:1"},
		"error after a rewrite":  {fortranJob("DO CASE I|X = 1|END CASE|GO TO 5", ""), "has:ERROR AT CARD 4\nexit:1"},
		"no END":                 {strings.TrimSuffix(fortranJob("X = 1", ""), "      END\n"), "has:ERROR AT CARD 1: The program ends too soon\nexit:1"},
		"no source":              {"//J JOB\n// EXEC FORTGCLG", "has:SYSIN is missing\nexit:1"},
		"unit with no DD":        {fortranJob("WRITE (3,*) 'KEPT'", ""), "has:no DD statement FT03F001\nprint: KEPT"},
		"scratch unit":           {fortranJob("WRITE (1,*) 41 + 1|REWIND 1|READ (1,*) I|PRINT *, I + 1", ""), "has:scratch\nnever:   42\nhas:   43"},
		"unit 1 reads its DD":    {fortranJob("READ (1,*) I|WRITE (9,*) -I", "//GO.FT01F001 DD *\n8\n//GO.FT09F001 DD SYSOUT=B"), "punch:          -8"},
		"column 1 is control":    {fortranJob("WRITE (6,'(A)') 'HELLO'", ""), "has:column 1 is carriage control"},
		"signs of the code page": {fortranJob("CHARACTER*3 C|READ '(A)', C|PRINT *, C(3:3), '¬'", "//GO.SYSIN DD *\n¢¢¢"), "print: ¢¬"},
		"text in LOGICAL*1": {fortranJob("LOGICAL*1 STAR/'*'/, L(3)/1H-,ZC1,Z00/, OK, SEEN(2), T/.TRUE./|OK = 1 .LT. 2|SEEN(1) = OK|"+
			"IF (SEEN(1) .AND. T) L(3) = STAR|PRINT 5, L, OK|5     FORMAT (1X, 3A1, L1)", ""), "print: -A*T"},
		"arrays that do not fit":  {fortranJob("COMMON A(300000000)|A(1) = 1", ""), "ends:abend S80A"},
		"arrays that do not link": {fortranJob("COMMON /X/ A(900000000), B|COMMON /Y/ C(900000000), D|B = 1|D = 1", ""), "ends:abend S80A"},

		"COBOL error":      {cobolJob(storage+"77 X PIC X.", "EXAMINE X TALLYING ALL 'A'.|MOVE 1 TO NOWHERE.", ""), "has:ERROR AT CARD 8: 'NOWHERE' is not defined\nexit:1"},
		"data exception":   {cobolJob(storage+"01 R.|05 N PIC S999 COMP-3.", "ACCEPT R.|COMPUTE N = N * 2.", "//GO.SYSIN DD *\nXY"), "has:At source card 9\nends:abend S0C7"},
		"RETURN-CODE 1":    {cobolJob(storage, "MOVE 1 TO RETURN-CODE.", ""), "ends:condition code 1"},
		"missing program":  {cobolJob(storage, "CALL 'ABSENT'.", ""), "ends:abend S806"},
		"input with no DD": {cobolJob(oneFile+"01 R PIC X.", "OPEN INPUT F.", ""), "has:The DD statement MINE is missing.\nends:condition code 16"},
		"input from SYSIN": {cobolJob(oneFile+"01 R PIC XX.", "OPEN INPUT F.|READ F.|READ F.|DISPLAY R.", "//GO.SYSIN DD *\nABC\nDEF"), "print: DE\nhas:only the first 2 columns"},
		"dummy input":      {cobolJob(oneFile+"01 R PIC X.", "OPEN INPUT F.|READ F AT END DISPLAY 'E' 'OF'.", "//GO.MINE DD DUMMY"), "print: EOF"},
		"control by hand":  {cobolJob(oneFile+"01 R PIC X(133).", "OPEN OUTPUT F.|WRITE R FROM '1A'.|WRITE R FROM '-B'.", "//GO.MINE DD SYSOUT=A"), "print:1A\nprint:-B"},
		"text in column 1": {cobolJob(oneFile+"01 R PIC X(133).", "OPEN OUTPUT F.|WRITE R FROM 'AB' AFTER 2.", "//GO.MINE DD SYSOUT=A"), "print:0AB"},
		"printer reopened": {cobolJob(oneFile+"01 R PIC X(80).", "OPEN OUTPUT F.|WRITE R FROM 'ONE' AFTER 1.|CLOSE F.|OPEN OUTPUT F.|WRITE R FROM 'TWO' AFTER PAGE.",
			"//GO.MINE DD SYSOUT=A"), "print: ONE\nprint:1TWO"},
		"punch reopened": {cobolJob(oneFile+"01 R PIC X(80).", "OPEN OUTPUT F.|WRITE R FROM 'ONE'.|CLOSE F.|OPEN OUTPUT F.|WRITE R FROM 'TWO'.",
			"//GO.MINE DD SYSOUT=B"), "punch:ONE\npunch:TWO"},
		"implied decimal point": {cobolJob(storage+"77 N PIC S99V99.|77 E PIC -99.99.", "PERFORM 5 TIMES ACCEPT N MOVE N TO E DISPLAY '=' E|END-PERFORM.",
			"//GO.SYSIN DD *\n1234\n  56\n001K\n1.5\n-2"), "print: = 12.34\nprint: = 00.56\nprint: =-00.12\nprint: = 01.50\nprint: =-02.00"},
		"floating picture": {cobolJob(storage+"77 X COMP-2 VALUE 1.0E+99.|77 Y PIC IS +9.9(4)E+99.", "MOVE X TO Y.", ""),
			"has:ERROR AT CARD 6: a floating-point PICTURE\nnever:AT CARD 5\nexit:1"},
		"endless COBOL":     {cobolJob(oneFile+"01 R PIC X(80).", "OPEN OUTPUT F.|L. WRITE R FROM 'AGAIN'.|GO TO L.", "//GO.MINE DD SYSOUT=A,OUTLIM=3"), "print: AGAIN\nends:abend S722"},
		"machine code":      {"//J JOB\n// EXEC PGM=LOADER\n//SYSLIN DD *\n ESD      0001", "has:System/360 machine code\nexit:1"},
		"newer object deck": {"//J JOB\n// EXEC PGM=LOADER\n//SYSLIN DD *\n*TIPSIM OBJECT 2 FORTRAN 0", "has:newer tipsim\nexit:1"},
		"object deck":       {"//J JOB\n// EXEC PGM=LOADER\n//SYSLIN DD *\n*TIPSIM OBJECT 1 FORTRAN 2\n      STOP 3\n      END\n//* EXEC FORT", "ends:condition code 3"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			siteFor(t, c.deck).run(c.deck).check(t, c.expect)
		})
	}
}

func TestMissingCompiler(t *testing.T) {
	s := newSite(t, func(c *Config) { c.Fortran, c.Cobol = "no-such-gfortran", "no-such-cobc" })
	s.run(fortranJob("STOP", "")).check(t, "has:apt install gfortran\nexit:1")
	s.run(cobolJob(storage, "STOP RUN.", "")).check(t, "has:apt install gnucobol\nexit:1")
}
