package sort

import (
	"bytes"
	"cmp"
	"container/heap"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"slices"

	"tipsim/internal/record"
	"tipsim/server/internal/batch/scratch"
)

const (
	runBytes    = 8 << 20 // sorted in memory at a time
	entryBytes  = 16
	pollRecords = 4096
)

// An entry is a record in the sorter's memory, with its key in front.
type entry struct {
	prefix   uint64 // of the key, which settles most comparisons
	from, to uint32
}

type sorter struct {
	*Plan
	layout   Layout
	space    *scratch.Space
	check    func() error
	runBytes int

	keyLength int
	memory    []byte
	entries   []entry
	runs      []*scratch.File
}

// Run sorts src into dst, and calls check now and then to learn if it must stop.
func (p *Plan) Run(dst record.Writer, src record.Reader, l Layout, space *scratch.Space, check func() error) (read, written int, err error) {
	return (&sorter{Plan: p, layout: l, space: space, check: check, runBytes: runBytes}).sort(dst, src)
}

func (s *sorter) sort(dst record.Writer, src record.Reader) (read, written int, err error) {
	if l := s.layout.Length; l > 0 && s.reach > l {
		return 0, 0, Fault(fmt.Sprintf("A field ends in column %d, but the records have only %d", s.reach, l))
	}
	defer func() {
		for _, run := range s.runs {
			run.Remove()
		}
	}()
	for _, k := range s.keys {
		s.keyLength += k.length + 1
	}
	var last []byte
	emit := func(keyed []byte) error {
		key := keyed[:s.keyLength]
		if s.unique && !s.copying && written > 0 && bytes.Equal(key, last) {
			return nil
		}
		if last, written = append(last[:0], key...), written+1; written%pollRecords == 0 {
			if err := s.check(); err != nil {
				return err
			}
		}
		return dst.WriteRecord(keyed[s.keyLength:])
	}
	if read, err = s.readAll(src); err != nil {
		return read, 0, err
	}
	if s.runs == nil {
		err = s.drain(emit)
	} else if err = s.spill(); err == nil {
		s.memory, s.entries = nil, nil
		err = s.merge(emit)
	}
	return read, written, err
}

func (s *sorter) readAll(src record.Reader) (read int, err error) {
	for taken := 0; taken < s.stop; {
		rec, err := src.ReadRecord()
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return read, err
		}
		if read++; read <= s.skip || s.filter != nil && s.filter(rec, s.layout) == s.omit {
			continue
		}
		if len(rec)+s.keyLength > record.MaxLength {
			return read, Fault(fmt.Sprintf("Record %d is too long to sort", read))
		}
		taken++
		if s.add(rec); len(s.memory)+len(s.entries)*entryBytes >= s.runBytes {
			if err := s.spill(); err != nil {
				return read, err
			}
		}
	}
	return read, nil
}

func (s *sorter) add(rec []byte) {
	from := len(s.memory)
	for _, k := range s.keys {
		start := len(s.memory)
		if s.memory = k.appendKey(s.memory, rec, s.layout); k.descending {
			invert(s.memory[start:])
		}
	}
	var prefix [8]byte
	copy(prefix[:], s.memory[from:])
	s.memory = append(s.memory, rec...)
	s.entries = append(s.entries, entry{binary.BigEndian.Uint64(prefix[:]), uint32(from), uint32(len(s.memory))})
}

// drain gives out the records in memory, in order.
func (s *sorter) drain(emit func(keyed []byte) error) error {
	slices.SortFunc(s.entries, func(a, b entry) int {
		if a.prefix != b.prefix {
			return cmp.Compare(a.prefix, b.prefix)
		}
		return cmp.Or(bytes.Compare(s.memory[a.from:][:s.keyLength], s.memory[b.from:][:s.keyLength]), cmp.Compare(a.from, b.from))
	})
	for _, e := range s.entries {
		if err := emit(s.memory[e.from:e.to]); err != nil {
			return err
		}
	}
	s.memory, s.entries = s.memory[:0], s.entries[:0]
	return nil
}

func (s *sorter) spill() error {
	run := s.space.New()
	s.runs = append(s.runs, run)
	return cmp.Or(s.drain(run.WriteRecord), run.Flush())
}

// A head is the next record of a run.
type head struct {
	keyed []byte
	run   int
	rest  record.Reader
}

type heads struct {
	all       []*head
	keyLength int
}

func (h *heads) Len() int      { return len(h.all) }
func (h *heads) Swap(i, j int) { h.all[i], h.all[j] = h.all[j], h.all[i] }
func (h *heads) Push(x any)    { h.all = append(h.all, x.(*head)) }

func (h *heads) Pop() any {
	last := h.all[len(h.all)-1]
	h.all = h.all[:len(h.all)-1]
	return last
}

func (h *heads) Less(i, j int) bool {
	a, b := h.all[i], h.all[j]
	return cmp.Or(bytes.Compare(a.keyed[:h.keyLength], b.keyed[:h.keyLength]), a.run-b.run) < 0
}

func (s *sorter) merge(emit func(keyed []byte) error) error {
	h := &heads{keyLength: s.keyLength}
	for i, run := range s.runs {
		rest := run.Records()
		if keyed, err := rest.ReadRecord(); err == nil {
			heap.Push(h, &head{keyed, i, rest})
		} else if !errors.Is(err, io.EOF) {
			return err
		}
	}
	for h.Len() > 0 {
		first := h.all[0]
		if err := emit(first.keyed); err != nil {
			return err
		}
		var err error
		switch first.keyed, err = first.rest.ReadRecord(); {
		case err == nil:
			heap.Fix(h, 0)
		case errors.Is(err, io.EOF):
			last := h.Len() - 1
			h.all[0], h.all = h.all[last], h.all[:last]
			heap.Init(h)
		default:
			return err
		}
	}
	return nil
}
