package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"tipsim/cmd/tipsim/internal/station"
	"tipsim/decks"
	"tipsim/internal/autojcl"
	"tipsim/internal/record"
)

func init() { commands = append(commands, newRunCommand) }

// A runCommand is the flags of run.
type runCommand struct {
	stationFlags
	remote
	data   string
	sample string
}

func newRunCommand() *cobra.Command {
	var r runCommand
	cmd := &cobra.Command{
		Use:   "run [DECK...]",
		Short: "Read decks through a TIP into an RJE server, and print the output",
		Long: `Read decks through a TIP into an RJE server, and print the output. A deck may be
in any format; - is standard input, and with none a sample runs. A FORTRAN (.f)
or COBOL (.cob) source is given its JCL. Without --server, the server is a
private one that lasts as long as the command.

Exit status: 0 if every job ended with condition code 4 or less; 1 if a job
failed; 2 for bad usage or an unreadable deck; 3 if the server or a device
could not be reached.`,
		Example: `  tipsim run
  tipsim run payroll.jcl --out payroll.pdf --punch cheques.txt
  tipsim run prog.f --data cards.txt
  tipsim run my.deck --server class.example.edu --user ann --via ftp`,
		RunE: r.run,
	}
	r.add(cmd, station.Socket)
	r.addFlags(cmd.Flags(), "a private one")
	addDeckFlags(cmd)
	cmd.Flags().StringVar(&r.data, "data", "", "`FILE` of data cards for a FORTRAN or COBOL source")
	cmd.Flags().StringVar(&r.sample, "sample", "", "run the sample deck `NAME`; 'tipsim deck samples' lists them")
	return cmd
}

func (r *runCommand) run(cmd *cobra.Command, paths []string) error {
	s, err := loadSettings(cmd)
	if err != nil {
		return err
	}
	if err := r.check(append([]string{r.data}, paths...)...); err != nil {
		return err
	}
	hopper, err := station.NewHopper()
	if err != nil {
		return err
	}
	defer hopper.Close()
	if err := r.load(cmd, hopper, paths, s.deckOptions(cmd)); err != nil {
		return err
	}
	c, err := r.open(cmd, &s)
	if err != nil {
		return err
	}
	return c.close(r.submit(c, &s, hopper))
}

func (r *runCommand) submit(c *session, s *settings, hopper *station.Hopper) (err error) {
	c.opts.Private = r.server == ""
	r.complete(s)
	if c.opts.Private {
		site, err := startPrivateSite(s, r.user, c.opts.Notice)
		if err != nil {
			return withStatus(statusUnreachable, fmt.Errorf("cannot start a private site: %w", err))
		}
		defer func() {
			if err := site.stop(); err != nil {
				notice(c.cmd, "the private site did not close cleanly: %v", err)
			}
		}()
		r.server, r.password = site.server, site.password
	}
	return c.converse(&r.remote, func(ctx context.Context, st *station.Station, login station.Login) (station.Outcome, error) {
		return st.Submit(ctx, login, hopper)
	})
}

// load reads every deck into the hopper.
func (r *runCommand) load(cmd *cobra.Command, hopper *station.Hopper, paths []string, options decks.Options) error {
	if r.data != "" && !slices.ContainsFunc(paths, autojcl.IsSource) {
		return errors.New("--data goes with a FORTRAN (.f) or COBOL (.cob) source; a deck has its data among its own cards")
	}
	if r.sample != "" || len(paths) == 0 {
		if err := loadSample(hopper, cmp.Or(r.sample, decks.DefaultSample), options.CodePage); err != nil {
			return err
		}
	}
	for _, path := range paths {
		if err := r.loadFile(cmd, hopper, path, options); err != nil {
			return err
		}
	}
	if hopper.Cards() == 0 {
		return errors.New("there are no cards to read")
	}
	return nil
}

func loadSample(hopper *station.Hopper, name, codePage string) error {
	sample, err := decks.FindSample(name)
	if err != nil {
		return err
	}
	cards, err := decks.NewReader(strings.NewReader(sample.Text), sample.Name, decks.Options{CodePage: codePage})
	if err != nil {
		return err
	}
	_, err = hopper.Load(sample.Name, cards)
	return err
}

func (r *runCommand) loadFile(cmd *cobra.Command, hopper *station.Hopper, path string, options decks.Options) error {
	deck, err := openDeck(cmd, path, options)
	if err != nil {
		return err
	}
	defer deck.Close()
	cards := record.Reader(deck)
	if autojcl.IsSource(path) {
		var data record.Reader
		if r.data != "" {
			dataDeck, err := openDeck(cmd, r.data, options)
			if err != nil {
				return err
			}
			defer dataDeck.Close()
			defer func() { reportChanges(cmd, dataDeck.name, dataDeck.Changes()) }()
			data = dataDeck
		}
		if cards, err = autojcl.Job(path, deck, data); err != nil {
			return err
		}
	}
	n, err := hopper.Load(deck.name, cards)
	if err != nil {
		return err
	}
	if n == 0 {
		notice(cmd, "%s is empty", deck.name)
	}
	reportChanges(cmd, deck.name, deck.Changes())
	return nil
}
