package main

import (
	"fmt"
	"io"
	"net"
	"os"
	"regexp"
	"strconv"
	"strings"
	"testing"
)

// TestRJE works RFC 407 by hand against the real program, and then holds the
// table of replies in the manual against what it heard.
func TestRJE(t *testing.T) {
	t.Parallel()
	tests := map[string]func(*testing.T){
		"HotReaderScenario":     testHotReaderScenario,
		"JobAtATimeScenario":    testJobAtATimeScenario,
		"ThreeHostScenario":     testThreeHostScenario,
		"Conventions":           testConventions,
		"LogOn":                 testLogOn,
		"ConnectionLimits":      testConnectionLimits,
		"EndsOfInput":           testEndsOfInput,
		"JobLimits":             testJobLimits,
		"NetCards":              testNetCards,
		"SixCodings":            testSixCodings,
		"WhereItConnects":       testWhereItConnects,
		"Operator":              testOperator,
		"Dispositions":          testDispositions,
		"BusyPrinter":           testBusyPrinter,
		"TransmissionControls":  testTransmissionControls,
		"Recover":               testRecover,
		"FTPFailures":           testFTPFailures,
		"UnclaimedOutput":       testUnclaimedOutput,
		"Alter":                 testAlter,
		"DamagedSpool":          testDamagedSpool,
		"StalledPeersDelayNone": testStalledPeersDelayNone,
	}
	ran := make(chan bool, len(tests))
	t.Cleanup(func() {
		if len(ran) == len(tests) && !t.Failed() {
			checkReplyTable(t)
		}
	})
	for name, test := range tests {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			test(t)
			ran <- true
		})
	}
}

func checkReplyTable(t *testing.T) {
	manual, err := os.ReadFile("../../docs/rje.md")
	noError(t, err)
	const assigned = "000 030 050 060 100 150 151 160 161 200 201 202 203 204 230 231 232 240 250 251 252 253 254 " +
		"260 261 262 263 264 300 301 330 360 400 401 430 431 432 434 435 436 440 441 442 443 444 445 450 451 452 453 " +
		"460 461 462 463 464 465 466 467 500 501 502 503 504 505 506 507 508 509 510 511 512"
	for code := range strings.FieldsSeq(assigned) {
		row := regexp.MustCompile(`(?m)^\| ` + code + ` \|.*`).Find(manual)
		number, _ := strconv.Atoi(code)
		if _, heard := provoked.Load(number); row == nil || heard == strings.Contains(string(row), "Never") {
			t.Errorf("reply %s: provoked is %v, and the manual has %q", code, heard, row)
		}
	}
}

func wantIn(t testing.TB, text string, words ...string) {
	t.Helper()
	for _, w := range words {
		if !strings.Contains(text, w) {
			t.Errorf("%q is not in:\n%.2000s", w, text)
		}
	}
}

func feed(t testing.TB, w io.Writer, cards string) {
	t.Helper()
	_, err := io.WriteString(w, cards)
	noError(t, err)
}

// scenarioSite has a reader on socket H50003 and a printer on H70002.
func scenarioSite(t *testing.T) (d *dialogue, reader, printer bareDevice) {
	for reader.TCPListener == nil {
		printer = listenAsDevice(t, "127.0.0.1:0")
		port := printer.Addr().(*net.TCPAddr).Port
		if l, err := net.Listen("tcp", fmt.Sprint("127.0.0.1:", port-3)); err == nil {
			t.Cleanup(func() { l.Close() })
			reader = bareDevice{TCPListener: l.(*net.TCPListener), t: t}
			d = startSite(t, fmt.Sprintf("tip: {base: %d}", port-14)).dial(t)
		}
	}
	d.say("USER=myself", 230)
	d.say("PASS=dorwssap", 230)
	d.say("OUT=H70002", 200)
	d.say("INPUT=H50003", 240)
	return d, reader, printer
}

func testHotReaderScenario(t *testing.T) {
	d, reader, printer := scenarioSite(t)
	cards := reader.accept()
	for _, name := range []string{"FIRST", "SECOND"} {
		feed(t, cards, copyJob(name, "A", "HELLO FROM "+name))
		job := d.accepted()
		d.hear(261, "Job "+job+" completed, awaiting output transfer")
		wantIn(t, printer.receive(), "JOB "+job+"  "+name, "\nHELLO FROM "+name+"\r\n")
		d.hear(60, "Job "+job+",printer delivered")
		d.say("STATUS "+job, 161, "printer delivered")
	}
	d.say("STATUS", 160, "Input from H50003 is in progress; 2 jobs accepted")
}

