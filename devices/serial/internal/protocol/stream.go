package protocol

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strings"
	"time"
	"unicode"

	"tipsim/decks"
	"tipsim/devices/serial/internal/line"
)

// mute is the part of a machine that has no commands: cards just come or go.
type mute struct{ line *line.Line }

func (m *mute) Greet(_ context.Context, l *line.Line) error {
	m.line = l
	return nil
}

// A gatherer collects the bytes of a card. It keeps them if the context ends.
type gatherer struct {
	mute
	part []byte
	torn bool // the line that part came on has gone
}

func (g *gatherer) Greet(ctx context.Context, l *line.Line) error {
	g.torn = len(g.take()) > 0 || g.torn
	return g.mute.Greet(ctx, l)
}

// stallTime is how long a card may pause, if the end of a deck does not say.
const stallTime = 30 * time.Second

// next returns the next byte, or what its not coming means.
func (g *gatherer) next(ctx context.Context, endAfter time.Duration) (byte, error) {
	if g.torn {
		g.torn = false
		return 0, &LostError{Err: ErrCutOff}
	}
	begun := len(g.part) > 0
	if begun && endAfter == 0 {
		endAfter = stallTime
	}
	b, err := g.line.Next(ctx, endAfter)
	switch silent := errors.Is(err, line.ErrSilent); {
	case err == nil || errors.Is(err, ctx.Err()):
		return b, err
	case silent && begun:
		return 0, misread("the reader fell silent %d bytes into the card", len(g.take()))
	case silent:
		return 0, io.EOF
	case begun:
		g.take()
		return 0, cutOff(err)
	}
	return 0, err
}

func (g *gatherer) take() []byte {
	part := g.part
	g.part = nil
	return part
}

// maxLine is far more than a card comes to, even as a ~raw line.
const maxLine = 1024

// The characters that end a deck of text.
const (
	controlD = 0x04
	controlZ = 0x1A
)

type textReader struct {
	gatherer
	options decks.Options
	changed func(decks.Changes)
	afterCR bool
	ended   bool // the deck, with the card before
}

// NewTextReader returns a reader that sends a line a card. It tells changed what
// the options have done to each.
func NewTextReader(options decks.Options, changed func(decks.Changes)) Reader {
	return &textReader{options: options, changed: changed}
}

func (r *textReader) Read(ctx context.Context, endAfter time.Duration) (decks.Image, error) {
	for {
		if r.ended {
			if r.ended = false; endAfter > 0 {
				return decks.Image{}, io.EOF
			}
		}
		text, err := r.readLine(ctx, endAfter)
		switch {
		case err != nil:
			return decks.Image{}, err
		case r.ended && len(text) == 0:
			continue
		case len(text) > maxLine:
			return decks.Image{}, misread("a line is longer than %d bytes; is the baud rate right?", maxLine)
		}
		if card, err := r.parse(text); err != nil || !card.IsEndOfFile() {
			return card, err
		}
		r.ended = true
	}
}

func (r *textReader) parse(text []byte) (card decks.Image, err error) {
	file, err := parse(append(text, '\n'), r.options, decks.Text)
	if err == nil {
		card, err = file.ReadImage()
	}
	if err != nil {
		return card, misread("%v", located(err))
	}
	r.changed(file.Changes())
	return card, nil
}

func (r *textReader) readLine(ctx context.Context, endAfter time.Duration) ([]byte, error) {
	for {
		b, err := r.next(ctx, endAfter)
		if err != nil {
			return nil, err
		}
		if b == 0 || b == unicode.MaxASCII || b == line.XON || b == line.XOFF {
			continue // fill
		}
		// A Teletype's CR CR LF is one line end.
		afterCR := r.afterCR
		r.afterCR = b == '\r'
		switch {
		case b == '\n' && afterCR:
		case b == controlD || b == controlZ:
			r.ended, r.afterCR = true, true // nor is a line end after it a card
			return r.take(), nil
		case b == '\r' && afterCR && r.endsInLF(ctx):
		case b == '\r' || b == '\n':
			return r.take(), nil
		case len(r.part) <= maxLine:
			r.part = append(r.part, b)
		}
	}
}

// endsInLF reports whether LF comes next, and at once.
func (r *textReader) endsInLF(ctx context.Context) bool {
	const twoCharactersAt110Baud = 200 * time.Millisecond
	b, err := r.line.Peek(ctx, twoCharactersAt110Baud)
	return err == nil && b == '\n'
}

type recordReader struct{ gatherer }

// NewRecordReader returns a reader that sends 80 EBCDIC bytes a card.
func NewRecordReader() Reader { return new(recordReader) }

func (r *recordReader) Read(ctx context.Context, endAfter time.Duration) (decks.Image, error) {
	for len(r.part) < decks.Columns {
		b, err := r.next(ctx, endAfter)
		if err != nil {
			return decks.Image{}, err
		}
		r.part = append(r.part, b)
	}
	return Image(r.take())
}

// A streamPunch answers nothing, so a card is punched once it has drained.
type streamPunch struct {
	mute
	encode func(*decks.Image) ([]byte, error)
}

// NewTextPunch returns a punch that takes a line of ASCII a card.
func NewTextPunch(code *decks.Code, fill int) Punch {
	return &streamPunch{encode: func(card *decks.Image) ([]byte, error) {
		text, err := Text(card, code)
		for i, r := range text {
			if r > unicode.MaxASCII {
				return nil, &decks.CardError{Column: i + 1, Reason: fmt.Sprintf("%q is not ASCII, and this punch takes nothing else", r)}
			}
		}
		return []byte(text + "\r\n" + strings.Repeat("\x00", fill)), err
	}}
}

// NewRecordPunch returns a punch that takes 80 EBCDIC bytes a card.
func NewRecordPunch() Punch {
	return &streamPunch{encode: func(card *decks.Image) ([]byte, error) { return render(card, decks.EBCDIC) }}
}

func (p *streamPunch) Check(card *decks.Image) error {
	_, err := p.encode(card)
	return err
}

func (p *streamPunch) Prepare(context.Context, *decks.Image) error { return p.line.Err() }

func (p *streamPunch) Punch(ctx context.Context, card *decks.Image) error {
	data, err := p.encode(card)
	if err != nil {
		return err
	}
	return p.line.Send(ctx, data)
}
