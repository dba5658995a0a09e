package ftp

import (
	"errors"
	"fmt"
	"io"
	"strings"
	"testing"
	"time"

	"tipsim/internal/ebcdic"
	"tipsim/internal/ftpuser"
	"tipsim/internal/record"
	"tipsim/internal/reply"
	"tipsim/internal/units"
)

// These tests put the RJE server's FTP user in front of this server.

func (s *site) request(d Dialect, name, coding string) ftpuser.Request {
	c, err := record.ParseCoding(coding)
	check(s.t, err)
	return ftpuser.Request{Addr: s.addr[d], User: "ann", Password: "secret", Path: name, Coding: c}
}

// numbered yields cards that say which they are.
type numbered struct {
	label       string
	next, count int
}

func (n *numbered) ReadRecord() ([]byte, error) {
	if n.next++; n.next > n.count {
		return nil, io.EOF
	}
	return []byte(codes(fmt.Sprintf("%-80s", fmt.Sprint(n.label, n.next, " ", strings.Repeat("*", 70))))), nil
}

func deliver(t *testing.T, req ftpuser.Request, from ftpuser.Checkpoint, deck numbered) (skipped int64) {
	t.Helper()
	req.Reread = func() (record.Reader, error) { return new(deck), nil }
	w, err := ftpuser.Append(t.Context(), req, record.Cards, from, nil)
	check(t, err)
	_, err = record.Copy(w, new(deck))
	check(t, errors.Join(err, w.Close()))
	return w.Skipped()
}

// summary reads a file of numbered cards and gives its runs, such as "A1-3 B1-2".
func summary(t *testing.T, req ftpuser.Request) string {
	t.Helper()
	cards, err := ftpuser.Retrieve(t.Context(), req)
	check(t, err)
	defer cards.Close()
	var runs []string
	for label, first, last := ' ', 0, 0; ; {
		card, err := cards.ReadRecord()
		if errors.Is(err, io.EOF) {
			return strings.Join(runs, " ")
		}
		check(t, err)
		var l rune
		var n int
		_, err = fmt.Sscanf(ebcdic.CP037.Decode(card), "%c%d", &l, &n)
		check(t, err)
		if l != label || n != last+1 {
			runs, label, first = append(runs, ""), l, n
		}
		last = n
		runs[len(runs)-1] = fmt.Sprintf("%c%d-%d", label, first, last)
	}
}

var codings = []string{"T", "N", "A", "TE", "NE", "AE"}

func TestEveryCodingEachWay(t *testing.T) {
	inBoth(t, func(t *testing.T, s *site, u *user) {
		for _, coding := range codings {
			req := s.request(u.dialect, coding, coding)
			var trace string
			req.Trace = func(_ bool, line string) { trace += line + "\n" }
			deliver(t, req, ftpuser.Checkpoint{}, numbered{label: "A", count: 250})
			deliver(t, req, ftpuser.Checkpoint{}, numbered{label: "é", count: 3})
			equal(t, summary(t, req), "A1-250 é1-3")
			equal(t, strings.Contains(trace, "STRU R, MODE B"), coding[0] != 'T')

			req.Path += ".listing"
			w, err := ftpuser.Append(t.Context(), req, record.Lines, ftpuser.Checkpoint{}, nil)
			check(t, err)
			check(t, errors.Join(w.WriteRecord([]byte(codes("1TOP"))), w.WriteRecord([]byte(codes("+___"))), w.Close()))
			lines, err := ftpuser.RetrieveLines(t.Context(), req)
			check(t, err)
			s.printed = nil
			check(t, errors.Join(s.print(t.Context(), "", "", lines), lines.Close()))
			want := "/\n1TOP\n+___\n"
			if coding[0] == 'N' {
				want = "/\n TOP\n ___\n"
			}
			equal(t, s.output(), want)
		}
	})
}

func TestObjectDeckIsUnchanged(t *testing.T) {
	inBoth(t, func(t *testing.T, s *site, u *user) {
		deck, req := allBytes()+strings.Repeat("\x00", 64), s.request(u.dialect, "object", "NE")
		u.set("TYPE I")
		u.put("STOR object", deck)
		cards, err := ftpuser.Retrieve(t.Context(), req)
		check(t, err)
		defer cards.Close()
		req.Path = "copy"
		w, err := ftpuser.Store(t.Context(), req, record.Cards)
		check(t, err)
		_, err = record.Copy(w, cards)
		check(t, errors.Join(err, w.Close()))
		equal(t, u.get("RETR copy"), deck)
	})
}

