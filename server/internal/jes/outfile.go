package jes

import (
	"errors"
	"io"

	"tipsim/internal/carriage"
	"tipsim/internal/ebcdic"
	"tipsim/internal/record"
	"tipsim/internal/reply"
	"tipsim/server/internal/spool"
)

// An outFile reads an output file from the spool.
type outFile struct {
	head, body spool.BlobReader
	records    int64
	blocks     *record.BlockReader
	position   int64 // records read
}

func (s *System) openFile(job *spool.Job, name reply.FileName) (*outFile, error) {
	f := job.File(name)
	head, err := s.Spool.Read(job, &f.Head)
	if err != nil {
		return nil, err
	}
	body, err := s.Spool.Read(job, &f.Body)
	if err != nil {
		return nil, errors.Join(err, head.Close())
	}
	return &outFile{head: head, body: body, records: f.Records}, nil
}

func (o *outFile) Close() error { return errors.Join(o.head.Close(), o.body.Close()) }

func (o *outFile) ReadRecord() ([]byte, error) {
	if o.position == o.records {
		return nil, io.EOF
	}
	if o.position == 0 {
		o.blocks = record.NewBlockReader(io.MultiReader(
			io.NewSectionReader(o.head, 0, o.head.Size()), io.NewSectionReader(o.body, 0, o.body.Size())), record.Blocks354)
	}
	o.position++
	return o.blocks.ReadRecord()
}

// seek goes to just after so many records.
func (o *outFile) seek(position int64) error {
	if position < o.position {
		o.position = 0
	}
	for o.position < min(position, o.records) {
		if _, err := o.ReadRecord(); err != nil {
			return err
		}
	}
	return nil
}

// findPage returns the position at the top of the page that is by pages away
// from the one that from is on, or the nearer end of the file.
func (o *outFile) findPage(from, by int64) (int64, error) {
	page, err := o.turnPages(func(int64) bool { return o.position > from })
	if err != nil {
		return 0, err
	}
	target := page + by
	if page, err = o.turnPages(func(page int64) bool { return page >= target }); page < target {
		return o.records, err
	}
	return o.position - 1, err
}

// turnPages reads from the start until found, and returns the page it is on.
func (o *outFile) turnPages(found func(page int64) bool) (int64, error) {
	o.position = 0
	for paper := carriage.New(carriage.Form{}); ; {
		line, err := o.ReadRecord()
		if len(line) > 0 {
			paper.Move(carriage.Control(ebcdic.CP037.Rune(line[0])))
		}
		page, _ := paper.Position()
		if errors.Is(err, io.EOF) {
			return int64(page), nil
		} else if err != nil || found(int64(page)) {
			return int64(page), err
		}
	}
}
