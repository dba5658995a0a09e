package ftp

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/netip"
	"regexp"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"go.uber.org/goleak"

	"tipsim/internal/carriage"
	"tipsim/internal/ebcdic"
	"tipsim/internal/hosts"
	"tipsim/internal/record"
	"tipsim/server/internal/accounts"
	"tipsim/server/internal/catalog"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

const patience = 30 * time.Second

// roll stands in for accounts.Store, whose hashing would be most of the tests'
// time. Everyone's password is "secret".
type roll struct {
	mu    sync.Mutex
	users map[string]accounts.Limits
}

func (r *roll) set(names ...string) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.users = map[string]accounts.Limits{}
	for _, name := range names {
		r.users[name] = accounts.Limits{}
	}
}

func (r *roll) Required() bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	return len(r.users) > 0
}

func (r *roll) Lookup(name string) (accounts.Account, bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	name = strings.ToLower(name)
	limits, ok := r.users[name]
	return accounts.Account{Name: name, Limits: limits}, ok || len(r.users) == 0
}

func (r *roll) LogOn(_ context.Context, _ netip.Addr, user, password string) (accounts.Account, error) {
	if account, ok := r.Lookup(user); ok && password == "secret" {
		return account, nil
	}
	return accounts.Account{}, accounts.ErrDenied
}

// A site is a server on both ports, with the accounts ann, bob and cy.
type site struct {
	t       testing.TB
	addr    map[Dialect]string
	roll    *roll
	catalog *catalog.Catalog
	closed  atomic.Bool
	stop    func()

	mu                 sync.Mutex
	printed, submitted []string
}

func newSite(t testing.TB, changes ...func(*Config)) *site {
	t.Helper()
	cfg := DefaultConfig()
	cfg.Mail.PerMinute = 100
	for _, change := range changes {
		change(&cfg)
	}
	s := &site{t: t, addr: map[Dialect]string{}, roll: new(roll)}
	s.roll.set("ann", "bob", "cy")
	check(t, cfg.Validate())
	var err error
	s.catalog, err = catalog.Open(t.TempDir(), catalog.Options{Quota: cfg.QuotaOf(s.roll), ShortNames: cfg.ShortNames})
	check(t, err)
	server := New(cfg, Deps{
		Accounts: s.roll, Catalog: s.catalog, Print: s.print, Submit: s.submit,
		Accepting: func(string) bool { return !s.closed.Load() },
		Hosts:     hosts.Table{{Name: "HOME", Number: 16, Address: "127.0.0.1"}, {Name: "AWAY", Number: 17, Address: "127.0.0.2"}},
	})
	ctx, cancel := context.WithCancel(context.Background())
	var serving sync.WaitGroup
	for _, d := range []Dialect{Dialect1972, Dialect959} {
		listener := listen(t)
		s.addr[d] = listener.Addr().String()
		serving.Go(func() {
			if err := server.Serve(ctx, listener, d); err != nil {
				t.Error(err)
			}
		})
	}
	s.stop = func() { cancel(); serving.Wait() }
	t.Cleanup(func() {
		s.stop()
		check(t, s.catalog.Close())
	})
	return s
}

func (s *site) print(_ context.Context, user, name string, lines carriage.Reader) error {
	text := user + "/" + name + "\n"
	for {
		line, err := lines.ReadLine()
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return err
		}
		text += fmt.Sprintf("%c%s\n", line.Control, line.Text)
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.printed = append(s.printed, text)
	return nil
}

func (s *site) submit(_ context.Context, user string, cards record.Reader) (jobs []uint64, err error) {
	text := user + "\n"
	for {
		card, err := cards.ReadRecord()
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil || len(card) != record.CardColumns {
			return nil, fmt.Errorf("a card of %d columns: %w", len(card), err)
		}
		line := ebcdic.CP037.Decode(ebcdic.TrimBlanks(card))
		if text += line + "\n"; strings.HasSuffix(line, " JOB") {
			jobs = append(jobs, uint64(len(jobs)+7))
		}
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.submitted = append(s.submitted, text)
	return jobs, nil
}

func (s *site) output() string {
	s.mu.Lock()
	defer s.mu.Unlock()
	return strings.Join(s.printed, "") + strings.Join(s.submitted, "")
}

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func equal[T comparable](t testing.TB, got, want T) {
	t.Helper()
	if got != want {
		t.Fatalf("got  %.300q\nwant %.300q", fmt.Sprint(got), fmt.Sprint(want))
	}
}

func listen(t testing.TB) *net.TCPListener {
	t.Helper()
	listener, err := net.ListenTCP("tcp", &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)})
	check(t, err)
	t.Cleanup(func() { listener.Close() })
	return listener
}

func codes(text string) string {
	b, _ := ebcdic.CP037.AppendEBCDIC(nil, []byte(text))
	return string(b)
}

// A user types commands, and handles the data connection as raw bytes.
type user struct {
	t       testing.TB
	dialect Dialect
	conn    net.Conn
	r       *bufio.Reader
}

func (s *site) dial(d Dialect) *user {
	s.t.Helper()
	conn, err := net.Dial("tcp", s.addr[d])
	check(s.t, err)
	s.t.Cleanup(func() { conn.Close() })
	check(s.t, conn.SetDeadline(time.Now().Add(patience)))
	return &user{s.t, d, conn, bufio.NewReader(conn)}
}

func (s *site) connect(d Dialect) *user {
	s.t.Helper()
	u := s.dial(d)
	u.expect(u.either("300", "220"))
	return u
}

func (s *site) logOn(d Dialect, name string) *user {
	s.t.Helper()
	u := s.connect(d)
	u.say("USER "+name, u.either("330", "331"))
	u.say("PASS secret", "230")
	return u
}

