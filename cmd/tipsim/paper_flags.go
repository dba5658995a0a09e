package main

import (
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"tipsim/cmd/tipsim/internal/progress"
	"tipsim/devices/paper"
	"tipsim/internal/config"
)

// addPaperFlags gives cmd a flag for each key of the paper section.
func addPaperFlags(cmd *cobra.Command) {
	flags, usual := cmd.Flags(), paper.DefaultConfig()
	flags.Int("lines", usual.Lines, "`N` lines on a page")
	flags.Int("width", usual.Width, "`N` columns on a line")
	flags.String("tape", "", "carriage tape as `LINE:CHANNEL,...` (default channel 1 at line 1, and one every 6 lines)")
	flags.Int("overflow", 0, "start a new page when spacing passes `LINE` (default never)")
	flags.String("long-lines", string(usual.LongLines), "`HOW` to fit a line wider than the paper: fold, or mark where it is cut")
	flags.Bool("separator", false, "put a page with the job's name in block letters before each job")
	flags.String("bars", string(usual.Bars), "`COLOUR` of PDF paper: green, blue or plain")
	flags.String("size", string(usual.Size), "`SIZE` of PDF pages: fanfold, letter or a4")
	for _, name := range []string{"lines", "width", "tape", "overflow", "long-lines", "separator", "bars", "size"} {
		config.Bind(flags, name, "paper."+strings.ReplaceAll(name, "-", "_"))
	}
}

// paperFormat returns the format for --out: that of the file's extension or, on
// standard output, the one that suits where it leads.
func paperFormat(cmd *cobra.Command, path string) paper.Format {
	if (path == "" || path == standardStream) && progress.IsTerminal(cmd.OutOrStdout()) {
		return paper.Terminal
	}
	return paper.FormatOf(path)
}

// reportCut tells of the lines that long_lines: mark has cut, if there are any.
func reportCut(cmd *cobra.Command, lines int64) {
	if lines > 0 {
		fmt.Fprintf(cmd.ErrOrStderr(), "tipsim: lines cut at the edge of the paper and marked with »: %d; --long-lines fold keeps them whole\n", lines)
	}
}
