package netreader

import (
	"bufio"
	"fmt"
	"io"
	"os"

	"tipsim/internal/jobstream"
	"tipsim/internal/record"
)

// A replay reads a deck, and can go back: a real reader cannot.
type replay struct {
	deck record.Reader
	end  error // how the deck ended, once it has

	file   *os.File
	keeper *bufio.Writer
	kept   int64 // cards
	failed error // of the file

	start int64         // the card, from 0, at which the unanswered jobs begin
	again record.Reader // kept cards that are being read again
}

func newReplay(deck record.Reader) (*replay, error) {
	f, err := os.CreateTemp("", "tipsim-deck-")
	if err != nil {
		return nil, err
	}
	_ = os.Remove(f.Name()) // where that can be done at once, a kill leaves nothing
	return &replay{deck: deck, file: f, keeper: bufio.NewWriterSize(f, 64<<10)}, nil
}

func (r *replay) close() {
	_ = r.file.Close()
	_ = os.Remove(r.file.Name())
}

func (r *replay) fail(err error) error {
	if err != nil {
		r.failed = fmt.Errorf("cannot keep a copy of the deck: %w", err)
	}
	return r.failed
}

func (r *replay) ReadRecord() (card []byte, err error) {
	if r.again != nil {
		if card, err = r.again.ReadRecord(); err != io.EOF { //nolint:errorlint // EOF is never wrapped
			return card, r.fail(err)
		}
		r.again = nil
	}
	if r.end == nil {
		card, r.end = r.deck.ReadRecord()
	}
	if r.end != nil {
		return nil, r.end
	}
	r.kept++
	_, err = r.keeper.Write(card)
	return card, r.fail(err)
}

func (r *replay) rewind() error {
	const size = record.CardColumns
	r.again = record.NewFixedReader(io.NewSectionReader(r.file, r.start*size, (r.kept-r.start)*size), size)
	return r.fail(r.keeper.Flush())
}

// resumeAfter goes back to just after that many more jobs. It returns io.EOF if
// they were the last.
func (r *replay) resumeAfter(jobs int) error {
	if err := r.rewind(); err != nil {
		return err
	}
	var next jobstream.Header
	stream := jobstream.NewReader(r)
	for range jobs + 1 {
		var err error
		if next, err = stream.Next(); err != nil {
			return err
		}
	}
	r.start += next.FirstCard - 1
	return r.rewind()
}
