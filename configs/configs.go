// Package configs holds the example configurations, and embeds the default one.
package configs

import (
	"embed"
	"io/fs"
)

//go:embed parts/*.yaml
var parts embed.FS

// Default returns the text of the default configuration.
func Default() string {
	names, _ := fs.Glob(parts, "parts/*.yaml")
	text := ""
	for _, name := range names {
		b, _ := parts.ReadFile(name)
		text += string(b) + "\n"
	}
	return text
}
