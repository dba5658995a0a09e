package main

import (
	"fmt"
	"io"
	"math/rand/v2"
	"net"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"tipsim/internal/reply"
)

const (
	stations = 8  // each a user with a reader and a printer
	backlog  = 50 // jobs of a user's in the spool, above which no deck is added
	// One connection in so many is cut, at a byte drawn from the span.
	readerOdds, readerSpan   = 1, 400 << 10
	printerOdds, printerSpan = 40, 1 << 10
	userOdds                 = 100 // decks to a dropped control connection
	drainLimit               = 2 * time.Minute
)

// soakJob makes one job in twenty too big to lie in the ledger.
func soakJob(number int) job {
	if number%20 == 0 {
		return newJob(number, 500)
	}
	return tenCardJob(number)
}

// remains is what a soak leaves, once the work has drained away.
type remains struct {
	accepted, lost, twice, drops int
	goroutines, descriptors      int // of the server and the TIP together
	memory                       int64
	files                        int
	ledger                       int64
}

// measureSoak compares what a long soak leaves with what a short one does.
func measureSoak(t *trial) {
	short, long := t.soakFor(t.soak/20), t.soakFor(t.soak)
	beside := fmt.Sprint("after ", t.soak/20)
	t.note(fmt.Sprint("jobs accepted in ", t.soak), count(long.accepted))
	t.expect("connections dropped", count(long.drops), atLeast, 1)
	t.expect("jobs accepted and never printed", count(short.lost+long.lost), atMost, 0)
	t.note("jobs printed twice", count(long.twice))
	t.compare("goroutines", count(long.goroutines), beside, count(short.goroutines), atMost, 1)
	t.compare("descriptors", count(long.descriptors), beside, count(short.descriptors), atMost, 1)
	t.compare("memory", mebibytes(long.memory), beside, mebibytes(short.memory), atMost, tenfoldMemory)
	t.expect("files left in the spool", count(short.files+long.files), atMost, 0)
	// The ledger doubles when a backlog outgrows it, and never shrinks.
	t.compare("the ledger", mebibytes(long.ledger), beside, mebibytes(short.ledger), atMost, 2)
}

// A soak is a server and a TIP, with faulty lines between them.
type soak struct {
	*trial
	site, tip *daemon
	drops     atomic.Int64
}

func (t *trial) soakFor(length time.Duration) (r remains) {
	s := &soak{trial: t, site: t.serve(t.TempDir()), tip: t.tip(stations)}
	var accepted [stations][]reply.JobID
	end := time.Now().Add(length)
	t.each(stations, func(n int) { accepted[n] = s.station(n, end) })
	t.pause(time.Second) // for the last connections to close, and the last commit

	spool := filepath.Join(s.site.dir, "site", "spool")
	ledger, err := os.Stat(filepath.Join(spool, "ledger.db"))
	t.check(err)
	r.ledger, r.files, r.drops = ledger.Size(), len(t.list(filepath.Join(spool, "files"))), int(s.drops.Load())
	for _, d := range []*daemon{s.site, s.tip} {
		r.descriptors += d.descriptors()
		r.memory += d.peakMemory()
		r.goroutines += d.quit()
	}
	for n, ids := range accepted {
		r.accepted += len(ids)
		copies := t.checkStacker(s.tip.paper(n), soakJob)
		for _, id := range ids {
			if copies[id] == 0 {
				r.lost++
			} else if copies[id] > 1 {
				r.twice++
			}
		}
	}
	return r
}

// station feeds the nth hopper until end, waits until its user has no job
// left, and returns the jobs that the server accepted.
func (s *soak) station(n int, end time.Time) (accepted []reply.JobID) {
	random := func(stream int) *rand.Rand { return rand.New(rand.NewPCG(s.seed, uint64(stream*stations+n))) }
	reader := s.faultyLine(s.tip.reader(n), random(0), readerOdds, readerSpan)
	printer := s.faultyLine(s.tip.printer(n), random(1), printerOdds, printerSpan)
	name, luck, jobs := fmt.Sprint("user", n), random(2), 0
	for time.Now().Before(end) {
		u := s.logOn(s.site, name)
		u.do("OUT=" + socket(printer))
		for inputs := 0; time.Now().Before(end) && luck.IntN(userOdds) > 0; s.pause(100 * time.Millisecond) {
			if u.heard().inputsEnded == inputs {
				u.do("INPUT=" + socket(reader))
				inputs++
			}
			if s.inSpool(u) < backlog && s.isEmpty(s.tip.hopper(n)) {
				jobs = s.addDeck(n, jobs, 1+luck.IntN(10))
			}
		}
		u.Close()
		s.drops.Add(1)
		accepted = append(accepted, u.heard().accepted...)
	}
	u := s.logOn(s.site, name)
	defer u.Close()
	for ; s.inSpool(u) > 0; s.pause(100 * time.Millisecond) {
		if time.Since(end) > drainLimit {
			s.Fatalf("%s still has jobs in the spool after %v", name, drainLimit)
		}
	}
	return accepted
}

func (s *soak) inSpool(u *user) int {
	jobs, err := u.Jobs(s.ctx, false)
	s.check(err)
	return len(jobs)
}

func (s *soak) isEmpty(hopper string) bool {
	for _, entry := range s.list(hopper) {
		if strings.HasSuffix(entry.Name(), ".txt") {
			return false
		}
	}
	return true
}

func (s *soak) addDeck(n, first, jobs int) (next int) {
	var deck []byte
	for next = first; next < first+jobs; next++ {
		deck = append(deck, soakJob(next).deck()...)
	}
	s.write(s.tip.hopper(n), fmt.Sprintf("deck%d.txt", first), deck)
	return next
}

// faultyLine relays connections to a device, and resets one in odds at both
// ends, once up to span bytes have passed.
func (s *soak) faultyLine(device string, random *rand.Rand, odds int, span int64) (address string) {
	var drawing sync.Mutex
	return s.listen(func(near *net.TCPConn) {
		drawing.Lock()
		limit := random.Int64N(span)
		if random.IntN(odds) > 0 {
			limit = 1 << 62
		}
		drawing.Unlock()
		conn, err := net.Dial("tcp", device)
		s.check(err)
		defer conn.Close()
		far := conn.(*net.TCPConn)
		relay := func(to, from *net.TCPConn) {
			_, err := io.CopyN(to, from, limit)
			if err == io.EOF && to.CloseWrite() == nil { //nolint:errorlint // CopyN does not wrap it
				return
			} else if err == nil {
				s.drops.Add(1)
			}
			for _, end := range []*net.TCPConn{to, from} {
				_, _ = end.SetLinger(0), end.Close()
			}
		}
		var back sync.WaitGroup
		back.Go(func() { relay(near, far) })
		relay(far, near)
		back.Wait()
	})
}
