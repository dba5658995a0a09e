package ftp

import (
	"fmt"
	"io"
	"net"
	"strings"
	"testing"
	"time"

	"tipsim/internal/units"
	"tipsim/server/internal/accounts"
	"tipsim/server/internal/catalog"
)

func allBytes() string {
	b := make([]byte, 256)
	for i := range b {
		b[i] = byte(i)
	}
	return string(b)
}

func TestFileComesBackAsSent(t *testing.T) {
	for _, c := range []struct {
		dialect          Dialect
		parameters, wire string
	}{
		{Dialect1972, "TYPE A", "bare\nfeed\r\nand return\r  \r\n\xE9\x00"},
		{Dialect1972, "TYPE I", allBytes()},
		{Dialect1972, "TYPE E", allBytes()},
		{Dialect1972, "STRU R", "ONE  \r\n\r\n\n\nTW\rO\r\r\n"},
		{Dialect1972, "TYPE F;STRU R", codes("1TITLE\r\n+_____\r\n")},
		{Dialect1972, "MODE T", "A\r\nB\xC1"},
		{Dialect1972, "TYPE P;MODE T;STRU R", "1A\r\n\xC0\xC0 é\xC0\xC1"},
		{Dialect1972, "TYPE I;STRU R;MODE B", "\x01\x01\x00" + allBytes() + "\x01\x00\x00\x02\x00\x00"},
		{Dialect1972, "TYPE I;MODE B", "\x00\x00\x03abc\x02\x00\x00"},
		{Dialect1972, "STRU R;MODE H", "\x02AB\xC5\x84*\x00\x01\x00\x01\x00\x02"},
		{Dialect959, "TYPE A", "bare\nfeed\r\n\xE9"},
		{Dialect959, "TYPE I", allBytes()},
		{Dialect959, "TYPE E T", allBytes()},
		{Dialect959, "TYPE I;STRU R", "a\xFF\xFFb\xFF\x01\xFF\x01\xFF\x02"},
		{Dialect959, "TYPE A C;STRU R;MODE B", "\x80\x00\x041A  \x80\x00\x00\x40\x00\x00"},
		{Dialect959, "TYPE E;STRU R;MODE C", "\x01\xC1\xFF\xD0\x00\x80\x00\x40"},
		{Dialect959, "TYPE I;MODE C", "\xC9\x01x\x00\x40"},
	} {
		t.Run(c.parameters, func(t *testing.T) {
			u := newSite(t).logOn(c.dialect, "ann")
			u.set(c.parameters)
			u.put("STOR f", c.wire)
			equal(t, u.get("RETR f"), c.wire)
		})
	}
}

// The four conventions of RFC 418, and the fine print of its MODE section.
func TestStructureConventions(t *testing.T) {
	u := newSite(t).logOn(Dialect1972, "ann")
	u.set("STRU R")
	u.put("STOR records", "ONE\r\x82\x82\nTWO\r\nLAST")
	equal(t, u.get("RETR records"), "ONE\r\nTWO\r\nLAST\r\n")
	u.set("MODE T")
	equal(t, u.get("RETR records"), "ONE\xC0TWO\xC0LAST\xC0\xC1")
	u.put("STOR none", "\xC1")
	u.say("STAT none,long", "150 0 records")
	u.set("STRU F")
	equal(t, u.get("RETR records"), "ONETWOLAST\xC1")
	u.put("STOR bytes", "A\xC0B\r\n\xC1ignored")
	u.offer("STOR bytes", "no end of file", "452")
	u.set("MODE S")
	equal(t, u.get("RETR bytes"), "AB\r\n")
	equal(t, u.get("RETR records"), "ONETWOLAST")
}

func TestParametersAreCheckedAtOnce(t *testing.T) {
	u := newSite(t).logOn(Dialect1972, "ann")
	u.set("TYPE I")
	u.say("MODE T", "503")
	u.say("STRU R", "200 change one before a transfer")
	u.say("STOR f", "503")
	u.set("MODE B")
	u.put("STOR f", u.records("X"))
}

