package main

import (
	"cmp"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"tipsim/cmd/tipsim/internal/decktool"
	"tipsim/decks"
)

func newDeckJoinCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "join DECK...",
		Short:   "Put decks of any formats together as one",
		Example: "  tipsim deck join head.jcl prog.ebc tail.jcl --out job.ebc",
		Args:    cobra.MinimumNArgs(1),
	}
	out := cmd.Flags().StringP("out", "o", standardStream, "write to `FILE`")
	addDeckOutputFlags(cmd, "by the extension of --out, else the first deck's")
	return runsDeckTool(cmd, func(t *deckTool, paths []string) error { return t.join(paths, *out) })
}

func (t *deckTool) join(paths []string, to string) error {
	if err := refuseSameFile(standardStream, paths...); err != nil {
		return err
	}
	first, err := openDeck(t.cmd, paths[0], t.options)
	if err != nil {
		return err
	}
	defer first.Close()
	return t.write(to, first.Format(), func(out *decks.Writer) error {
		add := func(in *deckFile) error {
			_, err := decks.Copy(out, in.Reader)
			return err
		}
		err := t.use(first, add)
		first.Close() // it may be the file to replace
		for i := 1; i < len(paths) && err == nil; i++ {
			err = t.read(paths[i], add)
		}
		return err
	})
}

func newDeckSplitCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "split [DECK]",
		Short: "Write each job of a deck to a file of its own",
		Long: `Write each job of a deck to a file of its own, such as 001-PAYROLL.txt, and print
the files' names. Every card goes to one of them, and no file is overwritten.`,
		Example: "  tipsim deck split monday.ebc --out jobs --to text",
		Args:    cobra.MaximumNArgs(1),
	}
	dir := cmd.Flags().StringP("out", "o", ".", "write the files in `FOLDER`")
	addDeckOutputFlags(cmd, "the deck's own")
	return runsDeckTool(cmd, func(t *deckTool, args []string) error {
		to, _ := cmd.Flags().GetString("to")
		format, err := decks.ParseFormat(to)
		if err != nil {
			return err
		}
		var paths []string
		err = t.read(args[0], func(in *deckFile) error {
			parts, err := t.deck(in).Split()
			if err != nil {
				return err
			}
			defer parts.Close()
			for _, name := range parts.Names() {
				paths = append(paths, filepath.Join(*dir, name+cmp.Or(format, in.Format()).Extension()))
			}
			return t.writeParts(parts, paths, in.Format())
		})
		if err == nil {
			_, err = fmt.Fprintln(cmd.OutOrStdout(), strings.Join(paths, "\n"))
		}
		return err
	})
}

// writeParts writes all the files or none.
func (t *deckTool) writeParts(parts *decktool.Parts, paths []string, from decks.Format) error {
	for _, path := range paths {
		if _, err := os.Lstat(path); err == nil {
			return fmt.Errorf("%s already exists; name another folder with --out", path)
		}
	}
	if err := os.MkdirAll(filepath.Dir(paths[0]), 0o777); err != nil {
		return err
	}
	for i, path := range paths {
		err := t.write(path, from, func(out *decks.Writer) error {
			_, err := decks.Copy(out, parts.Part(t.cmd.Context(), i))
			return err
		})
		if err != nil {
			for _, written := range paths[:i] {
				_ = os.Remove(written)
			}
			return fmt.Errorf("%s: %w", path, err)
		}
	}
	return nil
}
