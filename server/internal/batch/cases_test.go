package batch

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"tipsim/decks"
	"tipsim/internal/units"
)

var compilerPattern = map[string]*regexp.Regexp{
	"gfortran": regexp.MustCompile(`EXEC +(FORT|WATFIV)`),
	"cobc":     regexp.MustCompile(`EXEC +COB`),
}

func siteFor(t *testing.T, deck string) site {
	s := newSite(t, withCatalog(t), func(c *Config) { c.Disk = 16 * units.MiB })
	for name, pattern := range compilerPattern {
		if pattern.MatchString(deck) {
			s.needs(name)
		}
	}
	return s
}

// TestCases runs each testdata/NAME.jcl and holds it to NAME.expect.
func TestCases(t *testing.T) {
	files, _ := filepath.Glob("testdata/*.jcl")
	if len(files) == 0 {
		t.Fatal("no cases")
	}
	for _, file := range files {
		name := strings.TrimSuffix(file, ".jcl")
		t.Run(filepath.Base(name), func(t *testing.T) {
			t.Parallel()
			deck, err := os.ReadFile(file)
			if err != nil {
				t.Fatal(err)
			}
			expectations, err := os.ReadFile(name + ".expect")
			if err != nil {
				t.Fatal(err)
			}
			l := siteFor(t, string(deck)).run(string(deck))
			l.check(t, string(expectations))
		})
	}
}

func TestSamples(t *testing.T) {
	for _, sample := range decks.Samples() {
		t.Run(sample.Name, func(t *testing.T) {
			t.Parallel()
			l := siteFor(t, sample.Text).run(sample.Text)
			l.check(t, "ends:condition code 0\nnever:WARNING\nnever:is missing\nnever:something else")
			if len(l.print) < 5 || sample.Description == "" {
				t.Errorf("description %q, listing\n%v", sample.Description, l)
			}
		})
	}
}