func testJobAtATimeScenario(t *testing.T) {
	d, reader, printer := scenarioSite(t)
	for _, text := range []string{"ONE DECK", "ANOTHER"} {
		cards := reader.accept()
		feed(t, cards, strings.TrimSuffix(copyJob("J", "A", text), "//\n"))
		cards.Close()
		d.hear(60, "Input ended; 7 cards read, 1 job accepted")
		wantIn(t, printer.receive(), text)
		d.say("INPUT", 240)
	}
}

func testThreeHostScenario(t *testing.T) {
	hostA, hostB := newSite(t, ""), newSite(t, "")
	hostA.addUser("roundab1", "aaabbbc")
	hostB.addUser("rounder", "x.x.x")
	hostB.addUser("roundab1", "aaabbbc")
	hostB.ftp = "127.0.0.2:0"
	hostA.start()
	hostB.start()
	_, ftpA, _ := net.SplitHostPort(hostA.ftp)
	_, ftpB, _ := net.SplitHostPort(hostB.ftp)
	hostC := newSite(t, fmt.Sprintf("hosts: [{name: HOSTA, address: 127.0.0.1, ftp: %s}, {name: HOSTB, address: 127.0.0.2, ftp: %s}]", ftpA, ftpB))
	hostC.addUser("roundabout", "aaabbbc")
	hostC.start()
	storeText(t, hostB.ftp, "rounder", "x.x.x", "my.jobinput", copyJob("ROUND", "B", "A PUNCHED CARD"))

	d := hostC.dial(t)
	d.say("USER=roundabout", 330)
	d.say("PASS=aaabbbc", 230)
	for _, command := range []string{"OUTUSER=roundab1", "OUT=:E/.sysprinter", "OUT puncher = (S)HOSTB:NE/my.savepunch", "INUSER=rounder", "INPASS=x.x.x"} {
		d.say(command, 200)
	}
	d.say("INPUT=HOSTB:E/my.jobinput", 240)
	job := d.accepted()
	d.hear(60, ",printer delivered")
	d.hear(60, ",puncher saved")
	d.say("BYE", 231)
	wantIn(t, filesUnder(t, hostA.dir+"/paper"), "JOB 1  ROUND  USER roundabout")
	wantIn(t, retrieveText(t, hostB.ftp, "roundab1", "aaabbbc", "my.savepunch"), "A PUNCHED CARD")
	wantIn(t, filesUnder(t, hostC.dir+"/spool/files"), "aaabbbc")

	d = hostC.logOn(t, "roundabout", "aaabbbc")
	d.say("STATUS job "+job+" puncher", 150, "saved (1 record)")
	d.say("ABORT job "+job+" puncher", 203)
	d.say("CHANGE job "+job+" puncher = (D)", 464)
	if strings.Contains(filesUnder(t, hostC.dir)+hostC.log.String(), "aaabbbc") {
		t.Error("the FTP password outlived its job")
	}
}

func testConventions(t *testing.T) {
	s := startSite(t, "")
	d := s.dial(t)
	d.say("HELP", 100, "REINIT", "RECOVER")
	d.say("STATUS", 504)
	d.say("  uSeR   Ann ", 230, "ann")
	for command, code := range map[string]int{
		"inpath local : a e / my.deck": 200, "o\ru\nt  b  =  ( h )": 200, "OUTPATH=d9000": 200, "OQ\xff\xf7P\xff\xfd\x03": 200,
		"ACCT 1": 200, "INACCT=1": 200, "OUTACCT 1": 200, "INID x": 200, "OUTPASS y": 200, "help out": 100,
		"FROB": 500, strings.Repeat("x", 64<<10+1): 500, "OP " + strings.Repeat("x", 60<<10): 501,
		"OUT 9000": 501, "OUT tape=9000": 501, "OUT=(X)": 501, "INPATH=9000:Q": 501, "BYE now": 501, "STATUS x": 501,
		"OUT=": 502, "OUT=(S)": 502, "CANCEL": 502, "INID =": 502,
		"OUT=(H)9000": 503, "OUT=H70003": 503, "INPATH=H50002": 503, "OUT=NOWHERE/x": 503, "OUT=80": 503,
		"ABORT": 202, "STATUS 99": 464, "CANCEL JOB99": 464, "HOLD job 99": 464, "ALTER 99 HOLD": 464, "OPER WHO": 504,
	} {
		if strings.Contains(command, "\xff\xfd") {
			feed(t, d.conn, command+"\r\n")
			if got, _ := d.read(); got != "\xff\xfc\x03200 OK" {
				t.Errorf("negotiation: got %q", got)
			}
			continue
		}
		d.say(command, code)
	}
	feed(t, d.conn, "\xff\xf6")
	d.hear(0, "Yes")
	d.say("REINIT", 204)
	d.say("INPUT", 504)
	d.say("USER ann", 230)
	d.say("INPUT", 360)

	nc := s.dial(t)
	feed(t, nc.conn, "USER bob\n\nBYE\n")
	nc.hear(230, "bob")
	nc.hear(231, "")
	nc.hungUp()
}