func TestFilesInAnotherForm(t *testing.T) {
	card := func(text string) string { return codes(fmt.Sprintf("%-80s", text)) }
	s := newSite(t)
	u := s.logOn(Dialect959, "ann")
	u.set("TYPE I")
	u.put("STOR unix", "é A\n\nB\n")
	u.put("STOR windows", "\xFF\xFEA\x00\r\x00\n\x00")
	u.put("STOR deck.ebc", card("//A JOB")+card(""))
	u.set("TYPE E")
	u.put("STOR stream", codes("A\rB\u0085C\r\n"))
	u.set("STRU R;MODE B")
	u.put("STOR cards", u.records(card("A"), card("B")))
	u.set("TYPE E C")
	u.put("STOR listing", u.records(codes("1TOP"), codes("+___"), codes("0END")))
	for _, c := range []struct{ name, parameters, want string }{
		{"unix", "TYPE A", "é A\r\n\r\nB\r\n"},
		{"unix", "TYPE E", codes("é A\r\n\r\nB\r\n")},
		{"unix", "TYPE E;STRU R;MODE B", u.records(codes("é A"), "", codes("B"))},
		{"windows", "TYPE A", "A\r\n"},
		{"deck.ebc", "TYPE A", "//A JOB\r\n\r\n"},
		{"deck.ebc", "TYPE E;STRU R;MODE B", u.records(card("//A JOB"), card(""))},
		{"stream", "TYPE A", "A\rB\r\nC\r\n"},
		{"cards", "TYPE A", "A\r\nB\r\n"},
		{"cards", "TYPE I", card("A") + card("B")},
		{"cards", "TYPE E C;STRU R;MODE B", u.records("\x40"+card("A"), "\x40"+card("B"))},
		{"listing", "TYPE A", "1TOP\r\n+___\r\n0END\r\n"},
		{"listing", "TYPE A T", "TOP\r___\r\n\r\nEND\r\n"},
		{"listing", "TYPE I", codes(fmt.Sprintf("%-133s%-133s%-133s", "1TOP", "+___", "0END"))},
	} {
		u.set("STRU F;MODE S;" + c.parameters)
		equal(t, u.get("RETR "+c.name), c.want)
		if strings.Contains(c.parameters, "MODE B") {
			continue
		}
		u.say("SIZE "+c.name, fmt.Sprintf("213 ^213 %d\r", len(c.want)))
		u.say("REST 2", "350")
		equal(t, u.get("RETR "+c.name), c.want[2:])
		if c.parameters == "TYPE I" {
			u.say("MLST "+c.name, fmt.Sprintf("250 size=%d;", len(c.want)))
		}
	}
	u.put("APPE cards", "C\nD\n")
	u.set("TYPE A")
	equal(t, u.get("RETR cards"), "A\r\nB\r\nC\r\nD\r\n")
	u.put("STOR snow", "ok\r\n☃\r\n")
	u.set("TYPE E")
	_, err := io.ReadAll(u.start("RETR snow"))
	check(t, err) // a reset would keep clients from showing the reply
	u.expect("551 Line 2, column 1")
}

