package ftp

import (
	"bufio"
	"cmp"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"path"
	"strings"

	"tipsim/internal/record"
	"tipsim/internal/reply"
	"tipsim/server/internal/catalog"
)

const (
	bufferSize = 256 << 10
	maxMarker  = 64
	// printerName is the file that RFC 407's examples send to a printer.
	printerName = ".sysprinter"
)

func (s *session) store(name string) error    { return s.receiveFile("STOR", s.path(name), "") }
func (s *session) appendTo(name string) error { return s.receiveFile("APPE", s.path(name), "") }

func (s *session) storeUnique(string) error {
	name := "U" + rand.Text()[:7]
	for exists, _ := s.files.Exists(s.path(name)); exists; exists, _ = s.files.Exists(s.path(name)) {
		name = "U" + rand.Text()[:7]
	}
	return s.receiveFile("STOU", s.path(name), "FILE: "+name)
}

func (s *session) receiveFile(verb, name, opening string) error {
	restart := s.takeRestart()
	if err := s.checkTransfer(); err != nil {
		return err
	}
	if strings.EqualFold(path.Base(name), printerName) && restart == "" {
		return s.receiveForPrinter(verb)
	}
	w, err := s.openWriter(verb, name, restart)
	if err != nil {
		return err
	}
	defer w.Discard()
	return s.perform(&transfer{
		verb: verb, name: name, direction: fromUser, opening: opening,
		move: func(data *dataConn) error { return s.receive(data, w) },
		settle: func(moved error) (string, error) {
			if moved != nil {
				return "", cmp.Or(w.Abort(), moved)
			}
			return "Transfer complete; the file is safe on disk", w.Commit()
		},
	})
}

func (s *session) openWriter(verb, name, restart string) (*catalog.Writer, error) {
	attrs := s.attributes(name)
	switch {
	case restart != "":
		at, err := catalog.ParseMarker(restart)
		if err != nil {
			return nil, err
		}
		return s.files.Resume(s.ctx, name, attrs, at, verb == "APPE")
	case verb == "APPE":
		return s.files.Append(s.ctx, name, attrs)
	}
	return s.files.Create(s.ctx, name, attrs)
}

// receiveForPrinter prints nothing until it has the whole file.
func (s *session) receiveForPrinter(verb string) error {
	if err := s.checkService(s.Print != nil); err != nil {
		return err
	}
	w, err := s.files.Scratch(printerName, catalog.Attributes{Form: s.form()})
	if err != nil {
		return err
	}
	return s.perform(&transfer{
		verb: verb, name: printerName, direction: fromUser,
		move: func(data *dataConn) error { return s.receive(data, w) },
		settle: func(moved error) (string, error) {
			defer w.Discard()
			f, err := w.Reopen()
			if err = cmp.Or(moved, err); err != nil {
				return "", err
			}
			return "Transfer complete; the file has been printed", s.printFile(f)
		},
	})
}

// blockReader returns nil for a plain stream of bytes.
func (s *session) blockReader(data io.Reader) *record.BlockReader {
	if s.mode == streamMode && !s.records {
		return nil
	}
	data = bufio.NewReaderSize(data, bufferSize)
	switch {
	case s.mode == blockMode:
		return record.NewBlockReader(data, s.framing())
	case s.mode == textMode:
		return record.NewTextModeReader(data)
	case s.mode != streamMode:
		return record.NewCompressedReader(data, s.framing(), s.code.Blank())
	case s.dialect == Dialect1972:
		return record.NewStream354Reader(data, s.code == catalog.EBCDIC)
	}
	return record.NewStream959Reader(data)
}

// receive moves the data into w. Whenever it has to wait for more, it flushes w
// and only then acknowledges the restart markers that have come, all at once.
func (s *session) receive(data *dataConn, w *catalog.Writer) error {
	var acks []byte
	data.beforeRead = func() error {
		err := w.Flush()
		if err == nil && len(acks) > 0 {
			s.send(acks)
		}
		acks = acks[:0]
		return err
	}
	onMarker := func(theirs string) error {
		theirs = strings.TrimRight(theirs, " ")
		if theirs == "" || len(theirs) > maxMarker || strings.ContainsFunc(theirs, func(r rune) bool { return r <= ' ' || r > '~' }) {
			return fmt.Errorf("a restart marker is 1 to %d printable ASCII characters", maxMarker)
		}
		if ours, ok := w.Mark(); ok {
			acks = append(acks, reply.New(s.number(restartMarker), "MARK %s = %s", theirs, ours).Bytes()...)
		}
		return nil
	}
	var err error
	switch blocks := s.blockReader(data); {
	case blocks == nil:
		_, err = w.ReadFrom(bufio.NewReaderSize(data, bufferSize))
	case s.records:
		blocks.OnMarker = onMarker
		_, err = record.Copy(w, blocks)
	default:
		blocks.OnMarker = onMarker
		_, err = w.ReadFrom(&blockData{blocks: blocks})
	}
	if errors.Is(err, record.ErrTooLong) {
		err = refuse(badRecord, "%s", err)
	}
	return cmp.Or(err, data.beforeRead())
}

// blockData reads the data of blocks as a string of bytes. With no record
// structure, an end of record means nothing.
type blockData struct {
	blocks *record.BlockReader
	rest   []byte
}

func (b *blockData) Read(p []byte) (int, error) {
	for len(b.rest) == 0 {
		d, data, err := b.blocks.ReadBlock()
		switch {
		case err != nil:
			return 0, err
		case d&record.Marker == 0:
			b.rest = data
		case b.blocks.OnMarker != nil:
			if err := b.blocks.OnMarker(string(data)); err != nil {
				return 0, err
			}
		}
	}
	n := copy(p, b.rest)
	b.rest = b.rest[n:]
	return n, nil
}
