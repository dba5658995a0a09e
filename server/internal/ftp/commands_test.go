package ftp

import (
	"fmt"
	"io"
	"net"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"
)

// commandTests has a test for each row of the table in docs/ftp.md, which runs
// on each port that has the command. Ann is logged on and has the file "deck".
var commandTests = map[string]func(t *testing.T, s *site, u *user){
	"USER": func(_ *testing.T, _ *site, u *user) {
		u.set("TYPE E;STRU R;MODE B")
		u.say("user BOB*****", u.either("330", "331"))
		u.say("STAT", u.either("504", "530"))
		u.say("PASS secret", "230")
		u.say("STAT", u.either("100", "211")+" USER bob.*BYTE 8.*HOST.*TYPE A.*STRU F.*MODE S")
		u.say("SIZE deck", u.either("450", "550"))
	},
	"PASS": func(_ *testing.T, s *site, u *user) {
		u = s.connect(u.dialect)
		u.say("PASS secret", u.either("505", "503"))
		for _, name := range []string{"ann", "nobody"} {
			u.say("USER "+name, u.either("330", "331"))
			u.say("PASS wrong", u.either("431", "530")+" user or password invalid")
		}
		u.say("USER ann", "33")
		u.say("PASS wrong", u.either("430", "421"))
		u.expectClose()
	},
	"ACCT": func(_ *testing.T, _ *site, u *user) { u.say("ACCT 1234", u.either("506", "202")) },
	"BYE":  func(_ *testing.T, _ *site, u *user) { u.say("BYE", "231"); u.expectClose() },
	"CLSE": func(_ *testing.T, _ *site, u *user) { u.say("CLSE", "231"); u.expectClose() },
	"QUIT": func(_ *testing.T, _ *site, u *user) { u.say("QUIT", "221"); u.expectClose() },
	"REIN": func(_ *testing.T, _ *site, u *user) { u.say("REIN", "220"); u.say("PWD", "530") },
	"NOP":  func(_ *testing.T, _ *site, u *user) { u.say("NOP", "200 NOP command accepted") },
	"NOOP": func(_ *testing.T, _ *site, u *user) { u.say("NOOP", "200") },
	"HELP": func(_ *testing.T, s *site, u *user) {
		u = s.connect(u.dialect)
		u.say("HELP", u.either("100 RETR name.*MLFL", "214 RETR name.*MLSD"))
		u.say("HELP stru", u.either("100", "214")+` STRU F \| R`)
		u.say("HELP NONE", "501")
	},
	"SYST": func(_ *testing.T, _ *site, u *user) { u.say("SYST", "215 UNIX") },
	"FEAT": func(_ *testing.T, _ *site, u *user) { u.say("FEAT", `211 \n EPSV\r\n.* MLST type\*;.* REST STREAM`) },
	"OPTS": func(_ *testing.T, _ *site, u *user) {
		u.say("OPTS UTF8 ON", "200")
		u.say("OPTS MLST Size;colour;", "200 MLST OPTS size;\r")
		u.say("MLST deck", "250 \n size=6; /deck\r")
		u.say("OPTS OTHER", "501")
	},
	"AUTH": func(_ *testing.T, s *site, u *user) { s.connect(u.dialect).say("AUTH TLS", "502") },
	"SMNT": func(_ *testing.T, _ *site, u *user) { u.say("SMNT other", "502") },
	"BYTE": func(_ *testing.T, _ *site, u *user) {
		u.say("BYTE 8", "200")
		u.say("BYTE 36", "506")
		u.say("BYTE 256", "501")
	},
	"TYPE": func(_ *testing.T, _ *site, u *user) {
		u.set(u.either("TYPE e;TYPE P;TYPE F;TYPE I;TYPE L", "TYPE e;TYPE A C;TYPE E  T;TYPE I;TYPE L 8"))
		u.say("TYPE X", "501")
		u.say("TYPE L 36", u.either("501", "504"))
		u.say("TYPE", u.either("502", "501"))
	},
	"STRU": func(_ *testing.T, _ *site, u *user) {
		u.set("STRU r;STRU F")
		u.say("STRU P", u.either("501", "504"))
	},
	"MODE": func(_ *testing.T, _ *site, u *user) {
		u.set(u.either("MODE t;MODE B;MODE H;MODE S", "MODE b;MODE C;MODE S"))
		u.say(u.either("MODE C", "MODE T"), "501")
	},
	"ALLO": func(_ *testing.T, _ *site, u *user) {
		u.say("ALLO 4096", u.either("200", "202"))
		u.say("ALLO many", "501")
		u.set(u.either("ALLO DD1, VS, wide, DCB=(LRECL=2000)", "ALLO 4096 R 2000") + ";STRU R;MODE B")
		u.put("STOR wide", u.records(strings.Repeat("W", 2000)))
	},
	"REST": func(t *testing.T, _ *site, u *user) {
		u.say("REST 2", u.either("200", "350"))
		equal(t, u.get("RETR deck"), "RD\r\n")
		equal(t, u.get("RETR deck"), "CARD\r\n")
		u.say("REST 3", u.either("200", "350"))
		u.put("STOR deck", "T")
		equal(t, u.get("RETR deck"), "CART")
		u.say("REST 5", u.either("200", "350"))
		u.say("STOR deck", u.either("501", "554"))
		u.say("REST -1", "501")
	},
	"SOCK": func(t *testing.T, _ *site, u *user) {
		u.say("SOCK 458754", "200 TCP port 24014") // the printer on TIP port 7
		u.say("SOCK 16,327683", "200 TCP port 24011")
		u.say("STAT", `100 HOST 16.*\(receive\) 458754.*\(send\) 327683`)
		u.say("SOCK 17,9000", "506 only to your own address")
		u.say("SOCK 127.0.0.2,9000", "506")
		u.say("SOCK 25", "50")
		u.say("SOCK nine", "501")
		unused := listen(t)
		unused.Close()
		u.say("USER ann", "330")
		u.say("PASS secret", "230")
		u.say(fmt.Sprint("SOCK ", unused.Addr().(*net.TCPAddr).Port), "200")
		u.say("RETR deck", "454")
	},
	"PORT": func(t *testing.T, _ *site, u *user) {
		u.say("PORT 127,0,0,2,100,1", "504")
		u.say("PORT 127,0,0,1,0,25", "504")
		u.say("PORT 127,0,0,1,256,1", "501")
		activeRetrieve(t, u, func(port int) string { return fmt.Sprintf("PORT 127,0,0,1,%d,%d", port>>8, port&0xFF) })
	},
	"EPRT": func(t *testing.T, _ *site, u *user) {
		u.say("EPRT |1|127.0.0.2|9000|", "504")
		u.say("EPRT |3|x|9000|", "522")
		activeRetrieve(t, u, func(port int) string { return fmt.Sprintf("EPRT |1|127.0.0.1|%d|", port) })
	},
	"PASV": func(t *testing.T, _ *site, u *user) {
		var high, low int
		_, err := fmt.Sscanf(u.say("PASV", "227"), "227 Entering Passive Mode (127,0,0,1,%d,%d)", &high, &low)
		check(t, err)
		u.say("RETR deck", "150")
		data, err := net.Dial("tcp", fmt.Sprint("127.0.0.1:", high<<8|low))
		check(t, err)
		expectDeck(t, u, data)
	},
	"EPSV": func(t *testing.T, _ *site, u *user) {
		u.say("EPSV 2", "522")
		u.say("EPSV ALL", "200")
		u.say("PASV", "503")
		equal(t, u.get("RETR deck"), "CARD\r\n")
	},
	"RETR": func(t *testing.T, _ *site, u *user) {
		equal(t, u.get("RETR DECK"), "CARD\r\n")
		u.say("RETR none", u.either("450", "550"))
		u.say("RETR /", u.either("451", "550"))
	},
	"STOR": func(t *testing.T, _ *site, u *user) {
		u.put("STOR Deck", "NEW")
		equal(t, u.get("RETR deck"), "NEW")
		u.put("STOR empty", "")
		equal(t, u.get("RETR empty"), "")
		u.say("STOR deck/inside", u.either("451", "550"))
	},
	"STOU": func(t *testing.T, _ *site, u *user) {
		u.put("STOU", "ONE")
		u.put("STOU", "TWO")
		equal(t, strings.Count(u.get("NLST"), "\n"), 3)
	},
	"APPE": func(t *testing.T, _ *site, u *user) {
		u.put("APPE deck", "MORE")
		u.put("APPE new", "FIRST")
		equal(t, u.get("RETR deck")+u.get("RETR new"), "CARD\r\nMOREFIRST")
	},
	"ABOR": func(_ *testing.T, _ *site, u *user) {
		u.say("ABOR", u.either("202", "225"))
		u.start("STOR deck")
		u.abort()
	},
	"RNFR": func(_ *testing.T, _ *site, u *user) {
		u.say("RNFR none", u.either("450", "550"))
		u.say("RNFR deck", u.either("200", "350"))
		u.say("NOOP", "200")
		u.say("RNTO late", u.either("505", "503"))
	},
	"RNTO": func(t *testing.T, _ *site, u *user) {
		u.put("STOR taken", "X")
		u.say("RNFR deck", u.either("200", "350"))
		u.say("RNTO TAKEN", u.either("451", "550"))
		u.say("RNFR deck", u.either("200", "350"))
		u.say("RNTO old.deck", u.either("253", "250"))
		equal(t, u.get("NLST"), "old.deck\r\ntaken\r\n")
	},
	"DELE": func(_ *testing.T, _ *site, u *user) {
		u.say("DELE deck", u.either("254", "250"))
		u.say("DELE deck", u.either("450", "550"))
	},
	"SIZE": func(_ *testing.T, _ *site, u *user) { u.say("SIZE deck", "213 ^213 6\r") },
	"MDTM": func(_ *testing.T, _ *site, u *user) { u.say("MDTM deck", `213 ^213 2\d{13}\r`) },
	"STAT": func(_ *testing.T, _ *site, u *user) {
		u.say("STAT", u.either("100", "211")+" USER ann")
		u.say("STAT deck", u.either("150", "213")+" deck\r")
		u.say("STAT none", u.either("450", "550"))
		u.start("APPE deck")
		u.say("STAT other", u.either("100", "211")+" APPE /deck")
	},
	"LIST": func(t *testing.T, _ *site, u *user) {
		matches(t, u.get("LIST"), u.either(`^deck\r\n(  .*\r\n){5,}$`, `^-rw------- 1 ann +tipsim +6 \w+ +\d+ \d\d:\d\d deck\r\n$`))
		equal(t, u.get(u.either("LIST deck", "LIST -la")), u.get("LIST"))
		u.say("LIST none", u.either("450", "550"))
	},
	"NLST": func(t *testing.T, _ *site, u *user) {
		u.put("STOR lab.one.f", "")
		u.put("STOR lab.two", "")
		u.put("STOR label", "")
		equal(t, u.get("NLST LAB"), "lab.one.f\r\nlab.two\r\n")
		if u.dialect == Dialect959 {
			equal(t, u.get("NLST *.F"), "lab.one.f\r\n")
		}
	},
	"MLSD": func(t *testing.T, _ *site, u *user) {
		u.put("STOR lib(member)", "")
		matches(t, u.get("MLSD"), `^type=file;size=6;modify=\d{14};.* deck\r\ntype=dir;.* lib\r\n$`)
		u.say("MLSD deck", "501")
	},
	"MLST": func(_ *testing.T, _ *site, u *user) {
		u.say("MLST DECK", "250 \n type=file;size=6;.*perm=adfrw; /deck\r")
	},
	"PWD": func(_ *testing.T, _ *site, u *user) { u.say("PWD", `257 "/"`); u.say("XPWD", `257 "/"`) },
	"CWD": func(t *testing.T, _ *site, u *user) {
		u.put("STOR My Labs/one", "1")
		u.say("CWD my labs", "250")
		u.say("PWD", `257 "/My Labs"`)
		equal(t, u.get("RETR one")+u.get("RETR ../deck"), "1CARD\r\n")
		u.say("CWD one", "550")
	},
	"CDUP": func(_ *testing.T, _ *site, u *user) {
		u.say("MKD a/b", "257")
		u.say("CWD a/b", "250")
		for _, want := range []string{"/a", "/", "/"} {
			u.say("CDUP", "250")
			u.say("PWD", `257 "`+want+`"`)
		}
	},
	"MKD": func(_ *testing.T, _ *site, u *user) { u.say(`MKD a"b`, `257 "/a""b"`); u.say("MKD DECK", "550") },
	"RMD": func(_ *testing.T, _ *site, u *user) {
		u.say("MKD a/b", "257")
		u.say("RMD a", "550 not empty")
		u.say("RMD deck", "550")
		u.say("RMD a/b", "250")
		u.say("RMD a", "250")
		u.say("RMD /", "550")
	},
	"SRVR": testServerCommand,
	"SITE": testServerCommand,
	"MAIL": func(t *testing.T, s *site, u *user) {
		stranger := s.connect(u.dialect)
		stranger.say("MAIL ANN", "350")
		stranger.say("Hello,  Ann\r\n\r\nFrom me \x1B[2J\r\n.", "256")
		matches(t, u.get("RETR mailbox"), `^From someone@127.0.0.1 .*\r\nHello,  Ann\r\n\r\n>From me [^\x1B]+\r\n\r\n$`)
	},
	"MLFL": func(t *testing.T, s *site, u *user) {
		s.connect(u.dialect).put("MLFL ann,bob", "One\r\nTwo")
		for _, name := range []string{"ann", "bob"} {
			matches(t, s.logOn(Dialect959, name).get("RETR MAILBOX"), `^From .*\r\nOne\r\nTwo\r\n\r\n$`)
		}
	},
}

