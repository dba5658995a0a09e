package main

import (
	"bufio"
	"encoding/binary"
	"fmt"
	"io"
	"io/fs"
	"net"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"

	ftpclient "github.com/jlaffaye/ftp"

	"tipsim/internal/testenv"
)

func ftpSession(t testing.TB, addr, user, password string) *ftpclient.ServerConn {
	t.Helper()
	c, err := ftpclient.Dial(addr)
	noError(t, err)
	t.Cleanup(func() { _ = c.Quit() })
	noError(t, c.Login(user, password))
	noError(t, c.Type(ftpclient.TransferTypeASCII))
	return c
}

func storeText(t testing.TB, addr, user, password, name, text string) {
	t.Helper()
	noError(t, ftpSession(t, addr, user, password).Stor(name, strings.NewReader(strings.ReplaceAll(text, "\n", "\r\n"))))
}

func retrieveText(t testing.TB, addr, user, password, name string) string {
	t.Helper()
	r, err := ftpSession(t, addr, user, password).Retr(name)
	noError(t, err)
	defer r.Close()
	data, err := io.ReadAll(r)
	noError(t, err)
	return string(data)
}

// filesUnder joins the contents of all the files below dir.
func filesUnder(t testing.TB, dir string) string {
	t.Helper()
	var all strings.Builder
	noError(t, filepath.WalkDir(dir, func(path string, entry fs.DirEntry, err error) error {
		if err == nil && entry.Type().IsRegular() {
			data, _ := os.ReadFile(path) // it may have gone since
			all.Write(data)
		}
		return err
	}))
	return all.String()
}

// numberedCards fill all 80 columns.
func numberedCards(n int) string {
	var deck strings.Builder
	for i := range n {
		fmt.Fprintf(&deck, "CARD %06d %s\n", i+1, strings.Repeat(".", 68))
	}
	return deck.String()
}

// manyCards make a listing too big for a connection's buffers.
const manyCards = 150_000

var cardNumber = regexp.MustCompile(`(?m)^\f?CARD (\d{6}) \.{68}\r?$`)

// runsOf sums up the numbered cards in a listing, as in "1-20 11-30".
func runsOf(listing string) string {
	var runs []string
	first, last := 0, 0
	for line := range strings.Lines(listing + "\nCARD 000000 \n") {
		if _, rest, ok := strings.Cut(line, "CARD "); ok && len(rest) > 6 {
			n, err := strconv.Atoi(rest[:6])
			if err != nil {
				continue
			}
			if n != last+1 || first == 0 {
				if first != 0 {
					runs = append(runs, fmt.Sprint(first, "-", last))
				}
				first = n
			}
			last = n
		}
	}
	return strings.Join(runs, " ")
}

func resetConn(t testing.TB, conn *net.TCPConn) {
	t.Helper()
	noError(t, conn.SetLinger(0))
	noError(t, conn.Close())
}

func testDispositions(t *testing.T) {
	s := startSite(t, "")
	d := s.logOn(t, "ann", "")
	printer, punch := listenAsDevice(t, "127.0.0.1:0"), listenAsDevice(t, "127.0.0.1:0")
	job := d.submit(copyJob("HELD", "B", "A CARD"))
	wantIn(t, d.hear(261, ""), "printer held", "puncher held (1 record)")
	d.say("RESTART "+job, 504, "no destination")
	s.stop()
	s.start()

	d = s.logOn(t, "ann", "")
	d.say("CHANGE "+job+" B = (S)"+punch.socket, 200)
	if got := punch.receive(); got != "A CARD\r\n" {
		t.Errorf("punched %q", got)
	}
	d.hear(60, "puncher saved")
	d.say("RESTART "+job+" B", 203)
	wantIn(t, punch.receive(), "A CARD")
	d.hear(60, "puncher saved")
	d.say("CHANGE "+job+" = "+printer.socket, 200)
	wantIn(t, printer.receive(), "JOB 1  HELD")
	d.hear(60, "printer delivered")
	d.say("RESTART "+job, 504, "delivered")
	d.say("CANCEL "+job, 262)
	d.say("STATUS "+job, 464)

	d.say("OUT=(D)", 200)
	d.hear(261, "Job "+d.submit(numberedCards(1000)))
	d.say("STATUS", 160, "you have 0 jobs")
	eventually(t, "an empty spool", func() bool { return filesUnder(t, s.dir+"/spool/files") == "" })

	d.say("OUT B="+punch.socket, 200)
	reader := d.input(":N")
	for card := range strings.Lines(copyJob("BINARY", "B", "A\rB")) {
		card = strings.TrimSuffix(card, "\n")
		feed(t, reader, string(binary.BigEndian.AppendUint16([]byte{1}, uint16(len(card))))+card)
	}
	d.hear(452, "card 1, column 2: code 0D cannot travel in a line of text; use the coding NE; it is held")
}

