package ftp

import (
	"errors"
	"io"
	"strconv"
	"strings"

	"tipsim/internal/record"
	"tipsim/server/internal/catalog"
)

// A marker that the server sends is sentMarker and a count of the records, or
// with no record structure the bytes, before it.
const (
	sentMarker       = "S"
	recordsPerMarker = 100
	blockSize        = 32 << 10 // with no record structure, each has its marker
)

// A blockWriter writes one of the transfer modes.
type blockWriter interface {
	WriteBlock(d record.Descriptor, data []byte) error
	Flush() error
}

// plainStream is stream mode with no record structure.
type plainStream struct{ io.Writer }

func (p plainStream) Flush() error { return nil }

func (p plainStream) WriteBlock(d record.Descriptor, data []byte) (err error) {
	if d != record.Marker && len(data) > 0 {
		_, err = p.Write(data)
	}
	return err
}

// A sender writes a file in the session's mode and structure.
type sender struct {
	blocks blockWriter
	count  int64 // of records or bytes, those skipped included
	skip   int64
}

func (s *session) newSender(data io.Writer, code catalog.Code) *sender {
	switch {
	case s.mode == blockMode:
		return &sender{blocks: record.NewBlockWriter(data, s.framing())}
	case s.mode == textMode:
		return &sender{blocks: record.NewTextModeWriter(data)}
	case s.mode != streamMode:
		return &sender{blocks: record.NewCompressedWriter(data, s.framing(), code.Blank())}
	case !s.records:
		return &sender{blocks: plainStream{data}}
	case s.dialect == Dialect1972:
		return &sender{blocks: record.NewStream354Writer(data, code == catalog.EBCDIC)}
	}
	return &sender{blocks: record.NewStream959Writer(data)}
}

func (o *sender) mark() error {
	return o.blocks.WriteBlock(record.Marker, strconv.AppendInt([]byte(sentMarker), o.count, 10))
}

func (o *sender) WriteRecord(rec []byte) error {
	if o.count++; o.count <= o.skip {
		return nil
	}
	err := o.blocks.WriteBlock(record.EndOfRecord, rec)
	if errors.Is(err, record.ErrCannotCarry) {
		return refuse(badRecord, "Record %d: %s", o.count, err)
	}
	if err == nil && o.count%recordsPerMarker == 0 {
		err = o.mark()
	}
	return err
}

func (o *sender) Write(p []byte) (int, error) {
	skipped := min(max(o.skip-o.count, 0), int64(len(p)))
	o.count += skipped
	for rest := p[skipped:]; len(rest) > 0; {
		n := min(len(rest), blockSize-int(o.count%blockSize))
		err := o.blocks.WriteBlock(0, rest[:n])
		if o.count += int64(n); err == nil && o.count%blockSize == 0 {
			err = o.mark()
		}
		if err != nil {
			return 0, err
		}
		rest = rest[n:]
	}
	return len(p), nil
}

var errPastEnd = refuse(badRestart, "The restart point is past the end of the file")

func (o *sender) Close() error {
	if o.count < o.skip {
		return errPastEnd
	}
	if err := o.blocks.WriteBlock(record.EndOfFile, nil); err != nil {
		return err
	}
	return o.blocks.Flush()
}

// skipper drops the first bytes that are written to it.
type skipper struct {
	w    io.Writer
	left int64
}

func (s *skipper) Write(p []byte) (int, error) {
	n := min(s.left, int64(len(p)))
	if s.left -= n; n == int64(len(p)) {
		return len(p), nil
	}
	m, err := s.w.Write(p[n:])
	return int(n) + m, err
}

func (s *session) retrieve(name string) error {
	restart := s.takeRestart()
	if err := s.checkTransfer(); err != nil {
		return err
	}
	f, err := s.files.Open(s.path(name))
	if err != nil {
		return err
	}
	defer f.Close()
	skipUnits, skipBytes, err := s.seek(f, restart)
	if err != nil {
		return err
	}
	return s.perform(&transfer{verb: "RETR", name: f.Name, direction: toUser, move: func(data *dataConn) error {
		wire := &skipper{data, skipBytes}
		out := s.newSender(wire, s.code)
		out.skip = skipUnits
		err := s.sendFile(out, f)
		if err == nil && wire.left > 0 {
			err = errPastEnd
		}
		return err
	}})
}

// seek obeys REST. It moves on in the file where it can, and otherwise returns
// how much of what would be sent is to be left out.
func (s *session) seek(f *catalog.File, restart string) (units, wireBytes int64, err error) {
	if restart == "" {
		return 0, 0, nil
	}
	text, isOurs := strings.CutPrefix(restart, sentMarker)
	at, err := catalog.ParseMarker(text)
	if err != nil || isOurs {
		return at.Offset, 0, err
	}
	asStored, err := s.sendsAsStored(f)
	if err != nil {
		return 0, 0, err
	}
	if s.mode.hasMarkers() || asStored {
		return 0, 0, f.Skip(at)
	}
	return 0, at.Offset, nil
}

// size gives the bytes that RETR would send. In a mode that has markers, where
// that is of no use, it gives the marker of the end of the file.
func (s *session) size(name string) error {
	if s.mode.hasMarkers() { // a broken append may still be about to move the end
		if err := s.files.Await(s.ctx, s.path(name)); err != nil {
			return err
		}
	}
	f, err := s.files.Open(s.path(name))
	if err != nil {
		return err
	}
	defer f.Close()
	size := f.Size
	asStored, err := s.sendsAsStored(f)
	if err == nil && !s.mode.hasMarkers() && !asStored {
		count := &counter{session: s}
		err = s.sendFile(s.newSender(count, s.code), f)
		size = count.bytes
	}
	if err == nil {
		s.reply(fileFact, "%d", size)
	}
	return err
}

type counter struct {
	session *session
	bytes   int64
}

func (c *counter) Write(p []byte) (int, error) {
	c.bytes += int64(len(p))
	return len(p), c.session.ctx.Err()
}

func (c *counter) WriteRecord(rec []byte) error {
	_, err := c.Write(rec)
	return err
}
