package config

import (
	"errors"
	"fmt"
	"io"
	"os"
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
	for i, line := range strings.Split(string(text), "\n") {
		if strings.HasPrefix(strings.TrimLeft(line, " "), "\t") && strings.TrimSpace(line) != "" {
			return nil, fmt.Errorf("line %d is indented with a tab; YAML takes only blanks", i+1)
		}
	}
	var document yaml.Node
	if err := yaml.Unmarshal([]byte(strings.TrimRight(string(text), "\x1A\r\n")), &document); err != nil {
		return nil, err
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
