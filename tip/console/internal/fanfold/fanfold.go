// Package fanfold is the box of paper behind a printer: all that it has
// printed, in temporary files, to be scrolled through, searched and copied.
package fanfold

import (
	"bytes"
	"cmp"
	"context"
	"encoding/binary"
	"fmt"
	"slices"
	"sync"

	"tipsim/devices/paper"
	"tipsim/internal/carriage"
	"tipsim/internal/platen"
	"tipsim/internal/reply"
)

// blockRows is how many rows share an entry of the index.
const blockRows = 256

// Paper is safe for concurrent use.
type Paper struct {
	config paper.Config
	rows   *spill // as they look
	lines  *spill // as they were sent

	mu       sync.Mutex
	index    []int64 // where each block of rows starts
	stored   int     // rows
	last     []byte  // the row under the hammers, which may yet be overprinted
	listings []Listing
	fitter   *platen.Fitter // nil between listings
	pages    *carriage.Carriage
	scratch  []byte
	err      error
}

// New returns an empty box of the paper that config describes.
func New(config paper.Config) (*Paper, error) {
	rows, err := newSpill()
	if err != nil {
		return nil, err
	}
	lines, err := newSpill()
	if err != nil {
		rows.close()
		return nil, err
	}
	return &Paper{config: config, rows: rows, lines: lines}, nil
}

// Close removes the files.
func (p *Paper) Close() {
	p.rows.close()
	p.lines.close()
}

// Config returns what New was given.
func (p *Paper) Config() paper.Config { return p.config }

// Err says why the paper has stopped taking lines, if it has.
func (p *Paper) Err() error {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.err
}

// Begin starts a listing, or the part of one from a page on.
func (p *Paper) Begin(job reply.JobID, name string, page int) {
	p.End(false)
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.err != nil {
		return
	}
	p.push(White, nil)
	start := p.lines.size()
	p.listings = append(p.listings, Listing{Job: job, Name: name, Page: page, firstPage: page, row: p.stored, start: start, end: start})
	h := &hammers{paper: p, rows: platen.NewRows(p.config.Form()), name: name, before: page - 1}
	p.fitter, p.pages = p.config.Fitter(h), carriage.New(carriage.Form{}) // a server counts standard pages
}

// Print adds a line to the listing that has begun.
func (p *Paper) Print(line carriage.Line) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.fitter == nil || p.err != nil {
		return
	}
	p.scratch = binary.AppendUvarint(append(p.scratch[:0], byte(line.Control)), uint64(len(line.Text)))
	p.scratch = append(p.scratch, line.Text...)
	p.err = p.lines.add(p.scratch)
	p.pages.Move(line.Control)
	page, _ := p.pages.Position()
	l := &p.listings[len(p.listings)-1]
	l.Page, l.end = l.firstPage+page-1, l.end+int64(len(p.scratch))
	_ = p.fitter.WriteLine(line) // hammers do not fail
}

// End ends the listing, if one has begun.
func (p *Paper) End(complete bool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.fitter != nil {
		_ = p.fitter.Flush() // likewise
		p.fitter, p.listings[len(p.listings)-1].complete = nil, complete && p.err == nil
	}
}

// push moves the paper up a row.
func (p *Paper) push(stock Stock, cells []platen.Cell) {
	if p.last != nil {
		if p.stored%blockRows == 0 {
			p.index = append(p.index, p.rows.size())
		}
		p.err = cmp.Or(p.err, p.rows.add(p.last))
		p.stored++
	}
	p.last = appendRow(p.last[:0], stock, cells)
}

// hammers lay one listing's lines on the paper. The empty foot of a page is left out.
type hammers struct {
	paper      *Paper
	rows       *platen.Rows
	name       string
	before     int // pages
	page, line int
}

func (h *hammers) WriteLine(line carriage.Line) error {
	p, row := h.paper, h.rows.Print(line)
	if row.Strikes > 1 {
		p.last = appendRow(p.last[:0], StockAt(row.Line), row.Cells)
		return nil
	}
	if row.Page != h.page {
		if h.page > 0 {
			p.push(StockAt(h.line+1), nil)
		}
		label, _ := new(platen.Cleaner).Clean(fmt.Appendf(nil, "%s  page %d", h.name, h.before+row.Page))
		p.push(Perforation, cellsOf(string(bytes.TrimSpace(label))))
		h.page, h.line = row.Page, 0
	}
	for h.line++; h.line < row.Line; h.line++ {
		p.push(StockAt(h.line), nil)
	}
	p.push(StockAt(row.Line), row.Cells)
	return nil
}

// Len returns the number of rows.
func (p *Paper) Len() int {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.stored + min(len(p.last), 1)
}

// block returns the stored form of the nth block of rows, in buf if it fits.
func (p *Paper) block(n int, buf []byte) ([]byte, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if buf = buf[:0]; n < len(p.index) {
		end := p.rows.size()
		if n+1 < len(p.index) {
			end = p.index[n+1]
		}
		size := int(end - p.index[n])
		buf = slices.Grow(buf, size)[:size]
		if _, err := p.rows.ReadAt(buf, p.index[n]); err != nil {
			return nil, err
		}
	}
	if n == p.stored/blockRows {
		buf = append(buf, p.last...)
	}
	return buf, nil
}

// Rows returns those that there are of the rows from first up to end.
func (p *Paper) Rows(first, end int) (rows []Row, err error) {
	first = max(first, 0)
	for n := first / blockRows; n*blockRows < end; n++ {
		block, err := p.block(n, nil)
		if err != nil {
			return nil, err
		}
		at := n * blockRows
		for stored := range bytes.Lines(block) {
			if at >= first && at < end {
				rows = append(rows, parseRow(stored))
			}
			at++
		}
	}
	return rows, nil
}

// A Place is a cell of the paper.
type Place struct{ Row, Column int }

// Fold returns text as it is compared in a search: in capitals, and with blanks
// for underscores, since that is what the blanks in an underlined phrase become.
func Fold(text []byte) []byte {
	text = bytes.ToUpper(text)
	for i, b := range text {
		if b == '_' {
			text[i] = ' '
		}
	}
	return text
}

// Find looks for text, from the row after from in a direction
// of 1 or -1, and on round from the other end.
func (p *Paper) Find(ctx context.Context, text string, from, direction int) (at Place, found bool, err error) {
	want, blocks := Fold([]byte(text)), p.Len()/blockRows+1
	from = min(max(from, -1), p.Len())
	var block []byte
	for i := 0; i <= blocks && ctx.Err() == nil; i++ {
		n := (max(from, 0)/blockRows + i*direction + 2*blocks) % blocks
		if block, err = p.block(n, block); err != nil {
			return at, false, err
		}
		places := matches(Fold(block), want, n*blockRows)
		if direction < 0 {
			slices.Reverse(places)
		}
		for _, at := range places {
			if i > 0 || (at.Row-from)*direction > 0 {
				return at, true, nil
			}
		}
	}
	return at, false, ctx.Err()
}

func matches(block, want []byte, row int) (places []Place) {
	if !bytes.Contains(block, want) {
		return nil
	}
	for stored := range bytes.Lines(block) {
		text, _ := splitRow(stored)
		if before, _, ok := bytes.Cut(text, want); ok {
			places = append(places, Place{row, len(bytes.Runes(before))})
		}
		row++
	}
	return places
}
