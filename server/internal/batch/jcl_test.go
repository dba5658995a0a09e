package batch

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"pgregory.net/rapid"
)

const (
	// say prints its in-stream data. fail ends with condition code 12.
	say  = "EXEC PGM=IEBGENER\n//SYSUT2 DD SYSOUT=A\n//SYSUT1 DD *\n"
	fail = "EXEC PGM=IEBGENER\n"
)

// to72 pads text to column 71 and adds the rest of the card.
func to72(text, rest string) string { return text + strings.Repeat(" ", 71-len(text)) + rest + "\n" }

func TestJCL(t *testing.T) {
	for name, c := range map[string]struct{ deck, expect string }{
		"lower case": {"//a-long-name job class=a\n// exec pgm=iebgener\n//sysut2 dd sysout=b\n//sysut1 dd *\nKept", "has:JOB 7  A-LONG-NAME  USER\npunch:Kept"},
		"untidy":     {"//J JOB\r\n\r\n/*\r\n /*\r\nA NOTE\r\n/*JOBPARM LINES=1\r\n//S\tEXEC\tPGM=IEBGENER\r\nANOTHER\r\n//SYSUT2 DD SYSOUT=*\r\n//SYSUT1 DD *\r\nX\r\n/*\r\n/*\r\n\x1a", "print: X\nhas:WARNING AT CARD 5"},
		"comments":   {"//J JOB (1),'A B',  A COMMENT\n" + to72("//  CLASS=A IT GOES", "X") + "//   ON HERE\n" + to72("//S EXEC PGM=IEFBR14", "X0000010"), "ends:condition code 0"},
		"past 71":    {"//J JOB\n//S EXEC PGM=IEBGENER\n//SYSUT1 DD *\n1A\n//SYSUT2 DD UNIT=SYSDA,SPACE=(TRK,(1,1)),SYSOUT=A,DCB=(BLKSIZE=800,RECFM=FBA)", "print:1A"},
		"DLM":        {"//J JOB\n//S EXEC PGM=IEBGENER\n//SYSUT2 DD SYSOUT=A\n//SYSUT1 DD DATA,\n// DLM='@@'\n/*\n//X JOB\n@@\n// DD *,DLM=ZZ\n/* TOO\nZZ", "print: /*\nprint: //X JOB\nprint: /* TOO"},
		"DDNAME":     {"//J JOB\n//S EXEC PGM=IEBGENER\n//SYSUT1 DD DDNAME=LATER\n// DD DDNAME=NEVER\n//SYSUT2 DD SYSOUT=A\n//LATER DD *\nFOUND", "print: FOUND\nhas:1 record copied"},
		"OUTLIM":     {"//J JOB\n//S EXEC PGM=IEBGENER\n//SYSUT2 DD SYSOUT=A,OUTLIM=2\n//SYSUT1 DD *\nONE\nTWO\nTHREE", "print: TWO\nnever:THREE\nends:abend S722"},
		"LRECL":      {"//J JOB\n//S EXEC PGM=IEBGENER\n//SYSUT2 DD DSN=&&T,DCB=LRECL=3\n//SYSUT1 DD *\nONE\nFOUR", "has:record 2 has 4 bytes\nends:abend S002"},
		"scan only":  {"//J JOB TYPRUN=SCAN\n//S " + say + "RAN", "never:RAN\nends:condition code 0"},
		"no program": {"//J JOB\n//S EXEC PGM=IEBCOPY\n//T " + say + "RAN", "never:RAN\nends:abend S806"},
		"COND": {"//J JOB\n//A " + fail + "//B EXEC PGM=IEFBR14,COND=(12,EQ,A)\n//C EXEC PGM=IEFBR14,COND=((12,NE),(0,EQ,B))\n//D EXEC PGM=IEFBR14,COND=ONLY",
			"has:B                 PGM=IEFBR14        NOT RUN\nhas:C                 PGM=IEFBR14        CONDITION CODE 0\nhas:COND=ONLY\nends:condition code 12"},
		"COND on JOB":   {"//J JOB COND=(8,LE)\n//A " + fail + "//B " + say + "RAN", "never:RAN\nexit:1"},
		"COND=EVEN":     {"//J JOB\n//A EXEC PGM=NONE\n//B " + strings.Replace(say, "GENER", "GENER,COND=((4,LT),EVEN)", 1) + "RAN", "print: RAN\nends:abend S806"},
		"symbols":       {"//J JOB\n// SET Q=OUT\n//P PROC A=X,B='SYS'\n//S EXEC PGM=IEB&A.ER\n//SYSUT2 DD &B&Q=B\n// PEND\n//R EXEC PROC=P,A=GEN\n//S.SYSUT1 DD *\nCARD", "punch:CARD"},
		"override DCB":  {"//J JOB\n//P PROC\n//S EXEC PGM=IEBGENER\n//SYSUT2 DD SYSOUT=A,DCB=(RECFM=FBA)\n//SYSUT1 DD DUMMY\n// PEND\n// EXEC P\n//SYSUT1 DD *\n1TOP\n//S.SYSUT2 DD DCB=BLKSIZE=80", "print:1TOP"},
		"override COND": {"//J JOB\n//P PROC\n//S EXEC PGM=NONE\n//T EXEC PGM=IEFBR14\n// PEND\n//A EXEC PGM=IEFBR14\n// EXEC P,COND.S=(0,EQ),PARM.GO=X", "ends:condition code 0\nhas:no step GO"},
		"temporary": {"//J JOB\n//A EXEC PGM=IEBGENER\n//SYSUT2 DD UNIT=SYSDA,DISP=(,PASS)\n//SYSUT1 DD *\nONE\n//B EXEC PGM=IEBGENER\n//SYSUT2 DD DSN=*.A.SYSUT2,DISP=MOD\n//SYSUT1 DD *\nTWO\n" +
			"//C EXEC PGM=IEBGENER\n//SYSUT1 DD DSN=*.A.SYSUT2,DISP=(OLD,DELETE)\n//SYSUT2 DD SYSOUT=B\n//D EXEC PGM=IEFBR14\n//X DD DSN=*.A.SYSUT2,DISP=OLD", "punch:ONE\npunch:TWO\nhas:JCL ERROR AT CARD 14\nends:JCL error"},
		"no JOB card": {"IF PASSWORD-1 = ONE\n1TWO\n// EXEC PGM=X", "has:JOB 7  LIST  USER ada\nprint: IF PASSWORD-1 = ONE\nprint: 1TWO\nprint: // EXEC PGM=X"},
	} {
		t.Run(name, func(t *testing.T) { newSite(t).run(c.deck).check(t, c.expect) })
	}
}