func TestRecordLengthAndDDEF(t *testing.T) {
	u := newSite(t).logOn(Dialect1972, "ann")
	line := func(n int) string { return strings.Repeat("x", n) + "\r\n" }
	u.set("STRU R")
	u.put("STOR plain", line(1012))
	u.offer("STOR plain", line(1)+line(1013), "453 record 2.*1013")
	equal(t, u.get("RETR plain"), line(1012))

	u.set("ALLO D,VS,cards,DCB=(RECFM=F,LRECL=4),DISP=NEW;ALLO D,VI,keyed,DCB=(KEYLEN=2,RKP=1);ALLO D,VI,source")
	u.put("STOR CARDS", "A\r\n")
	u.put("STOR keyed", "z01\r\na02\r\n")
	u.put("STOR source", "A\r\nB\r\n")
	u.say("USER ann", "330")
	u.say("PASS secret", "230")
	u.set("STRU R")
	u.put("STOR cards", "é\r\n") // a new version is like the old
	equal(t, u.get("RETR cards"), "é   \r\n")
	u.offer("APPE keyed", "x03\r\nx02\r\n", "453 out of order")
	equal(t, u.get("RETR keyed"), "z01\r\na02\r\nx03\r\n")
	u.say("STAT source,LONG", "150 DSORG=VI.*line 0000200")
	equal(t, u.get("RETR source"), "A\r\nB\r\n")

	for ddef, want := range map[string]string{
		"DDNAME=D,VS,f": "501", "D,VS": "501", "D,PS,f": "506", "D,VS,f,UNIT=(TA,9)": "506 tapes",
		"D,VS,f,DCB=(LRECL=70000)": "501", "D,VS,f,DCB=(KEYLEN=4)": "503", "D,VS,f,COLOUR=RED": "501",
	} {
		u.say("ALLO "+ddef, want)
	}
}

func TestBrokenTransfers(t *testing.T) {
	ways := map[string]func(u *user, data *net.TCPConn){
		"ABOR": func(u *user, _ *net.TCPConn) { u.abort() },
		"ABOR then close": func(u *user, data *net.TCPConn) {
			u.send("ABOR")
			data.Close()
			u.expect(u.either("201", "426"))
		},
		"reset": func(u *user, data *net.TCPConn) {
			check(u.t, data.SetLinger(0))
			data.Close()
			u.expect(u.either("452", "426"))
		},
		"user killed": func(u *user, data *net.TCPConn) {
			u.send("HELP") // is held, and is no goodbye
			check(u.t, u.conn.(*net.TCPConn).CloseWrite())
			data.Close()
			u.expect(u.either("452", "426"))
		},
	}
	for name, breakOff := range ways {
		t.Run(name, func(t *testing.T) {
			inBoth(t, func(t *testing.T, s *site, u *user) {
				u.put("STOR old", "OLD")
				for _, command := range []string{"STOR old", "STOR new", "APPE new", "APPE old", "STOR .sysprinter"} {
					u := s.logOn(u.dialect, "ann")
					data := u.start(command)
					u.write(data, "half")
					u.awaitBytes(4)
					breakOff(u, data)
				}
				equal(t, u.get("NLST")+u.get("RETR old")+s.output(), "old\r\nOLDhalf")
				used, _ := s.catalog.User("ann").Usage()
				equal(t, used, 7)
			})
		})
	}
}

func TestAbortedRetrieve(t *testing.T) {
	inBoth(t, func(t *testing.T, _ *site, u *user) {
		big := strings.Repeat("0123456789abcdef", 1<<20) // more than the sockets hold
		u.put("STOR big", big)
		data := u.start("RETR big")
		u.abort()
		if _, err := io.Copy(io.Discard, data); err == nil {
			t.Error("the data connection ended as if the file were whole")
		}
		u.say("SIZE big", fmt.Sprint("213 ", len(big)))
	})
}

