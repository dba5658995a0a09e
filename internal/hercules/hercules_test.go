package hercules_test

import (
	"context"
	"fmt"
	"io"
	"net"
	"strings"
	"sync"
	"testing"
	"time"

	"go.uber.org/goleak"

	"tipsim/internal/carriage"
	"tipsim/internal/ebcdic"
	"tipsim/internal/hercules"
	"tipsim/internal/hercules/herculestest"
	"tipsim/internal/medium"
	"tipsim/internal/testenv"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// A diary is told all that happens to the decks or listings of a test.
type diary chan string

func (d diary) next(t *testing.T) (event string) {
	t.Helper()
	select {
	case event = <-d:
	case <-time.After(time.Minute):
		t.Fatal("nothing more happens")
	}
	return event
}

func (d diary) want(t *testing.T, events ...string) {
	t.Helper()
	for _, want := range events {
		if got := d.next(t); !strings.HasPrefix(got, want) {
			t.Fatalf("got %q, want %q", got, want)
		}
	}
}

// eventually is want, after any number of refusals by a busy Hercules.
func (d diary) eventually(t *testing.T, want string) {
	t.Helper()
	for range 30 {
		if got := d.next(t); got != "returned" {
			if !strings.HasPrefix(got, want) {
				t.Fatalf("got %q, want %q", got, want)
			}
			return
		}
	}
	t.Fatal("the deck keeps coming back")
}

// A hopper is a source, and its own first deck.
type hopper struct {
	diary
	decks [][]string
	next  int
}

func (h *hopper) NextDeck(context.Context) (medium.Deck, error) {
	if h.next = 0; len(h.decks) == 0 {
		return nil, io.EOF
	}
	return h, nil
}

func (h *hopper) ReadRecord() ([]byte, error) {
	if h.next == len(h.decks[0]) {
		return nil, io.EOF
	}
	h.next++
	card, err := ebcdic.CP037.AppendEBCDIC(nil, []byte(h.decks[0][h.next-1]))
	return ebcdic.Pad(card, 80), err
}

func (h *hopper) finish(event string) error {
	h.decks = h.decks[1:]
	h.diary <- event
	return nil
}

func (*hopper) Name() string             { return "deck" }
func (h *hopper) Len() int64             { return int64(len(h.decks[0])) }
func (h *hopper) Done() error            { return h.finish("done") }
func (h *hopper) Reject(why error) error { return h.finish(fmt.Sprint("rejected: ", why)) }
func (h *hopper) Return()                { h.diary <- "returned" }

// A stacker is a sink, and its own output.
type stacker struct {
	diary
	job   string
	lines []string
}

func (s *stacker) OpenLines(ctx context.Context, job string) (medium.LineOutput, error) {
	s.job, s.lines = job, nil
	return s, ctx.Err()
}

func (s *stacker) WriteLine(line carriage.Line) error {
	if len(line.Text) > 0 {
		s.lines = append(s.lines, string(line.Text))
	}
	return nil
}

func (s *stacker) end(how string) {
	s.diary <- fmt.Sprintf("%s %s: %s.", how, s.job, strings.Join(s.lines, "|"))
}
func (*stacker) Flush() error    { return nil }
func (s *stacker) Commit() error { s.end("whole"); return nil }
func (s *stacker) Abort()        { s.end("cut") }

func background(t *testing.T, work func(context.Context)) {
	var running sync.WaitGroup
	running.Go(func() { work(t.Context()) })
	t.Cleanup(running.Wait)
}

func feed(t *testing.T, address string, isEBCDIC bool, decks ...[]string) diary {
	h := &hopper{diary: make(diary, 100), decks: decks}
	r := hercules.Reader{Socket: hercules.Socket{Address: address, Away: func(error) {}}, EBCDIC: isEBCDIC, CodePage: ebcdic.CP037}
	background(t, func(ctx context.Context) { r.Feed(ctx, h) })
	return h.diary
}

func collect(t *testing.T, address string, gap time.Duration) diary {
	s := &stacker{diary: make(diary, 100)}
	p := hercules.Printer{Socket: hercules.Socket{Address: address, Away: func(error) {}}, JobGap: gap}
	background(t, func(ctx context.Context) { p.Collect(ctx, s) })
	return s.diary
}

func TestHerculesListsADeckInEitherCode(t *testing.T) {
	for _, isEBCDIC := range []bool{false, true} {
		t.Run(fmt.Sprint("ebcdic=", isEBCDIC), func(t *testing.T) {
			t.Parallel()
			lister := herculestest.Start(t, herculestest.Options{EBCDIC: isEBCDIC})
			paper := collect(t, lister.Printer, 2*time.Second)
			lister.AwaitPrinter(t)
			full := "IF A ¬= B" + strings.Repeat(".", 70) + "|"
			feed(t, lister.Reader, isEBCDIC, []string{"first", "", full}).eventually(t, "done")
			paper.want(t, "whole : first|"+strings.Replace(full, "¬", "\xAC", 1)+".")
		})
	}
}

func TestADeckWaitsWhileHerculesIsBusy(t *testing.T) {
	t.Parallel()
	lister := herculestest.Start(t, herculestest.Options{})
	paper := collect(t, lister.Printer, 0)
	lister.AwaitPrinter(t)
	other := lister.DialReader(t)
	defer other.Close()
	_, err := io.WriteString(other, "THEIRS\n")
	must(t, err)
	paper.want(t, "whole : THEIRS.")

	events := feed(t, lister.Reader, false, []string{"A\x01"}, []string{"OURS"})
	events.want(t, "returned")
	must(t, other.Close())
	events.eventually(t, "rejected: card 1, column 2")
	events.eventually(t, "done")
	paper.want(t, "whole : OURS.")
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// serve stands in for Hercules, with a function for each connection in turn.
func serve(t *testing.T, calls ...func(net.Conn)) string {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	background(t, func(ctx context.Context) {
		context.AfterFunc(ctx, func() { _ = listener.Close() })
		for _, answer := range calls {
			if conn, err := listener.Accept(); err == nil {
				answer(conn)
				_ = conn.Close()
			}
		}
	})
	return listener.Addr().String()
}

func TestADeckIsDoneOnlyWhenAllOfItWasRead(t *testing.T) {
	t.Parallel()
	got := make(diary, 1)
	address := serve(t,
		func(net.Conn) {},
		func(c net.Conn) { _, _ = c.Read(make([]byte, 1)) },
		func(c net.Conn) { deck, _ := io.ReadAll(c); got <- string(deck) + "." },
	)
	feed(t, address, false, []string{"ONE", "", "TWO"}).want(t, "returned", "returned", "done")
	got.want(t, "ONE\n\nTWO\n.")
}

func banner(word string, number int, name string) string {
	return fmt.Sprintf("****A  %s  JOB %4d  %-8s  ROOM  A****", word, number, name)
}

func TestThePrinterSplitsJobsAtJES2sBanners(t *testing.T) {
	t.Parallel()
	one := []string{"BLOCK LETTERS", banner("START", 13, "HELLO"), "HELLO, WORLD", banner(" END ", 13, "HELLO")}
	two := []string{banner("START", 14, "SLOW"), "BEFORE", "AFTER", banner(" END ", 14, "SLOW")}
	three := []string{banner("START", 15, "CUT"), "HALF"}
	const gap = 300 * time.Millisecond
	goOn := make(chan struct{})
	address := serve(t, func(c net.Conn) {
		fmt.Fprintf(c, "\f%s\n%s\n\f%s\n\f%s\n\f%s\n\f%s\n", one[0], one[1], one[2], one[3], two[0], two[1])
		time.Sleep(3 * gap) // the fault under test: a pause within a job
		fmt.Fprintf(c, "%s\n\f%s\n\f", two[2], two[3])
		select {
		case <-goOn:
		case <-t.Context().Done():
		}
		fmt.Fprint(c, strings.Join(three, "\n"))
	}, func(c net.Conn) { fmt.Fprint(c, "BACK AGAIN\n") })
	paper := collect(t, address, gap)
	entry := func(start string, lines []string) string { return start + strings.Join(lines, "|") + "." }
	paper.want(t, entry("whole JOB00013-HELLO: ", one), entry("whole JOB00014-SLOW: ", two))
	close(goOn)
	paper.want(t, entry("cut JOB00015-CUT: ", three), "whole : BACK AGAIN.")
}

func TestWhatHasComeIsKeptWhenTheTIPStops(t *testing.T) {
	t.Parallel()
	address := serve(t, func(c net.Conn) {
		fmt.Fprint(c, "FIRST\n\f"+banner("START", 1, "A")+"\n\fTOP OF A PAGE\n")
		_, _ = io.Copy(io.Discard, c)
	})
	ctx, stop := context.WithCancel(t.Context())
	defer stop()
	s := &stacker{diary: make(diary, 1)}
	p := hercules.Printer{Socket: hercules.Socket{Address: address, Away: func(error) {}}}
	background(t, func(context.Context) { p.Collect(ctx, s) })
	s.want(t, "whole : FIRST.")
	stop()
	s.want(t, "cut JOB00001-A: "+banner("START", 1, "A")+"|TOP OF A PAGE.")
}

func TestADeviceThatIsNotThereIsSaidToBeAway(t *testing.T) {
	t.Parallel()
	away := make(diary, 100)
	p := hercules.Printer{Socket: hercules.Socket{Address: testenv.Address(t), Away: func(why error) { away <- fmt.Sprint(why) }}}
	background(t, func(ctx context.Context) { p.Collect(ctx, nil) })
	away.want(t, "nothing answers at "+p.Address)
}
