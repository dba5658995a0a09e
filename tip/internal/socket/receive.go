package socket

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"time"

	"tipsim/internal/carriage"
	"tipsim/internal/jobstream"
	"tipsim/internal/medium"
	"tipsim/internal/record"
)

// patience is how long a silent sender keeps a device that others are waiting for.
const patience = 2 * time.Minute

// A Receiver carries outputs from a socket's connections to a printer or punch.
type Receiver struct {
	Socket *Socket // nil if nobody can be waiting
	// Format is how they are coded. With no transmission, each is sniffed.
	Format record.Format
}

// An arrival reads a connection. Whenever that may have to wait, it first has
// the output show what has come so far.
type arrival struct {
	ctx    context.Context
	conn   net.Conn
	socket *Socket
	out    medium.Output
	// failed is kept because a buffer may report an error only once, and TCP
	// follows a reset with what looks like a clean end.
	failed error
}

func (a *arrival) Read(p []byte) (n int, err error) {
	if a.failed == nil && a.out != nil {
		a.failed = a.out.Flush()
	}
	for a.failed == nil {
		_ = a.conn.SetReadDeadline(time.Now().Add(patience)) // Read reports a dead connection
		if a.failed = a.ctx.Err(); a.failed != nil {
			break
		}
		n, err = a.conn.Read(p)
		if err == nil || errors.Is(err, io.EOF) {
			return n, err
		}
		if !errors.Is(err, os.ErrDeadlineExceeded) || a.socket != nil && len(a.socket.queue) > 0 {
			a.failed = cmp.Or(a.ctx.Err(), err)
		}
	}
	return n, a.failed
}

// receive finds the format of conn's file, and has copyFile open an output and
// fill it. The connection is closed cleanly only if the output is then safe.
func (r Receiver) receive(ctx context.Context, conn net.Conn, kind record.Kind, copyFile func(*arrival, record.Format, io.Reader) error) error {
	defer InterruptOn(ctx, conn)()
	a := &arrival{ctx: ctx, conn: conn, socket: r.Socket}
	format, stream, err := r.Format, io.Reader(a), error(nil)
	if format.Coding.Transmission == 0 {
		format, stream, err = record.Sniff(a, kind, format.CodePage)
	}
	if err == nil {
		err = copyFile(a, format, stream)
	}
	if errors.Is(err, io.EOF) {
		if err = a.failed; err == nil && kind == record.Cards {
			// A punch may take an hour over a file that has long since arrived. A
			// sender that has reset meanwhile will send it again, and the punch must
			// then know these cards. Only writing shows a reset after the end.
			_, err = conn.Write(nil)
		}
		if err == nil && a.out != nil {
			err = a.out.Commit()
		}
	}
	if err != nil {
		if a.out != nil {
			a.out.Abort()
		}
		return fmt.Errorf("output not delivered: %w", err)
	}
	Finish(conn)
	return nil
}

// Print prints conn's file, named for the job in its heading.
func (r Receiver) Print(ctx context.Context, conn net.Conn, printer medium.LineSink) error {
	return r.receive(ctx, conn, record.Lines, func(a *arrival, format record.Format, stream io.Reader) error {
		lines := format.LineReader(stream)
		line, err := lines.ReadLine()
		if err != nil {
			return err
		}
		out, err := printer.OpenLines(ctx, headingName(line))
		if err != nil {
			return failure(err)
		}
		for a.out = out; err == nil; line, err = lines.ReadLine() {
			if err := out.WriteLine(line); err != nil {
				return failure(err)
			}
		}
		return err
	})
}

// Punch punches conn's file. Once that has begun to arrive, name may know its job.
func (r Receiver) Punch(ctx context.Context, conn net.Conn, punch medium.CardSink, name func(context.Context) string) error {
	return r.receive(ctx, conn, record.Cards, func(a *arrival, format record.Format, stream io.Reader) error {
		cards := format.CardReader(stream)
		card, err := cards.ReadRecord()
		if err != nil {
			return err
		}
		out, err := punch.OpenCards(ctx, name(ctx))
		if err != nil {
			return failure(err)
		}
		for a.out = out; err == nil; card, err = cards.ReadRecord() {
			if err := out.WriteRecord(card); err != nil {
				return failure(err)
			}
		}
		return err
	})
}

// failure keeps a medium's io.EOF from being taken for the end of the file.
func failure(err error) error {
	if errors.Is(err, io.EOF) {
		return fmt.Errorf("the device has gone: %w", io.ErrUnexpectedEOF)
	}
	return err
}

func headingName(first carriage.Line) string {
	if title, ok := jobstream.ParseHeading(first.Text); ok {
		return JobName(title)
	}
	return ""
}

// JobName is what a job's output is called. Names sort in job order.
func JobName(t jobstream.Title) string { return fmt.Sprintf("JOB%05d-%s", t.ID, t.Name) }