func TestCommandsDuringTransfer(t *testing.T) {
	s := newSite(t)
	t.Run("USER is held", func(t *testing.T) {
		u := s.logOn(Dialect1972, "ann")
		data := u.start("STOR f")
		u.say("NOP", "200")
		u.say("USER bob\r\nSTAT", "100 STOR /f")
		u.write(data, "ann's")
		data.Close()
		u.expect("252")
		u.expect("330")
		equal(t, s.logOn(Dialect1972, "ann").get("RETR f"), "ann's")
	})
	for _, c := range []struct {
		commands string
		replies  []string
		closes   bool
	}{
		{"BYE", []string{"252", "231"}, true},
		{"BYE\r\nABOR", []string{"252", "231"}, true},
		{"BYE\r\nUSER bob", []string{"252", "231", "330"}, false},
		{"CLSE\r\nUSER bob", []string{"252", "231"}, true},
	} {
		u := s.logOn(Dialect1972, "ann")
		data := u.start("STOR f")
		u.say(c.commands, "232")
		data.Close()
		for _, want := range c.replies {
			u.expect(want)
		}
		if c.closes {
			u.expectClose()
		}
	}
	u := s.logOn(Dialect959, "ann")
	data := u.start("STOR f")
	u.send("NOOP\r\nQUIT")
	data.Close()
	for _, want := range []string{"226", "200", "221"} {
		u.expect(want)
	}
}

func TestTypingAhead(t *testing.T) {
	u, reader := newSite(t).logOn(Dialect1972, "ann"), listen(t)
	u.set(fmt.Sprint("SOCK ", reader.Addr().(*net.TCPAddr).Port))
	u.send("STOR f\r\nBYE")
	for _, want := range []string{"255", "250", "232"} {
		u.expect(want)
	}
}

func TestRestartOfStore(t *testing.T) {
	for _, verb := range []string{"STOR", "APPE"} {
		for before, old := range map[string][]string{"new": nil, "existing": {"OLD"}} {
			t.Run(verb+" "+before, func(t *testing.T) {
				inBoth(t, func(t *testing.T, _ *site, u *user) {
					u.set("STRU R;MODE B")
					if old != nil {
						u.put("STOR f", u.records(old...))
					}
					data := u.start(verb + " f")
					u.write(data, u.block("suspect", "O")+u.block("EOR", "NE")+u.block("mark", "m1")+u.block("EOR", "lost"))
					marker := strings.Fields(u.expect(u.either("251", "110") + ` ^... MARK m1 = \S+\r`))[4]
					data.Close()
					u.expect(u.either("452", "426"))
					u.say("REST 1"+marker, u.either("200", "350"))
					u.say(verb+" f", u.either("501", "554"))
					u.say("REST "+marker, u.either("200", "350"))
					u.put(verb+" f", u.block("EOF", "TWO"))
					want := []string{"ONE", "TWO"}
					if verb == "APPE" {
						want = append(old, want...)
					}
					equal(t, u.get("RETR f"), u.records(want...))
				})
			})
		}
	}
}

func TestRestartOfRetrieve(t *testing.T) {
	inBoth(t, func(t *testing.T, _ *site, u *user) {
		u.put("STOR lines", strings.Repeat("x\r\n", 100)+"last\r\n")
		u.put("STOR bytes", strings.Repeat("x", blockSize)+"last")
		u.set("MODE B")
		equal(t, u.get("RETR bytes")[3+blockSize:], u.block("mark", "S32768")+u.block("data", "last")+u.block("EOF", ""))
		u.say("REST S32768", u.either("200", "350"))
		equal(t, u.get("RETR bytes"), u.block("data", "last")+u.block("EOF", ""))
		u.set("STRU R")
		equal(t, u.get("RETR lines")[400:], u.block("mark", "S100")+u.records("last"))
		u.say("REST S100", u.either("200", "350"))
		equal(t, u.get("RETR lines"), u.records("last"))
	})
}

func TestQuota(t *testing.T) {
	inBoth(t, func(t *testing.T, s *site, u *user) {
		full := u.either("453", "552") + " quota"
		u.put("STOR a", strings.Repeat("a", 1000))
		u.put("STOR a", strings.Repeat("b", 1000)) // the old one does not count
		u.offer("STOR b", strings.Repeat("c", 25), full)
		u.offer("APPE a", strings.Repeat("c", 25), full)
		u.put("STOR b", strings.Repeat("c", 24))
		equal(t, u.get("RETR a"), strings.Repeat("b", 1000))
		s.roll.mu.Lock()
		s.roll.users["ann"] = accounts.Limits{Storage: 2 * units.KiB}
		s.roll.mu.Unlock()
		u.put("STOR c", strings.Repeat("c", 1024))
	}, func(c *Config) { c.Quota = units.KiB })
}