func TestJCLErrors(t *testing.T) {
	for faulty, want := range map[string]string{
		"//S EXCE PGM=X":                          "3: EXCE is not a JCL operation",
		"//S EXEC IEFBR14":                        "3: procedure IEFBR14 not found",
		"//EXEC PGM=X":                            "3: a blank must come",
		"//S EXEC PGM=X,\n//A DD DUMMY":           "3: the operands end in a comma",
		"//S EXEC PGM=X\n//  PARM=Y":              "4: this looks like a continuation",
		"//S EXEC PGM=X,PARM='A":                  "3: an apostrophe is not closed",
		"//S EXEC PGM=X,COND=(4,LT":               "3: the parentheses do not balance",
		"//S EXEC PGM=X,COND=(4,XX)":              `3: COND: "XX" is not GT`,
		"//S EXEC PGM=X,COND=(4,LT,Z)":            "3: COND: no earlier step is named Z",
		"//S EXEC PGM=X,TIME=SOON":                "3: TIME",
		"//S EXEC PGM=*.Z.SYSLMOD":                "3: PGM: *.Z.SYSLMOD names no earlier DD",
		"//S EXEC":                                "3: EXEC needs PGM=",
		"//A DD DSM=X":                            "3: DSM: not a keyword",
		"//A DD DISP=(OLD,SAVE)":                  "3: DISP",
		"//A DD DSN=G(+1)":                        "3: DSN: +1 is not the name of a member",
		"//../A DD DUMMY":                         "3: /A is not a DD name",
		"//S EXEC FORTGC\n//FROT.A DD *":          "4: the procedure has no step FROT, only FORT",
		"//P PROC\n//S EXEC PGM=X":                "3: the procedure has no PEND",
		"//P PROC\n// EXEC P\n// PEND\n// EXEC P": "4: procedures may nest",
		"// IF RC = 0 THEN":                       "3: the IF statement",
		strings.Repeat("// EXEC PGM=X\n", 255):    "257: a job may have at most 255 steps",
		strings.Repeat("X\n/*\n", 20001):          "39999: a job may have at most 20000 cards",
	} {
		l := newSite(t).run("//J JOB\n//FIRST EXEC PGM=IEFBR14\n" + strings.TrimSuffix(faulty, "\n") + "\n//\n//NEXT JOB\n//S " + say + "STILL RUNS")
		l.check(t, "has:JCL ERROR AT CARD "+want+"\nnever:STEP FIRST\nhas:JOB ENDED: JCL ERROR\nprint: STILL RUNS\nexit:1")
	}
	newSite(t).run("//J JOB").check(t, "has:no EXEC statement\nends:JCL error")
}

