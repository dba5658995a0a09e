package fanfold

import (
	"bufio"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"

	"tipsim/internal/carriage"
	"tipsim/internal/reply"
)

// A Listing is what one connection printed. A job that was held, backed up or
// skipped has several.
type Listing struct {
	Job  reply.JobID // 0 if it is not known
	Name string
	Page int // the last that was reached

	firstPage  int
	row        int
	start, end int64 // of its lines
	complete   bool
}

// Row returns where the listing starts on the paper.
func (l Listing) Row() int { return l.row }

func (p *Paper) latest(is func(Listing) bool) (Listing, bool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	for _, l := range slices.Backward(p.listings) {
		if is(l) {
			return l, true
		}
	}
	return Listing{}, false
}

// At returns the listing that a row is in.
func (p *Paper) At(row int) (Listing, bool) {
	return p.latest(func(l Listing) bool { return l.row <= row })
}

// Beside returns the nearest listing that starts after a row, or with a
// direction of -1 before it.
func (p *Paper) Beside(row, direction int) (Listing, bool) {
	if direction < 0 {
		return p.At(row - 1)
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	if i := slices.IndexFunc(p.listings, func(l Listing) bool { return l.row > row }); i >= 0 {
		return p.listings[i], true
	}
	return Listing{}, false
}

// Of returns a job's last listing.
func (p *Paper) Of(job reply.JobID) (Listing, bool) {
	return p.latest(func(l Listing) bool { return l.Job == job && job != 0 })
}

// parts returns the listings that together are the best copy of l's job.
func (p *Paper) parts(l Listing) (parts []Listing, err error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	for _, other := range p.listings {
		switch {
		case other.row != l.row && (l.Job == 0 || other.Job != l.Job || other.Name != l.Name):
		case other.complete && other.firstPage == 1:
			return []Listing{other}, nil
		default:
			parts = append(parts, other)
		}
	}
	if p.err != nil {
		return nil, fmt.Errorf("the console's copy of the listing is not whole: %w", p.err)
	}
	return parts, nil
}

// Copy writes what has been printed of l's job, each page once, and reports
// whether that is all of it.
func (p *Paper) Copy(ctx context.Context, w carriage.Writer, l Listing) (whole bool, err error) {
	parts, err := p.parts(l)
	if err != nil {
		return false, err
	}
	whole = parts[len(parts)-1].complete
	reached := 0
	for i, part := range parts {
		before := math.MaxInt // the first page that a later part has too
		for _, later := range parts[i+1:] {
			before = min(before, later.firstPage)
		}
		if before <= part.firstPage {
			continue
		}
		whole = whole && part.firstPage == reached+1
		if reached = min(part.Page, before-1); reached == part.Page && before != math.MaxInt {
			whole = false // it was cut off on that page
		}
		if err := p.copyPart(ctx, w, part, before); err != nil {
			return false, err
		}
	}
	return whole, nil
}

func (p *Paper) copyPart(ctx context.Context, w carriage.Writer, part Listing, before int) error {
	in := bufio.NewReaderSize(io.NewSectionReader(p.lines, part.start, part.end-part.start), spillSize)
	pages := carriage.New(carriage.Form{})
	for text := []byte(nil); ctx.Err() == nil; {
		control, err := in.ReadByte()
		if errors.Is(err, io.EOF) {
			return nil
		}
		size, sizeErr := binary.ReadUvarint(in)
		text = slices.Grow(text[:0], int(size))[:size]
		_, textErr := io.ReadFull(in, text)
		if err := errors.Join(err, sizeErr, textErr); err != nil {
			return err
		}
		pages.Move(carriage.Control(control))
		if page, _ := pages.Position(); part.firstPage+page > before {
			return nil
		}
		if err := w.WriteLine(carriage.Line{Control: carriage.Control(control), Text: text}); err != nil {
			return err
		}
	}
	return ctx.Err()
}
