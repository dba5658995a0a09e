package ftpuser

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"net"
	"strings"
	"sync"
	"testing"
	"time"

	"tipsim/internal/record"
	"tipsim/internal/reply"
)

// A script is a server that misbehaves to order. It has a reply for each
// command code, and hands the transfer to a function.
type script struct {
	t        *testing.T
	replies  map[string]string
	transfer func(data net.Conn, control io.Writer)
	dataPort net.Listener
	stranger bool // another address gets to the user's data socket first

	running  sync.WaitGroup
	commands []string
}

var modern = map[string]string{
	"": "220-Hello\r\n 220 indented\r\n331 not yet\r\n220 Ready", "USER": "331 Password", "PASS": "230 In", "TYPE": "200 OK",
	"RETR": "150 Go", "APPE": "150 Go", "ABOR": "426 Stopped\r\n226 Done",
	"PASV": "227 Entering Passive Mode (127,0,0,2,PORT)",
}

var of1972 = map[string]string{
	"": "030 Up until five\r\n300 TENEX\r\n   continued", "USER": "330 Password", "PASS": "330 Account", "ACCT": "230 In",
	"TYPE": "200 OK", "STRU": "200 OK", "MODE": "200 OK", "SOCK": "200 OK",
	"RETR": "255 SOCK 5533\r\n250 Started", "APPE": "255 SOCK 5532\r\n250 Started", "ABOR": "201 Aborted",
}

func listen(t *testing.T) net.Listener {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	check(t, err)
	t.Cleanup(func() { listener.Close() })
	return listener
}

func newScript(t *testing.T, base, changes map[string]string) *script {
	s := &script{t: t, replies: maps.Clone(base), dataPort: listen(t)}
	maps.Copy(s.replies, changes)
	t.Cleanup(s.running.Wait)
	return s
}

func (s *script) start() Request {
	listener := listen(s.t)
	s.running.Go(func() {
		if conn, err := listener.Accept(); err == nil {
			defer conn.Close()
			s.serve(conn)
		}
	})
	return Request{Addr: listener.Addr().String(), User: "ann", Password: "sesame", Account: "1234", Path: "f"}
}

func (s *script) serve(conn net.Conn) {
	port := s.dataPort.Addr().(*net.TCPAddr).Port
	connect := s.dataPort.Accept
	for lines, command := bufio.NewScanner(conn), ""; ; command = lines.Text() {
		verb, argument, _ := strings.Cut(command, " ")
		s.commands = append(s.commands, command)
		answer, known := s.replies[verb]
		if !known {
			answer = "502 What is " + command
		}
		if answer != "" {
			fmt.Fprint(conn, strings.Replace(answer, "PORT", fmt.Sprint(port>>8, ",", port&0xFF), 1), "\r\n")
		}
		switch verb {
		case "PORT":
			var high, low int
			_, _ = fmt.Sscanf(argument, "127,0,0,1,%d,%d", &high, &low)
			connect = s.dialer(fmt.Sprint(high<<8 | low))
		case "SOCK":
			connect = s.dialer(argument)
		case "RETR", "APPE":
			if s.transfer != nil {
				s.running.Go(func() {
					if data, err := connect(); err == nil {
						defer data.Close()
						s.transfer(data, conn)
					}
				})
			}
		}
		if !lines.Scan() {
			return
		}
	}
}

func (s *script) dialer(port string) func() (net.Conn, error) {
	return func() (net.Conn, error) {
		other := net.Dialer{LocalAddr: &net.TCPAddr{IP: net.IPv4(127, 0, 0, 2)}}
		if s.stranger {
			if conn, err := other.Dial("tcp", "127.0.0.1:"+port); err == nil {
				_, _ = io.WriteString(conn, "FORGED\r\n")
				conn.Close()
			}
		}
		return net.Dial("tcp", "127.0.0.1:"+port)
	}
}

func (s *script) dialogue() string {
	s.running.Wait()
	return strings.Join(s.commands, ";")
}

