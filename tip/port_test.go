package tip_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"tipsim/devices"
	"tipsim/internal/carriage"
	"tipsim/internal/ebcdic"
	"tipsim/internal/hosts"
	"tipsim/internal/medium"
	"tipsim/internal/record"
	"tipsim/tip"
)

func TestSocketsAreCountedFromTheBase(t *testing.T) {
	s := start(t, tip.Config{})
	for number, want := range map[int]struct {
		socket uint32
		offset int
	}{5: {0x50003, 11}, 6: {0x60002, 12}, 7: {0x70002, 14}} {
		if p := s.Port(number); p.Socket != want.socket || int(p.Addr.Port()) != s.Base()+want.offset {
			t.Errorf("port %d is H%X at %v, with base %d", number, p.Socket, p.Addr, s.Base())
		}
	}
	_, err := tip.Listen(tip.Config{Address: "127.0.0.1", Base: s.Base(), Dir: t.TempDir()})
	if err == nil || !strings.Contains(err.Error(), "tip.base") {
		t.Errorf("a second TIP on the same base gave %v", err)
	}
}

func TestAPrinterTellsTheCodingsApart(t *testing.T) {
	s := start(t, tip.Config{})
	for id, coding := range []string{"T", "TE", "A", "AE", "N", "NE"} {
		if !s.dial(7).send(encode(t, coding, record.Lines, codes("1"+heading(id)), codes("0né"), codes("+__"))).delivered() {
			t.Fatalf("%s was refused", coding)
		}
		want := heading(id) + "\n\nné\r__\n"
		if coding[0] == 'N' {
			want = heading(id) + "\nné\n__\n"
		}
		if got, err := os.ReadFile(filepath.Join(s.dir, fmt.Sprintf("paper/JOB%05d-HELLO.txt", id))); string(got) != want {
			t.Errorf("%s printed %q, %v", coding, got, err)
		}
	}
}

func TestAPunchTakesAllByteValues(t *testing.T) {
	s := start(t, tip.Config{Devices: []tip.Device{{Port: 6, Kind: tip.Punch, Format: "ebcdic"}}})
	var all []byte
	for b := range 320 {
		all = append(all, byte(b))
	}
	if !s.dial(6).send(encode(t, "NE", record.Cards, all[:80], all[80:160], all[160:240], all[240:])).delivered() {
		t.Fatal("refused")
	}
	s.file("cards/cards-*.ebc", string(all))
}

func TestTextCanBeFollowedAndACutOffFileIsMarked(t *testing.T) {
	s := start(t, tip.Config{})
	sender := s.dial(7).send(heading(1) + "\r\n")
	s.file("paper/JOB00001-HELLO.txt.part", heading(1))
	sender.send("MORE\r\n")
	s.file("paper/JOB00001-HELLO.txt.part", "MORE")
	sender.reset()
	s.file("paper/JOB00001-HELLO.txt.incomplete", "MORE")

	blocks := encode(t, "AE", record.Lines, codes("1"+heading(2)))
	if s.dial(7).send(blocks[:len(blocks)-3]).delivered() {
		t.Error("a file with no end-of-file block was acknowledged")
	}
	if s.dial(6).send("GOOD\r\n" + strings.Repeat("X", 81) + "\r\n").delivered() {
		t.Error("a card of 81 columns was acknowledged")
	}
	if !s.dial(7).delivered() {
		t.Error("an empty file was refused")
	}
	if whole := s.files("*/*.txt"); whole != nil {
		t.Errorf("%v pass for whole", whole)
	}
}

func TestAStoppedPrinterHoldsItsSendersInOrder(t *testing.T) {
	s := start(t, tip.Config{})
	s.Port(7).Panel.Stop()
	var senders []peer
	for i := range 30 {
		senders = append(senders, s.dial(7).send(fmt.Sprintf("%s\r\nCOPY %d\r\n", heading(1), i+1)))
		s.must(senders[i].CloseWrite())
	}
	if printed := s.files("paper/*"); printed != nil {
		t.Errorf("it printed %v", printed)
	}
	s.Port(7).Panel.Start()
	for i, sender := range senders {
		if !sender.endsCleanly() {
			t.Fatalf("sender %d was refused", i)
		}
	}
	s.file("paper/JOB00001-HELLO-30.txt", "COPY 30")
}

func TestATIPThatStopsAcknowledgesNothing(t *testing.T) {
	s := start(t, tip.Config{})
	printing := s.dial(7).send("HALF\r\n")
	s.file("paper/*.part", "HALF")
	queued, idleReader := s.dial(7), s.dial(5)
	s.load("a", "A\n")
	s.file("hopper/done/a", "A")
	if s.stop(); printing.endsCleanly() || queued.endsCleanly() {
		t.Error("output that is not safe was acknowledged")
	}
	if !idleReader.endsCleanly() {
		t.Error("a reader between decks reset its connection")
	}
}

// fullDisk is paper that takes every line and cannot keep them.
type fullDisk struct{ error }

