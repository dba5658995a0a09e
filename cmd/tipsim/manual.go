//go:build manual

package main

import (
	"bytes"
	"errors"
	"os"
	"path/filepath"
	"regexp"
	"strings"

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
				return writeManPages(cmd.Root(), args[0])
			},
		}
	})
}

// cobra puts an option's meaning after a tab, which troff runs on into its name.
var optionPattern = regexp.MustCompile(`(?m)^(?:\.PP\n)?(\\fB-.*?)(?:=""|\[=false\])?\n\t`)

func writeManPages(cmd *cobra.Command, dir string) error {
	var page bytes.Buffer
	err := doc.GenMan(cmd, &doc.GenManHeader{Section: "1", Source: "tipsim " + version, Manual: "tipsim"}, &page)
	for _, sub := range cmd.Commands() {
		if sub.IsAvailableCommand() {
			err = errors.Join(err, writeManPages(sub, dir))
		}
	}
	path := filepath.Join(dir, strings.ReplaceAll(cmd.CommandPath(), " ", "-")+".1")
	return errors.Join(err, os.WriteFile(path, optionPattern.ReplaceAll(page.Bytes(), []byte(".TP\n$1\n")), 0o644))
}