func TestClientCanFinishSendingToHearOfItsQuota(t *testing.T) {
	u := newSite(t, func(c *Config) { c.Quota = units.KiB }).logOn(Dialect959, "ann")
	data := u.start("STOR f")
	u.write(data, strings.Repeat("x", 8<<20))
	data.Close()
	u.expect("552 ann may keep 1KiB")
}

func TestDataComesOnlyFromThePeer(t *testing.T) {
	u := newSite(t).logOn(Dialect959, "ann")
	u.put("STOR deck", "CARD\r\n")
	address := "127.0.0.1:" + u.passivePort()
	other := net.Dialer{LocalAddr: &net.TCPAddr{IP: net.IPv4(127, 0, 0, 2)}, Deadline: time.Now().Add(patience)}
	stranger, err := other.Dial("tcp", address)
	if err != nil {
		t.Skip("this system has only one loopback address:", err)
	}
	defer stranger.Close()
	u.say("RETR deck", "150")
	got, _ := io.ReadAll(stranger)
	equal(t, string(got), "")
	data, err := net.Dial("tcp", address)
	check(t, err)
	expectDeck(t, u, data)
}

func TestStalledTransfer(t *testing.T) {
	inBoth(t, func(_ *testing.T, _ *site, u *user) {
		u.start("STOR f")
		u.expect(u.either("452", "426") + " stalled")
	}, func(c *Config) { c.StallTime = time.Second })
}

func TestPrinting(t *testing.T) {
	s := newSite(t)
	u := s.logOn(Dialect1972, "ann")
	u.put("STOR .sysprinter", "A\r_\r\n\fB\r\n")
	u.set("ALLO D,VI,source;STRU R")
	u.put("STOR source", "END\r\n")
	u.say("SRVR PRINT source", "200")
	u.set("TYPE F;MODE B")
	u.put("APPE .SYSPRINTER", u.block("mark", "1")+u.records(codes("1TOP"), codes("0é")))
	equal(t, s.output(), "ann/sysprinter\n1A\n+_\n1B\n"+"ann/source\n 0000100 END\n"+"ann/sysprinter\n1TOP\n0é\n")
	u.say("STAT .sysprinter", "450")
}

func TestSubmit(t *testing.T) {
	inBoth(t, func(t *testing.T, s *site, u *user) {
		site := u.either("SRVR", "SITE")
		u.set("TYPE I")
		u.put("STOR two", "\uFEFF//A JOB\n\tX\n//B JOB\n")
		u.say(site+" SUBMIT two", u.either("100", "200")+" Job 7 accepted.*Job 8 accepted")
		u.set("TYPE A;STRU R;MODE B")
		u.put("STOR one", u.records("//C JOB"))
		u.say(site+" SUBMIT one", "200 Job 7 accepted")
		u.put("STOR wide", u.records("//D JOB", strings.Repeat("x", 81)))
		u.say(site+" SUBMIT wide", u.either("451", "550")+" wide: card 2, column 81")
		equal(t, s.output(), "ann\n//A JOB\n        X\n//B JOB\nann\n//C JOB\n")
	})
}

func TestJobsSeeWhatUsersStore(t *testing.T) {
	s := newSite(t)
	u := s.logOn(Dialect959, "ann")
	u.set("TYPE I")
	u.put("STOR lib/prog", "A\n")
	w, err := s.catalog.User("ann").Append(t.Context(), "LIB(PROG)", catalog.JobAttributes(false, catalog.Layout{}))
	check(t, err)
	check(t, w.WriteRecord([]byte(codes("B   "))))
	check(t, w.Commit())
	equal(t, u.get("RETR lib/prog"), "A\nB\n")
}
