package devices

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"tipsim/decks"
	"tipsim/internal/ebcdic"
	"tipsim/internal/leadcard"
	"tipsim/internal/medium"
	"tipsim/internal/record"
	"tipsim/internal/units"
)

// maxDeckFile keeps a stray disk image from holding up the reader.
const maxDeckFile = 2 * units.GiB

// errUnsettled says that a file went back into the hopper, as it is not yet whole.
var errUnsettled = errors.New("the file is still being written")

// A deckFile is a hopper's file, in the reader.
type deckFile struct {
	hopper *Hopper
	entry  *entry
	file   *os.File
	cards  *decks.Reader
	length int64
	// changed is set if the file was written to as it was read.
	changed bool
}

func (h *Hopper) open(ctx context.Context, e *entry) (medium.Deck, error) {
	d := &deckFile{hopper: h, entry: e}
	err := d.open(ctx)
	switch {
	case err == nil:
		return d, nil
	case ctx.Err() != nil:
		d.Return()
		return nil, ctx.Err()
	case d.changed, errors.Is(err, errUnsettled), errors.Is(err, fs.ErrNotExist):
		d.close()
		h.putBack(e, scanTime)
		return nil, errUnsettled
	}
	return nil, errors.Join(&rejectError{e.name, err}, d.Reject(err))
}

func (d *deckFile) open(ctx context.Context) (err error) {
	// A link could have the reader send out any file that it may read.
	if !d.entry.info.Mode().IsRegular() {
		return errors.New("a hopper takes only ordinary files, not links, pipes or devices")
	}
	if d.file, err = openSettled(filepath.Join(d.hopper.dir, d.entry.name)); err != nil {
		return err
	}
	if err := d.checkUnchanged(); err != nil {
		return err
	}
	d.length, err = d.hopper.validate(ctx, d.file, d.Name())
	if err := errors.Join(err, d.checkUnchanged()); err != nil {
		return err
	}
	d.cards, err = d.hopper.rewind(d.file, d.Name())
	return err
}

func (d *deckFile) checkUnchanged() error {
	info, err := d.file.Stat()
	if err == nil && !unchanged(info, d.entry.info) {
		d.changed = true
		return fmt.Errorf("%s was changed as it was being read", d.Name())
	}
	return err
}

func (h *Hopper) rewind(f *os.File, name string) (*decks.Reader, error) {
	if _, err := f.Seek(0, io.SeekStart); err != nil {
		return nil, err
	}
	return decks.NewReader(f, name, h.opts.Decks)
}

// validate reads a whole deck file and returns the number of its cards.
func (h *Hopper) validate(ctx context.Context, f *os.File, name string) (int64, error) {
	if info, err := f.Stat(); err == nil && info.Size() > int64(maxDeckFile) {
		return 0, fmt.Errorf("%s is larger than a hopper takes, which is %v", name, maxDeckFile)
	}
	cards, err := h.rewind(f, name)
	if err != nil {
		return 0, err
	}
	trial := h.opts.Format.Encoder(io.Discard, record.Cards)
	for n, begun := int64(0), false; ; n++ {
		card, err := cards.ReadRecord()
		switch {
		case errors.Is(err, io.EOF) && n == 0:
			return 0, fmt.Errorf("%s holds no cards", name)
		case errors.Is(err, io.EOF):
			return n, nil
		case err != nil:
			return 0, err
		case begun && leadcard.Is(card):
			return 0, fmt.Errorf("%s: %w", name, leadcard.Misplaced(n+1))
		case n%(1<<16) == 0 && ctx.Err() != nil:
			return 0, ctx.Err()
		}
		if err := trial.WriteRecord(card); err != nil {
			return 0, fmt.Errorf("%s: %w", name, err)
		}
		begun = begun || len(ebcdic.TrimBlanks(card)) > 0
	}
}

func (d *deckFile) Name() string { return d.entry.name }
func (d *deckFile) Len() int64   { return d.length }

func (d *deckFile) ReadRecord() ([]byte, error) {
	card, err := d.cards.ReadRecord()
	if err != nil {
		if changed := d.checkUnchanged(); changed != nil {
			return nil, changed
		}
	}
	return card, err
}

// close also notices a file that has taken this one's name, size and time.
func (d *deckFile) close() {
	if d.file == nil {
		return
	}
	read, readErr := d.file.Stat()
	there, thereErr := os.Lstat(d.file.Name())
	if readErr == nil && thereErr == nil && !os.SameFile(read, there) {
		d.hopper.forget(d.entry)
	}
	_ = d.file.Close() // it was only read
}

func (d *deckFile) Done() error {
	d.close()
	if changes, tell := d.cards.Changes(), d.hopper.opts.Changed; changes != (decks.Changes{}) && tell != nil {
		tell(d.Name(), changes)
	}
	_, err := d.hopper.retire(d.entry, "done")
	return err
}

func (d *deckFile) Reject(reason error) error {
	d.close()
	return d.hopper.reject(d.entry, reason)
}

func (d *deckFile) Return() {
	d.close()
	d.hopper.putBack(d.entry, 0)
}
