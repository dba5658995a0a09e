package main

import (
	"bytes"
	"fmt"
	"strings"

	"tipsim/internal/jobstream"
	"tipsim/internal/reply"
)

// dataCards returns n full cards as text, unlike those of any other name.
func dataCards(name string, n int) []byte {
	cards := make([]byte, 0, 81*n)
	for i := range n {
		cards = fmt.Appendf(cards, "%-72s%08d\n", fmt.Sprintf("      %s%d = A(I,J) * B(%d) + SQRT(Y)", name, i, i%977), i)
	}
	return cards
}

// A job copies its data cards to the printer.
type job struct {
	name string
	data int
}

const (
	jclCards = 7
	jclHead  = `//%s JOB CLASS=A
//COPY     EXEC PGM=IEBGENER
//SYSPRINT DD DUMMY
//SYSIN    DD DUMMY
//SYSUT2   DD SYSOUT=A
//SYSUT1   DD *
`
)

func newJob(number, cards int) job { return job{fmt.Sprint("J", number), cards - jclCards} }

func tenCardJob(number int) job { return newJob(number, 10) }

func (j job) deck() []byte {
	return fmt.Appendf(nil, jclHead+"%s//\n", j.name, dataCards(j.name, j.data))
}

// tenCardJobs returns a deck of jobs, numbered from first.
func tenCardJobs(first, n int) (deck []byte) {
	for i := range n {
		deck = append(deck, tenCardJob(first+i).deck()...)
	}
	return deck
}

// checkListing checks that a listing has the cards of the job that it names,
// and returns the number that the server gave that job.
func (t *trial) checkListing(listing []byte, jobOf func(number int) job) reply.JobID {
	listing = bytes.Trim(bytes.ReplaceAll(listing, []byte("\r"), nil), "\n\f")
	heading, _, _ := bytes.Cut(listing, []byte("\n"))
	title, _ := jobstream.ParseHeading(heading)
	var number int
	if _, err := fmt.Sscanf(title.Name, "J%d", &number); err != nil {
		t.Fatalf("a listing starts with %q", heading)
	}
	j := jobOf(number)
	log, whole := bytes.CutSuffix(listing, bytes.TrimSuffix(dataCards(j.name, j.data), []byte("\n")))
	if !whole || !bytes.HasSuffix(bytes.TrimSpace(log), []byte("JOB ENDED: CONDITION CODE 0")) {
		t.Fatalf("the listing of job %d does not end with its cards:\n%.1000s", title.ID, listing)
	}
	return reply.JobID(title.ID)
}

// checkStacker checks every whole listing in a printer's folder, and counts
// the copies of each.
func (t *trial) checkStacker(dir string, jobOf func(number int) job) map[reply.JobID]int {
	copies := map[reply.JobID]int{}
	for _, entry := range t.list(dir) {
		if strings.HasSuffix(entry.Name(), ".txt") {
			copies[t.checkListing(t.read(dir, entry.Name()), jobOf)]++
		}
	}
	return copies
}
