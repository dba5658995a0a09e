package station

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"strings"

	"tipsim/devices"
	"tipsim/internal/carriage"
	"tipsim/internal/fileid"
	"tipsim/internal/ftpuser"
	"tipsim/internal/hosts"
	"tipsim/internal/jobstream"
	"tipsim/internal/medium"
	"tipsim/internal/record"
	"tipsim/internal/reply"
)

// files is the route through the server's own FTP server. The station makes
// every connection, so it works from behind NAT.
type files struct {
	*Station
	login  Login
	addr   string
	source medium.Source
	prefix string // of this station's file names

	stored    bool
	collected map[reply.FileName]bool
}

const (
	deckFile   = "deck"
	noSuchFile = 550 // in RFC 959
)

func (s *Station) openFTP(login Login, source medium.Source) (route, error) {
	addr, ok := login.FTPAddr()
	if !ok {
		return nil, errors.New("the server has no FTP server of its own; use --via socket")
	}
	// Each level is short enough for a site with RFC 418's rule on names.
	prefix := "tipsim.r" + strings.ToLower(rand.Text()[:7]) + "."
	return &files{Station: s, login: login, addr: addr.String(), source: source, prefix: prefix, collected: map[reply.FileName]bool{}}, nil
}

func (r *files) request(name string, coding record.Coding) ftpuser.Request {
	return ftpuser.Request{
		Addr: r.addr, User: r.login.User, Password: r.login.Password,
		Path: r.prefix + name, Coding: coding, CodePage: r.opts.CodePage, Trace: r.opts.TraceFTP,
	}
}

func (r *files) fileID(name string, coding record.Coding) string {
	return fileid.ID{Host: hosts.Local, Path: r.prefix + name, Attributes: coding}.String()
}

func (r *files) output(name reply.FileName) string {
	return r.fileID(string(name), r.outputCoding(name))
}

func (r *files) input(ctx context.Context) (string, error) {
	if _, err := r.login.Do(ctx, "OUTLOCK"); err != nil {
		return "", err
	}
	if err := r.store(ctx); err != nil {
		return "", fmt.Errorf("sending the cards to the FTP server at %s: %w", r.addr, err)
	}
	return r.fileID(deckFile, r.coding(record.N)), nil
}

// store passes the decks through a reader into one file.
func (r *files) store(ctx context.Context) error {
	w, err := ftpuser.Store(ctx, r.request(deckFile, r.coding(record.N)), record.Cards)
	if err != nil {
		return err
	}
	defer w.Abort()
	reader := devices.NewReader(r.source)
	reader.SetSpeed(r.opts.Speed)
	for {
		deck, err := reader.NextDeck(ctx)
		if errors.Is(err, io.EOF) {
			r.stored = true
			return w.Close()
		} else if err != nil {
			return err
		}
		if _, err := record.Copy(w, deck); err != nil {
			deck.Return()
			return err
		}
		if err := errors.Join(deck.Done(), w.WriteRecord(jobstream.EndOfDeck())); err != nil {
			return err
		}
	}
}

func (r *files) collect(ctx context.Context, delivered map[reply.FileName]bool) error {
	for _, name := range reply.FileNames {
		retrieve := r.print
		if name == reply.Puncher {
			retrieve = r.punch
		}
		if !delivered[name] {
			continue
		}
		if err := retrieve(ctx, r.request(string(name), r.outputCoding(name))); err != nil {
			return fmt.Errorf("fetching the %s file from the FTP server at %s: %w", name, r.addr, err)
		}
		r.collected[name] = true
	}
	return nil
}

func (r *files) print(ctx context.Context, req ftpuser.Request) error {
	lines, err := ftpuser.RetrieveLines(ctx, req)
	if err != nil {
		return err
	}
	defer lines.Close()
	printer := devices.NewPrinter(r.opts.Printer)
	printer.SetSpeed(r.opts.Speed)
	out, err := printer.OpenLines(ctx, "")
	if err != nil {
		return err
	}
	_, err = carriage.Copy(out, lines)
	return finish(out, err)
}

func (r *files) punch(ctx context.Context, req ftpuser.Request) error {
	cards, err := ftpuser.Retrieve(ctx, req)
	if err != nil {
		return err
	}
	defer cards.Close()
	punch := devices.NewPunch(r.opts.Punch)
	punch.SetSpeed(r.opts.Speed)
	out, err := punch.OpenCards(ctx, "")
	if err != nil {
		return err
	}
	_, err = record.Copy(out, cards)
	return finish(out, err)
}

func finish(out medium.Output, err error) error {
	if err == nil {
		err = out.Commit()
	}
	if err != nil {
		out.Abort()
	}
	return err
}

func (r *files) unattended() string {
	return fmt.Sprintf("your files %s%s and %[1]s%[3]s, on the FTP server at %s", r.prefix, reply.Printer, reply.Puncher, r.addr)
}

func (r *files) close(ctx context.Context, keep bool) {
	if r.opts.Private {
		return
	}
	var names []string
	if r.stored {
		names = append(names, deckFile)
	}
	for name := range r.book.deliveries() {
		if keep && !r.collected[name] {
			r.opts.Notice(fmt.Sprintf("%s output is kept in your file %s%[1]s, on the FTP server at %[3]s", name, r.prefix, r.addr))
		} else {
			names = append(names, string(name))
		}
	}
	ctx, cancel := context.WithTimeout(ctx, tidyTime)
	defer cancel()
	for _, name := range names {
		err := ftpuser.Delete(ctx, r.request(name, record.Coding{}))
		if e, ok := errors.AsType[*ftpuser.Error](err); ok && e.Code == noSuchFile {
			continue // storing it failed
		} else if err != nil {
			r.opts.Notice(fmt.Sprintf("your file %s%s is left on the server: %v", r.prefix, name, err))
		}
	}
}