// inBoth runs a test on each port of a new site, as ann.
func inBoth(t *testing.T, test func(t *testing.T, s *site, u *user), changes ...func(*Config)) {
	for name, d := range map[string]Dialect{"1972": Dialect1972, "959": Dialect959} {
		t.Run(name, func(t *testing.T) {
			s := newSite(t, changes...)
			test(t, s, s.logOn(d, "ann"))
		})
	}
}

func (u *user) either(old, modern string) string {
	if u.dialect == Dialect1972 {
		return old
	}
	return modern
}

func (u *user) send(text string) {
	u.t.Helper()
	_, err := io.WriteString(u.conn, text+"\r\n")
	check(u.t, err)
}

// expect reads a reply, with the 200 that ends a status of 1972, and checks its
// code and then that it matches the rest of want, if any.
func (u *user) expect(want string) string {
	u.t.Helper()
	var text string
	for last := ""; ; {
		line, err := u.r.ReadString('\n')
		if err != nil {
			u.t.Fatalf("want %q, got %q and %v", want, text+line, err)
		}
		switch text += line; {
		case last == "" && line[3] == '-':
			last = line[:3] + " "
		case last == "" && line[0] == '1' && u.dialect == Dialect1972:
			last = "200 "
		}
		if strings.HasPrefix(line, last) {
			break
		}
	}
	if code, pattern, _ := strings.Cut(want, " "); !strings.HasPrefix(text, code) || !regexp.MustCompile("(?s)"+pattern).MatchString(text) {
		u.t.Fatalf("want %q, got %q", want, text)
	}
	return text
}

func (u *user) say(command, want string) string {
	u.t.Helper()
	u.send(command)
	return u.expect(want)
}

// set gives parameters, separated by semicolons.
func (u *user) set(commands string) {
	u.t.Helper()
	for command := range strings.SplitSeq(commands, ";") {
		u.say(command, "200")
	}
}

func (u *user) expectClose() {
	u.t.Helper()
	if rest, err := io.ReadAll(u.r); len(rest) > 0 || err != nil {
		u.t.Fatalf("want the connection closed, got %q and %v", rest, err)
	}
}

func (u *user) passivePort() string {
	u.t.Helper()
	return strings.Split(u.say("EPSV", "229"), "|")[3]
}

// start begins a transfer and returns its data connection.
func (u *user) start(command string) *net.TCPConn {
	u.t.Helper()
	var conn net.Conn
	var err error
	if u.dialect == Dialect959 {
		conn, err = net.Dial("tcp", "127.0.0.1:"+u.passivePort())
		u.say(command, "150")
	} else {
		listener := listen(u.t)
		defer listener.Close()
		port := listener.Addr().(*net.TCPAddr).Port
		u.set(fmt.Sprintf("SOCK %d;SOCK %d", port, port^1))
		if toServer := slices.Contains([]string{"STOR", "APPE", "MLFL"}, command[:4]); toServer != (port%2 == 1) {
			other, err := net.ListenTCP("tcp", &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1), Port: port ^ 1})
			if err != nil {
				return u.start(command)
			}
			defer other.Close()
			listener = other
		}
		socket := u.say(command, "255 SOCK")
		u.expect("250")
		conn, err = listener.Accept()
		check(u.t, err)
		equal(u.t, socket, fmt.Sprintf("255 SOCK %d\r\n", conn.RemoteAddr().(*net.TCPAddr).Port))
	}
	check(u.t, err)
	check(u.t, conn.SetDeadline(time.Now().Add(patience)))
	u.t.Cleanup(func() { conn.Close() })
	return conn.(*net.TCPConn)
}

func (u *user) done() string { return u.either("252", "226") }

func (u *user) write(data net.Conn, text string) {
	u.t.Helper()
	_, err := io.WriteString(data, text)
	check(u.t, err)
}

// offer sends data, which the server may cut short, and checks the last reply.
func (u *user) offer(command, text, want string) {
	u.t.Helper()
	data := u.start(command)
	_, _ = io.WriteString(data, text)
	data.Close()
	u.expect(want)
}

func (u *user) put(command, text string) {
	u.t.Helper()
	u.offer(command, text, u.done())
}

func (u *user) get(command string) string {
	u.t.Helper()
	text, err := io.ReadAll(u.start(command))
	check(u.t, err)
	u.expect(u.done())
	return string(text)
}

// awaitBytes returns once the server has read n bytes of a transfer.
func (u *user) awaitBytes(n int) {
	u.t.Helper()
	for want := fmt.Sprintf(": %d bytes so far", n); !strings.Contains(u.say("STAT", u.either("100", "211")), want); {
		time.Sleep(time.Millisecond) // the connection's deadline bounds this
	}
}

func (u *user) abort() {
	u.t.Helper()
	if u.dialect == Dialect1972 {
		u.say("\x80ABOR", "201") // DATA MARK
		return
	}
	u.say("\xFF\xF4\xFF\xF2ABOR", "426") // Interrupt Process and DATA MARK
	u.expect("226")
}

// block makes a block, with the descriptor in the user's dialect.
func (u *user) block(kind, data string) string {
	descriptor := map[string]string{"data": "\x00\x00", "EOR": "\x01\x80", "EOF": "\x02\x40", "suspect": "\x03\x20", "mark": "\x04\x10"}[kind]
	return u.either(descriptor[:1], descriptor[1:]) + string([]byte{byte(len(data) >> 8), byte(len(data))}) + data
}

func (u *user) records(records ...string) (blocks string) {
	for _, rec := range records {
		blocks += u.block("EOR", rec)
	}
	return blocks + u.block("EOF", "")
}
