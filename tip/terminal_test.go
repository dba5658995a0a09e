package tip_test

import (
	"context"
	"fmt"
	"io"
	"net"
	"strings"
	"testing"
	"time"

	"tipsim/devices"
	"tipsim/internal/hosts"
	"tipsim/tip"
)

// A host listens on loopback for the TIP to call.
type host struct {
	*net.TCPListener
	port int
}

func newHost(t testing.TB) host {
	t.Helper()
	l, err := net.ListenTCP("tcp", &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { l.Close() })
	return host{l, l.Addr().(*net.TCPAddr).Port}
}

func (h host) table() hosts.Table {
	return hosts.Table{{Name: "HOSTB", Number: 16, Address: "127.0.0.1", RJE: h.port}}
}

func (s *station) accept(h host) peer {
	s.Helper()
	s.must(h.SetDeadline(time.Now().Add(patience)))
	conn, err := h.Accept()
	s.must(err)
	return s.peer(conn)
}

func (s *station) terminalAt(from string) peer {
	s.Helper()
	conn, err := s.dialFrom(from, s.TerminalAddr())
	s.must(err)
	term := s.peer(conn)
	term.expectOnly("HELLO")
	term.expect("COMMANDS\r\n")
	return term
}

func (s *station) terminal() peer { return s.terminalAt("127.0.0.1") }

// obeys gives commands, and waits until they have been carried out in silence.
func (p peer) obeys(commands string) {
	p.s.Helper()
	p.send(commands + "\r\n@X\r\n").expectOnly("BAD (@HELP lists the commands)\r\n")
}

// loggedIn returns a terminal and the host that it has opened.
func loggedIn(t *testing.T) (s *station, term, far peer) {
	h := newHost(t)
	s = start(t, tip.Config{Hosts: h.table()})
	term = s.terminal()
	term.send("@L 16\r\n").expectOnly("LOGGER\r\nT R OPEN\r\n")
	return s, term, s.accept(h)
}

func TestWaysToOpenAHost(t *testing.T) {
	h := newHost(t)
	s := start(t, tip.Config{Hosts: h.table(), Local: fmt.Sprint("0.0.0.0:", h.port)})
	term := s.terminal()
	for _, typed := range []string{"@LOGIN 16\r\n", "@o hostb\n", "@ lemon  LOCAL \r\x00", "@L\r", "@1L 16\r\n", "@H 16\r\n@L\r\n", "@L 9\x7f@L 17\b6\r\n"} {
		term.send(typed + "AHEAD\r\n").expectOnly("LOGGER\r\nT R OPEN\r\n")
		far := s.accept(h)
		far.expectOnly("AHEAD\r\n")
		far.send("300 Ready\r\n")
		term.expectOnly("300 Ready\r\n")
		term.send("@L 16\r\n").expectOnly("BAD (already open; @CLOSE first)\r\n")
		term.send("LAST\r\n@C\r\n").expectOnly("R T CLOSED\r\n")
		if far.expectOnly("LAST\r\n"); !far.endsCleanly() {
			t.Error("@CLOSE was a reset")
		}
	}
	term.send("@L 16\r\n").expect("OPEN\r\n")
	s.accept(h).Close()
	term.expectOnly("R T CLOSED\r\n")
	h.Close()
	term.send("@L 16\r\n").expectOnly("LOGGER\r\nDEAD")
}

func TestBadCommands(t *testing.T) {
	s := start(t, tip.Config{})
	term := s.terminal()
	for typed, want := range map[string]string{
		"@L 127.0.0.1": "no such host", "@L 127.0.0.1:4070": "no such host", "@L 99": "no such host", "@H X": "no such host",
		"@8 C": "octal", "@100 C": "octal", "@0 C": "octal", "@77 C": "nothing is on port 77", "@7": "@HELP",
		"@7 L": "not a terminal", "@PAUSE": "@7 PAUSE", "@5 D O": "not a printer", "@D O": "@7 DIVERT", "@7 D R fast": "not a speed",
		"@S T S 9": "octal", "@P B": "no socket", "@C": "not open", "@7 C": "not open", "@T N": "not open", "@A L": "no login",
		"@T E x": "number", "@I 13": "ASCII", "@I 200": "ASCII", "@\xff\xff\x1b[2J": "@HELP", "@C" + strings.Repeat(" ", 5000): "@HELP",
	} {
		if got := term.send(typed + "\r\n").expect("\r\n"); !strings.HasPrefix(got, "BAD") || !strings.Contains(got, want) {
			t.Errorf("%.20q gave %q", typed, got)
		}
	}
	term.send("\r\n@\r\nUSER=ann\r\n").expectOnly("NOT OPEN")
	if help := term.send("@HELP\r\n").expect("Host LOCAL\r\n"); !strings.Contains(help, "@SET DEVICE WILD") {
		t.Errorf("the help is %q", help)
	}
}

