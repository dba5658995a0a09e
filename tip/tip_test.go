package tip_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/netip"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"sync"
	"testing"
	"time"

	"go.uber.org/goleak"

	"tipsim/internal/ebcdic"
	"tipsim/internal/jobstream"
	"tipsim/internal/record"
	"tipsim/tip"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// patience bounds every wait.
const patience = 20 * time.Second

// A station is a running TIP and its folders.
type station struct {
	testing.TB
	*tip.TIP
	dir  string
	log  *transcript
	stop func()
}

// A transcript collects text from several goroutines.
type transcript struct {
	mu   sync.Mutex
	text bytes.Buffer
}

func (t *transcript) Write(p []byte) (int, error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.text.Write(p)
}

func (t *transcript) String() string {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.text.String()
}

// start runs a TIP on free ports, whose decks need not settle.
func start(t testing.TB, c tip.Config) *station {
	t.Helper()
	s := &station{TB: t, dir: t.TempDir(), log: &transcript{}}
	c.Address, c.Terminals, c.Dir, c.Log = "127.0.0.1", "127.0.0.1:0", s.dir, slog.New(slog.NewTextHandler(s.log, nil))
	if c.Devices == nil {
		c.Devices = tip.DefaultDevices()
	}
	for i, d := range c.Devices {
		if d.Kind == tip.Reader && d.Source == nil {
			c.Devices[i].Settle = new(time.Duration)
		}
	}
	var err error
	s.TIP, err = tip.Listen(c)
	s.must(err)
	ctx, cancel := context.WithCancel(t.Context())
	var running sync.WaitGroup
	running.Go(func() { s.Serve(ctx) })
	s.stop = func() {
		cancel()
		running.Wait()
	}
	t.Cleanup(func() {
		if s.stop(); t.Failed() {
			t.Log(s.log)
		}
	})
	return s
}

func (s *station) must(err error) {
	s.Helper()
	if err != nil {
		s.Fatal(err)
	}
}

func (s *station) await(what string, is func() bool) {
	s.Helper()
	for deadline := time.Now().Add(patience); !is(); time.Sleep(2 * time.Millisecond) {
		if time.Now().After(deadline) {
			s.Fatalf("waited in vain for %s", what)
		}
	}
}

func (s *station) files(pattern string) []string {
	names, _ := filepath.Glob(filepath.Join(s.dir, pattern))
	return names
}

// file waits for a file that holds the text, and returns all of it.
func (s *station) file(pattern, text string) (content string) {
	s.Helper()
	s.await(fmt.Sprintf("%s with %q", pattern, text), func() bool {
		for _, name := range s.files(pattern) {
			if data, err := os.ReadFile(name); err == nil && strings.Contains(string(data), text) {
				content = string(data)
				return true
			}
		}
		return false
	})
	return content
}

func (s *station) load(name, deck string) {
	s.Helper()
	s.must(s.Port(5).Reader.Load(name, strings.NewReader(deck)))
}

// A peer is the far end of a connection.
type peer struct {
	*net.TCPConn
	s *station
}

func (s *station) peer(conn net.Conn) peer {
	s.Cleanup(func() { conn.Close() })
	s.must(conn.SetDeadline(time.Now().Add(patience)))
	return peer{conn.(*net.TCPConn), s}
}

func (s *station) dialFrom(from string, to netip.AddrPort) (net.Conn, error) {
	if from != "127.0.0.1" && runtime.GOOS == "darwin" {
		s.Skip("only 127.0.0.1 is loopback here")
	}
	return (&net.Dialer{LocalAddr: &net.TCPAddr{IP: net.ParseIP(from)}}).Dial("tcp", to.String())
}

func (s *station) dial(port int) peer {
	s.Helper()
	conn, err := s.dialFrom("127.0.0.1", s.Port(port).Addr)
	s.must(err)
	return s.peer(conn)
}

func (p peer) send(text string) peer {
	p.s.Helper()
	_, err := io.WriteString(p, text)
	p.s.must(err)
	return p
}

// expect reads up to the end of text, and returns what came before it.
func (p peer) expect(text string) string {
	p.s.Helper()
	var got []byte
	for b := make([]byte, 1); !bytes.HasSuffix(got, []byte(text)); got = append(got, b...) {
		if _, err := p.Read(b); err != nil {
			p.s.Fatalf("want %q, got %q and then %v", text, got, err)
		}
	}
	return string(got[:len(got)-len(text)])
}

func (p peer) expectOnly(text string) {
	p.s.Helper()
	if before := p.expect(text); before != "" {
		p.s.Fatalf("%q came before %q", before, text)
	}
}

// endsCleanly reads to the end, and tells a close from a reset.
func (p peer) endsCleanly() bool {
	p.s.Helper()
	_, err := io.Copy(io.Discard, p)
	if errors.Is(err, os.ErrDeadlineExceeded) {
		p.s.Fatal("the connection stayed open")
	}
	return err == nil
}

// delivered ends an output as the server does, and reports the receipt.
func (p peer) delivered() bool {
	p.s.Helper()
	return p.CloseWrite() == nil && p.endsCleanly()
}

func (p peer) reset() {
	p.s.must(errors.Join(p.SetLinger(0), p.Close()))
}

// printsFrom reports whether a port takes a listing from a host.
func (s *station) printsFrom(from string, port int) bool {
	conn, err := s.dialFrom(from, s.Port(port).Addr)
	if err != nil {
		return false
	}
	_, err = io.WriteString(conn, "TEXT\r\n")
	return s.peer(conn).delivered() && err == nil
}

func codes(text string) []byte {
	b, _ := ebcdic.CP037.AppendEBCDIC(nil, []byte(text))
	return b
}

func heading(id int) string {
	return jobstream.Heading(jobstream.Title{ID: uint64(id), Name: "HELLO", User: "ann"})
}

// encode returns a whole file in a coding.
func encode(t testing.TB, coding string, kind record.Kind, records ...[]byte) string {
	t.Helper()
	c, err := record.ParseCoding(coding)
	var wire strings.Builder
	enc := record.Format{Coding: c}.Encoder(&wire, kind)
	for _, r := range records {
		err = errors.Join(err, enc.WriteRecord(r))
	}
	if err = errors.Join(err, enc.Close()); err != nil {
		t.Fatal(err)
	}
	return wire.String()
}
