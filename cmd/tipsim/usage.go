package main

import (
	"fmt"
	"strings"

	"github.com/spf13/cobra"
)

// explainUsage has cmd, and all below it, answer wrong arguments with the right ones.
func explainUsage(cmd *cobra.Command) {
	for _, sub := range cmd.Commands() {
		explainUsage(sub)
	}
	check := cmd.Args
	if check == nil {
		return
	}
	cmd.SuggestionsMinimumDistance = 2
	cmd.Args = func(cmd *cobra.Command, args []string) error {
		switch {
		case check(cmd, args) == nil:
			return nil
		case !cmd.HasSubCommands():
			return seeHelp(cmd, fmt.Errorf("usage: %s", cmd.UseLine()))
		}
		if like := cmd.SuggestionsFor(args[0]); len(like) > 0 {
			return fmt.Errorf("unknown command %q; did you mean '%s %s'?", args[0], cmd.CommandPath(), like[0])
		}
		return seeHelp(cmd, fmt.Errorf("unknown command %q", args[0]))
	}
}

func seeHelp(cmd *cobra.Command, err error) error {
	return fmt.Errorf("%w; see '%s --help'", err, cmd.CommandPath())
}

// refuseOneDash catches "-out", which would otherwise mean "-o ut".
func refuseOneDash(root *cobra.Command, args []string) error {
	cmd, _, _ := root.Find(args)
	for _, arg := range args {
		if arg == "--" {
			break
		}
		flag, _, _ := strings.Cut(arg, "=")
		if name, ok := strings.CutPrefix(flag, "-"); ok && cmd.Flag(name) != nil {
			return fmt.Errorf("write %s with two dashes: -%[1]s", flag)
		}
	}
	return nil
}
