package testenv

import (
	"os/exec"
	"strings"
	"testing"
)

// Library makes sure that the C compiler finds a library's header.
func Library(t testing.TB, header string) {
	t.Helper()
	cmd := exec.CommandContext(t.Context(), Tool(t, "cc"), "-E", "-")
	cmd.Stdin = strings.NewReader("#if !__has_include(<" + header + ">)\n#error\n#endif\n")
	if cmd.Run() != nil {
		missing(t, "the header "+header+" is not installed")
	}
}