func sends(text, verdict string) func(net.Conn, io.Writer) {
	return func(data net.Conn, control io.Writer) {
		_, _ = io.WriteString(data, text)
		data.Close()
		_, _ = io.WriteString(control, verdict+"\r\n")
	}
}

func waits(data net.Conn, _ io.Writer) { _, _ = io.Copy(io.Discard, data) }

func TestPASVWithTheWrongAddress(t *testing.T) {
	s := newScript(t, modern, nil)
	s.transfer = sends("CARD\r\n", "226-All\r\n226 done")
	req := s.start()
	var dialled []string
	req.Dial = func(ctx context.Context, address string) (net.Conn, error) {
		dialled = append(dialled, address)
		return new(net.Dialer).DialContext(ctx, "tcp", address)
	}
	got, err := retrieveAll(t, req)
	check(t, err)
	equal(t, got, "CARD|")
	equal(t, fmt.Sprint(dialled), fmt.Sprint([]string{req.Addr, s.dataPort.Addr().String()}))
}

func TestActiveDataComesOnlyFromTheServer(t *testing.T) {
	s := newScript(t, modern, map[string]string{"PASV": "502 No", "PORT": "200 OK"})
	s.transfer, s.stranger = sends("CARD\r\n", "226 Done"), true
	got, err := retrieveAll(t, s.start())
	check(t, err)
	equal(t, got, "CARD|")
}

func TestServerCannotConnect(t *testing.T) {
	s := newScript(t, modern, map[string]string{"PASV": "502 No", "PORT": "200 OK", "RETR": "150 Trying\r\n425 Firewall"})
	_, err := Retrieve(t.Context(), s.start())
	equal(t, err.Error(), "transfer incomplete: 425 Firewall")
}

func TestTableOfRFC407(t *testing.T) {
	for coding, want := range map[string]string{
		"N": "A;STRU R;MODE B", "NE": "E;STRU R;MODE B", "T": "A", "TE": "E", "A": "P;STRU R;MODE B", "AE": "F;STRU R;MODE B",
	} {
		s := newScript(t, of1972, map[string]string{"RETR": "450 No such file"})
		req := s.start()
		req.Coding, _ = record.ParseCoding(coding)
		_, err := Retrieve(t.Context(), req)
		equal(t, err.Error(), "cannot use the file: 450 No such file")
		before, after, _ := strings.Cut(s.dialogue(), ";SOCK ")
		equal(t, before, ";USER ann;PASS sesame;ACCT 1234;TYPE "+want)
		if socket, _, _ := strings.Cut(after, ";"); !strings.ContainsAny(socket[len(socket)-1:], "02468") {
			t.Errorf("socket %s is not one that receives", socket)
		}
	}
}

// The server of RFC 418 had record structure, but no block mode.
func TestFallbackIn1972(t *testing.T) {
	s := newScript(t, of1972, map[string]string{"MODE": "506 No"})
	s.transfer = sends("CARD\r\n", "252 Done")
	got, err := retrieveAll(t, s.start())
	check(t, err)
	equal(t, got, "CARD|")
}

func TestCutOffInputYieldsNoHalfCard(t *testing.T) {
	s := newScript(t, modern, nil)
	s.transfer = sends("WHOLE\r\nHAL", "451 Disk on fire")
	got, err := retrieveAll(t, s.start())
	equal(t, got, "WHOLE|")
	equal(t, farError(t, err).InputReply(), reply.TransferCut)
	equal(t, err.Error(), "transfer incomplete: 451 Disk on fire")
}

func TestNoSpace(t *testing.T) {
	s := newScript(t, modern, nil)
	s.transfer = func(_ net.Conn, control io.Writer) { _, _ = io.WriteString(control, "552 Quota\r\n") }
	err := appendAll(t, s.start(), record.Lines, Checkpoint{}, strings.Split(strings.Repeat(" LINE,", 100000), ",")...)
	equal(t, farError(t, err).OutputReply(), reply.NoSpace)
}