func TestRetryAfterACutOff(t *testing.T) {
	deck := numbered{label: "B", count: 5000}
	for _, c := range []struct {
		name, coding     string
		exists, overtake bool
		whole, resumes   bool
		want             string
	}{
		{name: "recover", coding: "NE", exists: true, resumes: true, want: "A1-3 B1-5000"},
		{name: "recover a new file", coding: "N", resumes: true, want: "B1-5000"},
		{name: "restart", coding: "A", exists: true, whole: true, want: "A1-3 B1-5000"},
		{name: "restart a new file", coding: "NE", whole: true, want: "B1-5000"},
		{name: "stream", coding: "T", exists: true, want: "A1-3 B1-5000"},
		{name: "overtaken", coding: "NE", overtake: true, want: "C1-3 B1-5000"},
	} {
		t.Run(c.name, func(t *testing.T) {
			t.Parallel()
			inBoth(t, func(t *testing.T, s *site, u *user) {
				req := s.request(u.dialect, "f", c.coding)
				if c.exists {
					deliver(t, req, ftpuser.Checkpoint{}, numbered{label: "A", count: 3})
				}
				saved := cutOffAppend(t, s, req, deck)
				if c.overtake {
					deliver(t, req, ftpuser.Checkpoint{}, numbered{label: "C", count: 3})
				}
				if c.whole {
					saved = saved.Whole()
				}
				equal(t, deliver(t, req, saved, deck) > 0, c.resumes)
				equal(t, summary(t, req), c.want)
			})
		})
	}
}

// cutOffAppend sends half of a deck, and aborts once some of that has arrived.
func cutOffAppend(t *testing.T, s *site, req ftpuser.Request, deck numbered) (saved ftpuser.Checkpoint) {
	before, _ := s.catalog.User("ann").Usage()
	w, err := ftpuser.Append(t.Context(), req, record.Cards, saved, func(c ftpuser.Checkpoint) { saved = c })
	check(t, err)
	deck.count /= 2
	_, err = record.Copy(w, &deck)
	check(t, err)
	for deadline := time.Now().Add(patience); ; time.Sleep(time.Millisecond) {
		if now, _ := s.catalog.User("ann").Usage(); now > before+10*units.KiB {
			break
		} else if time.Now().After(deadline) {
			t.Fatal("nothing arrived")
		}
	}
	w.Abort()
	return saved
}

// The server may learn that a connection has died after its user does.
func TestRetryWhileTheBrokenTransferLingers(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	req, deck, u := s.request(Dialect959, "f", "NE"), numbered{label: "B", count: 3}, s.logOn(Dialect959, "ann")
	u.set("TYPE E;STRU R;MODE B")
	u.put("STOR f", u.records())
	data := u.start("APPE f")
	u.write(data, u.block("EOR", codes(fmt.Sprintf("%-80s", "B1 "+strings.Repeat("*", 70))))+u.block("mark", "1"))
	u.expect("110")
	req.Trace = func(_ bool, line string) {
		if line == "SIZE f" {
			data.Close()
		}
	}
	deliver(t, req, ftpuser.Checkpoint{Started: true}, deck)
	equal(t, summary(t, req), "B1-3")
}

func TestQuotaReachesTheUser(t *testing.T) {
	inBoth(t, func(t *testing.T, s *site, u *user) {
		w, err := ftpuser.Append(t.Context(), s.request(u.dialect, "f", "NE"), record.Cards, ftpuser.Checkpoint{}, nil)
		check(t, err)
		defer w.Abort()
		if _, err = record.Copy(w, &numbered{label: "A", count: 5000}); err == nil {
			err = w.Close()
		}
		far, _ := errors.AsType[*ftpuser.Error](err)
		if far == nil || far.OutputReply() != reply.NoSpace || !strings.Contains(far.Text, "ann may keep") {
			t.Fatal(err)
		}
	}, func(c *Config) { c.Quota = units.KiB })
}
