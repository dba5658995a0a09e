package main

import (
	_ "embed"
	"fmt"
	"io"

	"github.com/spf13/cobra"
	"go.yaml.in/yaml/v3"

	"tipsim/internal/config"
)

func init() { commands = append(commands, newConfigCommand) }

//go:embed starter.yaml
var starterConfig string

func newConfigCommand() *cobra.Command {
	var starter bool
	cmd := &cobra.Command{
		Use:   "config",
		Short: "Print the configuration in force, or a commented starter file",
		Long: `Print the configuration in force, with passwords hidden, or say all that is wrong
with it. Flags come before TIPSIM_* variables, and those before the file.`,
		Example: "  tipsim config\n  tipsim config --starter > tipsim.yaml",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			if starter {
				_, err := io.WriteString(cmd.OutOrStdout(), starterConfig)
				return err
			}
			return showConfig(cmd)
		},
	}
	cmd.Flags().BoolVar(&starter, "starter", false, "print a commented file to start from")
	return cmd
}

func showConfig(cmd *cobra.Command) error {
	s, err := loadSettings(cmd)
	if err != nil {
		return err
	}
	asked, _ := cmd.Flags().GetString("config")
	if path := config.Find(asked); path != "" {
		fmt.Fprintf(cmd.OutOrStdout(), "# with %q\n", path)
	} else {
		fmt.Fprintln(cmd.OutOrStdout(), "# no configuration file was found")
	}
	encoder := yaml.NewEncoder(cmd.OutOrStdout())
	encoder.SetIndent(2)
	if err := encoder.Encode(s); err != nil {
		return err
	}
	return encoder.Close()
}