func testServerCommand(t *testing.T, s *site, u *user) {
	site := u.either("SRVR", "SITE")
	u.say(site+" HELP", u.either("100", "214")+" PERMIT.*SHARE.*PRINT.*SUBMIT")
	u.say(site+" FORMAT DISK", "500")
	u.say(site+" PRINT", "501")
	u.say(site+" print deck", "200")
	equal(t, s.output(), "ann/deck\n1CARD\n")
}

func activeRetrieve(t *testing.T, u *user, command func(port int) string) {
	listener := listen(t)
	u.say(command(listener.Addr().(*net.TCPAddr).Port), "200")
	u.say("RETR deck", "150")
	data, err := listener.Accept()
	check(t, err)
	expectDeck(t, u, data)
}

func expectDeck(t *testing.T, u *user, data net.Conn) {
	defer data.Close()
	text, err := io.ReadAll(data)
	check(t, err)
	equal(t, string(text), "CARD\r\n")
	u.expect("226")
}

func matches(t *testing.T, text, pattern string) {
	t.Helper()
	if !regexp.MustCompile(pattern).MatchString(text) {
		t.Fatalf("%q does not match %q", text, pattern)
	}
}

func TestCommands(t *testing.T) {
	for verb, test := range commandTests {
		t.Run(verb, func(t *testing.T) {
			t.Parallel()
			inBoth(t, func(t *testing.T, s *site, u *user) {
				cmd, ok := findCommand(verb, u.dialect)
				if !ok {
					u.say(verb, "500")
					return
				}
				if cmd.needs&needsUser != 0 {
					s.connect(u.dialect).say(verb+" deck", u.either("504", "530"))
				}
				u.put("STOR deck", "CARD\r\n")
				test(t, s, u)
			})
		})
	}
}

// TestTableInDocs keeps the manual, the server and commandTests in step.
func TestTableInDocs(t *testing.T) {
	manual, err := os.ReadFile("../../../docs/ftp.md")
	check(t, err)
	var documented, served []string
	for _, row := range regexp.MustCompile("(?m)^\\| `([A-Z]{3,4})\\b[^`]*` \\| (\\d.*?|-) \\| (\\d.*?|-) \\|").FindAllStringSubmatch(string(manual), -1) {
		for i, d := range []Dialect{Dialect1972, Dialect959} {
			if row[2+i] != "-" {
				documented = append(documented, fmt.Sprint(row[1], d))
			}
		}
	}
	for _, c := range commands {
		if commandTests[c.verb] == nil {
			t.Errorf("%s has no test", c.verb)
		}
		for _, d := range []Dialect{Dialect1972, Dialect959} {
			if c.dialects&d != 0 {
				served = append(served, fmt.Sprint(c.verb, d))
			}
		}
	}
	slices.Sort(documented)
	slices.Sort(served)
	if !slices.Equal(documented, served) {
		t.Errorf("documented %v\nserved     %v", documented, served)
	}
}