func testLogOn(t *testing.T) {
	s := startSite(t, "")
	early := s.logOn(t, "ann", "")
	s.addUser("ann", "secret-a")
	s.addUser("bob", "secret-b")
	feed(t, early.conn, "STATUS\r\n")
	early.hear(434, "accounts")

	d := s.dial(t)
	d.say("PASS x", 505)
	d.say("USER ann", 330, "\xff\xfb\x01")
	feed(t, d.conn, "\xff\xfd\x01PASS secret-a\r\n")
	if got, _ := d.read(); !strings.HasPrefix(got, "\xff\xfc\x01230 ") {
		t.Errorf("after a hidden password: got %q", got)
	}
	job := d.submit("A CARD\n")
	d.say("USER bob", 330)
	d.say("PASS wrong", 431)
	d.say("PASS secret-b", 505)
	d.say("STATUS "+job, 161, "user ann")
	d.say("INPATH=9000", 200)
	d.say("USER bob", 330)
	d.say("PASS secret-b", 230)
	d.say("INPUT", 360)
	for _, command := range []string{"STATUS %s", "CANCEL %s", "CHANGE %s=9000", "ALTER %s HOLD", "ABORT %s", "BACK 2 PAGES %s"} {
		d.say(fmt.Sprintf(command, job), 464)
	}

	guesser := s.connect(t, "127.0.0.2")
	guesser.hear(300, "")
	guesser.say("USER ../x", 432)
	guesser.say("USER nobody", 330)
	guesser.say("PASS secret-a", 431)
	guesser.say("USER ann", 330)
	guesser.say("PASS secret-b", 430)
	guesser.hungUp()

	if _, stderr, status := s.tipsim("", "serve", "--rje", "127.0.0.1:0"); status == 0 || !strings.Contains(stderr, "another tipsim server") {
		t.Errorf("a second server: status %d, %s", status, stderr)
	}
	s.stop()
	d.hear(436, "")
	d.hungUp()
	if strings.Contains(s.log.String()+filesUnder(t, s.dir), "secret-") {
		t.Error("a password is in the log or on disk")
	}
}

func testConnectionLimits(t *testing.T) {
	startSite(t, "server: {limits: {logon_time: 100ms}}").dial(t).hear(430, "time")

	s := startSite(t, "server: {limits: {max_connections: 2, max_per_address: 1}}")
	s.dial(t)
	s.connect(t, "127.0.0.1").hear(401, "Your address")
	s.connect(t, "127.0.0.2").hear(300, "")
	s.connect(t, "127.0.0.3").hear(401, "This server")
}

func testEndsOfInput(t *testing.T) {
	s := startSite(t, "")
	const half = "//HALF JOB\n//S EXEC PGM=IEFBR14\n"
	ends := map[string]func(*dialogue, *net.TCPConn){
		"abort":  func(d *dialogue, _ *net.TCPConn) { d.say("ABORT", 201) },
		"reinit": func(d *dialogue, _ *net.TCPConn) { d.say("REINIT", 204) },
		"drop":   func(d *dialogue, _ *net.TCPConn) { d.conn.Close() },
		"reset": func(d *dialogue, reader *net.TCPConn) {
			noError(t, reader.SetLinger(0))
			reader.Close()
			d.hear(460, "")
		},
	}
	for user, end := range ends {
		d := s.logOn(t, user, "")
		reader := d.input("")
		feed(t, reader, copyJob("WHOLE", "A", "X")+half)
		d.accepted()
		d.say("INPUT=9000", 504)
		end(d, reader)
		if _, err := io.ReadAll(reader); err == nil {
			t.Errorf("%s: the reader saw a clean close", user)
		}
		s.logOn(t, user, "").say("STATUS", 160, "you have 1 job", "name WHOLE")
	}

	d := s.logOn(t, "bye", "")
	reader := d.input("")
	d.say("BYE", 232)
	d.say("STATUS", 504)
	d.say("USER bye", 230)
	d.say("BYE", 232)
	feed(t, reader, half)
	reader.Close()
	d.accepted()
	d.hear(231, "")
	d.hungUp()
}

