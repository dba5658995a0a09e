package decks

import (
	"embed"
	"fmt"
	"io/fs"
	"path"
	"strings"
)

//go:embed samples/*.jcl
var sampleFiles embed.FS

// DefaultSample names the sample that runs when no deck is given.
const DefaultSample = "hello"

// A Sample is a deck that is built into the program.
type Sample struct {
	Name        string
	Description string // its first comment card
	Text        string
}

// Samples returns the sample decks in order of name.
func Samples() []Sample {
	files, _ := fs.Glob(sampleFiles, "samples/*.jcl") // neither call can fail on embedded files
	samples := make([]Sample, len(files))
	for i, file := range files {
		text, _ := sampleFiles.ReadFile(file)
		samples[i] = Sample{Name: strings.TrimSuffix(path.Base(file), ".jcl"), Text: string(text)}
		for line := range strings.Lines(samples[i].Text) {
			if comment, ok := strings.CutPrefix(line, "//*"); ok && samples[i].Description == "" {
				samples[i].Description = strings.Trim(comment, "* \r\n")
			}
		}
	}
	return samples
}

// FindSample returns the sample with a name, in any letter case.
func FindSample(name string) (Sample, error) {
	var names []string
	for _, sample := range Samples() {
		if sample.Name == strings.TrimSuffix(strings.ToLower(name), ".jcl") {
			return sample, nil
		}
		names = append(names, sample.Name)
	}
	return Sample{}, fmt.Errorf("no sample is named %q; there are %s", name, strings.Join(names, ", "))
}
