package main

import (
	"cmp"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"tipsim/cmd/tipsim/internal/progress"
	"tipsim/decks"
	"tipsim/internal/safefile"
)

// addDeckOutputFlags gives cmd the flags that deckTool.write obeys.
func addDeckOutputFlags(cmd *cobra.Command, byDefault string) {
	cmd.Flags().String("to", "", "write `FORMAT` (default "+byDefault+")")
	cmd.Flags().Bool("raw", false, "keep cards that text cannot hold as ~raw lines")
}

// outputOptions returns how to write to path what came from a deck in format from.
func (t *deckTool) outputOptions(path string, from decks.Format) (decks.Options, error) {
	options := t.options
	to, _ := t.cmd.Flags().GetString("to")
	asked, err := decks.ParseFormat(to)
	err = cmp.Or(err, refuseMachine(path))
	onScreen := path == standardStream && progress.IsTerminal(t.cmd.OutOrStdout())
	switch {
	case to == "" && hasExtension(path, ".pdf", ".png", ".svg"):
		return options, fmt.Errorf("%s is no name for a deck; 'tipsim deck show --out' draws cards, and 'tipsim print --out' makes a PDF", path)
	case path != standardStream:
		options.Format = cmp.Or(asked, decks.FormatFor(path))
	case onScreen || t.cmd.Name() == "convert":
		options.Format = cmp.Or(asked, decks.Text)
	default:
		options.Format = cmp.Or(asked, from)
	}
	if onScreen && options.Format != decks.Text && options.Format != decks.Octal && options.Format != decks.ASCII80 {
		return options, fmt.Errorf("the %s format is not for a terminal; name a file or use a pipe", options.Format)
	}
	options.Raw, _ = t.cmd.Flags().GetBool("raw")
	options.Raw = options.Raw || from == decks.Text && !options.Substitute // it may have ~raw lines already
	return options, err
}

// write makes a deck at path of the cards that fill gives it.
func (t *deckTool) write(path string, from decks.Format, fill func(*decks.Writer) error) error {
	options, err := t.outputOptions(path, from)
	if err != nil {
		return err
	}
	var changes decks.Changes
	err = t.create(path, func(out io.Writer) error {
		w, err := decks.NewWriter(out, options)
		if err != nil {
			return err
		}
		if err := fill(w); err != nil {
			return err
		}
		changes = w.Changes()
		return w.Flush()
	})
	if err == nil && changes != (decks.Changes{}) {
		if path == standardStream {
			path = "standard output"
		}
		t.hideProgress()
		reportChanges(t.cmd, path, changes)
	}
	return err
}

// create makes a file that appears only if fill succeeds.
func (t *deckTool) create(path string, fill func(io.Writer) error) error {
	if path == standardStream {
		if info, err := os.Stdout.Stat(); err != nil || !info.Mode().IsRegular() {
			t.hideProgress() // the cards may be going to the same screen
			t.progress = io.Discard
		}
		return fill(t.cmd.OutOrStdout())
	}
	return safefile.Fill(path, 0o666, fill)
}

func hasExtension(path string, extensions ...string) bool {
	return slices.Contains(extensions, strings.ToLower(filepath.Ext(path)))
}

// refusePicture keeps text from being written under a picture's name.
func refusePicture(out string) error {
	if hasExtension(out, ".png", ".svg") {
		return fmt.Errorf("%s: a listing is printed as .txt, .asa or .pdf", out)
	}
	return nil
}

// refuseSameFile guards decks against output that would replace them or, on
// standard output, feed them for ever.
func refuseSameFile(out string, inputs ...string) error {
	stat := func(path string, stream *os.File) (os.FileInfo, error) {
		if path == standardStream {
			return stream.Stat()
		}
		return os.Stat(path)
	}
	if target, err := stat(out, os.Stdout); err == nil && target.Mode().IsRegular() {
		for _, in := range inputs {
			if source, err := stat(in, os.Stdin); err == nil && os.SameFile(source, target) {
				return fmt.Errorf("%s is both the input and the output; write to another file", source.Name())
			}
		}
	}
	return nil
}
