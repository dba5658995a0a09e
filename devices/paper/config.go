package paper

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"tipsim/internal/carriage"
	"tipsim/internal/platen"
)

// Config describes the paper in a printer. A zero field has its default.
type Config struct {
	Lines     int       `yaml:"lines"`    // on a page
	Width     int       `yaml:"width"`    // in columns
	Tape      string    `yaml:"tape"`     // LINE:CHANNEL pairs, such as "1:1,7:2,61:12"
	Overflow  int       `yaml:"overflow"` // spacing past this line starts a new page
	LongLines LongLines `yaml:"long_lines"`
	Separator bool      `yaml:"separator"` // a page with the job's name before each job
	Bars      Bars      `yaml:"bars"`
	Size      Size      `yaml:"size"`
}

// LongLines says what becomes of a line that is wider than the paper.
type LongLines string

// The choices for long lines.
const (
	Fold LongLines = "fold" // it goes on in the next line
	Mark LongLines = "mark" // it is cut, and ends with »
)

// Bars is the colour of the bars on PDF paper.
type Bars string

// The colours.
const (
	Green Bars = "green"
	Blue  Bars = "blue"
	Plain Bars = "plain"
)

// Size is the size of a PDF page.
type Size string

// The sizes. On Letter and A4 the fanfold page is scaled down to fit.
const (
	Fanfold Size = "fanfold"
	Letter  Size = "letter"
	A4      Size = "a4"
)

const (
	minWidth, maxWidth = 20, 1000
	maxLines           = 1000
)

// DefaultConfig is a 1403 with standard green-bar paper.
func DefaultConfig() Config { return Config{}.withDefaults() }

func (c Config) withDefaults() Config {
	c.Lines = cmp.Or(c.Lines, carriage.StandardLines)
	c.Width = cmp.Or(c.Width, 132)
	c.LongLines = cmp.Or(lower(c.LongLines), Fold)
	c.Bars = cmp.Or(lower(c.Bars), Green)
	c.Size = cmp.Or(lower(c.Size), Fanfold)
	return c
}

func lower[S ~string](s S) S { return S(strings.ToLower(string(s))) }

// Validate reports every fault, each with its key.
func (c Config) Validate() error {
	c = c.withDefaults()
	return errors.Join(
		within("paper.lines", c.Lines, 1, maxLines),
		within("paper.width", c.Width, minWidth, maxWidth),
		within("paper.overflow", c.Overflow, 0, max(c.Lines, 0)),
		c.checkTape(),
		oneOf("paper.long_lines", c.LongLines, Fold, Mark),
		oneOf("paper.bars", c.Bars, Green, Blue, Plain),
		oneOf("paper.size", c.Size, Fanfold, Letter, A4),
	)
}

func (c Config) checkTape() error {
	tape, err := carriage.ParseTape(c.Tape)
	switch {
	case err != nil:
		return fmt.Errorf("paper.tape: %w", err)
	case len(tape) == 0:
		return nil
	case tape[len(tape)-1].Line > c.Lines:
		return fmt.Errorf("paper.tape: line %d is beyond a page of %d lines", tape[len(tape)-1].Line, c.Lines)
	}
	top := slices.IndexFunc(tape, func(h carriage.Hole) bool { return h.Channel == 1 })
	if top < 0 {
		return errors.New("paper.tape: channel 1, the top of the form, has no hole")
	}
	if c.Overflow > 0 && c.Overflow < tape[top].Line {
		return fmt.Errorf("paper.overflow: line %d is above channel 1, at line %d", c.Overflow, tape[top].Line)
	}
	return nil
}

func within(key string, value, least, most int) error {
	if value < least || value > most {
		return fmt.Errorf("%s: %d is not from %d to %d", key, value, least, most)
	}
	return nil
}

func oneOf[S ~string](key string, value S, choices ...S) error {
	if slices.Contains(choices, value) {
		return nil
	}
	names := string(choices[0])
	for _, choice := range choices[1 : len(choices)-1] {
		names += ", " + string(choice)
	}
	return fmt.Errorf("%s: %q is not %s or %s", key, value, names, choices[len(choices)-1])
}

// Form returns the page and tape of a valid Config, for a carriage.
func (c Config) Form() carriage.Form {
	tape, _ := carriage.ParseTape(c.Tape)
	return carriage.Form{Lines: c.withDefaults().Lines, Tape: tape, Overflow: c.Overflow}
}

// Fitter returns what fits lines to the paper of a valid Config, on their way to out.
func (c Config) Fitter(out carriage.Writer) *platen.Fitter {
	c = c.withDefaults()
	if c.LongLines == Mark {
		return platen.NewFitter(out, c.Width, platen.Mark)
	}
	return platen.NewFitter(out, c.Width, platen.Fold)
}