func TestPasswordIsNeverPrinted(t *testing.T) {
	for _, cards := range []string{
		"//J JOB USER=A,PASSWORD=SESAME",
		"//J JOB USER=A,\n//  password=sesame,CLASS=A",
		"//J JOB PASSWORD=(SESAME,SESAME2) COMMENT",
		"//J JOB PASSWORD=(OLD,\n//  SESAME)",
		"//J JOB PASSWORD='OPEN SESAME'",
		"//J JOB PASSWORD='OPEN\n//             SESAME'",
		"//J JOB PASSWORD=\n// SESAME",
		"//J JOB USER=A\n//  PASSWORD=SESAME",
		"//J JOB USER=A,\n   PASSWORD=SESAME",
		"//J JOB 'O'BRIEN',PASSWORD=SESAME",
		"//J JOB (1,PASSWORD = SESAME",
		"//J JOB TIME=(PASSWORD=SESAME)",
		"//J JOB PASWORD=SESAME",
		"//J JOB\n//* PASSWORD=SESAME",
		"//JJOB USER=A,PASSWORD=SESAME",
		"/J JOB USER=A,\n// PASSWORD=(X,\n// SESAME)",
		" //J JOB USER=A,Password=Sesame",
		"//J JOB\n// EXEC PGM=IEFBR14\n//K JBO PASSWORD=SESAME",
	} {
		l := newSite(t).run(cards + "\n//S EXEC PGM=IEFBR14")
		if text := strings.ToUpper(l.String()); strings.Contains(text, "SESAME") || !strings.Contains(text, "********") {
			t.Errorf("%s gave\n%v", cards, l)
		}
	}
}

func TestSiteProcedures(t *testing.T) {
	dir := t.TempDir()
	for name, text := range map[string]string{
		"list.JCL":    "\ufeff//LIST PROC TO=A\r\n//S EXEC PGM=IEBGENER\r\n//SYSUT2 DD SYSOUT=&TO\r\n//SYSUT1 DD DDNAME=SYSIN\r\n",
		"FORTGCG.jcl": "// EXEC PGM=IEFBR14",
		"BAD.jcl":     "//S EXEC PGM=X,",
	} {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	s := newSite(t, func(c *Config) { c.Procedures = dir })
	s.run("//J JOB\n// EXEC LIST,TO=B\nNO DD STATEMENT\n// EXEC FORTGCG").check(t, "punch:NO DD STATEMENT\nhas:PGM=IEFBR14")
	s.run("//J JOB\n// EXEC BAD").check(t, "has:procedure BAD is faulty: line 1\nends:JCL error")
	s.run("//J JOB\n// EXEC ../"+strings.ToUpper(filepath.Base(dir))+"/LIST").check(t, "has:not found\nends:JCL error")
}

func TestStandardProcedures(t *testing.T) {
	for name := range strings.FieldsSeq(`WATFIV SORTD FORTGC FORTGCL FORTGCG FORTGCLG FORTGCLD FORTHC FORTHCL FORTHCG FORTHCLG FORTHCLD
		COBUC COBUCL COBUCG COBUCLG COBEC COBECL COBECG COBECLG`) {
		newSite(t).run("//J JOB TYPRUN=SCAN\n// EXEC "+name).check(t, "has:THE JCL IS CORRECT")
	}
}

// No JCL, however wrong, is a failure of the system.
func TestAnyJCLGivesAListing(t *testing.T) {
	s := newSite(t, withCatalog(t), func(c *Config) { c.Fortran, c.Cobol = "no-such-gfortran", "no-such-cobc" })
	heads := strings.Split("//S EXEC PGM=IEBGENER|// EXEC PGM=SORT|// EXEC PGM=IEBPTPCH|// EXEC PGM=IEWL|// EXEC WATFIV|//S EXEC |//P PROC |// PEND |//SYSUT1 DD |//SYSUT2 DD |"+
		"//SYSIN DD |//SORTIN DD |//SORTOUT DD |//SYSLIN DD |//JOBLIB DD |//S.SYSIN DD |// DD |//  |/*|| SORT FIELDS=| PRINT | RECORD FIELD=| OMIT COND=| INCLUDE ", "|")
	pieces := strings.Fields(`, , , ( ) ' = * . & && P S 1 80 CH,A EQ é DATA DUMMY DSN=A DSN=A(B) DSN=&&T DSN=*.SYSUT1 DISP=OLD DISP=(MOD,KEEP) DISP=(,CATLG)
		DISP=(OLD,DELETE) SYSOUT=B DDNAME=SYSIN DLM= DCB= LRECL=5 RECFM=VA COND= PGM= PARM.S= (1,2,CH,A)`)
	rapid.Check(t, func(rt *rapid.T) {
		deck := "//J JOB\n"
		for range rapid.IntRange(0, 12).Draw(rt, "cards") {
			deck += rapid.SampledFrom(heads).Draw(rt, "head") + strings.Join(rapid.SliceOfN(rapid.SampledFrom(pieces), 0, 3).Draw(rt, "operands"), "") + "\n"
		}
		if l := s.run(deck); !strings.HasPrefix(l.log[len(l.log)-1], "0JOB ENDED") {
			rt.Fatal(l)
		}
	})
}