func TestWhatReachesTheHost(t *testing.T) {
	_, term, far := loggedIn(t)
	for _, c := range []struct{ typed, sent string }{
		{"BACK @@H70002\r\n", "BACK @H70002\r\n"},
		{"a\nb\r\x00c\r", "a\r\nb\r\nc\r\n"},
		{"@C I L\r\na\rb\n@I L\r\n", "a\rb\n"},
		{"@I 35\r\na@b##\r\n#I E\r\n", "a@b#\r\n"},
		{"@T O L\r\nline\r\nlost@F\r\nkept@T N\r\n", "line\r\nkept"},
		{"@T E 3\r\n12345@F\r\n@T E 0\r\n.", "123."},
		{"@I N\r\n@C\r\n", "@C\r\n"},
	} {
		term.send(c.typed)
		far.expectOnly(c.sent)
	}
}

const (
	willEcho = "\xff\xfb\x01"
	wontEcho = "\xff\xfc\x01"
	doEcho   = "\xff\xfd\x01"
)

func TestATelnetClientHidesThePassword(t *testing.T) {
	_, term, far := loggedIn(t)
	far.send("330 Enter password" + willEcho + "\r\n")
	term.expectOnly("330 Enter password" + willEcho + "\r\n")
	term.send(doEcho + "PASS=secret\r\n").expectOnly(wontEcho + "\r\n")
	far.expect("PASS=secret\r\n")
	term.send("@E R\r\n").expectOnly(willEcho + "\r\n")
	term.send(doEcho + "@E L\r\n").expectOnly("@E L\r\n" + wontEcho)
}

func TestASerialTerminalIsEchoedAndComesBack(t *testing.T) {
	h, socketOnTheWall := newHost(t), newHost(t)
	line := func(context.Context) (io.ReadWriteCloser, error) {
		return net.Dial("tcp", socketOnTheWall.Addr().String())
	}
	s := start(t, tip.Config{Hosts: h.table(), Version: "9", Devices: []tip.Device{{Port: 9, Kind: tip.Terminal, Line: line}}})
	term := s.accept(socketOnTheWall)
	term.expectOnly("HELLO 9\r\nPORT 11; TYPE @HELP FOR THE COMMANDS\r\n")
	term.send("@L 16\r").expectOnly("@L 16\r\nLOGGER\r\nT R OPEN\r\n")
	far := s.accept(h)
	term.send("USER=ann\r").expectOnly("USER=ann\r\n")
	far.send("330 Password\r\n")
	term.expectOnly("330 Password\r\n")
	term.send("PASS=se@@cret\rSEEN").expectOnly("\r\nSEEN")
	far.expectOnly("USER=ann\r\nPASS=se@cret\r\nSEEN")
	term.Close()
	far.endsCleanly()
	s.accept(socketOnTheWall).expectOnly("HELLO")
}

func TestAPipedScriptGetsItsAnswers(t *testing.T) {
	h := newHost(t)
	s := start(t, tip.Config{Hosts: h.table()})
	term := s.terminal()
	s.must(term.send("@L 16\nSTATUS\n").CloseWrite())
	far := s.accept(h)
	if got, err := io.ReadAll(far); string(got) != "STATUS\r\n" {
		t.Fatalf("the host got %q, %v", got, err)
	}
	far.send("160 Well\r\n").Close()
	term.expect("160 Well\r\nR T CLOSED\r\n")
}

func TestCommandsForADevice(t *testing.T) {
	h := newHost(t)
	s := start(t, tip.Config{Hosts: append(h.table(), hosts.Host{Name: "C", Address: "127.0.0.3"})})
	term := s.terminal()
	for _, c := range []struct{ typed, admitted string }{
		{"@7 S D W", "123"}, {"@7 C D W", "13"}, {"@7 R F H C", "3"}, {"@7 RESET", "13"},
	} {
		term.obeys(c.typed)
		for _, from := range "123" {
			if got := s.printsFrom("127.0.0."+string(from), 7); got != strings.ContainsRune(c.admitted, from) {
				t.Errorf("after %s, host %c: printed is %v", c.typed, from, got)
			}
		}
	}
	term.send("@7 D R 10x\r\n@7 PAUSE\r\n").expectOnly("printer H70002 stopped;")
	if got := s.Port(7).Panel.Status(); got.State != devices.Stopped || got.Speed != 10 {
		t.Errorf("the printer is %+v", got)
	}
	term.send("@7 GO\r\n@STATUS\r\n").expect("   5 reader H50003 empty\r\n")
	term.expect("   7 printer H70002 ready")
	term.expect("\r\n")

	s.load("a", "A\n")
	term.send(fmt.Sprintf("@5 S T H 16\r\n@5 S T S %o\r\n@5 P B\r\n", h.port)).expectOnly("T OPEN\r\n")
	far := s.accept(h)
	far.expectOnly("A\r\n/*EOF\r\n")
	s.file("hopper/done/a", "A")
	term.send("@5 C\r\n").expectOnly("T CLOSED\r\n")
	if !far.endsCleanly() {
		t.Error("closing an idle reader was a reset")
	}
}

