package main

import (
	"errors"
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"tipsim/cmd/tipsim/internal/decktool"
	"tipsim/decks"
)

func newDeckSeqCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "seq [DECK]",
		Short: "Number columns 73-80, check the numbers, or sort a dropped deck by them",
		Example: `  tipsim deck seq --id PAY pay.f --out numbered.f
  tipsim deck seq --check numbered.f
  tipsim deck seq --sort dropped.bin --out sorted.bin`,
		Args: cobra.MaximumNArgs(1),
	}
	flags := cmd.Flags()
	var numbering decktool.Numbering
	flags.StringVar(&numbering.ID, "id", "", "`NAME` to punch before each number")
	flags.Int64Var(&numbering.Start, "start", 10, "the first `NUMBER`")
	flags.Int64Var(&numbering.Step, "step", 10, "the `RISE` from card to card")
	flags.BoolVar(&numbering.Replace, "replace", false, "punch over text in columns 73-80, and not only old numbers")
	check := flags.Bool("check", false, "list gaps, duplicates and cards out of order; exit with 1 if there are any")
	sort := flags.Bool("sort", false, "put the cards in the order of their numbers")
	out := flags.StringP("out", "o", standardStream, "write to `FILE`, which may be the deck itself")
	addDeckOutputFlags(cmd, "by the extension of --out, else the deck's own")
	for _, name := range []string{"id", "start", "step", "replace"} {
		cmd.MarkFlagsMutuallyExclusive("check", "sort", name)
	}
	cmd.MarkFlagsMutuallyExclusive("check", "out")
	return runsDeckTool(cmd, func(t *deckTool, args []string) error {
		switch err := refuseSameFile(standardStream, args[0]); {
		case err != nil:
			return err
		case *check:
			return t.checkSequence(args[0])
		case *sort:
			return t.sort(args[0], *out)
		}
		return t.rewrite(args[0], *out, func(in decktool.Deck, out *decks.Writer) error { return in.Number(out, numbering) })
	})
}

// rewrite makes one deck of another. A deck written over itself keeps its format.
func (t *deckTool) rewrite(from, to string, change func(decktool.Deck, *decks.Writer) error) error {
	return t.read(from, func(in *deckFile) error {
		if flags := t.cmd.Flags(); refuseSameFile(to, from) != nil && !flags.Changed("to") {
			if err := flags.Set("to", string(in.Format())); err != nil {
				return err
			}
		}
		return t.write(to, in.Format(), func(out *decks.Writer) error {
			defer in.Close() // Windows will not replace an open file
			return change(t.deck(in), out)
		})
	})
}

func (t *deckTool) sort(from, to string) error {
	t.options.Marks = false // they have no place in the order
	checker := decktool.NewChecker(t.code)
	err := t.rewrite(from, to, func(in decktool.Deck, out *decks.Writer) error {
		return in.Sort(t.cmd.Context(), decktool.WriterFunc(func(image decks.Image) error {
			return errors.Join(out.WriteImage(image), checker.WriteImage(image))
		}))
	})
	if report := checker.Report(); err == nil && report.FaultCount() > 0 {
		return printSequence(t.cmd.ErrOrStderr(), "tipsim: the sorted deck", report)
	}
	return err
}

func (t *deckTool) checkSequence(path string) error {
	info, err := t.describe(path)
	if err == nil {
		err = printSequence(t.cmd.OutOrStdout(), info.File, info.Sequence)
	}
	if err == nil && (info.Sequence.FaultCount() > 0 || info.Sequence.Numbered == 0) {
		return withStatus(statusJobFailed, fmt.Errorf("%s is not in sequence", info.File))
	}
	return err
}

func printSequence(w io.Writer, name string, report decktool.Sequence) error {
	for _, fault := range report.Faults {
		fmt.Fprintf(w, "%s: %s\n", name, fault)
	}
	_, err := fmt.Fprintf(w, "%s: %s\n", name, report)
	return err
}
