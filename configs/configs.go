// Package configs holds the example configurations, and embeds the default one.
package configs

import _ "embed" // for the default configuration

//go:embed default.yaml
var defaults string

// Default returns the text of the default configuration.
func Default() string { return defaults }
