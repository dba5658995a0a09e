package catalog

import (
	"cmp"
	"context"
	"errors"
	"io"
	"os"
	"time"

	"tipsim/internal/record"
	"tipsim/internal/safefile"
)

// A Writer takes the data of one file. It must end with Commit, Abort or
// Discard, and until then nobody else can change the file.
type Writer struct {
	c    *Catalog
	user string
	to   target

	entry     entry // as it will be, counting what has been flushed
	file      *os.File
	writeback safefile.Writeback
	sent      Form // of what the caller writes
	recode    *recoder
	lineEnd   []byte // if records are being added to a string of bytes
	width     int    // if they are being added to fixed records in one
	padded    []byte
	buf       []byte
	buffered  int64 // records in buf
	written   int64 // records from the caller
	lastKey   []byte
	appending bool  // to a file that exists, so that Abort keeps what came
	marked    bool  // a restart marker has been given out
	failed    error // of a flush, after which the file would have a gap
	locked    bool
	done      bool
}

// Create starts a file that will take the place of any with that name.
func (v View) Create(ctx context.Context, name string, attrs Attributes) (*Writer, error) {
	return v.write(ctx, name, attrs, (*Writer).startEmpty)
}

// Append adds to a file, or creates it with attrs. What is written is in the
// form that attrs gives, and is converted to the form that the file has.
func (v View) Append(ctx context.Context, name string, attrs Attributes) (*Writer, error) {
	return v.write(ctx, name, attrs, func(w *Writer) error {
		if !w.to.exists {
			return w.startEmpty()
		}
		w.appending = true
		return w.startAtEnd(w.to.entry)
	})
}

// Scratch starts a file that has no name and takes only quota. It is read with
// Reopen and ends with Discard.
func (v View) Scratch(label string, attrs Attributes) (w *Writer, err error) {
	w = &Writer{c: v.c, sent: attrs.Form, to: target{place: place{owner: v.user}, given: label}}
	w.entry = entry{Name: label, Kind: DataSet, Attributes: attrs}
	if w.entry.Data, w.file, err = v.c.createData(); err != nil {
		return nil, err
	}
	return w, nil
}

// Reopen returns what has been written. It is good until the Writer ends, and
// is not to be closed.
func (w *Writer) Reopen() (*File, error) {
	err := w.Flush()
	return &File{Info: w.entry.info(w.to.given, w.to.owner, Unlimited), file: w.file, page: w.c.opts.CodePage}, err
}

// Size returns the storage that the file takes, with what has been written.
func (w *Writer) Size() int64 { return w.entry.Size + int64(len(w.buf)) }

func (v View) write(ctx context.Context, name string, attrs Attributes, start func(*Writer) error) (*Writer, error) {
	to, err := v.reach(name, ReadWrite)
	if err != nil {
		return nil, err
	}
	w := &Writer{c: v.c, user: v.user, to: to, sent: attrs.Form}
	if err := v.c.lock(ctx, w.to); err != nil {
		return nil, err
	}
	w.locked = true
	if err = v.c.settled(w.refresh); err == nil {
		w.entry = newEntry(w.to.name, DataSet)
		w.entry.Attributes = attrs
		if w.to.exists {
			w.entry.Name, w.entry.Created = w.to.entry.Name, w.to.entry.Created
		}
		err = start(w)
	}
	if err != nil {
		w.Discard()
		return nil, err
	}
	return w, nil
}

// refresh looks the name up again, since permits and names can change under a
// writer.
func (w *Writer) refresh(t *txn) error {
	to, err := t.reach(w.user, w.to.given, ReadWrite)
	switch {
	case err != nil:
		return err
	case to.folded() != w.to.folded():
		return refuse(to.given, ErrExists)
	case to.exists && to.entry.Kind != DataSet:
		return refuse(to.given, ErrFolder)
	}
	w.to = to
	if to.exists {
		return nil
	}
	return errors.Join(w.c.checkNew(to.name), t.checkParents(to.place))
}

func (w *Writer) startEmpty() (err error) {
	w.c.dropIntermediates(w.to.owner, func(i intermediate) bool { return fold(i.Name) == fold(w.to.name) })
	w.entry.Data, w.file, err = w.c.createData()
	return err
}

// startAtEnd goes on writing the data of e in place.
func (w *Writer) startAtEnd(e entry) (err error) {
	file, err := w.c.openData(e, os.O_RDWR)
	if err != nil {
		return refuse(w.to.given, err)
	}
	w.entry, w.file = e, file
	if e.KeyLength > 0 {
		_, _, err = wholeRecords(io.NewSectionReader(file, 0, e.Size), w.noteKey)
	}
	return err
}

