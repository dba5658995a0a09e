package main

import (
	"errors"
	"fmt"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"tipsim/decks"
	"tipsim/devices/paper"
	"tipsim/internal/config"
	"tipsim/internal/ebcdic"
	"tipsim/internal/hosts"
	"tipsim/server"
	"tipsim/tip"
)

// settings is the whole configuration.
type settings struct {
	Dir      string        `yaml:"dir"`
	CodePage string        `yaml:"code_page"`
	Server   server.Config `yaml:"server"`
	Hosts    hosts.Table   `yaml:"hosts"`
	Decks    decks.Options `yaml:"decks"`
	Paper    paper.Config  `yaml:"paper"`
	TIP      tip.Config    `yaml:"tip"`
}

func defaultSettings() settings {
	return settings{
		Dir:      "./site",
		CodePage: ebcdic.CP037.String(),
		Server:   server.DefaultConfig(),
		Decks:    decks.Options{Keypunch: decks.IBM029},
		Paper:    paper.DefaultConfig(),
		TIP:      tip.DefaultConfig(),
	}
}

// Validate reports every fault.
func (s *settings) Validate() error {
	var errs []error
	if _, err := ebcdic.Lookup(s.CodePage); err != nil {
		errs = append(errs, fmt.Errorf("code_page: %w", err))
	}
	if err := s.Decks.Validate(); err != nil {
		errs = append(errs, fmt.Errorf("decks: %w", err))
	}
	errs = append(errs, s.Server.Validate(), s.Hosts.Validate(), s.Paper.Validate())
	errs = append(errs, s.tipConfig().Validate())
	return errors.Join(errs...)
}

// codePage returns the site's code page, which Validate has checked.
func (s *settings) codePage() *ebcdic.CodePage {
	page, _ := ebcdic.Lookup(s.CodePage)
	return page
}

func addDirFlag(flags *pflag.FlagSet) {
	flags.String("dir", defaultSettings().Dir, "the site's folder `DIR`: spool, accounts and users' files")
	config.Bind(flags, "dir", "dir")
}

// loadSettings reads the configuration, and the flags of cmd that config.Bind
// has tied to its keys.
func loadSettings(cmd *cobra.Command) (settings, error) {
	s := defaultSettings()
	path, _ := cmd.Flags().GetString("config")
	return s, config.Load(&s, path, cmd.Flags())
}
