package tip_test

import (
	"fmt"
	"net"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"tipsim/devices"
	"tipsim/internal/ebcdic"
	"tipsim/internal/fileid"
	"tipsim/internal/record"
	"tipsim/internal/reply"
	"tipsim/tip"
)

// These tests play the server's part line by line, to fail at chosen moments.
// The real server is tested with the TIP in cmd/tipsim.

func startNetwork(t *testing.T, rje tip.RJE) (*station, host) {
	h, all := newHost(t), tip.DefaultDevices()
	all[0].RJE = &rje
	return start(t, tip.Config{Hosts: h.table(), Devices: all}), h
}

func (s *station) greet(h host, user string) peer {
	s.Helper()
	control := s.accept(h).send("300 Ready\r\n")
	control.expectOnly("USER=" + user + "\r\n")
	control.send("330 Password\r\n").expectOnly("PASS=secret\r\n")
	return control
}

func (s *station) logOn(h host, user string) peer {
	s.Helper()
	control := s.greet(h, user)
	control.send("230 On\r\n").expectOnly(fmt.Sprintf("OUT printer = %d:AE\r\n", s.Base()+14))
	control.send("200 OK\r\n").expectOnly(fmt.Sprintf("OUT puncher = %d:NE\r\n", s.Base()+12))
	return control.send("200 OK\r\n")
}

// input answers INPUT, and checks the cards that come.
func (p peer) input(want ...string) {
	p.s.Helper()
	p.expectOnly("INPUT = ")
	id, err := fileid.Parse(p.expect("\r\n"))
	p.s.must(err)
	conn, err := net.Dial("tcp", fmt.Sprint("127.0.0.1:", id.Socket))
	p.s.must(err)
	p.send("240 Started\r\n")
	var got []string
	cards := record.Format{Coding: id.Attributes}.CardReader(p.s.peer(conn))
	for card, err := cards.ReadRecord(); err == nil; card, err = cards.ReadRecord() {
		got = append(got, ebcdic.CP037.Decode(ebcdic.TrimBlanks(card)))
	}
	if !slices.Equal(got, append(want, "/*EOF")) {
		p.s.Fatalf("the cards are %q, want %q", got, want)
	}
}

var inputEnded = string(reply.InputEnded(0, 0).Bytes())

func accepted(id int) string { return fmt.Sprintf("260 Job %d accepted for processing\r\n", id) }

var home = tip.RJE{Server: "HOSTB", User: "ann", Password: "secret"}

func TestADeckGoesOnFromItsFirstUnansweredJob(t *testing.T) {
	t.Parallel()
	s, h := startNetwork(t, home)
	deck := []string{"//A JOB", "a", "NET OP HELLO", "//B JOB", "b", "//", "", "//C JOB"}
	s.load("deck", strings.Join(deck, "\n"))
	control := s.logOn(h, "ann")
	control.input(deck...)
	control.send(accepted(1)).Close()
	s.await("offline", func() bool { return s.Port(5).Panel.Status().State == devices.Offline })

	control = s.logOn(h, "ann")
	control.input(deck[2:]...)
	control.send(accepted(2) + "460 Disk full\r\n" + inputEnded)
	control.input("//C JOB")
	control.send("460 Stopping\r\n" + inputEnded).Close()
	control = s.logOn(h, "ann")
	control.input("//C JOB")
	if done := s.files("hopper/done/*"); done != nil {
		t.Errorf("%v is done before its last job is accepted", done)
	}
	control.send(accepted(3) + inputEnded)
	s.file("hopper/done/deck", "//A JOB")
	s.await("empty", func() bool { return s.Port(5).Panel.Status().State == devices.Empty })
}

func TestADeckWithARefusedJobIsRejected(t *testing.T) {
	t.Parallel()
	s, h := startNetwork(t, home)
	control := s.logOn(h, "ann")
	s.load("two", "//A JOB\n//B JOB\n")
	control.input("//A JOB", "//B JOB")
	control.send("461 Too long\r\n" + accepted(7) + inputEnded)
	s.file("hopper/rejected/two.reason.txt", "job 1 of the deck: 461 Too long\nthe server did accept 1 job of this deck: 7\n")

	s.load("comments", "//* NOTHING\n")
	control.input("//* NOTHING")
	control.send(inputEnded)
	s.file("hopper/rejected/comments.reason.txt", "no job")

	s.load("stuck", "//A JOB\n")
	for range 5 {
		control.input("//A JOB")
		control.send("460 Disk full\r\n" + inputEnded)
	}
	s.file("hopper/rejected/stuck.reason.txt", "460 Disk full")
}