func (w *Writer) inPlace() bool { return w.to.exists && w.entry.Data == w.to.entry.Data }

// verbatim reports whether a string of bytes can go into the file as it is.
func (w *Writer) verbatim() bool {
	have := w.entry.Form
	return !have.Records && !w.sent.Records && (have.Code == w.sent.Code || have.Code == Image || w.sent.Code == Image)
}

// ReadFrom takes the rest of a string of bytes.
func (w *Writer) ReadFrom(r io.Reader) (int64, error) {
	if !w.verbatim() {
		counted := &countingReader{r: r}
		lines, code, err := split(counted, w.sent)
		if err == nil {
			w.sent.Code = code
			_, err = record.Copy(w, lines)
		}
		return counted.n, err
	}
	return w.copyBytes(r)
}

// copyBytes lets r call Flush and Mark while it is being read.
func (w *Writer) copyBytes(r io.Reader) (int64, error) {
	n, err := io.Copy(bytesWriter{w}, r)
	return n, cmp.Or(err, w.Flush())
}

type bytesWriter struct{ to *Writer }

func (b bytesWriter) Write(p []byte) (int, error) {
	w := b.to
	if w.buf = append(w.buf, p...); len(w.buf) < bufferSize {
		return len(p), nil
	}
	return len(p), w.Flush()
}

type countingReader struct {
	r io.Reader
	n int64
}

func (c *countingReader) Read(p []byte) (int, error) {
	n, err := c.r.Read(p)
	c.n += int64(n)
	return n, err
}

// Flush hands what has been written to the operating system, so that an append
// keeps it if the server dies.
func (w *Writer) Flush() error {
	buf, count := w.buf, w.buffered
	w.buf, w.buffered = w.buf[:0], 0
	if w.failed == nil {
		if w.failed = w.store(buf); w.failed == nil {
			w.entry.Count += count
		}
	}
	return w.failed
}

func (w *Writer) store(p []byte) error {
	if len(p) == 0 {
		return nil
	}
	var credit int64
	if !w.inPlace() {
		credit = w.to.entry.Size
	}
	if err := w.c.reserve(w.to.owner, int64(len(p)), credit); err != nil {
		return refuse(w.to.given, err)
	}
	if _, err := w.file.WriteAt(p, w.entry.Size); err != nil {
		w.c.release(w.to.owner, int64(len(p)))
		return err
	}
	w.entry.Size += int64(len(p))
	w.writeback.Wrote(w.file, len(p))
	return nil
}

// Commit puts the file in the catalog, safely on disk.
func (w *Writer) Commit() error {
	if err := w.Flush(); err != nil {
		return errors.Join(err, w.Abort())
	}
	return w.commit()
}

func (w *Writer) commit() error {
	defer w.Discard()
	err := errors.Join(w.file.Truncate(w.entry.Size), w.file.Sync())
	if err == nil && !w.inPlace() {
		err = w.c.syncData()
	}
	if err != nil {
		return err
	}
	w.entry.Modified = time.Now().UTC()
	err = w.c.update(func(t *txn) error {
		if err := w.refresh(t); err != nil {
			return err
		}
		t.add(w.to.owner, w.entry)
		return nil
	})
	if err != nil {
		return err
	}
	if w.to.exists && !w.inPlace() {
		w.c.free(w.to.owner, w.to.entry)
	}
	w.finish()
	return nil
}

// Abort ends a transfer that broke off, by RFC 418's rules: a file that was
// being appended to keeps what came, and any other is as it was before.
func (w *Writer) Abort() error {
	if w.done {
		return nil
	}
	whole := w.Flush() == nil
	switch {
	case w.appending:
		return w.commit()
	case w.marked && whole:
		w.c.keepIntermediate(w.to.owner, w.entry)
		w.finish()
	default:
		w.Discard()
	}
	return nil
}

// Discard leaves the file as it was, unless the Writer has already ended. It
// is meant to be deferred.
func (w *Writer) Discard() {
	if w.done {
		return
	}
	if w.file != nil && w.inPlace() {
		_ = w.file.Truncate(w.to.entry.Size) // the next commit truncates too
		w.c.release(w.to.owner, w.entry.Size-w.to.entry.Size)
	} else if w.file != nil {
		defer w.c.free(w.to.owner, w.entry)
	}
	w.finish()
}

func (w *Writer) finish() {
	w.done = true
	if w.file != nil {
		_ = w.file.Close() // what matters has been synced
	}
	if w.locked {
		w.c.unlock(w.to.place)
	}
}
