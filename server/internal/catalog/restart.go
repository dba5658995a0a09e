package catalog

import (
	"context"
	"fmt"
	"io"
	"os"
	"slices"
	"strconv"
	"strings"
)

// An intermediate is the data of a transfer that broke off after a restart
// marker. RFC 418 keeps it out of the catalog, but REST can take it up until
// the server stops, the name is written afresh or its owner needs the space.
type intermediate struct{ entry }

const maxIntermediates = 8 // for each user

func (c *Catalog) keepIntermediate(owner string, e entry) {
	c.mu.Lock()
	c.cutOff[owner] = append(c.cutOff[owner], intermediate{e})
	kept := c.cutOff[owner]
	oldest := kept[0].Data
	c.mu.Unlock()
	if len(kept) > maxIntermediates {
		c.dropIntermediates(owner, func(i intermediate) bool { return i.Data == oldest })
	}
}

// takeIntermediates removes those that match from the list and returns them.
func (c *Catalog) takeIntermediates(owner string, match func(intermediate) bool) (taken []intermediate) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.cutOff[owner] = slices.DeleteFunc(c.cutOff[owner], func(i intermediate) bool {
		if match(i) {
			taken = append(taken, i)
		}
		return match(i)
	})
	return taken
}

func (c *Catalog) dropIntermediates(owner string, match func(intermediate) bool) (dropped bool) {
	taken := c.takeIntermediates(owner, match)
	for _, i := range taken {
		c.free(owner, i.entry)
	}
	return len(taken) > 0
}

// A Marker is a point at which writing can start again. Its text is an offset
// in the stored file, or a data file's number, a period and an offset.
type Marker struct {
	data   dataID // 0 for whatever the name stands for now
	Offset int64
}

func (m Marker) String() string { return fmt.Sprintf("%s.%d", m.data, m.Offset) }

// ParseMarker reads the text of a Marker.
func ParseMarker(text string) (Marker, error) {
	id, offset, ok := strings.Cut(text, ".")
	if !ok {
		id, offset = "0", text
	}
	data, idErr := strconv.ParseUint(id, 10, 64)
	n, err := strconv.ParseUint(offset, 10, 63)
	if err != nil || idErr != nil {
		return Marker{}, fmt.Errorf("%q: %w", text, ErrRestart)
	}
	return Marker{dataID(data), int64(n)}, nil
}

// Mark returns the point that writing has reached. There is none in a scratch
// file, or while a string of bytes is being cut into records.
func (w *Writer) Mark() (m Marker, ok bool) {
	if !w.locked || !w.sent.Records && !w.verbatim() {
		return Marker{}, false
	}
	w.marked = true
	return Marker{w.entry.Data, w.Size()}, true
}

// Resume is Create or, if appending, Append, but keeps the file up to a marker
// and replaces what comes after.
func (v View) Resume(ctx context.Context, name string, attrs Attributes, at Marker, appending bool) (*Writer, error) {
	return v.write(ctx, name, attrs, func(w *Writer) error {
		from := w.to.entry
		cutOff := w.c.takeIntermediates(w.to.owner, func(i intermediate) bool {
			return i.Data == at.data && fold(i.Name) == fold(w.to.name) && i.Size >= at.Offset
		})
		switch {
		case len(cutOff) > 0:
			w.marked = true
			return w.startWithin(cutOff[0].entry, at.Offset)
		case !w.to.exists, at.data != 0 && at.data != from.Data, at.Offset > from.Size:
			return refuse(w.to.given, ErrRestart)
		case at.data == 0 && !attrs.Records && from.Records:
			return fmt.Errorf("%s: %w: it is stored as records, so a count of bytes names no place in it", w.to.given, ErrRestart)
		}
		w.appending = appending
		if appending && at.Offset == from.Size {
			return w.startAtEnd(from)
		}
		return w.startFromCopy(from, at.Offset)
	})
}

// startWithin goes on from offset in data that nobody else can see.
func (w *Writer) startWithin(e entry, offset int64) (err error) {
	if w.file, err = w.c.openData(e, os.O_RDWR); err != nil {
		w.c.free(w.to.owner, e)
		return err
	}
	w.c.release(w.to.owner, e.Size-offset)
	e.Size = offset
	w.entry = e
	return w.recount()
}

// startFromCopy goes on from a copy of the start of e, since e may be being
// read, and must be there still if the transfer fails.
func (w *Writer) startFromCopy(e entry, offset int64) error {
	old, err := w.c.openData(e, os.O_RDONLY)
	if err != nil {
		return refuse(w.to.given, err)
	}
	defer old.Close()
	w.entry.Attributes = e.Attributes
	if err := w.startEmpty(); err != nil {
		return err
	}
	if _, err := w.copyBytes(io.LimitReader(old, offset)); err != nil {
		return err
	}
	return w.recount()
}

// recount checks that the data ends between two records.
func (w *Writer) recount() error {
	if !w.entry.Records {
		return nil
	}
	size, count, err := wholeRecords(io.NewSectionReader(w.file, 0, w.entry.Size), w.noteKey)
	if err == nil && size != w.entry.Size {
		err = refuse(w.to.given, ErrRestart)
	}
	w.entry.Count = count
	return err
}