func TestSilentServer(t *testing.T) {
	for name, c := range map[string]struct {
		verb     string
		transfer func(net.Conn, io.Writer)
	}{
		"greeting": {"", nil}, "log-on": {"PASS", nil}, "command": {"RETR", nil},
		"data": {"ABOR", waits}, "verdict": {"ABOR", func(net.Conn, io.Writer) {}},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s := newScript(t, modern, map[string]string{c.verb: ""})
			s.transfer = c.transfer
			req := s.start()
			req.Timeout = 300 * time.Millisecond
			req.Dial = func(_ context.Context, address string) (net.Conn, error) { return net.Dial("tcp", address) }
			_, err := retrieveAll(t, req)
			if !farError(t, err).Temporary() || !strings.Contains(err.Error(), "silent for 300ms") {
				t.Error(err)
			}
		})
	}
}

func TestCancelSendsABOR(t *testing.T) {
	s := newScript(t, of1972, nil)
	s.transfer = waits
	ctx, cancel := context.WithCancel(t.Context())
	cards, err := Retrieve(ctx, s.start())
	check(t, err)
	cancel()
	if _, err := cards.ReadRecord(); !errors.Is(err, context.Canceled) {
		t.Error(err)
	}
	check(t, cards.Close())
	if d := s.dialogue(); !strings.HasSuffix(d, "RETR f;ABOR;BYE") {
		t.Error(d)
	}
}

func TestAbortIsNoEndOfFile(t *testing.T) {
	s := newScript(t, modern, nil)
	s.transfer = func(data net.Conn, _ io.Writer) {
		if _, err := io.Copy(io.Discard, data); err == nil {
			t.Error("the data connection was closed, not reset")
		}
	}
	w, err := Append(t.Context(), s.start(), record.Lines, Checkpoint{}, nil)
	check(t, err)
	w.Abort()
	if d := s.dialogue(); !strings.HasSuffix(d, "APPE f;ABOR;QUIT") {
		t.Error(d)
	}
}

func TestMarkerEveryHundredRecords(t *testing.T) {
	s := newScript(t, of1972, nil)
	s.transfer = func(data net.Conn, control io.Writer) {
		blocks, count := record.NewBlockReader(data, record.Blocks354), 0
		blocks.OnMarker = func(marker string) error {
			_, err := fmt.Fprintf(control, "251 MARK %s = at%d\r\n", marker, count)
			return err
		}
		for _, err := blocks.ReadRecord(); err == nil; _, err = blocks.ReadRecord() {
			count++
		}
		_, _ = io.WriteString(control, "452 Lost at the last moment\r\n")
	}
	var saved Checkpoint
	w, err := Append(t.Context(), s.start(), record.Lines, Checkpoint{}, func(c Checkpoint) { saved = c })
	check(t, err)
	_, err = record.Copy(w, new(make(texts, 250)))
	check(t, err)
	equal(t, farError(t, w.Close()).Code, 452)
	equal(t, saved, Checkpoint{Started: true, Marker: "at200", Records: 200})
}

func TestPasswordIsNeverShown(t *testing.T) {
	replies := maps.Clone(modern)
	delete(replies, "PASS") // so that the server quotes it
	req := newScript(t, replies, nil).start()
	var trace string
	req.Trace = func(_ bool, line string) { trace += line + "\n" }
	_, err := Retrieve(t.Context(), req)
	if shown := trace + err.Error(); strings.Contains(shown, "sesame") || !strings.Contains(shown, "502 What is PASS") {
		t.Error(shown)
	}
}

func TestLineEndsReachNoCommand(t *testing.T) {
	for _, req := range []Request{{Path: "f\r\nDELE g"}, {User: "a\nb"}, {Password: "ses\rame"}, {Account: "\x00"}} {
		req.Dial = func(context.Context, string) (net.Conn, error) {
			t.Error("it connected")
			return nil, io.EOF
		}
		if err := Delete(t.Context(), req); !errors.Is(err, errUnsendable) || strings.Contains(err.Error(), "ses") {
			t.Error(err)
		}
	}
}
