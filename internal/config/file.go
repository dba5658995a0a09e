package config

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"regexp"
	"strings"

	"go.yaml.in/yaml/v3"

	"tipsim/internal/textfile"
	"tipsim/internal/units"
)

const maxFileSize = units.MiB

// readFile returns a YAML file's values with every scalar as it was written.
// YAML's own guesses would turn code page 037 into 31, and coding N into false.
func readFile(path string) (map[string]any, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, errors.Unwrap(err)
	}
	defer f.Close()
	text, err := io.ReadAll(io.LimitReader(textfile.NewReader(f), int64(maxFileSize)+1))
	if err != nil {
		return nil, err
	}
	if len(text) > int(maxFileSize) {
		return nil, fmt.Errorf("larger than %v", maxFileSize)
	}
	source, err := tidy(string(text))
	if err != nil {
		return nil, err
	}
	var document, second yaml.Node
	decoder := yaml.NewDecoder(strings.NewReader(source))
	if err := decoder.Decode(&document); errors.Is(err, io.EOF) {
		return map[string]any{}, nil
	} else if err != nil {
		return nil, err
	}
	if err := decoder.Decode(&second); !errors.Is(err, io.EOF) && (err != nil || second.Content[0].Tag != "!!null") {
		return nil, cmp.Or(err, fmt.Errorf("line %d: --- starts a second document; remove it", second.Line))
	}
	if top := document.Content[0]; top.Kind != yaml.MappingNode && top.Tag != "!!null" {
		return nil, fmt.Errorf("line %d: %s", top.Line, wantKeys)
	}
	if err := keepText(&document); err != nil {
		return nil, err
	}
	var values map[string]any
	if err := document.Decode(&values); err != nil {
		return nil, err
	}
	return values, nil
}

var (
	// Text copied from a web page has no-break spaces where YAML needs blanks.
	layoutBlanks      = regexp.MustCompile(`(^|[:,-])[ \x{A0}]+`)
	quotedWindowsPath = regexp.MustCompile(`^[^#]*[ {\[]"[A-Za-z]:\\[^\\]`)
)

// tidy mends what editors leave, and names what YAML would misread or report obscurely.
func tidy(text string) (string, error) {
	lines := strings.Split(strings.TrimRight(text, "\x1A\r\n"), "\n")
	for i, line := range lines {
		switch {
		case strings.HasPrefix(strings.TrimLeft(line, " "), "\t") && strings.TrimSpace(line) != "":
			return "", fmt.Errorf("line %d is indented with a tab; YAML takes only blanks", i+1)
		case quotedWindowsPath.MatchString(line):
			return "", fmt.Errorf("line %d: between double quotes a backslash is an escape; put the path in single quotes", i+1)
		}
		lines[i] = layoutBlanks.ReplaceAllStringFunc(line, func(s string) string { return strings.ReplaceAll(s, "\u00A0", " ") })
	}
	return strings.Join(lines, "\n"), nil
}

func keepText(n *yaml.Node) error {
	if n.Kind == yaml.ScalarNode && n.Tag != "!!null" && n.Tag != "!!merge" {
		n.Tag = "!!str"
	}
	seen := map[string]bool{}
	for i, child := range n.Content {
		if key := strings.ToLower(child.Value); n.Kind == yaml.MappingNode && i%2 == 0 {
			if seen[key] {
				return fmt.Errorf("line %d: key %s is given twice", child.Line, key)
			}
			seen[key] = true
		}
		if err := keepText(child); err != nil {
			return err
		}
	}
	return nil
}
