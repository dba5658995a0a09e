package batch

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"time"

	"tipsim/internal/ebcdic"
	"tipsim/internal/units"
	"tipsim/server/internal/batch/jcl"
	"tipsim/server/internal/catalog"
)

// Config is the section server.batch of the configuration.
type Config struct {
	// The limits of a job. Job.Time and Job.Lines take the place of two of them.
	CPUTime   time.Duration `yaml:"cpu_time"`
	WallTime  time.Duration `yaml:"wall_time"`
	Lines     int64         `yaml:"lines"`
	Memory    units.Size    `yaml:"memory"`
	Disk      units.Size    `yaml:"disk"`
	Processes int           `yaml:"processes"`

	Procedures string    `yaml:"procedures"` // a folder of NAME.jcl files
	Programs   []Program `yaml:"programs"`
	Fortran    string    `yaml:"fortran"`
	Cobol      string    `yaml:"cobol"`

	Bubblewrap string   `yaml:"bubblewrap"`
	ReadOnly   []string `yaml:"read_only"` // what programs may read besides the system
	// AllowUnconfined lets programs run where bubblewrap does not work.
	AllowUnconfined bool `yaml:"allow_unconfined"`

	// Notice, if set, is called at most once: when the first program is run
	// unconfined, or is refused for want of bubblewrap.
	Notice   func(text string) `yaml:"-"`
	Catalog  *catalog.Catalog  `yaml:"-"` // nil: jobs have no named data sets
	CodePage *ebcdic.CodePage  `yaml:"-"`
	// Dir takes temporary data sets; "" is the system's temporary folder.
	Dir string `yaml:"-"`
	// Hide lists folders, such as the site's, that programs must not see even
	// if they lie within the system or ReadOnly.
	Hide []string `yaml:"-"`
}

// A Program is a site's own program, which a job runs with EXEC PGM=Name.
type Program struct {
	Name    string   `yaml:"name"`
	Command []string `yaml:"command"` // the step's PARM is added as one argument
	Input   string   `yaml:"input"`   // the DD of standard input; "" is SYSIN
	Output  string   `yaml:"output"`  // the DD of standard output; "" is SYSPRINT
}

// DefaultConfig returns limits that suit a class.
func DefaultConfig() Config {
	return Config{
		CPUTime:    30 * time.Second,
		WallTime:   5 * time.Minute,
		Lines:      5_000_000,
		Memory:     512 * units.MiB,
		Disk:       512 * units.MiB,
		Processes:  32,
		Fortran:    "gfortran",
		Cobol:      "cobc",
		Bubblewrap: "bwrap",
	}
}

// Validate reports every fault in c.
func (c Config) Validate() error {
	var faults []error
	check := func(ok bool, key, format string, args ...any) {
		if !ok {
			faults = append(faults, fmt.Errorf("server.batch.%s: %s", key, fmt.Sprintf(format, args...)))
		}
	}
	check(c.CPUTime >= time.Second, "cpu_time", "must be at least 1s")
	check(c.WallTime >= time.Second, "wall_time", "must be at least 1s")
	check(c.Lines > 0, "lines", "must be at least 1")
	check(c.Memory >= 64*units.MiB, "memory", "must be at least 64MiB, or no compiler will run")
	check(c.Disk >= units.MiB, "disk", "must be at least 1MiB")
	check(c.Processes >= 8, "processes", "must be at least 8, or no compiler will run")
	check(c.Fortran != "", "fortran", "must name a command")
	check(c.Cobol != "", "cobol", "must name a command")
	check(c.Bubblewrap != "", "bubblewrap", "must name a command")
	if c.Procedures != "" {
		info, err := os.Stat(c.Procedures)
		check(err == nil && info.IsDir(), "procedures", "%s is not a folder", c.Procedures)
	}
	for _, path := range c.ReadOnly {
		_, err := os.Stat(path)
		check(err == nil && filepath.IsAbs(path), "read_only", "%s is not the full path of a file or folder", path)
	}
	seen := map[string]bool{}
	for i, p := range c.Programs {
		key, name := fmt.Sprintf("programs[%d]", i), strings.ToUpper(p.Name)
		check(jcl.IsName(name), key+".name", "%q is not a letter and up to 7 letters or digits", p.Name)
		check(!seen[name], key+".name", "%s is given twice", name)
		check(len(p.Command) > 0 && p.Command[0] != "", key+".command", "must be a list: the program, then its arguments")
		check(p.Input == "" || jcl.IsName(strings.ToUpper(p.Input)), key+".input", "%q is not a DD name", p.Input)
		check(p.Output == "" || jcl.IsName(strings.ToUpper(p.Output)), key+".output", "%q is not a DD name", p.Output)
		seen[name] = true
	}
	return errors.Join(faults...)
}
