package main

import (
	"errors"
	"fmt"
	"io"
	"net"
	"net/textproto"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"tipsim/internal/ebcdic"
	"tipsim/internal/ftptest"
	"tipsim/internal/ftpuser"
	"tipsim/internal/record"
)

func TestJobFromAndToEachFTPServer(t *testing.T) {
	t.Parallel()
	s := startSite(t, "")
	servers := map[string]func(testing.TB) ftptest.Server{
		"1972":    func(testing.TB) ftptest.Server { return ftptest.Server{Addr: s.ftp1972, User: "old", Password: "-"} },
		"RFC 959": func(testing.TB) ftptest.Server { return ftptest.Server{Addr: s.ftp, User: "new", Password: "-"} },
	}
	for name, start := range ftptest.Servers {
		servers[name] = start
	}
	for name, start := range servers {
		t.Run(name, func(t *testing.T) {
			far, d := start(t), s.logOn(t, "ann", "")
			for _, command := range []string{"INID=" + far.User, "INPASS=" + far.Password, "OUTUSER=" + far.User, "OUTPASS=" + far.Password} {
				d.say(command, 200)
			}
			for _, coding := range []string{"T", "N", "A", "TE", "NE", "AE"} {
				id := func(name string) string { return fmt.Sprintf("[%s]:%s/%s.%s", far.Addr, coding, name, coding) }
				file := func(name string) ftpuser.Request {
					c, err := record.ParseCoding(coding)
					noError(t, err)
					return ftpuser.Request{Addr: far.Addr, User: far.User, Password: far.Password, Path: name + "." + coding, Coding: c}
				}
				storeDeck(t, file("deck"), copyJob("BYFTP", "B", "Café [1]", "  TWO"))
				d.say("OUT="+id("listing"), 200)
				d.say("OUT B="+id("cards"), 200)
				d.say("INPUT="+id("deck"), 240)
				job := d.accepted()
				d.hear(60, "Job "+job+",printer delivered")
				d.hear(60, "Job "+job+",puncher delivered")
				if got := fetchDeck(t, file("cards")); got != "Café [1]\n  TWO\n" {
					t.Errorf("%s punched %q", coding, got)
				}
				if got := fetchListing(t, file("listing")); !strings.Contains(got, "EXEC PGM=IEBGENER\n") {
					t.Errorf("%s printed %q", coding, got)
				}
			}
			d.say("INPUT=["+far.Addr+"]/none", 441, "50 ")
		})
	}
}

func storeDeck(t *testing.T, req ftpuser.Request, deck string) {
	w, err := ftpuser.Store(t.Context(), req, record.Cards)
	noError(t, err)
	text := record.Format{Coding: record.Coding{Transmission: record.T}}
	_, err = record.Copy(w, text.CardReader(strings.NewReader(deck)))
	noError(t, errors.Join(err, w.Close()))
}

func fetchDeck(t *testing.T, req ftpuser.Request) (text string) {
	cards, err := ftpuser.Retrieve(t.Context(), req)
	noError(t, err)
	defer cards.Close()
	for card, err := cards.ReadRecord(); !errors.Is(err, io.EOF); card, err = cards.ReadRecord() {
		noError(t, err)
		text += ebcdic.CP037.Decode(ebcdic.TrimBlanks(card)) + "\n"
	}
	return text
}

func fetchListing(t *testing.T, req ftpuser.Request) (text string) {
	lines, err := ftpuser.RetrieveLines(t.Context(), req)
	noError(t, err)
	defer lines.Close()
	for line, err := lines.ReadLine(); !errors.Is(err, io.EOF); line, err = lines.ReadLine() {
		noError(t, err)
		text += string(line.Text) + "\n"
	}
	return text
}

// An ftpDialogue is ann's control connection to a site's RFC 959 port.
type ftpDialogue struct {
	t *testing.T
	*textproto.Conn
}

