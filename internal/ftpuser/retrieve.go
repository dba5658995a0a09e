package ftpuser

import (
	"cmp"
	"context"
	"errors"
	"io"
	"strconv"
	"strings"

	"tipsim/internal/carriage"
	"tipsim/internal/record"
)

const unknownSize = -1

// size asks how long the file is. A refusal is an error only if it is to be heeded
// and says that the file is busy.
func (s *session) size(heedBusy bool) (int64, error) {
	a, err := s.ask(Access, "SIZE "+s.req.Path)
	digits, _, _ := strings.Cut(a.text, " ")
	if n, notNumber := strconv.ParseUint(digits, 10, 63); a.code == 213 && notNumber == nil {
		return int64(n), nil
	}
	if heedBusy && (s.old && a.code == 504 || !s.old && a.code == 450) {
		err = s.refusal(Access, a)
	}
	return unknownSize, err
}

// An incoming file is being retrieved.
type incoming struct {
	link   *link
	format record.Format
	stream io.Reader
	closed bool
}

func retrieve(ctx context.Context, req Request, kind record.Kind) (*incoming, error) {
	s, err := open(ctx, req)
	if err != nil {
		return nil, err
	}
	in := new(incoming)
	size := int64(unknownSize)
	in.format, err = s.negotiate(req.coding(kind))
	if err == nil && in.format.Framing == record.Fixed {
		size, err = s.size(false)
	}
	if err == nil {
		in.link, err = s.start("RETR", receiving, "")
	}
	if err != nil {
		s.close()
		return nil, err
	}
	if in.stream = in.link; in.format.Framing == record.Fixed {
		err = in.fitFixed(kind, size)
	}
	if err != nil {
		return nil, errors.Join(err, in.Close())
	}
	return in, nil
}

func (r Request) coding(kind record.Kind) record.Coding {
	usual := record.N
	if kind == record.Lines {
		usual = record.A
	}
	return record.Coding{Transmission: cmp.Or(r.Coding.Transmission, usual), EBCDIC: r.Coding.EBCDIC}
}

// fitFixed finds how an EBCDIC file is laid out on a server that knows only
// bytes. Cards take 80, or 81 with a control column, and print lines 133, but
// a file that was put there by other means may be made of lines.
func (in *incoming) fitFixed(kind record.Kind, size int64) error {
	found, stream, err := record.Sniff(in.link, kind, in.format.CodePage)
	if errors.Is(err, io.EOF) {
		return nil
	} else if err != nil {
		return err
	}
	in.stream = stream
	asked := &in.format.Coding.Transmission
	fits := func(width int64) bool { return size > 0 && size%width == 0 }
	plain, wide := fits(record.CardColumns), fits(record.CardColumns+1)
	whole := plain || wide
	if kind == record.Lines {
		whole = fits(1 + record.PrintColumns)
	}
	switch {
	case found.Coding.Transmission == record.T && (*asked == record.T || !whole):
		in.format.Framing = record.Delimited
	case kind == record.Lines:
		*asked = record.A
	case *asked == record.A && wide && !plain:
	case *asked == record.A && plain == wide && found.Coding.Transmission == record.A:
	default:
		*asked = record.N
	}
	return nil
}

// settle turns the end of the records into the server's verdict on them, and
// any fault in the stream into an Error.
func (in *incoming) settle(err error) error {
	if _, isCard := errors.AsType[*record.CardError](err); isCard {
		return err
	}
	switch far, isFar := errors.AsType[*Error](err); {
	case isFar:
		return far
	case errors.Is(err, io.EOF):
		return cmp.Or(in.link.confirm(), io.EOF)
	}
	return &Error{Stage: Transfer, Err: err}
}

// Close ends the session, with ABOR if the file has not been read to its end.
func (in *incoming) Close() error {
	if !in.closed {
		in.closed = true
		in.link.abort()
		in.link.s.close()
	}
	return nil
}

// Cards is a file being retrieved as cards.
type Cards struct {
	*incoming
	cards record.Reader
}

// Retrieve starts to read a file of cards. Ending ctx aborts the transfer.
func Retrieve(ctx context.Context, req Request) (*Cards, error) {
	in, err := retrieve(ctx, req, record.Cards)
	if err != nil {
		return nil, err
	}
	return &Cards{in, in.format.CardReader(in.stream)}, nil
}

// ReadRecord returns the next card, and io.EOF once the server has confirmed
// the transfer. It can go on after a *record.CardError.
func (c *Cards) ReadRecord() ([]byte, error) {
	card, err := c.cards.ReadRecord()
	if err != nil {
		err = c.settle(err)
	}
	return card, err
}

// Lines is a file being retrieved as print lines.
type Lines struct {
	*incoming
	lines carriage.Reader
}

// RetrieveLines starts to read a listing. Ending ctx aborts the transfer.
func RetrieveLines(ctx context.Context, req Request) (*Lines, error) {
	in, err := retrieve(ctx, req, record.Lines)
	if err != nil {
		return nil, err
	}
	return &Lines{in, in.format.LineReader(in.stream)}, nil
}

// ReadLine returns the next line, and io.EOF once the server has confirmed the
// transfer.
func (l *Lines) ReadLine() (carriage.Line, error) {
	line, err := l.lines.ReadLine()
	if err != nil {
		err = l.settle(err)
	}
	return line, err
}
