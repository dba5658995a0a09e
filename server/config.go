package server

import (
	"errors"
	"fmt"
	"log/slog"
	"net"
	"strconv"
	"time"

	"tipsim/internal/ebcdic"
	"tipsim/internal/hosts"
	"tipsim/internal/medium"
	"tipsim/internal/units"
	"tipsim/server/internal/batch"
	"tipsim/server/internal/ftp"
)

// Config describes a site. It is the section "server" of the configuration file.
type Config struct {
	// The addresses to listen on, as HOST:PORT. Either FTP port may be Off.
	RJE     string `yaml:"rje"`
	FTP     string `yaml:"ftp"`
	FTP1972 string `yaml:"ftp_1972"`

	Initiators int           `yaml:"initiators"` // jobs that run at once; 0 is one a core
	KeepOutput time.Duration `yaml:"keep_output"`
	FTPTimeout time.Duration `yaml:"ftp_timeout"`

	Limits Limits       `yaml:"limits"`
	Files  ftp.Config   `yaml:"files"`
	Batch  batch.Config `yaml:"batch"`

	Dir      string           `yaml:"-"`
	Hosts    hosts.Table      `yaml:"-"`
	TIPBase  int              `yaml:"-"` // of a host whose entry gives none
	CodePage *ebcdic.CodePage `yaml:"-"` // nil is 037
	Paper    medium.LineSink  `yaml:"-"` // for files that users print; nil refuses them
	PaperDir string           `yaml:"-"` // where that puts them
	Log      *slog.Logger     `yaml:"-"` // nil is silent
	// Owner, if set, is the site's only user, in place of the accounts in Dir.
	Owner *Applicant `yaml:"-"`
}

// Off is the address of a port that is not wanted.
const Off = "off"

// Limits bound what one connection, job or user may take. An account may have
// its own in place of Jobs and Spool.
type Limits struct {
	CommandLine    units.Size    `yaml:"command_line"`
	Cards          int64         `yaml:"cards"`
	Jobs           int           `yaml:"jobs"`
	Spool          units.Size    `yaml:"spool"`
	Paper          units.Size    `yaml:"paper"` // in PaperDir
	MaxConnections int           `yaml:"max_connections"`
	MaxPerAddress  int           `yaml:"max_per_address"`
	LogOnTime      time.Duration `yaml:"logon_time"`
	LogOnTries     int           `yaml:"logon_tries"`
}

// DefaultConfig returns a site that listens on loopback only.
func DefaultConfig() Config {
	return Config{
		RJE: fmt.Sprint("127.0.0.1:", hosts.DefaultRJEPort), FTP: "127.0.0.1:4180", FTP1972: "127.0.0.1:4183",
		KeepOutput: 7 * 24 * time.Hour, FTPTimeout: 30 * time.Second,
		Limits: Limits{
			CommandLine: 64 * units.KiB, Cards: 5_000_000, Jobs: 250_000, Spool: 4 * units.GiB, Paper: units.GiB,
			MaxConnections: 2000, MaxPerAddress: 1000, LogOnTime: 2 * time.Minute, LogOnTries: 3,
		},
		Files: ftp.DefaultConfig(),
		Batch: batch.DefaultConfig(),
	}
}

// Validate reports every fault, by its key.
func (c Config) Validate() error {
	faults := []error{c.Files.Validate(), c.Batch.Validate()}
	check := func(ok bool, key, rule string) {
		if !ok {
			faults = append(faults, fmt.Errorf("server.%s: %s", key, rule))
		}
	}
	check(isAddress(c.RJE), "rje", "must be HOST:PORT, such as 127.0.0.1:4070")
	check(isAddress(c.FTP) || c.FTP == Off, "ftp", "must be HOST:PORT, or off")
	check(isAddress(c.FTP1972) || c.FTP1972 == Off, "ftp_1972", "must be HOST:PORT, or off")
	check(c.Initiators >= 0, "initiators", "must not be negative")
	l := c.Limits
	check(l.CommandLine >= 80 && l.CommandLine <= units.MiB, "limits.command_line", "must be from 80 bytes to 1MiB")
	for key, value := range map[string]int64{
		"keep_output": int64(c.KeepOutput), "ftp_timeout": int64(c.FTPTimeout),
		"limits.cards": l.Cards, "limits.jobs": int64(l.Jobs), "limits.spool": int64(l.Spool),
		"limits.paper": int64(l.Paper), "limits.max_connections": int64(l.MaxConnections), "limits.max_per_address": int64(l.MaxPerAddress),
		"limits.logon_time": int64(l.LogOnTime), "limits.logon_tries": int64(l.LogOnTries),
	} {
		check(value > 0, key, "must be more than 0")
	}
	return errors.Join(faults...)
}

func isAddress(address string) bool {
	_, port, _ := net.SplitHostPort(address)
	_, err := strconv.ParseUint(port, 10, 16)
	return err == nil
}
