package ftpuser

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	"errors"
	"fmt"
	"hash"
	"io"
	"math"
	"strconv"

	"tipsim/internal/record"
)

// startAppend picks the best way to go on that the server allows: from a
// marker, over an earlier half copy, or else at the end of the file.
func (w *Writer) startAppend() error {
	size, err := w.farSize()
	if err != nil {
		return err
	}
	grown := w.at.Started && size > w.at.Size
	ours := true
	if grown {
		if ours, err = w.ownsTail(); err != nil {
			return err
		}
	}
	resume, overwrite := ours && w.at.Marker != "" && w.layout.inBlocks(), ours && grown
	if resume {
		if w.link, err = w.append(size, w.at.Marker); !refused(err) {
			w.skip = w.at.Records
			return err
		}
	}
	w.at = w.at.Whole()
	if overwrite {
		if w.link, err = w.overwrite(); !refused(err) {
			return err
		}
	}
	if resume || overwrite { // a refusal can leave its REST in force
		if err := w.connect(w.s.ctx, w.s.req); err != nil {
			return err
		}
	}
	w.at = Checkpoint{Started: true, Size: max(size, 0)}
	w.link, err = w.append(size, "")
	return err
}

// append starts APPE to a file of the given size. If the server will not make
// a new one's records longer, they may still fit.
func (w *Writer) append(size int64, marker string) (*link, error) {
	if length := w.s.req.RecordLength; length > 0 && size == unknownSize {
		command := fmt.Sprint("ALLO 0 R ", length)
		if w.s.old {
			command = fmt.Sprintf("ALLO DD1,VS,%s,DCB=(LRECL=%d)", w.s.req.Path, length)
		}
		if _, err := w.s.ask(Access, command); err != nil {
			return nil, err
		}
	}
	return w.s.start("APPE", sending, marker)
}

// refused reports whether the server said no, and would take another command.
func refused(err error) bool {
	far, ok := errors.AsType[*Error](err)
	return ok && far.Stage == Access && far.Err == nil && !far.Temporary()
}

// inBinary runs f in TYPE I if the file goes as text, since servers will not
// count the bytes of text.
func (w *Writer) inBinary(f func() error) error {
	if w.layout.Framing != record.Delimited || w.layout.Coding.EBCDIC {
		return f()
	}
	if _, err := w.s.ask(Access, "TYPE I"); err != nil {
		return err
	}
	err := f()
	if err != nil && !refused(err) {
		return err
	}
	return cmp.Or(w.s.expect(Access, "TYPE A"), err)
}

func (w *Writer) farSize() (size int64, err error) {
	err = w.inBinary(func() error {
		size, err = w.s.size(w.layout.inBlocks()) // other servers use 450 for a missing file
		return err
	})
	return size, err
}

// overwrite stores from the file's original end. In that, servers agree on
// what REST means for STOR, and not for APPE.
func (w *Writer) overwrite() (*link, error) {
	restart := func() error { return w.s.restart(strconv.FormatInt(w.at.Size, 10)) }
	return w.s.startAfter("STOR", sending, func() error { return w.inBinary(restart) })
}

// ownsTail reports whether all that the far file has gained since the first try
// is the start of our own output. If it cannot be read back, we take it to be.
func (w *Writer) ownsTail() (bool, error) {
	if w.s.req.Reread == nil {
		return true, nil
	}
	theirs := &digest{Hash: sha256.New(), text: w.layout.Framing == record.Delimited, limit: math.MaxInt64}
	err := w.inBinary(func() error { return w.readTail(theirs) })
	if err != nil || theirs.unread {
		return err == nil, err
	}
	records, err := w.s.req.Reread()
	if err != nil {
		return false, err
	}
	ours := &digest{Hash: sha256.New(), text: theirs.text, limit: theirs.length}
	for encoder := w.layout.encoder(ours); ours.length < ours.limit; {
		rec, err := records.ReadRecord()
		if errors.Is(err, io.EOF) {
			if err := encoder.Close(); err != nil {
				return false, err
			}
			break
		}
		if err == nil {
			err = w.layout.write(encoder, rec)
		}
		if err != nil {
			return false, err
		}
	}
	return bytes.Equal(ours.Sum(nil), theirs.Sum(nil)), nil
}

func (w *Writer) readTail(into *digest) error {
	tail, err := w.s.start("RETR", receiving, strconv.FormatInt(w.at.Size, 10))
	if into.unread = refused(err); into.unread {
		return nil
	} else if err != nil {
		return err
	}
	defer tail.abort()
	if w.layout.inBlocks() {
		blocks := record.NewBlockWriter(into, w.layout.Framing) // but without the markers
		_, err = record.Copy(blocks, record.NewBlockReader(tail, w.layout.Framing))
		err = errors.Join(err, blocks.Flush())
	} else {
		_, err = io.Copy(into, tail)
	}
	if err != nil {
		return tail.fail(err)
	}
	return tail.confirm()
}

// A digest sums the first bytes written to it.
type digest struct {
	hash.Hash
	text          bool // leave out CR, which some servers store and some do not
	length, limit int64
	unread        bool
}

func (d *digest) Write(p []byte) (int, error) {
	data := p
	if d.text {
		data = bytes.ReplaceAll(p, []byte("\r"), nil)
	}
	n, err := d.Hash.Write(data[:min(int64(len(data)), d.limit-d.length)])
	d.length += int64(n)
	return len(p), err
}
