package devices

import (
	"cmp"
	"context"
	"errors"
	"io/fs"
	"os"
	"time"

	"tipsim/decks"
	"tipsim/devices/paper"
	"tipsim/internal/carriage"
	"tipsim/internal/medium"
	"tipsim/internal/safefile"
)

// A file has its job's name only once it is whole and on disk. Until then the
// name has one of these after it.
const (
	growing = ".part"
	cutOff  = ".incomplete"
)

// A stacker is a folder that takes a file a job.
type stacker struct {
	dir     string
	unnamed string // starts the name of a file whose job is unknown
	ending  string
}

// Check makes the folder again if somebody has cleared it away. If the one above
// is gone too, it is taken to be on a disk that will be plugged back in.
func (s stacker) Check(context.Context) error {
	if _, err := os.Stat(s.dir); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	return os.Mkdir(s.dir, 0o777)
}

func (s stacker) create(ctx context.Context, job string) (*jobFile, error) {
	if err := s.Check(ctx); err != nil {
		return nil, medium.Offline(err)
	}
	stem := cmp.Or(safefile.Name(job), s.unnamed+time.Now().Format("-20060102-150405"))
	f, err := createIn(s.dir, stem, s.ending+growing)
	return &jobFile{stacker: s, file: f, stem: stem}, err
}

// A jobFile is a file that is being written in a stacker.
type jobFile struct {
	stacker
	file      *os.File
	writeback safefile.Writeback
	stem      string
	failed    bool // the disk refused it
}

func (f *jobFile) Write(p []byte) (int, error) {
	n, err := f.file.Write(p)
	f.writeback.Wrote(f.file, n)
	f.failed = f.failed || err != nil
	return n, err
}

func (f *jobFile) commit() error {
	if err := cmp.Or(f.file.Sync(), f.file.Close()); err != nil {
		f.failed = true
		return err
	}
	if err := f.rename(f.ending); err != nil {
		return err
	}
	return safefile.SyncDir(f.dir)
}

func (f *jobFile) rename(ending string) error {
	_, err := claim(f.dir, f.stem, ending, func(to string) error { return renameNew(f.file.Name(), to) })
	return err
}

// abort keeps what a sender that was cut off did send. What the disk refused is
// removed: its sender still has it, and every new try would leave another piece.
// If either fails, the name still says that the file is not whole.
func (f *jobFile) abort() {
	_ = f.file.Close()
	if f.failed {
		_ = os.Remove(f.file.Name())
	} else {
		_ = f.rename(f.ending + cutOff)
	}
}

type paperStacker struct {
	stacker
	format paper.Format
	config paper.Config
}

// NewPaperStacker returns a printer's folder, which it makes if need be.
func NewPaperStacker(dir string, format paper.Format, config paper.Config) (medium.LineSink, error) {
	return paperStacker{stacker{dir, "listing", format.Extension()}, format, config}, prepareFolder(dir)
}

func (s paperStacker) OpenLines(ctx context.Context, job string) (medium.LineOutput, error) {
	f, err := s.create(ctx, job)
	if err != nil {
		return nil, err
	}
	w, err := paper.New(f, s.format, s.config)
	if err != nil {
		f.abort()
		return nil, err
	}
	return listingFile{w, f}, nil
}

type listingFile struct {
	paper *paper.Writer
	file  *jobFile
}

func (l listingFile) WriteLine(line carriage.Line) error { return l.paper.WriteLine(line) }

func (l listingFile) Flush() error {
	if l.file.ending == paper.PDF.Extension() {
		return nil // it would grow with every pause, and cannot be followed anyway
	}
	return l.paper.Flush()
}

func (l listingFile) Commit() error {
	if err := l.paper.Close(); err != nil {
		return err
	}
	return l.file.commit()
}

func (l listingFile) Abort() {
	_ = l.paper.Close() // so that even part of a PDF opens
	l.file.abort()
}

type cardStacker struct {
	stacker
	options decks.Options
}

// NewCardStacker returns a punch's folder, which it makes if need be. In a text
// file, a card that text cannot hold is kept as a ~raw line.
func NewCardStacker(dir string, options decks.Options) (medium.CardSink, error) {
	options.Format, options.Raw = cmp.Or(options.Format, decks.Text), true
	return cardStacker{stacker{dir, "cards", options.Format.Extension()}, options}, prepareFolder(dir)
}

func (s cardStacker) OpenCards(ctx context.Context, job string) (medium.CardOutput, error) {
	f, err := s.create(ctx, job)
	if err != nil {
		return nil, err
	}
	w, err := decks.NewWriter(f, s.options)
	if err != nil {
		f.abort()
		return nil, err
	}
	return cardFile{w, f}, nil
}

type cardFile struct {
	*decks.Writer
	file *jobFile
}

func (c cardFile) Commit() error {
	if err := c.Flush(); err != nil {
		return err
	}
	return c.file.commit()
}

func (c cardFile) Abort() {
	_ = c.Flush()
	c.file.abort()
}