func testBusyPrinter(t *testing.T) {
	d := startSite(t, "").logOn(t, "ann", "")
	printer := listenAsDevice(t, testenv.Address(t))
	printer.Close()
	d.say("INPUT="+printer.socket, 442, "refused")
	d.say("OUT="+printer.socket, 200)
	first := d.submit(numberedCards(20_000))
	d.submit("SECOND\n")
	d.hear(445, "Job "+first+",printer")
	d.say("STATUS "+first, 161, "printer waiting", "(445)")

	printer = listenAsDevice(t, printer.Addr().String())
	printer.accept().Close() // unread, as a busy Hercules does
	d.hear(452, "tried again")
	if got := runsOf(printer.receive()); got != "1-20000" {
		t.Errorf("sent again as %s", got)
	}
	wantIn(t, printer.receive(), "SECOND")

	d.say("OUT=(S)"+printer.socket, 200)
	saved := d.submit("THIRD\n")
	conn := printer.accept()
	_, _ = io.ReadAll(conn)
	resetConn(t, conn)
	d.hear(452, "it is held")
	d.say("STATUS "+saved+" A", 150, "held")
	if strings.Contains(fmt.Sprint(d.backlog), "445 ") {
		t.Errorf("445 came twice: %q", d.backlog)
	}
}

func testTransmissionControls(t *testing.T) {
	d := startSite(t, "").logOn(t, "ann", "")
	printer := listenAsDevice(t, "127.0.0.1:0")
	at := "@" + printer.socket
	d.say("HOLD "+at, 504)
	d.say("OUT=(S)"+printer.socket, 200)
	job := d.submit(numberedCards(manyCards))
	begin := func() *net.TCPConn {
		conn := printer.accept()
		d.hear(60, "printer sending")
		return conn
	}
	rest := func(conn *net.TCPConn) string {
		data, err := io.ReadAll(conn)
		noError(t, err)
		conn.Close()
		d.hear(60, "printer saved")
		return runsOf(string(data))
	}
	wasCut := func(conn *net.TCPConn) {
		if _, err := io.Copy(io.Discard, conn); err == nil {
			t.Error("a cut-off file ended as if whole")
		}
	}

	for command, by := range map[string]int{"BACK 10 ": -10, "SKIP H10 ": 16} {
		conn := begin()
		start := make([]byte, 10_000)
		_, err := io.ReadFull(conn, start)
		noError(t, err)
		d.say("STATUS "+job+" printer", 264, "transmission in progress")
		var progress string
		eventually(t, "the unread connection to stall it", func() bool {
			before := progress
			progress = d.ask("STATUS " + job + " printer")
			return progress == before
		})
		d.say(command+at, 203)
		var first, left, resumed, last int
		got := rest(conn)
		// The server may send a record more between taking the command and obeying it.
		if _, _ = fmt.Sscanf(got, "%d-%d %d-%d", &first, &left, &resumed, &last); last != manyCards || resumed-left-1 > by || resumed-left-1 < by-2 {
			t.Errorf("%s: got %s", command, got)
		}
		d.say("RESTART "+job, 203)
	}

	conn := begin()
	d.say("RECOVER "+job, 504, "no restart marker")
	d.say("RESTART job "+job, 203)
	wasCut(conn)
	conn = begin()
	d.say("HOLD "+at, 203)
	wasCut(conn)
	d.say("STATUS "+job+" printer", 150, "held")
	d.say("RESTART 3 PAGES "+job, 203)
	if got, want := rest(begin()), fmt.Sprint("66-", manyCards); got != want { // after the log, and a blank line and 65 cards
		t.Errorf("from page 3: got %s, want %s", got, want)
	}
	d.say("BACK 5 "+job, 203)
	if got, want := rest(begin()), fmt.Sprint(manyCards-4, "-", manyCards); got != want {
		t.Errorf("the last five: got %s, want %s", got, want)
	}
	d.say("RESTART "+job, 203)
	conn = begin()
	d.say("ABORT "+at, 203)
	wasCut(conn)
	d.say("STATUS "+job, 464)
}

