//go:build manual

package main

import (
	"github.com/spf13/cobra"
	"github.com/spf13/cobra/doc"
)

// The command is built only to make a release, which keeps a Markdown
// converter out of the program.
func init() {
	commands = append(commands, func() *cobra.Command {
		return &cobra.Command{
			Use:     "manual DIR",
			Short:   "Write the man pages",
			Example: "  tipsim manual man1",
			Hidden:  true,
			Args:    cobra.ExactArgs(1),
			RunE: func(cmd *cobra.Command, args []string) error {
				cmd.Root().DisableAutoGenTag = true
				return doc.GenManTree(cmd.Root(), &doc.GenManHeader{Section: "1", Source: "tipsim " + version, Manual: "tipsim"}, args[0])
			},
		}
	})
}
