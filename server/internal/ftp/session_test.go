package ftp

import (
	"fmt"
	"net"
	"strings"
	"testing"
	"time"

	"tipsim/internal/testenv"
	"tipsim/internal/units"
)

func TestCommandLengthAndBlanks(t *testing.T) {
	u := newSite(t).logOn(Dialect1972, "ann")
	u.put("STOR   my deck . one ", "X")
	u.say(fmt.Sprintf("%-256s", "SIZE mydeck.one"), "213")
	u.say(fmt.Sprintf("%-257s", "SIZE mydeck.one"), "500 256")
	u.say(strings.Repeat("x", 100000), "500 256")
	u.say("DELE half a comm\x81NOP", "200") // BREAK drops the line so far
	u.say("STOR bad\x1Bname", "501")
}

func TestShortNames(t *testing.T) {
	inBoth(t, func(_ *testing.T, _ *site, u *user) {
		u.put("STOR eighteen.eighteen", "")
		u.say("STOR a.ninechars", u.either("501", "553")+" ninechars")
	}, func(c *Config) { c.ShortNames = true })
}

func TestByeCanKeepTheConnection(t *testing.T) {
	u := newSite(t, func(c *Config) { c.ByeKeepsConnection = true }).logOn(Dialect1972, "ann")
	u.say("BYE", "231")
	u.say("STAT", "504")
	u.say("USER bob", "330")
	u.say("CLSE", "231")
	u.expectClose()
}

func TestDemoUsers(t *testing.T) {
	newSite(t).connect(Dialect1972).say("USER ARPA", "330")
	s := newSite(t, func(c *Config) { c.DemoUsers = true })
	u := s.connect(Dialect1972)
	for _, name := range []string{"ARPA", "ARPA1", "ARPA2"} {
		u.say("USER "+name, "230")
		u.put("STOR f", name)
		u.say("SRVR SUBMIT f", "451 need an account")
		u.say("STOR .sysprinter", "451 need an account")
	}
	u.say("USER ARPA3", "330")
	s.roll.set("arpa")
	u.say("USER ARPA", "330")
}

func TestAccountsChangeUnderARunningServer(t *testing.T) {
	inBoth(t, func(_ *testing.T, s *site, ann *user) {
		bob := s.logOn(ann.dialect, "bob")
		data := bob.start("STOR f")
		s.roll.set("cy")
		ann.say("NOOP", ann.either("434", "421"))
		ann.expectClose()
		data.Close()
		bob.expect(bob.either("451", "550"))

		s.roll.set()
		anyone := s.connect(ann.dialect)
		anyone.say("USER ../x", anyone.either("431", "530"))
		anyone.say("USER cy", "230")
		anyone.say("PASS whatever", "230")
		s.roll.set("cy")
		anyone.say("NOOP", ann.either("434", "421"))
	})
}

func TestOperatorStopsLogOns(t *testing.T) {
	inBoth(t, func(_ *testing.T, s *site, u *user) {
		waiting := s.connect(u.dialect)
		s.closed.Store(true)
		waiting.say("USER bob", u.either("401", "421"))
		u.say("NOOP", "200")
	})
}

func TestConnectionLimits(t *testing.T) {
	for _, limit := range []func(*Config){func(c *Config) { c.MaxConnections = 2 }, func(c *Config) { c.MaxPerAddress = 2 }} {
		s := newSite(t, limit)
		s.connect(Dialect1972)
		s.connect(Dialect959)
		s.dial(Dialect1972).expect("401 Too many")
	}
}

func TestTimeLimits(t *testing.T) {
	t.Parallel()
	u := newSite(t, func(c *Config) { c.LogOnTime = 50 * time.Millisecond }).connect(Dialect1972)
	u.expect("430")
	u.expectClose()
	u = newSite(t, func(c *Config) { c.IdleTime = 50 * time.Millisecond }).logOn(Dialect959, "ann")
	u.expect("421")
	u.expectClose()
}

func TestShutdown(t *testing.T) {
	inBoth(t, func(t *testing.T, s *site, u *user) {
		u.put("STOR f", "old ")
		u.write(u.start("APPE f"), "new")
		u.awaitBytes(3)
		s.stop()
		u.expect(u.either("452", "426"))
		u.expect(u.either("436", "421"))
		info, err := s.catalog.User("ann").Stat("f")
		check(t, err)
		equal(t, info.Size, 7)
	})
}

func TestPassivePorts(t *testing.T) {
	taken, err := net.Listen("tcp", testenv.Address(t))
	check(t, err)
	port := taken.Addr().(*net.TCPAddr).Port
	u := newSite(t, func(c *Config) { c.PassivePorts = fmt.Sprintf("%d-%d", port, port) }).logOn(Dialect959, "ann")
	u.say("EPSV", "425")
	taken.Close()
	equal(t, u.passivePort(), fmt.Sprint(port))
}

func TestNoNameLeavesItsCatalog(t *testing.T) {
	s := newSite(t)
	s.logOn(Dialect959, "bob").put("STOR private", "bob's")
	u := s.logOn(Dialect959, "ann")
	for _, name := range []string{"../bob/private", "/../bob/private", `..\bob\private`, "../index.db", "../../version"} {
		u.say("RETR "+name, "550")
	}
	u.put("STOR ../../escaped", "")
	equal(t, u.get("NLST /"), "/escaped\r\n")
}