// cuttingProxy stands before an FTP server at addr, and passes data connections
// on too. It cuts the first of them once a restart marker has been acknowledged.
func cuttingProxy(t *testing.T, addr string) (port string, commands *lockedBuffer) {
	control, data := listenAsDevice(t, "127.0.0.1:0"), listenAsDevice(t, "127.0.0.1:0")
	commands = new(lockedBuffer)
	passivePort := regexp.MustCompile(`\|\|\|(\d+)\|`)
	acknowledged := make(chan struct{}, 1)
	relayData := func(port string, cut bool) {
		from, err := data.Accept()
		if err != nil {
			return
		}
		defer from.Close()
		to, err := net.Dial("tcp", "127.0.0.1:"+port)
		if err != nil {
			return
		}
		defer to.Close()
		if cut {
			_, _ = io.CopyN(to, from, 50_000)
			<-acknowledged
			return
		}
		go func() {
			_, _ = io.Copy(from, to)
			from.Close()
		}()
		_, _ = io.Copy(to, from)
	}
	go func() {
		for cut := true; ; {
			user, err := control.Accept()
			if err != nil {
				return
			}
			server, err := net.Dial("tcp", addr)
			if err != nil {
				return
			}
			go func() {
				_, _ = io.Copy(io.MultiWriter(commands, server), user)
				server.Close()
			}()
			for lines := bufio.NewScanner(server); lines.Scan(); {
				line := lines.Text()
				if m := passivePort.FindStringSubmatch(line); m != nil {
					go relayData(m[1], cut)
					line, cut = strings.Replace(line, m[1], data.socket, 1), false
				}
				_, _ = io.WriteString(user, line+"\r\n")
				if strings.HasPrefix(line, "110 ") && len(acknowledged) == 0 {
					acknowledged <- struct{}{}
				}
			}
			user.Close()
		}
	}()
	return control.socket, commands
}

func testRecover(t *testing.T) {
	s := startSite(t, "")
	d := s.logOn(t, "ann", "")
	for name, action := range map[string]string{"recovered": "(S)", "resent": ""} {
		port, commands := cuttingProxy(t, s.ftp)
		storeText(t, s.ftp, "ann", "", name, "1WHAT WAS THERE BEFORE\n")
		d.say("OUT="+action+"[127.0.0.1:"+port+"]/"+name, 200)
		job := d.submit(numberedCards(5000))
		d.hear(452, "Job "+job)
		if action == "(S)" {
			d.say("RECOVER "+job, 203)
			d.hear(60, "printer saved")
			if !regexp.MustCompile(`REST \S+\r\n(EPSV\r\n)?APPE`).MatchString(commands.String()) {
				t.Errorf("RECOVER used no marker:\n%s", commands)
			}
		} else {
			d.hear(60, "printer delivered")
		}
		file := retrieveText(t, s.ftp, "ann", "", name)
		if got := runsOf(file); got != "1-5000" || !strings.Contains(file, "WHAT WAS THERE BEFORE") || len(cardNumber.FindAllString(file, -1)) > 5000 {
			t.Errorf("%s: the file has cards %s", name, got)
		}
	}
}

func testFTPFailures(t *testing.T) {
	s := newSite(t, "server: {files: {quota: 10KiB}, limits: {paper: 1KiB}}")
	s.addUser("ann", "pw")
	s.start()
	d := s.logOn(t, "ann", "pw")
	d.say("INPUT=/missing.deck", 441, "550")
	d.say("INPASS wrong", 200)
	d.say("INPUT", 440, "530")
	for _, c := range []struct {
		cards string
		code  int
	}{
		{"NET OUTPASS=wrong\nNET OUT=/listing\nX\n", 443},
		{"NET OUT=/" + strings.Repeat("x", 70) + strings.Repeat("\nNET+"+strings.Repeat("x", 70), 3) + "\nX\n", 444},
		{"NET OUT=/listing\n" + numberedCards(500), 453},
	} {
		d.hear(c.code, "Job "+d.submit(c.cards)+",printer not sent")
	}
	d.say("CANCEL 3", 262)
	d.submit("NET OUT=/.sysprinter\n" + numberedCards(20))
	d.hear(453, "paper folder")
	d.say("CANCEL 4", 262)
	d.say("OUT=/listing", 200)
	d.hear(443, "Job "+d.submit("NET OUTPASS=overrides\nX\n"))
	d.say("BYE", 231)
	s.stop()
	s.start()

	d = s.logOn(t, "ann", "pw")
	d.hear(443, "Job 1")
	d.hear(444, "Job 2")
	d.say("STATUS", 160, "(443) Job 1", "(444) Job 2", "printer held")
	d.say("CHANGE 1=/listing", 200)
	d.hear(60, "Job 1,printer delivered")
	if len(d.backlog) > 0 && strings.HasPrefix(d.backlog[0], "453") {
		t.Error("the failure of a cancelled job was kept")
	}
}