func testJobLimits(t *testing.T) {
	s := startSite(t, "server: {limits: {cards: 10, jobs: 2, spool: 1KiB}}")
	d := s.logOn(t, "ann", "")
	reader := d.input("")
	feed(t, reader, "//LONG JOB\n"+strings.Repeat("X\n", 10))
	d.hear(461, "job LONG: it has more than 10 cards") // before the job has ended
	feed(t, reader, copyJob("WIDE", "A", strings.Repeat("X", 81))+copyJob("DASH", "A", "A—B"))
	d.hear(461, "job WIDE: card 18, column 81")
	d.hear(461, "job DASH: card 26, column 2")
	feed(t, reader, "NET OP ALONE\n/*EOF\nONE\n/*EOF\nTWO\n/*EOF\nTHREE\n/*EOF\n")
	d.hear(461, "NET cards have no job")
	d.hear(460, "2 jobs in the spool, which is your limit")
	d.hear(60, "2 jobs accepted")

	d = s.logOn(t, "bob", "")
	d.hear(261, "Job "+d.submit(numberedCards(5)))
	feed(t, d.input(""), numberedCards(10))
	d.hear(460, "limit of 1KiB")
}

func testNetCards(t *testing.T) {
	s := newSite(t, "")
	for _, user := range []string{"ann", "bob", "cy"} {
		s.addUser(user, "secret-"+user)
	}
	s.start()
	d := s.logOn(t, "ann", "secret-ann")
	printer := listenAsDevice(t, "127.0.0.1:0")
	d.say("OUT="+printer.socket, 200)
	d.say("OP FROM THE TERMINAL", 200)
	reader := d.input("")
	feed(t, reader, "NET OUTUSER=bob\nNET OUTPASS=secret\nNET+-bob\nNET OUT=LOCAL/listing\n"+
		"NET OUTUSER=cy\nNET OUTPASS=secret-cy\nNET OUT B=LOCAL/cards\nNET OP FROM A CARD\n"+
		strings.TrimSuffix(copyJob("ONE", "B", "PUNCHED"), "//\n")+
		"NET+X\nNET OUTPAS=secret-x\nNET OUT 9000\nNET OUTUSER\nNET OUT=(D)9000\nNET BYE\n"+copyJob("TWO", "A", "NETWORK"))
	for code, card := range map[int]int{512: 16, 507: 17, 508: 18, 509: 19, 510: 20, 511: 21} {
		if text := d.hear(code, fmt.Sprint("Job 2 NET card ", card)); strings.Contains(text, "secret") {
			t.Errorf("%q shows a password", text)
		}
	}
	second := printer.receive()
	d.hear(60, "Job 1,printer delivered")
	d.hear(60, "Job 1,puncher delivered")
	first := retrieveText(t, s.ftp, "bob", "secret-bob", "listing")
	wantIn(t, first, "JOB 1  ONE")
	wantIn(t, retrieveText(t, s.ftp, "cy", "secret-cy", "cards"), "PUNCHED")
	wantIn(t, second, "JOB 2  TWO", "NETWORK")
	s.stop()
	wantIn(t, s.log.String(), "job 1 ONE, user ann: FROM A CARD", "job 2 TWO, user ann: FROM THE TERMINAL")
	if strings.Contains(first+second+s.log.String(), "secret") {
		t.Error("a password is in a listing or the log")
	}
}