func TestLeadCards(t *testing.T) {
	t.Parallel()
	s, h := startNetwork(t, tip.RJE{})
	dialogue := &transcript{}
	s.Port(5).Dialogue.Watch(func(_ bool, line string) { fmt.Fprintln(dialogue, line) })
	for name, c := range map[string]struct{ deck, reason string }{
		"none":    {"//A JOB\n", "first card must be /*LOGON"},
		"address": {fmt.Sprintf("/*LOGON 127.0.0.1:%d bob secret\n//A JOB\n", h.port), "host table"},
		"swapped": {"/*LOGON secret bob HOSTB\n//A JOB\n", "host table"},
		"short":   {"/*LOGON secret\n//A JOB\n", "must read"},
	} {
		s.load(name, c.deck)
		fmt.Fprint(dialogue, s.file("hopper/rejected/"+name+".reason.txt", c.reason))
	}
	s.load("wrong", "/*LOGON 16 eve secret\n//A JOB\n")
	s.greet(h, "eve").send("431 Invalid\r\n")
	s.file("hopper/rejected/wrong.reason.txt", "431 Invalid")

	s.load("right", "\n/*logon hostb bob secret\n//A JOB\n")
	control := s.logOn(h, "bob")
	control.input("//A JOB")
	control.send(accepted(1) + inputEnded)
	s.file("hopper/done/right", "//A JOB")
	if shown := dialogue.String() + s.log.String(); strings.Contains(shown, "secret") || !strings.Contains(shown, "USER=bob") {
		t.Errorf("this was shown:\n%s", shown)
	}
}

func TestAWrongPasswordKeepsTheDecksInTheHopper(t *testing.T) {
	t.Parallel()
	file := filepath.Join(t.TempDir(), "password")
	if err := os.WriteFile(file, []byte("\uFEFFsecret \r\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	s, h := startNetwork(t, tip.RJE{Server: "16", User: "ann", PasswordFile: file})
	s.load("a", "//A JOB\n")
	s.greet(h, "ann").send("431 Invalid\r\n")
	s.await("the reason", func() bool {
		status := s.Port(5).Panel.Status()
		return status.State == devices.Offline && strings.Contains(status.Fault.Error(), "431")
	})
	if conn, err := s.dialFrom("127.0.0.1", s.Port(5).Addr); err == nil && s.peer(conn).endsCleanly() {
		t.Error("the reader took a connection that it had not asked for")
	}
	s.stop()
	s.file("hopper/a", "//A JOB")
}

func TestPunchedCardsAreNamedFromTheDialogue(t *testing.T) {
	t.Parallel()
	s, h := startNetwork(t, home)
	control := s.logOn(h, "ann")
	s.load("a", "//A JOB\n//B JOB\n")
	control.input("//A JOB", "//B JOB")
	job := func(id reply.JobID, state reply.FileState) reply.Job {
		return reply.Job{ID: id, State: reply.JobCompleted, Name: "B", Files: []reply.File{{Name: reply.Puncher, State: state}}}
	}
	control.send(accepted(1) + accepted(2) + string(job(1, reply.FileEmpty).Completion().Bytes()) + inputEnded)
	s.file("hopper/done/a", "")
	punch := s.dial(6).send("CARD\r\n")
	control.expectOnly("STATUS 2\r\n")
	control.send(fmt.Sprintf("161 %v\r\n", job(2, reply.FileSending)))
	punch.delivered()
	s.file("cards/JOB00002-B.txt", "CARD")
}

func TestTheOperatorAbortsADeck(t *testing.T) {
	t.Parallel()
	s, h := startNetwork(t, home)
	control := s.logOn(h, "ann")
	s.load("a", "//A JOB\n")
	control.input("//A JOB")
	answered := make(chan error)
	go func() {
		_, err := s.Port(5).Dialogue.Command(t.Context(), "ABORT")
		answered <- err
	}()
	control.expectOnly("ABORT\r\n")
	control.send(inputEnded + "201 Aborted\r\n")
	s.must(<-answered)
	s.file("hopper/rejected/a.reason.txt", "aborted")
}
