// Command mcxemu is an LTE and Mission Critical network, and a judge that runs
// the generic procedures of 3GPP TS 36.579-1 on it.
package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"strings"
	"syscall"

	"github.com/spf13/cobra"
)

// The exit statuses.
const (
	exitPassed   = 0
	exitFailed   = 1
	exitBadInput = 2
)

// errVerdict ends a command whose results, already printed, are not all a pass.
var errVerdict = errors.New("a verdict was not a pass")

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	status := execute(ctx, os.Args[1:], os.Stdout, os.Stderr)
	stop()
	os.Exit(status)
}

func execute(ctx context.Context, args []string, stdout, stderr io.Writer) int {
	root := &cobra.Command{
		Use:           "mcxemu",
		Short:         "An LTE and Mission Critical network that runs the procedures of 3GPP TS 36.579-1",
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	root.SetFlagErrorFunc(func(cmd *cobra.Command, err error) error {
		return fmt.Errorf("%w; see %q", err, cmd.CommandPath()+" --help")
	})
	root.AddCommand(runCommand(), listCommand(), serveCommand())
	root.SetArgs(args)
	root.SetOut(stdout)
	root.SetErr(stderr)
	err := root.ExecuteContext(ctx)
	switch {
	case err == nil:
		return exitPassed
	case errors.Is(err, errVerdict):
		return exitFailed
	case errors.Is(err, context.Canceled):
		root.PrintErrln("mcxemu: interrupted")
		return exitFailed
	}
	for line := range strings.SplitSeq(strings.TrimSpace(err.Error()), "\n") {
		root.PrintErrln("mcxemu:", line)
	}
	return exitBadInput
}