func TestTeacherHandsOutDecks(t *testing.T) {
	inBoth(t, func(t *testing.T, s *site, ann *user) {
		site, denied, gone := ann.either("SRVR ", "SITE "), ann.either("451", "550"), ann.either("254", "250")
		ann.put("STOR class.one", "1")
		ann.put("STOR class.two", "2")
		ann.put("STOR classified", "answers")
		bob, cy := s.logOn(ann.dialect, "bob"), s.logOn(ann.dialect, "cy")
		bob.say(site+"SHARE lab,ann,class", denied)
		ann.say(site+"PERMIT class,nobody", ann.either("450", "550"))
		ann.say(site+"PERMIT class,bob,cy", "501 brackets")
		ann.say(site+"PERMIT class, (bob, cy), RO", "200")
		ann.say(site+"PERMITS", ann.either("100", "211")+" class +bob +read-only.*class +cy")
		bob.say("SIZE lab.one", ann.either("450", "550"))
		bob.say(site+"SHARE lab,ann,class", "200")
		cy.say(site+"SHARE class.two ann", "200")

		equal(t, bob.get("NLST")+bob.get("RETR LAB.ONE")+cy.get("RETR class.two"), "lab.one\r\nlab.two\r\n12")
		bob.say("SIZE labified", ann.either("450", "550"))
		for _, command := range []string{"STOR lab.one", "APPE lab.one", "STOR lab.new", "DELE lab.one", site + "PERMIT lab,cy"} {
			bob.say(command, denied)
		}

		ann.say(site+"PERMIT class.one,bob,RW", "200")
		bob.put("APPE lab.one", "+")
		bob.say("DELE lab.one", denied)
		equal(t, ann.get("RETR class.one"), "1+")

		cy.say("DELE class.two", gone+" No longer shared")
		ann.say(site+"PERMIT class.two,cy,U", "200")
		cy.say(site+"SHARE mine,ann,class.two", "200")
		cy.say("DELE mine", gone+" Erased")
		equal(t, ann.get("NLST class")+cy.get("NLST"), "class.one\r\n")

		ann.say(site+"WITHDRAW class,bob", "200")
		bob.say("RETR lab.one", denied)
		bob.say("DELE lab", gone)
	})
}

func TestListingsOf1972(t *testing.T) {
	s := newSite(t)
	ann, bob := s.logOn(Dialect1972, "ann"), s.logOn(Dialect1972, "bob")
	ann.put("STOR CS.LAB.ONE", "1")
	ann.put("STOR CS.LAB.TWO", "2")
	ann.say("STAT CS.LAB.ONE", "150 \n +CS.LAB.ONE\r\n200 ")
	ann.say("STAT cs", "151 \n +LAB.ONE\r\n +LAB.TWO\r\n200 ")
	equal(t, ann.get("LIST CS.LAB,SHORT"), "ONE\r\nTWO\r\n")
	long := strings.Split(ann.say("STAT CS,LONG", "151"), "\r\n")
	equal(t, strings.ReplaceAll(strings.Join(long[1:len(long)-2], "\r\n")+"\r\n", "\r\n    ", "\r\n")[4:], ann.get("LIST CS"))

	ann.say("SRVR PERMIT *ALL,*ALL", "200")
	bob.say("SRVR SHARE ANN,ann,*ALL", "200")
	ann.say("STAT CS.LAB.ONE", `150 permitted to \*ALL \(read-only`)
	bob.say("STAT ANN.CS.LAB.ONE", `150 shared from ann \(CS.LAB.ONE\), read-only`)
	equal(t, bob.get("RETR ANN.CS.LAB.ONE")+bob.get("RETR ANN/CS.LAB.TWO"), "12")
	ann.say("SRVR WITHDRAW *ALL", "200")
	bob.say("STAT ANN", "151 withdrawn")
}

func TestMail(t *testing.T) {
	s := newSite(t, func(c *Config) {
		c.Mail.MaxSize, c.Mail.MailboxSize, c.Mail.Idents = 100, 200, map[string]string{"awh": "bob"}
	})
	u := s.logOn(Dialect1972, "ann")
	u.say("MAIL nobody", "450")
	u.say("MAIL bob@elsewhere", "450 not sent on")
	for _, brk := range []string{"\x81", "\xFF\xF3"} {
		u.say("MAIL bob", "350")
		u.say("never mind\r\n"+brk, "201")
	}
	u.say("MAIL bob", "350")
	u.say(strings.Repeat("x", 99)+"\r\nDELE not a command\r\n.", "453 at most")
	u.offer("MLFL bob", strings.Repeat("x", 101), "453 at most")
	u.say("MAIL AWH", "350")
	u.say(strings.Repeat("x", 98)+"\r\n.", "256")
	u.offer("MLFL bob", strings.Repeat("y", 90), "453 No room")
	matches(t, s.logOn(Dialect1972, "bob").get("RETR MAILBOX"), `^From ann@127.0.0.1 .*\r\nx{98}\r\n\r\n$`)

	u.put("MLFL", "for the site")
	s.roll.set("operator")
	matches(t, s.logOn(Dialect1972, "operator").get("RETR MAILBOX"), "for the site")
}

func TestMailRate(t *testing.T) {
	s := newSite(t, func(c *Config) { c.Mail.PerMinute = 1 })
	s.connect(Dialect1972).put("MLFL ann", "one")
	s.connect(Dialect1972).say("MAIL ann", "451 Too much")
	newSite(t, func(c *Config) { c.Mail.PerMinute = 0 }).connect(Dialect1972).say("MAIL ann", "506")
}

func TestValidateNamesEveryFault(t *testing.T) {
	cfg := DefaultConfig()
	cfg.Quota, cfg.PassivePorts, cfg.PassiveAddress, cfg.Mail.MaxSize = 0, "20-21", "::1", units.GiB
	matches(t, fmt.Sprint(cfg.Validate()), `(?s)files.quota.*files.passive_ports.*files.passive_address.*files.mail.max_size`)
}
