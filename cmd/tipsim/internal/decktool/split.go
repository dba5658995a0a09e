package decktool

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"strconv"

	"tipsim/decks"
	"tipsim/internal/jobstream"
	"tipsim/internal/safefile"
)

// MaxSplit is the most jobs that Split takes.
const MaxSplit = 100_000

// Parts is a deck that has been read and is ready to give out job by job.
// Every card is in one part: those between jobs stay with the job before.
type Parts struct {
	jobs  []Job
	cards *spool
	next  int64 // in cards
	given int64 // cards, without marks
}

// Split reads the whole deck. The caller must close the result.
func (d Deck) Split() (*Parts, error) {
	cards, err := newSpool()
	if err != nil {
		return nil, err
	}
	p := &Parts{cards: cards}
	err = d.findJobs(cards, func(job Job) error {
		if p.jobs = append(p.jobs, job); len(p.jobs) > MaxSplit {
			return fmt.Errorf("%s: a deck of more than %d jobs cannot be split", d.Name, MaxSplit)
		}
		return nil
	})
	if err == nil && len(p.jobs) == 0 {
		err = fmt.Errorf("%s: the deck has no jobs", d.Name)
	}
	if err != nil {
		p.Close()
		return nil, err
	}
	return p, nil
}

// Names returns a name for each part, such as "001-PAYROLL". They sort in the
// deck's order and are safe as file names anywhere.
func (p *Parts) Names() []string {
	const longest = 32
	width := max(3, len(strconv.Itoa(len(p.jobs))))
	names := make([]string, len(p.jobs))
	for i, job := range p.jobs {
		name := safefile.Name(cmp.Or(job.Name, jobstream.Unnamed))
		names[i] = fmt.Sprintf("%0*d-%.*s", width, i+1, longest, name)
	}
	return names
}

// Part returns the cards of the nth part. Parts must be read in order.
func (p *Parts) Part(ctx context.Context, n int) decks.ImageReader { return part{ctx, p, n} }

type part struct {
	ctx context.Context
	*Parts
	n int
}

func (p part) ReadImage() (decks.Image, error) {
	if p.next == p.cards.count {
		return decks.Image{}, io.EOF
	}
	image, err := p.cards.fetch(p.next)
	if err = cmp.Or(err, p.ctx.Err()); err != nil {
		return image, err
	}
	if !image.IsEndOfFile() {
		if p.n+1 < len(p.jobs) && p.given+1 == p.jobs[p.n+1].FirstCard {
			return decks.Image{}, io.EOF
		}
		p.given++
	}
	p.next++
	return image, nil
}

// Close frees the space that the cards take.
func (p *Parts) Close() { p.cards.close() }