func testSixCodings(t *testing.T) {
	const blanks, ebcdicBlanks = " ", "\x40"
	block := func(data string) string { return "\x01\x00" + string([]byte{byte(len(data))}) + data }
	const end = "\x02\x00\x00"
	d := startSite(t, "").logOn(t, "ann", "")
	fixed := startSite(t, "hosts: [{name: UCSB, address: 127.0.0.1, records: fixed}]").logOn(t, "ann", "")
	for _, c := range []struct {
		d                      *dialogue
		coding, cards, printed string
	}{
		{d, ":T", "5¢|\r\n", "\f\r\n5¢|\r\n"},
		{d, ":TE", "\xF5\x4A\x4F\r\x25", "\f\r\x25\xF5\x4A\x4F\r\x25"},
		{d, ":N", block("5¢|") + end, block("5¢|") + end},
		{d, ":NE", block("\xF5\x4A\x4F") + end, block("\xF5\x4A\x4F") + end},
		{d, ":A", block("-5¢|") + end, block(" 5¢|") + end},
		{d, ":AE", block("\x60\xF5\x4A\x4F") + end, block("\x40\xF5\x4A\x4F") + end},
		{fixed, ":N", "5\xA2|" + strings.Repeat(blanks, 77), "5\xA2|" + strings.Repeat(blanks, 129)},
		{fixed, ":AE", "\x60\xF5" + strings.Repeat(ebcdicBlanks, 79), "\x40\xF5" + strings.Repeat(ebcdicBlanks, 131)},
	} {
		printer := listenAsDevice(t, "127.0.0.1:0")
		c.d.say("OUT="+printer.socket+c.coding, 200)
		reader := c.d.input(c.coding)
		feed(t, reader, c.cards)
		reader.Close()
		c.d.hear(60, "1 card read, 1 job accepted")
		if got := printer.receive(); !strings.HasSuffix(got, c.printed) {
			t.Errorf("%s: got %q, want it to end %q", c.coding, got, c.printed)
		}
	}
}

func testWhereItConnects(t *testing.T) {
	s := startSite(t, "hosts: [{name: LAB, number: 16, address: 127.0.0.3}]")
	elsewhere, lab := listenAsDevice(t, "127.0.0.2:0"), listenAsDevice(t, "127.0.0.3:0")
	d := s.logOn(t, "ann", "")
	d.say("INPUT=127.0.0.2,"+elsewhere.socket, 442, "connects only")
	d.say("INPUT=[127.0.0.2:"+elsewhere.socket+"]/deck", 440, "connects only")
	d.say("OUT=127.0.0.2,"+elsewhere.socket, 504, "connects only")
	d.say("OUT=H10,"+lab.socket, 200)
	d.submit("NET OUT=127.0.0.2," + elsewhere.socket + "\nTO THE LAB\n")
	d.hear(511, "connects only")
	wantIn(t, lab.receive(), "TO THE LAB")

	there := s.connect(t, "127.0.0.2")
	there.hear(300, "")
	there.say("USER bob", 230)
	there.say("INPUT="+elsewhere.socket, 240)
	elsewhere.accept()

	if _, stderr, status := newSite(t, "").tipsim("", "serve", "--rje", "0.0.0.0:0"); status != 2 || !strings.Contains(stderr, "needs accounts") {
		t.Errorf("beyond loopback with no accounts: status %d, %s", status, stderr)
	}
}

func testOperator(t *testing.T) {
	s := newSite(t, "")
	s.addUser("teacher", "pw", "--operator")
	s.addUser("ann", "pw", "--name", "=cmd|' /C calc'!A0")
	s.start()
	operate := func(args ...string) string {
		t.Helper()
		stdout, stderr, status := s.tipsim("pw", append(args, "--server", s.rje, "--user", "teacher")...)
		if status != 0 {
			t.Fatalf("%s: %s", args, stderr)
		}
		return stdout
	}
	teacher, ann := s.logOn(t, "teacher", "pw"), s.logOn(t, "ann", "pw")
	job := ann.submit("NET OP MOUNT \x1b[2JPAPER\n" + copyJob("WORK", "B", "ONE", "TWO"))
	ann.hear(261, "")
	teacher.hear(60, "user ann: MOUNT \uFFFD[2JPAPER")
	wantIn(t, operate("operator", "messages"), "job 1 WORK, user ann")
	wantIn(t, operate("operator", "who"), "ann ", "teacher ")
	wantIn(t, operate("jobs", "--all"), "WORK  ann")
	wantIn(t, operate("operator", "report"), "user,name,jobs,failed,cards_read", "\nann,'=cmd|' /C calc'!A0,1,0,9,", "\nteacher,,0,")
	operate("operator", "notice", "Five", "minutes")
	ann.hear(30, "Five minutes")
	teacher.say("CANCEL "+job, 262)
	ann.hear(60, "cancelled by teacher")
	operate("operator", "logoff", "ANN")
	ann.hear(434, "")
	ann.hungUp()

	ann = s.logOn(t, "ann", "pw")
	operate("operator", "close")
	ann.submit("NET OUT=LOCAL/work.in.hand\nX\n")
	ann.hear(60, "printer delivered")
	ann = s.dial(t)
	ann.say("USER ann", 330)
	ann.say("PASS pw", 401)
	operate("operator", "open")
	s.logOn(t, "ann", "pw").say("OPER CLOSE", 504)
}
