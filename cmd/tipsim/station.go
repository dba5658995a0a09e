package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"path/filepath"
	"strings"
	"syscall"

	"github.com/spf13/cobra"

	"tipsim/cmd/tipsim/internal/progress"
	"tipsim/cmd/tipsim/internal/station"
	"tipsim/decks"
	"tipsim/devices"
	"tipsim/internal/reply"
	"tipsim/internal/units"
)

// stationFlags are the flags that run and jobs fetch share.
type stationFlags struct {
	via, code, out, punch string
	speed                 devices.Speed
}

func (f *stationFlags) add(cmd *cobra.Command, via station.Via) {
	flags := cmd.Flags()
	flags.StringVar(&f.via, "via", string(via), "`WAY` that cards and lines travel: socket, or ftp, which works from behind NAT")
	flags.StringVar(&f.code, "code", "ebcdic", "`CODE` that they travel in: ebcdic or ascii")
	flags.StringVarP(&f.out, "out", "o", "", "print to `FILE`: .txt, .asa or .pdf (default text on standard output)")
	flags.StringVar(&f.punch, "punch", "", "punch to `FILE`, in the format of its extension (default a new punch-N.txt)")
	flags.TextVar(&f.speed, "speed", devices.FlatOut, "the devices' `SPEED`: max, real (a 2540 and a 1403), or a multiple such as 10x")
	addPaperFlags(cmd)
}

// check refuses flags that are wrong, or that would write over one of inputs.
func (f *stationFlags) check(inputs ...string) error {
	f.via, f.code = strings.ToLower(f.via), strings.ToLower(f.code)
	if f.out == "" {
		f.out = standardStream
	}
	switch {
	case f.via != string(station.Socket) && f.via != string(station.FTP):
		return fmt.Errorf("--via %q: use socket or ftp", f.via)
	case f.code != "ebcdic" && f.code != "ascii":
		return fmt.Errorf("--code %q: use ebcdic or ascii", f.code)
	case hasExtension(f.punch, ".pdf", ".png", ".svg"):
		return fmt.Errorf("--punch %s is no name for a deck; punch to a .txt or .ebc file, which 'tipsim deck show' can draw", f.punch)
	case filepath.Clean(f.out) == filepath.Clean(f.punch) && f.out != os.DevNull:
		return errors.New("the listing and the punched cards would go to the same place; give --out and --punch different files")
	}
	return errors.Join(refusePicture(f.out), refuseMachine(f.out, f.punch), refuseSameFile(f.out, inputs...), refuseSameFile(f.punch, inputs...))
}

// A session is a station with its printer and punch.
type session struct {
	cmd     *cobra.Command
	opts    station.Options
	printer station.Printer
	punch   station.Punch
	ctx     context.Context // ends if either fails
}

// open readies the devices. The caller must end with close.
func (f *stationFlags) open(cmd *cobra.Command, s *settings) (*session, error) {
	ctx, fail := context.WithCancelCause(cmd.Context())
	// A closed pipe must be an error and not the end, or the private site would be left behind.
	signal.Notify(make(chan os.Signal, 1), syscall.SIGPIPE)
	tray := func(t *station.Tray, device, path string) error {
		if t.Device, t.Path, t.Fail = device, path, fail; path == standardStream {
			t.Path, t.Stream = "", standardOutput(cmd)
		}
		return t.Open()
	}
	c := &session{cmd: cmd, ctx: ctx}
	c.printer.Format, c.printer.Paper, c.printer.Live = paperFormat(cmd, f.out), s.Paper, f.speed != devices.FlatOut
	c.punch.Options = decks.Options{Format: decks.FormatFor(f.punch), CodePage: s.CodePage, Keypunch: s.Decks.Keypunch, Raw: true}
	c.opts = station.Options{
		Via: station.Via(f.via), EBCDIC: f.code == "ebcdic", CodePage: s.codePage(), Speed: f.speed,
		Printer: &c.printer, Punch: &c.punch,
		Notice: func(text string) { notice(cmd, "%s", reply.Printable(text)) },
	}
	if err := errors.Join(tray(&c.printer.Tray, "printer", f.out), tray(&c.punch.Tray, "punch", f.punch)); err != nil {
		return nil, c.close(err)
	}
	return c, nil
}

