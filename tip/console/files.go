package console

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"tipsim/decks"
	"tipsim/devices/paper"
	"tipsim/internal/autojcl"
	"tipsim/internal/record"
	"tipsim/internal/safefile"
	"tipsim/tip/console/internal/fanfold"
	"tipsim/tip/console/internal/room"
)

// deckOptions returns how to read a deck. A format that was asked for is only
// that of the user's own files.
func (u *ui) deckOptions(kind choiceKind) decks.Options {
	options := u.config.TIP.Decks
	if kind != aFile {
		options.Format = ""
	}
	if page := u.config.TIP.CodePage; page != nil {
		options.CodePage = page.String()
	}
	return options
}

// openOrdinary opens path if it is what is wanted. A pipe would never open.
func openOrdinary(path string, wanted func(os.FileInfo) bool) (*os.File, error) {
	info, err := os.Stat(path)
	if err == nil && !wanted(info) {
		return nil, fmt.Errorf("%s: this is the wrong kind of file", path)
	}
	f, err := os.Open(path)
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		return nil, fmt.Errorf("%s: %w", path, pathErr.Err)
	}
	return f, err
}

// open returns a chosen deck and its file's name.
func (c choice) open() (io.ReadCloser, string, error) {
	if c.kind == aSample {
		sample, err := decks.FindSample(c.name)
		return io.NopCloser(strings.NewReader(sample.Text)), c.name + ".jcl", err
	}
	f, err := openOrdinary(c.path, func(info os.FileInfo) bool { return info.Mode().IsRegular() })
	return f, filepath.Base(c.path), err
}

func (u *ui) pickDeck() { u.pick("Load a deck into the reader", nil, u.load) }

func (u *ui) load(c choice) {
	reader, options := u.panes.reader.machine(), u.deckOptions(c.kind)
	u.panes.printer.end = 0
	u.start(u.files, func() (string, error) {
		deck, name, err := c.open()
		if err != nil {
			return "", err
		}
		defer deck.Close()
		defer context.AfterFunc(u.ctx, func() { _ = deck.Close() })() // quitting does not wait for a huge one
		return feed(reader, name, deck, options)
	})
}

// feed puts a deck in a reader's hopper, with its JCL if it is bare source.
func feed(reader *room.Machine, name string, deck io.Reader, options decks.Options) (string, error) {
	done := name + " is in the hopper"
	if !autojcl.IsSource(name) && options.Format == "" {
		return done, reader.Reader.Load(name, deck)
	}
	source, err := decks.NewReader(deck, name, options)
	if err != nil {
		return "", err
	}
	job := record.Reader(source)
	if autojcl.IsSource(name) {
		if job, err = autojcl.Job(name, source, nil); err != nil {
			return "", err
		}
		done += ", with JCL to compile and run it"
	}
	r, w := io.Pipe()
	written := make(chan struct{})
	go func() {
		defer close(written)
		w.CloseWithError(writeCards(w, job, options))
	}()
	err = reader.Reader.Load(textName(name), r)
	_ = r.Close()
	<-written
	return withChanges(done, source.Changes()), err
}

// textName returns a name that does not pass text off as another format.
func textName(name string) string {
	if decks.FormatFor(name) != decks.Text {
		return name + decks.Text.Extension()
	}
	return name
}

func withChanges(text string, changes decks.Changes) string {
	if said := changes.String(); said != "" {
		return text + "; " + said
	}
	return text
}

func writeCards(w io.Writer, cards record.Reader, options decks.Options) error {
	out, err := decks.NewWriter(w, decks.Options{CodePage: options.CodePage, Keypunch: options.Keypunch, Raw: true})
	if err != nil {
		return err
	}
	_, err = record.Copy(out, cards)
	return cmp.Or(err, out.Flush())
}

// askForPath asks where to save, and asks again before a file is replaced.
func (u *ui) askForPath(title, suggestion string, save func(path string)) {
	u.ask(title, suggestion, func(typed string) {
		if typed = strings.TrimSpace(typed); typed == "" {
			return
		}
		path := expand(".", typed)
		if filepath.Ext(path) == "" && !isFolder(path) {
			path += filepath.Ext(suggestion)
		}
		switch info, err := os.Stat(path); {
		case err != nil:
			save(path) // which says why not, if it cannot
		case info.Mode().IsRegular():
			u.confirm("Replace", path+" is there already. Replace it?", func() { save(path) })
		default:
			u.complain(fmt.Errorf("%s is not an ordinary file, so nothing was saved", path))
		}
	})
}

// saveFile makes a file that appears whole or not at all.
func saveFile(path string, perm fs.FileMode, write func(io.Writer) error) error {
	f, err := safefile.Create(path, perm)
	if err == nil {
		defer f.Discard()
		if err = write(f); err == nil {
			err = f.Commit()
		}
	}
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		err = pathErr.Err // it names a temporary file
	}
	if err != nil {
		return fmt.Errorf("cannot save %s: %w", path, err)
	}
	return nil
}

func (u *ui) askToSaveListing() {
	m, listing, err := u.listing()
	if u.complain(err); err != nil {
		return
	}
	stem := strings.Map(func(r rune) rune { // a job's name may hold anything
		if r >= 'A' && r <= 'Z' || r >= '0' && r <= '9' || r == '-' {
			return r
		}
		return '_'
	}, listing.Name)
	u.askForPath("Save the listing as .pdf, .txt or .asa", cmp.Or(stem, "listing")+".pdf", func(path string) {
		u.sayf("Saving %s…", path)
		u.start(u.files, func() (string, error) { return saveListing(u.ctx, path, m.Paper, listing) })
	})
}

func saveListing(ctx context.Context, path string, box *fanfold.Paper, listing fanfold.Listing) (string, error) {
	whole, cut := false, int64(0)
	err := saveFile(path, 0o666, func(w io.Writer) error {
		out, err := paper.New(w, paper.FormatOf(path), box.Config())
		if err != nil {
			return err
		}
		whole, err = box.Copy(ctx, out, listing)
		err, cut = cmp.Or(err, out.Close()), out.Cut()
		return err
	})
	text := "Saved " + absolute(path)
	if !whole {
		text += ", with only the pages printed so far"
	}
	if cut > 0 {
		text += "; long lines are cut and marked with »"
	}
	return text, err
}