func (f fullDisk) OpenLines(context.Context, string) (medium.LineOutput, error) { return f, nil }
func (fullDisk) WriteLine(carriage.Line) error                                  { return nil }
func (fullDisk) Flush() error                                                   { return nil }
func (f fullDisk) Commit() error                                                { return f.error }
func (fullDisk) Abort()                                                         {}

func TestOutputThatIsNotSafeIsRefused(t *testing.T) {
	s := start(t, tip.Config{Devices: []tip.Device{{Port: 7, Kind: tip.Printer, Lines: fullDisk{errors.New("no space left")}}}})
	if s.dial(7).send("TEXT\r\n").delivered() {
		t.Error("it was acknowledged")
	}
	if !strings.Contains(s.log.String(), `port=7 device=printer reason="no space left"`) {
		t.Error("the log does not name the printer")
	}
}

func TestWhoMayConnect(t *testing.T) {
	s := start(t, tip.Config{
		Hosts: hosts.Table{{Name: "B", Address: "127.0.0.2"}, {Name: "NAMED", Address: "localhost"}},
		Devices: []tip.Device{
			{Port: 1, Kind: tip.Printer},
			{Port: 2, Kind: tip.Printer, From: []string{"b", "127.0.0.3"}},
			{Port: 3, Kind: tip.Printer, From: []string{"NAMED"}},
			{Port: 63, Kind: tip.Printer, Wild: true},
		},
	})
	for port, want := range map[int]string{1: "12", 2: "23", 3: "1", 63: "1234"} {
		for _, host := range "1234" {
			if got := s.printsFrom("127.0.0."+string(host), port); got != strings.ContainsRune(want, host) {
				t.Errorf("port %d, host %c: printed is %v", port, host, got)
			}
		}
	}
}

func TestAHotReaderStaysOpen(t *testing.T) {
	s := start(t, tip.Config{})
	s.dial(5).Close() // a server that has been and gone takes no deck with it
	server := s.dial(5)
	for _, name := range []string{"a", "b"} {
		s.must(os.WriteFile(filepath.Join(s.dir, "hopper", "."+name), []byte("/*LOGON H U secret\n"+name+"\n"), 0o666))
		s.must(os.Rename(filepath.Join(s.dir, "hopper", "."+name), filepath.Join(s.dir, "hopper", name)))
		server.expectOnly(name + "\r\n/*EOF\r\n")
		s.file("hopper/done/"+name, name)
	}
}

func TestAReaderThatClosesAfterEachDeck(t *testing.T) {
	s := start(t, tip.Config{Devices: []tip.Device{{Port: 5, Kind: tip.Reader, CloseAfterDeck: true, Coding: record.Coding{EBCDIC: true}}}})
	s.load("a", "A\n")
	s.load("b", "B\n")
	read := func(want string) peer {
		server := s.dial(5)
		got, err := io.ReadAll(server)
		if want := encode(t, "NE", record.Cards, ebcdic.Pad(codes(want), 80), ebcdic.Pad(codes("/*EOF"), 80)); string(got) != want || err != nil {
			t.Fatalf("read %q, %v", got, err)
		}
		return server
	}
	read("A").reset()
	read("A").Close()
	s.file("hopper/done/a", "A")
	read("B").Close()
}

func TestADeckThatDidNotArriveIsSentAgain(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("this system does not say what has arrived")
	}
	s := start(t, tip.Config{})
	card := strings.Repeat("X", 80) + "\r\n"
	s.load("big", "FIRST\n"+strings.Repeat(card, 10_000))
	server := s.dial(5)
	server.expectOnly("FIRST\r\n")
	server.reset()
	s.dial(5).expectOnly("FIRST\r\n")
	if done := s.files("hopper/done/*"); done != nil {
		t.Errorf("%v is done", done)
	}
}

// A jammed source has one live deck, which fails after a card.
type jammed struct {
	cards   int
	proceed chan struct{}
	outcome chan error
}

func (j *jammed) NextDeck(context.Context) (medium.Deck, error) { return j, nil }
func (*jammed) Name() string                                    { return "jammed" }
func (*jammed) Len() int64                                      { return medium.Live }
func (j *jammed) Done() error                                   { return j.Reject(nil) }
func (j *jammed) Return()                                       { j.outcome <- nil }
func (j *jammed) Reject(reason error) error                     { j.outcome <- reason; return nil }

func (j *jammed) ReadRecord() ([]byte, error) {
	if j.cards++; j.cards == 1 {
		return ebcdic.Pad(codes("A"), 80), nil
	}
	<-j.proceed
	return nil, errors.New("card jam")
}

func TestAReaderThatFailsInMidDeckResets(t *testing.T) {
	source := &jammed{proceed: make(chan struct{}), outcome: make(chan error, 1)}
	s := start(t, tip.Config{Devices: []tip.Device{{Port: 5, Kind: tip.Reader, Source: source}}})
	server := s.dial(5)
	server.expectOnly("A\r\n")
	if state := s.Port(5).Panel.Status().State; state != devices.Busy {
		t.Errorf("the reader is %s", state)
	}
	close(source.proceed)
	if server.endsCleanly() || <-source.outcome == nil {
		t.Error("half a deck passed for whole")
	}
}
