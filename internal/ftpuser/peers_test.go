package ftpuser

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"go.uber.org/goleak"

	"tipsim/internal/ebcdic"
	"tipsim/internal/ftptest"
	"tipsim/internal/record"
	"tipsim/internal/reply"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func equal[T comparable](t *testing.T, got, want T) {
	t.Helper()
	if got != want {
		t.Fatalf("got  %#v\nwant %#v", got, want)
	}
}

func codes(text string) string {
	b, _ := ebcdic.CP037.AppendEBCDIC(nil, []byte(text))
	return string(b)
}

func fixed(width int, texts ...string) (all string) {
	for _, text := range texts {
		all += codes(fmt.Sprintf("%-*s", width, text))
	}
	return all
}

// texts is a record.Reader of EBCDIC records.
type texts []string

func (r *texts) ReadRecord() ([]byte, error) {
	if len(*r) == 0 {
		return nil, io.EOF
	}
	text := (*r)[0]
	*r = (*r)[1:]
	return []byte(codes(text)), nil
}

func appendAll(t *testing.T, req Request, kind record.Kind, from Checkpoint, records ...string) error {
	req.Reread = func() (record.Reader, error) { return new(texts(records)), nil }
	w, err := Append(t.Context(), req, kind, from, nil)
	if err != nil {
		return err
	}
	defer w.Abort()
	if _, err := record.Copy(w, new(texts(records))); err != nil {
		return err
	}
	return w.Close()
}

func retrieveAll(t *testing.T, req Request) (text string, err error) {
	cards, err := Retrieve(t.Context(), req)
	if err != nil {
		return "", err
	}
	defer cards.Close()
	for {
		card, err := cards.ReadRecord()
		if errors.Is(err, io.EOF) {
			return text, nil
		} else if err != nil {
			return text, err
		}
		text += ebcdic.CP037.Decode(ebcdic.TrimBlanks(card)) + "|"
	}
}

func farError(t *testing.T, err error) *Error {
	t.Helper()
	far, ok := errors.AsType[*Error](err)
	if !ok {
		t.Fatalf("want an *Error, got %v", err)
	}
	return far
}

// A peer is a real server, with its files in reach.
type peer struct {
	ftptest.Server
	t *testing.T
}

func withPeers(t *testing.T, test func(t *testing.T, p peer)) {
	t.Parallel()
	for name, start := range ftptest.Servers {
		t.Run(name, func(t *testing.T) { test(t, peer{start(t), t}) })
	}
}

func (p peer) request(name, coding string) Request {
	c, err := record.ParseCoding(coding)
	check(p.t, err)
	return Request{Addr: p.Addr, User: p.User, Password: p.Password, Path: name, Coding: c}
}

func (p peer) write(name, text string) {
	check(p.t, os.WriteFile(filepath.Join(p.Dir, name), []byte(text), 0o644))
}

// read gives line ends as LF, since the servers differ on what they store.
func (p peer) read(name string) string {
	text, err := os.ReadFile(filepath.Join(p.Dir, name))
	check(p.t, err)
	return strings.ReplaceAll(string(text), "\r\n", "\n")
}

func TestInputInEveryCoding(t *testing.T) {
	withPeers(t, func(t *testing.T, p peer) {
		for _, c := range [][2]string{
			{"T", "//A JOB\n\n é\n"},
			{"N", "//A JOB\r\n\r\n é"},
			{"A", "1//A JOB\n \n0 é\n"},
			{"TE", fixed(80, "//A JOB", "", " é")},
			{"TE", codes("//A JOB\r\n\r\n é\r\n")},
			{"NE", fixed(80, "//A JOB", "", " é")},
			{"AE", fixed(80, "//A JOB", "", " é")},
			{"AE", fixed(81, "1//A JOB", "", "0 é")},
		} {
			p.write("my deck", c[1])
			got, err := retrieveAll(t, p.request("my deck", c[0]))
			check(t, err)
			equal(t, c[0]+got, c[0]+"//A JOB|| é|")
		}
		p.write("empty", "")
		got, err := retrieveAll(t, p.request("empty", "NE"))
		check(t, err)
		equal(t, got, "")
		p.write("short", fixed(80, "A")+fixed(10, "B"))
		_, err = retrieveAll(t, p.request("short", "NE"))
		equal(t, farError(t, err).InputReply(), reply.TransferCut)
	})
}