func testUnclaimedOutput(t *testing.T) {
	s := startSite(t, "server: {keep_output: 3s}")
	d := s.logOn(t, "ann", "")
	d.hear(466, "Job "+d.submit("X\n"))
	d.say("STATUS", 160, "you have 0 jobs")

	job := d.submit("X\n")
	d.say("BYE", 231)
	eventually(t, "the output to go", func() bool { return strings.Count(s.log.String(), "unclaimed") == 2 })
	s.logOn(t, "ann", "").hear(466, "Job "+job)
}

// slowSite runs one job at a time, and has a program that takes minutes.
func slowSite(t *testing.T) (s *site, slowJob string) {
	s = startSite(t, fmt.Sprintf(`server:
  initiators: 1
  batch:
    allow_unconfined: true
    programs: [{name: SLOW, command: [%s, -c, "echo STARTED; sleep 200"]}]`, testenv.Program(t, "sh")))
	return s, "//SLOW JOB\n//S EXEC PGM=SLOW\n//SYSPRINT DD SYSOUT=A\n//SYSIN DD DUMMY\n"
}

func (d *dialogue) awaitRunning(job string) {
	eventually(d.t, "job "+job+" to run", func() bool { return strings.Contains(d.ask("STATUS "+job), " running;") })
}

func testAlter(t *testing.T) {
	s, slowJob := slowSite(t)
	d := s.logOn(t, "ann", "")
	slow := d.submit(slowJob)
	d.awaitRunning(slow)
	low, high, held := d.submit("LOW\n"), d.submit("HIGH\n"), d.submit("HELD\n")
	for options, code := range map[string]int{"": 502, "TIME": 502, "PRIORITY=16": 501, "HOLD RELEASE": 503, "CLASS=B": 506, "TERMINATE": 465, "TIME=1h": 465} {
		d.say("ALTER "+low+" "+options, code)
	}
	d.say("ALTER "+high+" priority=12, time=5", 263, "queued, priority 12, time limit 5s")
	d.say("ALTER "+held+" HOLD", 263, "state held")
	d.say("ALTER "+slow+" HOLD", 465)

	bob := s.logOn(t, "bob", "")
	bob.hear(261, "Job "+bob.submit("NOT STARVED\n"))

	d.say("ALTER "+slow+" TERMINATE", 263)
	for _, job := range []string{slow, high, low} {
		if got := d.hear(261, ""); !strings.HasPrefix(got, "261 Job "+job) {
			t.Errorf("job %s should have been next: %s", job, got)
		}
	}
	d.say("STATUS "+slow, 161, "abend S222", "printer held")
	d.say("ALTER "+low+" HOLD", 465)

	again := d.submit(slowJob)
	d.awaitRunning(again)
	s.kill()
	s.start()
	d = s.logOn(t, "ann", "")
	d.awaitRunning(again)
	d.say("ALTER "+held+" RELEASE", 263)
	d.say("CANCEL "+again, 262)
	d.hear(261, "Job "+held)
	d.say("STATUS "+again, 464)
}

func testDamagedSpool(t *testing.T) {
	s, slowJob := slowSite(t)
	d := s.logOn(t, "ann", "")
	slow := d.submit(slowJob)
	d.awaitRunning(slow)
	spoolFile := func() string {
		names, _ := filepath.Glob(s.dir + "/spool/files/*")
		return names[0]
	}
	lost := d.submit(numberedCards(1000))
	noError(t, os.Remove(spoolFile()))
	unreadable := d.submit(numberedCards(1000))
	path := spoolFile()
	noError(t, os.Rename(path, s.home+"/deck"))
	noError(t, os.Symlink(path, path))
	d.say("CANCEL "+slow, 262)
	d.hear(462, "Job "+lost)
	d.hear(463, "Job "+unreadable)

	noError(t, os.Rename(s.home+"/deck", path))
	d.say("ALTER "+unreadable+" RELEASE", 263)
	d.hear(261, "Job "+unreadable)
}

func testStalledPeersDelayNone(t *testing.T) {
	s := startSite(t, "")
	deaf := s.logOn(t, "deaf", "")
	stalled := listenAsDevice(t, "127.0.0.1:0")
	deaf.say("OUT="+stalled.socket, 200)
	deaf.submit(numberedCards(manyCards))
	deaf.hear(60, "printer sending")
	go func() { _, _ = io.WriteString(deaf.conn, strings.Repeat("HELP\r\n", 20_000)) }() // 40 MB of replies

	d := s.logOn(t, "ann", "")
	printer := listenAsDevice(t, "127.0.0.1:0")
	d.say("OUT="+printer.socket, 200)
	d.submit("UNDELAYED\n")
	wantIn(t, printer.receive(), "UNDELAYED")
	s.stop()
}