func (s *site) logOnToFTP(t *testing.T) ftpDialogue {
	conn, err := net.Dial("tcp", s.ftp)
	noError(t, err)
	t.Cleanup(func() { conn.Close() })
	noError(t, conn.SetDeadline(time.Now().Add(patience)))
	f := ftpDialogue{t, textproto.NewConn(conn)}
	f.expect(220)
	f.say("USER ann", 230)
	return f
}

func (f ftpDialogue) expect(code int) string {
	f.t.Helper()
	_, text, err := f.ReadResponse(code)
	noError(f.t, err)
	return text
}

func (f ftpDialogue) say(command string, code int) string {
	f.t.Helper()
	noError(f.t, f.PrintfLine("%s", command))
	return f.expect(code)
}

// start begins a transfer, sends text and leaves the data connection open.
func (f ftpDialogue) start(command, text string) net.Conn {
	f.t.Helper()
	data, err := net.Dial("tcp", "127.0.0.1:"+strings.Split(f.say("EPSV", 229), "|")[3])
	noError(f.t, err)
	f.t.Cleanup(func() { data.Close() })
	f.say(command, 150)
	if text != "" {
		_, err = io.WriteString(data, text)
		noError(f.t, err)
	}
	return data
}

func (f ftpDialogue) put(command, text string) {
	f.t.Helper()
	f.start(command, text).Close()
	f.expect(226)
}

func (f ftpDialogue) get(command string) string {
	f.t.Helper()
	text, err := io.ReadAll(f.start(command, ""))
	noError(f.t, err)
	f.expect(226)
	return string(text)
}

func TestPrintAndSubmitByFTP(t *testing.T) {
	t.Parallel()
	s := startSite(t, "")
	f := s.logOnToFTP(t)
	f.say("TYPE I", 200)
	f.put("STOR .sysprinter", "STRAIGHT TO PAPER\n")
	f.put("STOR labs/input", "Kept, then printed\n")
	f.say("SITE PRINT labs/input", 200)
	var paper string
	files, _ := filepath.Glob(filepath.Join(s.dir, "paper", "*.txt"))
	for _, name := range files {
		text, err := os.ReadFile(name)
		noError(t, err)
		paper += string(text)
	}
	if len(files) != 2 || !strings.Contains(paper, "STRAIGHT TO PAPER\n") || !strings.Contains(paper, "Kept, then printed\n") {
		t.Errorf("the paper folder has %q: %q", files, paper)
	}

	f.put("STOR copy.jcl", `//COPY JOB
//STEP EXEC PGM=IEBGENER
//SYSPRINT DD DUMMY
//SYSIN DD DUMMY
//SYSUT1 DD DSN=LABS(INPUT),DISP=SHR
//SYSUT2 DD DSN=MY.COPY,DISP=(NEW,CATLG)
`)
	job := strings.Fields(f.say("SITE SUBMIT copy.jcl", 200))[1]
	d := s.logOn(t, "ann", "")
	eventually(t, "the job to end", func() bool { return strings.Contains(d.ask("STATUS "+job), "completed") })
	f.say("TYPE A", 200)
	if got := f.get("RETR my.copy"); got != "Kept, then printed\r\n" {
		t.Errorf("the job wrote %q", got)
	}
}

func TestKillDuringStoreAndAppend(t *testing.T) {
	t.Parallel()
	s := startSite(t, "")
	// The reply to a marker shows that what came before it has arrived.
	const old, more = "\x80\x00\x03OLD\x40\x00\x00", "\x80\x00\x04MORE\x10\x00\x01m\x80\x00\x04TO"
	for _, command := range []string{"STOR stored", "APPE appended", "STOR new", "APPE also.new"} {
		f := s.logOnToFTP(t)
		f.say("STRU R", 200)
		f.say("MODE B", 200)
		if !strings.HasSuffix(command, "new") {
			f.put(command, old)
		}
		f.start(command, more)
		f.expect(110)
	}
	s.kill()
	s.start()
	f := s.logOnToFTP(t)
	got := f.get("NLST") + f.get("RETR stored") + f.get("RETR appended")
	if want := "appended\r\nstored\r\n" + "OLD\r\n" + "OLD\r\nMORE\r\n"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}
