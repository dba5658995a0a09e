// Package jobstream splits a stream of cards into jobs.
//
// A job ends at a "//" card, at the next JOB card or the NET cards directly
// before it (none of these inside DD DATA), at "/*EOF", or with the stream.
// Blank, comment and delimiter cards between jobs are dropped. Other cards
// with no JOB card before them are a job of their own.
package jobstream

import (
	"bytes"
	"errors"
	"io"
	"strings"

	"tipsim/internal/ebcdic"
	"tipsim/internal/record"
)

// maxHeld bounds the cards held back until a later one shows what they are.
// A longer run of them is data.
const maxHeld = 1000

// A Header describes a job.
type Header struct {
	Name       string // from the JOB card, in upper case
	HasJobCard bool
	// FirstCard is the job's place in the stream, from 1, counting its NET cards.
	FirstCard int64
	// Net holds the commands on the job's NET cards, continuations joined.
	Net []NetCommand
}

// A NetCommand is the text after NET on a control card.
type NetCommand struct {
	Card int64
	Text string
}

type card struct {
	codes  []byte
	number int64
	fault  error // a *record.CardError, or with no codes the end of the stream
}

// A Reader reads the jobs of a stream one after another, as tar.Reader does
// files. It never reads past the card that ends a job.
type Reader struct {
	src   record.Reader
	count int64
	err   error

	held  []card // read from src and not yet returned
	given int    // how many of held are known to be cards of this job
	inJob bool
	jcl   scanner
}

// NewReader splits the 80-byte cards of src.
func NewReader(src record.Reader) *Reader { return &Reader{src: src} }

// Cards returns how many cards have been read from the stream.
func (r *Reader) Cards() int64 { return r.count }

// NamesDataSets reports whether the job has so far named a data set that
// outlives it, which a later job may be waiting to read.
func (r *Reader) NamesDataSets() bool { return r.jcl.namesDataSets }

func (r *Reader) read() card {
	if r.err != nil {
		return card{fault: r.err}
	}
	codes, err := r.src.ReadRecord()
	if err != nil && len(codes) == 0 {
		r.err = err
		return card{fault: err}
	}
	r.count++
	return card{codes, r.count, err}
}

// peek returns the card i places ahead.
func (r *Reader) peek(i int) card {
	for len(r.held) <= i {
		c := r.read()
		c.codes = bytes.Clone(c.codes)
		r.held = append(r.held, c)
	}
	return r.held[i]
}

// Next skips what is left of this job and waits for the next, or for io.EOF.
func (r *Reader) Next() (Header, error) {
	for r.inJob {
		_, _ = r.ReadRecord() // an error that ends the stream comes again below
	}
	r.jcl = scanner{}
	var h Header
	for i := 0; ; {
		c := r.peek(i)
		kind := classify(c.codes)
		switch {
		case c.codes == nil && (h.Net == nil || !errors.Is(c.fault, io.EOF)):
			return Header{}, c.fault
		case c.codes == nil, kind == endOfDeck && h.Net != nil:
			r.held = r.held[i:]
			return h, nil // NET cards and no job: one with no cards
		case kind == endOfDeck:
			r.held, i = r.held[i+1:], 0
			continue
		case kind == netCard && c.fault == nil && h.addNet(c):
			r.held, i = r.held[i+1:], 0
			continue
		case kind == jobCard:
			r.held, i = r.held[i:], 0
			h.Name, h.HasJobCard = jobName(c.codes), true
		case (kind == filler || kind == nullCard) && i < maxHeld:
			i++
			continue
		}
		if h.FirstCard == 0 {
			h.FirstCard = r.held[0].number
		}
		r.inJob, r.given = true, i+1
		return h, nil
	}
}

// addNet takes a NET card, unless the job already has maxHeld of them.
func (h *Header) addNet(c card) bool {
	if h.Net == nil {
		h.FirstCard = c.number
	} else if c.number-h.FirstCard >= maxHeld {
		return false
	}
	text := ebcdic.CP037.Decode(ebcdic.TrimBlanks(c.codes)[len("NET"):])
	if more, ok := strings.CutPrefix(text, "+"); ok && h.Net != nil {
		h.Net[len(h.Net)-1].Text += more
	} else {
		h.Net = append(h.Net, NetCommand{c.number, text})
	}
	return true
}

// ReadRecord returns the next card of the job, or io.EOF. After a
// *record.CardError it can be called again.
func (r *Reader) ReadRecord() ([]byte, error) {
	if !r.inJob {
		return nil, io.EOF
	}
	if len(r.held) == 0 {
		c := r.read()
		if c.codes != nil && !r.jcl.mayMatter(c.codes) {
			return c.codes, c.fault
		}
		c.codes = bytes.Clone(c.codes)
		r.held = append(r.held, c)
	}
	c := r.held[0]
	kind := classify(c.codes)
	switch {
	case c.codes == nil:
		r.inJob = false
		return nil, c.fault
	case r.given > 0:
	case kind == endOfDeck, !r.jcl.inData && r.startsJob():
		r.inJob = false
		return nil, io.EOF
	case kind == nullCard && !r.jcl.inData:
		r.inJob = false
	}
	r.held, r.given = r.held[1:], max(r.given-1, 0)
	r.jcl.scan(c.codes)
	return c.codes, c.fault
}

// startsJob reports whether the next cards are a JOB card and its NET cards.
func (r *Reader) startsJob() bool {
	i := 0
	for i < maxHeld && classify(r.peek(i).codes) == netCard {
		i++
	}
	if classify(r.peek(i).codes) == jobCard {
		return true
	}
	r.given = i
	return false
}
