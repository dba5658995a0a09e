package main

import (
	"encoding/json"
	"fmt"
	"io"
	"strings"
	"text/tabwriter"

	"github.com/spf13/cobra"

	"tipsim/cmd/tipsim/internal/decktool"
	"tipsim/cmd/tipsim/internal/progress"
	"tipsim/decks"
)

func init() { commands = append(commands, newDeckCommand) }

func newDeckCommand() *cobra.Command {
	cmd := newGroup("deck", "Convert, inspect, draw, number, split and join card decks",
		"  tipsim deck info old.dck\n  tipsim deck convert old.dck old.txt")
	cmd.AddCommand(newDeckConvertCommand(), newDeckInfoCommand(), newDeckShowCommand(), newDeckSeqCommand(),
		newDeckSplitCommand(), newDeckJoinCommand(), newDeckSamplesCommand())
	return cmd
}

// A deckTool is one run of a deck command.
type deckTool struct {
	cmd     *cobra.Command
	options decks.Options
	code    *decks.Code

	progress     io.Writer
	hideProgress func()
}

// runsDeckTool gives cmd the flags for reading decks, and makes it call run.
// With no deck named, run is given standard input.
func runsDeckTool(cmd *cobra.Command, run func(t *deckTool, args []string) error) *cobra.Command {
	addDeckFlags(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		s, err := loadSettings(cmd)
		if err != nil {
			return err
		}
		t := &deckTool{cmd: cmd, options: s.deckOptions(cmd), progress: cmd.ErrOrStderr(), hideProgress: func() {}}
		t.options.Marks = true
		if t.code, err = t.options.Code(); err != nil {
			return err
		}
		if len(args) == 0 {
			args = []string{standardStream}
		}
		return run(t, args)
	}
	return cmd
}

// read opens a deck for work.
func (t *deckTool) read(path string, work func(*deckFile) error) error {
	in, err := openDeck(t.cmd, path, t.options)
	if err != nil {
		return err
	}
	defer in.Close()
	return t.use(in, work)
}

// use shows work's progress, and afterwards says what was changed in the deck.
func (t *deckTool) use(in *deckFile, work func(*deckFile) error) error {
	t.hideProgress = progress.Show(t.progress, func() string {
		return fmt.Sprintf("%s: %d MB read", in.name, in.bytesRead.Load()/1e6)
	})
	err := work(in)
	t.hideProgress()
	if err == nil {
		reportChanges(t.cmd, in.name, in.Changes())
	}
	return err
}

func (t *deckTool) deck(in *deckFile) decktool.Deck {
	return decktool.Deck{ImageReader: in.Reader, Name: in.name, Code: t.code}
}

func newDeckInfoCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "info [DECK...]",
		Short:   "Say what a deck is: its format, cards, jobs and sequence gaps",
		Example: "  tipsim deck info old.dck\n  tipsim deck info --json *.bin",
	}
	asJSON := cmd.Flags().Bool("json", false, "print a JSON object for each deck")
	return runsDeckTool(cmd, func(t *deckTool, paths []string) error {
		for i, path := range paths {
			info, err := t.describe(path)
			switch {
			case err != nil:
			case *asJSON:
				out := json.NewEncoder(cmd.OutOrStdout())
				out.SetIndent("", "  ")
				err = out.Encode(info)
			default:
				_, err = fmt.Fprint(cmd.OutOrStdout(), strings.Repeat("\n", min(i, 1)), info)
			}
			if err != nil {
				return err
			}
		}
		return nil
	})
}

func (t *deckTool) describe(path string) (info decktool.Info, err error) {
	err = t.read(path, func(in *deckFile) error {
		info, err = t.deck(in).Describe()
		info.Format, info.Encoding = in.Format(), in.Encoding()
		return err
	})
	return info, err
}

func newDeckSamplesCommand() *cobra.Command {
	return &cobra.Command{
		Use:     "samples [NAME]",
		Short:   "List the built-in sample decks, or print one",
		Example: "  tipsim deck samples\n  tipsim deck samples hello >hello.jcl\n  tipsim deck samples hello | tipsim run -",
		Args:    cobra.MaximumNArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			if len(args) == 1 {
				sample, err := decks.FindSample(args[0])
				if err == nil {
					_, err = fmt.Fprint(cmd.OutOrStdout(), sample.Text)
				}
				return err
			}
			table := tabwriter.NewWriter(cmd.OutOrStdout(), 0, 0, 2, ' ', 0)
			for _, sample := range decks.Samples() {
				fmt.Fprintf(table, "%s\t%s\n", sample.Name, sample.Description)
			}
			return table.Flush()
		},
	}
}
