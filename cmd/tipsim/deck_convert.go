package main

import (
	"github.com/spf13/cobra"

	"tipsim/decks"
)

func newDeckConvertCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "convert IN OUT",
		Short: "Write a deck in another format",
		Long: `Write a deck in another format. IN is recognised by its content. OUT is written
as its extension says: .ebc, .bin, .cbn, .oct, .h80, .a80, or text for any other.
Use - for standard input or output.`,
		Example: `  tipsim deck convert old.dck old.txt
  tipsim deck convert --keypunch 026 fortran.bin -
  tipsim deck convert --to ebcdic prog.jcl prog.deck`,
		Args: cobra.ExactArgs(2),
	}
	addDeckOutputFlags(cmd, "by OUT's extension")
	addMachineFlags(cmd)
	return runsDeckTool(cmd, func(t *deckTool, args []string) error { return t.convertAny(args[0], args[1]) })
}

// convert copies cards from a decks.ImageReader to a decks.ImageWriter.
func (t *deckTool) convert(from, to string) error {
	if err := refuseSameFile(to, from); err != nil {
		return err
	}
	return t.read(from, func(in *deckFile) error {
		return t.write(to, in.Format(), func(out *decks.Writer) error {
			n, err := decks.Copy(out, in.Reader)
			if n == 0 && err == nil {
				notice(t.cmd, "%s is empty", in.name)
			}
			return err
		})
	})
}
