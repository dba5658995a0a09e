package ftpuser

import (
	"context"
	"errors"
	"io"
	"strconv"

	"tipsim/internal/ebcdic"
	"tipsim/internal/record"
)

// markerInterval is RFC 407's "every 100 lines, or so".
const markerInterval = 100

// A Checkpoint is what a later try needs to know of an Append that failed. The
// zero Checkpoint is for a first try.
type Checkpoint struct {
	Started bool   `json:"started,omitempty"`
	Size    int64  `json:"size,omitempty"`    // of the far file before the first try
	Marker  string `json:"marker,omitempty"`  // the last that the server acknowledged
	Records int64  `json:"records,omitempty"` // before that marker
}

// Whole returns c without its marker, to send the file again from its start.
func (c Checkpoint) Whole() Checkpoint { return Checkpoint{Started: c.Started, Size: c.Size} }

// A Writer is a file being sent. It must end with Close or Abort.
type Writer struct {
	s       *session
	link    *link
	layout  layout
	encoder *record.Encoder
	at      Checkpoint
	save    func(Checkpoint)
	skip    int64 // records that the server has already
	count   int64
	closed  bool
}

// Store starts to replace a file. Ending ctx aborts the transfer.
func Store(ctx context.Context, req Request, kind record.Kind) (*Writer, error) {
	return send(ctx, req, kind, func(w *Writer) (err error) {
		w.link, err = w.s.start("STOR", sending, "")
		return err
	})
}

// Append starts to add to a file, or create it. Ending ctx aborts the transfer.
//
// Whatever from says, the caller writes every record from the first: the Writer
// passes over those that the server has. With a marker in from, the transfer
// goes on from there. Failing that, it is sent whole, over what an earlier try
// left if the server has SIZE and REST.
//
// The save function, if not nil, is called once before any data is sent and
// then as markers are acknowledged, always from within Append or a method of
// the Writer.
func Append(ctx context.Context, req Request, kind record.Kind, from Checkpoint, save func(Checkpoint)) (*Writer, error) {
	return send(ctx, req, kind, func(w *Writer) error {
		w.at, w.save = from, save
		if err := w.startAppend(); err != nil {
			return err
		}
		if save != nil {
			save(w.at)
		}
		return nil
	})
}

func send(ctx context.Context, req Request, kind record.Kind, start func(*Writer) error) (*Writer, error) {
	w := &Writer{layout: layout{kind: kind}}
	err := w.connect(ctx, req)
	if err == nil {
		err = start(w)
	}
	if err != nil {
		if w.s != nil {
			w.s.close()
		}
		return nil, err
	}
	w.encoder = w.layout.encoder(w.link)
	return w, nil
}

// connect opens a session, in place of any that the Writer has.
func (w *Writer) connect(ctx context.Context, req Request) (err error) {
	if w.s != nil {
		w.s.close()
	}
	if w.s, err = open(ctx, req); err == nil {
		w.layout.Format, err = w.s.negotiate(req.coding(w.layout.kind))
	}
	return err
}

// A layout is how records go to a server.
type layout struct {
	record.Format
	kind record.Kind
}

func (l layout) inBlocks() bool {
	return l.Framing == record.Blocks354 || l.Framing == record.Blocks959
}

// encoder writes Fixed records of 80 bytes a card and 133 a print line,
// whichever the transmission.
func (l layout) encoder(w io.Writer) *record.Encoder {
	if l.Framing == record.Fixed {
		if l.Coding.Transmission = record.N; l.kind == record.Lines {
			l.Coding.Transmission = record.A
		}
	}
	return l.Encoder(w, l.kind)
}

func (l layout) write(e *record.Encoder, rec []byte) error {
	if l.Framing != record.Fixed || l.kind != record.Lines || l.Coding.Transmission != record.N {
		return e.WriteRecord(rec)
	}
	// N has no carriage control, so the text moves up into its column.
	for rec = ebcdic.TrimBlanks(rec[min(1, len(rec)):]); ; {
		n := min(len(rec), 1+record.PrintColumns)
		if err := e.WriteRecord(rec[:n]); err != nil || n == len(rec) {
			return err
		}
		rec = rec[n:]
	}
}

// WriteRecord sends a card or a print line.
func (w *Writer) WriteRecord(rec []byte) error {
	if w.count++; w.count <= w.skip {
		return nil
	}
	err := w.layout.write(w.encoder, rec)
	if err == nil && w.count%markerInterval == 0 && w.at.Started && w.layout.inBlocks() {
		w.report()
		err = w.encoder.Mark(strconv.FormatInt(w.count, 10))
	}
	return err
}

// Skipped returns how many records were not sent because the server had them.
func (w *Writer) Skipped() int64 { return w.skip }

// report passes on the latest marker that the server has acknowledged.
func (w *Writer) report() {
	w.s.mu.Lock()
	latest := w.s.latest
	w.s.mu.Unlock()
	if latest.records > w.at.Records && latest.records <= w.count && w.save != nil {
		w.at.Marker, w.at.Records = latest.theirs, latest.records
		w.save(w.at)
	}
}

// Close ends the file, and returns nil only if the server has confirmed it.
func (w *Writer) Close() error {
	if w.closed {
		return errors.New("the transfer has already ended")
	}
	defer w.Abort()
	if err := w.encoder.Close(); err != nil {
		return err
	}
	return w.link.confirm()
}

// Abort gives the transfer up with ABOR, unless it has ended.
func (w *Writer) Abort() {
	if w.closed {
		return
	}
	w.closed = true
	w.link.abort()
	w.s.close()
	if w.link.outcome != nil {
		w.report()
	}
}