func TestOutputInEveryCoding(t *testing.T) {
	withPeers(t, func(t *testing.T, p peer) {
		cards := fixed(80, "1A", " é")
		for _, c := range []struct{ coding, print, punch string }{
			{"T", "TOP\r___\n\né\n", "1A\n é\n"},
			{"N", "TOP\n___\né\n", "1A\n é\n"},
			{"A", "1TOP\n+___\n0é\n", " 1A\n  é\n"},
			{"TE", fixed(133, "1TOP", "+___", "0é"), cards},
			{"NE", fixed(133, "TOP", "___", "é"), cards},
			{"AE", fixed(133, "1TOP", "+___", "0é"), cards},
		} {
			check(t, appendAll(t, p.request("print"+c.coding, c.coding), record.Lines, Checkpoint{}, "1TOP", "+___", "0é"))
			equal(t, p.read("print"+c.coding), c.print)
			for range 2 {
				check(t, appendAll(t, p.request("punch"+c.coding, c.coding), record.Cards, Checkpoint{}, fmt.Sprintf("%-80s", "1A"), fmt.Sprintf("%-80s", " é")))
			}
			equal(t, p.read("punch"+c.coding), c.punch+c.punch)
		}
	})
}

func TestRetryLeavesOneCopy(t *testing.T) {
	withPeers(t, func(t *testing.T, p peer) {
		for _, c := range []struct{ coding, before, left, want string }{
			{"A", "OLD\n", "1ONE\n T", "OLD\n1ONE\n TWO\n"},
			{"A", "", "1O", "1ONE\n TWO\n"},
			{"A", "OLD\n", "", "OLD\n1ONE\n TWO\n"},
			{"AE", "X", fixed(133, "1ONE") + codes(" T"), "X" + fixed(133, "1ONE", " TWO")},
			{"A", "OLD\n", "1JOB 2\n", "OLD\n1JOB 2\n1ONE\n TWO\n"}, // not ours to write over
		} {
			req := p.request("listing", c.coding)
			p.write("listing", c.before)
			var saved Checkpoint
			w, err := Append(t.Context(), req, record.Lines, Checkpoint{}, func(c Checkpoint) { saved = c })
			check(t, err)
			equal(t, saved, Checkpoint{Started: true, Size: int64(len(c.before))})
			w.Abort()
			p.write("listing", c.before+c.left)
			check(t, appendAll(t, req, record.Lines, saved, "1ONE", " TWO"))
			equal(t, p.read("listing"), c.want)
		}
	})
}

func TestRefusals(t *testing.T) {
	withPeers(t, func(t *testing.T, p peer) {
		_, err := Retrieve(t.Context(), p.request("none", "N"))
		far := farError(t, err)
		if far.InputReply() != reply.InputAccess || far.Code != 550 || far.Text == "" || far.Temporary() {
			t.Errorf("%#v", far)
		}
		_, err = Append(t.Context(), p.request("no/folder", "A"), record.Lines, Checkpoint{}, nil)
		equal(t, farError(t, err).OutputReply(), reply.OutputAccess)
		req := p.request("none", "N")
		req.User = "nobody"
		_, err = Retrieve(t.Context(), req)
		equal(t, farError(t, err).InputReply(), reply.InputLogOn)
		equal(t, farError(t, err).OutputReply(), reply.OutputLogOn)
	})
}

func TestStoreFetchDelete(t *testing.T) {
	withPeers(t, func(t *testing.T, p peer) {
		req := p.request("f", "AE")
		p.write("f", "old")
		w, err := Store(t.Context(), req, record.Lines)
		check(t, err)
		check(t, w.WriteRecord([]byte(codes("0LINE"))))
		check(t, w.Close())
		lines, err := RetrieveLines(t.Context(), req)
		check(t, err)
		defer lines.Close()
		line, err := lines.ReadLine()
		check(t, err)
		equal(t, string(line.Control)+string(line.Text), "0LINE")
		_, err = lines.ReadLine()
		equal(t, err, io.EOF)
		check(t, Delete(t.Context(), req))
		equal(t, farError(t, Delete(t.Context(), req)).Code, 550)
	})
}