// standardOutput does not let a full pipe, as under "| less", hold up the
// tidying after Ctrl-C.
func standardOutput(cmd *cobra.Command) io.Writer {
	if info, err := os.Stdout.Stat(); err != nil || info.Mode()&(os.ModeNamedPipe|os.ModeSocket) == 0 {
		return cmd.OutOrStdout()
	}
	return pipeWriter{cmd.Context(), cmd.OutOrStdout()}
}

type pipeWriter struct {
	ctx  context.Context
	pipe io.Writer
}

func (w pipeWriter) Write(p []byte) (int, error) {
	if err := w.ctx.Err(); err != nil {
		return 0, err
	}
	var n int
	own, written := bytes.Clone(p), make(chan error, 1)
	go func() { // nothing wakes the write, so it may be left to end with the program
		var err error
		n, err = w.pipe.Write(own)
		written <- err
	}()
	select {
	case err := <-written:
		return n, err
	case <-w.ctx.Done():
		return 0, w.ctx.Err()
	}
}

// converse logs on, lets work use the station, and gives the result its exit status.
func (c *session) converse(r *remote, work func(context.Context, *station.Station, station.Login) (station.Outcome, error)) error {
	c.opts.TraceFTP = r.tracer(c.cmd, "ftp ")
	st := station.New(c.opts)
	conn, err := r.logOn(c.cmd, st.Unprompted)
	if err != nil {
		return err
	}
	defer conn.Close()
	stopProgress := progress.Show(c.progressOutput(r), func() string {
		accepted, completed := st.Progress()
		return fmt.Sprintf("%s accepted, %d run, %s printed", units.Count(accepted, "job"), completed, units.Count(c.printer.Records(), "line"))
	})
	outcome, err := work(c.ctx, st, station.Login{Conn: conn, Server: r.server, User: r.user, Password: r.password})
	stopProgress()
	switch refusal, _ := errors.AsType[reply.Reply](err); {
	case refusal.Code == reply.UnknownJob, errors.Is(err, station.ErrNoOutput):
		return err
	case err != nil:
		return withStatus(statusUnreachable, err)
	case outcome.Jobs == 0:
		return errors.New("there is no job to run: only blank, comment or delimiter cards")
	case outcome.Strayed > 0:
		return withStatus(statusUnreachable, errQuiet)
	case outcome.Failed > 0:
		return withStatus(statusJobFailed, errQuiet)
	}
	return nil
}

// progressOutput is nowhere if something else is being written to the screen.
func (c *session) progressOutput(r *remote) io.Writer {
	if info, err := os.Stdout.Stat(); r.trace || c.printer.Path == "" && (err != nil || !info.Mode().IsRegular()) {
		return io.Discard
	}
	return c.cmd.ErrOrStderr()
}

// close ends the devices' files, and returns the worse of err and their own.
func (c *session) close(err error) error {
	finished := statusOf(err) <= statusJobFailed
	cut, closeErr := c.printer.Close()
	closeErr = errors.Join(closeErr, c.punch.Close())
	if errors.Is(context.Cause(c.ctx), syscall.EPIPE) { // as under "| head"
		return withStatus(statusBrokenPipe, errQuiet)
	} else if closeErr != nil && finished {
		return withStatus(statusUnreachable, closeErr)
	}
	reportCut(c.cmd, cut)
	if cards := c.punch.Records(); cards > 0 && c.punch.Path != "" && finished {
		notice(c.cmd, "%s punched to %s", units.Count(cards, "card"), c.punch.Path)
	} else if _, statErr := os.Stat(c.punch.Path); cards == 0 && statErr == nil && finished && c.punch.Path != os.DevNull {
		notice(c.cmd, "no cards were punched, so %s is as it was", c.punch.Path)
	}
	return err
}
