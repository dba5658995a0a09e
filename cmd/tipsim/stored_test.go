package main

import (
	"flag"
	"os"
	"path/filepath"
	"testing"
)

const storedSites = "testdata/sites"

var writeSite = flag.String("write-site", "", "add a site of this `name` to "+storedSites)

// A stored site must not lose its output for being old.
const keepForever = "server: {keep_output: 60000d, initiators: 1}"

// TestStoredSitesOpenWhole opens what each release left on disk.
func TestStoredSitesOpenWhole(t *testing.T) {
	t.Parallel()
	if *writeSite != "" {
		noError(t, os.CopyFS(filepath.Join(storedSites, *writeSite), os.DirFS(makeSiteToStore(t))))
	}
	names, err := os.ReadDir(storedSites)
	if len(names) == 0 {
		t.Fatal("there is no stored site: ", err)
	}
	for _, name := range names {
		t.Run(name.Name(), func(t *testing.T) {
			s := newSite(t, keepForever)
			noError(t, os.CopyFS(s.dir, os.DirFS(filepath.Join(storedSites, name.Name()))))
			s.start()
			checkStoredSite(t, s)
		})
	}
}

func makeSiteToStore(t *testing.T) (dir string) {
	s, slowJob := slowSite(t)
	s.addUser("ann", "ann-pw", "--name", "Ann Lee", "--operator", "--time", "20s", "--jobs", "9", "--lines", "900", "--storage", "5MiB")
	s.addUser("bob", "bob-pw")
	storeText(t, s.ftp, "ann", "ann-pw", "class.lab1", copyJob("LAB", "A", "FROM THE CATALOG 5¢"))
	d := s.logOn(t, "ann", "ann-pw")
	d.hear(261, "Job "+d.submit(copyJob("SMALL", "B", "A HELD CARD")))
	d.hear(261, "Job "+d.submit(numberedCards(250)))
	d.submit("NET OUTPASS=not-yet\nNET OUTUSER=bob\nNET OUT=(S)LOCAL/for.bob\nREFUSED AT FIRST\n")
	d.hear(443, "Job 3")
	d.submit("NET OUT=LOCAL/class.records\nSTORED AS RECORDS\n")
	d.hear(60, "Job 4,printer delivered")
	slow := d.submit(slowJob)
	d.awaitRunning(slow)
	d.say("ALTER "+d.submit("NOT YET RUN\n")+" HOLD PRIORITY=3", 263)
	d.say("CANCEL "+slow, 262)
	siteCommand(t, s, "ann", "PERMIT class,bob,RO")
	siteCommand(t, s, "bob", "SHARE cs101,ann,class")
	s.stop()
	noError(t, os.Remove(filepath.Join(s.dir, "accounts.lock")))
	return s.dir
}

func siteCommand(t *testing.T, s *site, user, command string) {
	t.Helper()
	d := (&site{rje: s.ftp}).connect(t, "127.0.0.1")
	d.hear(220, "")
	for _, line := range []string{"USER " + user, "PASS " + user + "-pw"} {
		d.ask(line)
	}
	d.say("SITE "+command, 200)
}

func checkStoredSite(t *testing.T, s *site) {
	users, _ := s.expect(0, "", "user", "list")
	wantIn(t, users, "ann   operator  9     20s   900    5MiB     Ann Lee", "bob   user")
	wantIn(t, retrieveText(t, s.ftp, "bob", "bob-pw", "cs101.lab1"), "FROM THE CATALOG 5¢")
	wantIn(t, retrieveText(t, s.ftp, "ann", "ann-pw", "class.records"), " STORED AS RECORDS\r\n")

	d := s.logOn(t, "ann", "ann-pw")
	d.hear(443, "Job 3")
	d.say("STATUS", 160, "you have 4 jobs")
	d.say("OPER REPORT", 100, "ann,Ann Lee,4,0,260,")
	device := listenAsDevice(t, "127.0.0.1:0")
	d.say("CHANGE 1 puncher="+device.socket, 200)
	wantIn(t, device.receive(), "A HELD CARD")
	d.say("CHANGE 2="+device.socket, 200)
	wantIn(t, runsOf(device.receive()), "1-250")

	s.expect(0, "not-yet", "user", "passwd", "bob") // the password that job 3 has kept
	d.say("RESTART 3", 203)
	d.hear(60, "Job 3,printer saved")
	wantIn(t, retrieveText(t, s.ftp, "bob", "not-yet", "for.bob"), "REFUSED AT FIRST")

	d.say("CHANGE 6="+device.socket, 200)
	d.say("ALTER 6 RELEASE", 263, "priority 3")
	wantIn(t, device.receive(), "NOT YET RUN")
	d.say("INPUT=LOCAL/class.lab1", 240)
	d.hear(260, "Job 7 ")
}
