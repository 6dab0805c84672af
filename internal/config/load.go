package config

import (
	"errors"
	"fmt"
	"io"
	"os"
	"reflect"
	"strings"

	"go.yaml.in/yaml/v4"

	"github.com/mcxemu/mcxemu/configs"
	"github.com/mcxemu/mcxemu/internal/textfile"
)

// defaultsName is what errors call the embedded file.
const defaultsName = "the default configuration"

// Default returns a new copy of the default configuration.
func Default() *Config {
	c, err := Parse(defaultsName, nil)
	if err != nil {
		panic(err) // the embedded file is part of the program
	}
	return c
}

// Load reads a file and lays it over the defaults.
func Load(path string) (*Config, error) {
	text, err := os.ReadFile(path)
	if err != nil {
		return nil, fmt.Errorf("cannot read the configuration: %w", err)
	}
	return Parse(path, text)
}

// Parse lays text over the defaults. The error has a line for each problem,
// which names the file, line and key.
func Parse(file string, text []byte) (*Config, error) {
	c, r := new(Config), &report{origins: map[string]origin{}}
	root, target := place{report: r}, reflect.ValueOf(c).Elem()
	for _, source := range []struct {
		file string
		text []byte
	}{{defaultsName, []byte(configs.Default())}, {file, text}} {
		document, err := parseYAML(source.file, source.text)
		if err != nil {
			return nil, err
		}
		if document != nil {
			r.file = source.file
			decode(root, document, target)
		}
	}
	if len(r.problems) == 0 {
		c.completeIDs()
		validate(root, target, "")
	}
	if len(r.problems) > 0 {
		return nil, errors.Join(r.problems...)
	}
	return c, nil
}

// parseYAML returns the one document in text, or nil if it is empty.
func parseYAML(file string, data []byte) (*yaml.Node, error) {
	text, err := textfile.Decode(file, data)
	if err != nil {
		return nil, err
	}
	decoder := yaml.NewDecoder(strings.NewReader(text))
	var found *yaml.Node
	for {
		var document yaml.Node
		err := decoder.Decode(&document)
		var syntax *yaml.LoadError
		switch {
		case errors.Is(err, io.EOF):
			return found, nil
		case errors.As(err, &syntax):
			line := max(syntax.Mark.Line, 1)
			return nil, fmt.Errorf("%s:%d: not valid YAML: %s%s", file, line, syntax.Message, invisibleCause(text, line))
		case err != nil:
			return nil, fmt.Errorf("%s: not valid YAML: %w", file, err)
		case len(document.Content) == 0 || isNull(document.Content[0]):
		case found != nil:
			return nil, fmt.Errorf("%s:%d: a second YAML document; keep the settings in one", file, document.Line)
		default:
			found = document.Content[0]
		}
	}
}

// invisibleCause names what an editor hides in a line with a syntax error, or in the one before.
func invisibleCause(text string, line int) string {
	lines := strings.Split(text, "\n")
	for n := min(line, len(lines)); n > 0 && n >= line-1; n-- {
		switch text := lines[n-1]; {
		case strings.Contains(text, "\u00a0"):
			return fmt.Sprintf("; line %d has a no-break space, which YAML does not take for a space", n)
		case strings.HasPrefix(strings.TrimLeft(text, " "), "\t"):
			return fmt.Sprintf("; line %d is indented with a tab, so use spaces", n)
		}
	}
	return ""
}