func TestProtocolBothWithTwoSockets(t *testing.T) {
	to, from := newHost(t), newHost(t)
	s := start(t, tip.Config{Hosts: to.table()})
	term := s.terminal()
	term.send(fmt.Sprintf("@H 16\r\n@S T S %o\r\n@R F S D%d\r\n@P B\r\nOUT\r\n", to.port, from.port))
	s.accept(to).expectOnly("OUT\r\n")
	s.accept(from).send("IN\r\n")
	term.expect("IN\r\n")
	term.send("@RESET\r\n").expect("HELLO")
	term.send("@P B\r\n").expect("BAD (no socket given)")
}

func TestAWildTerminalIsAPrinterAndAReader(t *testing.T) {
	s := start(t, tip.Config{})
	term := s.terminal()
	term.obeys("@S D W\r\n@C D W\r\n@S D W")
	dial := func(offset int) peer {
		conn, err := net.Dial("tcp", fmt.Sprint("127.0.0.1:", s.Base()+offset))
		s.must(err)
		return s.peer(conn)
	}
	if !dial(2).send("LISTING\r\n").delivered() {
		t.Error("the listing was refused")
	}
	term.expectOnly("R OPEN\r\nLISTING\r\nR CLOSED\r\n")
	server := dial(3)
	term.expectOnly("T OPEN\r\n")
	term.send("CARD\r\n@C\r\n").expectOnly("T CLOSED\r\n")
	if server.expectOnly("CARD\r\n"); !server.endsCleanly() {
		t.Error("the deck was cut off")
	}
}

func TestDivertOutput(t *testing.T) {
	s, term, far := loggedIn(t)
	term.send("@7 D O\r\nGO\r\n")
	far.expectOnly("GO\r\n")
	far.send("ON PAPER\r\n")
	s.file("paper/*.part", "ON PAPER")

	other := s.terminal()
	term.send("@2 D O\r\nGO\r\n")
	s.file("paper/listing-*.txt", "ON PAPER\n")
	far.expectOnly("GO\r\n")
	far.send("NEXT DOOR\r\n")
	other.expectOnly("NEXT DOOR\r\n")
	other.send("@1 CLOSE\r\n")
	term.expectOnly("R T CLOSED\r\n")
}

func TestWhatATerminalElsewhereMayDo(t *testing.T) {
	h := newHost(t)
	table := append(h.table(), hosts.Host{Name: "C", Address: "127.0.0.3"})
	s := start(t, tip.Config{Hosts: table})
	if conn, err := s.dialFrom("127.0.0.2", s.TerminalAddr()); err == nil && s.peer(conn).endsCleanly() {
		t.Error("an unknown host got a terminal")
	}
	toSocket := fmt.Sprintf("@S T S %o\r\n@L 16\r\n", h.port)
	known := s.terminalAt("127.0.0.3")
	known.obeys("@7 S D W")
	known.send(toSocket).expectOnly("REFUSED")

	guest := start(t, tip.Config{Hosts: table, TerminalsWild: true}).terminalAt("127.0.0.2")
	guest.send("@5 S D W\r\n").expectOnly("REFUSED")
	guest.send(toSocket).expect("\r\nREFUSED")
	guest.send("@S T S 5\r\n@L 16\r\n").expect("T R OPEN")
}

func TestPortsRunOutAndTheTIPGoesDown(t *testing.T) {
	s := start(t, tip.Config{})
	var terminals []peer
	for range hosts.MaxTIPPort - 3 {
		terminals = append(terminals, s.terminal())
	}
	conn, err := s.dialFrom("127.0.0.1", s.TerminalAddr())
	s.must(err)
	s.peer(conn).expectOnly("ALL PORTS BUSY\r\n")
	s.stop()
	for _, term := range terminals {
		term.expectOnly("TIP GOING DOWN\r\n")
	}
}
